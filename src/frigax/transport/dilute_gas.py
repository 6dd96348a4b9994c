"""The viscosity of a dilute gas, after Chapman and Enskog."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.eos.polynomial import horner
from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree
from frigax.transport.form import series

_CONSTANTS = ("molar_mass", "energy", "diameter")
# The customary 0.0266958, for µPa s, g/mol and nm, in SI units.
_PREFACTOR = 0.0266958e-6 * 1e-18 * 1000**0.5


@pytree
class DiluteGas:
    """η0 = C √(M T) / (σ² Ω), with ln Ω = Σ a_k (ln T*)^k and T* = T / (ε/k)."""

    collision: Array
    molar_mass: Array
    energy: Array  # ε/k, K
    diameter: Array  # σ, m

    def __call__(self, T: Array) -> Array:
        log_collision = horner(list(self.collision), jnp.log(T / self.energy))
        return _PREFACTOR / self.diameter**2 * jnp.sqrt(self.molar_mass * T) * jnp.exp(-log_collision)

    def to_json(self) -> dict[str, Any]:
        return {name: plain(getattr(self, name)) for name in (*_CONSTANTS, "collision")}

    @classmethod
    def from_json(cls, fields: Fields) -> "DiluteGas":
        fields.only(*_CONSTANTS, "collision")
        return cls(series(fields, "collision"), *(fields.number(name, positive=True) for name in _CONSTANTS))
