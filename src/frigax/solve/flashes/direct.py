"""States by Newton's method from the outline of the dome, for pairs that one stable state has.

So a root that is shown to be stable is the answer. Whatever cannot be shown is NOT_CONVERGED, and is left
to the flashes that bracket.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import slopes
from frigax.runtime.autodiff import derivative
from frigax.solve.boundary import Limits
from frigax.solve.flashes.lever import no_tie_line, tie_line
from frigax.solve.flashes.over_temperature import shrinks_on_heating
from frigax.solve.flashes.starts import Start, on_isentrope, on_isobar, on_isochore, on_isotherm
from frigax.solve.homogeneous import newton_step
from frigax.solve.implicit import Given
from frigax.solve.lanes import choose, iterate, packed
from frigax.solve.outline import Outline, outline_of
from frigax.solve.point import Point, inside_dome, one_phase
from frigax.solve.surface import Surface
from frigax.solve.tolerances import (
    BESIDE_THE_DOME,
    HALLEY_LAST_STEP,
    NEWTON_LAST_STEP,
    NEWTON_STEPS,
    SINGULAR_RHO,
    SINGULAR_T,
)
from frigax.status import Status

# Thinner than this, the powers of a density underflow.
_THINNEST = 1e-100

# For each pair: the input that gives a mixture its q, the one that gives its T, and where to start.
_ROUTES: list[tuple[str, str, Callable[[Surface, Outline, Given], Start]]] = [
    *((name, "p", on_isobar) for name in "hsu"),
    ("s", "T", on_isotherm),
    *(("rho", name, on_isochore) for name in "phsu"),
    *(("s", name, on_isentrope) for name in "hu"),
]
PAIRS = {frozenset(route[:2]): route for route in _ROUTES}


def _one_phase(surface: Surface, limits: Limits, given: Given, start: Start) -> tuple[Array, Array, Array]:
    """T and ρ, and whether they are a root within the limits."""
    boundary = surface.boundary

    def step(now: tuple[Array, Array, Array]) -> tuple[tuple[Array, Array, Array], Array]:
        T, rho, _ = now
        at = slopes(surface.eos, T, rho)
        dT, drho = newton_step(at, given)
        last_step = NEWTON_LAST_STEP
        if "T" in given:  # Halley's method in ln ρ, held near Newton's
            curvature = derivative(lambda rho: slopes(surface.eos, T, rho).by_rho.s)(rho)
            bend = 0.5 * drho * (1 + rho * curvature / at.by_rho.s)
            drho, last_step = drho / (1 + jnp.clip(bend, -0.3, 1.0)), HALLEY_LAST_STEP
        size = jnp.abs(dT) + jnp.abs(drho)
        found = (size < last_step) & (given.get("p", at.value.p) < limits.p_max * (1 - BESIDE_THE_DOME))
        if "T" not in given:
            T = T * (1 + jnp.clip(dT, -0.2, 0.3))
        if "p" in given and "rho" not in given:
            rho = rho * (1 + jnp.clip(drho, -0.3, 0.3))
        elif "rho" not in given:  # s is nearly linear in ln ρ
            densest = rho + 0.4 * boundary.critical.rho
            rho = jnp.minimum(rho * jnp.exp(jnp.clip(drho, -2.0, 2.0)), densest)
        return (T, rho, found), ~(size >= last_step)

    (T, rho, found), _ = iterate(
        step, (start.T, start.rho, jnp.zeros_like(start.wet)), start.wet, NEWTON_STEPS
    )
    found &= (limits.T_min <= T) & (limits.T_max >= T) & (rho > _THINNEST) & (rho < boundary.rho_ceiling(T))
    # Where cv diverges, a short step is no sign of a root.
    T_gap, rho_gap = jnp.abs(T / boundary.critical.T - 1), jnp.abs(rho / boundary.critical.rho - 1)
    return T, rho, found & ((T_gap > SINGULAR_T) | (rho_gap > SINGULAR_RHO))


def flash(surface: Surface, given: Given) -> Point:
    eos, boundary, limits = surface.eos, surface.boundary, surface.stated
    lever, other, starting = PAIRS[frozenset(given)]
    outline = outline_of(eos, boundary)
    start = starting(surface, outline, given)
    T, rho, found = _one_phase(surface, limits, given, start)
    stable = found & boundary.surely_outside(T, rho)
    point = one_phase(T, rho)

    line = packed(
        ~stable, lambda given: tie_line(surface, outline, given, lever, other), (given,), no_tie_line(T)
    )
    mixed = inside_dome(line.q) & (limits.T_min <= line.T)
    # Where the table cannot tell, a tie line that ends just short of the root shows it to be stable.
    dense = rho > boundary.critical.rho
    beside = found & (jnp.abs(rho / boundary.rho_saturated(T, dense) - 1) < BESIDE_THE_DOME)
    if other not in ("T", "p"):
        beside &= jnp.abs(T / line.T - 1) < BESIDE_THE_DOME
    stable |= mixed | (beside & jnp.where(dense, line.q < 0, line.q > 1))
    point = choose(mixed, Point(*line, mixed, point.status), point)

    if {lever, other} in ({"rho", "p"}, {"s", "T"}):  # which several states of such a liquid share
        searched = surface.for_liquid(limits)
        lightest = boundary.rho_liquid(searched.T_min) * (1 - BESIDE_THE_DOME)
        stable &= ~(shrinks_on_heating(surface, searched) & (point.rho_liquid > lightest))
    return point.failing(~stable, Status.NOT_CONVERGED)
