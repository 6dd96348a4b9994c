"""The critical enhancement of conductivity: the simplified crossover model of Olchowy and Sengers."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree
from frigax.transport.arctan import arctan
from frigax.transport.critical_region import CONSTANTS, CriticalRegion
from frigax.transport.form import Form, Medium
from frigax.transport.forms import read_form, write_form
from frigax.transport.gas_mixture import BOLTZMANN

_CONSTANTS = ("R0", *CONSTANTS)


@pytree
class Enhancement(CriticalRegion):
    """Δλ = ρ cp R0 kB T (Ω − Ω0) / (6π η ξ), in SI units per kilogram.

    It has a viscosity of its own, so that choosing or refitting the fluid's leaves the conductivity alone.
    """

    viscosity: Form
    R0: Array

    def __call__(self, medium: Medium) -> Array:
        phase = medium.phase
        T, rho, cp = phase.value.T, phase.value.rho, phase.cp
        y, present = self.reduced_length(medium)

        # Ω and Ω0, less their factor 2/π, and Ω times cp. Where Δλ is absent ρ may be all but zero.
        omega = (cp - phase.cv) * arctan(y) + phase.cv * y
        delta = jnp.where(present, rho / self.rho_critical, 1.0)
        omega0 = 1 - jnp.exp(-3 * y * delta**2 / (3 * delta**2 + y**3))

        viscosity, _ = self.viscosity(T, rho, medium)  # near a pole, where Δλ is absent, it is finite
        amplitude = self.R0 * self.q_D * BOLTZMANN / (3 * math.pi**2)
        return jnp.where(present, amplitude * rho * T * (omega - cp * omega0) / (viscosity * y), 0.0)

    def to_json(self) -> dict[str, Any]:
        constants = {name: plain(getattr(self, name)) for name in _CONSTANTS}
        return {**constants, "viscosity": write_form(self.viscosity)}

    @classmethod
    def from_json(cls, fields: Fields) -> "Enhancement":
        fields.only(*_CONSTANTS, "viscosity")
        constants = {name: fields.number(name, positive=True) for name in _CONSTANTS}
        return cls(viscosity=read_form("viscosity", fields.section("viscosity")), **constants)
