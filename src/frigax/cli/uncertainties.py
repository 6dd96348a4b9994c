"""The sensors' uncertainties, as --uncertainty states them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from frigax.batch.propagation import Measured
from frigax.files.headers import SI_UNITS, parse_meaning
from frigax.files.units import UnitError, parse_unit

if TYPE_CHECKING:
    from frigax.files.layout import Column
    from frigax.files.reader import Table

_AMBIENT = "--ambient"  # the barometer, as a sensor that every gauge pressure shares
_TERM = re.compile(r"\s*(?:±|\+/?-)?\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*)?")


class _Accuracy(NamedTuple):
    absolute: float  # in SI
    relative: float  # of the reading


def _accuracy(text: str, quantity: str, molar_mass: float) -> _Accuracy:
    """Read `0.2K`, `0.5%` or `0.02bar+0.5%`."""
    absolute = relative = 0.0
    for term in re.split(r"(?<=[^\s\deE])\s*\+", text):
        if not (found := _TERM.fullmatch(term)) or not math.isfinite(size := float(found[1])):
            raise UnitError("expected a positive number and its unit, as in 0.2K, 0.5% or 0.02bar+0.5%")
        if not found[2] and size and SI_UNITS[quantity]:
            raise UnitError("write its unit, or % for a share of the reading")
        unit = parse_unit(found[2] or SI_UNITS[quantity], SI_UNITS[quantity], difference=True)
        if unit.relative and quantity == "T":
            raise UnitError("a share of a temperature depends on its scale, so give it in K or degF")
        if unit.relative:
            relative += size * unit.scale
        else:
            absolute += float(unit.to_si(size, molar_mass))
    return _Accuracy(absolute, relative)


class Uncertainties:
    """Each column is one sensor. What is stated of its header overrides what is stated of its quantity."""

    def __init__(
        self, entries: Sequence[str], table: "Table", columns: Iterable["Column"], molar_mass: float
    ) -> None:
        from frigax.files.points import column_called

        quantities = {column.label: column.heading.name for column in columns if column.heading}
        self._stated = bool(entries)
        self._zeros = {c.label: table.unit(c).offset for c in table.columns if quantities.get(c.label) == "p"}
        self._accuracies: dict[str, _Accuracy] = {}
        by_header: dict[str, _Accuracy] = {}
        for entry in entries:
            parts = entry.split(",")
            for part in parts if all("=" in part for part in parts) else [entry]:
                target, _, text = (piece.strip() for piece in part.rpartition("="))
                if not target:
                    raise ValueError(f"--uncertainty takes SENSOR=VALUE, as in T=0.2K, not '{part}'")
                meaning, kept = parse_meaning(target), self._accuracies
                if target.lower() == "ambient":
                    sensors = {_AMBIENT: "p"} if any(self._zeros.values()) else {}
                elif meaning and not meaning.unit_text:
                    sensors = {label: name for label, name in quantities.items() if name == meaning.name}
                else:
                    label, kept = column_called(table, target, "--uncertainty").label, by_header
                    sensors = {label: quantities[label]} if label in quantities else {}
                if not sensors:
                    listed = ", ".join(map(repr, quantities))
                    raise ValueError(
                        f"--uncertainty {part}: no result depends on {target}; they come from {listed}"
                    )
                try:
                    kept |= {label: _accuracy(text, name, molar_mass) for label, name in sensors.items()}
                except UnitError as error:
                    raise UnitError(f"--uncertainty {part}: {error}") from None
        self._accuracies |= by_header
        self.exact = [label for label in quantities if entries and label not in self._accuracies]

    def __bool__(self) -> bool:
        return self._stated

    def measured(self, column: "Column", values: np.ndarray) -> Measured:
        shifts, zero = {}, self._zeros.get(column.label, 0.0)
        with np.errstate(invalid="ignore"):
            if own := self._accuracies.get(column.label):
                shifts[column.label] = own.absolute + own.relative * np.abs(values - zero)
        if zero and (barometer := self._accuracies.get(_AMBIENT)):
            shifts[_AMBIENT] = barometer.absolute + barometer.relative * zero
        return Measured(values, shifts)
