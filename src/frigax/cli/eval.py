"""`frigax eval`: properties for every row of a table, a chunk at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import frigax as fx
from frigax.cli.console import progress, say
from frigax.cli.options import (
    PhaseFlag,
    PropertiesFlag,
    Units,
    UnitsFlag,
    choose_fluid,
    flag,
    read_options,
    with_flags,
)
from frigax.cli.performance import Rig, RigOptions, rig_options
from frigax.cli.results import property_names
from frigax.files.options import ReadOptions

if TYPE_CHECKING:
    import polars as pl


def _check_plot(plot: str, output: str | None) -> None:
    """It is drawn last, so what would stop it is better told first."""
    if output is not None and Path(output).resolve() == Path(plot).resolve():
        raise ValueError("--plot and --output name the same file")
    if not Path(plot).resolve().parent.is_dir():
        raise ValueError(f"cannot write {plot}: its folder does not exist")


@with_flags(fluid=choose_fluid, rig=rig_options, reading=read_options)
def command(
    *,
    context: typer.Context,
    fluid: fx.Fluid,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A CSV, TSV, xlsx or Parquet file; - for standard input.")
    ],
    properties: PropertiesFlag = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write; by default, standard output."),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="NAME", help="csv, tsv, json, parquet or xlsx; by default, by ending."
        ),
    ] = None,
    inputs: Annotated[
        str | None,
        flag("--inputs", "PAIR", "The two quantities or headers that fix the state: T,p."),
    ] = None,
    point: Annotated[
        list[str] | None,
        flag(
            "--point", "NAME=PAIR", "A point of a log, as in suc=T_suc,p_suc; or NAME=none. May be repeated."
        ),
    ] = None,
    rig: RigOptions,
    uncertainty: Annotated[
        list[str] | None,
        flag(
            "--uncertainty",
            "SENSOR=VALUE",
            "Of a quantity or a header, as in T=0.2K,p=0.5%. May be repeated.",
        ),
    ] = None,
    units: UnitsFlag = Units.si,
    phase: PhaseFlag = None,
    verbatim: Annotated[
        bool, typer.Option("--verbatim", help="In CSV and TSV, put no apostrophe before text such as =1+1.")
    ] = False,
    reading: ReadOptions,
) -> None:
    """Add properties to every row of a table or a rig's log.

    Two columns fix a state, with units in their headers: T [K], t (°C), P_bar. The output has the input
    columns, then the properties, then each row's status. A log may have many points: T_suc and p_suc give
    h_suc, superheat_suc and status_suc.

    For example: frigax eval R134a log.csv --suction suc --discharge dis --liquid liq -o results.csv
    """
    from frigax.cli.choice import choose_points
    from frigax.cli.evaluation import Evaluation
    from frigax.files.reader import open_table
    from frigax.files.writers import output_format, refuse_overwriting, write_table

    kind, sources = output_format(output, kind), [file, context.params["fluid"]]
    refuse_overwriting(output, sources)
    if rig.plot is not None:
        refuse_overwriting(rig.plot, sources)
        _check_plot(rig.plot, output)
    if rig.roles and phase is not None:
        raise ValueError(
            "--phase would hold for the liquid and the vapour alike, so performance goes without it"
        )
    with open_table(file, reading, molar_mass=float(fluid.molar_mass)) as table:
        points, paired = choose_points(
            table, inputs, point or [], fluid.name, is_log=bool(point or rig.roles)
        )
        names = None if properties is None else property_names(properties)
        machine = Rig(rig, fluid, table, points) if rig.roles else None
        work = Evaluation(fluid, table, points, names, phase, units, machine, uncertainty or [])
        if paired:
            say(paired + (f"; the mass flow is '{machine.flow.label}'" if machine and machine.flow else ""))
            if reading.ambient and not any(c.heading and c.heading.unit().gauge for c in work.sensors):
                say(
                    "warning: no header says gauge, so --ambient is added to nothing; "
                    "mark a gauge pressure as in --column 'HEADER=p [barg]'"
                )

        with progress("evaluating") as update:

            def frames() -> Iterator["pl.DataFrame"]:
                for frame, done in work.frames():
                    yield frame
                    update(done, f"{work.rows:,} rows")

            marked = write_table(
                frames(),
                output,
                kind,
                numbers=[column.label for column in work.sensors],
                typed=work.copied.typed,
                progress=lambda share: update(share, "writing the workbook"),
                verbatim=verbatim,
                harmless=work.harmless,
            )
        for note in table.notes:
            say(note)
        for doubt in work.doubts():
            say(f"warning: {doubt}")
        if marked:
            say(
                f"an apostrophe now leads the text that a spreadsheet would run as a formula ({marked:,} "
                f"cell{'s' * (marked > 1)}); --verbatim leaves such text as it is"
            )
        for line in work.summary():
            say(line)
    if machine:
        machine.draw(units.value)
    if work.all_failed():
        raise typer.Exit(1)
