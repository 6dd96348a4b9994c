"""Σ n δ^d τ^t exp(−φ(δ) − ψ(τ)), the sum at the heart of a multiparameter equation.

Any derivative of a term is the term times a short polynomial, so all derivatives share one exponential
for each term. Automatic differentiation does not find that; the rule here gives it to every order.
The native engine knows the exponents, and takes whole powers out of the exponentials.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from math import comb
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from frigax.eos.terms import Columns, along_terms, weighted_sum
from frigax.runtime.autodiff import change_of, derivative

LARGEST_L = 7
# Below this δ nothing changes in float64, so it stands for zero density, where ln δ would fail.
_NEARLY_ZERO = 1e-30


def sum_of_terms(columns: Columns, tau: Array, delta: Array, by_tau: int = 0, by_delta: int = 0) -> Array:
    """The sum or a derivative of it. Where n is a matrix, there is one sum for each of its rows."""
    return _differentiated(by_tau, by_delta, columns, *jnp.broadcast_arrays(tau, delta))


def _falling(x: Any, k: int) -> Any:
    """x (x − 1) ... (x − k + 1)."""
    return reduce(operator.mul, (x - i for i in range(1, k)), x) if k else 1.0


def _whole_power(x: Array, exponent: Array) -> Array:
    """x^k for whole k up to LARGEST_L, by repeated squaring."""
    whole, squared = exponent.astype(jnp.int32), x * x
    factors = (jnp.where(whole & bit, y, 1.0) for bit, y in ((1, x), (2, squared), (4, squared * squared)))
    return reduce(operator.mul, factors)


def _density_damping(c: Columns, delta: Array, order: int) -> list[Array]:
    """φ = g δ^l + η (δ − ε)², then δ^k dᵏφ/dδᵏ up to `order`."""
    exponent = lax.stop_gradient(c["l"])
    power = c["g"] * _whole_power(delta, exponent)
    powers = [_falling(exponent, k) * power for k in range(order + 1)]
    if "eta" not in c:
        return powers
    gap, twice = delta - c["epsilon"], 2 * c["eta"] * delta
    bell = (c["eta"] * gap * gap, twice * gap, twice * delta)
    return [value + bell[k] if k < len(bell) else value for k, value in enumerate(powers)]


def _temperature_damping(c: Columns, tau: Array, order: int) -> list[Any]:
    """ψ = β (τ − γ)², or with the rare columns also f τ^m and Gao's form, then τ^k dᵏψ/dτᵏ."""
    if "beta" not in c:
        return [0.0] * (order + 1)

    def psi(tau: Array) -> Array:
        bell = c["beta"] * ((tau - c["gamma"]) * (tau - c["gamma"]))
        if "b" not in c:
            return bell
        is_gao = c["b"] > 0
        bell = jnp.where(is_gao, -1 / jnp.where(is_gao, bell + c["b"], 1.0), bell)
        return bell + c["f"] * jnp.exp(c["m"] * jnp.log(tau))

    functions: list[Callable[[Array], Array]] = [psi]
    for _ in range(order):
        functions.append(derivative(functions[-1]))
    return [function(tau) * tau**k if k else function(tau) for k, function in enumerate(functions)]


def _growth(exponent: Array, damping: list[Array]) -> Any:
    """x^k f⁽ᵏ⁾/f for f = x^exponent exp(−φ), from x^j φ⁽ʲ⁾ for j up to k.

    Leibniz's rule, first on exp(−φ) and then on the product. No parts of it cancel as x goes to 0.
    """
    order = len(damping) - 1
    of_exponential: list[Any] = [1.0]
    for k in range(order):
        parts = (-comb(k, j) * damping[j + 1] * of_exponential[k - j] for j in range(k + 1))
        of_exponential.append(reduce(operator.add, parts))
    return reduce(
        operator.add,
        (comb(order, k) * _falling(exponent, order - k) * e for k, e in enumerate(of_exponential)),
    )


@partial(jax.jit, static_argnums=(0, 1))
def _evaluate(by_tau: int, by_delta: int, columns: Columns, tau: Array, delta: Array) -> Array:
    c = {key: along_terms(column, tau) for key, column in columns.items() if key != "n"}
    delta = jnp.maximum(delta, _NEARLY_ZERO)
    phi, psi = _density_damping(c, delta[None], by_delta), _temperature_damping(c, tau[None], by_tau)
    terms = jnp.exp(c["d"] * jnp.log(delta)[None] + c["t"] * jnp.log(tau)[None] - phi[0] - psi[0])
    n: Any = columns["n"]
    if n.ndim == 1:  # then all the derivatives share this product
        n, terms = np.ones(len(n)), along_terms(n, tau) * terms
    scaled = weighted_sum(n, terms * _growth(c["d"], phi) * _growth(c["t"], psi))
    return scaled * ((1 / tau) ** by_tau * (1 / delta) ** by_delta)


_differentiated = jax.custom_jvp(_evaluate, nondiff_argnums=(0, 1))


@partial(_differentiated.defjvp, symbolic_zeros=True)
def _differentiated_jvp(by_tau: int, by_delta: int, primals: Any, tangents: Any) -> tuple[Array, Array]:
    terms, tau, delta = primals
    value = _differentiated(by_tau, by_delta, *primals)
    changes = [
        _differentiated(*orders, *primals) * step
        for orders, step in zip(((by_tau + 1, by_delta), (by_tau, by_delta + 1)), tangents[1:], strict=True)
        if not isinstance(step, SymbolicZero)
    ]
    of_terms = change_of(lambda moved: _evaluate(by_tau, by_delta, moved, tau, delta), terms, tangents[0])
    if of_terms is not None:
        changes.append(of_terms)
    return value, reduce(operator.add, changes) if changes else jnp.zeros_like(value)
