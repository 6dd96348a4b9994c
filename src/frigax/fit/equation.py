"""Fitting the residual and ideal-gas coefficients of an equation of state."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from frigax.eos.equation import Equation
from frigax.fit import observables
from frigax.fit.errors import NoUsableEquation
from frigax.fit.measurements import Floats, Measurements
from frigax.fit.misfit import with_misfit
from frigax.fit.problem import Problem
from frigax.fit.pull import equation_pull
from frigax.fit.residuals import Predictor, split, uncertainties
from frigax.fit.solution import Settings, Solution, require_enough, solve, weighted
from frigax.fluids.document import Document
from frigax.loading import build
from frigax.model import Fluid

_SEES_IDEAL_GAS = {"cp0", "w", "acoustic_virial"}
# Where the critical isotherm's curvature is held, in ρ/ρc − 1, and its least ρc² ∂³p/∂ρ³ / (R Tc).
_FLANKS, _LEAST_BEND = np.array([-0.2, -0.1, -0.01, 0.01, 0.1, 0.2]), 0.1


def free_coefficients(eos: Equation, sets: list[Measurements], settings: Settings) -> NDArray[np.bool_]:
    quantities = {found.quantity for found in sets}
    residual = settings.free("residual", len(eos.coefficients)) & (quantities != {"cp0"})
    ideal = settings.free("ideal_gas", len(eos.ideal.coefficients)) & bool(quantities & _SEES_IDEAL_GAS)
    free = np.concatenate([residual, ideal])
    require_enough(sets, free, "the equation of state")
    return free


def critical_constraints(eos: Equation, critical: Mapping[str, float] | None) -> tuple[Floats, Floats] | None:
    """∂p/∂ρ = ∂²p/∂ρ² = 0 at T and rho, and the pressure if given. All are linear in the coefficients."""
    if critical is None:
        return None
    at = observables.at_critical(eos, critical["T"], critical["rho"])
    shortfall = np.array([critical.get("p", 0.0), 0.0, 0.0]) - at.value[:, 0]
    first = 0 if "p" in critical else 1
    return at.by_coefficients[first:, 0], shortfall[first:]


def critical_floors(
    eos: Equation, critical: Mapping[str, float] | None, settings: Settings
) -> tuple[Floats, Floats] | None:
    """The critical isotherm is concave below ρc and convex above it.

    A real one is so flat that an MBWR fitted to it may overshoot, and close its dome at another density.
    """
    if critical is None or not settings.shape_critical_isotherm:
        return None
    at = observables.at_critical(eos, critical["T"], critical["rho"] * (1 + _FLANKS))
    factor = critical["rho"] / (_FLANKS * float(eos.specific_gas_constant) * critical["T"])
    return factor[:, None] * at.by_coefficients[2], _LEAST_BEND - factor * at.value[2]


def rebuilt(fluid: Fluid, coefficients: Floats, critical: Mapping[str, float] | None) -> Fluid:
    """The fluid with these coefficients, and the critical point, dome and reference state that they give."""
    eos = observables.with_all_coefficients(fluid.eos, coefficients)
    estimate = critical or fluid.critical._asdict()
    T, rho = np.float64(estimate["T"]), np.float64(estimate["rho"])
    parts = fluid.transport, fluid.ancillary, fluid.surface.melting, fluid.surface.dew_line
    document = Document(fluid.about.altered(), eos, fluid.limits, T, rho, *parts)
    try:
        return build(document, extrapolate=fluid.surface.extrapolate)
    except ValueError:
        raise NoUsableEquation(
            f"the fit did not converge to a usable equation: it has no saturation curve from {T:g} K down "
            "to its reference state; check the data, strengthen the pull or hold the critical point"
        ) from None


def equation_problem(
    fluid: Fluid, sets: list[Measurements], settings: Settings, critical: Mapping[str, float] | None
) -> Problem:
    free = free_coefficients(fluid.eos, sets, settings)
    start, predictor = observables.coefficients_of(fluid.eos), Predictor(fluid, sets)
    at_start = predictor(start)
    for found, values in zip(sets, split(at_start.value, sets), strict=True):
        found.require(
            np.isfinite(values), "the starting equation has no stable state here", "check the units"
        )
    measured, sigma = weighted(sets, uncertainties(sets, at_start))
    pull, constraints = settings.pull * equation_pull(fluid), critical_constraints(fluid.eos, critical)
    floors = critical_floors(fluid.eos, critical, settings)
    return Problem(predictor, start, measured, sigma, pull, free, settings.loss, constraints, floors)


def fit_equation(
    fluid: Fluid,
    sets: list[Measurements],
    settings: Settings,
    critical: Mapping[str, float] | None,
    trust_start: bool,
) -> tuple[Fluid, Solution]:
    problem = equation_problem(fluid, sets, settings, critical)
    solution = with_misfit(problem, solve(problem, sets, settings, trust_start=trust_start), fluid, sets)
    settings.progress("solving the new critical point and saturation curve")
    return rebuilt(fluid, solution.coefficients, critical), solution
