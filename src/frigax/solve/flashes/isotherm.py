"""States from T and one of ρ, s, h and u."""

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Bulk, bulk, slopes
from frigax.eos.equation import Equation
from frigax.solve.boundary import Limits
from frigax.solve.bracket import find_root
from frigax.solve.density import density_on_branch
from frigax.solve.lanes import choose, iterate, stack, unstack, where_needed
from frigax.solve.point import (
    Point,
    both_phases,
    code,
    energy_noise,
    inside_dome,
    mixture,
    nowhere,
    one_phase,
    quality,
)
from frigax.solve.saturation import saturation_at_temperature
from frigax.solve.surface import Surface
from frigax.solve.vapor_only import vapor_only
from frigax.status import Status

# Near the smallest density whose square is still a normal float.
_LOG_THINNEST = -300.0
_THINNEST = 1e-30  # stands in for zero density
_STRIDES = 64


def from_density(surface: Surface, T: Array, rho: Array) -> Point:
    eos, boundary = surface.eos, surface.boundary
    outside = boundary.surely_outside(T, rho)

    def with_care() -> Point:
        saturated, converged = saturation_at_temperature(eos, boundary, T, skip=outside)
        liquid, vapor = (Bulk(T, edge, T, T, T, T) for edge in (saturated.rho_liquid, saturated.rho_vapor))
        q = quality(surface, "rho", rho, liquid, vapor)
        point = choose(inside_dome(q), mixture(saturated, q), one_phase(T, rho))
        point = point.failing(~converged, Status.NOT_CONVERGED)
        return point.failing(rho > boundary.rho_ceiling(T), Status.ABOVE_LIMITS)

    return where_needed(~(outside & (rho < jnp.min(boundary.ceiling))), with_care, one_phase(T, rho))


def from_entropy(surface: Surface, T: Array, s: Array, snap: bool = True) -> Point:
    """The state of lowest pressure with this entropy. NO_SOLUTION means too thin a gas."""
    eos, boundary = surface.eos, surface.boundary
    saturated, converged = saturation_at_temperature(eos, boundary, T)
    liquid, vapor = both_phases(eos, saturated)
    q = quality(surface, "s", s, liquid, vapor, snap)
    mixed, dense = inside_dome(q), q < 0

    # As a gas thins, s rises at least as fast as the ideal gas's −R ln ρ, give or take a little.
    thinnest = jnp.log(vapor.rho) - (s - vapor.s) / eos.specific_gas_constant - 2
    low = jnp.where(dense, jnp.log(liquid.rho), jnp.maximum(thinnest, _LOG_THINNEST))
    high = jnp.log(jnp.where(dense, boundary.rho_ceiling(T), vapor.rho))

    def shortfall(log_rho: Array) -> Array:
        at = bulk(eos, T, jnp.exp(log_rho))
        # Far past the pressure limit an equation's s may rise again, as ethane's does.
        return jnp.where(dense & (at.p > 1.1 * surface.reach.p_max), jnp.inf, s - at.s)

    root = find_root(shortfall, low, high, skip=mixed, floor=1.0)

    at_edge = jnp.where(dense, root.too_low, root.too_high)
    single = one_phase(T, jnp.exp(root.x)).failing(root.too_high & dense, Status.ABOVE_LIMITS)
    single = single.failing(root.too_low & ~dense, Status.NO_SOLUTION)
    single = single.failing(~root.found & ~at_edge, Status.NOT_CONVERGED)
    return choose(mixed, mixture(saturated, q), single).failing(~converged, Status.NOT_CONVERGED)


def all_from_entropy(surface: Surface, limits: Limits, T: Array, s: Array) -> Point:
    """The candidates in order of pressure.

    Entropy falls as density rises, unless the liquid shrinks on heating. Then it first rises from the
    saturated liquid's to a crest, and two liquids share their T and s with a wet mixture.
    """
    eos, lowest = surface.eos, from_entropy(surface, T, s)
    edge = lowest.rho_liquid
    anomalous = lowest.mixed & (edge > lowest.rho_vapor) & (slopes(eos, T, edge).by_rho.s > 0)
    anomalous &= vapor_only(eos) is None

    def liquids() -> Point:
        densest = _densest(surface, limits, T, edge)
        crest, _ = _crest(eos, "s", T, edge, densest, anomalous)
        return _roots(surface, "s", T, s, [(edge, crest, 1.0), (crest, densest, -1.0)], ~anomalous)

    return stack(lowest, *unstack(where_needed(anomalous, liquids, nowhere(jnp.stack([T, T])))))


def from_energy(surface: Surface, limits: Limits, name: str, T: Array, value: Array) -> Point:
    """The candidates with this h or u, in order of pressure.

    Along an isotherm either falls with density, through the dome, to one minimum, and then rises.
    In a liquid that shrinks on heating, u rises to a crest on its way.
    """
    eos, boundary = surface.eos, surface.boundary
    saturated, converged = saturation_at_temperature(eos, boundary, T)
    liquid, vapor = both_phases(eos, saturated)
    subcritical = saturated.rho_liquid > saturated.rho_vapor
    q = quality(surface, name, value, liquid, vapor)
    thin = subcritical & (q > 1)

    thinnest = jnp.full_like(T, _THINNEST)
    first = crest = falling = jnp.where(subcritical, liquid.rho, thinnest)
    densest = _densest(surface, limits, T, first)
    if name == "u":
        anomalous = subcritical & (slopes(eos, T, first).by_rho.u > 0) & (vapor_only(eos) is None)
        crest, falling = where_needed(
            anomalous, lambda: _crest(eos, name, T, first, densest, anomalous), (first, first)
        )
    turn = find_root(lambda rho: getattr(slopes(eos, T, rho).by_rho, name), falling, densest, floor=1e-6).x

    branches = [
        (jnp.where(thin, thinnest, crest), jnp.where(thin, vapor.rho, turn), -1.0),
        (turn, densest, 1.0),
    ]
    if name == "u":
        branches.insert(0, (first, crest, 1.0))
    wet = mixture(saturated, q).failing(~inside_dome(q), Status.NO_SOLUTION)
    candidates = stack(wet, *unstack(_roots(surface, name, T, value, branches)))
    return candidates._replace(status=jnp.where(converged, candidates.status, code(Status.NOT_CONVERGED)))


def _densest(surface: Surface, limits: Limits, T: Array, edge: Array) -> Array:
    p, liquid = jnp.full_like(T, limits.p_max), jnp.ones_like(T, dtype=bool)
    return density_on_branch(surface.eos, surface.boundary, T, p, liquid, edge).x


def _crest(
    eos: Equation, name: str, T: Array, edge: Array, densest: Array, needed: Array
) -> tuple[Array, Array]:
    """The density of the first maximum of a property that rises from `edge`, and one at which it falls.

    If it never falls, both are `densest`.
    """

    def slope(rho: Array) -> Array:
        return getattr(slopes(eos, T, rho).by_rho, name)

    def stride(rho: Array) -> tuple[Array, Array]:
        farther = jnp.minimum(rho + (densest - edge) / _STRIDES, densest)
        return farther, (slope(farther) < 0) | (farther == densest)

    falling, _ = iterate(stride, edge, ~needed, _STRIDES + 1)
    return find_root(lambda rho: -slope(rho), edge, falling, skip=~needed).x, falling


def _roots(
    surface: Surface,
    name: str,
    T: Array,
    value: Array,
    branches: list[tuple[Array, Array, float]],
    skip: Array | None = None,
) -> Point:
    """The state on each branch: two densities, and the sign of the property's slope between them."""
    low, high, sign = stack(*((low, high, jnp.full_like(T, sign)) for low, high, sign in branches))
    T = jnp.broadcast_to(T, low.shape)
    noise = energy_noise(surface, name, T)

    def rising(rho: Array) -> Array:
        miss = getattr(bulk(surface.eos, T, rho), name) - value
        # An end that fits within round-off is a root, unless it is the stand-in for zero density.
        at_end = ((rho == low) | (rho == high)) & (rho > _THINNEST) & (jnp.abs(miss) < noise)
        return jnp.where(at_end, 0.0, sign * miss)

    root = find_root(rising, low, high, skip=skip, floor=1e-12)
    return one_phase(T, root.x).failing(~root.found, Status.NO_SOLUTION)
