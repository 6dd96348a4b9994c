"""The smoothed two-phase density of dynamic heat exchanger models.

At the bubble line ∂ρ/∂h jumps a hundredfold. Along an isobar, from the saturated liquid to a chosen quality,
ρ is replaced by the cubic in h that has the true value and slope at both ends.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.properties import NO_TRANSPORT, compute
from frigax.properties.definition import Place
from frigax.properties.partials import partial_derivative
from frigax.properties.thermodynamic import THERMODYNAMIC
from frigax.runtime.autodiff import with_slope
from frigax.solve.lanes import choose
from frigax.solve.phase_boundary import solve
from frigax.solve.solution import Solution
from frigax.solve.surface import Surface


class SmoothedDensity(NamedTuple):
    rho: Array  # kg/m³
    drho_dp: Array  # at constant h
    drho_dh: Array  # at constant p


def _end(surface: Surface, q: Array, as_mixture: bool, p: Array) -> tuple[Array, ...]:
    """h, ρ and ∂ρ/∂h at one end of the cubic, and 1 where there is such a state."""
    at = solve(surface, {"p": p, "q": q})
    rho, h, pressure = (THERMODYNAMIC[name].formula for name in ("rho", "h", "p"))
    slope, _ = partial_derivative(Place(surface, NO_TRANSPORT, at), (rho, h, pressure), at.mixed & as_mixture)
    return at.overall.h, at.overall.rho, slope, jnp.where(at.ok, 1.0, 0.0)


def smoothed_density(surface: Surface, lanes: tuple[Solution, Array]) -> SmoothedDensity:
    at, q_end = lanes
    place, p, h = Place(surface, NO_TRANSPORT, at), at.overall.p, at.overall.h
    true = SmoothedDensity(*(compute(place, name) for name in ("rho", "d(rho)/d(p)|h", "d(rho)/d(h)|p")))
    within = at.ok & at.mixed & (at.q <= q_end)

    def cubic(p: Array, h: Array) -> tuple[Array, Array]:
        """Hermite's, and 1 where it exists."""
        p = jnp.where(within, p, jnp.nan)
        (h0, rho0, slope0, ok0), (h1, rho1, slope1, ok1) = (
            _end(surface, jnp.zeros_like(p), False, p),
            _end(surface, q_end, True, p),
        )
        exists = (ok0 * ok1 > 0) & (h1 > h0)
        width = jnp.where(exists, h1 - h0, 1.0)
        t, first, last = jnp.where(exists, h - h0, 0.0) / width, slope0 * width, slope1 * width
        square, cube = 3 * (rho1 - rho0) - 2 * first - last, first + last - 2 * (rho1 - rho0)
        return rho0 + t * (first + t * (square + t * cube)), jnp.where(exists, 1.0, 0.0)

    (rho, exists), (by_p, _) = with_slope(lambda p: cubic(p, h), p)
    _, (by_h, _) = with_slope(partial(cubic, p), h)
    smoothed = choose(exists > 0, SmoothedDensity(rho, by_p, by_h), true)
    return SmoothedDensity(*(jnp.where((q_end > 0) & (q_end <= 1), x, jnp.nan) for x in smoothed))
