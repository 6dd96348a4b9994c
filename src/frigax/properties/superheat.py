"""The dew and bubble temperatures at a state's pressure, and how far the state lies from them."""

import jax.numpy as jnp
from jax import Array

from frigax.properties.definition import Formula, Place, Property
from frigax.runtime.autodiff import with_derivatives_of
from frigax.solve.phase_boundary import boundary_of, solve
from frigax.solve.superheat import DIFFERENCES


def _saturation_temperature(place: Place, q: float) -> tuple[Array, Array]:
    at, glides = place.solution, boundary_of(place.surface).has_glide
    # A pure fluid's two are one expression, which is computed once.
    edge = solve(place.surface, {"p": at.overall.p, "q": jnp.full_like(at.overall.p, q if glides else 1.0)})
    # A saturated state is its own answer, so that round-off gives its superheat no sign.
    own = at.mixed & (at.q == q) if glides else at.mixed
    return with_derivatives_of(jnp.where(own, at.overall.T, edge.overall.T), edge.overall.T), edge.ok


def _difference(name: str) -> Formula:
    q, sign, _ = DIFFERENCES[name]

    def formula(place: Place) -> tuple[Array, Array]:
        T, (saturated, defined) = place.solution.overall.T, _saturation_temperature(place, q)
        return T - saturated if sign > 0 else saturated - T, defined

    return formula


def _extended_quality(place: Place) -> tuple[Array, Array]:
    at = place.solution
    bubble, dew = (solve(place.surface, {"p": at.overall.p, "q": jnp.full_like(at.q, q)}) for q in (0.0, 1.0))
    exists = bubble.ok & dew.ok & (dew.overall.h > bubble.overall.h)
    outside = (at.overall.h - bubble.overall.h) / jnp.where(exists, dew.overall.h - bubble.overall.h, 1.0)
    return jnp.where(at.mixed, at.q, outside), at.mixed | exists


SUPERHEAT = {name: Property("K", _difference(name)) for name in DIFFERENCES} | {
    "q_extended": Property("", _extended_quality),
    "T_dew": Property("K", lambda place: _saturation_temperature(place, 1.0)),
    "T_bubble": Property("K", lambda place: _saturation_temperature(place, 0.0)),
}
