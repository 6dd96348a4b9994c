"""Fitting a viscosity or conductivity correlation, at the densities of the fluid's equation of state."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import Slopes, slopes
from frigax.eos.equation import Equation
from frigax.fit.measurements import Floats, Measurements, given_state
from frigax.fit.parts import correlation_parts, split_like, with_correlation_parts
from frigax.fit.problem import Problem
from frigax.fit.pull import TRANSPORT_TOLERANCE, anchor_states, pull_rows
from frigax.fit.residuals import Prediction, split, uncertainties
from frigax.fit.solution import Settings, Solution, require_enough, solve, weighted
from frigax.fit.states import densities
from frigax.model import Fluid
from frigax.runtime.engines import elementwise
from frigax.status import Status
from frigax.tables.sampling import sample
from frigax.transport.correlation import Correlation

_SHIFT = 1e-6  # relative, for the slopes that only propagate uncertainties
_CUTOFF_TOLERANCE = 0.5  # of q_D, which states far from the critical point hardly feel


def _slopes(eos: Equation, states: tuple[Array, Array]) -> Slopes:
    return slopes(eos, *states)


def _linearized(constants: tuple[Correlation, Equation, Array], phase: Slopes) -> Any:
    correlation, eos, coefficients = constants

    def at(coefficients: Array) -> tuple[Array, Array]:
        parts = split_like(coefficients, correlation_parts(correlation))
        value, status = with_correlation_parts(correlation, parts).evaluate(eos, phase, True)
        return value, jnp.where(status == int(Status.OUTSIDE_CORRELATION), jnp.nan, value)

    return jax.jacfwd(at, has_aux=True)(coefficients)[::-1]


class _AtStates:
    """A correlation's values and Jacobian at fixed states, for any coefficients."""

    def __init__(self, fluid: Fluid, quantity: str, T: Floats, rho: Floats) -> None:
        # Texts are static, so each new one would compile anew.
        correlation = fluid.transport.require(quantity, fluid.name)
        self._correlation = replace(correlation, name="", citation="", uncertainty="", notes="")
        self._eos = fluid.surface.eos
        self.start = np.concatenate(list(correlation_parts(correlation).values()))
        self.phase = elementwise(_slopes, self._eos, (T, rho), T.shape)

    def __call__(self, coefficients: Floats, linear_stage: bool = False) -> tuple[Floats, ...]:
        constants = self._correlation, self._eos, coefficients
        return elementwise(_linearized, constants, self.phase, self.phase.value.T.shape)


def _states(fluid: Fluid, sets: list[Measurements]) -> tuple[Floats, Floats]:
    return np.concatenate([s.T for s in sets]), np.concatenate([densities(fluid, s)[0] for s in sets])


def predict_transport(fluid: Fluid, sets: list[Measurements]) -> Prediction:
    quantity, (T, rho) = sets[0].quantity, _states(fluid, sets)
    model = _AtStates(fluid, quantity, T, rho)
    value, jacobian = model(model.start)
    warmer, denser = (
        np.nan_to_num(_AtStates(fluid, quantity, *state)(model.start)[0] - value) / _SHIFT
        for state in ((T * (1 + _SHIFT), rho), (T, rho * (1 + _SHIFT)))
    )
    by_T, by_rho = warmer / T, denser / rho
    at_pressure = np.concatenate([np.full(len(s), given_state(s) == "p") for s in sets])
    by_p = by_rho / np.asarray(model.phase.by_rho.p)
    at_constant_p = by_T - by_p * np.asarray(model.phase.by_T.p)
    return Prediction(
        value, jacobian, np.where(at_pressure, at_constant_p, by_T), np.where(at_pressure, by_p, by_rho)
    )


def _pull(fluid: Fluid, correlation: Correlation) -> Floats:
    T, p = anchor_states(fluid)
    rho = sample(fluid, ["rho"], T=T, p=p)["rho"]
    model = _AtStates(fluid, correlation.quantity, T, rho)
    value, jacobian = model(model.start)
    stated = (
        np.asarray(correlation.range.status(jnp.asarray(T), jnp.asarray(rho), jnp.asarray(p), False))
        != Status.OUTSIDE_CORRELATION
    )
    rows = pull_rows(jacobian[stated] / (TRANSPORT_TOLERANCE * value[stated, None]))
    if correlation.enhancement is None:
        return rows
    return np.concatenate([rows, np.eye(len(model.start))[-1:] / (_CUTOFF_TOLERANCE * model.start[-1])])


def fit_transport(fluid: Fluid, sets: list[Measurements], settings: Settings) -> tuple[Correlation, Solution]:
    quantity = sets[0].quantity
    correlation = fluid.transport.require(quantity, fluid.name)
    parts = correlation_parts(correlation)
    free = np.concatenate([settings.free(name, len(part)) for name, part in parts.items()])
    require_enough(sets, free, f"the {quantity}")
    at_start = predict_transport(fluid, sets)
    for found, values in zip(sets, split(at_start.value, sets), strict=True):
        found.require(
            np.isfinite(values), f"outside the range of the {quantity} correlation {correlation.name}"
        )
    measured, sigma = weighted(sets, uncertainties(sets, at_start))
    model = _AtStates(fluid, quantity, *_states(fluid, sets))
    pull = settings.pull * _pull(fluid, correlation)
    solution = solve(Problem(model, model.start, measured, sigma, pull, free, settings.loss), sets, settings)
    return with_correlation_parts(
        correlation, split_like(jnp.asarray(solution.coefficients), parts)
    ), solution
