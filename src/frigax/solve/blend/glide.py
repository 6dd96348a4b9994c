"""The pressure at which a blend's bubble and dew temperatures have a given mean."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.multifluid import over_lanes
from frigax.solve.bracket import find_root
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.phase_boundary import solve
from frigax.solve.surface import Surface
from frigax.status import Status

# The range of ln(p/pc) that is searched.
_LOWEST, _HIGHEST = -30.0, -1e-3


def _excess(parameters: tuple[Surface, Array], unknowns: Unknowns) -> Unknowns:
    (surface, T), (height,) = parameters, unknowns
    p = lax.stop_gradient(surface.critical.p) * jnp.exp(height)
    p, q = jnp.broadcast_arrays(p, over_lanes(np.array([0.0, 1.0]), p))
    ends = solve(surface, {"p": p, "q": q}, None)
    too_cold = ends.status[0] == int(Status.BELOW_TRIPLE_POINT)
    excess = 0.5 * (ends.overall.T[0] + ends.overall.T[1]) - T
    return (jnp.where(ends.ok[0] & ends.ok[1], excess, jnp.where(too_cold, -jnp.inf, jnp.inf)),)


@jax.jit
def pressure_at_mean(surface: Surface, T: Array) -> Array:
    """Where there is none, a pressure far beyond that end of the envelope, whose flash will say why."""
    frozen = lax.stop_gradient((surface, T))
    ends = (jnp.full_like(T, end) for end in (_LOWEST, _HIGHEST))
    root = find_root(lambda height: _excess(frozen, (height,))[0], *ends, floor=1.0)
    (height,) = implicit_root(_excess, (surface, jnp.where(root.found, T, 1.0)), (root.x,))
    height = jnp.where(root.found, height, jnp.where(root.too_low, 2 * _LOWEST, 1.0))
    return frozen[0].critical.p * jnp.exp(height)
