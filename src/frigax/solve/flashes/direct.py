"""States by Newton's method from the outline of the dome, for pairs that one stable state has.

So a root that is shown to be stable is the answer. Whatever cannot be shown is NOT_CONVERGED, and is left
to the flashes that bracket.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import slopes
from frigax.runtime.autodiff import derivative
from frigax.runtime.fusion import exp, inline_exp, inverse, log, together
from frigax.solve.boundary import Limits
from frigax.solve.flashes.lever import no_tie_line, tie_line
from frigax.solve.flashes.over_temperature import shrinks_on_heating
from frigax.solve.homogeneous import newton_step
from frigax.solve.lanes import choose, iterate, packed
from frigax.solve.outline import ROWS, Outline, outline_of
from frigax.solve.point import Point, inside_dome, one_phase
from frigax.solve.surface import Surface
from frigax.solve.tolerances import (
    BESIDE_THE_DOME,
    HALLEY_LAST_STEP,
    NEWTON_LAST_STEP,
    NEWTON_STEPS,
    SINGULAR_RHO,
    SINGULAR_T,
)
from frigax.status import Status

Given = dict[str, Array]
# The outline's error in q, with room to spare.
_ROUGH_Q = 0.003


class _Start(NamedTuple):
    T: Array
    rho: Array
    wet: Array  # so clearly a mixture that no single phase is looked for


def _clearly_wet(q: Array) -> Array:
    return (q > _ROUGH_Q) & (q < 1 - _ROUGH_Q)


def _on_isobar(surface: Surface, outline: Outline, given: Given, name: str, _: str) -> _Start:
    eos, boundary, p, value = surface.eos, surface.boundary, given["p"], given[name]
    depth = boundary.depth_at_pressure(p)
    liquid, vapor = outline.ends_at(name, depth)
    q = (value - liquid) / jnp.maximum(vapor - liquid, 1e-30)
    excess = jnp.where(
        (q < 0.5) & (p >= boundary.p_lowest),
        jnp.minimum(value - liquid, -1e-30),
        jnp.maximum(value - vapor, 0.0),
    )
    excess, wet = together((excess, _clearly_wet(q)))
    return _Start(*surface.guides.start_on_isobar(eos, boundary, name, p, excess), wet)


def _on_isotherm(surface: Surface, outline: Outline, given: Given, *_: str) -> _Start:
    T, s, R = given["T"], given["s"], surface.eos.specific_gas_constant
    depth = surface.boundary.depth(T)
    liquid, vapor = outline.ends_at("s", depth)
    q = (s - liquid) / jnp.maximum(vapor - liquid, 1e-30)
    row = jnp.minimum((depth * outline.rows_per_depth + 0.5).astype(jnp.int32), ROWS)
    node, wet = together((ROWS + jnp.where(q < 0.5, row, -row), _clearly_wet(q) & (depth > 0)))
    near = outline.node(node)
    T_near, rho, s_near, cv, slope = together((*near.value[:2], near.value.s, near.cv, near.by_rho.s))
    cv = jnp.where(node == ROWS, outline.nodes.cv[ROWS // 2], cv)  # the critical point's may be infinite
    thinning = (s - s_near - cv * log(T / T_near)) / R
    # s falls with ln ρ as steeply as at the edge at first, and in a thinner gas as in an ideal one.
    steepness = jnp.maximum(-rho * slope / R, 1.0)
    change = jnp.maximum(thinning / steepness, jnp.where(thinning > 0, thinning + 1 - steepness, -0.7))
    return _Start(T, rho * exp(-change), wet)


def _on_isochore(surface: Surface, outline: Outline, given: Given, _: str, name: str) -> _Start:
    """One step of Newton's method from the saturated phase of about this density."""
    rho, node = given["rho"], outline.node_below("rho", given["rho"])
    near = outline.node(node)
    T_near, rho_near, value, by_T, by_rho = together((*near.value[:2], *(getattr(x, name) for x in near)))
    change = log(rho / rho_near) * rho_near if name == "s" else rho - rho_near
    if name == "p":  # p/ρ is the nearer to linear
        shortfall = given["p"] * rho_near / rho - value - (by_rho - value / rho_near) * change
    else:
        shortfall = given[name] - value - by_rho * change
    T = jnp.clip(T_near + shortfall / by_T, 0.8 * T_near, surface.guides.T_hottest)
    return _Start(T, rho, T_near - outline.spacing(node) > T)


def _on_isentrope(surface: Surface, outline: Outline, given: Given, lever: str, name: str) -> _Start:
    boundary, s, R = surface.boundary, given["s"], surface.eos.specific_gas_constant
    T_boiling, q = outline.tie_line(given, lever, name)
    liquid = outline.node(outline.node_below("s", s, liquid_only=True) + 1).value
    # A gas is taken to be ideal, with the heat capacity of one well below the critical point.
    gas = outline.node(jnp.int32(ROWS // 3))
    T = gas.value.T + (given[name] - getattr(gas.value, name)) / getattr(gas.by_T, name)
    T = jnp.clip(T, jnp.minimum(T_boiling, boundary.critical.T), surface.guides.T_hottest)
    rho = gas.value.rho * exp((gas.value.s - s + gas.cv * log(T / gas.value.T)) / R)
    rho = jnp.minimum(rho, boundary.rho_vapor(T))
    T, rho = choose(s < outline.nodes.value.s[ROWS], (liquid.T, liquid.rho), (T, rho))
    return _Start(T, rho, _clearly_wet(q))


# For each pair: the input that gives a mixture its q, the one that gives its T, and where to start.
_ROUTES: list[tuple[str, str, Callable[..., _Start]]] = [
    *((name, "p", _on_isobar) for name in "hsu"),
    ("s", "T", _on_isotherm),
    *(("rho", name, _on_isochore) for name in "phsu"),
    *(("s", name, _on_isentrope) for name in "hu"),
]
PAIRS = {frozenset(route[:2]): route for route in _ROUTES}


def _one_phase(surface: Surface, limits: Limits, given: Given, start: _Start) -> tuple[Array, Array, Array]:
    """T and ρ, and whether they are a root within the limits."""

    def step(now: tuple[Array, Array, Array]) -> tuple[tuple[Array, Array, Array], Array]:
        T, rho, _ = now
        at = slopes(surface.eos, T, rho)
        dT, drho = newton_step(at, given)
        last_step = NEWTON_LAST_STEP
        if "T" in given:  # Halley's method in ln ρ, where it changes the step by less than half
            curvature = derivative(lambda rho: slopes(surface.eos, T, rho).by_rho.s)(rho)
            bend = 0.5 * drho * (1 + rho * curvature * inverse(at.by_rho.s))
            drho, last_step = drho * inverse(1 + jnp.clip(bend, -0.3, 1.0)), HALLEY_LAST_STEP
        size = jnp.abs(dT) + jnp.abs(drho)
        found = (size < last_step) & (given.get("p", at.value.p) < limits.p_max * (1 - BESIDE_THE_DOME))
        if "T" not in given:
            T = T * (1 + jnp.clip(dT, -0.2, 0.3))
        if "p" in given and "rho" not in given:
            rho = rho * (1 + jnp.clip(drho, -0.3, 0.3))
        elif "rho" not in given:  # s is nearly linear in ln ρ
            densest = rho + 0.4 * surface.boundary.critical.rho
            rho = jnp.minimum(rho * inline_exp(jnp.clip(drho, -2.0, 2.0)), densest)
        return (T, rho, found), ~(size >= last_step)

    T, rho, wet = together((start.T, start.rho, start.wet))
    (T, rho, found), _ = iterate(step, (T, rho, jnp.zeros_like(wet)), wet, NEWTON_STEPS)
    return T, rho, found & (limits.T_min <= T) & (limits.T_max >= T) & (rho < surface.boundary.rho_ceiling(T))


def flash(surface: Surface, given: Given) -> Point:
    """Of a blend, it finds one phase only, which may yet lie inside the envelope."""
    eos, boundary, limits = surface.eos, surface.boundary, surface.stated
    lever, other, starting = PAIRS[frozenset(given)]
    outline = surface.outline or outline_of(eos, boundary)
    start = starting(surface, outline, given, lever, other)
    T, rho, found = _one_phase(surface, limits, given, start)
    # Where cv diverges, a short step is no sign of a root.
    T_gap, rho_gap = (
        jnp.abs(x / critical - 1) for x, critical in zip((T, rho), boundary.critical[::2], strict=True)
    )
    found &= (T_gap > SINGULAR_T) | (rho_gap > SINGULAR_RHO)
    stable = found & boundary.surely_outside(T, rho)
    point = one_phase(T, rho)

    if surface.mixture is None:
        none = no_tie_line(surface, T)
        line = packed(~stable, lambda given: tie_line(surface, outline, given, lever, other), (given,), none)
        mixed = inside_dome(line.q) & (limits.T_min <= line.T)
        # Where the table cannot tell, a tie line that ends just short of the root shows it to be stable.
        dense = rho > boundary.critical.rho
        beside = found & (jnp.abs(rho / boundary.rho_saturated(T, dense) - 1) < BESIDE_THE_DOME)
        if other not in ("T", "p"):
            beside &= jnp.abs(T / line.T - 1) < BESIDE_THE_DOME
        stable |= mixed | (beside & jnp.where(dense, line.q < 0, line.q > 1))
        point = choose(mixed, Point(*line[:4], mixed, point.status), point)._replace(vapor=line.vapor)

    if {lever, other} in ({"rho", "p"}, {"s", "T"}):  # which several states of such a liquid share
        searched = surface.for_liquid(limits)
        lightest = boundary.rho_liquid(searched.T_min) * (1 - BESIDE_THE_DOME)
        stable &= ~(shrinks_on_heating(surface, searched) & (point.rho_liquid > lightest))
    return point.failing(~stable, Status.NOT_CONVERGED)
