"""Widening a covariance for what the assumption of independent errors of known size leaves out."""

from typing import NamedTuple

import numpy as np

from frigax.fit.measurements import Floats, Measurements
from frigax.fit.problem import Problem
from frigax.fit.residuals import split
from frigax.fit.solution import Solution
from frigax.fit.states import densities
from frigax.model import Fluid

# A row that alone decides a direction has a leverage of 1, and no residual to judge by.
_MOST_LEVERAGE = 0.9
_NEIGHBOURS, _SIGNIFICANT = 3, 1.645  # one-sided, at 95%
_MOST_TRIED = 1000  # rows of a set
# Neighbours lie apart and share only a part of a misfit, whose tails are long. docs/new-fluid.md tests this.
_PER_SHARED = 3.0


class _Influence(NamedTuple):
    """By row, weighted as by the loss, and in the coordinates of the solution's factor."""

    residuals: Floats
    slopes: Floats
    changes: Floats  # of the solution, for a unit change of the row

    @property
    def leverages(self) -> Floats:
        return np.asarray(np.clip((self.changes * self.slopes).sum(axis=1), 1e-12, _MOST_LEVERAGE))


def _influence(problem: Problem, solution: Solution) -> _Influence:
    residuals, jacobian = problem.residuals(solution.coefficients)
    root = np.sqrt(problem.loss.weight(residuals / solution.scale))
    slopes, prior = (
        root[:, None] * jacobian @ solution.factor,
        solution.scale * problem.pull @ solution.factor,
    )
    stacked = np.concatenate([slopes, prior])
    return _Influence(root * residuals, slopes, np.linalg.pinv(stacked).T[: len(slopes)])


def with_jackknife(problem: Problem, solution: Solution) -> Solution:
    """Widened in each direction where the rows that decide it scatter more than the rest.

    Default uncertainties may be wrong in their ratios, which one scale cannot mend. The jackknife is the
    sum of the squared changes that leaving out each row would make.
    """
    influence = _influence(problem, solution)
    changes = influence.changes * (influence.residuals / (1 - influence.leverages))[:, None]
    variances, directions = np.linalg.eigh(changes.T @ changes)
    return solution._replace(factor=solution.factor @ directions * np.sqrt(np.maximum(variances, 1.0)))


def with_misfit(problem: Problem, solution: Solution, fluid: Fluid, sets: list[Measurements]) -> Solution:
    """Widened so that a prediction's variance also holds the misfit of the form near that state.

    Noise differs from row to row, and misfit does not. So its share of the residuals' variance follows from
    their correlation between neighbouring states. More data do not average it away.
    """
    influence, T_critical, rho_critical = _influence(problem, solution), *map(float, fluid.critical[::2])
    residuals, slopes, changes = influence
    variances, products = np.zeros(len(residuals)), []
    for found, rows in zip(sets, split(np.arange(len(residuals)), sets), strict=True):
        bound = 4.5 * np.median(np.abs(residuals[rows]))  # three standard deviations
        capped = np.clip(residuals[rows], -bound, bound)
        variances[rows] = variance = np.sum(capped**2) / np.sum(1 - influence.leverages[rows])
        if len(rows) <= _NEIGHBOURS or not variance > 0:
            continue
        states = np.c_[4 * found.T / T_critical, np.nan_to_num(densities(fluid, found)[0]) / rho_critical]
        for own in range(0, len(rows), 1 + len(rows) // _MOST_TRIED):
            distances = ((states - states[own]) ** 2).sum(axis=1)
            distances[own] = np.inf
            others = np.argpartition(distances, _NEIGHBOURS)[:_NEIGHBOURS]
            # The fit itself makes the residuals of neighbours differ, which the second term undoes.
            products.append(
                capped[own] * capped[others] / variance + slopes[rows[others]] @ changes[rows[own]]
            )
    if not products:
        return solution
    shared, error = np.mean(every := np.concatenate(products)), np.sqrt(2 / len(every))
    if shared < _SIGNIFICANT * error:
        return solution
    misfit = _PER_SHARED * (shared + error) * variances
    # Over its leverage, a row's variance comes back whole in the prediction of that row.
    sources = np.concatenate(
        [np.eye(slopes.shape[1]), changes * np.sqrt(misfit / influence.leverages)[:, None]]
    )
    return solution._replace(factor=solution.factor @ np.asarray(np.linalg.qr(sources, mode="r")).T)
