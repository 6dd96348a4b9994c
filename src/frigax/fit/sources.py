"""Measurements from users' files and from the shipped data sets."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from frigax import datasets
from frigax.fit.errors import FitError
from frigax.fit.measurements import (
    DILUTE,
    QUANTITIES,
    SATURATED,
    SINGLE_PHASE,
    TRANSPORT,
    Measurements,
    Substance,
)
from frigax.fit.states import without_two_phase
from frigax.fluids import key_of
from frigax.model import Fluid

if TYPE_CHECKING:
    import polars as pl

    from frigax.files.options import ReadOptions
    from frigax.files.reader import Chunk, Table

Source = Measurements | datasets.Dataset | str | os.PathLike[str]
Data = Source | Iterable["Data"]

MAX_ROWS = 200_000
# Tables of these print a calculated state beside each measurement.
_CONDITIONS = {"cv": ("rho",), "c_sat": ("p_sat", "rho_liquid", "rho_vapor")} | dict.fromkeys(
    TRANSPORT, ("rho",)
)


class _Set(NamedTuple):
    quantity: str
    columns: dict[str, str]  # the table's name for each state, and for the quantity


def read(
    source: datasets.Dataset | str | os.PathLike[str],
    fluid: Fluid | Substance,
    *,
    options: "ReadOptions | None" = None,
    notes: list[str] | None = None,
) -> list[Measurements]:
    """One set for each measured quantity of a file, or of a shipped data set given as such or by name.

    What the reading had to assume or leave out is appended to `notes`.
    """
    notes = [] if notes is None else notes
    if isinstance(source, str) and source.lower() in datasets.names() and not Path(source).exists():
        source = datasets.load(source)
    if isinstance(source, datasets.Dataset):
        return [_shipped(source, fluid, notes)]
    return _from_file(source, fluid, options, notes)


def gather(data: Data, fluid: Fluid | Substance, notes: list[str]) -> list[Measurements]:
    """Every set in `data`, each with a name of its own."""
    return collect(data, lambda source: read(source, fluid, notes=notes))


def collect(data: Data, read_one: Callable[[Any], Sequence[Measurements]]) -> list[Measurements]:
    """`gather`, with the function that reads a file."""

    def flattened(item: Any) -> list[Measurements]:
        if isinstance(item, Measurements):
            return [item] if len(item) else []
        if isinstance(item, datasets.Dataset | str | os.PathLike):
            return list(read_one(item))
        if isinstance(item, dict | np.ndarray | bytes) or not isinstance(item, Iterable):
            raise TypeError(f"data are paths, data sets or Measurements, not {type(item).__name__}")
        return [found for part in item for found in flattened(part)]

    sets: dict[str, Measurements] = {}
    for found in flattened(data):
        name, count = found.name, 1
        while name in sets:
            count += 1
            name = f"{found.name} ({count})"
        sets[name] = replace(found, name=name)
    if not sets:
        raise FitError("there are no measurements")
    if (total := sum(map(len, sets.values()))) > MAX_ROWS:
        raise FitError(f"a fit takes at most {MAX_ROWS:,} measurements, not {total:,}")
    return list(sets.values())


def _state_names(quantity: str, available: Sequence[str]) -> list[str]:
    if quantity in (*SATURATED, *DILUTE):
        return ["T"]
    others = [name for name in ("p", "rho") if name in available and name != quantity]
    return ["T", *(others or ["p"])]


def _shipped(dataset: datasets.Dataset, fluid: Fluid | Substance, notes: list[str]) -> Measurements:
    if key_of(dataset.fluid) != key_of(fluid.name):
        raise FitError(f"{dataset.name} holds measurements of {dataset.fluid}, not of {fluid.name}")
    if dataset.kind == "critical_point":
        raise FitError(
            f"{dataset.name} is a constraint, not a set to fit: give its T = {dataset['T'][0]:g} K and "
            f"rho = {dataset['rho'][0]:g} kg/m3 as the critical point"
        )
    by_kind = {"pvt": "rho", "vapor_pressure": "p_sat", "sound_speed": "w", "ideal_gas_cp": "cp0"}
    quantity = by_kind.get(dataset.kind, dataset.kind)
    states: dict[str, Any] = {name: dataset[name] for name in _state_names(quantity, dataset.columns)}
    if "p" in states:  # a few pressures of dilute gas are printed as 0.000 MPa
        states["p"] = np.maximum(states["p"], 1.0)
    rows = np.arange(len(dataset)) + 2
    found = Measurements(quantity, dataset[quantity], name=dataset.name, rows=rows, **states)
    return without_two_phase(fluid, found, notes) if isinstance(fluid, Fluid) else found


def _measured(available: Sequence[str], name: str, notes: list[str]) -> list[str]:
    found = [quantity for quantity in QUANTITIES if quantity in available]
    conditions = {other for quantity in found for other in _CONDITIONS.get(quantity, ())}
    if "rho" in found and "p" not in available and len(found) > 1:
        found.remove("rho")
    for quantity in [q for q in found if q in conditions and f"u({q})" not in available]:
        found.remove(quantity)
        notes.append(
            f"{name}: {quantity} is taken as a state, not fitted; a column u({quantity}) would fit it"
        )
    return found


def _sets_in(table: "Table", fluid: Fluid | Substance, notes: list[str]) -> dict[str, _Set]:
    """What the table's columns offer, under the names that end those of the sets."""
    available = table.quantities
    sets = {
        quantity: _Set(quantity, {name: name for name in (*_state_names(quantity, available), quantity)})
        for quantity in _measured(available, table.name, notes)
    }
    # A saturation table of the NIST WebBook gives each property on both sides of the dome.
    sided = [column.heading for column in table.columns if column.heading and column.heading.side]
    for heading in sided:
        if heading.quantity in (*SINGLE_PHASE[1:], *TRANSPORT) and f"rho_{heading.side}" in available:
            columns = {"T": "T", "rho": f"rho_{heading.side}", heading.quantity: heading.name}
            sets[heading.name] = _Set(heading.quantity, columns)
    if sided and "p" in available and "p_sat" not in available:
        sets["p_sat"] = _Set("p_sat", {"T": "T", "p_sat": "p"})
    lacking = [
        key
        for key, s in sets.items()
        if s.quantity in TRANSPORT and getattr(fluid.transport, s.quantity) is None
    ]
    if 0 < len(lacking) < len(sets):
        notes.append(f"{table.name}: {fluid.name} has no correlation to fit to {', '.join(lacking)}")
        return {key: found for key, found in sets.items() if key not in lacking}
    return sets


def _unused(table: "Table", used: Collection[str], cells: "pl.DataFrame") -> list[str]:
    """The labels of the other columns that hold mostly numbers."""
    import polars as pl

    taken, labels = {table.column(name).label for name in used}, []
    for column in cells:
        if column.name not in taken and (column.dtype.is_numeric() or column.dtype == pl.String):
            texts = column.cast(pl.String).str.strip_chars().drop_nulls()
            numbers = texts.str.contains(r"^[-+−]?[.,]?[0-9][0-9.,' ]*([eEdD][-+]?[0-9]+)?$").sum()
            if 2 * numbers > (texts != "").sum():
                labels.append(column.name)
    return labels


def _rows_of(table: "Table", names: list[str], optional: list[str]) -> list["Chunk"]:
    chunks, count = [], 0
    for chunk in table.chunks(names, optional):
        if chunk.problems:
            raise FitError(f"{table.name}, {chunk.problems[chunk.faults[chunk.faults > 0][0]]}")
        if (count := count + len(chunk.rows)) > MAX_ROWS:
            raise FitError(f"{table.name}: a fit takes at most {MAX_ROWS:,} rows")
        chunks.append(chunk)
    return chunks


def columns_of(
    table: "Table", names: list[str], optional: list[str], notes: list[str]
) -> tuple[Any, dict[str, Any]]:
    """The row numbers and these columns. The notes tell of the columns that are passed over."""
    import polars as pl

    chunks = _rows_of(table, names, optional)
    notes += table.notes
    if unused := _unused(table, names, pl.concat([chunk.cells for chunk in chunks])):
        notes.append(
            f"{table.name}: the fit does not use the numbers in {', '.join(map(repr, unused))}; "
            "if such a column holds a quantity to fit, name it with --column"
        )
    rows = np.concatenate([chunk.rows for chunk in chunks])
    return rows, {name: np.concatenate([chunk.values[name] for chunk in chunks]) for name in names}


def _from_file(
    path: str | os.PathLike[str], fluid: Fluid | Substance, options: "ReadOptions | None", notes: list[str]
) -> list[Measurements]:
    from frigax.files.reader import open_table

    with open_table(path, options, molar_mass=float(fluid.molar_mass)) as table:
        if not (offered := _sets_in(table, fluid, notes)):
            raise FitError(
                f"{table.header}: no column holds a quantity to fit (the columns are {table.labels()}); "
                f"one of {', '.join(QUANTITIES)} is needed"
            )
        names = list(dict.fromkeys(name for found in offered.values() for name in found.columns.values()))
        names += [f"u({name})" for name in names if f"u({name})" in table.quantities]
        # In a file of several quantities, each row may hold any of them.
        optional = [name for name in names if name.startswith("u(") or (len(offered) > 1 and name != "T")]
        rows, columns = columns_of(table, names, optional, notes)
    # A saturation table may end at its own critical point, which no other equation shares.
    critical = np.equal(*(columns.get(name, np.nan + rows) for name in ("rho_liquid", "rho_vapor")))
    if critical.any():
        notes.append(f"{table.name}, row {rows[critical][0]}: left out, since it is the critical point")

    sets = []
    for key, (quantity, sources) in offered.items():
        values = {name: columns[source] for name, source in sources.items()}
        held = (~np.isnan(values[quantity]) | (len(offered) == 1)) & ~critical
        states = [name for name in sources if name != quantity]
        complete = [name for name in states if not np.isnan(values[name][held]).any()]
        used = complete if len(complete) > 1 else states
        uncertain = {name: u for name in (*used, quantity) if (u := f"u({sources[name]})") in columns}
        sets.append(
            Measurements(
                quantity,
                values[quantity][held],
                uncertainty={name: columns[u][held] for name, u in uncertain.items()},
                name=table.name if len(offered) == 1 else f"{table.name}:{key}",
                rows=rows[held],
                read_as={name: table.unit(table.column(source)) for name, source in sources.items()},
                **{name: values[name][held] for name in used},
            )
        )
    if not any(sets):
        raise FitError(f"{table.header}: there are no measurements below the header")
    return [found for found in sets if len(found)]
