"""What the columns of a pure fluid's table mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from frigax.files.reader import Table
from frigax.fit.errors import NothingToFit
from frigax.fit.measurements import (
    QUANTITIES,
    SINGLE_PHASE,
    TRANSPORT,
    Mask,
    Measurements,
    Substance,
    states_of,
)
from frigax.fit.reading.rows import Rows
from frigax.fit.reading.tables import Offer
from frigax.model import Fluid

# Tables of these print a calculated state beside each measurement.
_CONDITIONS = {"cv": ("rho",), "c_sat": ("p_sat", "rho_liquid", "rho_vapor")} | dict.fromkeys(
    TRANSPORT, ("rho",)
)


class PureLayout:
    def __init__(self, fluid: Fluid | Substance, table: Table, notes: list[str]) -> None:
        self._table, self._notes = table, notes
        self.offers, self.also_read = _offers(table, fluid, notes), list[str]()
        if not self.offers:
            raise NothingToFit(
                f"{table.header}: no column holds a quantity to fit (the columns are {table.labels()}); "
                f"one of {', '.join(QUANTITIES)} is needed"
            )

    def uncertainty_of(self, name: str) -> str | None:
        return f"u({name})" if f"u({name})" in self._table.quantities else None

    def held(self, rows: Rows) -> dict[str, Mask]:
        # A saturation table may end at its own critical point, which no other equation shares.
        sides = (rows.values.get(name, np.nan + rows.numbers) for name in ("rho_liquid", "rho_vapor"))
        if (critical := np.equal(*sides)).any():
            row = rows.numbers[critical][0]
            self._notes.append(f"{self._table.name}, row {row}: left out, since it is the critical point")
        return {
            key: (~np.isnan(rows.values[columns[quantity]]) | (len(self.offers) == 1)) & ~critical
            for key, (quantity, columns) in self.offers.items()
        }

    def measurements(self, offer: Offer, **fields: Any) -> Measurements:
        """Of p and rho, one with empty cells is dropped if the other is complete."""
        gaps = [name for name in ("p", "rho") if name in fields and np.isnan(fields[name]).any()]
        if len(gaps) == 1 and {"p", "rho"} <= fields.keys():
            del fields[gaps[0]]
            fields["uncertainty"].pop(gaps[0], None)
        return Measurements(offer.quantity, **fields)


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


def _offers(table: Table, fluid: Fluid | Substance, notes: list[str]) -> dict[str, Offer]:
    available = table.quantities
    offers = {
        quantity: Offer(quantity, {name: name for name in (*states_of(quantity, available), quantity)})
        for quantity in _measured(available, table.name, notes)
    }
    # A saturation table of the NIST WebBook gives each property on both sides of the dome.
    sided = [column.heading for column in table.columns if column.heading and column.heading.side]
    for heading in sided:
        if heading.quantity in (*SINGLE_PHASE[1:], *TRANSPORT) and f"rho_{heading.side}" in available:
            columns = {"T": "T", "rho": f"rho_{heading.side}", heading.quantity: heading.name}
            offers[heading.name] = Offer(heading.quantity, columns)
    if sided and "p" in available and "p_sat" not in available:
        offers["p_sat"] = Offer("p_sat", {"T": "T", "p_sat": "p"})
    lacking = [key for key, offer in offers.items() if lacks_correlation(fluid, offer.quantity)]
    if 0 < len(lacking) < len(offers):
        notes.append(f"{table.name}: {fluid.name} has no correlation to fit to {', '.join(lacking)}")
        return {key: offer for key, offer in offers.items() if key not in lacking}
    return offers


def lacks_correlation(fluid: Fluid | Substance, quantity: str) -> bool:
    return quantity in TRANSPORT and getattr(fluid.transport, quantity) is None
