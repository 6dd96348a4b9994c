"""States from (T, p)."""

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import pressure_on_isotherm
from frigax.runtime.autodiff import derivative, with_slope
from frigax.solve.density import density_on_branch
from frigax.solve.lanes import finish_stragglers
from frigax.solve.point import Point, flag, one_phase
from frigax.solve.saturation import saturation_at_temperature
from frigax.solve.spinodal import spinodal_density
from frigax.solve.surface import Surface
from frigax.solve.tolerances import HALLEY_LAST_STEP, SATURATION_BAND, TABLE_MARGIN
from frigax.status import Status

_HALLEY_STEPS = 2


def flash(surface: Surface, T: Array, p: Array, side: str | None) -> Point:
    """The stable phase, or the `side` named, which may be metastable."""
    eos, boundary = surface.eos, surface.boundary
    divide = surface.guides.dividing_pressure(boundary, T)
    rho = surface.guides.start_density(eos, boundary, T, p, divide)
    pressure = pressure_on_isotherm(eos, T)
    # The curvature only corrects a small step, so that at the start serves for every step.
    curvature = derivative(derivative(pressure))(rho)
    for _ in range(_HALLEY_STEPS):
        value, slope = with_slope(pressure, rho)
        miss = p - value
        # A root reached by short, nearly straight steps from a start on the right branch is on that branch.
        steady = (jnp.abs(miss) < 0.05 * rho * slope) & (jnp.abs(miss * curvature) < slope * slope)
        step = miss * slope / jnp.where(steady, slope * slope + 0.5 * miss * curvature, jnp.nan)
        rho = rho + step
    converged = jnp.abs(step) < HALLEY_LAST_STEP * rho

    supercritical = boundary.critical.T <= T
    clear = jnp.abs(p - divide) > TABLE_MARGIN * divide
    if side is not None:
        clear &= (p > divide) == (side == "liquid")
    pending = ~(converged & (clear | supercritical))

    fast = one_phase(T, rho)
    rho, status = finish_stragglers(
        pending, lambda T, p: _bracketed(surface, T, p, side), (T, p), (rho, fast.status)
    )
    return one_phase(T, rho)._replace(status=status)


def _bracketed(surface: Surface, T: Array, p: Array, side: str | None) -> tuple[Array, Array]:
    eos, boundary = surface.eos, surface.boundary
    saturated, converged = saturation_at_temperature(eos, boundary, T)
    subcritical = boundary.critical.T > T
    on_line = subcritical & (jnp.abs(p - saturated.p) <= SATURATION_BAND * p)
    if side is None:
        liquid = on_line | (p > saturated.p)
        edge = jnp.where(liquid, saturated.rho_liquid, saturated.rho_vapor)
    else:
        liquid = jnp.full_like(on_line, side == "liquid")
        edge = spinodal_density(eos, saturated, liquid)
    root = density_on_branch(eos, boundary, T, p, liquid, edge)

    # A stable phase seems to lie past its saturated density only through round-off in its pressure.
    past_edge = subcritical & jnp.where(liquid, root.too_low, root.too_high)
    metastable = ~on_line & (liquid != (p > saturated.p))
    status = flag(jnp.zeros_like(T, dtype=jnp.int32), ~converged, Status.NOT_CONVERGED)
    status = flag(status, past_edge & metastable, Status.NO_SUCH_PHASE)
    status = flag(status, root.too_high & ~past_edge, Status.ABOVE_LIMITS)
    status = flag(status, ~root.found & ~past_edge, Status.NOT_CONVERGED)
    return jnp.where(on_line, jnp.where(liquid, saturated.rho_liquid, saturated.rho_vapor), root.x), status
