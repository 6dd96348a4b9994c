"""What every flash returns: a place on the equilibrium surface."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from frigax.eos.derivatives import Bulk, bulk
from frigax.eos.equation import Equation
from frigax.solve.bracket import Root
from frigax.solve.maxwell import Coexistence
from frigax.solve.surface import Surface
from frigax.solve.tolerances import SATURATED_SNAP
from frigax.status import Status


class Point(NamedTuple):
    """A mixture of quality q, or, where `mixed` is false, one phase with both densities equal and q = 0."""

    T: Array
    rho_liquid: Array
    rho_vapor: Array
    q: Array
    mixed: Array
    status: Array

    def failing(self, condition: Array, cause: Status | Array) -> "Point":
        """The point with `cause` as its status where `condition` holds and nothing failed before."""
        return self._replace(status=flag(self.status, condition, cause))


def code(cause: Status | Array) -> Array:
    return jnp.asarray(int(cause) if isinstance(cause, Status) else cause, dtype=jnp.int32)


def flag(status: Array, condition: Array, cause: Status | Array) -> Array:
    return jnp.where(condition & (status == code(Status.OK)), code(cause), status)


def one_phase(T: Array, rho: Array) -> Point:
    return Point(
        T, rho, rho, jnp.zeros_like(T), jnp.zeros_like(T, dtype=bool), jnp.zeros_like(T, dtype=jnp.int32)
    )


def nowhere(like: Array) -> Point:
    """NO_SOLUTION in every lane."""
    return one_phase(like, like).failing(jnp.array(True), Status.NO_SOLUTION)


def mixture(saturated: Coexistence, q: Array) -> Point:
    T = saturated.T
    ok = jnp.zeros_like(T, dtype=jnp.int32)
    return Point(T, saturated.rho_liquid, saturated.rho_vapor, q, jnp.ones_like(T, dtype=bool), ok)


def after_temperature_search(point: Point, root: Root) -> Point:
    """The point with the verdict of a search over the whole range of temperature."""
    verdict = jnp.where(root.too_low, code(Status.BELOW_TRIPLE_POINT), code(Status.ABOVE_LIMITS))
    verdict = jnp.where(root.too_low | root.too_high, verdict, code(Status.NOT_CONVERGED))
    return point._replace(status=jnp.where(root.found, point.status, verdict))


def both_phases(eos: Equation, place: Point | Coexistence) -> tuple[Bulk, Bulk]:
    return bulk(eos, place.T, place.rho_liquid), bulk(eos, place.T, place.rho_vapor)


def enthalpy_at(state: Bulk, p: Array) -> Array:
    """h = u + p/ρ, with a p that equals the state's but has less round-off than a liquid's own.

    Near the triple point that round-off would be most of the error of a solve from h and s.
    """
    return state.h + lax.stop_gradient((p - state.p) / state.rho)


def lever(liquid: Bulk, vapor: Bulk, q: Array) -> Bulk:
    """The mixture's properties. Its pressure is the vapour's, since a liquid's carries far more round-off."""

    def blend(of_liquid: Array, of_vapor: Array) -> Array:
        return (1 - q) * of_liquid + q * of_vapor

    rho = 1 / blend(1 / liquid.rho, 1 / vapor.rho)
    h = blend(enthalpy_at(liquid, vapor.p), vapor.h)
    return Bulk(liquid.T, rho, vapor.p, blend(liquid.u, vapor.u), blend(liquid.s, vapor.s), h)


def energy_noise(surface: Surface, name: str, T: Array) -> Array:
    """The round-off in a liquid's h, u or s."""
    return surface.boundary.liquid_noise * surface.eos.specific_gas_constant * (1.0 if name == "s" else T)


def quality(surface: Surface, name: str, value: Array, liquid: Bulk, vapor: Bulk, snap: bool = True) -> Array:
    """The q at which a mixture has this value: below 0 for a liquid and above 1 for a vapour.

    With `snap` it is exactly 0 or 1 within round-off of those. Where the phases are one, it is −1 or 2.
    """
    if name == "rho":
        value, of_liquid, of_vapor = 1 / value, 1 / liquid.rho, 1 / vapor.rho
        noise = SATURATED_SNAP * value
    else:
        of_liquid = enthalpy_at(liquid, vapor.p) if name == "h" else getattr(liquid, name)
        of_vapor = getattr(vapor, name)
        noise = energy_noise(surface, name, liquid.T)
    q = (value - of_liquid) / (of_vapor - of_liquid)
    if snap:
        q = jnp.where(jnp.abs(value - of_vapor) <= noise, 1.0, q)
        q = jnp.where(jnp.abs(value - of_liquid) <= noise, 0.0, q)
    return jnp.where(liquid.rho > vapor.rho, q, jnp.where(value < of_liquid, -1.0, 2.0))


def inside_dome(q: Array) -> Array:
    return (q >= 0) & (q <= 1)
