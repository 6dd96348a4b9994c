"""A grid in a single file, whose states are solved and written in the order of its rows."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from frigax.batch import store_format
from frigax.batch.chunks import solve
from frigax.batch.evaluate import checked_request
from frigax.batch.plan import Plan, make_plan
from frigax.batch.store import check_space
from frigax.batch.variables import attributes, output_dtypes
from frigax.files.atomic import atomic_path
from frigax.files.extras import require
from frigax.model import Fluid
from frigax.status import Status, count_on_host, warn_of_counts

FORMAT, VERSION = "frigax-grid-netcdf", 1
BAND_STATES = 1 << 18

# Bytes for a number, at most: a double as text, and in Parquet both the scratch copy and the file.
_BYTES = {"csv": 25, "tsv": 25, "parquet": 16, "netcdf": 8}
ENDINGS = {".csv": "csv", ".tsv": "tsv", ".parquet": "parquet", ".pq": "parquet", ".nc": "netcdf"}

# The first indices, the axes and the outputs of some consecutive states.
Band = tuple[tuple[int, int], dict[str, Any], list[Any]]


def plan_file(
    fluid: Fluid, names: Iterable[str], path: Path, phase: str | None, axes: Mapping[str, Any]
) -> Plan:
    """A plan whose chunks are whole rows, or parts of one row. A file that cannot fit is refused."""
    plan = make_plan(fluid, checked_request("grid", fluid, names, phase, axes), axes, None)
    (rows, columns), kind = plan.shape, ENDINGS[path.suffix.lower()]
    numbers = len(plan.request.names) + 1 + 2 * (kind != "netcdf")
    if path.resolve().parent.is_dir():
        check_space(path.resolve(), rows * columns, rows * columns * numbers * _BYTES[kind])
    return replace(plan, chunks=(max(min(BAND_STATES // columns, rows), 1), min(columns, BAND_STATES)))


def bands(plan: Plan, progress: Callable[[int, int], object]) -> Iterator[Band]:
    constants, counts = (plan.fluid.surface, plan.fluid.transport), np.zeros(len(Status), np.int64)
    for i, j in plan.positions():
        progress(int(counts.sum()), math.prod(plan.shape))
        axes = plan.axes_at((i, j))
        outputs = solve(plan.request, constants, axes)
        counts += count_on_host(outputs[-1])
        yield (i * plan.chunks[0], j * plan.chunks[1]), axes, outputs
    warn_of_counts(counts, stacklevel=2)


def write_netcdf(plan: Plan, solved: Iterable[Band], path: str | os.PathLike[str]) -> None:
    """The coordinates, variables and attributes of a store."""
    netcdf = require("netCDF4", "grid")
    with atomic_path(path) as scratch:
        scratch.touch()  # the library reports any failure to create as a lack of permission
        try:
            with netcdf.Dataset(scratch, "w", format="NETCDF4") as file:
                variables = _define(file, plan)
                for (row, column), _, outputs in solved:
                    for variable, values in zip(variables, outputs, strict=True):
                        variable[row : row + values.shape[0], column : column + values.shape[1]] = values
        except RuntimeError as error:
            if "NetCDF" not in str(error):
                raise
            raise OSError(f"the disk may be full, or the file too large for it ({error})") from None


def _define(file: Any, plan: Plan) -> list[Any]:
    file.setncatts(store_format.description(plan) | {"format": FORMAT, "version": VERSION})
    for name, axis in plan.axes.items():
        file.createDimension(name, len(axis))
        coordinate = file.createVariable(name, "f8", (name,), fill_value=False)
        coordinate.setncatts(attributes(name))
        coordinate[:] = axis
    variables = []
    for name, dtype in zip((*plan.request.names, "status"), output_dtypes(plan.request), strict=True):
        variable = file.createVariable(
            store_format.variable_name(name), dtype, (*plan.axes,), fill_value=False
        )
        labels = attributes(name)
        if "flag_values" in labels:  # CF wants them in the variable's type
            labels["flag_values"] = np.array(labels["flag_values"], dtype)
        variable.setncatts(labels)
        variables.append(variable)
    return variables
