"""Where measurements lie on a fluid's surface, by the fluid's own solves."""

from dataclasses import replace
from typing import Any

import numpy as np
from jax import Array
from numpy.typing import NDArray

from frigax.eos.derivatives import pressure_on_isotherm
from frigax.eos.equation import Equation
from frigax.eos.martin_hou import MartinHou
from frigax.fit.errors import FitError
from frigax.fit.measurements import DILUTE, SATURATED, Floats, Measurements, given_state
from frigax.model import Fluid
from frigax.runtime.autodiff import with_slope
from frigax.runtime.engines import elementwise
from frigax.solve.boundary import Limits
from frigax.tables.sampling import sample

# A state counts as two-phase only if it lies deeper in the dome than the equation could be wrong.
_DOME_MARGIN_T, _DOME_MARGIN_LIQUID, _DOME_MARGIN_VAPOR = 1.001, 0.995, 1.02
_NEWTON_STEPS, _LAST_STEP = 30, 1e-8


def dome(fluid: Fluid, T: Floats) -> Floats:
    """The densities of saturated liquid and vapour, stacked; NaN above the critical point."""
    return sample(fluid, ["rho"], T=T, q=np.array([[0.0], [1.0]]))["rho"]


def two_phase(fluid: Fluid, measurements: Measurements) -> NDArray[np.bool_]:
    """The rows of a single-phase quantity whose density lies inside the dome."""
    if (rho := measurements.columns.get("rho")) is None:
        return np.zeros(len(measurements), dtype=bool)
    liquid, vapor = dome(fluid, measurements.T * _DOME_MARGIN_T)
    inside: NDArray[np.bool_] = (rho < _DOME_MARGIN_LIQUID * liquid) & (rho > _DOME_MARGIN_VAPOR * vapor)
    if measurements.p is not None and inside.any():
        # A density just inside, at a pressure clearly outside, is only a poor measurement of one phase.
        ratio = measurements.p / sample(fluid, ["p"], T=measurements.T, q=0.0)["p"]
        inside &= ~((ratio > 1.02) & (rho > 0.95 * liquid)) & ~((ratio < 0.98) & (rho < 1.1 * vapor))
    return inside


def without_two_phase(fluid: Fluid, measurements: Measurements, notes: list[str]) -> Measurements:
    if (inside := two_phase(fluid, measurements)).any():
        notes.append(f"{measurements.where(inside)}: left out, being inside the dome")
    return measurements.select(~inside)


def require_below_critical(measurements: Measurements, T_critical: float) -> None:
    if (quantity := measurements.quantity) in SATURATED:
        measurements.require(
            T_critical > measurements.T,
            f"{quantity} at or above the critical temperature, {T_critical:.3f} K",
        )


def require_whole_surface(fluid: Fluid) -> None:
    if fluid.surface.mixture is not None:
        raise FitError(f"{fluid.name} is a blend, and only a pure fluid's equation can be fitted or checked")
    if isinstance(fluid.eos.residual, MartinHou):
        raise FitError(
            f"{fluid.model} is a Martin-Hou vapour equation, with no liquid of its own to fit or check: "
            "start from an MBWR or multiparameter equation"
        )


def screen(fluid: Fluid, measurements: Measurements) -> None:
    """Refuse rows that are not what they claim to be, or that the fluid does not reach."""
    T, p, quantity = measurements.T, measurements.p, measurements.quantity
    T_min, T_max, p_max = map(float, fluid.surface.reach)
    if quantity not in DILUTE:
        mend = "check the units" + ("" if fluid.surface.extrapolate else ", or turn on extrapolate")
        within = (T_min * (1 - 1e-9) <= T) & (T_max >= T)
        measurements.require(within, f"T is outside the equation's {T_min:g} to {T_max:g} K", mend)
        if p is not None:
            measurements.require(p <= p_max, f"p is above the equation's {p_max / 1e6:g} MPa", mend)
    require_below_critical(measurements, float(fluid.critical.T))
    measurements.require(
        ~two_phase(fluid, measurements),
        "T and rho lie inside the dome, a two-phase state given as single-phase",
        "check the units, or leave out such rows, as --drop-two-phase does",
    )


def _pressure(eos: Equation, states: tuple[Array, Array]) -> tuple[Array, Array]:
    return with_slope(pressure_on_isotherm(eos, states[0]), states[1])


def _metastable(fluid: Fluid, T: Floats, p: Floats, liquid: NDArray[np.bool_]) -> Floats:
    """Newton's method from the saturated density, in short steps. NaN past the spinodal."""
    rho = np.where(liquid, *dome(fluid, T))
    for _ in range(_NEWTON_STEPS):
        at, stiffness = elementwise(_pressure, fluid.surface.eos, (T, rho), T.shape)
        step = np.where(stiffness > 0, (p - at) / (stiffness * rho), np.nan)
        rho = rho * (1 + np.clip(step, -0.1, 0.1))
        if not (np.abs(step) > _LAST_STEP).any():
            break
    return np.where(np.abs(step) <= _LAST_STEP, rho, np.nan)


def densities(fluid: Fluid, measurements: Measurements) -> Floats:
    """Two densities for each row: saturated liquid and vapour, or the one phase's twice."""
    T, rho = measurements.T, measurements.columns.get("rho")
    if measurements.quantity in SATURATED:
        return dome(fluid, T)
    if given_state(measurements) == "p":
        found = sample(fluid, ["rho"], T=T, p=measurements.p)["rho"]
        T_critical, _, rho_critical = map(float, fluid.critical)
        if rho is not None:
            # A density on the other side of the dome marks a metastable state, or one on the saturation line.
            across = (T_critical > T) & ((found > rho_critical) != (rho > rho_critical))
            found = np.where(across, rho, found)
        else:
            liquid, stated = measurements.phase == "liquid", (measurements.phase != "") & (T_critical > T)
            if (across := stated & ~np.where(liquid, found > rho_critical, found < rho_critical)).any():
                found[across] = _metastable(fluid, T[across], measurements.p[across], liquid[across])
        rho = found
    return np.zeros((2, len(T))) if rho is None else np.stack([rho, rho])


def covering(fluid: Fluid, sets: list[Measurements]) -> Fluid:
    """The fluid with its stated limits widened to hold every state."""
    limits: Any = fluid.limits
    for found in sets:
        if found.quantity not in DILUTE:
            limits = limits._replace(
                T_min=np.minimum(limits.T_min, found.T.min()),
                T_max=np.maximum(limits.T_max, found.T.max()),
                p_max=np.maximum(limits.p_max, 0.0 if found.p is None else found.p.max()),
            )
    return replace(fluid, surface=replace(fluid.surface, limits=limits))


def limits_of(sets: list[Measurements], T_critical: float, p_critical: float) -> Limits:
    """The range of the states that were measured, widened to hold the critical point."""
    dense = [found for found in sets if found.quantity not in DILUTE]
    return Limits(
        np.min([found.T.min() for found in dense]),
        np.max([1.01 * T_critical, *(found.T.max() for found in dense)]),
        np.max([1.1 * p_critical, *(found.p.max() for found in dense if found.p is not None)]),
    )
