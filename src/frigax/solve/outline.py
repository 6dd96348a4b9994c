"""The dome in coarse outline, which gives Newton's method its start. It never decides a result."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import Slopes, slopes
from frigax.eos.equation import Equation
from frigax.solve.boundary import CELLS, Boundary
from frigax.solve.implicit import Given
from frigax.solve.interpolation import cell, take

ROWS = 64


class Outline(NamedTuple):
    """Saturated phases by rising density: the vapour up to the critical point at node ROWS, then the liquid.

    Row k of the dome, counted down from the critical point, joins the nodes ROWS − k and ROWS + k.
    """

    nodes: Slopes
    rows_per_depth: Array

    def node(self, k: Array) -> Slopes:
        return jax.tree.map(lambda table: take(table, k), self.nodes)

    def spacing(self, k: Array) -> Array:
        """More than the difference in T between a node and either neighbour."""
        return (2 * jnp.abs(k - ROWS) + 3) * (self.nodes.value.T[ROWS] / self.rows_per_depth**2)

    def ends(self, name: str, row: Array) -> tuple[Array, Array]:
        """The liquid's and the vapour's value in a whole-numbered row; for "rho", their volumes."""
        table = lever_value(name, getattr(self.nodes.value, name))
        return take(table, ROWS + row), take(table, ROWS - row)

    def ends_at(self, name: str, depth: Array) -> tuple[Array, Array]:
        row, share = cell(depth * (self.rows_per_depth / ROWS), ROWS)
        upper, lower = self.ends(name, row), self.ends(name, row + 1)
        return (upper[0] + share * (lower[0] - upper[0]), upper[1] + share * (lower[1] - upper[1]))

    def node_below(self, name: str, value: Array, liquid_only: bool = False) -> Array:
        """The last node at which ρ, or −s, is less than that of `value`."""
        table, sign = getattr(self.nodes.value, name), -1 if name == "s" else 1
        first = jnp.full_like(value, ROWS if liquid_only else 0, dtype=jnp.int32)
        return _last(lambda k: sign * take(table, k) < sign * value, first, ROWS if liquid_only else 2 * ROWS)

    def tie_line(self, given: Given, lever: str, other: str) -> tuple[Array, Array]:
        """The T and q of the mixture that has these two properties. If none has, q is outside 0 to 1.

        At a constant `lever`, the `other` rises with T along the tie lines, even beyond their vapour ends.
        """
        value = lever_value(lever, given[lever])

        def in_row(row: Array) -> tuple[Array, Array]:
            (x_liquid, x_vapor), (y_liquid, y_vapor) = self.ends(lever, row), self.ends(other, row)
            q = (value - x_liquid) / (x_vapor - x_liquid)
            return q, y_liquid + q * (y_vapor - y_liquid) - given[other]

        def too_warm(row: Array) -> Array:
            q, excess = in_row(row)
            return (q < 0) | (excess > 0)

        row = jnp.maximum(_last(too_warm, jnp.zeros_like(value, dtype=jnp.int32), ROWS), 1)
        (q_upper, upper), (q_lower, lower) = in_row(row), in_row(row + 1)
        # Tie lines fold back beside the liquid, where Newton's method must come from the cold side.
        share = jnp.where((upper > 0) | (q_upper > 0), jnp.clip(upper / (upper - lower), -0.9, 1.0), 1.0)
        T = self.nodes.value.T[ROWS] * (1 - ((row + share) / self.rows_per_depth) ** 2)
        return (T, jnp.where(upper > 0, q_upper + share * (q_lower - q_upper), -1.0))


def lever_value(name: str, value: Array) -> Array:
    """What is linear in the quality."""
    return 1 / value if name == "rho" else value


def _last(holds: Callable[[Array], Array], first: Array, count: int) -> Array:
    """By bisection among `count` nodes, a power of two, the last where `holds` does; at worst the first."""
    for bit in reversed(range(count.bit_length() - 1)):
        first = jnp.where(holds(first + (1 << bit)), first + (1 << bit), first)
    return first


def outline_of(eos: Equation, boundary: Boundary) -> Outline:
    """It costs as much as a few dozen states, so it is not stored."""
    side = np.arange(-ROWS, ROWS + 1)
    rows: Any = (1 + CELLS // ROWS * np.abs(side)).astype(np.int32)
    reduced = 1 - (boundary.depth_max * (side / ROWS)) ** 2
    vapor = boundary.critical.rho * jnp.exp(take(boundary.log_vapor_density, rows) / reduced)
    rho = jnp.where(side < 0, vapor, take(boundary.liquid_density, rows))
    return Outline(slopes(eos, boundary.critical.T * reduced, rho), ROWS / boundary.depth_max)
