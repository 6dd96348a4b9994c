"""A located point made differentiable, with the properties of its phases."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from frigax.eos.derivatives import Bulk, Slopes, bulk, slopes
from frigax.eos.equation import Equation
from frigax.runtime.autodiff import with_derivatives_of
from frigax.solve.blend.equilibrium import Split
from frigax.solve.freezing import Freezing, freezing
from frigax.solve.implicit import Given, Unknowns, implicit_root
from frigax.solve.lanes import Tree, choose, where_needed
from frigax.solve.locate import harmless_state, screen
from frigax.solve.maxwell import differentiable_densities
from frigax.solve.point import Point, both_phases, code, enthalpy_at, lever, one_phase
from frigax.solve.surface import Surface
from frigax.solve.vapor_only import restrict, vapor_only
from frigax.solve.verdict import judge, reproduces
from frigax.status import Status, has_values


class Solution(NamedTuple):
    """Every number here is finite, failed elements included; `status` says which to believe."""

    overall: Bulk
    phase: Slopes  # the only phase; of a mixture, the vapour if q is 1 and else the liquid
    rho_liquid: Array
    rho_vapor: Array
    q: Array
    mixed: Array
    status: Array
    split: Split | None = None  # of a blend, whose `phase` means nothing between its bubble and dew points
    fractions: tuple[Array, ...] | None = None  # by mass, of one of a blend's phases

    @property
    def ok(self) -> Array:
        return has_values(self.status)

    @property
    def homogeneous(self) -> Array:
        return ~self.mixed | (self.q == 0) | (self.q == 1)


def _moved(eos: Equation, point: Point, T: Array, z: Array) -> tuple[Array, Array, Array]:
    """The densities of the main and the other phase, and q, as functions of T and z.

    z is q in a mixture and ρ in one phase. Every caller gets the same two arrays, whatever their derivatives,
    so the equation is evaluated once for each.
    """
    densities = _swapped(point, point.rho_liquid, point.rho_vapor)
    moving = choose(point.mixed, differentiable_densities(eos, T, *densities), (z, z))
    main, other = map(with_derivatives_of, densities, moving)
    return main, other, jnp.where(point.mixed, z, point.q)


def _swapped(point: Point, first: Tree, second: Tree) -> tuple[Tree, Tree]:
    """From liquid and vapour to the main and the other phase, and back. Only where q is 1 do they differ."""
    return choose(point.q == 1, (second, first), (first, second))


def _misses(may_mix: bool, parameters: tuple[Equation, Point, Given], unknowns: Unknowns) -> Unknowns:
    eos, point, given = parameters
    T, z = (given["T"], *unknowns) if "T" in given else unknowns
    if may_mix:
        *densities, q = _moved(eos, point, T, z)
        state = lever(*_swapped(point, *(bulk(eos, T, rho) for rho in densities)), q)
    else:
        state = bulk(eos, T, z)
    return tuple(
        (z if name == "q" else getattr(state, name)) - value for name, value in given.items() if name != "T"
    )


def assemble(eos: Equation, point: Point, T: Array, z: Array, may_mix: bool = True) -> Solution:
    """The solution at `point`, as a differentiable function of its coordinates T and z."""
    if not may_mix:
        main = slopes(eos, T, z)
        return Solution(main.value, main, z, z, point.q, point.mixed, point.status)
    rho_main, rho, q = _moved(eos, point, T, z)
    main = slopes(eos, T, rho_main)
    unused = (jnp.zeros_like(T),) * 4
    other = Bulk(T, rho, *where_needed(point.mixed, lambda: bulk(eos, T, rho)[2:], unused))
    overall = choose(point.mixed, lever(*_swapped(point, main.value, other), q), main.value)
    return Solution(overall, main, *_swapped(point, rho_main, rho), q, point.mixed, point.status)


def coordinates(eos: Equation, point: Point, given: Given, may_mix: bool) -> Unknowns:
    """The point's T and z, with their derivatives in the inputs and in the equation."""
    z = jnp.where(point.mixed, point.q, point.rho_liquid)
    unknowns = implicit_root(
        partial(_misses, may_mix), (eos, point, given), (z,) if "T" in given else (point.T, z)
    )
    return (given["T"], *unknowns) if "T" in given else unknowns


def complete(surface: Surface, point: Point, given: Given) -> Solution:
    """From where a pure fluid's flash ended to its solution, with derivatives."""
    frozen = lax.stop_gradient(surface)
    if model := vapor_only(frozen.eos):
        inputs = lax.stop_gradient(given)
        ended = lever(*both_phases(frozen.eos, point), point.q)
        screened = screen(frozen, inputs) != code(Status.OK)
        point = point._replace(status=restrict(model, point.status, ended, point.mixed, inputs, screened))

    cold = None if "q" in given else freezing(frozen, point, lax.stop_gradient(given.get("p")))

    # A failed element becomes a harmless one cut off from its inputs, so its gradient is zero, not NaN.
    found = point.status == code(Status.OK)
    stand_in = one_phase(*(jnp.full_like(point.T, x) for x in harmless_state(frozen)))
    point = choose(found, point, stand_in._replace(status=point.status))
    given = {name: jnp.where(found, value, getattr(stand_in, name, 1.0)) for name, value in given.items()}

    eos, may_mix = surface.eos, set(given) != {"T", "p"}
    T, z = coordinates(eos, point, given, may_mix)
    solution = assemble(eos, point, T, z, may_mix)
    return concluded(frozen, point, cold, solution, given)


def concluded(
    frozen: Surface, point: Point, cold: Freezing | None, solution: Solution, given: Given
) -> Solution:
    """The solution with its final status."""
    # An input comes back as it was given: recomputed, a cold liquid's pressure would lose digits.
    overall = solution.overall
    fits = reproduces(frozen, *lax.stop_gradient((point, overall, given)))
    if "p" in given:
        overall = overall._replace(h=enthalpy_at(overall, given["p"]))
    overall = overall._replace(**{name: value for name, value in given.items() if name != "q"})
    status = judge(
        frozen, point.status, fits, cold, *lax.stop_gradient((overall, solution.phase)), set(given)
    )
    return solution._replace(overall=overall, q=given.get("q", solution.q), status=status)
