"""States at a pressure, so many kelvin above its dew point or below its bubble point."""

from collections.abc import Callable

import jax.numpy as jnp

from frigax.solve.flashes.by_phase import ORDERS
from frigax.solve.implicit import Given
from frigax.solve.lanes import choose
from frigax.solve.point import code
from frigax.solve.solution import Solution
from frigax.status import Status

# Each difference: the q of the saturated state that it counts from, its sign in T, and the side it leads to.
DIFFERENCES = {"superheat": (1.0, 1.0, "vapor"), "subcooling": (0.0, -1.0, "liquid")}

Solver = Callable[[Given, str | None], Solution]


def from_saturation(solve: Solver, given: Given, phase: str | None, has_liquid: bool) -> Solution:
    """`solve` at (p, q), then at (T, p) with the side imposed, so that round-off cannot cross the line."""
    (name,) = given.keys() - {"p"}
    p, difference, (q, sign, own_side) = given["p"], given[name], DIFFERENCES[name]
    edge = solve({"p": p, "q": jnp.full_like(p, q)}, None)
    imposed = phase is not None and phase not in ORDERS
    side = phase if imposed else own_side

    # Just above its critical pressure a blend has two dew points or two bubble points.
    status = jnp.where(edge.status == code(Status.AMBIGUOUS), code(Status.ABOVE_CRITICAL_POINT), edge.status)
    wrong_side = (difference < 0) & (not imposed)
    status = jnp.where(edge.ok & wrong_side, code(Status.WRONG_SIDE), status)
    status = jnp.where(jnp.isfinite(difference), status, code(Status.NOT_FINITE))
    sound = edge.ok & ~wrong_side & jnp.isfinite(difference)

    state = solve({"T": jnp.where(sound, edge.overall.T + sign * difference, jnp.nan), "p": p}, side)
    state = state._replace(status=jnp.where(sound & (state.status != code(Status.OK)), state.status, status))
    if side != own_side:
        return state
    # At zero it is the saturated state, with the derivatives of its one phase wherever the model has them.
    if has_liquid or own_side == "vapor":
        edge = edge._replace(overall=state.overall, phase=state.phase, status=state.status)
    return choose(sound & (difference == 0), edge, state)
