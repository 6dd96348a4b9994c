"""Honouring `phase=`: choosing among the states that fit, and continuing a phase into the dome."""

import jax.numpy as jnp
from jax import Array

from frigax.solve.homogeneous import settle
from frigax.solve.implicit import Given
from frigax.solve.lanes import choose, unstack, where_needed
from frigax.solve.point import Point, code, one_phase
from frigax.solve.saturation import saturation_at_temperature
from frigax.solve.spinodal import spinodal_density
from frigax.solve.surface import Surface
from frigax.solve.tolerances import METASTABLE_STEPS, SAME_STATE
from frigax.status import Status

SIDES = ("liquid", "vapor")
_FIRST, _LAST = ("low_pressure", "low_temperature"), ("high_pressure", "high_temperature")
ORDERS = (_FIRST[0], "middle_pressure", _LAST[0], _FIRST[1], _LAST[1])
PHASES = (*SIDES, "two_phase", *ORDERS)


def is_phase(surface: Surface, point: Point, phase: str | None) -> Array:
    """From Tc up there is one fluid, which passes for either side."""
    critical = surface.critical
    if phase == "two_phase":
        return point.mixed
    if phase == "liquid":
        return jnp.where(point.mixed, point.q == 0, point.rho_liquid > critical.rho) | (critical.T <= point.T)
    if phase == "vapor":
        return jnp.where(point.mixed, point.q == 1, point.rho_vapor < critical.rho) | (critical.T <= point.T)
    return jnp.ones_like(point.mixed)


def one_of(surface: Surface, candidates: Point, phase: str | None) -> Point:
    """The candidate that `phase` leaves. They lie along the first axis, in order of pressure or else of T."""
    points, exists = unstack(candidates), list(candidates.status == code(Status.OK))
    # Where two branches meet, their two roots are one state.
    for k, point in enumerate(points):
        for earlier in range(k):
            exists[k] &= ~(exists[earlier] & _same_state(points[earlier], point))
    fits = [there & is_phase(surface, point, phase) for there, point in zip(exists, points, strict=True)]
    count, total = (sum(x.astype(jnp.int32) for x in marks) for marks in (fits, exists))

    # With nothing to choose: a state of another phase, or else the most telling failure.
    first = points[-1]
    for point in points[-2::-1]:
        first = choose(
            (point.status != code(Status.NO_SOLUTION)) | (first.status == point.status), point, first
        )
    for point, there in zip(points[::-1], exists[::-1], strict=True):
        first = choose(there, point, first)

    supercritical = surface.boundary.critical.T <= first.T
    wanted: Array | int = 0
    settled: Array | bool = count < 2
    if phase in _FIRST + _LAST:
        wanted, settled = 0 if phase in _FIRST else count - 1, True
    elif phase == "middle_pressure":
        wanted, settled = count // 3, count != 2
    elif phase == "vapor":
        settled |= supercritical
    elif phase == "liquid":
        # Of a mixture and two liquids, this names the one that neither end of the order does.
        wanted = jnp.where(supercritical, count - 1, 0)
        settled |= supercritical | (total > count)
    chosen, before = first, jnp.zeros_like(count)
    for point, fit in zip(points, fits, strict=True):
        chosen, before = choose(fit & (before == wanted), point, chosen), before + fit
    return chosen.failing(~jnp.asarray(settled), Status.AMBIGUOUS)


def _same_state(one: Point, other: Point) -> Array:
    volumes = [(1 - point.q) / point.rho_liquid + point.q / point.rho_vapor for point in (one, other)]
    return (jnp.abs(one.T / other.T - 1) < SAME_STATE) & (jnp.abs(volumes[0] / volumes[1] - 1) < SAME_STATE)


def on_side(surface: Surface, given: Given, stable: Point, side: str) -> Point:
    """The stable state if it is on this side, and otherwise the metastable one short of the spinodal."""
    eos, boundary, liquid = surface.eos, surface.boundary, side == "liquid"
    needed = (stable.status == code(Status.OK)) & ~is_phase(surface, stable, side)

    def metastable() -> Point:
        edge = boundary.rho_liquid(stable.T) if liquid else boundary.rho_vapor(stable.T)
        # Short steps keep a liquid from leaping over its spinodal.
        T, rho, converged = settle(
            eos, given, stable.T, edge, ~needed, METASTABLE_STEPS, 0.03 if liquid else 0.3
        )
        converged &= (boundary.T_lowest <= T) & (boundary.critical.T > T)
        T = jnp.where(converged, T, stable.T)
        saturated, _ = saturation_at_temperature(eos, boundary, T, skip=~converged)
        limit = spinodal_density(eos, saturated, jnp.full_like(needed, liquid))
        holds = (limit <= rho) & (rho < boundary.rho_ceiling(T)) if liquid else (rho <= limit)
        return one_phase(T, rho).failing(~(converged & holds), Status.NO_SUCH_PHASE)

    return where_needed(needed, metastable, stable)
