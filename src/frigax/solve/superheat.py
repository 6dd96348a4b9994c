"""States at a pressure, so many kelvin above its dew point or below its bubble point."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.runtime.engines import elementwise
from frigax.runtime.program import Shape
from frigax.solve.flashes.by_phase import ORDERS
from frigax.solve.implicit import Given
from frigax.solve.lanes import choose
from frigax.solve.point import code
from frigax.solve.solution import Solution
from frigax.status import Status, has_values

# Each difference: the q of the saturated state that it counts from, its sign in T, and the side it leads to.
DIFFERENCES = {"superheat": (1.0, 1.0, "vapor"), "subcooling": (0.0, -1.0, "liquid")}

Solver = Callable[[dict[str, Any], str | None], Solution]


def _temperature(
    _: tuple[()], lanes: tuple[Solution, Array], name: str, imposed: bool
) -> tuple[Array, Array]:
    """NaN where there is none, and the status so far."""
    (edge, difference), sign = lanes, DIFFERENCES[name][1]
    # Just above its critical pressure a blend has two dew points or two bubble points.
    status = jnp.where(edge.status == code(Status.AMBIGUOUS), code(Status.ABOVE_CRITICAL_POINT), edge.status)
    wrong_side = (difference < 0) & (not imposed)
    status = jnp.where(edge.ok & wrong_side, code(Status.WRONG_SIDE), status)
    status = jnp.where(jnp.isfinite(difference), status, code(Status.NOT_FINITE))
    return jnp.where(has_values(status), edge.overall.T + sign * difference, jnp.nan), status


def _joined(
    _: tuple[()], lanes: tuple[Solution, Solution, Array, Array], to_edge: bool, has_slopes: bool
) -> Solution:
    edge, state, difference, status = lanes
    sound = has_values(status)
    state = state._replace(status=jnp.where(sound & (state.status != code(Status.OK)), state.status, status))
    if not to_edge:
        return state
    # At zero it is the saturated state, with the derivatives of its one phase wherever the model has them.
    if has_slopes:
        edge = edge._replace(overall=state.overall, phase=state.phase, status=state.status)
    return choose(sound & (difference == 0), edge, state)


def from_saturation(
    solve: Solver, given: Given, phase: str | None, shape: Shape, has_liquid: bool
) -> Solution:
    """`solve` at (p, q), then at (T, p) with the side imposed, so that round-off cannot cross the line."""
    (name,) = given.keys() - {"p"}
    p, difference, (q, _, own_side) = given["p"], given[name], DIFFERENCES[name]
    edge = solve({"p": p, "q": q}, None)
    imposed = phase is not None and phase not in ORDERS
    side = phase if imposed else own_side
    T, status = elementwise(_temperature, (), (edge, difference), shape, name=name, imposed=imposed)
    lanes = edge, solve({"T": T, "p": p}, side), difference, status
    solution: Solution = elementwise(
        _joined, (), lanes, shape, to_edge=side == own_side, has_slopes=has_liquid or own_side == "vapor"
    )
    return solution
