"""Looking values up in tables. Most have evenly spaced nodes, which need no search."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax


def cell(position: Array, cells: int) -> tuple[Array, Array]:
    """The cell of a position from 0 to 1, and the place within it. Outside, the nearest end."""
    scaled = jnp.where(position > 0, jnp.minimum(position, 1.0), 0.0) * cells
    index = jnp.minimum(scaled.astype(jnp.int32), cells - 1)
    return index, scaled - index


def take(table: Any, index: Array) -> Array:
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def linear(nodes: Array, position: Array) -> Array:
    index, t = cell(position, len(nodes) - 1)
    left = take(nodes, index)
    return left + t * (take(nodes, index + 1) - left)


def cubic(nodes: Array, position: Array, row: Array | None = None) -> Array:
    """Lagrange's cubic through the four nearest nodes, of the given `row` if there are several.

    The first and last node lie outside 0 to 1.
    """
    index, t = cell(position, nodes.shape[-1] - 3)
    if row is not None:
        nodes, index = nodes.reshape(-1), index + row * nodes.shape[-1]
    before, left, right, after = (take(nodes, index + k) for k in range(4))
    bend = (2 - t) * (before - 2 * left + right) + (1 + t) * (left - 2 * right + after)
    return left + t * (right - left + (t - 1) * bend * (1 / 6))


def bilinear(nodes: Array, row: Array, column: Array) -> Array:
    rows, columns = nodes.shape
    i, s = cell(row, rows - 1)
    j, t = cell(column, columns - 1)
    flat, corner = nodes.reshape(-1), i * columns + j
    a, b, c, d = (take(flat, corner + offset).astype(jnp.float64) for offset in (0, 1, columns, columns + 1))
    upper = a + t * (b - a)
    return upper + s * (c + t * (d - c) - upper)


def cubic_weights(position: Array, count: Array | int) -> tuple[Array, Array]:
    """The first of the four nodes, out of `count`, nearest a position counted in nodes, and their weights."""
    position = jnp.where(position > 0, position, 0.0)
    first = jnp.maximum(jnp.minimum(position - 1, count - 4), 0).astype(jnp.int32)
    a, b, c, d = (position - first - k for k in range(4))
    return first, jnp.stack([b * c * d * (-1 / 6), a * c * d * 0.5, a * b * d * -0.5, a * b * c * (1 / 6)])


def uneven_cubic(xs: Array, ys: Array, first: Array, x: Array, stride: int = 1) -> Array:
    """Neville's cubic through four nodes from `first` on."""
    gaps, values = ([take(table, first + stride * k) for k in range(4)] for table in (xs, ys))
    gaps = [x - node for node in gaps]
    for span in range(1, 4):
        values = [
            (gaps[k] * values[k + 1] - gaps[k + span] * values[k]) / (gaps[k] - gaps[k + span])
            for k in range(4 - span)
        ]
    return values[0]


def first_failing(holds: Callable[[Array], Array], low: Array, high: Array, most: int) -> Array:
    """By bisection among `most` nodes, the first after `low` where `holds` does not; at worst `high`."""

    def halve(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = lax.div(ends[0] + ends[1] + 1, jnp.int32(2))
        onwards = holds(middle) & (middle < ends[1])
        return jnp.where(onwards, middle, ends[0]), jnp.where(onwards, ends[1], middle)

    return lax.fori_loop(0, most.bit_length(), halve, (low, high))[1]
