"""Fitting a viscosity or conductivity correlation, at the densities of the fluid's equation of state."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import Slopes, slopes
from frigax.eos.equation import Equation
from frigax.files.fields import Fields
from frigax.fit.measurements import TRANSPORT, Floats, Measurements, given_state
from frigax.fit.misfit import with_misfit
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
from frigax.transport.ranges import Range

_SHIFT = 1e-6  # relative, for the slopes that only propagate uncertainties
_SLACK = 5e-3
_CUTOFF_TOLERANCE = 0.5  # of q_D, which states far from the critical point hardly feel


def _slopes(eos: Equation, states: tuple[Array, Array]) -> Slopes:
    return slopes(eos, *states)


def _status(stated: Range, states: tuple[Array, Array, Array]) -> Array:
    return stated.status(*states, False)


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

    @classmethod
    def of(cls, fluid: Fluid, sets: list[Measurements]) -> "_AtStates":
        return cls(fluid, sets[0].quantity, *_states(fluid, sets))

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
    stated = elementwise(_status, correlation.range, (T, rho, p), T.shape) != Status.OUTSIDE_CORRELATION
    rows = pull_rows(jacobian[stated] / (TRANSPORT_TOLERANCE * value[stated, None]))
    if correlation.enhancement is None:
        return rows
    return np.concatenate([rows, np.eye(len(model.start))[-1:] / (_CUTOFF_TOLERANCE * model.start[-1])])


def _widened(fluid: Fluid, sets: list[Measurements]) -> Fluid:
    """With a region that holds all the states, if the correlation's own range lacks any."""
    correlation, (T, rho) = fluid.transport.require(sets[0].quantity, fluid.name), _states(fluid, sets)
    T, rho = T[np.isfinite(rho)], rho[np.isfinite(rho)]
    p = np.asarray(elementwise(_slopes, fluid.surface.eos, (T, rho), T.shape).value.p)
    if not (
        elementwise(_status, correlation.range, (T, rho, p), T.shape) == Status.OUTSIDE_CORRELATION
    ).any():
        return fluid
    regions = correlation.range.to_json()
    # The slack allows for an equation of state that is refitted too.
    region = {"status": "estimated", "T": [T.min(), T.max() + 1e-6], "p_max": p.max() * (1 + _SLACK)}
    region["rho"] = [rho.min() * (1 - _SLACK), rho.max() * (1 + _SLACK)]
    regions.insert(sum(own["status"] != "extrapolated" for own in regions), region)
    wider = replace(correlation, range=Range.from_json(Fields({"range": regions}), "range"))
    return replace(fluid, transport=replace(fluid.transport, **{sets[0].quantity: wider}))


def reaching(
    fluid: Fluid, sets: list[Measurements], notes: list[str]
) -> tuple[Fluid, list[Measurements], list[str]]:
    """The fluid with its correlations' ranges widened to the data, the rows with a value, and the others."""
    kept, unsolved = {found.name: found for found in sets}, []
    for quantity in TRANSPORT:
        if not (fitted := [found for found in sets if found.quantity == quantity and found.weight > 0]):
            continue
        name, values = (
            fluid.transport.require(quantity, fluid.name).name,
            _AtStates.of(_widened(fluid, fitted), fitted),
        )
        reason = f"the formula of {name} has no physical value there; another --{quantity} may have one"
        for found, solved in zip(fitted, split(np.isfinite(values(values.start)[0]), fitted), strict=True):
            found.require(solved | solved.any(), reason)
            kept[found.name] = found.select(solved)
            unsolved += [f"{found.where(~solved)}: {reason}"] * (not solved.all())
        if (wider := _widened(fluid, [kept[found.name] for found in fitted])) is not fluid:
            notes.append(f"the range of the {quantity} is widened to its data, with the status ESTIMATED")
        fluid = wider
    return fluid, list(kept.values()), unsolved


def fit_transport(fluid: Fluid, sets: list[Measurements], settings: Settings) -> tuple[Correlation, Solution]:
    quantity = sets[0].quantity
    correlation = fluid.transport.require(quantity, fluid.name)
    parts = correlation_parts(correlation)
    free = np.concatenate([settings.free(name, len(part)) for name, part in parts.items()])
    require_enough(sets, free, f"the {quantity}")
    at_start = predict_transport(fluid, sets)
    measured, sigma = weighted(sets, uncertainties(sets, at_start))
    model = _AtStates.of(fluid, sets)
    pull = settings.pull * _pull(fluid, correlation)
    problem = Problem(model, model.start, measured, sigma, pull, free, settings.loss)
    solution = with_misfit(problem, solve(problem, sets, settings), fluid, sets)
    return with_correlation_parts(
        correlation, split_like(jnp.asarray(solution.coefficients), parts)
    ), solution
