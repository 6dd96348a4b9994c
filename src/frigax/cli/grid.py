"""`frigax grid`: properties at every combination of two axes, into a Zarr store or a file."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import frigax as fx
from frigax.batch.grid import evaluate_grid
from frigax.batch.grid_file import ENDINGS, Band, bands, plan_file, write_netcdf
from frigax.batch.plan import Plan, check_axis_size
from frigax.cli.bare_numbers import warn_of_argument
from frigax.cli.console import progress, say
from frigax.cli.options import (
    AmbientFlag,
    PhaseFlag,
    PropertiesFlag,
    ambient_pressure,
    choose_fluid,
    with_flags,
)
from frigax.cli.outcomes import spelt_out
from frigax.cli.results import (
    DEFAULT_PROPERTIES,
    code_names,
    correlation_statuses,
    input_names,
    property_names,
    property_unit,
)
from frigax.files.headers import SI_UNITS
from frigax.files.units import column_label, parse_value

_FORM = "START:STOP:n=POINTS, as in T=-40C:80C:n=1000 or p=1bar:50bar:n=1000:log"


def _axis(name: str, text: str, to_si: Callable[[str], float]) -> Any:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) == 1:
        return [to_si(text)]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise ValueError(f"expected one value or {_FORM}")
    # Tables take START:STOP:STEP, so a bare third number must not mean something else here.
    if not re.fullmatch(r"n=[0-9]{1,20}([eE][0-9]{1,2})?", parts[2]):
        raise ValueError(f"the third part is the number of points, not a step: expected {_FORM}")
    # In 1:50bar, a bare 1 would be 1 Pa.
    if _has_unit(parts[0]) != _has_unit(parts[1]):
        raise ValueError("give a unit to both ends, or to neither for SI")
    start, stop, points = to_si(parts[0]), to_si(parts[1]), int(float(parts[2][2:]))
    check_axis_size(name, points)
    if not np.isfinite([start, stop]).all() or (points == 1) != (start == stop):
        raise ValueError("a range needs two different finite ends and at least two points")
    if parts[3:] and min(start, stop) <= 0:
        raise ValueError("a logarithmic axis needs positive ends")
    return np.geomspace(start, stop, points) if parts[3:] else np.linspace(start, stop, points)


def _has_unit(text: str) -> bool:
    return not re.fullmatch(r"[-+−\d.,eE]*", text)


def _chunk_shape(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,9})[,x]([0-9]{1,9})", text.strip())):
        raise ValueError(f"--chunks takes a number of points for each axis, as in 1000,1000, not '{text}'")
    return int(match[1]), int(match[2])


def _write_rows(plan: Plan, solved: Iterable[Band], path: Path) -> None:
    """One row for each state. The second axis runs fastest."""
    import polars as pl

    from frigax.files.writers import write_table

    def frame(band: Band) -> pl.DataFrame:
        _, axes, outputs = band
        arrays = [*np.meshgrid(*axes.values(), indexing="ij"), *outputs]
        return pl.DataFrame(list(map(column, (*axes, *plan.request.names, "status"), arrays)))

    def column(name: str, values: Any) -> pl.Series:
        if words := code_names(name):
            return spelt_out(name, values.ravel(), words)
        return pl.Series(column_label(name, property_unit(name, "si").label), values.ravel())

    write_table(map(frame, solved), path, verbatim=True)


def _to_file(fluid: fx.Fluid, names: Sequence[str], path: Path, phase: str | None, axes: Any) -> None:
    plan = plan_file(fluid, [*names, *correlation_statuses(names)], path, phase, axes)
    with progress("evaluating") as update:
        solved = bands(plan, lambda done, total: update(done / total, f"{done:,} of {total:,} states"))
        (write_netcdf if ENDINGS[path.suffix.lower()] == "netcdf" else _write_rows)(plan, solved, path)
    say(f"{path} holds {math.prod(plan.shape):,} states of {', '.join([*plan.request.names, 'status'])}")


@with_flags(fluid=choose_fluid)
def command(
    *,
    fluid: fx.Fluid,
    entries: Annotated[
        list[str],
        typer.Argument(
            metavar="AXIS AXIS",
            help="Two of T p rho h s u q, or p with superheat or subcooling, each as "
            "NAME=START:STOP:n=POINTS, with :log after it for equal ratios, or as NAME=VALUE. "
            "A bare number is SI.",
        ),
    ],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A .csv, .tsv, .parquet or .nc file, or else a Zarr folder.",
        ),
    ],
    properties: PropertiesFlag = None,
    phase: PhaseFlag = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers share the disk."),
    ] = None,
    chunks: Annotated[
        str | None,
        typer.Option("--chunks", metavar="N,M", help="A chunk's shape; by default, about a million states."),
    ] = None,
    ambient: AmbientFlag = None,
) -> None:
    """Evaluate a grid of any size into a Zarr store, or a CSV, Parquet or NetCDF file, in SI units.

    For example: frigax grid R152a T=-40C:120C:n=1000 p=1bar:50bar:n=1000:log -o r152a.zarr

    The same command resumes an interrupted run into a store.
    """
    for entry in entries:
        if "=" not in entry:
            raise ValueError(f"expected NAME={_FORM}, not '{entry}'")
    known: dict[str, Any] = {"molar_mass": float(fluid.molar_mass), "ambient": ambient_pressure(ambient)}
    axes: dict[str, Any] = {}
    for name, entry in zip(input_names([entry.split("=")[0] for entry in entries]), entries, strict=True):
        try:
            axes[name] = _axis(
                name, entry.partition("=")[2], partial(parse_value, si_label=SI_UNITS[name], **known)
            )
        except ValueError as error:
            raise ValueError(f"{entry}: {error}") from None
        if not _has_unit((text := entry.partition("=")[2]).split(":")[0].strip()):
            warn_of_argument(name, text, axes[name], fluid)
    names = DEFAULT_PROPERTIES if properties is None else property_names(properties)

    # A cluster writes only stores, and a store that has such a name is resumed.
    if (path := Path(output).expanduser()).suffix.lower() in ENDINGS and not (scheduler or path.is_dir()):
        if _chunk_shape(chunks):
            say(f"warning: --chunks shapes a Zarr store, and does nothing for {output}")
        return _to_file(fluid, names, path, phase, axes)

    earlier = None
    with progress("evaluating") as update:

        def report(done: int, total: int) -> None:
            nonlocal earlier
            earlier = done if earlier is None else earlier
            update(done / total, f"{done:,} of {total:,} states")

        try:
            grid = evaluate_grid(
                fluid,
                names,
                output,
                phase=phase,
                chunks=_chunk_shape(chunks),
                scheduler=scheduler,
                progress=report,
                **axes,
            )
        except KeyboardInterrupt:
            say("interrupted: the same command resumes from the finished chunks")
            raise
    resumed = f" ({earlier:,} were there already)" if earlier else ""
    say(f"{output} holds {grid['status'].size:,} states of {', '.join(map(str, grid.data_vars))}{resumed}")
