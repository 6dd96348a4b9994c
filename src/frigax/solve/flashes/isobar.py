"""States from p and one of h, s and u, all of which rise with temperature along an isobar. It brackets."""

from functools import partial

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import bulk
from frigax.solve.boundary import Limits
from frigax.solve.bracket import find_root
from frigax.solve.density import density_on_branch
from frigax.solve.homogeneous import settle
from frigax.solve.lanes import finish_stragglers
from frigax.solve.point import (
    Point,
    after_temperature_search,
    both_phases,
    inside_dome,
    mixture,
    one_phase,
    quality,
)
from frigax.solve.saturation import saturation_at_pressure
from frigax.solve.surface import Surface
from frigax.solve.tolerances import NEWTON_STEPS, TABLE_MARGIN
from frigax.status import Status


def flash(surface: Surface, limits: Limits, name: str, p: Array, value: Array) -> Point:
    eos, boundary = surface.eos, surface.boundary
    saturated, saturation_converged = saturation_at_pressure(eos, boundary, p)
    liquid, vapor = both_phases(eos, saturated)
    has_liquid = p >= boundary.p_lowest
    q = jnp.where(has_liquid, quality(surface, name, value, liquid, vapor), 2.0)
    mixed, dense = inside_dome(q), q < 0

    point = finish_stragglers(
        ~mixed,
        partial(_bracketed, surface, limits, name),
        (p, value, saturated.T, dense),
        mixture(saturated, q),
    )
    return point.failing(~saturation_converged, Status.NOT_CONVERGED)


def _bracketed(
    surface: Surface, limits: Limits, name: str, p: Array, value: Array, T_boiling: Array, dense: Array
) -> Point:
    eos, boundary = surface.eos, surface.boundary
    supercritical = p >= boundary.critical.p
    low = jnp.where(supercritical | dense, limits.T_min, jnp.maximum(T_boiling, limits.T_min))
    high = jnp.where(supercritical | ~dense, limits.T_max, jnp.maximum(T_boiling, limits.T_min))
    liquid = dense | supercritical

    def excess(T: Array) -> Array:
        # Cut short by the table's error, a liquid's density would put its h out by more than a limit's slack.
        edge = jnp.where(liquid, boundary.rho_liquid(T) * (1 - TABLE_MARGIN), boundary.rho_vapor(T))
        root = density_on_branch(eos, boundary, T, p, liquid, edge)
        past_ceiling = root.too_high & (liquid | (boundary.critical.T <= T))
        return jnp.where(past_ceiling, -jnp.inf, getattr(bulk(eos, T, root.x), name) - value)

    root = find_root(excess, low, high)
    # A state within the table's error of the dome seems to lie just past the bracket's boiling end.
    at_dome = (
        ~supercritical
        & (root.x == T_boiling)
        & (p >= boundary.p_lowest)
        & jnp.where(dense, root.too_high, root.too_low)
    )
    root = root._replace(found=root.found | at_dome)

    # Near the critical point T and p fix ρ poorly, but p and the other input fix it well.
    rough = density_on_branch(eos, boundary, root.x, p, liquid).x
    T, rho, converged = settle(eos, {"p": p, name: value}, root.x, rough, ~root.found, NEWTON_STEPS)
    point = one_phase(T, rho).failing(
        ~(converged & (jnp.abs(rho - rough) < 0.05 * rough)), Status.NOT_CONVERGED
    )
    return after_temperature_search(point, root)
