"""Thermodynamic properties of a state."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Slopes, ideal_gas_cp, virial_coefficients
from frigax.properties.definition import Formula, Place, Property
from frigax.properties.partials import partial_derivative
from frigax.solve.phase_boundary import boundary_of
from frigax.status import Phase


def _bulk(name: str) -> Formula:
    return lambda place: (getattr(place.solution.overall, name), True)


def _of_one_phase(formula: Callable[[Slopes], Array]) -> Formula:
    return lambda place: (formula(place.solution.phase), place.solution.homogeneous)


def _root(square: Array, defined: Array) -> tuple[Array, Array]:
    return jnp.sqrt(jnp.where(square > 0, square, 1.0)), defined & (square > 0)


def _gibbs(place: Place) -> tuple[Array, bool]:
    # The coexisting phases of a pure fluid have the same g.
    state = place.solution.overall if boundary_of(place.surface).has_glide else place.solution.phase.value
    return state.h - state.T * state.s, True


def _helmholtz(place: Place) -> tuple[Array, bool]:
    state = place.solution.overall
    return state.u - state.T * state.s, True


def _compressibility_factor(place: Place) -> tuple[Array, bool]:
    state = place.solution.overall
    return state.p / (state.rho * place.surface.eos.specific_gas_constant * state.T), True


def _expansivity(phase: Slopes) -> Array:
    return phase.by_T.p * phase.compliance / phase.value.rho


def _joule_thomson(phase: Slopes) -> Array:
    # (T α − 1) / (ρ cp), multiplied through by ∂p/∂ρ so that it stays finite at the critical point.
    T, rho, p_T, p_rho = phase.value.T, phase.value.rho, phase.by_T.p, phase.by_rho.p
    return (T * p_T - rho * p_rho) / (rho**2 * phase.cv * p_rho + T * p_T**2)


def _fugacity_coefficient(place: Place) -> tuple[Array, Array]:
    # ln φ = a_residual/(R T) + Z − 1 − ln Z, which a pure fluid's phases share. A blend's is Σ x_i ln φ_i.
    eos, at, glides = place.surface.eos, place.solution, boundary_of(place.surface).has_glide
    rho = at.phase.value.rho if glides else at.rho_vapor
    Z = at.overall.p / (rho * eos.specific_gas_constant * at.overall.T)
    defined = (Z > 0) & at.homogeneous if glides else Z > 0
    Z = jnp.where(defined, Z, 1.0)
    return jnp.exp(eos.isotherm(at.overall.T)(rho) + Z - 1) / Z, defined


def _equilibrium_sound_speed(place: Place) -> tuple[Array, Array]:
    at = place.solution
    formulas = (_bulk("p"), _bulk("rho"), _bulk("s"))
    return _root(*partial_derivative(place, formulas, at.mixed & (at.rho_liquid > at.rho_vapor)))


def _phase(place: Place) -> tuple[Array, bool]:
    at, critical = place.solution, place.surface.critical
    hot = (critical.T <= at.overall.T) & ~at.mixed
    liquid = jnp.where(at.mixed, at.q == 0, (at.overall.rho > critical.rho) & ~hot)
    conditions = [~at.ok, ~at.homogeneous, hot & (at.overall.p >= critical.p), liquid]
    phases = (Phase.UNKNOWN, Phase.TWO_PHASE, Phase.SUPERCRITICAL, Phase.LIQUID)
    return jnp.select(
        conditions, [jnp.int8(int(phase)) for phase in phases], jnp.int8(int(Phase.VAPOR))
    ), True


def _void_fraction(place: Place) -> tuple[Array, Array]:
    """The vapour's share of the volume, if both phases move at one speed."""
    at, (phase, _) = place.solution, _phase(place)
    share = jnp.where(at.homogeneous, phase == int(Phase.VAPOR), at.q * at.overall.rho / at.rho_vapor)
    return share, phase != int(Phase.SUPERCRITICAL)


def _virial(order: int) -> Formula:
    return lambda place: (virial_coefficients(place.surface.eos, place.solution.overall.T)[order - 2], True)


def _molar(formula: Formula, power: int) -> Formula:
    def per_mole(place: Place) -> tuple[Array, Array | bool]:
        value, defined = formula(place)
        return value * place.surface.eos.molar_mass**power, defined

    return per_mole


THERMODYNAMIC = {
    "T": Property("K", _bulk("T")),
    "p": Property("Pa", _bulk("p")),
    "rho": Property("kg/m3", _bulk("rho")),
    "v": Property("m3/kg", lambda place: (1 / place.solution.overall.rho, True)),
    "h": Property("J/kg", _bulk("h")),
    "s": Property("J/(kg K)", _bulk("s")),
    "u": Property("J/kg", _bulk("u")),
    "g": Property("J/kg", _gibbs),
    "a": Property("J/kg", _helmholtz),
    "q": Property("", lambda place: (place.solution.q, place.solution.mixed)),
    "void_fraction": Property("", _void_fraction),
    "cp": Property("J/(kg K)", _of_one_phase(lambda phase: phase.cp)),
    "cv": Property("J/(kg K)", _of_one_phase(lambda phase: phase.cv)),
    "cp0": Property(
        "J/(kg K)", lambda place: (ideal_gas_cp(place.surface.eos, place.solution.overall.T), True)
    ),
    "w": Property(
        "m/s", lambda place: _root(place.solution.phase.isentropic_stiffness, place.solution.homogeneous)
    ),
    "w_equilibrium": Property("m/s", _equilibrium_sound_speed),
    "Z": Property("", _compressibility_factor),
    "joule_thomson": Property("K/Pa", _of_one_phase(_joule_thomson)),
    "compressibility": Property("1/Pa", _of_one_phase(lambda phase: phase.compliance / phase.value.rho)),
    "expansivity": Property("1/K", _of_one_phase(_expansivity)),
    "fugacity_coefficient": Property("", _fugacity_coefficient),
    "second_virial": Property("m3/kg", _virial(2)),
    "third_virial": Property("m6/kg2", _virial(3)),
    "phase": Property("", _phase),
}
THERMODYNAMIC["q_molar"] = Property(
    "", lambda place: (boundary_of(place.surface).molar_quality(place.solution), place.solution.mixed)
)
THERMODYNAMIC["rho_molar"] = Property("mol/m3", _molar(_bulk("rho"), -1))
THERMODYNAMIC |= {
    f"{name}_molar": Property(
        THERMODYNAMIC[name].unit.replace("kg", "mol"), _molar(THERMODYNAMIC[name].formula, 1)
    )
    for name in ("h", "s", "u", "g", "cp", "cv")
}
