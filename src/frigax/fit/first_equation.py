"""A first equation of state from ancillary equations and the measurements that are linear as they stand.

This is where Outcalt & McLinden's method begins. The fluid lends its form, never its coefficients.
"""

from collections.abc import Mapping
from dataclasses import replace

import jax
import numpy as np
from numpy.typing import NDArray

from frigax.eos.ancillary import Ancillary
from frigax.eos.equation import Equation
from frigax.fit import observables
from frigax.fit.ancillary import scaled_template
from frigax.fit.equation import critical_constraints, critical_floors, rebuilt
from frigax.fit.linear import least_squares
from frigax.fit.measurements import Floats, Measurements, standard_uncertainty
from frigax.fit.problem import Problem
from frigax.fit.residuals import maxwell_pressure
from frigax.fit.solution import Settings, require_enough
from frigax.fit.states import limits_of
from frigax.model import Fluid
from frigax.runtime.engines import elementwise

_PASSES = 8
SATURATED_ROWS = 40
# How far the ancillary equations are trusted. The share for pressure grows as ln(pc/p).
_LIQUID, _VAPOR, _PRESSURE = 2e-3, 0.02, 2e-3


def _curves(ancillary: Ancillary, T: jax.Array) -> tuple[jax.Array, ...]:
    return ancillary.vapor_pressure(T), ancillary.liquid_density(T), ancillary.vapor_density(T)


def _saturation(fluid: Fluid, ancillary: Ancillary) -> Floats:
    """Rows of T, p and both densities."""
    if ancillary.vapor_density_series is None:  # corresponding states give it well enough for a start
        like = scaled_template(fluid, 1.0, 1.0, 1.0)
        ancillary = replace(
            ancillary,
            vapor_density_series=like.vapor_density_series,
            vapor_density_divisor=like.vapor_density_divisor,
        )
    T = np.linspace(float(ancillary.T_min), 0.99 * float(ancillary.T_critical), SATURATED_ROWS)
    return np.stack([T, *elementwise(_curves, ancillary, T, T.shape)])


def _linear_sets(sets: list[Measurements], saturation: Floats) -> list[Measurements]:
    T, _, liquid, vapor = saturation
    linear = []
    for found in sets:
        if found.quantity in ("rho", "cv") and (rho := found.columns.get("rho")) is not None:
            low, high = (np.interp(found.T, T, side, right=np.nan) for side in (1.1 * vapor, 0.98 * liquid))
            linear.append(found.select(~((low < rho) & (rho < high))))
    return [found for found in linear if len(found)]


def _rows(eos: Equation, coefficients: Floats, found: Measurements) -> tuple[Floats, Floats]:
    """Residuals and design matrix in units of σ: of cv, or of pressure, weighted by the present stiffness."""
    rho, kind = found.columns["rho"], np.full(len(found), observables.DENSE.index("cv"))
    at = observables.dense(eos, coefficients, kind, found.T, np.stack([rho, rho]))
    sigma = standard_uncertainty(found, found.quantity) / np.sqrt(found.weights)
    if found.quantity == "cv":
        return (at.value[0] - found.values) / sigma, at.by_coefficients[0] / sigma[:, None]
    stiffness = np.maximum(at.by_rho[1, :, 0], 0.2 * float(eos.specific_gas_constant) * found.T)
    sigma = np.hypot(sigma * stiffness, standard_uncertainty(found, "p"))
    return (at.value[1] - found.p) / sigma, at.by_coefficients[1] / sigma[:, None]


def _maxwell_rows(eos: Equation, coefficients: Floats, saturation: Floats) -> tuple[Floats, Floats]:
    T, p, rho = saturation[0], saturation[1], saturation[2:]
    at = observables.dense(eos, coefficients, np.zeros(len(T), dtype=int), T, rho)
    sigma = _PRESSURE * p * (1 + np.log(p[-1] / p))
    liquid, vapor, gap = np.concatenate([at.value[1:, :, None], at.by_coefficients[1:]], axis=-1)
    rows = maxwell_pressure(liquid, vapor, gap, rho[..., None]) / sigma[:, None]
    return rows[:, 0] - p / sigma, rows[:, 1:]


def linear_equation(
    eos: Equation,
    sets: list[Measurements],
    saturation: Floats,
    critical: Mapping[str, float],
    settings: Settings,
) -> Floats:
    """Coefficients from densities, cv at given densities, and `saturation`: rows of T, p and both densities.

    The ideal gas stays that of `eos`.
    """
    T, p, liquid, vapor = saturation
    sets = [
        *sets,
        Measurements("rho", liquid, T, p, uncertainty={"rho": _LIQUID * liquid}),
        Measurements("rho", vapor, T, p, uncertainty={"rho": _VAPOR * vapor}),
    ]
    free = _residual_only(eos)
    start = np.where(free, 0.0, observables.coefficients_of(eos))
    eos = observables.with_all_coefficients(eos, jax.device_put(start))

    def model(coefficients: Floats, linear_stage: bool) -> tuple[Floats, ...]:
        blocks = [_rows(eos, coefficients, found) for found in sets]
        blocks.append(_maxwell_rows(eos, coefficients, saturation))
        return tuple(np.concatenate(parts) for parts in zip(*blocks, strict=True))

    no_pull = np.zeros((0, len(start)))
    held = critical_constraints(eos, critical), critical_floors(eos, critical, settings)
    problem = Problem(model, start, np.zeros(1), np.ones(1), no_pull, free, settings.loss, *held)
    coefficients = start
    for count in range(_PASSES):
        settings.progress(f"first equation, pass {count + 1}")
        residuals, matrix = problem.residuals(coefficients)
        # The first two passes only find the stiffness; their residuals say nothing of outliers.
        weights = settings.loss.weight(residuals * (count > 1))
        coefficients = (
            coefficients + least_squares(problem, coefficients, residuals, matrix, 1.0, weights).change
        )
    return coefficients


def _residual_only(eos: Equation) -> NDArray[np.bool_]:
    return np.arange(len(eos.coefficients) + len(eos.ideal.coefficients)) < len(eos.coefficients)


def first_equation(
    fluid: Fluid,
    sets: list[Measurements],
    ancillary: Ancillary,
    critical: Mapping[str, float],
    settings: Settings,
) -> Fluid:
    """Its limits are those of the measurements, and the ancillary equations' lowest temperature."""
    saturation = _saturation(fluid, ancillary)
    linear = _linear_sets(sets, saturation)
    densities = [found for found in linear if found.quantity == "rho"]
    require_enough(densities or sets[:1], _residual_only(fluid.eos), "an equation from ancillaries")
    coefficients = linear_equation(fluid.eos, linear, saturation, critical, settings)
    limits = limits_of(sets, critical["T"], float(ancillary.p_critical))._replace(T_min=ancillary.T_min)
    blank = replace(fluid, surface=replace(fluid.surface, limits=limits), ancillary=ancillary)
    return rebuilt(blank, coefficients, critical)
