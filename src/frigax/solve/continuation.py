"""States past the limits, continued from the nearest valid one so that a solver can find its way back.

A property goes on along the straight line through two valid states: that nearest one, and one a little
further in. A secant, unlike a tangent, has a finite slope at the critical point too.
"""

from collections.abc import Collection
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.solve.implicit import Given
from frigax.solve.lanes import choose
from frigax.solve.phase_boundary import boundary_of, solve
from frigax.solve.solution import Solution
from frigax.solve.superheat import DIFFERENCES
from frigax.solve.surface import Surface
from frigax.status import has_values

# The relative distance between the two states, and that beside the critical point.
_STEP, _CRITICAL_STEP = 1e-4, 0.02
# A state that is solved from a limit's h or s carries round-off, and so aims this far inside.
_MARGIN = 1e-8
_SATURATED = {"q", *DIFFERENCES}


class Continuation(NamedTuple):
    inner: Solution
    reach: (
        Array  # how far the inputs lie beyond the nearest state, in steps of its distance from the inner one
    )
    status: Array
    given: Given


def check_continuable(names: Collection[str]) -> None:
    pair = set(names)
    if not ("p" in pair or pair == {"T", "q"} or ("rho" in pair and "q" not in pair)):
        raise ValueError(
            f"states from {' and '.join(names)} cannot be continued: "
            "give p with any other, rho with T, h, s or u, or T with q"
        )


def _within_saturation(surface: Surface, given: Given) -> Given:
    limits, held = surface.reach, "p" if "p" in given else "T"
    (name,), lowest = given.keys() - {held}, jnp.full_like(given[held], limits.T_min * (1 + _MARGIN))
    if held == "p":  # the bubble point's, so that every quality has a state
        lowest = solve(surface, {"T": lowest, "q": jnp.zeros_like(lowest)}).overall.p
    value = jnp.clip(given[held], lowest, getattr(boundary_of(surface).critical, held))
    if name == "q":
        return {held: value, name: jnp.clip(given[name], 0.0, 1.0)}
    q, sign, _ = DIFFERENCES[name]
    T = solve(surface, {"p": value, "q": jnp.full_like(value, q)}).overall.T
    room = limits.T_max * (1 - _MARGIN) - T if sign > 0 else T - limits.T_min * (1 + _MARGIN)
    return {held: value, name: jnp.clip(given[name], 0.0, jnp.maximum(room, 0.0))}


def _within_limits(surface: Surface, given: Given) -> Given:
    """p or ρ is held, and the other input kept between its values at the coldest and the hottest state."""
    if given.keys() & _SATURATED:
        return _within_saturation(surface, given)
    limits, held = surface.reach, "p" if "p" in given else "rho"
    (name,), p_max = given.keys() - {held}, limits.p_max * (1 - _MARGIN)
    value = jnp.minimum(given[held], p_max) if held == "p" else given[held]
    cold, hot = (
        jnp.full_like(value, T) for T in (limits.T_min * (1 + _MARGIN), limits.T_max * (1 - _MARGIN))
    )
    if held == "rho":  # an isochore may meet the highest pressure first
        squeezed = solve(surface, {"p": jnp.full_like(value, p_max), "rho": value})
        hot = jnp.where(squeezed.ok, jnp.minimum(squeezed.overall.T, hot), hot)
    if name == "T":
        return {held: value, name: jnp.clip(given[name], cold, hot)}
    sign, ends = -1 if name == "rho" else 1, []
    for T, missing in ((cold, -jnp.inf), (hot, jnp.inf)):
        end = solve(surface, {"T": T, held: value})
        ends.append(jnp.where(end.ok, sign * getattr(end.overall, name), missing))
    return {held: value, name: sign * jnp.clip(sign * given[name], *ends)}


def anchors(surface: Surface, lanes: tuple[Given, Array]) -> tuple[Given, Given, Array]:
    """From inputs and their status: those of the nearest state and of the inner one, and the reach."""
    given, status = lanes
    finite = jnp.all(jnp.isfinite(jnp.stack(list(given.values()))), axis=0)
    outside = finite & ~has_values(status)
    safe = {name: jnp.where(outside, x, jnp.nan) for name, x in given.items()}  # which have no derivatives
    limited = _within_limits(surface, safe)
    nearest = choose(outside, limited, given)
    excess = {name: jnp.where(outside, given[name] - limited[name], 0.0) for name in given}

    R, T = surface.eos.specific_gas_constant, surface.critical.T
    scales: dict[str, Array | float] = {"h": R * T, "u": R * T, "s": R, "q": 1.0}
    scales.update(dict.fromkeys(DIFFERENCES, T))
    step = _CRITICAL_STEP if given.keys() & _SATURATED else _STEP
    reach: Any = sum(
        jnp.abs(x)
        / (scales[name] * _STEP if name in scales else jnp.where(x != 0, nearest[name], 1.0) * step)
        for name, x in excess.items()
    )
    back = {name: safe[name] - x * (1 + 1 / jnp.where(reach > 0, reach, 1.0)) for name, x in excess.items()}
    return nearest, _within_limits(surface, back), reach


def continued(_: tuple[()], lanes: tuple[Array, Array, Array], positive: bool) -> Array:
    """From a property's values at the two states. A `positive` one stays so, as an ideal gas's ρ does."""
    nearest, inner, reach = lanes
    sloped = jnp.isfinite(nearest) & jnp.isfinite(inner) & (reach > 0)
    change = jnp.where(sloped, nearest - inner, 0.0) * reach
    if positive:
        falling = (change < 0) & (nearest > 0)
        change = change / (1 - jnp.where(falling, change, 0.0) / jnp.where(falling, nearest, 1.0))
    return nearest + change
