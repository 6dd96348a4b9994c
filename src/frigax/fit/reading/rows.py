"""The rows of a table that a fit takes: columns that name the fluids, `skip` and `weight` choose them."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frigax.files.layout import Column
from frigax.files.reader import Chunk, Table
from frigax.fit.errors import FitError
from frigax.fit.measurements import MAX_ROWS, Floats, Mask, listed
from frigax.fit.reading.compounds import Identity, may_be, places

_FLUID = re.compile(r"(?:fld|fluid|comp|component|compound|substance|refrigerant)[ _]?\[?(\d)?\]?", re.I)
_NUMBER = r"^[-+−]?[.,]?[0-9][0-9.,' ]*([eEdD][-+]?[0-9]+)?$"
_NOTHING = r"^(|-+|nan?|n/a|none|null)$"
_NO = r"^(0([.,]0*)?|no?|f|false|falsch|faux)$"
_PHASES = {
    "liquid": r"l|liq\.?|((compressed|subcooled) )?liquid",
    "vapor": r"[vg]|vap\.?|(superheated )?(vapou?r|gas)",
    "bubble": r"bub|bubble([ _-]point)?|sat(\.|urated)? liquid",
    "dew": r"dew([ _-]point)?|sat(\.|urated)? vapou?r",
}


class Rows(NamedTuple):
    numbers: NDArray[np.int64]
    values: dict[str, Floats]
    weights: Floats
    phase: NDArray[np.str_]  # a key of `_PHASES`, or empty
    swapped: Mask | None  # the row names the two fluids in the other order; None if no column names them


def fluid_columns(table: Table) -> dict[str, int]:
    """The labels of the columns that name the fluids, with their numbers, in order."""
    matches = (_FLUID.fullmatch(column.label) for column in table.columns if not column.heading)
    numbers = {match[0]: int(match[1] or 1) for match in matches if match}
    return dict(sorted(numbers.items(), key=lambda item: item[1]))


def labelled(table: Table, *words: str) -> list[str]:
    """The labels that are one of these words, with no unit."""
    plain = (column.label for column in table.columns if not column.heading)
    return [label for label in plain if re.sub(r" ?[\[(][-1][\])]$", "", label.casefold()) in words]


def _rivals(table: Table, name: str) -> list[Column]:
    """The columns that hold a quantity, the best first."""
    own = [(c, c.heading) for c in table.columns if c.heading and c.heading.name == name]
    if not any(column.assigned for column, _ in own):
        # Beside a combined or expanded uncertainty, a standard deviation is only a part of it.
        ranks = [(heading.combined, heading.coverage != 1) for _, heading in own]
        if ranks and any(max(ranks)) and ranks.count(max(ranks)) == 1:
            return [own[ranks.index(max(ranks))][0]]
        # One quantity may be given in two units. Their values are compared later.
        usable = [c for c, h in own if c.is_measurement and not h.unit().gauge and not h.uncertainty]
        if len({column.heading.unit_text for column in usable if column.heading}) == len(usable) > 1:
            return usable
    return [table.column(name)]


def column_of(table: Table, name: str) -> Column:
    return _rivals(table, name)[0]


def _words(cells: pl.DataFrame, label: str) -> pl.Series:
    words = cells[label].cast(pl.String).fill_null("").str.normalize("NFKC").str.strip_chars()
    return words.str.replace(f"(?i){_NOTHING}", "")


def _of_the_fluids(
    table: Table, cells: pl.DataFrame, wanted: Sequence[Identity], notes: list[str]
) -> tuple[Mask, Mask | None]:
    """The rows that name these fluids and no other, and the rows that name them in the other order."""
    columns = [_words(cells, label) for label in fluid_columns(table)]
    columns = [own for own in columns if not (own.str.contains(_NUMBER) | (own == "")).all()]
    if not columns:
        return np.ones(len(cells), bool), None
    named = [tuple(filter(None, row)) for row in zip(*columns, strict=True)]
    if len(columns) == 1 < len(wanted):  # both in one cell
        named = [tuple(re.split(r"\s*[/+&]\s*", row[0])) if row else () for row in named]
    names = list(dict.fromkeys(name for row in named for name in row))
    place = dict(zip(names, places([Identity((n,)) for n in names], wanted, table.name, notes), strict=True))
    orders, right = [[place[name] for name in row] for row in named], list(range(len(wanted)))
    # The names of samples or of blends tell nothing.
    strange = max(place.values()) < 0 and all(may_be(Identity((n,)), own) for n in names for own in wanted)
    if strange or (len(columns) == 1 < len(wanted) and max(map(len, named)) == 1):
        notes.append(f"{table.name}: the column {columns[0].name!r} is not understood, and chooses no rows")
        return np.ones(len(cells), bool), None
    if len(set(named) - {()}) == 1:  # a row that names no fluid is of the table's only one
        orders = [next(filter(None, orders))] * len(orders)
    kept = np.array([sorted(order) == right for order in orders], bool)
    if not kept.all():
        others = list(dict.fromkeys("/".join(named[k]) or "no named fluid" for k in np.flatnonzero(~kept)))
        notes.append(
            f"{table.name}: {np.sum(~kept)} of {len(kept)} rows are left out, being of "
            + ", ".join(others[:8] + ["others"] * (len(others) > 8))
        )
    return kept, np.array([order == [1, 0] for order in orders], bool)


def _weights(table: Table, cells: pl.DataFrame, numbers: NDArray[np.int64], kept: Mask) -> Floats:
    """0 for a row that is to be skipped."""
    weights = kept.astype(float)
    for label in labelled(table, "skip"):
        weights *= (_words(cells, label).str.contains(f"(?i)^$|{_NO}")).to_numpy()
    for label in labelled(table, "weight"):
        given = _words(cells, label).replace("", "1").str.replace(",", ".").cast(pl.Float64, strict=False)
        if (bad := (weights > 0) & ~((given.to_numpy() >= 0) & (given.to_numpy() < np.inf))).any():
            raise FitError(f"{table.name}, {listed(numbers[bad])}: the weight must be a number, 0 or more")
        weights = np.where(weights > 0, given.to_numpy(), 0.0)
    return weights


def _phases(table: Table, cells: pl.DataFrame) -> NDArray[np.str_]:
    phase = np.full(len(cells), "")
    for label in [*labelled(table, "phase", "state"), *labelled(table, "kind")]:
        for name, pattern in _PHASES.items():
            phase = np.where(
                _words(cells, label).str.contains(rf"(?i)^({pattern})\.?$").to_numpy(), name, phase
            )
    return phase


def _unused(table: Table, taken: Collection[str], cells: pl.DataFrame) -> list[str]:
    """The labels of the other columns that hold mostly numbers."""
    taken, labels = {*taken, *labelled(table, "skip", "weight")}, []
    for column in cells:
        if column.name not in taken and (column.dtype.is_numeric() or column.dtype == pl.String):
            texts = column.cast(pl.String).str.strip_chars().drop_nulls()
            if 2 * texts.str.contains(_NUMBER).sum() > (texts != "").sum():
                labels.append(column.name)
    return labels


def _refuse_faults(table: Table, chunks: list[Chunk], kept: Mask) -> None:
    """A bad cell matters only in a row that is fitted."""
    for chunk, own in zip(chunks, np.split(kept, np.cumsum([len(c.rows) for c in chunks])), strict=False):
        if (bad := np.flatnonzero(own & (chunk.faults > 0))).size:
            problem, row = chunk.problems[chunk.faults[bad[0]]], f"row {chunk.rows[bad[0]]}"
            if not re.match(rf"{row}\b", problem):
                problem = f"{row}: a cell is missing, surplus or not a number"
            raise FitError(f"{table.name}, {problem}")


def read_rows(
    table: Table, names: list[str], optional: list[str], wanted: Sequence[Identity], notes: list[str]
) -> Rows:
    """These quantities in the chosen rows. The notes tell of the rows and columns that are passed over."""
    rivals = {name: _rivals(table, name) for name in names}
    group = {name + "'" * k: column for name, own in rivals.items() for k, column in enumerate(own)}
    chunks, count = [], 0
    for (chunk,) in table.chunks_of([group], [*optional, *(group.keys() - names)]):
        if (count := count + len(chunk.rows)) > MAX_ROWS:
            raise FitError(f"{table.name}: a fit takes at most {MAX_ROWS:,} rows")
        chunks.append(chunk)
    if not count:
        raise FitError(f"{table.header}: there are no measurements below the header")
    cells, numbers = pl.concat([c.cells for c in chunks]), np.concatenate([c.rows for c in chunks])
    notes += table.notes
    named, swapped = _of_the_fluids(table, cells, wanted, notes)
    weights = _weights(table, cells, numbers, named)
    _refuse_faults(table, chunks, kept := weights > 0)
    if (skipped := named & ~kept).any():
        notes.append(
            f"{table.name}, {listed(numbers[skipped])}: left out, by the column skip or a weight of 0"
        )
    if (weights[kept] != 1).any():
        notes.append(f"{table.name}: the column weight multiplies the squared residual of each row")
    values = {key: np.concatenate([chunk.values[key] for chunk in chunks])[kept] for key in group}
    for key in group.keys() - names:
        if not np.allclose(values[key], values[name := key.rstrip("'")], rtol=1e-6, atol=0, equal_nan=True):
            raise FitError(
                f"{table.header}: the columns '{group[name].label}' and '{group[key].label}' both hold "
                f"{name}, and differ; choose one with --column '{group[name].label}={name}'"
            )
    if unused := _unused(table, [column.label for column in group.values()], cells.filter(kept)):
        notes.append(
            f"{table.name}: the fit does not use the numbers in {', '.join(map(repr, unused))}; "
            "if such a column holds a quantity to fit, name it with --column"
        )
    order = None if swapped is None else swapped[kept]
    return Rows(numbers[kept], values, weights[kept], _phases(table, cells)[kept], order)
