"""Ancillary equations: explicit fits of the saturation line, apart from the equation of state."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree

_SERIES = ("vapor_pressure", "liquid_density", "vapor_density")
_CONSTANTS = ("T_critical", "p_critical", "rho_critical", "specific_gas_constant")


@pytree
class Series:
    """Σ c_i τ^e_i."""

    coefficients: Array
    exponents: Array

    def __call__(self, tau: Array) -> Array:
        # τ^e has no finite slope at the critical point; there the series is 0 and flat.
        below = tau > 0
        terms = jnp.exp(jnp.log(jnp.where(below, tau, 1.0))[..., None] * self.exponents)
        return jnp.where(below, jnp.sum(self.coefficients * terms, axis=-1), 0.0)


@pytree
class Ancillary:
    """The forms of Outcalt & McLinden (1996), Eqs. (1) to (3), in SI per kilogram, with τ = 1 − T/Tc.

    Each is NaN outside T_min ≤ T ≤ Tc.
    """

    T_min: Array
    T_critical: Array
    p_critical: Array
    rho_critical: Array
    specific_gas_constant: Array
    vapor_pressure_series: Series
    liquid_density_series: Series
    vapor_density_series: Series | None = None
    vapor_density_divisor: Array | None = None

    def vapor_pressure(self, T: ArrayLike) -> Array:
        """ln(p/pc) = Σ α_i τ^e_i / (1 − τ)."""
        inside, tau = self._tau(T)
        return jnp.where(inside, self.p_critical * self.reduced_pressure(tau), jnp.nan)

    def liquid_density(self, T: ArrayLike) -> Array:
        """ρ/ρc = 1 + Σ d_i τ^e_i."""
        inside, tau = self._tau(T)
        return jnp.where(inside, self.rho_critical * (1 + self.liquid_density_series(tau)), jnp.nan)

    def vapor_density(self, T: ArrayLike) -> Array:
        """Z = 1 + G (p/pc) (Zc − 1) / Tr⁸, with G = 1 + Σ f_i τ^e_i / (1 + f_5 τ)."""
        if self.vapor_density_series is None or self.vapor_density_divisor is None:
            raise ValueError("these ancillary equations have no vapour density")
        inside, tau = self._tau(T)
        Z_critical = self.p_critical / (self.rho_critical * self.specific_gas_constant * self.T_critical)
        pressure = self.reduced_pressure(tau)
        G = 1 + self.vapor_density_series(tau) / (1 + self.vapor_density_divisor * tau)
        Z = 1 + G * pressure * (Z_critical - 1) / (1 - tau) ** 8
        return jnp.where(inside, self.rho_critical * Z_critical * pressure / ((1 - tau) * Z), jnp.nan)

    def _tau(self, T: ArrayLike) -> tuple[Array, Array]:
        T = jnp.asarray(T, dtype=jnp.float64)
        inside = (self.T_min * (1 - 1e-12) <= T) & (self.T_critical >= T)
        return inside, 1 - jnp.where(inside, T, self.T_critical) / self.T_critical

    def reduced_pressure(self, tau: Array) -> Array:
        return jnp.exp(self.vapor_pressure_series(tau) / (1 - tau))

    def to_json(self) -> dict[str, Any]:
        content = {name: plain(getattr(self, name)) for name in ("T_min", *_CONSTANTS)}
        for name in _SERIES:
            if (series := getattr(self, f"{name}_series")) is not None:
                content[name] = {"c": plain(series.coefficients), "e": plain(series.exponents)}
        if self.vapor_density_divisor is not None:
            content["vapor_density_divisor"] = plain(self.vapor_density_divisor)
        return content

    @classmethod
    def from_json(cls, fields: Fields) -> "Ancillary":
        fields.only("T_min", *_CONSTANTS, *_SERIES, "vapor_density_divisor")

        def series(name: str) -> Series:
            section = fields.section(name)
            section.only("c", "e")
            coefficients = section.numbers("c")
            return Series(coefficients, section.numbers("e", len(coefficients)))

        has_vapor = "vapor_density" in fields
        return cls(
            **{name: fields.number(name, positive=True) for name in ("T_min", *_CONSTANTS)},
            vapor_pressure_series=series("vapor_pressure"),
            liquid_density_series=series("liquid_density"),
            vapor_density_series=series("vapor_density") if has_vapor else None,
            vapor_density_divisor=fields.number("vapor_density_divisor", 0.0) if has_vapor else None,
        )
