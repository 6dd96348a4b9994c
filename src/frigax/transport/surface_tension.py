"""Surface tension as a series in the distance from the critical temperature."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree
from frigax.transport.form import Medium, series


@pytree
class PowerSeriesTension:
    """σ = Σ σ_k (1 − T/Tc)^n_k. The coefficients are the σ_k, in N/m.

    It is zero above Tc, which an equation's own critical point may exceed, and wherever the sum is
    negative, as R12's is in its last quarter of a kelvin.
    """

    coefficients: Array
    exponents: Array
    T_critical: Array

    def __call__(self, T: Array, rho: Array, medium: Medium | None = None) -> tuple[Array, bool]:
        tau = (self.T_critical - T) / self.T_critical
        log_tau = jnp.log(jnp.where(tau > 0, tau, 1.0))
        total = sum(c * jnp.exp(n * log_tau) for c, n in zip(self.coefficients, self.exponents, strict=True))
        return jnp.where((tau > 0) & (total > 0), total, 0.0), True

    def to_json(self) -> dict[str, Any]:
        return {
            "T_critical": plain(self.T_critical),
            "sigma": plain(self.coefficients),
            "n": plain(self.exponents),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> "PowerSeriesTension":
        fields.only("form", "T_critical", "sigma", "n")
        sigma = series(fields, "sigma", most=32)
        return cls(sigma, fields.numbers("n", len(sigma)), fields.number("T_critical", positive=True))
