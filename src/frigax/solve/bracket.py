"""A root finder that cannot lose its root."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.runtime.once import once
from frigax.solve.lanes import choose, iterate
from frigax.solve.tolerances import BRACKET_STEPS, EPSILON


class Root(NamedTuple):
    """`x` is the root if `found`, and otherwise the end of the usable range beyond which it lies."""

    x: Array
    found: Array
    too_low: Array
    too_high: Array


class _Sample(NamedTuple):
    x: Array
    f: Array


class _Search(NamedTuple):
    trial: Array
    newest: _Sample
    opposite: _Sample  # the other end of the bracket
    dropped: _Sample
    turn: Array


def find_root(
    rising: Callable[[Array], Array],
    low: Array,
    high: Array,
    *,
    skip: Array | None = None,
    floor: float = 0.0,
) -> Root:
    """The root of a function that rises through zero once between `low` and `high`, to the last bit.

    The method is Chandrupatla's (1997): inverse quadratic interpolation where it is safe, else bisection.
    The function may return −inf or +inf for "too low" or "too high"; NaN counts as too high.
    `floor` is the size of x below which the tolerance stops shrinking. Lanes in `skip` take no steps.
    """
    low, high = jnp.broadcast_arrays(low, high)

    # The two ends are the loop's first two trials, so that the function is compiled once.
    def step(search: _Search) -> tuple[_Search, Array]:
        f = once(rising(search.trial))
        a = _Sample(search.trial, jnp.where(jnp.isnan(f), jnp.inf, f))
        same_side = ((a.f > 0) == (search.newest.f > 0)) & (search.turn >= 2)
        b = choose(same_side, search.opposite, search.newest)
        c = choose(same_side, search.newest, search.opposite)

        xi, phi = (a.x - b.x) / (c.x - b.x), (a.f - b.f) / (c.f - b.f)
        smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi) & (search.turn >= 2)
        quadratic = (a.f / (b.f - a.f)) * (c.f / (b.f - c.f))
        quadratic += (c.x - a.x) / (b.x - a.x) * (a.f / (c.f - a.f)) * (b.f / (c.f - b.f))
        best = jnp.where(jnp.abs(a.f) < jnp.abs(b.f), a.x, b.x)
        least = 2 * EPSILON * jnp.maximum(jnp.abs(best), floor) / jnp.abs(b.x - a.x)
        fraction = jnp.clip(jnp.where(smooth, quadratic, 0.5), least, 1 - least)
        trial = jnp.where(search.turn == 0, high, a.x + fraction * (b.x - a.x))

        finished = ~(least < 0.5) | (a.f == 0) | (b.f == 0) | ((a.f > 0) == (b.f > 0))
        finished |= (search.turn == 1) & (b.f > 0)
        return _Search(trial, a, b, c, search.turn + 1), finished & (search.turn >= 1)

    blank = _Sample(low, jnp.ones_like(low))
    start = _Search(low, blank, blank, blank, jnp.zeros_like(low, dtype=jnp.int32))
    skipped = jnp.zeros_like(low, dtype=bool) if skip is None else jnp.broadcast_to(skip, low.shape)
    search, done = iterate(step, start, skipped, BRACKET_STEPS)

    in_order = search.newest.x < search.opposite.x
    left = choose(in_order, search.newest, search.opposite)
    right = choose(in_order, search.opposite, search.newest)
    exact = (left.f == 0) | (right.f == 0)
    too_low = ~exact & ((left.f > 0) | ((left.f == -jnp.inf) & (right.f > 0))) & (left.f != jnp.inf)
    too_high = ~exact & ~too_low & ((right.f < 0) | (right.f == jnp.inf) | (left.f == jnp.inf))
    nearest = jnp.where(jnp.abs(left.f) <= jnp.abs(right.f), left.x, right.x)
    x = jnp.where(exact, nearest, jnp.where(left.f > 0, left.x, jnp.where(right.f < 0, right.x, nearest)))
    return Root(x, done & ~skipped & ~too_low & ~too_high, too_low, too_high)
