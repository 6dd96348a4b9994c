"""Both stages of a fit, and the covariance that they leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frigax.fit.errors import FitError
from frigax.fit.linear import fit_linear, least_squares, measure_scatter
from frigax.fit.measurements import Floats, Measurements, states_uncertainty
from frigax.fit.problem import Loss, Problem, Progress
from frigax.fit.refine import TOLERANCE, refine
from frigax.fit.residuals import split


@dataclass(frozen=True)
class Settings:
    loss: Loss
    pull: float
    frozen: Mapping[str, Sequence[int] | str]
    optimizer: Any
    max_steps: int
    progress: Progress
    shape_critical_isotherm: bool = False

    def free(self, part: str, count: int) -> NDArray[np.bool_]:
        """Which of a part's coefficients may change."""
        frozen = self.frozen.get(part, ())
        if isinstance(frozen, str) and frozen == "all":
            return np.zeros(count, dtype=bool)
        if not all(isinstance(index, int | np.integer) and 0 <= index < count for index in frozen):
            raise FitError(f"freeze 'all' of {part}, or positions from 0 to {count - 1}, not {frozen!r}")
        return ~np.isin(np.arange(count), np.array(frozen, dtype=int))


class Solution(NamedTuple):
    coefficients: Floats
    calculated: Floats
    factor: Floats  # the covariance is factor @ factor.T
    scatter: float
    scale: float  # the factor on σ by which the data were weighed against the pull
    steps: int
    distance: float

    @property
    def converged(self) -> bool:
        return self.distance < TOLERANCE


def require_enough(sets: list[Measurements], free: NDArray[np.bool_], what: str) -> None:
    count, names = sum(map(len, sets)), ", ".join(found.name for found in sets)
    if not free.any():
        raise FitError(f"{names}: every coefficient of {what} is frozen")
    if count < free.sum():
        rows = f", rows {sets[0].rows[0]} to {sets[0].rows[-1]}" if len(sets) == 1 else ""
        raise FitError(
            f"{names}{rows}: too few points: {count} for the {free.sum()} free coefficients of {what}; "
            "add measurements or freeze coefficients"
        )


def weighted(sets: list[Measurements], sigmas: list[Floats]) -> tuple[Floats, Floats]:
    """All the values, and their uncertainties with each set's weight taken in."""
    scaled = [sigma / np.sqrt(found.weights) for found, sigma in zip(sets, sigmas, strict=True)]
    return np.concatenate([found.values for found in sets]), np.concatenate(scaled)


def solve(
    problem: Problem, sets: list[Measurements], settings: Settings, *, trust_start: bool = True
) -> Solution:
    """Without `trust_start` the pull steadies the fit but lends the covariance no certainty."""
    linear, whitening, scale = fit_linear(problem, settings.progress)
    refined = refine(
        problem, linear, whitening, scale, settings.optimizer, settings.max_steps, settings.progress
    )
    residuals, jacobian = problem.residuals(refined.coefficients)
    for found, own in zip(sets, split(residuals, sets), strict=True):
        found.require(
            np.isfinite(own),
            "the fit did not converge: its equation has no stable state here",
            "check these rows and the units",
        )
    weights = problem.loss.weight(residuals / scale)
    at_minimum = partial(
        least_squares,
        coefficients=refined.coefficients,
        residuals=residuals,
        jacobian=jacobian,
        weights=weights,
    )
    last = at_minimum(problem, scale=scale)
    scatter = measure_scatter(problem, residuals, scale, last.determined)
    # Stated uncertainties are widened if the scatter demands it, but never narrowed.
    stated = any(map(states_uncertainty, sets))
    spread = max(scatter, 1.0 if stated else 1e-3 * scale)
    if not trust_start:
        factor = at_minimum(replace(problem, pull=problem.pull[:0]), scale=spread).whitening
    elif stated:
        factor = at_minimum(problem, scale=spread).whitening
    else:
        # The fit weighed the data by `scale`, but they err by `spread`: the sandwich formula, as a factor.
        sources = np.concatenate([(np.sqrt(weights) * spread / scale**2)[:, None] * jacobian, problem.pull])
        factor = last.whitening @ np.asarray(np.linalg.qr(sources @ last.whitening, mode="r")).T
    calculated = problem.measured + residuals * problem.sigma
    return Solution(refined.coefficients, calculated, factor, scatter, scale, refined.steps, refined.distance)
