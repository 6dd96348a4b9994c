"""Making XLA compute a value once.

It may repeat arithmetic in each kernel that uses the result, and round each copy differently. Where a search
goes by the sign of round-off, its decisions would then contradict one another.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir


def _divided_by_one(x: Array) -> Array:
    """XLA never repeats a division. On a CPU it drops `optimization_barrier` before it fuses."""
    return jax.lax.optimization_barrier(x / ((x == x).astype(jnp.int32) | 1).astype(x.dtype))


_once = Primitive("frigax_once")
_once.def_impl(lambda x: x)
_once.def_abstract_eval(lambda x: x)
batching.defvectorized(_once)
mlir.register_lowering(_once, mlir.lower_fun(_divided_by_one, multiple_results=False))
once = _once.bind
