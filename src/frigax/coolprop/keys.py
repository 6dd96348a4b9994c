"""CoolProp's keys, in terms of frigax's properties."""

import difflib
import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from frigax.coolprop.names import environmental
from frigax.coolprop.quality import mass_quality
from frigax.coolprop.quantities import Alpha, Quantity, reducing_state, slope
from frigax.eos.derivatives import bulk
from frigax.model import Fluid
from frigax.runtime.engines import call
from frigax.solve.flashes.by_phase import ORDERS
from frigax.solve.locate import INPUTS


class Plain(NamedTuple):
    """A property of frigax's or of `quantities`, times the molar mass to this power."""

    name: str
    power: int = 0


class Output(NamedTuple):
    """`formula` takes the fluid, then the values of the properties in `needs`."""

    needs: tuple[Quantity, ...]
    formula: Callable[..., Any]


def _by_spelling(table: dict[str, Any]) -> dict[str, Any]:
    """The table under each spelling of each key. CoolProp takes them in capitals too."""
    return {
        spelt: value for keys, value in table.items() for key in keys.split() for spelt in (key, key.upper())
    }


_PER_MASS = {"H": "h", "S": "s", "U": "u", "G": "g", "Helmholtz": "a", "Cp": "cp", "Cv": "cv", "Cp0": "cp0"}
_PLAIN: dict[str, Plain] = _by_spelling(
    {f"{key}mass": Plain(name) for key, name in _PER_MASS.items()}
    | {f"{key}molar": Plain(name, 1) for key, name in _PER_MASS.items()}
    | {key: Plain(key.lower()) for key in "PHSUG"}
    | {f"{key}molar_residual": Plain(f"{key.lower()}_residual", 1) for key in "HSG"}
    | {f"{key}mass_idealgas": Plain(f"{key.lower()}_ideal") for key in "HSU"}
    | {f"{key}molar_idealgas": Plain(f"{key.lower()}_ideal", 1) for key in "HSU"}
    | {
        "T": Plain("T"),
        "D Dmass": Plain("rho"),
        "Dmolar": Plain("rho", -1),
        "Q Qmass": Plain("q"),
        "Qmolar": Plain("q_molar"),
        "C": Plain("cp"),
        "O": Plain("cv"),
        "A speed_of_sound": Plain("w"),
        "Z": Plain("Z"),
        "Tau": Plain("tau"),
        "Delta": Plain("delta"),
        "isothermal_compressibility": Plain("compressibility"),
        "isobaric_expansion_coefficient": Plain("expansivity"),
        "Bvirial": Plain("second_virial", 1),
        "Cvirial": Plain("third_virial", 2),
        "V viscosity": Plain("viscosity"),
        "L conductivity": Plain("conductivity"),
        "Prandtl": Plain("prandtl"),
        "I surface_tension": Plain("surface_tension"),
    }
)


def _alpha_name(alpha: Alpha) -> str:
    """As `AbstractState` has it, such as d3alphar_dDelta2_dTau."""

    def times(count: int) -> str:
        return str(count) if count > 1 else ""

    order = alpha.by_delta + alpha.by_tau
    by = [f"_d{x}{times(count)}" for x, count in (("Delta", alpha.by_delta), ("Tau", alpha.by_tau)) if count]
    return "".join([f"d{times(order)}" if order else "", "alpha0" if alpha.ideal else "alphar", *by])


ALPHAS = {
    _alpha_name(alpha := Alpha(ideal, by_delta, order - by_delta)): alpha
    for ideal in (False, True)
    for order in range(4 if ideal else 5)
    for by_delta in range(order + 1)
}
_ALPHA_KEYS = {
    "dalphar_dtau_constdelta": "dalphar_dTau",
    "dalphar_ddelta_consttau": "dalphar_dDelta",
    "dalpha0_dtau_constdelta": "dalpha0_dTau",
    "dalpha0_ddelta_consttau": "dalpha0_dDelta",
    "d2alpha0_ddelta2_consttau": "d2alpha0_dDelta2",
    "d3alpha0_ddelta3_consttau": "d3alpha0_dDelta3",
}


@cache  # so that a key and its aliases give one object
def _scaled(name: Quantity, power: int) -> Output:
    return Output((name,), lambda fluid, value: value * fluid.molar_mass**power if power else value)


def _quality(fluid: Fluid, q: Any, T: Any) -> Any:
    """−1 outside the dome. T is NaN where the state failed."""
    numpy = np if isinstance(q, np.ndarray) else jnp
    return numpy.where(numpy.isnan(q) & ~numpy.isnan(T), -1.0, q)


def _phase(fluid: Fluid, T: Any, p: Any, rho: Any, q: Any) -> Any:
    """CoolProp's codes: two phases, supercritical, supercritical gas and liquid, liquid, and else gas."""
    numpy = np if isinstance(q, np.ndarray) else jnp
    critical = fluid.surface.critical
    hot, squeezed = critical.T < T, critical.p < p
    cases = [numpy.isnan(T), ~numpy.isnan(q), hot & squeezed, hot, squeezed, rho > critical.rho]
    return numpy.select(cases, [np.nan, 6.0, 1.0, 2.0, 3.0, 0.0], 5.0)


def _phase_of_mixture(fluid: Fluid, rho: Any, q: Any) -> Any:
    """CoolProp calls no state of a mixture supercritical."""
    numpy = np if isinstance(q, np.ndarray) else jnp
    cases = [numpy.isnan(rho), ~numpy.isnan(q), rho > reducing_state(fluid.surface)[1]]
    return numpy.select(cases, [np.nan, 6.0, 0.0], 5.0)


def _lowest_pressure(fluid: Fluid) -> Any:
    """For a blend, at its bubble point, so that every quality has a state there."""
    if fluid.surface.dew_line is not None:
        raise ValueError(f"frigax has {fluid.name} as a gas alone, so it has no triple point")
    if fluid.surface.mixture is None:
        return fluid.state(T=fluid.limits.T_min, q=1.0).p
    return fluid.state(T=fluid.surface.stated.T_min, q=0.0).p


def _acentric_factor(surface: Any) -> Any:
    if surface.mixture is not None:
        raise ValueError("a blend has no acentric factor, since it has two saturation pressures")
    boundary = surface.boundary
    T = 0.7 * boundary.critical.T
    return jnp.where(
        boundary.T_lowest <= T, -1 - jnp.log10(boundary.pressure(T) / boundary.critical.p), jnp.nan
    )


def _reducing_pressure(surface: Any) -> Any:
    return bulk(surface.eos, *reducing_state(surface)).p


def _phase_identification(
    _: Fluid, rho: Any, cv: Any, p_T: Any, p_rho: Any, p_T_rho: Any, p_rho_rho: Any
) -> Any:
    """`cv` makes it NaN for a two-phase mixture."""
    return (2 - rho * (p_T_rho / p_T - p_rho_rho / p_rho)) * (cv / cv)


def _from_coolprop(key: str, fluid: Fluid) -> float:
    return environmental(fluid.name, key)


_P_T, _P_RHO = "d(p)/d(T)|rho", "d(p)/d(rho)|T"
_CONSTANTS: dict[str, Callable[[Fluid], Any]] = {
    "Tcrit T_critical": lambda fluid: fluid.critical.T,
    "pcrit Pcrit p_critical": lambda fluid: fluid.critical.p,
    "rhocrit rhomass_critical": lambda fluid: fluid.critical.rho,
    "rhomolar_critical": lambda fluid: fluid.critical.rho / fluid.molar_mass,
    "M molar_mass molarmass molemass": lambda fluid: fluid.molar_mass,
    "gas_constant": lambda fluid: fluid.eos.gas_constant,
    "Tmin T_min Ttriple T_triple": lambda fluid: fluid.limits.T_min,
    "Tmax T_max": lambda fluid: fluid.limits.T_max,
    "pmax P_max": lambda fluid: fluid.limits.p_max,
    "pmin P_min ptriple p_triple": _lowest_pressure,
    "acentric": lambda fluid: call(_acentric_factor, fluid.surface),
    "T_reducing": lambda fluid: reducing_state(fluid.surface)[0],
    "rhomass_reducing": lambda fluid: reducing_state(fluid.surface)[1],
    "rhomolar_reducing": lambda fluid: reducing_state(fluid.surface)[1] / fluid.molar_mass,
    "GWP100": lambda fluid: _from_coolprop("GWP100", fluid) if fluid.gwp100 is None else fluid.gwp100,
    "p_reducing": lambda fluid: call(_reducing_pressure, fluid.surface),
} | {key: partial(_from_coolprop, key) for key in ("GWP20", "GWP500", "ODP")}
_OUTPUTS: dict[str, Output] = {key: _scaled(*plain) for key, plain in _PLAIN.items()} | _by_spelling(
    {keys: Output((), formula) for keys, formula in _CONSTANTS.items()}
    | {name: _scaled(alpha, 0) for name, alpha in ALPHAS.items()}
    | {key: _scaled(ALPHAS[name], 0) for key, name in _ALPHA_KEYS.items()}
    | {
        "Q": Output(("q", "T"), _quality),
        "Qmass": Output(("q", "T"), _quality),
        "Qmolar": Output(("q_molar", "T"), _quality),
        "PIP": Output(
            ("rho", "cv", _P_T, _P_RHO, slope(_P_RHO, "T", "rho"), slope(_P_RHO, "rho", "T")),
            _phase_identification,
        ),
        "fundamental_derivative_of_gas_dynamics": Output(
            ("rho", "w", "d(w)/d(rho)|s"), lambda _, rho, w, w_rho: 1 + rho * w_rho / w
        ),
        "Phase": Output(("T", "p", "rho", "q"), _phase),
        "_mixture_phase": Output(("rho", "q"), _phase_of_mixture),
        "dBvirial_dT": _scaled("d(second_virial)/d(T)|rho", 1),
        "dCvirial_dT": _scaled("d(third_virial)/d(T)|rho", 2),
        "isentropic_expansion_coefficient": Output(("w", "rho", "p"), lambda _, w, rho, p: w * w * rho / p),
    }
)

_INPUTS = {key: plain for key, plain in _PLAIN.items() if plain.name in (*INPUTS, "q_molar")}
_DERIVATIVE = re.compile(r"d\((.+)\)/d\((\w+)\)\|(\w+)")
# frigax finds the side of a state itself above the critical point.
_IMPOSED = {"liquid": "liquid", "gas": "vapor", "twophase": "two_phase"} | {order: order for order in ORDERS}
_IMPOSED_IN_VAIN = ("supercritical", "supercritical_gas", "supercritical_liquid", "not_imposed")


def _look_up(table: dict[str, Any], key: Any, role: str) -> Any:
    if not isinstance(key, str):
        raise TypeError(f"{role} is named by text, such as 'T', not by {key!r}")
    if key not in table:
        near = difflib.get_close_matches(key.upper(), table, n=1, cutoff=0.8)
        raise ValueError(
            f"frigax does not take {key!r} as {role}" + (f": did you mean {near[0]!r}?" if near else "")
        )
    return table[key]


def output_keys() -> list[str]:
    return sorted(key for key in _OUTPUTS if not key.startswith("_"))


@lru_cache(maxsize=1024)
def _differentiated(key: str, two_phase: bool) -> tuple[Quantity, int]:
    """A key or a derivative of one, and the power of the molar mass that scales it."""
    if not (derivative := _DERIVATIVE.fullmatch(key)):
        # "sigma" is the saturation line.
        name, power = _look_up(_PLAIN, "Qmass" if key.lower() == "sigma" else key, "part of a derivative")
        return name, power
    (of, power), by, constant = (_differentiated(part, two_phase) for part in derivative.groups())
    return slope(of, str(by[0]), str(constant[0]), two_phase), power - by[1]


def parse_output(key: str, two_phase: bool = False) -> Output:
    """With `two_phase`, the derivatives of a saturated phase are those of the mixture beside it."""
    if isinstance(key, str) and key.startswith("d(d(d("):
        raise ValueError("keys go up to second derivatives: take jax.grad of one for the third")
    if isinstance(key, str) and _DERIVATIVE.fullmatch(key):
        return _scaled(*_differentiated(key, two_phase))
    return _look_up(_OUTPUTS, key, "an output")


def parse_input(key: str) -> tuple[Plain, str | None]:
    """The property of a key such as `P` or `P|liquid`, and the phase that it imposes."""
    name, _, phase = key.partition("|") if isinstance(key, str) else (key, "", "")
    plain = _look_up(_INPUTS, name, "an input")
    phase = phase.lower().removeprefix("phase_")
    if phase and phase not in (*_IMPOSED, *_IMPOSED_IN_VAIN):
        raise ValueError(f"unknown phase in {key!r}: choose from {', '.join((*_IMPOSED, *_IMPOSED_IN_VAIN))}")
    return plain, _IMPOSED.get(phase)


def parse_inputs(
    fluid: Fluid, keys: Sequence[str], values: Sequence[Any]
) -> tuple[dict[str, Any], str | None]:
    """The inputs of `Fluid.state`, per kilogram, and the phase that a key imposes."""
    (first, first_phase), (second, second_phase) = map(parse_input, keys)
    if first.name.removesuffix("_molar") == second.name.removesuffix("_molar"):
        raise ValueError(f"{keys[0]} and {keys[1]} are one property, and a state needs two")
    if first_phase and second_phase:
        raise ValueError("impose the phase on one input only")
    inputs = {
        plain.name: value / fluid.molar_mass**plain.power if plain.power else value
        for plain, value in zip((first, second), values, strict=True)
    }
    phase = first_phase or second_phase
    if (molar := inputs.pop("q_molar", None)) is not None:
        ((name, value),) = inputs.items()
        inputs["q"] = mass_quality(fluid.surface, name, value, molar, phase)
    return inputs, phase
