"""The liquid and the vapour of a state, as states of their own."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import slopes
from frigax.eos.multifluid import equation_at, over_lanes
from frigax.solve.blend.flash import system_of
from frigax.solve.lanes import choose
from frigax.solve.phase_boundary import boundary_of, solve
from frigax.solve.reference import reference_offsets, with_offsets
from frigax.solve.solution import Solution
from frigax.solve.surface import Surface


def at_composition(blend: Surface, fractions: tuple[Array, ...]) -> Surface:
    """For one phase with these mass fractions. Only its equation holds: the tables are still the blend's.

    Its reference state is the blend's, so that the phases add up to their mixture.
    """
    own = replace(blend, eos=equation_at(system_of(blend).model, jnp.stack(fractions)), mixture=None)
    mixing = reference_offsets(own, "native") - reference_offsets(blend, "native")
    return with_offsets(own, jnp.stack([blend.eos.energy_offset, blend.eos.entropy_offset]) + mixing)


def lane_by_lane(function: Any, solution: Solution) -> Any:
    """For a function whose equation differs from lane to lane."""
    for _ in solution.status.shape:
        function = jax.vmap(function)
    return function(solution)


def phase_of(surface: Surface, at: Solution, side: int) -> Solution:
    """The coexisting liquid (0) or vapour (1). Of one phase, the bubble or the dew point at its pressure."""
    q, glides = jnp.full_like(at.q, side), boundary_of(surface).has_glide
    inside = at.mixed & at.ok & glides
    edge = solve(surface, {"p": jnp.where(at.ok & ~inside, at.overall.p, jnp.nan), "q": q})
    # A phase of a solid or of an extrapolated state is judged by itself.
    status = jnp.where(inside | ~at.ok, at.status, edge.status)
    if not glides:
        return edge._replace(status=status)

    def own(phase: Solution) -> Solution:
        assert phase.fractions is not None
        rho = (phase.rho_liquid, phase.rho_vapor)[side]
        found = slopes(at_composition(surface, phase.fractions).eos, phase.overall.T, rho)
        # A liquid's own p has far more round-off than the equilibrium's.
        overall = found.value._replace(p=phase.overall.p, h=found.value.u + phase.overall.p / rho)
        return phase._replace(overall=overall, phase=found, rho_liquid=rho, rho_vapor=rho)

    both = choose(inside, at, edge)
    whole = over_lanes(system_of(surface).mass_fractions, q)
    fractions = tuple(jnp.where(inside, boundary_of(surface).compositions(both)[side], whole))

    solution: Solution = lane_by_lane(own, both._replace(q=q, status=status, split=None, fractions=fractions))
    return solution
