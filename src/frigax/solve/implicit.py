"""Derivatives of a root by the implicit function theorem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from frigax.runtime.autodiff import change_of

# The properties that fix a state, by name.
Given = dict[str, Array]
Unknowns = tuple[Array, ...]
Conditions = Callable[[Any, Unknowns], Unknowns]


def reciprocal(x: Array) -> Array:
    """1/x, and 0 where x is 0 or not finite: a singular lane must not turn a gradient into NaN."""
    regular = (x != 0) & jnp.isfinite(x)
    return jnp.where(regular, 1 / jnp.where(regular, x, 1.0), 0.0)


def solve_linear(columns: list[Unknowns], right: Unknowns) -> Unknowns:
    """Cramer's rule for one or two unknowns in every lane."""
    if len(columns) == 1:
        return (right[0] * reciprocal(columns[0][0]),)
    (a, c), (b, d) = columns
    scale = reciprocal(a * d - b * c)
    return (d * scale) * right[0] - (b * scale) * right[1], (a * scale) * right[1] - (c * scale) * right[0]


def jacobian_columns(
    function: Callable[[Unknowns], Unknowns], x: Unknowns
) -> tuple[Unknowns, list[Unknowns]]:
    """An elementwise function's value, and its derivative in each unknown."""
    columns = []
    for i, unknown in enumerate(x):
        value, column = jax.jvp(
            lambda moved, i=i: function((*x[:i], moved, *x[i + 1 :])), (unknown,), (jnp.ones_like(unknown),)
        )
        columns.append(column)
    return value, columns


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit_root(conditions: Conditions, parameters: Any, root: Unknowns) -> Unknowns:
    """`root`, found elsewhere, with the derivatives that keep `conditions(parameters, root)` at zero.

    `conditions` must take every traced value through `parameters`, none through a closure.
    """
    return root


@partial(implicit_root.defjvp, symbolic_zeros=True)
def _implicit_root_jvp(conditions: Conditions, primals: Any, tangents: Any) -> tuple[Unknowns, Unknowns]:
    parameters, root = primals
    # The rule uses the differentiable root, so it can be differentiated again.
    root = implicit_root(conditions, parameters, root)

    change = change_of(lambda moved: conditions(moved, root), parameters, tangents[0])
    if change is None:
        return root, tuple(jnp.zeros_like(x) for x in root)
    _, columns = jacobian_columns(lambda x: conditions(parameters, x), root)
    return root, tuple(-x for x in solve_linear(columns, change))
