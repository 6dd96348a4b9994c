"""The coexisting phases of a pair of fluids at one pressure, over all compositions."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.solve.blend.equilibrium import Split, phase_fractions, solve_split
from frigax.solve.blend.flash import flash, system_of
from frigax.solve.blend.miscibility import liquid_splits
from frigax.solve.surface import Surface
from frigax.solve.tolerances import NARROWEST_SPLIT
from frigax.status import Status

_STEPS = 60


def tie_lines(surface: Surface, p: Array) -> tuple[Array, Array, Array]:
    """T, and the first fluid's mass fraction in the liquid and in the vapour, from 0 to 1 on a last axis.

    The bubble point is followed from the blend's own composition to each pure fluid. All three are NaN past a
    critical point, and where the liquid would split.
    """
    system, given = system_of(surface), {"p": p, "q": jnp.zeros_like(p)}
    point, own = flash(surface, given, None)
    first = (own, point.status == int(Status.OK))

    def step(carry: tuple[Split, Array], row: Any) -> tuple[tuple[Split, Array], tuple]:
        share, restart = row
        last, alive = jax.tree.map(lambda a, b: jnp.where(restart, a, b), first, carry)
        # Only the properties of the whole, which go unused, depend on the rest of the system.
        moved = system._replace(mass_fractions=jnp.stack([share, 1 - share]))
        found = solve_split(moved, given, last, ~alive, 4 * surface.boundary.liquid_noise)
        split, alive = found.split, found.converged & (found.split.width > NARROWEST_SPLIT)
        stable = alive & ~(liquid_splits(moved, split) & (split.width > 2))
        liquid, vapor = phase_fractions(moved.mass_fractions, split)
        return (split, alive), tuple(
            jnp.where(stable, x, jnp.nan) for x in (split.overall.T, liquid[0], vapor[0])
        )

    way = np.sin(np.linspace(0, np.pi / 2, _STEPS)) ** 2
    start = system.mass_fractions[0]
    shares = jnp.concatenate([start * (1 - way), 1 - (1 - start) * (1 - way)])
    _, rows = lax.scan(step, first, (shares, np.tile(way == 0, 2)))
    T, liquid, vapor = (jnp.moveaxis(jnp.concatenate([x[:_STEPS][::-1], x[_STEPS:]]), 0, -1) for x in rows)
    return T, liquid, vapor
