"""Newton's method for a mixture: the Maxwell conditions and the lever rule together."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Bulk, Slopes, alpha, helmholtz_gap, slopes
from frigax.solve.implicit import Given
from frigax.solve.lanes import choose, iterate
from frigax.solve.maxwell import narrowest_by_difference
from frigax.solve.outline import Outline, lever_value
from frigax.solve.point import quality
from frigax.solve.surface import Surface
from frigax.solve.tolerances import LEVER_STEPS, NEWTON_LAST_STEP, TABLE_MARGIN


class TieLine(NamedTuple):
    """q is NaN if none was found, and lies outside 0 to 1 if the state is beyond its end."""

    T: Array
    rho_liquid: Array
    rho_vapor: Array
    q: Array


class _Trial(NamedTuple):
    T: Array
    densities: tuple[Array, Array]
    ends: tuple[Array, Array]  # the phases' values of the input that gives q; NaN until they are exact


def no_tie_line(T: Array) -> TieLine:
    return TieLine(T, T, T, jnp.full_like(T, jnp.nan))


def _moved(phase: Slopes, dT: Array | float, p: Array) -> Bulk:
    """To first order, the phase that is warmer by dT and has this pressure."""
    drho = (p - phase.value.p - phase.by_T.p * dT) / phase.by_rho.p
    return Bulk(*(x + by_T * dT + by_rho * drho for x, by_T, by_rho in zip(*phase, strict=True)))


def _on_curve(phase: Slopes, name: str, p: Array, p_slope: Array) -> tuple[Array, Array]:
    """`lever_value` on the saturation curve, and its slope in T."""
    slope = phase.along(name, p_slope)
    value = lever_value(name, getattr(_moved(phase, 0.0, p), name))
    return value, -slope * value * value if name == "rho" else slope


def tie_line(surface: Surface, outline: Outline, given: Given, lever: str, other: str) -> TieLine:
    """`lever` names the input that gives q, and the `other` gives T."""
    eos, boundary = surface.eos, surface.boundary
    searching = other not in ("T", "p")

    def warming(phases: list[Slopes], p: Array, p_slope: Array) -> Array | float:
        if not searching:
            return (given["p"] - p) / p_slope if other == "p" else 0.0
        (x0, dx0), (x1, dx1), (y0, dy0), (y1, dy1) = (
            _on_curve(phase, name, p, p_slope) for name in (lever, other) for phase in phases
        )
        q = (lever_value(lever, given[lever]) - x0) / (x1 - x0)
        rise = dy0 + q * (dy1 - dy0) - (dx0 + q * (dx1 - dx0)) * (y1 - y0) / (x1 - x0)
        # Past the liquid's end the tie lines fold back, and a root there says nothing of the state.
        return jnp.where(rise > 0, (given[other] - y0 - q * (y1 - y0)) / rise, jnp.nan)

    def step(now: _Trial) -> tuple[_Trial, Array]:
        T, (rho_liquid, rho_vapor), *_ = now
        both = [(slopes(eos, T, rho), alpha(eos, T, rho)) for rho in now.densities]
        phases, rise = [phase for phase, _ in both], both[0][1] - both[1][1]
        per_volume = 1 / (1 / rho_vapor - 1 / rho_liquid)
        p = helmholtz_gap(eos, T, rho_vapor, rho_liquid, rise) * per_volume  # Maxwell
        p_slope = (phases[1].value.s - phases[0].value.s) * per_volume  # Clapeyron
        dT = warming(phases, p, p_slope)
        moved = [_moved(phase, dT, p + p_slope * dT) for phase in phases]

        size = jnp.abs(dT / T)
        size += sum(jnp.abs(new.rho / old - 1) for new, old in zip(moved, now.densities, strict=True))
        size = jnp.where((phases[0].by_rho.p > 0) & (phases[1].by_rho.p > 0), size, jnp.nan)
        converged = size < NEWTON_LAST_STEP
        liquid, vapor = (jnp.where(converged, getattr(phase, lever), jnp.nan) for phase in moved)
        following = _Trial(T + dT, (moved[0].rho, moved[1].rho), (liquid, vapor))
        # Only short steps leave the table's densities, so that no false pair of phases is within reach.
        going = ~converged & (size < 0.1 * (1 - rho_vapor / rho_liquid))
        if searching:
            far = jnp.abs(dT) > TABLE_MARGIN * T
            within = jnp.clip(following.T, boundary.T_lowest, 0.1 * T + 0.9 * boundary.critical.T)
            following, going = choose(far, tabulated(within), following), going | far
        return following, ~going

    def tabulated(T: Array) -> _Trial:
        unknown = jnp.full_like(T, jnp.nan)
        return _Trial(T, (boundary.rho_liquid(T), boundary.rho_vapor(T)), (unknown, unknown))

    if searching:
        T = outline.tie_line(given, lever, other)[0]
    else:
        T = given["T"] if other == "T" else boundary.temperature(given["p"])
    (T, densities, ends), _ = iterate(step, tabulated(T), ~(boundary.critical.T > T), LEVER_STEPS)
    liquid, vapor = (Bulk(T, rho, T, end, end, end) for rho, end in zip(densities, ends, strict=True))
    q = quality(surface, lever, given[lever], liquid, vapor)
    wide = densities[1] < (1 - 2 * narrowest_by_difference(boundary.critical_noise)) * densities[0]
    return TieLine(T, *densities, jnp.where(wide & ~jnp.isnan(ends[0]), q, jnp.nan))
