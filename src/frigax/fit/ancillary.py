"""Fitting ancillary equations to saturation measurements, without any equation of state."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax import fluids
from frigax.eos.ancillary import Ancillary
from frigax.fit.errors import FitError
from frigax.fit.measurements import Floats, Measurements, propagated_uncertainty
from frigax.fit.problem import Problem
from frigax.fit.residuals import split
from frigax.fit.solution import Settings, require_enough, solve, weighted
from frigax.fluids.document import read_document
from frigax.model import Fluid
from frigax.runtime.engines import elementwise

_KINDS = ("p_sat", "rho_liquid", "rho_vapor", "rho")
_SERIES = ("vapor_pressure_series", "liquid_density_series", "vapor_density_series")
# Tait's equation, ρ_sat/ρ = 1 − C ln((B + p)/(B + p_sat)), carries compressed liquid back to saturation.
# Its C and the b_k of B/pc = −1 + Σ b_k τ^k (k = 1 to 3) are fitted too, from these values and within these.
_TAIT, _TAIT_SPREAD = np.array([0.09, 7.0, 40.0, 40.0]), np.array([0.02, 10.0, 50.0, 100.0])
_TAIT_WARMEST = 0.95  # T/Tc
# Coefficients of the series differ by about this much between fluids.
_SERIES_SPREAD = 1.0


@cache
def _template() -> Ancillary:
    """R152a's equations, whose reduced forms are near those of other refrigerants."""
    ancillary = read_document(fluids.find("R152a", "outcalt1996").path).ancillary
    assert ancillary is not None
    return ancillary


def scaled_template(fluid: Fluid, T_critical: float, p_critical: float, rho_critical: float) -> Ancillary:
    constants: dict[str, Any] = {
        "T_critical": T_critical,
        "p_critical": p_critical,
        "rho_critical": rho_critical,
    }
    constants |= {"T_min": fluid.limits.T_min, "specific_gas_constant": fluid.eos.specific_gas_constant}
    return replace(_template(), **jax.tree.map(np.float64, constants))


def _unpacked(start: Ancillary, coefficients: Any) -> Ancillary:
    """The vector holds ln(pc / the start's), the three series, and Tait's constants."""
    changed, used = {}, 1
    for name in _SERIES:
        series = getattr(start, name)
        changed[name] = replace(
            series, coefficients=coefficients[used : (used := used + len(series.coefficients))]
        )
    return replace(start, p_critical=start.p_critical * jnp.exp(coefficients[0]), **changed)


def _linearized(constants: tuple[Ancillary, Array], rows: tuple[Array, Array, Array]) -> Any:
    (start, coefficients), (kind, T, p) = constants, rows

    def at(coefficients: Array, T: Array) -> tuple[Array, Array]:
        fitted = _unpacked(start, coefficients)
        p_sat, liquid, tau = fitted.vapor_pressure(T), fitted.liquid_density(T), 1 - T / start.T_critical
        C, b1, b2, b3 = coefficients[-4:]
        B = fitted.p_critical * (tau * (b1 + tau * (b2 + tau * b3)) - 1)
        compressed = liquid / (1 - C * jnp.log((B + p) / (B + p_sat)))
        value = jnp.select(
            [kind == k for k in range(3)], [p_sat, liquid, fitted.vapor_density(T)], compressed
        )
        return value, value

    jacobian, value = jax.jacfwd(lambda x: at(x[:-1], T + x[-1]), has_aux=True)(jnp.append(coefficients, 0.0))
    return value, jacobian


def _usable(sets: list[Measurements], critical: Mapping[str, float], T_min: float) -> list[Measurements]:
    usable = []
    for found in sets:
        if found.quantity == "rho":
            usable.append(
                found.select(
                    (found.values > 1.5 * critical["rho"]) & (_TAIT_WARMEST * critical["T"] > found.T)
                )
            )
        elif found.quantity in _KINDS:
            usable.append(found)
    for found in usable:
        found.require(
            (T_min <= found.T) & (critical["T"] > found.T), f"T is outside {T_min:g} to {critical['T']:g} K"
        )
    usable = [found for found in usable if len(found) and found.weight > 0]
    quantities = {found.quantity for found in usable}
    if "p_sat" not in quantities or not quantities & {"rho", "rho_liquid"}:
        raise FitError(
            "ancillary equations need vapour pressures, and densities of saturated or compressed liquid"
        )
    return usable


def fit_series(
    fluid: Fluid, sets: list[Measurements], critical: Mapping[str, float], settings: Settings
) -> Ancillary:
    """Of `fluid`, only the gas constant, molar mass and lowest temperature are used."""
    sets = _usable(sets, critical, float(fluid.limits.T_min))
    quantities = {found.quantity for found in sets}
    typical_p = 0.26 * critical["rho"] * float(fluid.eos.specific_gas_constant) * critical["T"]
    template = scaled_template(fluid, critical["T"], critical.get("p", typical_p), critical["rho"])
    series = [getattr(template, name).coefficients for name in _SERIES]
    start = np.concatenate([[0.0], *series, _TAIT])
    counts = [1, *map(len, series), len(_TAIT)]
    free = np.repeat(
        ["p" not in critical, True, True, "rho_vapor" in quantities, "rho" in quantities], counts
    )
    require_enough(sets, free, "the ancillary equations")

    kind = np.concatenate([np.full(len(s), _KINDS.index(s.quantity)) for s in sets])
    T = np.concatenate([s.T for s in sets])
    p = np.concatenate([np.zeros(len(s)) if s.p is None else s.p for s in sets])

    def model(coefficients: Floats, linear_stage: bool) -> tuple[Floats, ...]:
        value, jacobian = elementwise(_linearized, (template, coefficients), (kind, T, p), T.shape)
        return value, jacobian[:, :-1], jacobian[:, -1]

    by_T = split(model(start, False)[2], sets)
    sigmas = [propagated_uncertainty(s, slope, np.zeros(len(s))) for s, slope in zip(sets, by_T, strict=True)]
    pull = np.diag(1 / np.append(np.full(len(start) - len(_TAIT), _SERIES_SPREAD), _TAIT_SPREAD))
    solution = solve(
        Problem(model, start, *weighted(sets, sigmas), pull, free, settings.loss), sets, settings
    )
    if not solution.converged:
        raise FitError(
            f"the ancillary equations did not converge in {solution.steps} steps; check the critical point"
        )
    fitted = _unpacked(template, solution.coefficients)
    return (
        fitted
        if "rho_vapor" in quantities
        else replace(fitted, vapor_density_series=None, vapor_density_divisor=None)
    )
