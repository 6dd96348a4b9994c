"""Where `direct.py` starts its search for one phase."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.solve.implicit import Given
from frigax.solve.lanes import choose
from frigax.solve.outline import ROWS, Outline
from frigax.solve.surface import Surface

# The outline's error in q, with room to spare.
_ROUGH_Q = 0.003


class Start(NamedTuple):
    T: Array
    rho: Array
    wet: Array  # so clearly a mixture that no single phase is looked for


def _clearly_wet(q: Array) -> Array:
    return (q > _ROUGH_Q) & (q < 1 - _ROUGH_Q)


def on_isobar(surface: Surface, outline: Outline, given: Given) -> Start:
    (name,) = given.keys() - {"p"}
    eos, boundary, p, value = surface.eos, surface.boundary, given["p"], given[name]
    depth = boundary.depth_at_pressure(p)
    liquid, vapor = outline.ends_at(name, depth)
    q = (value - liquid) / jnp.maximum(vapor - liquid, 1e-30)
    dense = (q < 0.5) & (p >= boundary.p_lowest)
    excess = jnp.where(dense, jnp.minimum(value - liquid, -1e-30), jnp.maximum(value - vapor, 0.0))
    return Start(*surface.guides.start_on_isobar(eos, boundary, name, p, excess), _clearly_wet(q))


def on_isotherm(surface: Surface, outline: Outline, given: Given) -> Start:
    T, s, R = given["T"], given["s"], surface.eos.specific_gas_constant
    depth = surface.boundary.depth(T)
    liquid, vapor = outline.ends_at("s", depth)
    q = (s - liquid) / jnp.maximum(vapor - liquid, 1e-30)
    row = jnp.minimum((depth * outline.rows_per_depth + 0.5).astype(jnp.int32), ROWS)
    node, wet = (ROWS + jnp.where(q < 0.5, row, -row), _clearly_wet(q) & (depth > 0))
    near = outline.node(node)
    T_near, rho, s_near, cv, slope = (*near.value[:2], near.value.s, near.cv, near.by_rho.s)
    cv = jnp.where(node == ROWS, outline.nodes.cv[ROWS // 2], cv)  # the critical point's may be infinite
    thinning = (s - s_near - cv * jnp.log(T / T_near)) / R
    # s falls with ln ρ as steeply as at the edge at first, and in a thinner gas as in an ideal one.
    steepness = jnp.maximum(-rho * slope / R, 1.0)
    change = jnp.maximum(thinning / steepness, jnp.where(thinning > 0, thinning + 1 - steepness, -0.7))
    return Start(T, rho * jnp.exp(-change), wet)


def on_isochore(surface: Surface, outline: Outline, given: Given) -> Start:
    """One step of Newton's method from the saturated phase of about this density."""
    (name,) = given.keys() - {"rho"}
    rho, node = given["rho"], outline.node_below("rho", given["rho"])
    near = outline.node(node)
    T_near, rho_near, value, by_T, by_rho = (*near.value[:2], *(getattr(x, name) for x in near))
    change = jnp.log(rho / rho_near) * rho_near if name == "s" else rho - rho_near
    if name == "p":  # p/ρ is the nearer to linear
        shortfall = given["p"] * rho_near / rho - value - (by_rho - value / rho_near) * change
    else:
        shortfall = given[name] - value - by_rho * change
    T = jnp.clip(T_near + shortfall / by_T, 0.8 * T_near, surface.guides.T_hottest)
    return Start(T, rho, T_near - outline.spacing(node) > T)


def on_isentrope(surface: Surface, outline: Outline, given: Given) -> Start:
    (name,) = given.keys() - {"s"}
    boundary, s, R = surface.boundary, given["s"], surface.eos.specific_gas_constant
    T_boiling, q = outline.tie_line(given, "s", name)
    liquid = outline.node(outline.node_below("s", s, liquid_only=True) + 1).value
    # A gas is taken to be ideal, with the heat capacity of one well below the critical point.
    gas = outline.node(jnp.int32(ROWS // 3))
    T = gas.value.T + (given[name] - getattr(gas.value, name)) / getattr(gas.by_T, name)
    T = jnp.clip(T, jnp.minimum(T_boiling, boundary.critical.T), surface.guides.T_hottest)
    rho = gas.value.rho * jnp.exp((gas.value.s - s + gas.cv * jnp.log(T / gas.value.T)) / R)
    rho = jnp.minimum(rho, boundary.rho_vapor(T))
    T, rho = choose(s < outline.nodes.value.s[ROWS], (liquid.T, liquid.rho), (T, rho))
    return Start(T, rho, _clearly_wet(q))
