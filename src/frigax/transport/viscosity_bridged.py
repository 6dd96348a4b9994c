"""The vapour and liquid viscosities of Haynes (1994), joined across the densities that neither covers."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree
from frigax.transport.dilute_gas import DiluteGas
from frigax.transport.form import Medium
from frigax.transport.viscosity_free_volume import FreeVolumeViscosity

# The share of the bridge, at each end, over which its corner is rounded.
_CORNER = 0.1


def _weight(distance: Array) -> Array:
    """A formula's share at this distance into the bridge. Where the two meet the slope is the formula's."""
    return jnp.maximum(1 - distance / _CORNER, 0.0) ** 3


@pytree
class BridgedViscosity:
    """η = η0(T) + b1 ρ + b2 ρ² up to `vapor_limit`, and the free-volume formula from `liquid_limit`.

    Between them ln η is linear in ρ, and fades into each formula so that the slope has no jump.
    The coefficients are b1, b2, A, B and V0, in SI units.
    """

    coefficients: Array
    dilute_gas: DiluteGas
    vapor_limit: Array
    liquid_limit: Array

    def __call__(self, T: Array, rho: Array, medium: Medium | None = None) -> tuple[Array, Array]:
        b1, b2 = self.coefficients[:2]
        dilute, liquid = self.dilute_gas(T), FreeVolumeViscosity(self.coefficients[2:])

        def vapor(rho: Array) -> Array:
            return dilute + rho * (b1 + b2 * rho)

        low, (high, _) = vapor(self.vapor_limit), liquid(T, self.liquid_limit)
        rising = (low > 0) & (high > low)
        across = jnp.clip((rho - self.vapor_limit) / (self.liquid_limit - self.vapor_limit), 0.0, 1.0)
        bridge = low * jnp.exp(across * jnp.log(jnp.where(rising, high / low, 1.0)))

        dense, clear = liquid(T, rho)
        of_vapor, of_liquid = _weight(across), _weight(1 - across)
        value = of_vapor * vapor(rho) + of_liquid * dense + (1 - of_vapor - of_liquid) * bridge
        return value, clear & (rising | (across == 0) | (across == 1))

    def to_json(self) -> dict[str, Any]:
        terms = plain(self.coefficients)
        return {
            "dilute_gas": self.dilute_gas.to_json(),
            "vapor": terms[:2],
            "liquid": terms[2:],
            "vapor_limit": plain(self.vapor_limit),
            "liquid_limit": plain(self.liquid_limit),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> "BridgedViscosity":
        fields.only("form", "dilute_gas", "vapor", "liquid", "vapor_limit", "liquid_limit")
        low, high = (fields.number(name, positive=True) for name in ("vapor_limit", "liquid_limit"))
        if low >= high:
            raise fields.error("vapor_limit", "must lie below liquid_limit")
        coefficients: Any = np.concatenate([fields.numbers("vapor", 2), fields.numbers("liquid", 3)])
        return cls(coefficients, DiluteGas.from_json(fields.section("dilute_gas")), low, high)
