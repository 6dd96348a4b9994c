"""`frigax table`: saturation, isobar and superheat tables."""

from enum import StrEnum
from typing import Annotated

import numpy as np
import typer

import frigax as fx
from frigax.cli.console import say
from frigax.cli.options import PropertiesFlag, Units, choose_fluid, with_flags
from frigax.cli.printing import LAYOUTS, FormatFlag, table_format, write_columns, write_laid_out
from frigax.cli.results import property_names, split_names
from frigax.cli.sequences import PrintUnitsFlag, ValueReader, by_name
from frigax.tables import contents, layout
from frigax.tables.contents import HEAT_CAPACITY_RATIO, LATENT_HEAT, MAX_ROWS, SIDES, Column, Table
from frigax.tables.sampling import Extent, Floats, range_in_words
from frigax.tables.scales import Scales, even_steps


class Kind(StrEnum):
    saturation = "saturation"
    isobar = "isobar"
    superheat = "superheat"


class Btu(StrEnum):
    international = "international"
    thermochemical = "thermochemical"


# The columns of Outcalt and McLinden's Tables 6 and 7, Barret and Candau's tables and Haynes's Table 17b.
_USUAL = {Kind.saturation: "rho,h,s,cv,cp,w", Kind.isobar: "rho,h,s,cv,cp,w", Kind.superheat: "h,s,v"}
_INCH_POUND_SATURATION = f"rho_liquid,v_vapor,h,s,cp,{HEAT_CAPACITY_RATIO}_vapor,w"
_COMMON_TO_BOTH_PHASES = ("surface_tension", LATENT_HEAT)
_OF_TABLES = (HEAT_CAPACITY_RATIO, LATENT_HEAT)


def _columns(text: str, kind: Kind) -> list[Column]:
    """Read --properties. In a saturation table `h` stands for `h_liquid` and `h_vapor`."""
    columns = []
    for word in split_names(text):
        stem, _, side = word.replace("_vapour", "_vapor").rpartition("_")
        if kind != Kind.saturation or side not in SIDES:
            stem, side = word, ""
        (name,) = [stem.lower()] if stem.lower() in _OF_TABLES else property_names(stem)
        if name == LATENT_HEAT and (side or kind != Kind.saturation):
            raise ValueError(f"{word} is no column here: write {LATENT_HEAT}, in a saturation table")
        if name in ("p", "superheat" if kind == Kind.superheat else "T"):
            continue  # always given
        both = kind == Kind.saturation and not side and name not in _COMMON_TO_BOTH_PHASES
        columns += [Column(name, each) for each in (SIDES if both else [side])]
    if not columns and kind != Kind.saturation:
        raise ValueError("--properties needs a name besides those of the rows, as in --properties rho,h,cp")
    return list(dict.fromkeys(columns))


def _build(
    fluid: fx.Fluid,
    kind: Kind,
    columns: list[Column],
    given: dict[str, Floats],
    step: float | None,
    scales: Scales,
) -> Table:
    if step is not None and not step > 0:
        raise ValueError("step must be positive")
    if step is not None and (clash := given.keys() & ({"T"} if kind == Kind.isobar else {"T", "p"})):
        raise ValueError(f"step spaces the whole range: leave it out, or leave out {min(clash)}")
    if kind != Kind.isobar and {"T", "p"} <= given.keys():
        raise ValueError(f"the rows of a {kind} table go by T or by p, not by both")
    by = "T" if "T" in given else "p"
    if kind == Kind.saturation:
        if given:
            return contents.saturation(fluid, columns, by, given[by])
        return contents.whole_saturation(fluid, columns, scales, step)

    extent, names = Extent(fluid), [column.quantity for column in columns]
    usual = {"p": contents.usual_pressures(extent, scales, subcritical=kind == Kind.superheat)}
    if kind == Kind.superheat:
        usual["superheat"] = np.linspace(0.0, 100.0, 10 if scales.system == "ip" else 11)
        values = usual | given
        return contents.superheat(fluid, names, by, values[by], np.unique(values["superheat"]))
    usual["T"] = even_steps(extent.T_min, extent.T_max, scales["T"], 40 if step is None else MAX_ROWS, step)
    if not len(usual["T"]):
        raise ValueError(f"no multiple of that step lies between {extent.T_min:g} and {extent.T_max:g} K")
    table = contents.isobars(fluid, names, **usual | given)
    covered = table.status != fx.Status.NOT_COVERED
    return table if "T" in given or not covered.any() else table.rows(covered)


def _report(table: Table, fluid: fx.Fluid) -> None:
    """Count the states that are not plainly valid, and refuse a table without any values."""
    codes, counts = np.unique(table.status[table.status != fx.Status.OK], return_counts=True)
    causes = [
        f"{count:,} of {len(table.status):,} states: {fx.Status(code).message}"
        for code, count in zip(codes, counts, strict=True)
    ]
    if not table.solved.any():
        extent = Extent(fluid)
        raise ValueError(
            f"{'; '.join(causes)} ({fluid.name} covers {extent.T_min:g} to {extent.T_max:g} K and "
            f"saturates from {extent.p_min:.4g} to {extent.p_critical:.0f} Pa; a bare number is in K or Pa)"
        )
    for cause, code in zip(causes, codes, strict=True):
        say(f"warning: {cause}{range_in_words(fluid, code)}")


@with_flags(fluid=choose_fluid)
def command(
    *,
    context: typer.Context,
    fluid: fx.Fluid,
    kind: Annotated[
        Kind, typer.Argument(metavar="[KIND]", case_sensitive=False, help="saturation, isobar or superheat.")
    ] = Kind.saturation,
    entries: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUES]...",
            help="The rows, as lists or START:STOP:STEP and then a unit: T=-40:60:10C, p=1,2,5bar, "
            "superheat=0:50:10K. Or step=5K, for the whole range of T.",
        ),
    ] = None,
    properties: PropertiesFlag = None,
    units: PrintUnitsFlag = Units.si,
    btu: Annotated[
        Btu, typer.Option("--btu", case_sensitive=False, help="The Btu of --units ip.")
    ] = Btu.international,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where to write; by default, standard output."),
    ] = None,
    form: FormatFlag = None,
) -> None:
    """Print a saturation, isobar or superheat table.

    For example: frigax table R152a saturation T=-40:60:10C --units trade
    """
    from frigax.files.writers import refuse_overwriting

    refuse_overwriting(output, [context.params["fluid"]])
    form = table_format(output, form)
    if btu == Btu.thermochemical and units != Units.ip:
        raise ValueError("--btu goes with --units ip")
    scales = Scales(units, thermochemical=btu == Btu.thermochemical)

    texts = by_name(
        entries or [], ("T", "p", "superheat" if kind == Kind.superheat else "step"), "T=-40:60:10C"
    )
    reader = ValueReader(units, fluid, MAX_ROWS)
    step = reader.one("step", texts.pop("step")) if "step" in texts else None
    given = {name: reader.many(name, text) for name, text in texts.items()}
    usual = _INCH_POUND_SATURATION if (kind, units) == (Kind.saturation, Units.ip) else _USUAL[kind]
    table = contents.with_doubts(
        lambda columns: _build(fluid, kind, columns, given, step, scales), _columns(properties or usual, kind)
    )
    _report(table, fluid)

    if form in LAYOUTS:
        title = f"{fluid.name}: {kind} table ({fluid.model}, {fluid.reference} reference state)"
        write_laid_out(title, layout.blocks_of(table, scales), output, form, layout.notes_of(table))
    else:
        write_columns(layout.as_columns(table, scales), output, form)
