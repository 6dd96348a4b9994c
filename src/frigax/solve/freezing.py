"""Where states lie against the melting line."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from frigax.eos.derivatives import bulk
from frigax.solve.boundary import CELLS
from frigax.solve.bracket import find_root
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.lanes import finish_stragglers
from frigax.solve.melting import MeltingLine
from frigax.solve.point import Point, code
from frigax.solve.surface import Surface
from frigax.solve.tolerances import MELTING_SLACK
from frigax.status import Status

# A node of the saturation curve whose liquid is warmer, and so lighter, than any at a triple point.
_LIGHTEST = 5 * CELLS // 8


class Freezing(NamedTuple):
    solid: Array
    molten: Array  # a liquid that pressure keeps from freezing below the triple temperature


def freezing(surface: Surface, point: Point, p: Array | None = None) -> Freezing:
    """`p` is the point's pressure, if that is known already."""
    melting, boundary, T, rho = surface.melting, surface.boundary, point.T, point.rho_liquid
    if p is None:
        near = melting.within_reach(T, surface.reach.p_max) & (rho > boundary.liquid_density[_LIGHTEST])
    else:
        near = melting.within_reach(T, p) & (rho > boundary.critical.rho)
    near &= ~point.mixed & (point.status == code(Status.OK))

    def exactly(T: Array, rho: Array, p: Array | None) -> Freezing:
        pressure = bulk(surface.eos, T, rho).p if p is None else p
        low, high = melting.liquid_range(T * (1 + MELTING_SLACK))
        frozen = (pressure < low) | (pressure > high)
        return Freezing(frozen, ~frozen & (surface.limits.T_min > T) & jnp.isfinite(melting.T_coldest))

    neither = Freezing(jnp.zeros_like(near), jnp.zeros_like(near))
    return finish_stragglers(near, exactly, (T, rho, p), neither)


def _thaw(parameters: tuple[MeltingLine, Array], unknowns: Unknowns) -> Unknowns:
    """Rises through zero with T, at the melting line."""
    melting, p = parameters
    low, high = melting.liquid_range(*unknowns)
    return (jnp.minimum(jnp.where(low > 0, p - low, p), high - p),)


def coldest_fluid(surface: Surface, p: Array) -> Array:
    """The lowest stated temperature at which the fluid does not freeze, with its derivatives."""
    melting, frozen = surface.melting, lax.stop_gradient((surface.melting, p))
    lowest = lax.stop_gradient(surface.for_liquid(surface.limits).T_min)
    ends = (jnp.full_like(p, T) for T in (lowest, jnp.maximum(frozen[0].T_warmest, lowest)))
    root = find_root(lambda T: _thaw(frozen, (T,))[0], *ends)
    (T,) = implicit_root(_thaw, (melting, p), (root.x,))
    # Below the line's first pressure the search ends on a step, which does not move with p.
    on_line = root.found & (p > melting.p_first)
    return jnp.where(on_line, T, jnp.where(p > melting.p_first, root.x, surface.stated.T_min))
