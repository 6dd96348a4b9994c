"""Reading lists and ranges of values, such as `p=1,2,5bar` and `T=-40:60:10C`, for tables and diagrams."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Annotated

import numpy as np
import typer

from frigax.cli.bare_numbers import warn_of_argument
from frigax.cli.options import Units
from frigax.files.units import DIFFERENCES, Unit, UnitError, parse_unit
from frigax.model import Fluid
from frigax.properties import UNITS
from frigax.tables.sampling import Floats

PrintUnitsFlag = Annotated[
    Units,
    typer.Option(
        "--units", case_sensitive=False, help="si: K, MPa, kJ. trade: °C, bar, kJ. ip: °F, psia, Btu."
    ),
]

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_DIFFERENCES = (*DIFFERENCES, "step")


def by_name(entries: Sequence[str], names: Collection[str], example: str) -> dict[str, str]:
    """The text after the sign in each NAME=TEXT. Letter case in the name is free."""
    known, texts = {name.lower(): name for name in names}, {}
    for entry in entries:
        word, sign, text = entry.partition("=")
        name = known.get(word.strip().lower())
        if not (sign and name):
            raise ValueError(
                f"expected one of {', '.join(names)} with a value, as in {example}, not '{entry}'"
            )
        if name in texts:
            raise ValueError(f"{name} is given twice")
        texts[name] = text
    return texts


class ValueReader:
    """Reads values into SI. One unit, at the end, holds for them all."""

    def __init__(self, system: str, fluid: Fluid, most: int) -> None:
        self.system, self.fluid, self.most = system, fluid, most

    def many(self, name: str, text: str) -> Floats:
        """Numbers and START:STOP:STEP ranges, between commas. A range includes its STOP."""
        items, unit = self._split(name, text)
        values: list[float] = []
        for item in items:
            if len(item) == 1:
                values += item
                continue
            if len(item) != 3 or item[2] == 0 or (item[1] - item[0]) / item[2] < 0:
                raise ValueError(f"{name}={text}: a range is START:STOP:STEP, with a step that leads to STOP")
            start, stop, step = item
            if len(values) + (stop - start) / step >= self.most:
                raise ValueError(f"{name}={text}: that is more than {self.most:,} values")
            values += (start + step * np.arange(math.floor((stop - start) / step + 1e-9) + 1)).tolist()
        return self._to_si(name, text, list(dict.fromkeys(values)), unit)

    def span(self, name: str, text: str) -> tuple[float, float]:
        items, unit = self._split(name, text)
        if len(items) != 1 or len(items[0]) != 2:
            raise ValueError(f"{name}={text}: limits are LOW:HIGH and then a unit")
        low, high = self._to_si(name, text, items[0], unit).tolist()
        return low, high

    def one(self, name: str, text: str) -> float:
        items, unit = self._split(name, text)
        if len(items) != 1 or len(items[0]) != 1:
            raise ValueError(f"{name}={text}: give one number, with a point for its decimals")
        return float(self._to_si(name, text, items[0], unit)[0])

    def _to_si(self, name: str, text: str, numbers: list[float], unit: Unit | None) -> Floats:
        values = (unit or Unit("")).to_si(numbers, float(self.fluid.molar_mass))
        if not np.isfinite(values).all():
            raise ValueError(f"{name}={text}: a value is too large")
        if unit is None:
            warn_of_argument(name, text, values, self.fluid)
        return values

    def _split(self, name: str, text: str) -> tuple[list[list[float]], Unit | None]:
        pieces = re.split("([,:])", text.replace("−", "-"))
        matches = [re.fullmatch(rf"\s*({_NUMBER})\s*([^\d.].*)?", piece.strip()) for piece in pieces[::2]]
        parts = [match.groups("") for match in matches if match]
        if len(parts) < len(matches):
            raise ValueError(f"{name}={text}: expected numbers and then a unit, as in 1,2,5bar or -40:60:10C")
        if any(re.fullmatch(r"0\d+", number) for number, _ in parts):
            raise ValueError(
                f"{name}={text}: a comma separates values; it marks neither decimals nor thousands"
            )
        unit_text = parts[-1][1]
        if any(own not in ("", unit_text) for _, own in parts):
            raise ValueError(f"{name}={text}: use one unit, and write it after the last number")
        items: list[list[float]] = []
        for mark, (number, _) in zip([",", *pieces[1::2]], parts, strict=True):
            if mark == ",":
                items.append([])
            items[-1].append(float(number))
        if len(items) > self.most:
            raise ValueError(f"{name} has more than {self.most:,} values")
        if not all(math.isfinite(number) for item in items for number in item):
            raise ValueError(f"{name}={text}: a value is too large")
        return items, self._unit(name, text, unit_text)

    def _unit(self, name: str, text: str, unit_text: str) -> Unit | None:
        difference = name in _DIFFERENCES
        si_label = "K" if difference or name.startswith("T_") else UNITS.get(name, "")
        if unit_text:
            try:
                unit = parse_unit(unit_text, si_label, difference=difference)
            except (UnitError, KeyError) as error:
                reason = error if isinstance(error, UnitError) else f"give plain numbers in {si_label}"
                raise UnitError(f"{name}={text}: {reason}") from None
            if unit.gauge or unit.relative:
                raise UnitError(f"{name}={text}: give an absolute value, not one in '{unit_text}'")
            return unit
        # A bare number is SI in every command, but beside other units that is seldom what is meant.
        if si_label and self.system != "si" and not (difference and self.system == "trade"):
            example = {
                "K": "F" if self.system == "ip" else "C",
                "Pa": "psia" if self.system == "ip" else "bar",
            }
            hint = f", as in {text}{example[si_label]}" if si_label in example else ""
            raise UnitError(f"{name}={text}: with --units {self.system}, write the unit{hint}")
        return None
