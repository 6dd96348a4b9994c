"""Stage 2: gradient refinement of the true residuals with optax, in the coordinates that stage 1 whitened."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from frigax.files.extras import require
from frigax.fit.measurements import Floats
from frigax.fit.problem import Problem, Progress
from frigax.runtime.engines import call

# In whitened coordinates the gradient's length is the distance to the minimum in standard deviations.
TOLERANCE = 0.02
_HALVINGS, _STALLED_STEPS = 20, 3

Evaluate = Callable[[Any], tuple[Any, Floats]]


class Refined(NamedTuple):
    coefficients: Floats
    steps: int
    distance: float  # from the minimum, in standard deviations


def _lbfgs() -> Any:
    # Whitening makes the identity the right first Hessian and 1 the right step, so halving is search enough.
    return require("optax", "fit").lbfgs(scale_init_precond=False, linesearch=None)


def _lbfgs_init(z: Any) -> Any:
    return _lbfgs().init(z)


def _lbfgs_update(gradient: Any, state: Any, z: Any) -> Any:
    return _lbfgs().update(gradient, state, z)


def _users(optimizer: Any, evaluate: Evaluate) -> tuple[Callable[..., Any], Callable[..., Any]]:
    optimizer = require("optax", "fit").with_extra_args_support(optimizer)
    objective = jax.custom_vjp(lambda z: evaluate(z)[0])
    objective.defvjp(evaluate, lambda gradient, cotangent: (cotangent * gradient,))

    def update(gradient: Floats, state: Any, z: Floats) -> Any:
        value, at, slope = jax.device_put((evaluate(z)[0], z, gradient))
        # Without jit the optimiser's loops are Python's, so that a line search can call the solves.
        with jax.disable_jit():
            return optimizer.update(slope, state, at, value=value, grad=slope, value_fn=objective)

    return lambda z: optimizer.init(jax.device_put(z)), update


def _half_objective(problem: Problem, start: Floats, whitening: Floats, scale: float) -> Evaluate:
    latest: dict[bytes, tuple[Any, Floats]] = {}

    def evaluate(z: Any) -> tuple[Any, Floats]:
        z = np.asarray(z)
        if (key := z.tobytes()) not in latest:
            coefficients = start + whitening @ z
            with jax.disable_jit(False):
                residuals, jacobian = problem.residuals(coefficients)
            value = np.float64(problem.objective(coefficients, residuals, scale) / 2)
            gradient = problem.gradient(coefficients, residuals, jacobian, scale, whitening) / 2
            latest.clear()
            latest[key] = value, gradient if np.isfinite(value) else np.zeros_like(z)
        return latest[key]

    return evaluate


def refine(
    problem: Problem,
    start: Floats,
    whitening: Floats,
    scale: float,
    optimizer: Any,
    max_steps: int,
    progress: Progress,
) -> Refined:
    evaluate = _half_objective(problem, start, whitening, scale)
    own = partial(call, _lbfgs_init), partial(call, _lbfgs_update)
    init, update = own if optimizer is None else _users(optimizer, evaluate)
    z = np.zeros(whitening.shape[1])
    value, gradient = evaluate(z)
    if not np.isfinite(value):
        return Refined(start, 0, np.inf)

    state, steps, stalled = init(z), 0, 0
    while (
        (distance := float(np.linalg.norm(gradient))) >= TOLERANCE
        and steps < max_steps
        and stalled < _STALLED_STEPS
    ):
        steps += 1
        progress(f"refinement, step {steps}: {distance:.2g} standard deviations to go")
        change, state = update(gradient, state, z)
        # A user's optimiser may climb on purpose, but no step may leave a measurement without a state.
        to_beat = value if optimizer is None else np.inf
        for halvings in range(_HALVINGS):
            trial = z + np.asarray(change) / 2**halvings
            if evaluate(trial)[0] < to_beat:
                z, (value, gradient), stalled = trial, evaluate(trial), 0
                break
        else:
            state, stalled = init(z), stalled + 1
    return Refined(start + whitening @ z, steps, distance)
