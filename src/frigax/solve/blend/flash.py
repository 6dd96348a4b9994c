"""From a pair of inputs to a blend's point.

A pure fluid with the blend's equation is solved first. Its stable state is the blend's too, unless it lies
inside the envelope; then it gives the start for the true equilibrium.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.derivatives import pressure_on_isotherm
from frigax.eos.multifluid import over_lanes
from frigax.runtime.autodiff import derivative
from frigax.solve.blend.envelope import COLUMNS, ROWS, Envelope, rough_split
from frigax.solve.blend.equilibrium import Outcome, Split, System, solve_split
from frigax.solve.flashes.by_phase import SIDES, is_phase
from frigax.solve.implicit import Given, reciprocal
from frigax.solve.interpolation import first_failing
from frigax.solve.lanes import choose, packed, where_needed
from frigax.solve.locate import locate, screen
from frigax.solve.point import Point, code, flag, one_phase
from frigax.solve.surface import Surface
from frigax.solve.tolerances import BELOW_FLOOR, CRITICAL_SLACK, NARROWEST_SPLIT
from frigax.status import Status

# Of two states with one q and one T or p, the first has the phases that differ more.
_OUTER, _INNER = ("low_pressure", "low_temperature"), ("high_pressure", "high_temperature")


def system_of(surface: Surface) -> System:
    assert surface.mixture is not None
    return System(surface.mixture.model, surface.mixture.mass_fractions, surface.eos)


def envelope_of(surface: Surface) -> Envelope:
    assert surface.mixture is not None
    return surface.mixture.envelope


@partial(jax.jit, static_argnames="phase")
def flash(surface: Surface, given: Given, phase: str | None) -> tuple[Point, Split]:
    """The point, and where it is `mixed`, its two phases. Nothing here may be differentiated."""
    point, split = (with_quality if "q" in given else _without_quality)(surface, given, phase)
    if phase is not None:
        point = point.failing(~is_phase(surface, point, phase), Status.NO_SUCH_PHASE)
    sound = jnp.isfinite(envelope_of(surface).T_lowest)
    return point._replace(status=jnp.where(sound, point.status, code(Status.NOT_CONVERGED))), split


def _as_point(split: Split, status: Array) -> Point:
    T, liquid, vapor = (jnp.exp(x) for x in (split.log_T, split.log_liquid, split.log_vapor))
    return Point(T, liquid, vapor, split.q, jnp.ones_like(T, dtype=bool), status)


def _solved(surface: Surface, given: Given, start: Split, needed: Array) -> Outcome:
    """The other lanes keep their start."""

    def solving() -> Outcome:
        found = solve_split(system_of(surface), given, start, ~needed, 4 * surface.boundary.liquid_noise)
        true = (found.split.width > NARROWEST_SPLIT) & envelope_of(surface).holds(found.split)
        return found._replace(converged=found.converged & true)

    no = jnp.zeros_like(needed)
    return where_needed(needed, solving, Outcome(start, no, no, no, no))


def _height(envelope: Envelope, name: str, value: Array) -> tuple[str, Array]:
    """T or p as the table has it."""
    return f"log_{name}", jnp.log(value / getattr(envelope.critical, name))


def _start(
    envelope: Envelope,
    wanted: tuple[str, Array],
    quality: Callable[[Array], Array],
    before: Callable[[Array], Array],
    ends: tuple[Array, Array],
) -> Split:
    """Where a table has the `wanted` value, between the rows where `before` stops holding."""
    (table, height), row = wanted, first_failing(before, *ends, ROWS)
    q_before, q = quality(row - 1), quality(row)
    upper, lower = (
        envelope.along_row(table, k, jnp.clip(x, 0.0, 1.0)) for k, x in ((row - 1, q_before), (row, q))
    )

    def share(miss: Array) -> Array:
        return jnp.clip(miss * reciprocal(lower - upper), -1.0, 1.0)

    back = jnp.maximum(share(lower - height), 0.0)
    q = jnp.clip(q + back * (q_before - q), 0.0, 1.0)
    refined = row - jnp.clip(back + share(envelope.between(table, row - back, q) - height), -0.3, 1.3)
    # T and p fall from the critical point as the square of the width.
    return envelope.split_at(jnp.where(row == 1, jnp.sqrt(jnp.maximum(1 - back, 0.1)), refined), q)


def with_quality(surface: Surface, given: Given, phase: str | None, basis: str = "q") -> tuple[Point, Split]:
    """With the `basis` "q_molar", the given q is by moles. The two are near enough for one start."""
    envelope, (name,) = envelope_of(surface), given.keys() - {"q"}
    status = screen(surface, given)
    status = jnp.where(status == code(Status.ABOVE_CRITICAL_POINT), 0, status)  # which was the pure fluid's
    good = status == code(Status.OK)
    q = jnp.where(good, given["q"], 0.0)
    table, height = _height(
        envelope, name, jnp.where(good, given[name], 0.9 * getattr(envelope.critical, name))
    )
    top, last = jnp.zeros_like(status), jnp.full_like(status, envelope.last_row)

    def highest_row() -> Array:
        rows = over_lanes(np.arange(ROWS // 2, dtype=np.int32), q)
        heights = jnp.where(rows <= envelope.last_row, envelope.along_row(table, rows, q), -jnp.inf)
        return lax.argmax(heights, 0, np.int32)

    # Past its critical value, a line of constant q either has no such T or p, or has it twice.
    critical, above = jnp.abs(height) <= CRITICAL_SLACK, height > CRITICAL_SLACK
    peak = where_needed(above, highest_row, top)
    status = flag(status, above & (envelope.along_row(table, peak, q) < height), Status.ABOVE_CRITICAL_POINT)
    status = flag(status, above & (phase not in _OUTER + _INNER), Status.AMBIGUOUS)
    status = flag(status, envelope.along_row(table, last, q) > height, Status.BELOW_TRIPLE_POINT)

    def starting(q: Array, height: Array, peak: Array) -> Split:
        inner = (peak > 0) & (phase in _INNER)
        return _start(
            envelope,
            (table, height),
            lambda row: q,
            lambda row: (envelope.along_row(table, row, q) > height) != inner,
            (jnp.where(inner, 0, peak), jnp.where(inner, peak, envelope.last_row)),
        )

    needed = ~critical & (status == code(Status.OK))
    start = packed(needed, starting, (q, height, peak), _critical_split(surface, q))
    split, converged, *_ = _solved(surface, {name: given[name], basis: given["q"]}, start, needed)
    return _as_point(split, flag(status, needed & ~converged, Status.NOT_CONVERGED)), split


def _critical_split(surface: Surface, q: Array) -> Split:
    """Its properties are left for the one phase to give."""
    T, p, rho = (jnp.log(x) + 0 * q for x in envelope_of(surface).critical)
    return rough_split(system_of(surface), q)._replace(log_T=T, log_p=p, log_liquid=rho, log_vapor=rho)


def _without_quality(surface: Surface, given: Given, phase: str | None) -> tuple[Point, Split]:
    colder = surface.limits._replace(T_min=surface.stated.T_min * (1 - BELOW_FLOOR))
    inner = replace(surface, mixture=None, limits=colder)
    pure = locate(inner, given, phase if phase in SIDES else None)
    single = one_phase(pure.T, jnp.where(pure.q == 1, pure.rho_vapor, pure.rho_liquid))
    single, blank = single._replace(status=pure.status), rough_split(system_of(surface), 0 * pure.T)
    if phase in SIDES:  # above the cut in the inner dome, nothing else looks for the spinodals
        stiffness = derivative(pressure_on_isotherm(surface.eos, single.T))(single.rho_liquid)
        return single.failing(~(stiffness > 0), Status.NO_SUCH_PHASE), blank

    p = given["p"] if "p" in given else pressure_on_isotherm(surface.eos, single.T)(single.rho_liquid)
    wet = (pure.q > 0) & (pure.q < 1)
    clearance = jnp.where(wet, -2.0, envelope_of(surface).clearance(single.rho_liquid, p))
    # It may fail above the cut in its dome, but only inside the envelope.
    lost = pure.status == code(Status.NOT_CONVERGED)
    if "T" not in given:  # in a wide glide it is much colder than the mixture, and its search may end first
        lost |= pure.status == code(Status.BELOW_TRIPLE_POINT)
    needed = lost | ((pure.status == code(Status.OK)) & ~(clearance > 1))
    start = packed(needed, partial(_start_inside, surface), (given, single.T, single.rho_liquid), blank)
    found = _solved(surface, given, start, needed)
    outside = found.beyond
    if given.keys() == {"T", "p"}:
        # On the bubble or the dew line they give one phase, as on a pure fluid's saturation line.
        outside |= found.on_bubble | found.on_dew
        # Beside an azeotrope the dew line lies in the pure fluid's SATURATION_BAND, which counts as liquid.
        vapor = jnp.exp(found.split.log_vapor)
        dense = single.rho_liquid**2 > vapor * jnp.exp(found.split.log_liquid)
        mistaken = found.converged & found.on_dew & ~found.on_bubble & dense
        single = choose(mistaken, one_phase(single.T, vapor), single)
    point = choose(found.converged & ~outside, _as_point(found.split, 0 * pure.status), single)
    failed = needed & (~found.converged | (outside & (clearance < -1)))
    too_cold = surface.reach.T_min > pure.T
    return point.failing(failed & too_cold, Status.BELOW_TRIPLE_POINT).failing(
        failed, Status.NOT_CONVERGED
    ), found.split


def _start_inside(surface: Surface, given: Given, T: Array, rho: Array) -> Split:
    """The lever rule gives each row its q. The pure fluid's `T` and `rho` stand in for what is not given."""
    envelope, eos = envelope_of(surface), surface.eos
    offsets: dict[str, Any] = {"s": eos.entropy_offset, "u": eos.energy_offset, "h": eos.energy_offset}
    name = next((name for name in ("rho", "s", "h", "u") if name in given), None)
    lever, value = (
        (name, given[name] - offsets[name]) if name in offsets else ("v", 1 / given.get("rho", rho))
    )
    table, height = _height(envelope, *(("p", given["p"]) if "p" in given and name else ("T", T)))

    known = None if name else envelope.quality_at(height, _height(envelope, "p", given["p"])[1])

    def quality(row: Array) -> Array:
        bubble, dew = (envelope.node(lever, jnp.maximum(row, 1), column) for column in (0, COLUMNS - 1))
        q = (value - bubble) / (dew - bubble)
        # Below its own critical point, the pure fluid is metastable at this T and p, which says nothing of q.
        return q if known is None else jnp.where(surface.boundary.critical.T > T, known, q)

    def too_high(row: Array) -> Array:
        q = quality(row)
        edge = jnp.where(q > 0.5, COLUMNS - 1, 0).astype(jnp.int32)
        turned_back = envelope.node(table, row, edge) > envelope.node(table, row - 1, edge)
        return (envelope.along_row(table, row, jnp.clip(q, 0.0, 1.0)) > height) | (
            turned_back & ((q < 0) | (q > 1))
        )

    top = jnp.zeros_like(T, dtype=jnp.int32)
    return _start(envelope, (table, height), quality, too_high, (top, top + envelope.last_row))
