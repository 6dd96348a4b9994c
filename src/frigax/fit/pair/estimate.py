"""The minimum of a pair's objective, over the rows that the model can solve there."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from frigax.fit.errors import FitError
from frigax.fit.measurements import Floats, Mask, states_uncertainty
from frigax.fit.misfit import with_jackknife
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.departure import PURE_ERROR, regularisation
from frigax.fit.pair.measurements import PairMeasurements
from frigax.fit.pair.noise import Noise, decorrelated
from frigax.fit.pair.predictions import Predictor
from frigax.fit.problem import Problem
from frigax.fit.residuals import split
from frigax.fit.solution import Settings, Solution, require_enough, solve, weighted
from frigax.fluids.pair_file import COUNT

AT_THE_EDGE = "the fit moves the model's critical point past it"
_SETTLED = 0.05  # standard deviations


class Estimate(NamedTuple):
    """`predictor` and `noise` are those of `parameters`."""

    parameters: Floats
    solution: Solution
    settled: bool
    predictor: Predictor
    noise: Noise
    at_start: Floats  # the predictions of the starting parameters

    @property
    def calculated(self) -> Floats:
        return np.where(self.predictor.solved, self.predictor.at_start.value, np.nan)


def estimate(
    binary: Binary,
    sets: list[PairMeasurements],
    free: Mask,
    settings: Settings,
    passes: int = 12,
) -> Estimate:
    """Which rows have a state, and their σ, depend on the parameters, so the fit is repeated until they rest.

    A row stays out if a pass loses it and ends where it began, since it would come and go for ever.
    """
    fitted = np.concatenate([np.full(len(found), found.weight > 0) for found in sets])
    parameters, at_edge = binary.start, np.zeros(len(fitted), dtype=bool)
    predictor, floor = Predictor(binary, sets, parameters), PURE_ERROR if binary.terms else 0.0
    noise, at_start = Noise(sets, predictor.at_start, floor), predictor.at_start.value
    same_rows = False
    for _ in range(passes):
        # Refinement is wasted while rows come and go.
        used, own = fitted & predictor.solved, settings if same_rows else replace(settings, max_steps=0)
        solution, lost = _one_pass(binary, sets, predictor, noise, used, parameters, free, own)
        moved = np.linalg.norm(np.linalg.lstsq(solution.factor, solution.coefficients - parameters)[0])
        parameters, at_edge = solution.coefficients, (at_edge | lost) & (moved < 1)
        predictor = Predictor(binary, sets, parameters)
        predictor.reasons[predictor.solved & at_edge] = AT_THE_EDGE
        noise = Noise(sets, predictor.at_start, floor)
        same_rows = not lost.any() and np.array_equal(used, fitted & predictor.solved)
        settled = same_rows and bool(moved < _SETTLED)
        if (settled and solution.converged) or (same_rows and own is settings and not solution.converged):
            break
    if solution.factor.shape[1] < free.sum():
        raise FitError("these data cannot tell the parameters apart: fit fewer, or add other compositions")
    return Estimate(parameters, solution, settled, predictor, noise, at_start)


def _one_pass(
    binary: Binary,
    sets: list[PairMeasurements],
    predictor: Predictor,
    noise: Noise,
    used: Mask,
    begin: Floats,
    free: Mask,
    settings: Settings,
) -> tuple[Solution, Mask]:
    """The solution, and the rows that lost their state on the way to it."""
    chosen: list[Any] = [
        found.select(own) for found, own in zip(sets, split(used, sets), strict=True) if own.any()
    ]
    # A pure fluid's row says nothing of the pair.
    if not (mixed := [own for s in chosen if len(own := s.select((s.fraction > 0) & (s.fraction < 1)))]):
        raise FitError("no row of a mixture can be solved, which leaves nothing to fit")
    require_enough(mixed, free, "the pair")
    measured, sigma = weighted(chosen, split(noise.sigma[used], chosen))
    blocks, alive = noise.decorrelation(used), used.copy()

    def model(parameters: Floats, linear_stage: bool) -> tuple[Floats, Floats]:
        possible = (parameters[: COUNT - 1] > 0).all()
        at = predictor(parameters, alive & possible)
        # A few rows beside the critical point must not bar the way. Many mean that the step is too long.
        if 4 * (lost := used & np.isnan(at.value)).sum() <= used.sum():
            alive[lost] = False
        scaled = np.c_[at.value[used] - measured, at.jacobian[used]] / sigma[:, None]
        rows = decorrelated(blocks, np.where(alive[used, None], scaled, 0.0)) * sigma[:, None]
        return measured + rows[:, 0], rows[:, 1:]

    pull = np.eye(len(begin))[COUNT:] * np.append(
        np.zeros(COUNT), settings.pull * regularisation(binary.terms)
    )
    problem = Problem(model, binary.start, measured, sigma, pull, free, settings.loss, begin=begin)
    solution = solve(problem, chosen, settings)
    if not any(map(states_uncertainty, chosen)):
        solution = with_jackknife(problem, solution)
    return solution, used & ~alive
