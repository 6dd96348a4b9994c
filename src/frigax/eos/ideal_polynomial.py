"""An ideal gas whose heat capacity is a polynomial in temperature."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.eos.polynomial import horner
from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree


@pytree
class PolynomialIdealGas:
    """cp°/R = Σ c_k (T / T_r)^k, from k = 0."""

    coefficients: Array
    reducing_temperature: Array

    def with_coefficients(self, coefficients: Array) -> "PolynomialIdealGas":
        return replace(self, coefficients=coefficients)

    def helmholtz(self, T: Array) -> Array:
        # a/(R T) = ∫ cv/R dT / T − ∫ cv/(R T) dT; the constants of integration belong to the reference state.
        c = self.coefficients
        reduced = T * (1 / self.reducing_temperature)
        series = [0.0, *(c[k] * (-1 / (k * (k + 1))) for k in range(1, len(c)))]
        return (1 - c[0]) * jnp.log(reduced) + horner(series, reduced)

    def to_json(self) -> dict[str, Any]:
        return {
            "form": "polynomial",
            "reducing_temperature": plain(self.reducing_temperature),
            "c": plain(self.coefficients),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> "PolynomialIdealGas":
        fields.only("form", "reducing_temperature", "c")
        c = fields.numbers("c")
        if not 1 <= len(c) <= 16:
            raise fields.error("c", f"must hold 1 to 16 numbers, not {len(c)}")
        return cls(c, fields.number("reducing_temperature", positive=True))
