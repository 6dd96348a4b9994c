"""A blend's vapour fraction by mass, from CoolProp's, which is by moles."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.runtime.arrays import real_array
from frigax.runtime.engines import elementwise
from frigax.solve.blend.flash import with_quality
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.phase_boundary import boundary_of, check_solvable, solve
from frigax.solve.surface import Surface
from frigax.status import Status


def _miss(name: str, phase: str | None, given: tuple[Surface, Array, Array], q: Unknowns) -> Unknowns:
    surface, value, wanted = given
    at = solve(surface, {name: value, "q": q[0]}, phase)
    return (jnp.where(at.ok, boundary_of(surface).molar_quality(at) - wanted, 0.0),)


@partial(jax.jit, static_argnames=("name", "phase"))
def _by_mass(surface: Surface, lanes: tuple[Array, Array], name: str, phase: str | None) -> Array:
    """Where there is no state it is the molar one, so that the caller's solve says why."""
    frozen, (value, molar) = lax.stop_gradient((surface, lanes))
    check_solvable(surface, (name, "q"))
    between = (molar > 0) & (molar < 1)  # at the ends the two are equal
    point, _ = with_quality(frozen, {name: value, "q": jnp.where(between, molar, jnp.nan)}, phase, "q_molar")
    unsolved = jnp.where(point.status == int(Status.NOT_CONVERGED), jnp.nan, molar)
    q = jnp.where(point.status == int(Status.OK), point.q, unsolved)
    return implicit_root(partial(_miss, name, phase), (surface, *lanes), (q,))[0]


def mass_quality(surface: Surface, name: str, value: Any, molar: Any, phase: str | None) -> Any:
    """That of the state whose other input is `name`."""
    if surface.mixture is None:
        return molar
    lanes = tuple(real_array(name, x).astype(np.float64) for x in (value, molar))
    shape = np.broadcast_shapes(*map(np.shape, lanes))
    return elementwise(_by_mass, surface, lanes, shape, name=name, phase=phase)
