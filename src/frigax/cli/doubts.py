"""What `frigax eval` says of rows that have a state, though perhaps not the one that was meant."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from frigax.batch.propagation import Measured
from frigax.cli import bare_numbers, rounding
from frigax.model import Fluid
from frigax.status import Phase, has_values

if TYPE_CHECKING:
    from frigax.files.points import Point
    from frigax.files.reader import Chunk, Table


class Doubts:
    def __init__(self, table: "Table", fluid: Fluid, point: "Point", phase: str | None) -> None:
        self._table, self._fluid, self._name, self._columns = table, fluid, point.name, point.columns
        self._implausible = {
            name: 0
            for name, column in self._columns.items()
            if column.heading and not column.heading.unit_text
        }
        # Any other pair crosses the dome without a jump.
        jumps = self._columns.keys() == {"T", "p"} and phase is None
        self._line = rounding.SaturationLine(fluid) if jumps else None
        self._rows = self._readable = self._saturated = self._first_saturated = 0
        # A rig's point stays on one side, but a wet one passes for either. Each side's count and first row.
        self._sides = dict.fromkeys((Phase.LIQUID, Phase.VAPOR) if jumps and point.name else (), (0, 0))
        self.needs = ["phase"] if self._sides else []

    def add(self, chunk: "Chunk", results: Mapping[str, Measured]) -> None:
        status = results["status"].value
        self._rows += len(chunk.rows)
        self._readable += len(chunk.rows) - int(np.count_nonzero(chunk.faults))
        for name in self._implausible:
            self._implausible[name] += bare_numbers.count_implausible(name, chunk.values[name], self._fluid)
        for side, (count, first) in self._sides.items():
            if len(rows := chunk.rows[results["phase"].value == int(side)]):
                self._sides[side] = count + len(rows), first or int(rows[0])
        if self._line is None:
            return
        near = self._line.nearby(chunk.values["T"], chunk.values["p"])
        if not len(near := near[has_values(status[near])]):
            return
        halves = (
            rounding.half_digits(chunk.cells[column.label].gather(near)) * self._table.unit(column).scale
            for column in (self._columns["T"], self._columns["p"])
        )
        rows = chunk.rows[near[self._line.within(chunk.values["T"][near], chunk.values["p"][near], *halves)]]
        if len(rows):
            self._saturated += len(rows)
            self._first_saturated = self._first_saturated or int(rows[0])

    def messages(self) -> list[str]:
        found = []
        for name, count in self._implausible.items():
            if 2 * count > self._readable:
                label = self._columns[name].label
                doubt = bare_numbers.doubt(name, f"--column '{label}={name} [UNIT]'")
                found.append(f"{self._table.name}: the column '{label}' {doubt}")
        if self._saturated:
            # In a log, --phase would hold for the other points too.
            place, mend = (f" at point {self._name}", "") if self._name else ("", f"; {rounding.MEND}")
            found.append(
                f"{self._table.name}: {self._saturated:,} of {self._rows:,} rows{place}, first in row "
                f"{self._first_saturated}, lie on the saturation line within the rounding of T and p, so "
                f"rounding decides between liquid and vapour{mend}"
            )
        if self._sides and min(self._sides.values())[0]:
            rare, usual = sorted(self._sides, key=self._sides.__getitem__)
            count, first = self._sides[rare]
            found.append(
                f"{self._table.name}: point {self._name} is mostly {usual.name.lower()}, but "
                f"{rare.name.lower()} in {count:,} of {self._rows:,} rows, first in row {first}; "
                "if it is wet there, T and p do not fix it"
            )
        return found
