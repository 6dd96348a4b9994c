"""From any pair of inputs to its point: screening the inputs, and choosing the flash."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from frigax.eos.derivatives import bulk
from frigax.solve.boundary import Limits
from frigax.solve.flashes import (
    by_phase,
    direct,
    isobar,
    isotherm,
    over_temperature,
    saturated,
    temperature_pressure,
)
from frigax.solve.freezing import freezing
from frigax.solve.implicit import Given
from frigax.solve.lanes import finish_stragglers, stack, where_needed
from frigax.solve.point import Point, code, flag, nowhere
from frigax.solve.surface import Surface
from frigax.solve.tolerances import LIMIT_SLACK
from frigax.solve.vapor_only import vapor_only
from frigax.status import Status

INPUTS = ("T", "p", "rho", "h", "s", "u", "q")
Found = TypeVar("Found")


def widened(limits: Limits, slack: float) -> Limits:
    return Limits(limits.T_min * (1 - slack), limits.T_max * (1 + slack), limits.p_max * (1 + slack))


def check_limits(status: Array, values: Given, limits: Limits) -> Array:
    """Flag a T or p among `values` that lies outside the limits."""
    limits = widened(limits, LIMIT_SLACK)
    if "T" in values:
        status = flag(status, values["T"] < limits.T_min, Status.BELOW_TRIPLE_POINT)
        status = flag(status, values["T"] > limits.T_max, Status.ABOVE_LIMITS)
    if "p" in values:
        status = flag(status, values["p"] > limits.p_max, Status.ABOVE_LIMITS)
    return status


def screen(surface: Surface, given: Given) -> Array:
    """The status of each element, as far as the inputs alone tell."""
    first, second = given.values()
    status = flag(
        jnp.zeros_like(first, dtype=jnp.int32),
        ~(jnp.isfinite(first) & jnp.isfinite(second)),
        Status.NOT_FINITE,
    )
    for name in ("T", "p", "rho"):
        if name in given:
            status = flag(status, given[name] <= 0, Status.NOT_POSITIVE)
    if "q" in given:
        status = flag(status, (given["q"] < 0) | (given["q"] > 1), Status.QUALITY_OUT_OF_RANGE)
        for name in {"T", "p"} & given.keys():
            critical = getattr(surface.boundary.critical, name)
            status = flag(status, given[name] > critical * (1 + LIMIT_SLACK), Status.ABOVE_CRITICAL_POINT)
    # A boundary that failed, or that belongs to other coefficients, cannot tell the phase.
    boundary = surface.boundary
    coefficients = surface.eos.without_layout().coefficients
    sound = jnp.isfinite(boundary.T_lowest) & jnp.all(boundary.coefficients == coefficients)
    sound &= jnp.isfinite(surface.eos.energy_offset)
    limits = surface.reach if "q" in given else surface.for_liquid(surface.reach)
    return check_limits(flag(status, ~sound, Status.NOT_CONVERGED), given, limits)


def harmless_state(surface: Surface) -> tuple[Array, Array]:
    """T and ρ of a thin gas, which replaces a failed result so that its derivatives are finite."""
    T = jnp.minimum(surface.limits.T_max, 1.5 * surface.limits.T_min)
    return T, 1e-4 * surface.eos.molar_mass


def _stand_ins(surface: Surface, names: tuple[str, ...]) -> Given:
    """Inputs that replace bad ones, which would keep the solvers' loops running."""
    if "q" in names:
        critical = surface.boundary.critical
        T, rho = 0.9 * critical.T, 0.5 * critical.rho
        return {"T": T, "p": 0.5 * critical.p, "q": jnp.float64(0.0)} | dict.fromkeys(
            ("rho", "h", "s", "u"), rho
        )
    T = jnp.minimum(1.05 * surface.boundary.critical.T, surface.limits.T_max)
    rho = 0.01 * surface.boundary.critical.rho
    if set(names) <= {"T", "p", "rho"}:
        return {"T": T, "rho": rho, "p": rho * surface.eos.specific_gas_constant * T}
    return bulk(surface.eos, T, rho)._asdict()


def _flash(surface: Surface, limits: Limits, given: Given, phase: str | None) -> Point:
    first, second = sorted(given, key=INPUTS.index)
    a, b = given[first], given[second]
    if second == "q":
        if first == "T":
            return saturated.from_temperature(surface, a, b)
        if first == "p":
            return saturated.from_pressure(surface, a, b)
        return by_phase.one_of(surface, saturated.from_property(surface, limits, first, a, b), phase)

    def one_of(candidates: Point, p: Array | None = None) -> Point:
        return by_phase.one_of(surface, _without_ice(surface, limits, candidates, p), phase)

    searched = surface.for_liquid(limits)
    if first == "T":
        if second == "p":
            return temperature_pressure.flash(surface, a, b, phase if phase in by_phase.SIDES else None)
        if second == "rho":
            return isotherm.from_density(surface, a, b)
        if second == "s":
            return one_of(isotherm.all_from_entropy(surface, searched, a, b))
        return one_of(isotherm.from_energy(surface, searched, second, a, b))
    if first == "p":
        if second == "rho":
            return one_of(over_temperature.from_pressure_and_density(surface, searched, a, b), a)
        return isobar.flash(surface, searched, second, a, b)
    if first == "rho":
        return over_temperature.along_isochore(surface, searched, a, second, b)
    (energy,) = given.keys() - {"s"}
    return over_temperature.along_isentrope(surface, searched, given["s"], energy, given[energy])


def _without_ice(surface: Surface, limits: Limits, candidates: Point, p: Array | None) -> Point:
    """The searches go down to the coldest liquid, but below `limits` only such liquid may compete."""
    colder = (widened(limits, LIMIT_SLACK / 2).T_min > candidates.T) & (
        surface.melting.T_coldest < limits.T_min
    )
    cold_ones = candidates.failing(~colder, Status.NO_SOLUTION)
    return candidates.failing(colder & ~freezing(surface, cold_ones, p).molten, Status.BELOW_TRIPLE_POINT)


def _flash_within_reach(surface: Surface, given: Given, phase: str | None) -> Point:
    """Extrapolation is a second try, so that it never changes a state within the stated limits."""
    stated, reach = (widened(limits, LIMIT_SLACK / 2) for limits in (surface.stated, surface.reach))
    if not surface.extrapolate or set(given) <= {"T", "p", "q"} or set(given) == {"T", "rho"}:
        return _flash(surface, reach, given, phase)

    def attempt(point: Point, limits: Limits) -> tuple[Point, None]:
        causes = (Status.BELOW_TRIPLE_POINT, Status.ABOVE_LIMITS, Status.NO_SOLUTION)
        outside = jnp.any(jnp.stack([point.status == code(cause) for cause in causes]), axis=0)
        return where_needed(outside, lambda: _flash(surface, limits, given, phase), point), None

    blank = next(iter(given.values()))
    return lax.scan(attempt, nowhere(blank), stack(stated, reach))[0]


def _quickest_flash(surface: Surface, given: Given, phase: str | None) -> Point:
    if frozenset(given) not in direct.PAIRS or (
        vapor_only(surface.eos) and ("p" not in given or "rho" in given)
    ):
        return _flash_within_reach(surface, given, phase)
    point = direct.flash(surface, given)
    pending = point.status != code(Status.OK)
    return finish_stragglers(
        pending, lambda given: _flash_within_reach(surface, given, phase), (given,), point
    )


def locate(surface: Surface, given: Given, phase: str | None) -> Point:
    """The point for each pair of inputs. Nothing here may be differentiated."""
    return batched_as_lanes(partial(_locate, phase=phase), surface, given)


def batched_as_lanes(find: Callable[[Surface, Given], Found], surface: Surface, given: Given) -> Found:
    """`find(surface, given)`, with a rule for `vmap`."""

    @custom_vmap
    def on_lanes(surface: Surface, given: Given) -> Found:
        return find(surface, given)

    @on_lanes.def_vmap
    def over_batch(size: int, batched: list[Any], surface: Surface, given: Given) -> tuple[Found, Found]:
        # A batch of states is just more lanes. Mapped instead, one straggler would slow all the others.
        given = {k: x if batched[1][k] else jnp.broadcast_to(x, (size, *x.shape)) for k, x in given.items()}
        if any(jax.tree.leaves(batched[0])):
            axes = jax.tree.map(lambda mapped: 0 if mapped else None, batched[0])
            point = jax.vmap(find, in_axes=(axes, 0))(surface, given)
        else:
            point = on_lanes(surface, given)
        return point, jax.tree.map(lambda _: True, point)

    return on_lanes(surface, given)


@partial(jax.jit, static_argnames="phase")
def _locate(surface: Surface, given: Given, phase: str | None) -> Point:
    status = screen(surface, given)
    bad = status != code(Status.OK)
    stand_ins = _stand_ins(surface, tuple(given))
    given = {name: jnp.where(bad, stand_ins[name], value) for name, value in given.items()}

    point = _quickest_flash(surface, given, phase)
    if phase in by_phase.SIDES and "q" not in given and set(given) != {"T", "p"}:
        point = by_phase.on_side(surface, given, point, phase)
    elif phase == "two_phase" or "q" in given:
        point = point.failing(~by_phase.is_phase(surface, point, phase), Status.NO_SUCH_PHASE)
    return point._replace(status=jnp.where(status != code(Status.OK), status, point.status))
