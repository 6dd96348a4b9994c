"""The high pressure at which a cycle with a given outlet temperature has its best COP.

With the suction fixed, the cooling is E = h_suction − h(T_outlet, p) and the isentropic work is
W = h(p, s_suction) − h_suction. The efficiency only scales E/W, so it does not move the best pressure.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from frigax.solve.bracket import find_root
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.phase_boundary import solve
from frigax.solve.surface import Surface
from frigax.solve.tolerances import SATURATION_BAND
from frigax.status import Status

# E falls with p past the Joule–Thomson inversion curve, which peaks near 12 times the critical pressure.
_HIGHEST = 20.0
# The search in ln p ends at about 1e-13, where round-off in the flashes begins to decide the slope's sign.
_COARSENESS = 250.0


class Ends(NamedTuple):
    """What the high pressure does not change."""

    T_outlet: Array
    h_suction: Array
    s_suction: Array


def _decline(surface: Surface, ends: Ends, p: Array) -> tuple[Array, Array]:
    """A positive multiple of −dCOP/dp; then the same for a search, infinite where p is of no use."""
    outlet = solve(surface, {"T": ends.T_outlet, "p": p}, None)
    isentropic = solve(surface, {"p": p, "s": ends.s_suction}, None)
    cooling, work = ends.h_suction - outlet.overall.h, isentropic.overall.h - ends.h_suction
    # E dW/dp − W dE/dp, with dW/dp = v. Times the outlet's ∂p/∂ρ, it is finite at the critical point.
    by_rho = outlet.phase.by_rho
    decline = cooling * by_rho.p / isentropic.overall.rho + work * by_rho.h
    # A blend's envelope reaches a little past its critical point, and its flashes may fail at that tip.
    in_envelope = ~outlet.homogeneous | (outlet.status == int(Status.NOT_CONVERGED))
    return decline, jnp.where(in_envelope, -jnp.inf, jnp.where(outlet.ok & isentropic.ok, decline, jnp.inf))


def _stationary(parameters: tuple[Surface, Ends], unknowns: Unknowns) -> Unknowns:
    return (_decline(*parameters, *unknowns)[0],)


def _lowest(surface: Surface, T: Array) -> Array:
    """The pressure at which the outlet is only just liquid, or the critical one if it is too hot for that."""
    bubble = solve(surface, {"T": T * (1 + SATURATION_BAND), "q": jnp.zeros_like(T)}, None)
    return jnp.where(bubble.ok, bubble.overall.p, lax.stop_gradient(surface.critical.p))


@jax.jit
def best_pressure(surface: Surface, ends: Ends) -> tuple[Array, Array]:
    """The pressure and a status. If the COP still rises where the model ends, that end and ABOVE_LIMITS."""
    lowest = _lowest(surface, ends.T_outlet)
    frozen, fixed, bottom = lax.stop_gradient((surface, ends, lowest))
    top = jnp.minimum(frozen.reach.p_max, _HIGHEST * frozen.critical.p)
    root = find_root(
        lambda height: _decline(frozen, fixed, bottom * jnp.exp(height))[1],
        jnp.zeros_like(bottom),
        jnp.log(top / bottom),
        floor=_COARSENESS,
    )
    (p,) = implicit_root(_stationary, (surface, ends), (bottom * jnp.exp(root.x),))
    # Where the COP only falls, the best pressure moves with its bound.
    on_bound = root.too_low & (root.x == 0)
    failure = jnp.where(root.too_high, int(Status.ABOVE_LIMITS), int(Status.NOT_CONVERGED))
    status = jnp.where(root.found | on_bound, int(Status.OK), failure)
    return jnp.where(on_bound, lowest, p), status.astype(jnp.int8)
