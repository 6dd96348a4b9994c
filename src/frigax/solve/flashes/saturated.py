"""States from the quality and one other input."""

import jax
import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Slopes, slopes
from frigax.eos.equation import Equation
from frigax.solve.boundary import Limits
from frigax.solve.bracket import find_root
from frigax.solve.maxwell import Coexistence
from frigax.solve.point import Point, both_phases, code, energy_noise, lever, mixture
from frigax.solve.saturation import saturation_at_pressure, saturation_at_temperature
from frigax.solve.surface import Surface
from frigax.solve.tolerances import CRITICAL_SLACK, LIMIT_SLACK, SATURATED_SNAP
from frigax.status import Status

_SCAN_NODES = 128
_TURNS = 3


def from_temperature(surface: Surface, T: Array, q: Array) -> Point:
    critical_T = surface.boundary.critical.T
    saturated, converged = saturation_at_temperature(surface.eos, surface.boundary, T)
    point = mixture(saturated, q).failing(critical_T * (1 + CRITICAL_SLACK) < T, Status.ABOVE_CRITICAL_POINT)
    return point.failing(~converged, Status.NOT_CONVERGED)


def from_pressure(surface: Surface, p: Array, q: Array) -> Point:
    boundary = surface.boundary
    saturated, converged = saturation_at_pressure(surface.eos, boundary, p)
    point = mixture(saturated, q).failing(
        p > boundary.critical.p * (1 + CRITICAL_SLACK), Status.ABOVE_CRITICAL_POINT
    )
    point = point.failing(p < boundary.p_lowest * (1 - LIMIT_SLACK), Status.BELOW_TRIPLE_POINT)
    return point.failing(~converged, Status.NOT_CONVERGED)


def from_property(surface: Surface, limits: Limits, name: str, value: Array, q: Array) -> Point:
    """The mixtures with this ρ, h, s or u, from the coldest to the warmest.

    A line of constant quality may turn back several times. Between two turns it has one root at most.
    """
    eos, boundary = surface.eos, surface.boundary

    def ends(T: Array) -> Coexistence:
        return saturation_at_temperature(eos, boundary, T)[0]

    def slope(of_phases: tuple[Array, Array]) -> Array:
        return (1 - q) * of_phases[0] + q * of_phases[1]

    def across(x: Array) -> Array:
        return x.reshape(-1, *[1] * q.ndim)

    # The last node stops short of the critical point, where the slopes are infinite.
    depths = jnp.linspace(boundary.depth(limits.T_min), 0.0, _SCAN_NODES)[:-1]
    nodes = boundary.critical.T * (1 - depths**2)
    rises = slope(jax.tree.map(across, _along_saturation(eos, name, ends(nodes)))) > 0
    turns_so_far = jnp.cumsum(rises[1:] != rises[:-1], axis=0)
    order = across(jnp.arange(_TURNS + 1))
    cells = jnp.sum(turns_so_far[:, None] <= order[:-1], axis=0)
    turning = cells < len(nodes) - 1
    cells = jnp.minimum(cells, len(nodes) - 2)
    sign = jnp.where(rises[0] == (order % 2 == 0), 1.0, -1.0)  # of the slope, before each turn
    turns = find_root(
        lambda T: -sign[:-1] * slope(_along_saturation(eos, name, ends(T))),
        nodes[cells],
        nodes[cells + 1],
        skip=~turning,
    ).x
    coldest, warmest = (jnp.full((1, *q.shape), T) for T in (limits.T_min, boundary.critical.T))
    turns = jnp.where(turning, turns, warmest)
    low, high = jnp.concatenate([coldest, turns]), jnp.concatenate([turns, warmest])

    def rising(T: Array) -> Array:
        found = getattr(lever(*both_phases(eos, ends(T)), q), name)
        miss = jnp.log(value / found) if name == "rho" else found - value
        noise = SATURATED_SNAP if name == "rho" else energy_noise(surface, name, T)
        return jnp.where(((low == T) | (high == T)) & (jnp.abs(miss) < noise), 0.0, sign * miss)

    root = find_root(rising, low, high, skip=low == high)
    point = from_temperature(surface, root.x, jnp.broadcast_to(q, low.shape))
    return point._replace(status=jnp.where(root.found, point.status, code(Status.NO_SOLUTION)))


def _along_saturation(eos: Equation, name: str, saturated: Coexistence) -> tuple[Array, Array]:
    """d/dT of the liquid's and the vapour's h, s or u, or for "rho" of their volumes."""
    liquid, vapor = (slopes(eos, saturated.T, rho) for rho in (saturated.rho_liquid, saturated.rho_vapor))
    clapeyron = (vapor.value.s - liquid.value.s) / (1 / vapor.value.rho - 1 / liquid.value.rho)

    def of(phase: Slopes) -> Array:
        slope = phase.along(name, clapeyron)
        return -slope / phase.value.rho**2 if name == "rho" else slope

    return of(liquid), of(vapor)
