"""The critical enhancement of viscosity, as in the IAPWS release of 2008 for water."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree
from frigax.transport.arctan import arctan
from frigax.transport.critical_region import CONSTANTS, CriticalRegion
from frigax.transport.form import Medium

_CONSTANTS = ("exponent", "q_C", *CONSTANTS)
# Below this q_D ξ, the release's ξ = 0.3817016416 nm, the closed form loses its digits and a series serves.
_SERIES_END = 0.3817016416 / 1.1


@pytree
class CriticalFactor(CriticalRegion):
    """The factor exp(exponent Y), with the crossover function Y of Bhattacharjee and Ferrell."""

    exponent: Array
    q_C: Array

    def __call__(self, medium: Medium) -> Array:
        d, present = self.reduced_length(medium)
        ratio, short = self.q_C / self.q_D, d <= _SERIES_END
        c = ratio * d
        series = c * d**5 / 5 * (1 - c + c * c - 765 / 504 * d * d)
        d = jnp.where(short, 1.0, d)
        crossover = jnp.where(short, series, _closed_form(ratio * d, d))
        return jnp.exp(self.exponent * jnp.where(present, crossover, 0.0))

    def to_json(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in _CONSTANTS}

    @classmethod
    def from_json(cls, fields: Fields) -> "CriticalFactor":
        fields.only(*_CONSTANTS)
        return cls(**{name: fields.number(name, positive=True) for name in _CONSTANTS})


def _closed_form(c: Array, d: Array) -> Array:
    """Y from c = q_C ξ and d = q_D ξ = tan ψ."""
    cos = 1 / jnp.sqrt(1 + d * d)
    sin = d * cos
    root = jnp.sqrt(jnp.maximum(jnp.abs(c * c - 1), 1e-30))
    w = root / (c + 1) * sin / (1 + cos)
    L = jnp.where(c > 1, jnp.log((1 + w) / jnp.maximum(1 - w, 1e-16)), 2 * arctan(w))
    sines = sin * ((3 - 4 * sin * sin) / 12 - cos / (2 * c) + 1 / (c * c) - 5 / 4)
    return sines - ((1 - 1.5 * c * c) * arctan(d) - root**3 * L) / c**3
