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


@pytree
class EntropyScaling:
    """Each of `COLUMNS` has an entry for each component. The coefficients are each one's n in turn."""

    POWERS: ClassVar[tuple[float, ...]]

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

    def _scaled(self, T: Array, rho: Array, medium: Medium | None) -> tuple[Array, Array, Array, Array]:
        """Σ x Σ n_k (s/ξ)^g_k, (N/s)^⅔, the mean molecular mass, and where s is within its limit."""
        eos = needed(medium).eos
        helmholtz, slope = with_slope(lambda T: eos.isotherm(T)(rho), T + jnp.zeros_like(rho))
        s = helmholtz + T * slope
        limit = sum(self.mole_fraction * self.entropy_limit)
        log_s = jnp.log(jnp.clip(s, _LEAST_ENTROPY, limit))
        rows = self.coefficients.reshape(-1, len(self.POWERS))
        series: Any = sum(
            sum(self.mole_fraction * rows[:, k] * self.xi**-g) * jnp.exp(g * log_s)
            for k, g in enumerate(self.POWERS)
        )
        mass = eos.molar_mass / AVOGADRO
        per_area = jnp.exp(2 / 3 * (jnp.log(jnp.maximum(rho, _LEAST_DENSITY) / mass) - log_s))
        return series, per_area, mass, s <= limit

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

    POWERS = (1.8, 2.4, 2.8)

    def __call__(self, T: Array, rho: Array, medium: Medium | None = None) -> tuple[Array, Array]:
        series, per_area, mass, clear = self._scaled(T, rho, medium)
        each = self._dilute(T)
        weights = wilke_weights(list(self.mole_fraction), list(self.molar_mass), each)
        dilute = sum(weight * value for weight, value in zip(weights, each, strict=True))
        return dilute + (jnp.exp(series) - 1) * per_area * jnp.sqrt(mass * BOLTZMANN * T), clear


@pytree
class EntropyConductivity(EntropyScaling):
    """λ = λ0 + series (N/s)^⅔ k √(k T/m), after Yang and others (2021)."""

    POWERS = (1.0, 1.5, 2.0, 2.5)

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
