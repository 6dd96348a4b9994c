"""An equation's predictions of measurements, and their derivatives through the solves.

A row's densities x obey conditions c(x) = 0: a given pressure, or the Maxwell condition of equal pressure
and Gibbs energy. Eliminating x gives the prediction y − y_x c_x⁻¹ c and its derivative y_θ − y_x c_x⁻¹ c_θ.
At solved densities that is the implicit function theorem; at measured ones, a row of the linear fit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frigax.fit import observables
from frigax.fit.measurements import (
    DILUTE,
    SATURATED,
    Floats,
    Measurements,
    given_state,
    propagated_uncertainty,
)
from frigax.fit.states import densities
from frigax.model import Fluid

_NEWTON_STEPS = 30
# The elimination is itself a Newton step, so a prediction's error is the square of this.
_LAST_STEP = 1e-7


class Prediction(NamedTuple):
    """By row; NaN where there is no stable state. `by_state` is the slope in the given p or rho."""

    value: Floats
    jacobian: Floats
    by_T: Floats
    by_state: Floats


def split(column: np.ndarray, sets: Sequence[Measurements]) -> list[np.ndarray]:
    return np.split(column, np.cumsum([len(found) for found in sets])[:-1])


def uncertainties(sets: list[Measurements], at: Prediction) -> list[Floats]:
    return list(map(propagated_uncertainty, sets, split(at.by_T, sets), split(at.by_state, sets)))


def maxwell_pressure(p_liquid: Floats, p_vapor: Floats, gibbs_gap: Floats, rho: Floats) -> Floats:
    """The pressure at which both phases have one Gibbs energy, since dg = dp/ρ on an isotherm."""
    return (gibbs_gap - p_liquid / rho[0] + p_vapor / rho[1]) / (1 / rho[1] - 1 / rho[0])


class Predictor:
    """Predictions for any coefficients. Each solve starts from the densities of the last that succeeded."""

    def __init__(self, fluid: Fluid, sets: list[Measurements]) -> None:
        def column(of_set: list) -> Floats:
            return np.concatenate(
                [np.broadcast_to(x, len(found)) for x, found in zip(of_set, sets, strict=True)]
            )

        quantity = column([found.quantity for found in sets])
        self._eos = fluid.eos
        self._dilute = np.isin(quantity, DILUTE)
        dense = ~self._dilute
        kind = column(
            [(DILUTE if s.quantity in DILUTE else observables.DENSE).index(s.quantity) for s in sets]
        )
        T = column([found.T for found in sets])
        self._dilute_lanes = kind[self._dilute], T[self._dilute], np.zeros((2, self._dilute.sum()))
        self._kind, self._T = kind[dense], T[dense]
        self._p = column([s.p if given_state(s) == "p" else np.nan for s in sets])[dense]
        self._measured = column([s.values if s.quantity == "rho" else np.nan for s in sets])[dense]
        self._saturated = np.isin(quantity[dense], SATURATED)
        self._rho = np.concatenate([densities(fluid, found) for found in sets], axis=1)[:, dense]

    def __call__(self, coefficients: Floats, at_measured: bool = False) -> Prediction:
        """With `at_measured`, PVT rows stay at their measured densities, where pressure is linear."""
        parts = Prediction(
            *(np.zeros((len(self._dilute), *axes)) for axes in ((), coefficients.shape, (), ()))
        )
        if self._dilute.any():
            at = observables.dilute(self._eos, coefficients, *self._dilute_lanes)
            for part, values in zip(parts, at[:3], strict=False):
                part[self._dilute] = values[0]
        if not self._dilute.all():
            with np.errstate(all="ignore"):
                for part, values in zip(parts, self._solve(coefficients, at_measured), strict=True):
                    part[~self._dilute] = values
        return parts

    def _solve(self, coefficients: Floats, at_measured: bool) -> Prediction:
        pinned = at_measured & np.isfinite(self._measured)
        rho = np.where(pinned, self._measured, self._rho)
        found = np.full((len(self._T), len(coefficients) + 3), np.nan)
        pending = np.arange(len(self._T))
        for _ in range(_NEWTON_STEPS):
            at = observables.dense(
                self._eos, coefficients, self._kind[pending], self._T[pending], rho[:, pending]
            )
            row, step, stable = self._eliminate(at, pending, rho[:, pending], pinned[pending])
            size = np.where(pinned[pending], 0.0, np.abs(step).max(axis=0))
            done = (size < _LAST_STEP) & stable
            found[pending[done]] = row[done]
            reach = np.where(self._saturated[pending], 0.2 * (1 - rho[1, pending] / rho[0, pending]), 0.1)
            rho[:, pending] *= 1 + np.clip(step, -reach, reach)
            if not len(pending := pending[~done & (size >= _LAST_STEP)]):
                break
        if np.isfinite(found).all():
            self._rho = np.where(pinned, self._rho, rho)
        return Prediction(found[:, 0], found[:, 3:], found[:, 1], found[:, 2])

    def _eliminate(
        self, at: observables.Tangent, index: np.ndarray, rho: Floats, pinned: np.ndarray
    ) -> tuple[Floats, Floats, np.ndarray]:
        """Each row's value and slopes in T, state and coefficients; Newton's relative step; stability."""
        p, saturated = self._p[index], self._saturated[index]
        at_pressure = np.isfinite(p)
        blank = np.zeros_like(at.value)
        y, first, second, gap = np.concatenate(
            [np.stack([at.value, at.by_T, blank], -1), at.by_coefficients], -1
        )
        stiffness = np.stack([at.by_rho[1, :, 0], at.by_rho[2, :, 1]])
        # A measured state next to the critical point may be unstable in the equation of the moment.
        least = 1e-3 * float(self._eos.specific_gas_constant) * self._T[index]
        stiffness[0] = np.where(pinned, np.maximum(stiffness[0], least), stiffness[0])

        target = np.zeros_like(y)
        target[:, 0], target[:, 2] = p, 1.0
        target = np.where(saturated[:, None], maxwell_pressure(first, second, gap, rho[..., None]), target)
        moves = np.stack([target - first, target - second]) / stiffness[..., None]
        moves[0, ~at_pressure & ~saturated] = np.eye(y.shape[1])[2]
        moves[1, ~saturated] = 0.0

        stable = np.where(
            saturated, (stiffness > 0).all(axis=0) & (rho[0] > 1.001 * rho[1]), stiffness[0] > 0
        )
        row = y + at.by_rho[0, :, :1] * moves[0] + at.by_rho[0, :, 1:] * moves[1]
        return row, moves[..., 0] / rho, stable
