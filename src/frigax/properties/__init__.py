"""The properties that a state has, by name. `UNITS` lists them."""

import difflib
import re
from collections.abc import Iterable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from frigax.properties.definition import Place
from frigax.properties.partials import partial_derivative
from frigax.properties.superheat import SUPERHEAT
from frigax.properties.thermodynamic import THERMODYNAMIC
from frigax.properties.transport import TRANSPORT, check_available, correlations_behind
from frigax.solve.phase_boundary import boundary_of
from frigax.status import Status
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


def check_name(name: str, fluid: str, transport: Transport) -> None:
    """Raise unless `name` is a property of the fluid, or a derivative such as `d(h)/d(T)|p`."""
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


@partial(jax.jit, static_argnames="name")
def compute(place: Place, name: str) -> Array:
    """A property, NaN where the state failed or the property is not defined."""
    at = place.solution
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
