"""From a table to sets of measurements. A `Layout` says what the columns mean for a fluid or for a pair."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from frigax.files.headers import Heading
from frigax.files.reader import Table
from frigax.fit.errors import FitError
from frigax.fit.measurements import PHASES, Mask, Measurements
from frigax.fit.reading.compounds import Identity
from frigax.fit.reading.rows import Rows, column_of, read_rows


class Offer(NamedTuple):
    """A set that a table's columns could give."""

    quantity: str
    columns: dict[str, str]  # the table's name for each state, and for the quantity


class Layout(Protocol):
    """The meaning of one table's columns."""

    offers: dict[str, Offer]  # under the names that end those of the sets
    also_read: list[str]

    def uncertainty_of(self, name: str) -> str | None:
        """The table's name for the uncertainty of a column."""

    def held(self, rows: Rows) -> dict[str, Mask]:
        """The rows of each offer. It may complete or convert `rows.values` first."""

    def measurements(self, offer: Offer, **fields: Any) -> Measurements: ...


class Reader(NamedTuple):
    """How files are read for one fit."""

    fluids: Sequence[Identity]
    molar_mass: float
    read_header: Callable[[str], Heading | None]
    layout: Callable[[Table, list[str]], Layout]


def sets_in(table: Table, reader: Reader, notes: list[str]) -> list[Measurements]:
    layout = reader.layout(table, notes)
    sources = [name for offer in layout.offers.values() for name in offer.columns.values()]
    uncertain = {name: own for name in sources if (own := layout.uncertainty_of(name))}
    names = list(dict.fromkeys([*sources, *layout.also_read, *uncertain.values()]))
    # In a file of several quantities, each row may hold any of them.
    several = len(layout.offers) > 1 or len(reader.fluids) > 1
    optional = [name for name in names if name.startswith("u(") or (several and name != "T")]
    rows = read_rows(table, names, optional, reader.fluids, notes)
    if not len(rows.numbers):
        return []
    headings: dict[str, Any] = {name: column_of(table, name).heading for name in names}
    for name in uncertain.values():
        if (label := column_of(table, name).label).startswith("U(") and headings[name].coverage == 1:
            notes.append(f"{table.name}: {label!r} is read as a standard uncertainty, since it has no 'k=2'")
    phase = np.select([np.isin(rows.phase, ("liquid", "bubble")), rows.phase != ""], PHASES, "")

    sets = []
    for key, held in layout.held(rows).items():
        if not held.any():
            continue
        quantity, columns = offer = layout.offers[key]
        values = {name: rows.values[source][held] for name, source in columns.items()}
        u = {name: rows.values[uncertain[own]][held] for name, own in columns.items() if own in uncertain}
        if quantity in u and headings[uncertain[columns[quantity]]].combined:
            # It holds the errors of the state already.
            u |= {name: np.where(np.isnan(u[quantity]), u[name], 0.0) for name in u.keys() - {quantity}}
        measured = layout.measurements(
            offer,
            values=values.pop(quantity),
            uncertainty=u,
            name=table.name if len(layout.offers) == 1 else f"{table.name}:{key}",
            rows=rows.numbers[held],
            read_as={name: table.unit(column_of(table, source)) for name, source in columns.items()},
            phase=phase[held],
            row_weights=rows.weights[held],
            **values,
        )
        sets.append(measured)
    if not sets:
        raise FitError(f"{table.header}: there are no measurements below the header")
    return [replace(sets[0], name=table.name)] if len(sets) == 1 < len(reader.fluids) else sets
