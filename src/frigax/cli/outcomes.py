"""What became of each row of a table, as a column of words and as a line for each cause."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from frigax.batch.propagation import Measured
from frigax.files.options import Fault
from frigax.status import Status, has_values

if TYPE_CHECKING:
    import polars as pl

    from frigax.files.points import Point
    from frigax.files.reader import Chunk

# A row's outcome is its `Status`, or `_FAULTS` plus its `Fault` if it never reached the fluid.
_FAULTS = max(Status) + 1
OUTCOMES = {int(status): status.name.lower() for status in Status} | {
    _FAULTS + fault: fault.name.lower() for fault in Fault
}


def spelt_out(label: str, codes: np.ndarray, words: Mapping[int, str]) -> "pl.Series":
    import polars as pl

    return pl.Series(label, [words.get(code) for code in range(max(words) + 1)]).gather(codes)


class Causes:
    """Counts the rows of each code but 0, and remembers the first."""

    def __init__(self) -> None:
        self._found: dict[str, tuple[int, str]] = {}

    def add(self, codes: np.ndarray, describe: Callable[[int, int], tuple[str, str]]) -> None:
        """`describe(code, position)` names the cause, and words its row."""
        for code, count in enumerate(np.bincount(codes).tolist()):
            if code and count:
                cause, row = describe(code, int(np.argmax(codes == code)))
                earlier, first = self._found.get(cause, (0, row))
                self._found[cause] = (earlier + count, first)

    def lines(self, file: str, total: int) -> list[str]:
        found = self._found.items()
        return [
            f"{file}: {cause} in {n:,} of {total:,} rows, first in {first}" for cause, (n, first) in found
        ]


class Summary:
    """The outcomes of one point. `codes` are the correlations' statuses."""

    def __init__(self, point: "Point", codes: Sequence[str]) -> None:
        self._point, self._codes, self._causes = point, codes, Causes()
        self._counts = np.zeros(max(OUTCOMES) + 1, np.int64)

    def add(self, chunk: "Chunk", results: Mapping[str, Measured]) -> np.ndarray:
        """Returns each row's outcome."""
        status = results["status"].value
        outcomes = np.where(chunk.faults, _FAULTS + chunk.faults, status)
        self._counts += np.bincount(outcomes, minlength=len(self._counts))
        self._add_causes("", outcomes, chunk)
        for code in self._codes:
            own = results[code].value
            self._add_causes(f"{code} is ", np.where(own == status, Status.OK, own), chunk)
        return outcomes

    def _add_causes(self, subject: str, outcomes: np.ndarray, chunk: "Chunk") -> None:
        place = f" at point {self._point.name}" if self._point.name else ""

        def describe(outcome: int, position: int) -> tuple[str, str]:
            return subject + OUTCOMES[outcome] + place, (
                chunk.problems[Fault(outcome - _FAULTS)]
                if outcome >= _FAULTS
                else f"row {chunk.rows[position]}: {Status(outcome).message}"
            )

        self._causes.add(outcomes, describe)

    def lines(self, file: str) -> list[str]:
        lines = self._causes.lines(file, int(self._counts.sum()))
        column = self._point.columns.get("T")
        too_cold = self._counts[Status.BELOW_TRIPLE_POINT] or self._counts[Status.NOT_POSITIVE]
        if too_cold and column and column.heading and not column.heading.unit_text:
            lines.append(
                f"the column '{column.label}' has no unit, so it is read in kelvin; "
                f"for Celsius, use --column '{column.label}=T [degC]'"
            )
        return lines

    def all_failed(self) -> bool:
        return bool(self._counts.any()) and not any(self._counts[s] for s in Status if has_values(s))
