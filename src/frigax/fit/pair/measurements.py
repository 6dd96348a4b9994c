"""Measurements of a binary mixture, in which each row has its own composition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from frigax.files.headers import SI_UNITS
from frigax.fit.deviations import Deviations
from frigax.fit.errors import FitError
from frigax.fit.measurements import SINGLE_PHASE, Floats, Measurements
from frigax.fit.residuals import split

BASES = ("mole", "mass")
FRACTIONS = {"x": "liquid", "y": "vapour", "z": "single phase"}
# The composition at which each quantity is calculated. With x that is a bubble point, with y a dew point.
GIVEN = {"p_bubble": "x", "y": "x", "rho_liquid": "x", "p_dew": "y", "x": "y", "rho_vapor": "y"}
GIVEN |= dict.fromkeys(SINGLE_PHASE, "z")
UNITS = SI_UNITS | {"p_bubble": "Pa", "p_dew": "Pa"} | dict.fromkeys(FRACTIONS, "")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairMeasurements(Measurements):
    """Values of one quantity of a mixture: `PairMeasurements("p_bubble", p, T, x=x, of="R32", basis="mole")`.

    The other attributes are those of `Measurements`. Values are per kilogram on either basis.

    Attributes:
        quantity: p_bubble, y or rho_liquid, given T and x; p_dew, x or rho_vapor, given T and y; or rho, w,
            cv or cp, given T, p and z.
        x, y, z: The fraction of the fluid `of` in the liquid, in the vapour, or in a single phase.
        of: The name of one fluid of the pair.
        basis: "mole" or "mass".
        header: The letter that a file's header has for the given composition.
    """

    x: Any = None
    y: Any = None
    z: Any = None
    of: str
    basis: str
    header: str = ""

    known_quantities: ClassVar[tuple[str, ...]] = tuple(GIVEN)
    known_states: ClassVar[tuple[str, ...]] = ("T", "p", *FRACTIONS)
    units: ClassVar[Mapping[str, str]] = UNITS

    @property
    def given(self) -> str:
        return GIVEN[self.quantity]

    @property
    def fraction(self) -> Floats:
        return self.columns[self.given]

    @property
    def molar_power(self) -> int:
        """The power of the molar mass by which the values were converted when they were read."""
        return self.read_as[self.quantity].molar_power if self.quantity in self.read_as else 0

    @property
    def abscissa(self) -> tuple[str, Floats]:
        if self.given == "z" or np.ptp(self.fraction) < 0.05:
            return super().abscissa
        return f"{self.basis} fraction of {self.of} in the {FRACTIONS[self.given]}", self.fraction

    def column_called(self, name: str) -> str | None:
        """A file's p may be a bubble or a dew pressure, and its only composition may have any letter."""
        if name == "p" and self.quantity in ("p_bubble", "p_dew"):
            return self.quantity
        return super().column_called(name) or (self.given if name == self.header else None)

    def _check_range(self, name: str, column: Floats) -> None:
        if name in FRACTIONS:
            mend = "divide percentages by 100, or in a file say so in the header, as in [mol%]"
            self.require((column >= 0) & (column <= 1), f"{name} is not between 0 and 1", mend)
        else:
            super()._check_range(name, column)

    def _absolute(self, name: str, given: Any) -> Floats:
        if name in FRACTIONS and isinstance(given, str):  # a share of the fraction, or hundredths?
            raise FitError(f"{self.name}: give u({name}) as a fraction, such as 0.002, not as {given!r}")
        return super()._absolute(name, given)

    def _check_states(self) -> None:
        if self.basis not in BASES:
            raise FitError(f"{self.name}: basis must be 'mole' or 'mass', not {self.basis!r}")
        needed = ["T", *["p"] * (self.given == "z"), self.given]
        present = [name for name in (*self.known_states, "rho") if getattr(self, name) is not None]
        if present != needed:
            raise FitError(
                f"{self.name}: {self.quantity} is given {', '.join(needed)}, not {', '.join(present)}"
            )


@dataclass(frozen=True, eq=False, repr=False)
class FractionDeviations(Deviations):
    """Those of a composition are differences, since a share of a fraction near zero says nothing."""

    @property
    def percent(self) -> Floats:
        """100 (calculated − measured)."""
        return 100 * (self.calculated - self.measurements.values)

    @property
    def formula(self) -> str:
        return "calculated − measured [%]"


def deviations_by_set(
    sets: list[PairMeasurements], calculated: Floats, sigma: Floats
) -> dict[str, Deviations]:
    """Of the rows that have a prediction, and of the sets that have such rows."""
    deviations: dict[str, Deviations] = {}
    for found, own, own_sigma in zip(sets, split(calculated, sets), split(sigma, sets), strict=True):
        if (solved := np.isfinite(own)).any():
            kind = FractionDeviations if found.quantity in FRACTIONS else Deviations
            deviations[found.name] = kind(found.select(solved), own[solved], own_sigma[solved])
    return deviations
