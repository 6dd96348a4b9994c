"""Stage 1: weighted linear least squares, iterated (Hust & McCarty 1967; Outcalt & McLinden 1996, section 4).

The design matrix is never squared: its columns are scaled and it is decomposed by SVD.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from frigax.fit.errors import FitError
from frigax.fit.measurements import Floats
from frigax.fit.problem import Problem, Progress

_ITERATIONS, _REWEIGHTINGS, _HALVINGS = 30, 30, 12
_LAST_STEP = 0.01  # standard deviations
_SINGULAR = 1e-14
# No data count as more precise than this share of their values, which would leave round-off to minimise.
_FINEST = 3e-8
# Smooth data still have systematic errors, so their σ is narrowed only to this many times their scatter.
_ACCURACY_PER_PRECISION = 3.0
# Fewer spare rows than this say too little of the scatter, and the uncertainties are taken as given.
_LEAST_FREEDOM = 10


class Step(NamedTuple):
    """`whitening` is a factor W of the covariance W Wᵀ; `determined` counts the directions the data set."""

    change: Floats
    whitening: Floats
    determined: float
    length: float  # in standard deviations


def least_squares(
    problem: Problem,
    coefficients: Floats,
    residuals: Floats,
    jacobian: Floats,
    scale: float,
    weights: Floats,
) -> Step:
    """The minimum of the linearised problem. Directions that nothing determines are left as they are.

    Each floor that the minimum would break becomes a constraint, the worst first.
    """
    while True:
        step = _constrained(problem, coefficients, residuals, jacobian, scale, weights)
        if problem.floors is None:
            return step
        rows, least = problem.floors
        shortfall = least - rows @ (coefficients + step.change - problem.start)
        if not (shortfall > 0).any():
            return step
        worst = np.arange(len(least)) == shortfall.argmax()
        held, target = problem.constraints or (rows[:0], least[:0])
        constraints = np.concatenate([held, rows[worst]]), np.concatenate([target, least[worst]])
        problem = replace(problem, constraints=constraints, floors=(rows[~worst], least[~worst]))


def _constrained(
    problem: Problem,
    coefficients: Floats,
    residuals: Floats,
    jacobian: Floats,
    scale: float,
    weights: Floats,
) -> Step:
    root, moved = np.sqrt(weights) / scale, coefficients - problem.start
    matrix = np.concatenate([root[:, None] * jacobian, problem.pull])
    right = -np.concatenate([root * residuals, problem.pull @ moved])
    norms = np.linalg.norm(matrix, axis=0)
    basis = np.diag(1 / np.where(norms > 0, norms, 1.0))[:, problem.free]

    forced = np.zeros_like(coefficients)
    if problem.constraints is not None:
        rows, target = problem.constraints
        scaled = rows @ basis
        sizes = np.linalg.norm(scaled, axis=1)
        left, singular, directions = np.linalg.svd(scaled / np.where(sizes > 0, sizes, 1.0)[:, None])
        if len(directions) <= len(rows) or singular[-1] < 1e-10:
            raise FitError("too few coefficients are free to hold the critical point")
        forced = basis @ (directions[: len(rows)].T @ (left.T @ ((target - rows @ moved) / sizes) / singular))
        basis = basis @ directions[len(rows) :].T

    left, singular, directions = np.linalg.svd(matrix @ basis, full_matrices=False)
    kept = singular > _SINGULAR * singular[0]
    whitening = basis @ (directions[kept].T / singular[kept])
    change = forced + whitening @ (left[:, kept].T @ (right - matrix @ forced))
    determined = float(np.sum(left[: len(residuals), kept] ** 2))
    return Step(change, whitening, determined, float(np.linalg.norm(matrix @ change)))


def measure_scatter(problem: Problem, residuals: Floats, scale: float, determined: float) -> float:
    """The RMS residual per degree of freedom, with outliers capped (Huber's proposal 2)."""
    freedom = len(residuals) - determined
    if freedom < _LEAST_FREEDOM:
        return 1.0
    capped = np.minimum(np.abs(residuals), problem.loss.cap * scale)
    return float(np.sqrt(np.sum(capped**2) / freedom))


def _scale(problem: Problem, scatter: float) -> float:
    """The factor on every σ, which sets how far the data may move the equation against the pull."""
    least = _FINEST * float(np.median(np.abs(problem.measured) / problem.sigma))
    return max(scatter, min(1.0, _ACCURACY_PER_PRECISION * scatter), least)


def _reweighted(
    problem: Problem, coefficients: Floats, residuals: Floats, jacobian: Floats, scale: float
) -> tuple[Step, float]:
    """A step whose robust weights and scale agree with the residuals that it leaves."""
    weights = problem.loss.weight(residuals / scale)
    for _ in range(_REWEIGHTINGS):
        step = least_squares(problem, coefficients, residuals, jacobian, scale, weights)
        left = residuals + jacobian @ step.change
        following = _scale(problem, measure_scatter(problem, left, scale, step.determined))
        previous, weights = weights, problem.loss.weight(left / following)
        if abs(following / scale - 1) < 1e-3 and np.abs(weights - previous).max() < 1e-3:
            break
        scale = following
    return step, scale


def fit_linear(problem: Problem, progress: Progress) -> tuple[Floats, Floats, float]:
    """The coefficients, their whitening and the scale. Every step taken leaves each row a prediction."""
    coefficients = problem.start if problem.begin is None else problem.begin
    scale, constrained = 1.0, problem.constraints is None
    residuals, jacobian = problem.residuals(coefficients, linear_stage=True)
    for iteration in range(_ITERATIONS):
        progress(f"linear stage, iteration {iteration + 1}")
        step, scale = _reweighted(problem, coefficients, residuals, jacobian, scale)
        if constrained and step.length < _LAST_STEP:
            break
        # Until a whole step has met the constraints, the objective may have to rise.
        to_beat = problem.objective(coefficients, residuals, scale) if constrained else np.inf
        for halvings in range(_HALVINGS):
            trial = coefficients + step.change / 2**halvings
            found = problem.residuals(trial, linear_stage=True)
            if problem.objective(trial, found[0], scale) < to_beat:
                coefficients, (residuals, jacobian) = trial, found
                constrained |= halvings == 0
                break
            if step.length / 2**halvings < 10 * _LAST_STEP and constrained:
                return coefficients, step.whitening, scale
        else:
            break
    if not constrained:
        raise FitError("no equation with that critical point has a state for every measurement")
    return coefficients, step.whitening, scale
