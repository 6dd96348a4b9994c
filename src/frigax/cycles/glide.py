"""The pressure at which a blend's dew point and a colder point of its glide have a given mean."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.multifluid import over_lanes
from frigax.solve.bracket import find_root
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.phase_boundary import solve
from frigax.solve.surface import Surface
from frigax.solve.tolerances import SATURATION_BAND
from frigax.status import Status

# The range of ln(p/pc) that is searched.
_LOWEST, _HIGHEST = -30.0, -1e-3


class Feed(NamedTuple):
    """What, with its pressure, fixes an evaporator's inlet."""

    T_cooled: Array  # at the outlet of the condenser or the gas cooler
    h_cooled: Array
    superheat: Array
    exchanger_effectiveness: Array


def off_the_line(difference: Array, T: Array) -> Array:
    """A superheat or subcooling of at least about 30 nK, with the derivatives of the one given.

    A state on the saturation line has two derivatives. This picks that of the one-phase side.
    """
    shortfall = lax.stop_gradient(SATURATION_BAND * T - difference)
    return difference + shortfall * (shortfall > 0)


def warmed(effectiveness: Array, T_vapor: Array, T_cooled: Array) -> Array:
    """The suction temperature, after the exchanger."""
    return T_vapor + effectiveness * (T_cooled - T_vapor)


def _inlet(surface: Surface, feed: Feed, p: Array, T_bubble: Array, T_dew: Array) -> Array:
    """The temperature at which boiling starts."""
    T_vapor = T_dew + off_the_line(feed.superheat, T_dew)
    T = jnp.stack([T_vapor, warmed(feed.exchanger_effectiveness, T_vapor, feed.T_cooled)])
    h = solve(surface, {"T": T, "p": jnp.broadcast_to(p, T.shape)}, None).overall.h
    inlet = solve(surface, {"p": p, "h": feed.h_cooled - (h[1] - h[0])}, None)
    return jnp.clip(inlet.overall.T, T_bubble, T_dew)


def _excess(parameters: tuple[Surface, Array, Feed | None], unknowns: Unknowns) -> Unknowns:
    (surface, T, feed), (height,) = parameters, unknowns
    p = lax.stop_gradient(surface.critical.p) * jnp.exp(height)
    both, q = jnp.broadcast_arrays(p, over_lanes(np.array([0.0, 1.0]), p))
    ends = solve(surface, {"p": both, "q": q}, None)
    T_bubble, T_dew = ends.overall.T[0], ends.overall.T[1]
    T_start = T_bubble if feed is None else _inlet(surface, feed, p, T_bubble, T_dew)
    too_cold = ends.status[0] == int(Status.BELOW_TRIPLE_POINT)
    excess = 0.5 * (T_start + T_dew) - T
    return (jnp.where(ends.ok[0] & ends.ok[1], excess, jnp.where(too_cold, -jnp.inf, jnp.inf)),)


@jax.jit
def pressure_at_mean(surface: Surface, lanes: tuple[Array, Feed | None]) -> Array:
    """From T and a feed. The colder point is the evaporator's inlet, or without a feed the bubble point.

    Where there is none, a pressure far beyond that end of the envelope, whose flash will say why.
    """
    (T, feed), frozen = lanes, lax.stop_gradient((surface, *lanes))
    ends = (jnp.full_like(T, end) for end in (_LOWEST, _HIGHEST))
    root = find_root(lambda height: _excess(frozen, (height,))[0], *ends, floor=1.0)
    (height,) = implicit_root(_excess, (surface, jnp.where(root.found, T, 1.0), feed), (root.x,))
    height = jnp.where(root.found, height, jnp.where(root.too_low, 2 * _LOWEST, 1.0))
    return frozen[0].critical.p * jnp.exp(height)
