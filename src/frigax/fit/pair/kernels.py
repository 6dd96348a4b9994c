"""Single states of a binary mixture, each of its own composition, with their slopes. No envelope is built.

A row's slopes are in the parameters, in T and in the mass fraction of the first fluid.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import pressure_on_isotherm, slopes
from frigax.eos.multifluid import MultiFluid, PairParameters, equation_at
from frigax.fit.pair.departure import with_departure
from frigax.fluids.pair_file import COUNT
from frigax.runtime.autodiff import with_slope
from frigax.solve.blend.envelope import Envelope, rough_split, solve_envelope
from frigax.solve.blend.equilibrium import Split, System, differentiable_split, phase_fractions, solve_split
from frigax.solve.blend.miscibility import liquid_splits
from frigax.solve.lanes import choose
from frigax.solve.tolerances import LIQUID_NOISE, NARROWEST_SPLIT

# ln K of both fluids, ln ρ of the vapour and of the liquid, ln T, and beside them ln p.
UNKNOWNS = 6

# The model, the slots of a `Binary`, and the parameters.
Constants = tuple[MultiFluid, Any, Array]
Kernel = Callable[[Constants, Any], Any]


def _for_each_lane(of_one: Kernel) -> Kernel:
    """A `System` has one composition, so lanes of their own compositions are mapped."""

    @wraps(of_one)
    def kernel(constants: Constants, lanes: Any) -> Any:
        return jax.vmap(partial(kernel, constants))(lanes) if lanes[0].ndim else of_one(constants, lanes)

    return kernel


def _system(constants: Constants, first: Array) -> System:
    model, slots, parameters = constants
    pair, above = PairParameters(*jnp.unstack(parameters[:COUNT])), np.eye(2, k=1)
    matrices = (
        np.eye(2) * diagonal + above * one + above.T * other
        for diagonal, one, other in zip(model.pairs, pair, pair.swapped(), strict=True)
    )
    model, fractions = replace(model, pairs=PairParameters(*matrices)), jnp.stack([first, 1 - first])
    if slots is not None:
        model = with_departure(model, 0, parameters[COUNT:] @ slots)
    return System(model, fractions, equation_at(model, fractions))


def _with_slopes(function: Callable[..., Array], constants: Constants, *states: Array) -> Array:
    """The values in the first column, and in the others their slopes in the parameters and the states."""
    model, slots, parameters = constants
    count = len(parameters)

    def shifted(shift: Array) -> tuple[Array, Array]:
        moved = (state + shift[k] for k, state in enumerate(states, count))
        values = function((model, slots, parameters + shift[:count]), *moved)
        return values, values

    jacobian, values = jax.jacfwd(shifted, has_aux=True)(jnp.zeros(count + len(states)))
    return jnp.concatenate([values[:, None], jacobian], axis=1)


def _split(unknowns: list[Array], q: Array) -> Split:
    zero = jnp.zeros_like(q)
    return Split.of([*unknowns[:-1], q, unknowns[-1], zero + 1, zero, zero, zero])


@_for_each_lane
def saturate(constants: Constants, lanes: tuple[Array, ...]) -> tuple[Array, Array]:
    """The unknowns of a bubble or dew point from a start, and whether they were found.

    A start of NaN stands for a rough one, and a T of NaN for the temperature at which that is best.
    """
    T, first, q, *start = lanes
    system = _system(constants, first)
    split = choose(jnp.isnan(start[0]), rough_split(system, q), _split(start, q))
    given = {"T": jnp.where(jnp.isnan(T), jnp.exp(split.log_T), T), "q": q}
    split, converged, *_ = solve_split(system, given, split, q < 0, LIQUID_NOISE)
    unknowns = jnp.stack([*split.log_K, split.log_vapor, split.log_liquid, split.log_T, split.log_p])
    return unknowns, converged & (split.width > NARROWEST_SPLIT)


@_for_each_lane
def saturated(constants: Constants, lanes: tuple[Array, ...]) -> Array:
    """At solved unknowns: p, the density of the given phase, and the first fluid's share of the other."""
    T, first, q, *unknowns = lanes
    root = _split(unknowns, q)

    def observed(constants: Constants, T: Array, first: Array) -> Array:
        system = _system(constants, first)
        split = differentiable_split(system, {"T": T, "q": q}, root)
        liquid, vapor = phase_fractions(system.mass_fractions, split)
        rho = jnp.exp(jnp.where(q == 0, split.log_liquid, split.log_vapor))
        return jnp.stack([jnp.exp(split.log_p), rho, jnp.where(q == 0, vapor[0], liquid[0])])

    return _with_slopes(observed, constants, T, first)


@_for_each_lane
def pressure(constants: Constants, lanes: tuple[Array, ...]) -> tuple[Array, Array]:
    """Of one phase: p and ∂p/∂ρ."""
    T, first, rho = lanes
    return with_slope(pressure_on_isotherm(_system(constants, first).eos, T), rho)


@_for_each_lane
def dense(constants: Constants, lanes: tuple[Array, ...]) -> Array:
    """Of one phase: p and ρ. The last of their slopes is that in ρ."""

    def observed(constants: Constants, T: Array, first: Array, rho: Array) -> Array:
        return jnp.stack([pressure_on_isotherm(_system(constants, first).eos, T)(rho), rho])

    return _with_slopes(observed, constants, *lanes)


@_for_each_lane
def caloric(constants: Constants, lanes: tuple[Array, ...]) -> Array:
    """The same with w, cv and cp, which cost several times as much."""

    def observed(constants: Constants, T: Array, first: Array, rho: Array) -> Array:
        at = slopes(_system(constants, first).eos, T, rho)
        return jnp.stack([at.value.p, rho, jnp.sqrt(at.isentropic_stiffness), at.cv, at.cp])

    return _with_slopes(observed, constants, *lanes)


def envelope_of(constants: Constants, first: Array) -> Envelope:
    return solve_envelope(_system(constants, first))


@_for_each_lane
def parts_in_two(constants: Constants, lanes: tuple[Array, ...]) -> Array:
    """Whether the liquid of a solved bubble or dew point would become two liquids."""
    first, q, *unknowns = lanes
    return liquid_splits(_system(constants, first), _split(unknowns, q))
