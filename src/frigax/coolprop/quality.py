"""A blend's vapour fraction by mass, from CoolProp's, which is by moles."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.runtime.arrays import real_array
from frigax.runtime.engines import elementwise
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.lanes import iterate
from frigax.solve.phase_boundary import boundary_of, solve
from frigax.solve.surface import Surface

# The step that follows a miss this small leaves one near 1e-12.
_STEPS, _LAST_MISS = 40, 1e-7


def _miss(name: str, phase: str | None, given: tuple[Surface, Array, Array], q: Unknowns) -> Unknowns:
    """Zero where there is no state, so that the search ends and the caller's solve says why."""
    surface, value, wanted = given
    at = solve(surface, {name: value, "q": q[0]}, phase)
    return (jnp.where(at.ok, boundary_of(surface).molar_quality(at) - wanted, 0.0),)


@partial(jax.jit, static_argnames=("name", "phase"))
def _by_mass(surface: Surface, lanes: tuple[Array, Array], name: str, phase: str | None) -> Array:
    """The secant method. The two qualities are near each other, and are equal at 0 and at 1."""
    miss_at, frozen = partial(_miss, name, phase), lax.stop_gradient((surface, *lanes))

    def step(carry: tuple[Array, Array, Array]) -> tuple[tuple[Array, Array, Array], Array]:
        q, before, miss_before = carry
        (miss,) = miss_at(frozen, (q,))
        following = jnp.clip(q - miss * (q - before) / (miss - miss_before), q / 4, (3 + q) / 4)
        return (jnp.where(miss == 0, q, following), q, miss), jnp.abs(miss) <= _LAST_MISS * frozen[2]

    wanted = frozen[2]
    (q, _, _), done = iterate(step, (wanted, 0 * wanted, -wanted), ~((wanted > 0) & (wanted < 1)), _STEPS)
    return implicit_root(miss_at, (surface, *lanes), (jnp.where(done, q, jnp.nan),))[0]


def mass_quality(surface: Surface, name: str, value: Any, molar: Any, phase: str | None) -> Any:
    """That of the state whose other input is `name`."""
    if surface.mixture is None:
        return molar
    lanes = tuple(real_array(name, x).astype(np.float64) for x in (value, molar))
    shape = np.broadcast_shapes(*map(np.shape, lanes))
    return elementwise(_by_mass, surface, lanes, shape, name=name, phase=phase)
