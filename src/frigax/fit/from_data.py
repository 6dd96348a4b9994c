"""A new fluid, from its measurements alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from frigax import datasets
from frigax.fit import observables
from frigax.fit.corresponding import corresponding_fluid
from frigax.fit.coverage import require_every_kind, unmeasured
from frigax.fit.deviations import Deviations, deviations_from
from frigax.fit.driver import Outcome, run
from frigax.fit.equation import equation_problem, rebuilt
from frigax.fit.errors import FitError
from frigax.fit.linear import fit_linear
from frigax.fit.measurements import TRANSPORT, Measurements, Substance
from frigax.fit.options import Critical, plain_settings, stated_point
from frigax.fit.problem import Progress
from frigax.fit.reading.sources import Data
from frigax.fit.refitting import Start, fit_from
from frigax.fit.result import FitResult
from frigax.fit.solution import Settings
from frigax.fit.states import require_below_critical, two_phase, without_two_phase
from frigax.model import Fluid
from frigax.runtime.arrays import require_float64
from frigax.solve.reference import named_reference

# Corresponding states err by about twice what the pull allows a published equation.
_PULL_TO_CORRESPONDING_STATES = 0.5
# These name their own phase, so they can be fitted before the saturation line is known.
_OF_KNOWN_PHASE = ("rho", "p_sat", "rho_liquid", "rho_vapor", "cp0")
_MOLAR_MASSES = 0.002, 2.0  # kg/mol
_T_IIR = 273.15


def new_fluid(
    name: str,
    data: Data,
    *,
    molar_mass: float,
    critical: Critical,
    like: str | None = None,
    weights: Mapping[str, float] | None = None,
    uncertainties: Mapping[str, Mapping[str, Any]] | None = None,
    loss: str = "huber",
    pull: float = 1.0,
    optimizer: Any = None,
    max_steps: int = 300,
    drop_two_phase: bool = False,
    model: str = "fit",
    reference: str | None = None,
    extrapolate: bool = False,
    progress: Progress | None = None,
) -> FitResult:
    """Make a 32-term MBWR and its ideal gas for a fluid that has no equation.

    Args:
        data: As for `refit`. Densities, vapour pressures and cp0 are needed.
        molar_mass: In kg/mol.
        critical: T and rho, with or without p, which the equation meets exactly.
        like: The fluid whose corresponding states give the start, and hold the regions without data.
            By default it is the other shipped fluid with the nearest reduced vapour pressures.
        drop_two_phase: Leave out rows inside the dome, instead of raising.
        model: The equation's name.
        reference, extrapolate: As for `frigax.fluid`.

    The other arguments, the errors and the warnings are those of `refit`.
    """
    require_float64()
    substance, held = substance_of(name, molar_mass), stated_point(critical)
    settings = plain_settings(loss, pull, optimizer, max_steps, progress)
    settings = replace(settings, shape_critical_isotherm=True)
    reference = reference and named_reference(reference)
    subject = NewFluid(substance, held, like, drop_two_phase, model, reference, bool(extrapolate))
    result: FitResult = run(subject, data, weights, uncertainties, settings)
    return result


@dataclass
class NewFluid:
    """The `Subject` of `new_fluid`."""

    substance: Substance
    held: dict[str, float]
    like: str | None
    drop_two_phase: bool
    model: str
    reference: str | None
    extrapolate: bool
    start: Fluid | None = None  # it depends on the data

    def from_start(self, found: Measurements) -> Deviations | None:
        return None if self.start is None else deviations_from(self.start, found)

    def molar_mass(self, found: Measurements) -> float:
        return self.substance.molar_mass

    def fit(self, sets: list[Measurements], settings: Settings, notes: list[str]) -> Outcome:
        for found in sets:
            if found.quantity in TRANSPORT:
                raise FitError(
                    f"{found.name}: a new fluid has no {found.quantity} correlation; leave this set out"
                )
            require_below_critical(found, self.held["T"])
        require_every_kind(_fitted(sets), self.held)

        start = corresponding_fluid(self.substance, _fitted(sets), self.held, self.like, settings)
        self.start = start = replace(start, surface=replace(start.surface, extrapolate=self.extrapolate))
        first = _first_fit(start, _fitted(sets), self.held, settings)
        first = _with_reference(_holding_every_pressure(first, _fitted(sets)), self.reference, notes)
        sets = [
            without_two_phase(first, own, notes)
            if self.drop_two_phase or own.name in datasets.names()
            else own
            for own in sets
        ]
        origin = Start(start, first, _PULL_TO_CORRESPONDING_STATES)
        outcome = fit_from(
            origin, [found for found in sets if len(found)], settings, self.held, self.model, notes
        )
        return outcome._replace(
            finish=lambda record, **report: _described(
                outcome.finish(record, **report), _fitted(outcome.sets)
            )
        )


def substance_of(name: str, molar_mass: float) -> Substance:
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"a new fluid's name is text, such as 'R1243zf', not {name!r}")
    if not isinstance(molar_mass, Real) or not _MOLAR_MASSES[0] <= float(molar_mass) < _MOLAR_MASSES[1]:
        raise FitError(f"the molar mass is a number in kg/mol, such as 0.096051, not {molar_mass!r}")
    return Substance(name, float(molar_mass))


def _fitted(sets: list[Measurements]) -> list[Measurements]:
    return [found for found in sets if found.weight > 0 and len(found)]


def _first_fit(start: Fluid, sets: list[Measurements], held: dict[str, float], settings: Settings) -> Fluid:
    """The linear stage on the rows that the start can place. Its dome then sorts all the others."""
    known = [found for found in sets if found.quantity in _OF_KNOWN_PHASE]
    usable = {s: np.isfinite(deviations_from(start, s).calculated) & ~two_phase(start, s) for s in known}
    densities = [found for found in known if found.quantity == "rho"]
    if np.concatenate([usable[found] for found in densities]).mean() < 0.5:
        worst = min(densities, key=lambda found: usable[found].mean())
        worst.require(usable[worst], "no single phase has this T, p and rho", "check the units")
    placed = [found.select(rows) for found, rows in usable.items() if rows.any()]
    settings = replace(settings, pull=settings.pull * _PULL_TO_CORRESPONDING_STATES)
    coefficients, *_ = fit_linear(equation_problem(start, placed, settings, held), settings.progress)
    return rebuilt(start, coefficients, held)


def _holding_every_pressure(fluid: Fluid, sets: list[Measurements]) -> Fluid:
    """With p_max raised to that of the states which are given by their density alone."""
    p_max, coefficients = float(fluid.limits.p_max), observables.coefficients_of(fluid.eos)
    for found in sets:
        if found.p is None and found.rho is not None:
            kind, rho = np.zeros(len(found), dtype=int), np.stack([found.rho, found.rho])
            p = observables.dense(fluid.eos, coefficients, kind, found.T, rho).value[1]
            p_max = max(p_max, min(1.01 * p.max(), float(fluid.limits.extended().p_max)))
    limits: Any = fluid.limits
    return replace(fluid, surface=replace(fluid.surface, limits=limits._replace(p_max=np.float64(p_max))))


def _with_reference(fluid: Fluid, reference: str | None, notes: list[str]) -> Fluid:
    """The fit solves the offsets of the reference state that is named here."""
    if reference is None:
        has_liquid = float(fluid.limits.extended().T_min) < _T_IIR < float(fluid.critical.T)
        reference = "IIR" if has_liquid else "native"
        if not has_liquid:
            notes.append("the equation has no liquid at 0 °C, so h and s have the reference state 'native'")
    return replace(fluid, about=replace(fluid.about, reference=reference))


def _described(result: FitResult, sets: list[Measurements]) -> FitResult:
    """The file, too, says where the equation rests on no data."""
    fluid, source = result.fluid, result.start.model
    gaps = "; ".join(unmeasured(fluid, sets))
    remark = gaps and f"these have no data, and lean on {source}: {gaps}"
    data = ", ".join(dict.fromkeys(found.citation or found.name for found in sets))
    citation = f"Fitted with frigax to {data}, from {source}"
    about = replace(fluid.about, citation=citation, notes=remark[:1].upper() + remark[1:])
    return replace(result, fluid=replace(fluid, about=about), notes=result.notes + [remark] * bool(remark))
