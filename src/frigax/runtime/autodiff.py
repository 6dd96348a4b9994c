"""Small tools for derivatives of elementwise functions."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero


def with_slope(function: Callable[[Array], Any], x: Array) -> tuple[Any, Any]:
    """An elementwise function and its derivative."""
    return jax.jvp(function, (x,), (jnp.ones_like(x),))


def derivative(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda x: with_slope(function, x)[1]


def frozen(tree: Any) -> Any:
    """`lax.stop_gradient`, except that what is not traced stays so."""
    return jax.tree.map(lambda x: jax.lax.stop_gradient(x) if isinstance(x, jax.core.Tracer) else x, tree)


def change_of(function: Callable[[Any], Any], primal: Any, tangent: Any) -> Any:
    """The tangent of `function` inside a custom rule, spending nothing on symbolic zeros. None if all are."""
    structure: Any
    leaves, structure = jax.tree.flatten(primal)
    moving = {
        i: leaf
        for i, leaf in enumerate(structure.flatten_up_to(tangent))
        if not isinstance(leaf, SymbolicZero) and leaf.dtype != jax.dtypes.float0
    }
    if not moving:
        return None

    def of_moving(moved: dict[int, Array]) -> Any:
        return function(structure.unflatten([moved.get(i, leaf) for i, leaf in enumerate(leaves)]))

    return jax.jvp(of_moving, ({i: leaves[i] for i in moving},), (moving,))[1]


@jax.custom_jvp
def with_derivatives_of(value: Array, equal: Array) -> Array:
    """`value`, with the derivatives of an expression that equals it and need not be computed."""
    return value


with_derivatives_of.defjvp(lambda primals, tangents: (with_derivatives_of(*primals), tangents[1]))
