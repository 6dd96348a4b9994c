"""Properties of a homogeneous phase at (T, ρ), by automatic differentiation of the Helmholtz energy.

Every function here works element by element on arrays of one shape.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from frigax.eos.equation import Equation
from frigax.runtime.autodiff import change_of, derivative, with_slope

_FIRST_ORDER = ((0, 0), (1, 0), (0, 1))
_SECOND_ORDER = (*_FIRST_ORDER, (2, 0), (1, 1), (0, 2))


class Bulk(NamedTuple):
    """The properties that need one derivative only, and that a mixture has too."""

    T: Array
    rho: Array
    p: Array
    u: Array
    s: Array
    h: Array


class Slopes(NamedTuple):
    """A phase's bulk properties with their derivatives in T at constant ρ, and in ρ at constant T."""

    value: Bulk
    by_T: Bulk
    by_rho: Bulk

    @property
    def cv(self) -> Array:
        return self.by_T.u

    @property
    def isentropic_stiffness(self) -> Array:
        """(∂p/∂ρ) at constant s, the squared speed of sound."""
        return self.by_rho.p + self.value.T * self.by_T.p**2 / (self.value.rho**2 * self.cv)

    @property
    def compliance(self) -> Array:
        """(∂ρ/∂p) at constant T. At the critical point, where it diverges, it is huge but finite."""
        return 1 / jnp.maximum(self.by_rho.p, 1e-30)

    @property
    def cp(self) -> Array:
        return self.cv + self.value.T * self.by_T.p**2 * self.compliance / self.value.rho**2

    def along(self, name: str, p_slope: Array) -> Array:
        """d/dT of a bulk property on a curve with this dp/dT, such as the saturation curve."""
        rho_slope = (p_slope - self.by_T.p) / self.by_rho.p
        return getattr(self.by_T, name) + getattr(self.by_rho, name) * rho_slope


def pressure_on_isotherm(eos: Equation, T: Array) -> Callable[[Array], Array]:
    """p as a function of ρ."""
    slope = derivative(eos.isotherm(T))
    RT = eos.specific_gas_constant * T
    return lambda rho: RT * rho * (1 + rho * slope(rho))


@partial(jax.jit, static_argnums=(0, 1))
def _differentiated(in_T: int, in_rho: int, eos: Equation, T: Array, rho: Array) -> Array:
    """α = a/(R T) − ln ρ, differentiated so many times in T and in ρ."""
    if in_T:
        return derivative(lambda T: _differentiated(in_T - 1, in_rho, eos, T, rho))(T)
    if in_rho:
        return derivative(lambda rho: _differentiated(0, in_rho - 1, eos, T, rho))(rho)
    return eos.isotherm(T)(rho) + eos.ideal.helmholtz(T)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _alpha(in_T: int, in_rho: int, eos: Equation, T: Array, rho: Array) -> Array:
    return _differentiated(in_T, in_rho, eos, T, rho)


@partial(_alpha.defjvp, symbolic_zeros=True)
def _alpha_jvp(in_T: int, in_rho: int, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """A derivative of one of these is another, so each is traced once however deeply a caller nests."""
    eos, T, rho = primals

    def of_equation(eos: Equation) -> Array:
        return _differentiated(in_T, in_rho, eos.termwise(), T, rho)

    changes = [change_of(of_equation, eos, tangents[0])]
    for orders, step in (((in_T + 1, in_rho), tangents[1]), ((in_T, in_rho + 1), tangents[2])):
        if not isinstance(step, SymbolicZero):
            changes.append(_alpha(*orders, *primals) * step)
    moving = [change for change in changes if change is not None] or [jnp.zeros_like(T)]
    return _alpha(in_T, in_rho, *primals), reduce(operator.add, moving)


def _from_gradient(eos: Equation, T: Array, rho: Array, value: Array, by_T: Array, by_rho: Array) -> Bulk:
    R = eos.specific_gas_constant
    flow_work = R * T * (1 + rho * by_rho)
    u = eos.energy_offset - R * T * T * by_T
    s = eos.entropy_offset - R * (T * by_T + value + jnp.log(rho * (1 / eos.molar_mass)))
    return Bulk(T, rho, rho * flow_work, u, s, u + flow_work)


@jax.jit
def bulk(eos: Equation, T: Array, rho: Array) -> Bulk:
    return _from_gradient(eos, T, rho, *(_alpha(*orders, eos, T, rho) for orders in _FIRST_ORDER))


@jax.jit
def slopes(eos: Equation, T: Array, rho: Array) -> Slopes:
    value, by_T, by_rho, TT, T_rho, rho_rho = (_alpha(*orders, eos, T, rho) for orders in _SECOND_ORDER)
    # The chain rule, so that every slope comes from these six evaluations of the equation.
    one = jnp.ones_like(T)
    state, in_T = jax.jvp(
        lambda T, *rest: _from_gradient(eos, T, rho, *rest), (T, value, by_T, by_rho), (one, by_T, TT, T_rho)
    )
    _, in_rho = jax.jvp(
        partial(_from_gradient, eos, T), (rho, value, by_T, by_rho), (one, by_rho, T_rho, rho_rho)
    )
    return Slopes(state, in_T, in_rho)


def alpha(eos: Equation, T: Array, rho: Array) -> Array:
    """a/(R T) − ln ρ."""
    return _alpha(0, 0, eos, T, rho)


def helmholtz_gap(
    eos: Equation, T: Array, rho_from: Array, rho_to: Array, rise: Array | None = None
) -> Array:
    """The change in the Helmholtz energy along an isotherm, in J/kg. `rise` is that in `alpha`, if known."""
    rise = alpha(eos, T, rho_to) - alpha(eos, T, rho_from) if rise is None else rise
    return eos.specific_gas_constant * T * (rise + jnp.log(rho_to / rho_from))


@jax.jit
def virial_coefficients(eos: Equation, T: Array) -> tuple[Array, Array]:
    """B in m³/kg and C in m⁶/kg² of Z = 1 + B ρ + C ρ² + ..., taken at exactly zero density."""
    return with_slope(derivative(eos.isotherm(T)), jnp.zeros_like(T))


@jax.jit
def ideal_gas_cp(eos: Equation, T: Array) -> Array:
    """cp° in J/(kg K)."""
    energy_slope = derivative(lambda T: -T * T * derivative(eos.ideal.helmholtz)(T))
    return eos.specific_gas_constant * (1 + energy_slope(T))
