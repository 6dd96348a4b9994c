"""Arithmetic written so that XLA makes fast CPU kernels of it. The results are the same anywhere.

Each is a primitive: one step in a trace, which is written out only for XLA. The other tiers need no steering.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from frigax.runtime.operations import LARGEST_EXPONENT

Tree = TypeVar("Tree")


def _primitive(name: str, for_xla: Callable[..., Any], *, several: bool = False) -> Primitive:
    """An elementwise function of arrays of one shape, whose result is like the first, or like them all."""
    primitive = Primitive(f"frigax_{name}")
    primitive.multiple_results = several
    primitive.def_impl(jax.jit(for_xla))
    primitive.def_abstract_eval(lambda *arrays: arrays if several else arrays[0])
    mlir.register_lowering(primitive, mlir.lower_fun(for_xla, multiple_results=several))

    def mapped(axis: Any, arrays: Any, positions: Any) -> Any:
        if all(position is None for position in positions):
            return primitive.bind(*arrays), positions if several else None
        arrays = [
            batching.bdim_at_front(array, position, axis.size, axis.explicit_mesh_axis)
            for array, position in zip(arrays, positions, strict=True)
        ]
        return primitive.bind(*arrays), [0] * len(arrays) if several else 0

    batching.fancy_primitive_batchers[primitive] = mapped
    return primitive


def _one(anchor: Array) -> Array:
    """1, which XLA takes to depend on `anchor`. LLVM, which compiles XLA's kernels, sees that it does not."""
    return ((anchor == anchor).astype(jnp.int32) | 1).astype(jnp.float64)


def _stored(x: Array) -> Array:
    return -(-x / _one(x))


_kept = _primitive("kept", _stored)
ad.deflinear2(_kept, lambda cotangent, _: [kept(cotangent)])


def kept(x: Array) -> Array:
    """`x`, computed once and stored if more than one kernel uses it.

    XLA repeats cheap arithmetic in every kernel that needs it, whole equations of state included, which
    multiplies both run time and compile time. It never repeats a division, and this one, by 1, is exact.
    It would store any quotient that has several users, even in one kernel; the negation is its only user.
    (`lax.optimization_barrier` is removed before fusion in JAX 0.10.)
    """
    return _kept.bind(x)


_tied = _primitive("tied", lambda x, anchor: x * _one(anchor))
ad.defjvp(_tied, lambda step, *_: step, None)


def tied(x: Array, anchor: Array) -> Array:
    """`x`, such that what is computed from it stays in the kernel that uses `anchor`.

    Otherwise XLA moves each cheap expression of x out of a loop, into a kernel that takes 25 ms to compile.
    """
    return _tied.bind(*jnp.broadcast_arrays(x, anchor))


def _sum_of_one_term(*arrays: Array) -> list[Array]:
    terms = [array[..., None] for array in arrays]
    zeros = [np.array(-0.0).astype(term.dtype) for term in terms]  # x + (−0) is x, even for x = −0
    return lax.reduce(terms, zeros, partial(jax.tree.map, jnp.add), (terms[0].ndim - 1,))


_together = _primitive("together", _sum_of_one_term, several=True)


@jax.custom_jvp
def together(tree: Tree) -> Tree:
    """Arrays of one shape, computed by one kernel, so that they share their work.

    On a CPU only a reduction can have several outputs, so this is a sum of one term. XLA's simplifier
    removes it, except under the options of `compiler.py`.
    """
    leaves, structure = jax.tree.flatten(tree)
    return jax.tree.unflatten(structure, _together.bind(*leaves)) if len(leaves) > 1 else tree


together.defjvp(lambda primals, tangents: (*primals, *tangents), symbolic_zeros=True)

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# ln 2 in two parts, the first with enough trailing zero bits that its product with an exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10


def _log_series(x: Array) -> Array:
    bits = lax.bitcast_convert_type(x, jnp.int64)
    biased = lax.shift_right_logical(bits + ((1023 << 52) - _SQRT_HALF_BITS), jnp.int64(52))
    mantissa = lax.bitcast_convert_type(bits - ((biased - 1023) << 52), jnp.float64)  # from √½ to √2
    # ln m = 2 artanh z = 2 (z + z³/3 + z⁵/5 + ...), with z = (m − 1)/(m + 1).
    z = -((1 - mantissa) / (mantissa + 1))  # negated, as in `kept`
    squared = z * z
    series = jnp.full_like(z, 2 / 21)
    for k in range(19, 1, -2):
        series = series * squared + 2 / k
    # As the lowest bits of 2^52: without AVX-512, 64-bit integers are converted one at a time.
    power = lax.bitcast_convert_type(biased | ((1023 + 52) << 52), jnp.float64) - (2.0**52 + 1023)
    value = power * _LN2_HIGH + (2 * z + (z * squared * series + power * _LN2_LOW))
    return _stored(jnp.where((x > 0) & (x < jnp.inf), value, jnp.nan))


_log = _primitive("log", _log_series)
ad.defjvp(_log, lambda step, x: step * (1 / x))


def log(x: Array) -> Array:
    """ln x to one or two units of the last place, for normal positive x; otherwise NaN.

    XLA's own calls the C library one element at a time, which stops the whole kernel from vectorising.
    """
    return _log.bind(x)


def _exp_quotient(x: Array) -> Array:
    # A comparison that is false for NaN passes it on, in one instruction where `clip` takes three.
    x = jnp.where(x < -LARGEST_EXPONENT, -LARGEST_EXPONENT, x)
    x = jnp.where(x > LARGEST_EXPONENT, LARGEST_EXPONENT, x)
    k = jnp.floor(x * (1 / math.log(2)) + 0.5)
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    # Padé's [6/6] approximant, (even + odd)/(even − odd), errs by 2e-19 for |r| ≤ ½ ln 2.
    squared = r * r
    even = ((1 / 665280 * squared + 1 / 792) * squared + 5 / 44) * squared + 1.0
    odd = r * ((1 / 15840 * squared + 1 / 66) * squared + 1 / 2)
    # Adding 2^52 leaves the biased exponent of 2^k in the lowest bits.
    scale = lax.bitcast_convert_type(
        lax.bitcast_convert_type(k + (2.0**52 + 1023), jnp.int64) << 52, jnp.float64
    )
    return scale * (even + odd) / (even - odd)


_exp = _primitive("exp", _exp_quotient)
ad.defjvp2(_exp, lambda step, value, _: step * value)


def exp(x: Array) -> Array:
    """exp x to two units of the last place, with x clipped to ±700.

    It is cheaper than XLA's own, and it ends in a division, which XLA stores and never repeats.
    """
    return _exp.bind(x)


def _inline(name: str, function: Callable[[Array], Array], slope: Callable[..., Array]) -> Primitive:
    """A function that ends in a division or a root, stored only if several kernels use it: see `kept`."""
    primitive = _primitive(name, lambda x: -(-function(x)))  # noqa: B002
    ad.defjvp2(primitive, lambda step, value, _: step * slope(value))
    return primitive


# In place of `exp`, 1/x and `sqrt` within a long formula, which those would cut into many kernels.
inline_exp = _inline("inline_exp", _exp_quotient, lambda value: value).bind
inverse = _inline("inverse", lambda x: 1 / x, lambda value: -(value * value)).bind
inline_sqrt = _inline("inline_sqrt", lax.sqrt, lambda value: 0.5 * inverse(value)).bind
