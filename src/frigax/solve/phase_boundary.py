"""What lies between liquid and vapour, and the one way to solve a state, whichever it is.

A pure fluid has a saturation curve, an equation of the vapour alone brings a line of its own, and a blend has
an envelope. The layers above `solve/` reach all three through `PhaseBoundary`.
"""

from collections.abc import Collection
from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
from jax import Array, lax

from frigax.runtime.autodiff import frozen
from frigax.runtime.engines import elementwise
from frigax.runtime.program import Shape
from frigax.solve import solution as pure
from frigax.solve.blend import envelope
from frigax.solve.blend import solution as blend
from frigax.solve.blend.equilibrium import differentiable_split, molar_quality, phase_fractions
from frigax.solve.blend.flash import envelope_of, system_of
from frigax.solve.critical import CriticalPoint, differentiable_critical
from frigax.solve.implicit import Given
from frigax.solve.locate import locate
from frigax.solve.point import Point
from frigax.solve.solution import Solution
from frigax.solve.superheat import DIFFERENCES, from_saturation
from frigax.solve.surface import Surface
from frigax.solve.vapor_only import VaporOnly, vapor_only


class PhaseBoundary(Protocol):
    has_liquid: bool  # beyond the saturated one
    has_glide: bool

    @property
    def critical(self) -> CriticalPoint:
        """With its derivatives."""

    @property
    def T_top(self) -> Array:
        """Up to here, each T has one saturated liquid and one saturated vapour."""

    def locate(self, given: Given, phase: str | None) -> Any:
        """The flash, which iterates and has no derivatives."""

    def complete(self, located: Any, given: Given) -> Solution:
        """The solution there, with its derivatives and its final status."""

    def moved(self, at: Solution, as_mixture: Array, T: Array, z: Array) -> Solution:
        """`at` as a function of its coordinates: T, and q where `as_mixture` holds or else ρ."""

    def compositions(self, at: Solution) -> tuple[Array, Array]:
        """The mass fractions of the liquid and of the vapour, along a first axis."""

    def molar_quality(self, at: Solution) -> Array: ...


class _Curve:
    has_liquid, has_glide = True, False

    def __init__(self, surface: Surface) -> None:
        self._surface = surface

    @property
    def critical(self) -> CriticalPoint:
        if self._surface.dew_line is not None:
            return self._surface.dew_line.critical
        return differentiable_critical(self._surface.eos, lax.stop_gradient(self._surface.critical))

    @property
    def T_top(self) -> Array:
        return self._surface.critical.T

    def locate(self, given: Given, phase: str | None) -> Any:
        return locate(self._surface, given, phase)

    def complete(self, located: Any, given: Given) -> Solution:
        return pure.complete(self._surface, located, given)

    def moved(self, at: Solution, as_mixture: Array, T: Array, z: Array) -> Solution:
        liquid, vapor = (
            jnp.where(as_mixture, edge, at.phase.value.rho) for edge in (at.rho_liquid, at.rho_vapor)
        )
        point = Point(at.overall.T, liquid, vapor, jnp.where(as_mixture, at.q, 0.0), as_mixture, at.status)
        return pure.assemble(self._surface.eos, point, T, z)

    def compositions(self, at: Solution) -> tuple[Array, Array]:
        return jnp.ones((1, *at.q.shape)), jnp.ones((1, *at.q.shape))

    def molar_quality(self, at: Solution) -> Array:
        return at.q


class _OwnLine(_Curve):
    has_liquid = False

    def __init__(self, surface: Surface, model: VaporOnly) -> None:
        super().__init__(surface)
        self._model = model

    @property
    def critical(self) -> CriticalPoint:
        line = self._model.line
        return CriticalPoint(line.T_critical, line.p_critical, line.rho_critical)

    @property
    def T_top(self) -> Array:
        return self._model.T_saturation_max


class _Envelope(_Curve):
    has_glide = True

    @property
    def critical(self) -> CriticalPoint:
        return envelope.differentiable_critical(system_of(self._surface), envelope_of(self._surface))

    def locate(self, given: Given, phase: str | None) -> Any:
        return blend.locate(self._surface, given, phase)

    def complete(self, located: Any, given: Given) -> Solution:
        return blend.complete(self._surface, located, given)

    def moved(self, at: Solution, as_mixture: Array, T: Array, z: Array) -> Solution:
        assert at.split is not None
        split = differentiable_split(system_of(self._surface), {"T": T, "q": z}, at.split)
        rho = jnp.where(as_mixture, at.phase.value.rho, z)
        return blend.assemble(self._surface, T, rho, split, as_mixture, at.status)

    def compositions(self, at: Solution) -> tuple[Array, Array]:
        assert at.split is not None
        return phase_fractions(system_of(self._surface).mass_fractions, at.split)

    def molar_quality(self, at: Solution) -> Array:
        assert at.split is not None
        return molar_quality(system_of(self._surface), at.split._replace(q=at.q))


def boundary_of(surface: Surface) -> PhaseBoundary:
    if surface.mixture is not None:
        return _Envelope(surface)
    model = vapor_only(surface.eos)
    return _OwnLine(surface, model) if model else _Curve(surface)


def check_solvable(surface: Surface, names: Collection[str]) -> None:
    """Refuse a pair that several of a blend's states may share."""
    pair = set(names)
    if surface.mixture is not None and (
        pair in ({"T", "h"}, {"T", "u"}) or ("q" in pair and not pair & {"T", "p"})
    ):
        first, second = names
        raise ValueError(
            f"a blend cannot be solved from {first} and {second}: give T with p, rho, s or q; "
            "p with any other; or two of rho, s and one of h and u"
        )


@partial(jax.jit, static_argnames="phase")
def _flash(surface: Surface, given: Given, phase: str | None) -> Any:
    return boundary_of(surface).locate(given, phase)


@jax.jit
def _solution(surface: Surface, lanes: tuple[Any, Given]) -> Solution:
    return boundary_of(surface).complete(*lanes)


def _solve(surface: Surface, given: Given, phase: str | None, shape: Shape) -> Solution:
    """In two kernels, so that a derivative does not repeat the flash."""
    check_solvable(surface, given.keys())
    if given.keys() & DIFFERENCES:
        return from_saturation(
            partial(_solve, surface, shape=shape), given, phase, shape, boundary_of(surface).has_liquid
        )
    located = elementwise(_flash, frozen(surface), frozen(given), shape, phase=phase)
    solution: Solution = elementwise(_solution, surface, (located, given), shape)
    return solution


def solve(surface: Surface, given: Given, phase: str | None = None) -> Solution:
    """Within a kernel: the states with two given properties, which are float64 arrays of one shape."""
    return _solve(surface, given, phase, next(iter(given.values())).shape)


def solve_states(surface: Surface, given: dict[str, Any], phase: str | None, shape: Shape) -> Solution:
    """`solve` for a caller's inputs, which broadcast to `shape`. Unless they are traced, it is one kernel."""
    if any(isinstance(x, jax.core.Tracer) for x in (*given.values(), surface.eos.energy_offset)):
        return _solve(surface, given, phase, shape)
    solution: Solution = elementwise(solve, surface, given, shape, phase=phase)
    return solution
