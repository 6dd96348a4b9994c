"""The Martin-Hou vapour equation with an ancillary saturation line, after Barret & Candau (1992)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.ancillary import Ancillary
from frigax.eos.polynomial import horner
from frigax.files.fields import Fields, plain
from frigax.runtime.autodiff import with_slope
from frigax.runtime.pytree import pytree

K = 5.475
NAMES = ("b", "A2", "B2", "C2", "A3", "B3", "C3", "A4", "B5")
_VAPOR_STEPS = 7


@pytree
class MartinHou:
    """p = r T/x + (A2 + B2 T + C2 e)/x² + (A3 + B3 T + C3 e)/x³ + A4/x⁴ + B5 T/x⁵, in SI per kilogram,

    with x = v − b and e = exp(−5.475 T/Tc). The saturation line holds up to `T_saturation_max`.
    """

    coefficients: Array
    line: Ancillary
    T_saturation_max: Array

    def with_coefficients(self, coefficients: Array) -> "MartinHou":
        return replace(self, coefficients=coefficients)

    @property
    def T_dome_top(self) -> Array:
        """A hair above the line's last temperature, so that this is an ordinary saturated state."""
        return self.T_saturation_max * (1 + 1e-6)

    def _pressure_series(self, T: Array) -> list[Array]:
        """The factors of 1/x to 1/x⁵."""
        _, A2, B2, C2, A3, B3, C3, A4, B5 = jnp.unstack(self.coefficients)
        e = jnp.exp(-K / self.line.T_critical * T)
        return [self.line.specific_gas_constant * T, A2 + B2 * T + C2 * e, A3 + B3 * T + C3 * e, A4, B5 * T]

    def _vapor(self, T: Array, rho: Array) -> Array:
        rT, *attraction = self._pressure_series(T)
        free = 1 - self.coefficients[0] * rho  # x/v
        y = rho / free
        return y * horner([factor * (1 / n) for n, factor in enumerate(attraction, 1)], y) / rT - jnp.log(
            free
        )

    def coexistence(self, T: Array) -> tuple[Array, Array, Array]:
        """The ancillary pressure and liquid density, and the vapour equation's density at that pressure."""
        line, tau = self.line, 1 - T / self.line.T_critical
        reduced = line.reduced_pressure(tau)
        p, series = line.p_critical * reduced, self._pressure_series(T)

        def newton(polynomial: list[Array], y: Array) -> Array:
            miss, slope = with_slope(partial(horner, polynomial), y)
            return y - miss / slope

        # In y = 1/x the isotherm is concave, so Newton's method climbs to the root from below. Only the
        # last step needs derivatives: the Gibbs energy that it serves is stationary in the density.
        frozen, y = lax.stop_gradient(([-p, *series], p / (series[0] * (1 - 0.5 * reduced))))
        for _ in range(_VAPOR_STEPS - 1):
            y = newton(frozen, y)
        y = newton([-p, *series], y)
        return (
            p,
            line.rho_critical * (1 + line.liquid_density_series(tau)),
            y / (1 + self.coefficients[0] * y),
        )

    def isotherm(self, T: Array, gas_constant: Array) -> Callable[[Array], Array]:
        """On the liquid side, a parabola in ρ that coexists with the vapour at just the ancillary p and ρ.

        Clapeyron's latent heat, and with it the saturated liquid's h and s, then follow from the Maxwell
        conditions as for any equation. Nothing else about this liquid has meaning, or is reported.
        """
        has_dome = self.T_dome_top >= T
        T_line = jnp.where(has_dome, T, self.T_dome_top)
        p, rho_liquid, rho_vapor = self.coexistence(T_line)
        ideal = p / (self.line.specific_gas_constant * T_line)
        gibbs = self._vapor(T_line, rho_vapor) + jnp.log(rho_vapor) + ideal / rho_vapor
        molar_mass = gas_constant / self.line.specific_gas_constant

        def helmholtz(molar_density: Array) -> Array:
            rho = molar_density * molar_mass
            dense = has_dome & (rho > self.line.rho_critical)
            wet = jnp.where(dense, rho, rho_liquid)
            liquid = gibbs - jnp.log(wet) - ideal / wet + 0.5 * (wet / rho_liquid - 1) ** 2
            return jnp.where(dense, liquid, self._vapor(T, jnp.where(dense, 0.0, rho)))

        return helmholtz

    def to_json(self) -> dict[str, Any]:
        return {
            "form": "martin_hou",
            **dict(zip(NAMES, plain(self.coefficients), strict=True)),
            "saturation": self.line.to_json(),
            "T_saturation_max": plain(self.T_saturation_max),
        }

    @classmethod
    def from_json(cls, fields: Fields) -> "MartinHou":
        fields.only("form", *NAMES, "saturation", "T_saturation_max")
        line, top = Ancillary.from_json(fields.section("saturation")), fields.number("T_saturation_max")
        if not line.T_min < top < 0.999 * line.T_critical:
            raise fields.error("T_saturation_max", "must lie between the line's T_min and 0.999 T_critical")
        coefficients: Any = np.array([fields.number(name) for name in NAMES])
        return cls(coefficients, line, top)
