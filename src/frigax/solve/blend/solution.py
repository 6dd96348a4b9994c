"""A blend's located point made differentiable, with the properties of its phases."""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from frigax.eos.derivatives import slopes
from frigax.solve.blend.envelope import rough_split
from frigax.solve.blend.equilibrium import Split, differentiable_split
from frigax.solve.blend.flash import flash, system_of
from frigax.solve.implicit import Given
from frigax.solve.lanes import choose
from frigax.solve.locate import batched_as_lanes, harmless_state
from frigax.solve.point import Point, code, one_phase
from frigax.solve.solution import Solution, concluded, coordinates
from frigax.solve.surface import Surface
from frigax.status import Status


def assemble(surface: Surface, T: Array, rho: Array, split: Split, mixed: Array, status: Array) -> Solution:
    """The `split` where `mixed` holds, and elsewhere one phase at T and ρ."""
    whole, liquid, vapor = split.overall, jnp.exp(split.log_liquid), jnp.exp(split.log_vapor)
    merged = split.width == 0
    # Only at the ends does a phase have the composition of `eos`. Between them a thin gas stands in for it.
    inner = jnp.where(
        (split.q == 0) | merged, liquid, jnp.where(split.q == 1, vapor, harmless_state(surface)[1])
    )
    phase = slopes(surface.eos, *choose(mixed, (whole.T, inner), (T, rho)))
    liquid, vapor, q = choose(mixed, (liquid, vapor, split.q), (rho, rho, jnp.zeros_like(T)))
    return Solution(
        choose(mixed & ~merged, whole, phase.value), phase, liquid, vapor, q, mixed, status, split
    )


def locate(surface: Surface, given: Given, phase: str | None) -> tuple[Point, Split]:
    return batched_as_lanes(partial(flash, phase=phase), surface, given)


def complete(surface: Surface, located: tuple[Point, Split], given: Given) -> Solution:
    frozen, (point, split) = lax.stop_gradient(surface), located

    # What an element does not use becomes harmless and is cut off from its inputs, so no gradient is NaN.
    found = point.status == code(Status.OK)
    mixed, single = found & point.mixed, found & ~point.mixed
    stand_in = one_phase(*(jnp.full_like(point.T, x) for x in harmless_state(frozen)))
    alone = choose(single, point, stand_in._replace(status=point.status))
    split = choose(mixed, split, rough_split(system_of(frozen), stand_in.q))

    def where(kept: Array) -> Given:
        return {name: jnp.where(kept, value, getattr(stand_in, name, 1.0)) for name, value in given.items()}

    of_one, of_two, of_both = map(where, (single, mixed, found))
    T, rho = (
        (alone.T, alone.rho_liquid)
        if "q" in given
        else coordinates(surface.eos, alone, of_one, may_mix=False)
    )
    split = differentiable_split(system_of(surface), of_two, split)
    solution = assemble(surface, T, rho, split, mixed, point.status)
    return concluded(frozen, point, None, solution, of_both)
