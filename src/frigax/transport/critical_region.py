"""The correlation length ξ of critical fluctuations, on which both critical enhancements rest."""

from dataclasses import fields

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import pressure_on_isotherm
from frigax.runtime.autodiff import derivative
from frigax.runtime.pytree import pytree
from frigax.transport.form import Medium

# Δχ is a difference, and below this it is round-off. The enhancement there is about 1e-10 W/(m K).
_LEAST_SUSCEPTIBILITY = 1e-14


@pytree
class CriticalRegion:
    """The constants of ξ = ξ0 (Δχ/Γ)^(ν/γ), and the cut-off wave number q_D."""

    q_D: Array
    nu: Array
    gamma: Array
    xi0: Array
    Gamma: Array
    T_reference: Array
    p_critical: Array
    rho_critical: Array

    def reduced_length(self, medium: Medium) -> tuple[Array, Array]:
        """q_D ξ, and where there is any."""
        susceptibility = self._susceptibility(medium)
        present = susceptibility > _LEAST_SUSCEPTIBILITY
        reduced = jnp.where(present, susceptibility / self.Gamma, 1.0)
        return self.q_D * self.xi0 * jnp.exp(self.nu / self.gamma * jnp.log(reduced)), present

    def _susceptibility(self, medium: Medium) -> Array:
        """Δχ = (pc ρ / ρc²) [(∂ρ/∂p)_T at T − (T_reference / T) (∂ρ/∂p)_T at T_reference]."""
        eos, phase = medium
        T, rho = phase.value.T, phase.value.rho
        stiffness = derivative(pressure_on_isotherm(eos, self.T_reference))(rho)
        # So far above its range an equation may turn over at the highest densities; then Δχ is negative.
        background = self.T_reference / (T * jnp.maximum(stiffness, 1.0))
        return self.p_critical / self.rho_critical**2 * rho * (phase.compliance - background)


CONSTANTS = tuple(field.name for field in fields(CriticalRegion))
