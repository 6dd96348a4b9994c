"""What CoolProp gives of a state beyond frigax's named properties: the reduced Helmholtz energy and its
derivatives, residual values, and derivatives of derivatives."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax import properties
from frigax.eos.equation import Equation
from frigax.model import Fluid
from frigax.properties.definition import Formula, Place
from frigax.properties.partials import partial_derivative
from frigax.properties.thermodynamic import THERMODYNAMIC
from frigax.properties.transport import TRANSPORT
from frigax.runtime.autodiff import derivative
from frigax.runtime.engines import elementwise
from frigax.solve.surface import Surface
from frigax.solve.vapor_only import vapor_only
from frigax.state import State
from frigax.transport.selection import Transport


class Slope(NamedTuple):
    """(∂`of`/∂`by`) at `constant`. With `two_phase`, a saturated phase counts as the edge of the mixture."""

    of: "Quantity"
    by: str
    constant: str
    two_phase: bool = False


class Alpha(NamedTuple):
    """The residual or the ideal-gas part of a/(R T), differentiated so many times in δ and in τ."""

    ideal: bool
    by_delta: int = 0
    by_tau: int = 0


Quantity = str | Slope | Alpha


def reducing_state(surface: Surface) -> tuple[Array, Array]:
    """T and ρ in kg/m³. The critical point stands in for those that the equation's form does without."""
    residual, critical, molar_mass = surface.eos.residual, surface.boundary.critical, surface.eos.molar_mass
    rho_molar = getattr(residual, "reducing_density", critical.rho / molar_mass)
    return getattr(residual, "reducing_temperature", critical.T), rho_molar * molar_mass


def _residual(eos: Equation, T: Array, rho: Array) -> Array:
    return eos.isotherm(T)(rho)


def _ideal(eos: Equation, T: Array, rho: Array) -> Array:
    offset = (eos.energy_offset / T - eos.entropy_offset) / eos.specific_gas_constant
    return eos.ideal.helmholtz(T) + jnp.log(rho / eos.molar_mass) + offset


def _alpha(surface: Surface, wanted: Alpha, tau: Array, delta: Array) -> Array:
    if wanted.by_tau:
        lower = wanted._replace(by_tau=wanted.by_tau - 1)
        return derivative(lambda tau: _alpha(surface, lower, tau, delta))(tau)
    if wanted.by_delta:
        return derivative(partial(_alpha, surface, wanted._replace(by_delta=wanted.by_delta - 1), tau))(delta)
    T, rho = reducing_state(surface)
    return (_ideal if wanted.ideal else _residual)(surface.eos, T / tau, rho * delta)


def _reduced(place: Place) -> tuple[Array, Array]:
    (T, rho), state = reducing_state(place.surface), place.solution.overall
    return T / state.T, state.rho / rho


def _departure(name: str, combine: Callable[..., Array], ideal: bool) -> Formula:
    """From R, T, α, τ ∂α/∂τ and δ ∂α/∂δ: the excess over the ideal gas at the same T and ρ, or that gas's."""

    def formula(place: Place) -> tuple[Array, Array]:
        surface, state, (tau, delta) = place.surface, place.solution.overall, _reduced(place)
        alpha, by_tau, by_delta = (
            _alpha(surface, Alpha(False, *orders), tau, delta) for orders in ((0, 0), (0, 1), (1, 0))
        )
        excess = combine(surface.eos.specific_gas_constant, state.T, alpha, tau * by_tau, delta * by_delta)
        return getattr(state, name) - excess if ideal else excess, place.solution.homogeneous

    return formula


_DEPARTURES: dict[str, Callable[..., Array]] = {
    "u": lambda R, T, alpha, by_tau, by_delta: R * T * by_tau,
    "h": lambda R, T, alpha, by_tau, by_delta: R * T * (by_tau + by_delta),
    "s": lambda R, T, alpha, by_tau, by_delta: R * (by_tau - alpha),
    "g": lambda R, T, alpha, by_tau, by_delta: R * T * (alpha + by_delta),
}
_OWN: dict[str, Formula] = (
    {"tau": lambda place: (_reduced(place)[0], True), "delta": lambda place: (_reduced(place)[1], True)}
    | {f"{name}_residual": _departure(name, _DEPARTURES[name], False) for name in "hsg"}
    | {f"{name}_ideal": _departure(name, _DEPARTURES[name], True) for name in "hsu"}
)


def slope(of: Quantity, by: str, constant: str, two_phase: bool = False) -> Quantity:
    """By frigax's own name for it, if it has one."""
    if by == constant:
        raise ValueError(f"in a derivative, {by} cannot both vary and be held constant")
    if not two_phase and all(part in properties.UNITS for part in (of, by, constant)):
        return f"d({of})/d({by})|{constant}"
    return Slope(of, by, constant, two_phase)


def is_property(quantity: Quantity) -> bool:
    return isinstance(quantity, str) and quantity not in _OWN


def _formula(quantity: Quantity) -> Formula:
    if isinstance(quantity, Alpha):
        return lambda place: (_alpha(place.surface, quantity, *_reduced(place)), place.solution.homogeneous)
    if isinstance(quantity, Slope):
        return partial(_slope, quantity)
    if quantity.startswith("d("):
        return partial(_slope, Slope(*re.findall(r"(?<=[(|])\w+", quantity)))
    return _OWN.get(quantity) or (THERMODYNAMIC | TRANSPORT)[quantity].formula


def _slope(wanted: Slope, place: Place) -> tuple[Array, Array]:
    at, formulas = place.solution, (_formula(wanted.of), _formula(wanted.by), _formula(wanted.constant))
    as_mixture = wanted.two_phase or bool({"q", "q_molar"} & set(wanted[:3]))
    value, defined = partial_derivative(place, formulas, at.mixed if as_mixture else ~at.homogeneous)
    return value, defined & at.mixed if wanted.two_phase else defined


def check(fluid: Fluid, quantity: Quantity) -> None:
    """Raise if it needs a correlation that the fluid lacks."""
    if isinstance(quantity, Slope):
        for part in quantity[:3]:
            check(fluid, part)
    elif isinstance(quantity, str) and is_property(quantity):
        properties.check_name(quantity, fluid.name, fluid.transport)


def transport_for(fluid: Fluid, *quantities: Quantity) -> Transport:
    """The fluid's correlations if a quantity needs any, and otherwise none."""
    return properties.needed_transport(map(str, quantities), fluid.transport)


def compute(place: Place, quantity: Quantity) -> Array:
    """Within a kernel. NaN where the state failed or the quantity is not defined."""
    if isinstance(quantity, str) and is_property(quantity):
        return properties.compute(place, quantity)
    at, (value, defined) = place.solution, _formula(quantity)(place)
    if vapor_only(place.surface.eos):
        defined &= ~at.mixed | (at.q == 1)
    return jnp.where(at.ok & defined, value, jnp.nan)


def _of_solution(constants: Any, solution: Any, quantity: Quantity) -> Array:
    return compute(Place(constants[0], constants[1], solution), quantity)


def values_of(fluid: Fluid, state: State, quantity: Quantity) -> Any:
    if isinstance(quantity, str) and is_property(quantity):
        return state._values(quantity)
    check(fluid, quantity)
    constants = fluid.surface, transport_for(fluid, quantity)
    return elementwise(_of_solution, constants, state._place.solution, state.shape, quantity=quantity)
