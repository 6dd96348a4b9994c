"""The properties that a state has, by name. `UNITS` lists them."""

import difflib
import re
from collections.abc import Callable, Iterable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from frigax.properties.definition import Place
from frigax.properties.partials import partial_derivative
from frigax.properties.superheat import SUPERHEAT
from frigax.properties.thermodynamic import THERMODYNAMIC
from frigax.properties.transport import TRANSPORT, check_available, correlations_behind
from frigax.solve.flashes.by_phase import SIDES
from frigax.solve.phase_boundary import boundary_of
from frigax.solve.phases import at_composition, lane_by_lane, phase_of
from frigax.solve.solution import Solution
from frigax.status import Status
from frigax.transport.blends import of_a_phase
from frigax.transport.selection import Transport

__all__ = ["UNITS"]

_PROPERTIES = THERMODYNAMIC | SUPERHEAT | TRANSPORT
UNITS = {name: entry.unit for name, entry in _PROPERTIES.items()}

# One object, by which the runtime knows its kernels' constants again.
NO_TRANSPORT = Transport()

_NEED_COMPRESSIBILITY = {"cp", "cv", "w", "joule_thomson", "compressibility", "expansivity"}
_NEED_COMPRESSIBILITY |= {"conductivity", "prandtl", "thermal_diffusivity"}
# Such as d(h)/d(T)|p.
DERIVATIVE = re.compile(r"d\((\w+)\)/d\((\w+)\)\|(\w+)")


# Such as liquid.viscosity, and vapor.fraction_1 for the share by mass of the first component.
_OF_A_PHASE = re.compile(r"(liquid|vapor)\.(.+)")
_FRACTION = re.compile(r"fraction_([1-9])")


def without_phase(name: str) -> str:
    """The property that a name such as `liquid.h` asks of a phase; any other name as it is."""
    return phase[2] if (phase := _OF_A_PHASE.fullmatch(name)) else name


def is_fraction(name: str) -> bool:
    return name != without_phase(name) and bool(_FRACTION.fullmatch(without_phase(name)))


def check_name(name: str, fluid: str, transport: Transport) -> None:
    """Raise unless `name` is a property of the fluid, or a derivative such as `d(h)/d(T)|p`."""
    if isinstance(name, str) and is_fraction(name):
        return
    name = without_phase(name) if isinstance(name, str) else name
    derivative = DERIVATIVE.fullmatch(name) if isinstance(name, str) else None
    for part in derivative.groups() if derivative else (name,):
        if not isinstance(part, str) or part not in _PROPERTIES:
            by_case = {known.lower(): known for known in _PROPERTIES}
            near = difflib.get_close_matches(str(part).lower(), by_case, n=1)
            hint = f"did you mean {by_case[near[0]]!r}? " if near else ""
            raise ValueError(f"unknown property {part!r}: {hint}choose from {', '.join(_PROPERTIES)}")
        if derivative and (part == "phase" or part.endswith("_status")):
            raise ValueError(f"{part} is a code, which has no derivative")
        check_available(part, fluid, transport)
    if derivative and derivative[2] == derivative[3]:
        raise ValueError(f"in {name}, {derivative[2]} cannot both vary and be held constant")


def needed_transport(names: Iterable[str], transport: Transport) -> Transport:
    """No correlations unless a name needs them, so that fluids that differ only there share kernels."""
    return transport if correlations_behind(names) else NO_TRANSPORT


def _known_of_ancillary_liquid(name: str) -> bool:
    """A saturation line gives its liquid's bulk properties and their slopes along it, but no others."""
    if derivative := DERIVATIVE.fullmatch(name):
        return "q" in derivative.groups() and all(map(_known_of_ancillary_liquid, derivative.groups()))
    return name.removesuffix("_molar").removesuffix("_status") not in _NEED_COMPRESSIBILITY


def with_own_composition(function: Callable[[Place], Array], place: Place) -> Array:
    """`function` of one of a blend's phases, with the equation and the correlations of its composition."""

    def of_one(at: Solution) -> Array:
        assert at.fractions is not None
        own = at_composition(place.surface, at.fractions)
        return function(
            Place(own, of_a_phase(place.transport, place.surface.eos, own.eos), at._replace(fractions=None))
        )

    value: Array = lane_by_lane(of_one, place.solution)
    return value


def _of_a_phase(place: Place, side: str, name: str) -> Array:
    at = phase_of(place.surface, place.solution, SIDES.index(side))
    if not (fraction := _FRACTION.fullmatch(name)):
        return compute(place._replace(solution=at), name)
    fractions = at.fractions or (1.0,)
    if int(fraction[1]) > len(fractions):
        raise ValueError(f"there is no {name}: this fluid's last is fraction_{len(fractions)}")
    return jnp.where(at.ok, fractions[int(fraction[1]) - 1], jnp.nan)


def _compute(place: Place, name: str) -> Array:
    """A property, NaN where the state failed or the property is not defined."""
    at = place.solution
    if phase := _OF_A_PHASE.fullmatch(name):
        return _of_a_phase(place, *phase.groups())
    if at.fractions is not None:
        parts = set(re.findall(r"\w+", name))
        if parts & SUPERHEAT.keys() or (DERIVATIVE.fullmatch(name) and parts & {"q", "q_molar"}):
            raise ValueError(
                f"{name} of a blend's phase needs the envelope of that phase's composition: "
                "make that blend with with_composition"
            )
        return with_own_composition(partial(_compute, name=name), place)
    defined: Array | bool
    if derivative := DERIVATIVE.fullmatch(name):
        x, y, z = (_PROPERTIES[part].formula for part in derivative.groups())
        # A saturated phase counts as that phase alone, unless the quality is one of the three.
        as_mixture = at.mixed if "q" in derivative.groups() else ~at.homogeneous
        value, defined = partial_derivative(place, (x, y, z), as_mixture)
    else:
        value, defined = _PROPERTIES[name].formula(place)
    if not boundary_of(place.surface).has_liquid and not _known_of_ancillary_liquid(name):
        saturated_liquid = at.mixed & (at.q == 0)
        defined &= ~saturated_liquid
        if name.endswith("_status"):
            value = jnp.where(at.ok & saturated_liquid, jnp.int8(int(Status.NOT_COVERED)), value)
    if jnp.issubdtype(value.dtype, jnp.integer):
        return value
    return jnp.where(at.ok & defined, value, jnp.nan)


compute = jax.jit(_compute, static_argnames="name")
