"""The last word on every solved state, whichever flash found it."""

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Bulk, Slopes
from frigax.solve.freezing import Freezing
from frigax.solve.implicit import Given
from frigax.solve.locate import check_limits
from frigax.solve.point import Point, code, flag
from frigax.solve.surface import Surface
from frigax.solve.tolerances import (
    FIT,
    LIMIT_SLACK,
    NEAR_CRITICAL_FIT,
    NEAR_CRITICAL_WIDTH,
    TRIPLE_POINT_BLUR,
)
from frigax.solve.vapor_only import vapor_only
from frigax.status import Status


def reproduces(surface: Surface, point: Point, state: Bulk, given: Given) -> Array:
    """Whether `state`, as computed from the equation, has the given properties.

    A search that assumes too much of its function ends on a jump, which nothing else would show.
    A given T or q is a coordinate of the state, and cannot be missed.
    """
    R = surface.eos.specific_gas_constant
    merging = point.mixed & (point.rho_vapor > (1 - NEAR_CRITICAL_WIDTH) * point.rho_liquid)
    # At the very top of the dome, round-off decides which side of its edge a state is on.
    critical = surface.boundary.critical
    at_top = jnp.abs(state.T - critical.T) < LIMIT_SLACK * critical.T
    merging |= at_top & (jnp.abs(state.rho - critical.rho) < NEAR_CRITICAL_WIDTH * critical.rho)
    tolerance = jnp.where(merging, NEAR_CRITICAL_FIT, jnp.maximum(FIT, 4 * surface.boundary.liquid_noise))
    fits = jnp.ones_like(state.T, dtype=bool)
    for name, value in given.items():
        if name == "p":  # a mixture's is its vapour's, which has far less round-off than a liquid's
            scale = value + jnp.where(point.q == 0, point.rho_liquid, point.rho_vapor) * R * state.T
        elif name in ("rho", "s", "h", "u"):
            scale = value if name == "rho" else R if name == "s" else R * state.T
        else:
            continue
        fits &= jnp.abs(getattr(state, name) - value) <= tolerance * scale
    return fits


def judge(
    surface: Surface,
    status: Array,
    fits: Array,
    cold: Freezing | None,
    overall: Bulk,
    phase: Slopes,
    given: set[str],
) -> Array:
    """The status once T and p are both known. `cold` is None for saturated states, which never freeze."""
    # An equation of the vapour alone has a jump where its dome ends.
    status = flag(status, ~fits, Status.NOT_COVERED if vapor_only(surface.eos) else Status.NOT_CONVERGED)
    both = {"T": overall.T, "p": overall.p}
    if cold is not None:
        both["T"] = jnp.where(cold.molten, surface.stated.T_min, overall.T)
    if surface.mixture is not None and given in ({"s", "h"}, {"s", "u"}):  # whose search passes the limit
        blurred = jnp.abs(overall.T / surface.stated.T_min - 1) < TRIPLE_POINT_BLUR
        both["T"] = jnp.where(blurred, surface.stated.T_min, both["T"])
    status = check_limits(status, {"T": both["T"]} if "p" in given else both, surface.reach)
    if surface.dew_line is not None:
        condensing = "q" in given or surface.dew_line.could_condense(overall.T, overall.p, overall.rho)
        status = flag(status, jnp.asarray(condensing), Status.NOT_COVERED)
    # Limits are a box, and in its cold dense corner, where the real fluid is solid, an equation may go wild.
    if not vapor_only(surface.eos):  # whose liquid has no cv
        status = flag(status, ~(phase.cv > 0), Status.UNSTABLE)
    if surface.extrapolate:
        outside = check_limits(jnp.zeros_like(status), both, surface.stated) != code(Status.OK)
        status = flag(status, outside & ~(phase.by_rho.p > 0), Status.UNSTABLE)
    if cold is not None:
        status = flag(status, cold.solid, Status.SOLID)
    if surface.extrapolate:
        status = flag(status, outside, Status.EXTRAPOLATED)
    # Where the saturation curve ends early, it is the solve that failed, not the state that is too cold.
    floor = surface.limits.T_min
    if surface.mixture is not None:  # whose range ends with its envelope
        floor = jnp.maximum(floor, surface.mixture.envelope.T_lowest)
    cut_short = surface.boundary.T_lowest > floor
    return jnp.where(
        cut_short & (status == code(Status.BELOW_TRIPLE_POINT)), code(Status.NOT_CONVERGED), status
    )
