"""The kernels behind scalar calls. The keys are parsed while tracing, so a call passes only numbers."""

from functools import lru_cache
from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.coolprop import quantities
from frigax.coolprop.doubts import near_the_line
from frigax.coolprop.keys import parse_inputs, parse_output
from frigax.fluids.document import About
from frigax.model import Fluid
from frigax.properties.definition import Place
from frigax.runtime.engines import job_for
from frigax.runtime.job import Job
from frigax.solve.phase_boundary import solve
from frigax.solve.solution import Solution
from frigax.status import Status

# The outputs that an update brings with it. Then come its doubt, and the leaves of its `Solution`.
AT_ONCE = ("T", "P", "Dmass", "Hmass", "Smass", "Umass")
DOUBT = len(AT_ONCE)
_NAMELESS = About("the fluid", "", "")


@lru_cache(maxsize=256)
def bare(fluid: Fluid, *needs: quantities.Quantity) -> Fluid:
    """With no name and only the correlations needed, so that fluids of one form share their kernels."""
    for need in needs:
        quantities.check(fluid, need)
    return Fluid(fluid.surface, quantities.transport_for(fluid, *needs), None, _NAMELESS)


def update(fluid: Fluid, values: tuple[Array, Array], pair: tuple[str, str]) -> tuple[Any, ...]:
    """A state is in doubt wherever `PropsSI` has more to do than to return it: an error, or a warning."""
    inputs, phase = parse_inputs(fluid, pair, values)
    solution = solve(fluid.surface, inputs, phase)
    doubt = (solution.status != int(Status.OK)) | jnp.asarray(phase is None and near_the_line(fluid, inputs))
    return laid_out(solution, doubt)


def laid_out(solution: Solution, doubt: Any) -> tuple[Any, ...]:
    state = solution.overall
    return state.T, state.p, state.rho, state.h, state.s, state.u, doubt, solution


def output(fluid: Fluid, solution: Solution, key: str, two_phase: bool = False) -> Array:
    wanted, place = parse_output(key, two_phase), Place(fluid.surface, fluid.transport, solution)
    return wanted.formula(fluid, *(quantities.compute(place, need) for need in wanted.needs))


def _answer(fluid: Fluid, values: tuple[Array, Array], key: str, pair: tuple[str, str]) -> Array:
    """An update and one output; NaN for a state in doubt."""
    doubt, solution = update(fluid, values, pair)[DOUBT:]
    return jnp.where(doubt, jnp.nan, output(fluid, solution, key))


def answering(fluid: Fluid, key: str, first: str, second: str) -> Job | None:
    """From two numbers to one output, which it traces, so that a bad key raises. None for a constant."""
    if not (needs := parse_output(key).needs):
        return None
    job = job_for(_answer, bare(fluid, *needs), (0.0, 0.0), key=key, pair=(first, second))
    return job if job.kernel.trace else None
