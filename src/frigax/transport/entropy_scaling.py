"""Residual entropy scaling, for one fluid or a blend: a dilute gas plus a function of s = −s_res/R."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import ideal_gas_cp
from frigax.eos.equation import IdealGas
from frigax.eos.forms import IDEAL_GAS_FORMS
from frigax.files.fields import Fields, plain
from frigax.runtime.autodiff import with_slope
from frigax.runtime.pytree import pytree
from frigax.transport.form import Medium, needed
from frigax.transport.gas_mixture import AVOGADRO, BOLTZMANN, dilute_viscosity, wilke_weights

MAX_COMPONENTS = 16
COLUMNS = ("mole_fraction", "molar_mass", "energy", "diameter", "xi", "entropy_limit")
# s is zero at zero density, and an equation may make it negative in a hot gas. The dilute gas is left.
_LEAST_ENTROPY, _LEAST_DENSITY = 1e-30, 1e-60
# Above this s the viscosity's series rises by at least this much for each unit of s, as in the reference
# correlations. Some fitted ones, such as R32's, turn over instead.
_LIQUID_ENTROPY, _LEAST_SLOPE = 3.0, 0.5
_KNEE_STEPS = 5


@pytree
class EntropyScaling:
    """Each of `COLUMNS` has an entry for each component. The coefficients are each one's n in turn."""

    # The exponents g are POWERS / ROOT, so each series is a polynomial in u = (s/ξ)^(1/ROOT).
    ROOT: ClassVar[int]
    POWERS: ClassVar[tuple[int, ...]]

    coefficients: Array
    mole_fraction: Array
    molar_mass: Array
    energy: Array  # ε/k, K
    diameter: Array  # σ, m
    xi: Array
    entropy_limit: Array  # the highest s at which the series is used
    ideal_gases: tuple[IdealGas, ...]  # none if the fluid's own serves

    def _dilute(self, T: Array) -> list[Array]:
        molecules = zip(self.molar_mass, self.energy, self.diameter, strict=True)
        return [dilute_viscosity(T, *molecule) for molecule in molecules]

    def _slope(self, n: Array, u: Array) -> Any:
        """Of one component's series, in s/ξ."""
        return sum(
            n[k] * (power / self.ROOT) * u ** (power - self.ROOT) for k, power in enumerate(self.POWERS)
        )

    def _knee(self, n: Array, top: Array) -> Array:
        """The u up to which a component's series is used, given that of its own limit."""
        return top

    def _series(self, s: Array) -> Any:
        """Σ x Σ n_k (s/ξ)^g_k, with each component's sum continued along its tangent past its knee."""
        root, total = jnp.exp(jnp.log(s) / self.ROOT), 0.0
        rows = self.coefficients.reshape(-1, len(self.POWERS))
        for x, n, xi, limit in zip(self.mole_fraction, rows, self.xi, self.entropy_limit, strict=True):
            own, knee = root * xi ** (-1 / self.ROOT), self._knee(n, (limit / xi) ** (1 / self.ROOT))
            u, beyond = jnp.where(own < knee, own, knee), jnp.where(own < knee, 0.0, s / xi - knee**self.ROOT)
            curved = sum(n[k] * u**power for k, power in enumerate(self.POWERS))
            total += x * (curved + self._slope(n, knee) * beyond)
        return total

    def _scaled(self, T: Array, rho: Array, medium: Medium | None) -> tuple[Array, Array, Array, Array]:
        """The series, (N/s)^⅔, the mean molecular mass, and where s is within its limit."""
        eos = needed(medium).eos
        helmholtz, slope = with_slope(lambda T: eos.isotherm(T)(rho), T + jnp.zeros_like(rho))
        s = helmholtz + T * slope
        limit = sum(self.mole_fraction * self.entropy_limit)
        clipped, mass = jnp.clip(s, _LEAST_ENTROPY, limit), eos.molar_mass / AVOGADRO
        per_area = jnp.exp(2 / 3 * (jnp.log(jnp.maximum(rho, _LEAST_DENSITY) / mass) - jnp.log(clipped)))
        return self._series(clipped), per_area, mass, s <= limit

    def to_json(self) -> dict[str, Any]:
        content = {name: plain(getattr(self, name)) for name in COLUMNS} | {"n": plain(self.coefficients)}
        gases = {"ideal_gases": [gas.to_json() for gas in self.ideal_gases]}
        return content | (gases if self.ideal_gases else {})

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        fields.only("form", "n", *COLUMNS, "ideal_gases")
        count = len(fractions := fields.numbers("mole_fraction"))
        if count > MAX_COMPONENTS or (fractions < 0).any() or abs(fractions.sum() - 1) > 1e-9:
            raise fields.error("mole_fraction", f"must hold up to {MAX_COMPONENTS} shares that sum to 1")
        columns = {name: fields.numbers(name, count) for name in COLUMNS[1:]}
        for name, column in columns.items():
            if not np.all(column > 0):
                raise fields.error(name, "must hold positive numbers")
        gases = fields.content.get("ideal_gases", [])
        each_needs_one = count > 1 and cls is EntropyConductivity
        if not isinstance(gases, list) or len(gases) != (count if gases or each_needs_one else 0):
            raise fields.error("ideal_gases", "must be a list with a section for each component")
        sections = [Fields(gas, f"{fields.place}.ideal_gases[{i}]") for i, gas in enumerate(gases)]
        ideal_gases = tuple(IDEAL_GAS_FORMS[gas.choice("form", IDEAL_GAS_FORMS)](gas) for gas in sections)
        return cls(
            fields.numbers("n", count * len(cls.POWERS)), fractions, ideal_gases=ideal_gases, **columns
        )


@pytree
class EntropyViscosity(EntropyScaling):
    """η = η0 + (exp(series) − 1) (N/s)^⅔ √(m k T), after Martinek and others (2025)."""

    ROOT, POWERS = 5, (9, 12, 14)

    def _knee(self, n: Array, top: Array) -> Array:
        """Newton's method, down from the limit to where the slope is still the least that a liquid has."""
        u = top
        for _ in range(_KNEE_STEPS):
            slope, bend = with_slope(lambda u: self._slope(n, u), u)
            u -= (slope - _LEAST_SLOPE) / jnp.minimum(bend, -0.1)
            u = jnp.minimum(jnp.maximum(u, _LIQUID_ENTROPY ** (1 / self.ROOT)), top)
        return u

    def __call__(self, T: Array, rho: Array, medium: Medium | None = None) -> tuple[Array, Array]:
        series, per_area, mass, clear = self._scaled(T, rho, medium)
        each = self._dilute(T)
        weights = wilke_weights(list(self.mole_fraction), list(self.molar_mass), each)
        dilute = sum(weight * value for weight, value in zip(weights, each, strict=True))
        return dilute + (jnp.exp(series) - 1) * per_area * jnp.sqrt(mass * BOLTZMANN * T), clear


@pytree
class EntropyConductivity(EntropyScaling):
    """λ = λ0 + series (N/s)^⅔ k √(k T/m), after Yang and others (2021)."""

    ROOT, POWERS = 2, (2, 3, 4, 5)

    def __call__(self, T: Array, rho: Array, medium: Medium | None = None) -> tuple[Array, Array]:
        series, per_area, mass, clear = self._scaled(T, rho, medium)
        # Here m is the mean by mass. With the mean by moles, R410A's liquid is 8% above its measurements.
        shares = self.mole_fraction * self.molar_mass
        mass *= sum(shares * self.molar_mass) / sum(shares) ** 2
        eos = needed(medium).eos
        gases = [replace(eos, ideal=gas) for gas in self.ideal_gases] or [eos]
        # λ0 = (η0 R/M) (15/4 + 1.32 (cp°/R − 5/2)), of which the first term is translational.
        each = [
            eta * (BOLTZMANN * AVOGADRO / M) for eta, M in zip(self._dilute(T), self.molar_mass, strict=True)
        ]
        factors = [3.75 + 1.32 * (ideal_gas_cp(gas, T) / gas.specific_gas_constant - 2.5) for gas in gases]
        weights = wilke_weights(list(self.mole_fraction), list(self.molar_mass), each)
        dilute = sum(a * b * c for a, b, c in zip(weights, each, factors, strict=True))
        return dilute + series * per_area * BOLTZMANN * jnp.sqrt(BOLTZMANN / mass * T), clear
