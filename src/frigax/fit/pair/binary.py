"""The two fluids of a fit, and the ways to state their composition."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from frigax.eos.merging import Pair, merge
from frigax.eos.multifluid import GAS_CONSTANT, PairParameters
from frigax.eos.terms import Columns
from frigax.fit.errors import FitError
from frigax.fit.measurements import Floats
from frigax.fit.pair.departure import slots_of, with_departure
from frigax.fit.pair.measurements import PairMeasurements
from frigax.fluids.document import Document
from frigax.fluids.pair_file import COUNT, is_called

_COLD_LIQUID = 2.8  # times the critical density


class Binary:
    """The solvers take the mass fraction of the first fluid, which is called `first` here.

    A vector of parameters holds the five of `PairParameters`, and then the n of any `terms`, which are added
    to the pair's departure function. `basis` serves the columns of files whose headers state none.
    """

    def __init__(
        self,
        components: Sequence[Document],
        pair: Pair,
        terms: Columns | None = None,
        basis: str | None = None,
    ) -> None:
        self.components, self.pair, self.terms, self.basis = tuple(components), pair, terms, basis
        self.names = [component.about.name for component in components]
        self.name = " with ".join(self.names)
        self.start = np.append(pair.parameters, np.zeros(len(terms["d"]) if terms else 0))
        # A term with n = 0 would get no slot.
        with_slots = self.pair_at(np.append(pair.parameters, np.ones(len(self.start) - COUNT)))
        self.model = merge(
            [c.eos for c in components], [c.T_critical_estimate for c in components], {(0, 1): with_slots}
        )
        self.slots: Any = slots_of(self.model, terms) if terms else None
        if self.slots is not None:
            self.model = with_departure(self.model, 0, -self.slots.sum(axis=0))

    def pair_at(self, parameters: Floats) -> Pair:
        departure = self.pair.departure
        if self.terms:
            own = self.terms | {"n": parameters[COUNT:]}
            departure = {key: np.append(column, own[key]) for key, column in departure.items()}
        return self.pair._replace(parameters=PairParameters(*parameters[:COUNT]), departure=departure)

    def place_of(self, name: str) -> int | None:
        """0 or 1 for a name or an alias of either fluid."""
        return next((k for k, component in enumerate(self.components) if is_called(component, name)), None)

    def _terms(self, found: PairMeasurements) -> tuple[int, float]:
        """Whose fraction the set gives, and the factor from its odds to those by mass."""
        if (place := self.place_of(str(found.of))) is None:
            raise FitError(
                f"{found.name}: the fractions must be of {' or '.join(self.names)}, not of {found.of!r}"
            )
        masses = np.asarray(self.model.molar_masses)
        return place, float(masses[place] / masses[1 - place]) if found.basis == "mole" else 1.0

    def first(self, found: PairMeasurements) -> tuple[Floats, Floats]:
        """Of each row, with its slope in the set's own fraction."""
        place, factor = self._terms(found)
        by_mass, slope = _with_odds_times(found.fraction, factor)
        return (1 - by_mass, -slope) if place else (by_mass, slope)

    def as_stated(self, found: PairMeasurements, first: Floats) -> tuple[Floats, Floats]:
        """A composition in the set's terms, with its slope in `first`."""
        place, factor = self._terms(found)
        fraction, slope = _with_odds_times(1 - first if place else first, 1 / factor)
        return fraction, -slope if place else slope

    def molar_mass(self, found: PairMeasurements) -> tuple[Floats, Floats]:
        """Of each row, with the slope of its logarithm in `first`."""
        first, (one, other) = self.first(found)[0], 1 / np.asarray(self.model.molar_masses)
        mass = 1 / (first * one + (1 - first) * other)
        return mass, mass * (other - one)

    def extreme_densities(self, T: Floats, p: Floats, first: Floats) -> tuple[Floats, Floats]:
        """That of a cold liquid, and that of the ideal gas."""
        shares = np.stack([first, 1 - first], axis=1)
        critical = 1 / (shares @ [1 / component.rho_critical_estimate for component in self.components])
        return _COLD_LIQUID * critical, p / (GAS_CONSTANT * T * (shares @ (1 / self.model.molar_masses)))

    def limits(self, found: PairMeasurements) -> Floats:
        """T_min, T_max and p_max of each row: the mole-weighted means, as of a blend."""
        moles = self.first(found)[0] * self.molar_mass(found)[0] / np.asarray(self.model.molar_masses)[0]
        one, other = (np.array(component.limits)[:, None] for component in self.components)
        return np.asarray(other + moles * (one - other))

    def reread(self, found: PairMeasurements, other_basis: bool, other_fluid: bool) -> PairMeasurements:
        """The same numbers, taken to mean something else."""
        changes: dict[str, Any] = {}
        if other_basis:
            changes["basis"] = "mass" if found.basis == "mole" else "mole"
        if other_fluid:
            changes["of"] = self.names[1 - self._terms(found)[0]]
        trial = replace(found, **changes)
        ratio = self.molar_mass(trial)[0] / self.molar_mass(found)[0]
        return replace(trial, values=found.values * ratio**found.molar_power)


def _with_odds_times(fraction: Floats, factor: float) -> tuple[Floats, Floats]:
    whole = factor * fraction + (1 - fraction)
    return factor * fraction / whole, factor / whole**2
