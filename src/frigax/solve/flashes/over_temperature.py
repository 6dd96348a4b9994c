"""States from ρ or s and a second input, by a search over temperature.

At constant ρ, p, h, s and u rise with T; at constant s, h and u do. Both hold through the dome.
A liquid that shrinks on heating breaks this for p at constant ρ, and for h and u at constant s.
"""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import pressure_on_isotherm, slopes
from frigax.solve.boundary import Limits
from frigax.solve.bracket import find_root
from frigax.solve.flashes import isotherm
from frigax.solve.homogeneous import settle
from frigax.solve.lanes import choose, stack, where_needed
from frigax.solve.point import (
    Point,
    after_temperature_search,
    both_phases,
    code,
    energy_noise,
    lever,
    nowhere,
    one_phase,
)
from frigax.solve.surface import Surface
from frigax.solve.tolerances import (
    METASTABLE_STEPS,
    SATURATION_BAND,
    TABLE_MARGIN,
    TRIPLE_POINT_BLUR,
)
from frigax.solve.vapor_only import vapor_only
from frigax.status import Status

# From a trial point and its miss, the miss that the search is to believe.
Amendment = Callable[[Point, Array], Array]


def _search(
    surface: Surface,
    limits: Limits,
    at_temperature: Callable[[Array], Point],
    name: str,
    value: Array,
    amend: Amendment = lambda point, miss: miss,
    snap: Callable[[Array], Array] = lambda T: T,
) -> tuple[Point, Array]:
    """The point where the search ends, and by how much it misses `value` there."""

    def excess(T: Array) -> tuple[Array, Point]:
        point = at_temperature(T)
        state = lever(*both_phases(surface.eos, point), point.q)
        # The vapour pressure is nearly exponential in T.
        miss = jnp.log(jnp.maximum(state.p, 1e-300) / value) if name == "p" else getattr(state, name) - value
        if vapor_only(surface.eos):  # whose compressed liquid is a fiction, warmer than any mixture that fits
            miss = jnp.where(~point.mixed & (point.rho_liquid > surface.boundary.critical.rho), 1e100, miss)
        # Far past the pressure limit the equation need not be monotonic.
        too_hot = (point.status == int(Status.ABOVE_LIMITS)) | (state.p > 1.001 * limits.p_max)
        too_cold = point.status == int(Status.NO_SOLUTION)
        return amend(point, jnp.where(too_hot, jnp.inf, jnp.where(too_cold, -jnp.inf, miss))), point

    root = find_root(
        lambda T: excess(T)[0], jnp.full_like(value, limits.T_min), jnp.full_like(value, limits.T_max)
    )
    miss, point = excess(snap(root.x))
    return after_temperature_search(point, root), miss


def along_isochore(surface: Surface, limits: Limits, rho: Array, name: str, value: Array) -> Point:
    """From ρ and h, s or u."""
    return _search(surface, limits, lambda T: isotherm.from_density(surface, T, rho), name, value)[0]


def from_pressure_and_density(surface: Surface, limits: Limits, p: Array, rho: Array) -> Point:
    """The colder and the warmer candidate: a liquid that shrinks on heating, and any other state."""
    eos, boundary = surface.eos, surface.boundary
    coldest = jnp.full_like(p, limits.T_min)
    anomalous = shrinks_on_heating(surface, limits) & (rho > boundary.rho_liquid(limits.T_min))

    def shrinking() -> tuple[Array, Point]:
        """The T at which the liquid's isochore has its least pressure, and the root below that."""
        warmest = jnp.full_like(p, boundary.critical.T)
        turn = find_root(lambda T: slopes(eos, T, rho).by_T.p, coldest, warmest, skip=~anomalous)
        noise = boundary.liquid_noise * rho * eos.specific_gas_constant * coldest

        def shortfall(T: Array) -> Array:
            miss = p - pressure_on_isotherm(eos, T)(rho)
            return jnp.where(((coldest == T) | (turn.x == T)) & (jnp.abs(miss) < noise), 0.0, miss)

        root = find_root(shortfall, coldest, turn.x, skip=~turn.found)
        # Below the vapour pressure it is metastable.
        stable = p >= boundary.pressure(root.x) * (1 - SATURATION_BAND) - noise
        liquid = one_phase(root.x, rho).failing(~(root.found & stable), Status.NO_SOLUTION)
        return jnp.where(turn.found, turn.x, 0.0), liquid

    turn, colder = where_needed(anomalous, shrinking, (jnp.zeros_like(p), nowhere(p)))
    warmer, _ = _search(
        surface,
        limits,
        lambda T: isotherm.from_density(surface, T, rho),
        "p",
        p,
        lambda point, miss: jnp.where(~point.mixed & (turn > point.T), -jnp.inf, miss),
    )
    # Denser than the density maximum, no colder state fits either.
    too_dense = (turn > 0) & (warmer.status == code(Status.BELOW_TRIPLE_POINT))
    return stack(
        colder, warmer._replace(status=jnp.where(too_dense, code(Status.NO_SOLUTION), warmer.status))
    )


def along_isentrope(surface: Surface, limits: Limits, s: Array, name: str, value: Array) -> Point:
    """From s and h or u, which rise with pressure, so that one state fits."""
    eos, boundary = surface.eos, surface.boundary

    def on_the_limit(point: Point, miss: Array) -> Array:
        """Beside cold saturated liquid h barely moves with T, so a state on the limit may seem past it."""
        close = (miss > 0) & (miss < energy_noise(surface, name, point.T))
        return jnp.where((limits.T_min >= point.T) & close, 0.0, miss)

    def to_the_triple_point(T: Array) -> Array:
        """The same, where the search goes on below that limit for the sake of the compressed liquid."""
        triple = surface.limits.T_min
        return jnp.where(shrinks & (triple > T) & (triple * (1 - TRIPLE_POINT_BLUR) < T), triple, T)

    shrinks = shrinks_on_heating(surface, limits)
    at_temperature = partial(isotherm.from_entropy, surface, s=s, snap=False)
    point, miss = _search(surface, limits, at_temperature, name, value, on_the_limit, to_the_triple_point)
    # A liquid that shrinks on heating cools as it is compressed, and warms again later. The search leaps
    # over that loop of the isentrope, and ends on the leap if the state lies within it.
    leapt = shrinks & (point.status == code(Status.OK))
    leapt &= (point.q < 1e-6) & (jnp.abs(miss) > energy_noise(surface, name, point.T))

    def within_the_loop() -> Point:
        # From above, since u has a second root under tension. The verdict on the fit is `reproduces`'s.
        start = 1.02 * point.rho_liquid
        T, rho, _ = settle(eos, {"s": s, name: value}, point.T, start, ~leapt, METASTABLE_STEPS, 0.05)
        return choose(rho > boundary.rho_liquid(T) * (1 - TABLE_MARGIN), one_phase(T, rho), point)

    return where_needed(leapt, within_the_loop, point)


def shrinks_on_heating(surface: Surface, limits: Limits) -> Array:
    """Whether the coldest saturated liquid does, as water's."""
    boundary = surface.boundary
    rising = boundary.rho_liquid(limits.T_min * (1 + 1e-5)) > boundary.rho_liquid(limits.T_min)
    return rising & (vapor_only(surface.eos) is None)
