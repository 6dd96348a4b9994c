"""Whether an equation behaves like a fluid where there are no data (Outcalt & McLinden 1996, section 4.4)."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from frigax.eos.derivatives import slopes
from frigax.eos.equation import Equation
from frigax.fit.measurements import Floats
from frigax.fit.states import dome, require_whole_surface
from frigax.model import Fluid
from frigax.runtime.engines import elementwise
from frigax.tables.sampling import sample

# A turn of a curve counts only if the curve then retreats by this share.
_RIPPLE = 0.01
# The isobars end where the paper's do: beyond, their cold ends run into the solid.
_HIGHEST_ISOBAR = 60e6
# A liquid may have a cv or cp minimum before the peak near the critical point, and the gas one after it.
_MOST_TURNS = {"cv": 4, "cp": 4, "w": 2}


class Check(NamedTuple):
    """`detail` says where a failed check fails."""

    name: str
    passed: bool
    detail: str


class Isobars(NamedTuple):
    """One row for each pressure, one column for each temperature."""

    T: Floats
    p: Floats
    rho: Floats
    cv: Floats
    cp: Floats
    w: Floats


def _response(eos: Equation, lanes: tuple[Array, Array]) -> tuple[Array, ...]:
    at = slopes(eos, *lanes)
    return at.by_rho.p, at.cv, at.cp, at.isentropic_stiffness


def _responses(fluid: Fluid, T: Floats, rho: Floats) -> Any:
    """∂p/∂ρ, cv, cp and w²."""
    return elementwise(_response, fluid.surface.eos, (T, rho), np.broadcast_shapes(T.shape, rho.shape))


def isobars(fluid: Fluid, pressures: Floats | None = None) -> Isobars:
    T_min, T_max, p_max = map(float, fluid.surface.stated)
    reduced = np.array([0.003, 0.03, 0.1, 0.25, 0.5, 0.75, 1.2, 1.6, 2.5, 5, 10, np.inf])
    if pressures is None:
        pressures = np.unique(np.minimum(reduced * float(fluid.critical.p), min(p_max, _HIGHEST_ISOBAR)))
    T, p = np.meshgrid(np.linspace(T_min, T_max, 128), pressures)
    rho = sample(fluid, ["rho"], T=T, p=p)["rho"]
    _, cv, cp, w_squared = _responses(fluid, T, rho)
    return Isobars(T, p, rho, cv, cp, np.sqrt(np.where(w_squared > 0, w_squared, np.nan)))


def _verdict(name: str, *faults: tuple[str, Any, Floats]) -> Check:
    """Each fault is a complaint, a mask and the temperatures."""
    for complaint, mask, T in faults:
        if np.any(mask):
            where = np.broadcast_to(T, np.shape(mask))[mask]
            return Check(name, False, f"{complaint} between {where.min():.1f} and {where.max():.1f} K")
    return Check(name, True, "")


def _one_dome(fluid: Fluid) -> Check:
    T_critical, _, rho_critical = map(float, fluid.critical)
    T = T_critical - (T_critical - float(fluid.limits.T_min)) * np.linspace(1, 0.01, 64) ** 2
    (liquid, vapor), p = dome(fluid, T), sample(fluid, ["p"], T=T, q=0.0)["p"]
    # Good equations have false loops deep in the dome too; only next to Tc is one a second dome.
    near = T_critical * (1 - np.geomspace(1e-5, 3e-3, 12))[:, None]
    unstable = _responses(fluid, near, rho_critical * np.linspace(0.4, 1.7, 326))[0] < 0
    loops = np.sum(unstable[:, 1:] & ~unstable[:, :-1], axis=1)
    return _verdict(
        "one dome",
        ("there is no saturation", ~np.isfinite(p + liquid + vapor), T),
        ("the saturation curve doubles back", (np.diff([p, vapor, -liquid]) <= 0).any(axis=0), T[1:]),
        ("the isotherms have more than one loop", loops > 1, near[:, 0]),
    )


def _stability(fluid: Fluid) -> Check:
    T_min, T_max, p_max = map(float, fluid.surface.stated)
    T_critical, _, rho_critical = map(float, fluid.critical)
    T = np.append(np.linspace(T_min, T_max, 56), T_critical * (1 + np.geomspace(1e-4, 0.02, 8)))
    T = np.minimum(T, T_max)
    densest = sample(fluid, ["rho"], T=T, p=p_max)["rho"]
    liquid, vapor = np.where(T_critical > T, dome(fluid, T), np.minimum(rho_critical, densest))
    steps = np.linspace(0.005, 1, 96)[:, None]
    rho = np.concatenate([vapor * steps, liquid + (densest - liquid) * steps])
    stiffness, cv, *_ = _responses(fluid, T, rho)
    return _verdict(
        "stability",
        (f"there is no state at {p_max / 1e6:g} MPa", ~np.isfinite(densest), T),
        ("pressure falls with density outside the dome", stiffness <= 0, T),
        ("a saturated phase is unstable", np.isnan(liquid + vapor), T),
        ("cv is negative", cv <= 0, T),
    )


def _turns(values: Floats) -> list[int]:
    """The positions of the maxima and minima."""
    turns, direction, extreme = [], 0.0, 0
    for position, value in enumerate(values):
        change = value / values[extreme] - 1
        if change * direction > 0:
            extreme = position
        elif abs(change) > _RIPPLE:
            turns += [extreme] if direction else []
            direction, extreme = np.sign(change), position
    return turns


def _along_isobars(fluid: Fluid, name: str, at: Isobars) -> Check:
    _, p_critical, rho_critical = map(float, fluid.critical)
    values, liquid = getattr(at, name), at.rho > rho_critical
    wavy = np.zeros_like(liquid)
    for row, curve in enumerate(values):
        subcritical = at.p[row, 0] < p_critical
        for piece in (liquid[row], ~liquid[row]) if subcritical else (np.ones_like(liquid[row]),):
            turns = np.flatnonzero(piece)[_turns(curve[piece])]
            wavy[row, turns] = len(turns) > _MOST_TURNS[name] - subcritical
    faults = [(f"{name} is not a positive number", ~(values > 0), at.T), (f"{name} oscillates", wavy, at.T)]
    if name == "w":
        dense = at.rho[:, 1:] > 2 * rho_critical
        faults.append(("w rises with T in the liquid", dense & (np.diff(values) > 0), at.T[:, 1:]))
    else:
        # Interactions add to the heat capacity of the ideal gas.
        ideal = _responses(fluid, at.T, np.full_like(at.T, 1e-9))[1 if name == "cv" else 2]
        faults.append((f"{name} is over 3% below the ideal gas's", values < 0.97 * ideal, at.T))
    return _verdict(f"{name} along isobars", *faults)


def check(fluid: Fluid) -> list[Check]:
    """The physical checks, over the fluid's stated range; the isobars go up to 60 MPa."""
    require_whole_surface(fluid)
    at = isobars(fluid)
    return [_one_dome(fluid), _stability(fluid), *(_along_isobars(fluid, name, at) for name in _MOST_TURNS)]
