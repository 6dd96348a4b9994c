"""The 32-term modified Benedict-Webb-Rubin equation of Jacobsen & Stewart (1973)."""

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate
from math import factorial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.polynomial import polynomial
from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree

# p = R T ρ + Σ b_i T^t ρ^n in bar, K and mol/L; each row is one n and its powers t, in the order of the b_i.
_POLYNOMIAL = {2: (1, 0.5, 0, -1, -2), 3: (1, 0, -1, -2), 4: (1, 0, -1), 5: (0,), 6: (-1, -2)}
_POLYNOMIAL |= {7: (-1,), 8: (-1, -2), 9: (-2,)}
# These terms carry exp(−(ρ/ρc)²).
_EXPONENTIAL = {3: (-2, -3), 5: (-2, -4), 7: (-2, -3), 9: (-2, -4), 11: (-2, -3), 13: (-2, -3, -4)}

# ∫ p/ρ² dρ gives δ^(n−1)/(n−1), or with x = δ² and k = (n−3)/2, (k!/2) [1 − exp(−x) Σ_{j≤k} x^j/j!].
_INTEGRAL_FACTORS = np.array(
    [1 / (n - 1) for n, powers in _POLYNOMIAL.items() for _ in powers]
    + [factorial((n - 3) // 2) / 2 for n, powers in _EXPONENTIAL.items() for _ in powers]
)
_DENSITY_POWERS = np.array(
    [n - 1.0 for rows in (_POLYNOMIAL, _EXPONENTIAL) for n, powers in rows.items() for _ in powers]
)
# So a/(R T) is a sum of products of T^t / T and a function of δ: δ^0 to δ^8, then δ^0 to δ^10 times exp(−δ²).
_T_POWERS = (1, 0.5, 0, -1, -2, -3, -4)
_DELTA_POWERS = np.r_[0:9, 0:12:2].astype(float)
_FIRST_DAMPED = 9


def _term_layout() -> np.ndarray:
    """The share of each scaled coefficient in each product of a function of δ and a power of T."""
    layout = np.zeros((len(_DELTA_POWERS), len(_T_POWERS), 32))
    plain = [({n - 1: 1.0}, t) for n, powers in _POLYNOMIAL.items() for t in powers]
    damped = [
        ({0: 1.0} | {_FIRST_DAMPED + j: -1 / factorial(j) for j in range((n - 1) // 2)}, t)
        for n, powers in _EXPONENTIAL.items()
        for t in powers
    ]
    for i, (shares, t) in enumerate(plain + damped):
        layout[list(shares), _T_POWERS.index(t), i] = list(shares.values())
    return layout


_LAYOUT = _term_layout()
_PRODUCTS = np.nonzero(_LAYOUT.any(axis=2))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _over_T(order: int, T: Array, inverse: Array, root: Array) -> list[Array]:
    """T^t / T for each t of `_T_POWERS` but the first, differentiated so many times.

    All are products of 1/T and its root, which only repeat T and so take no part in derivatives.
    """
    powers = [root, *accumulate([inverse] * 5, operator.mul)]
    for k in range(1, order + 1):
        powers = [power * ((t - k) * inverse) for t, power in zip(_T_POWERS[1:], powers, strict=True)]
    return powers


@_over_T.defjvp
def _over_T_jvp(order: int, primals: Any, tangents: Any) -> tuple[list[Array], list[Array]]:
    return _over_T(order, *primals), [slope * tangents[0] for slope in _over_T(order + 1, *primals)]


@pytree
class MBWR:
    """The b_i as published (bar, K, mol/L), and the density in the exponential, in mol/m³."""

    coefficients: Array
    reducing_density: Array

    def with_coefficients(self, coefficients: Array) -> "MBWR":
        return replace(self, coefficients=coefficients)

    def scaled(self, gas_constant: Array) -> Array:
        """The coefficients of a/(R T) in reduced density. One bar L is 100 J."""
        scale = 100 * _INTEGRAL_FACTORS * (self.reducing_density / 1000) ** _DENSITY_POWERS / gas_constant
        return self.coefficients * scale

    def termwise(self) -> "MBWR":
        return _TermwiseMBWR(self.coefficients, self.reducing_density)

    def power_terms(self, gas_constant: Array, reducing_temperature: Array) -> dict[str, Any]:
        """The same function as Σ n δ^d τ^t exp(−g δ^l)."""
        rows, powers = _PRODUCTS
        t, damped = 1.0 - np.array(_T_POWERS)[powers], 1.0 * (rows >= _FIRST_DAMPED)
        n = _LAYOUT[_PRODUCTS] @ self.scaled(gas_constant) / reducing_temperature**t
        return {"n": n, "d": _DELTA_POWERS[rows], "t": t, "l": 2 * damped, "g": damped}

    def isotherm(self, T: Array, gas_constant: Array) -> Callable[[Array], Array]:
        weights = _LAYOUT[_PRODUCTS] @ self.scaled(gas_constant)
        per_reducing_density, inverse = 1 / self.reducing_density, 1 / lax.stop_gradient(T)
        over_T: list[Any] = [1.0, *_over_T(0, T, inverse, jnp.sqrt(inverse))]
        rows: dict[int, Array] = {}
        for weight, j, k in zip(jnp.unstack(weights), *_PRODUCTS, strict=True):
            rows[j] = rows[j] + weight * over_T[k] if j in rows else weight * over_T[k]
        factors = list(rows.values())
        plain, damped = factors[1:_FIRST_DAMPED], factors[_FIRST_DAMPED:]

        def helmholtz(molar_density: Array) -> Array:
            delta = molar_density * per_reducing_density
            x = delta * delta
            # The factor of δ^0 is minus the first damped one, so that zero density gives exactly zero.
            return delta * polynomial(plain, delta) + (jnp.exp(-x) * polynomial(damped, x) - damped[0])

        return helmholtz

    def to_json(self) -> dict[str, Any]:
        return {
            "form": "mbwr",
            "reducing_density": plain(self.reducing_density),
            "b": plain(self.coefficients),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> "MBWR":
        fields.only("form", "reducing_density", "b")
        return cls(fields.numbers("b", 32), fields.molar_density("reducing_density"))


@pytree
class _TermwiseMBWR(MBWR):
    """The same function, for ρ > 0, as one matrix product.

    It is slower, but its gradient in the coefficients is one kernel where Horner's rule gives 32.
    """

    def isotherm(self, T: Array, gas_constant: Array) -> Callable[[Array], Array]:
        weights = _LAYOUT @ self.scaled(gas_constant)
        of_T = jnp.exp(jnp.log(T)[..., None] * (np.array(_T_POWERS) - 1)) @ weights.T

        def helmholtz(molar_density: Array) -> Array:
            delta = (molar_density / self.reducing_density)[..., None]
            damping = np.arange(len(_DELTA_POWERS)) >= _FIRST_DAMPED
            return jnp.sum(of_T * jnp.exp(jnp.log(delta) * _DELTA_POWERS - damping * delta * delta), axis=-1)

        return helmholtz
