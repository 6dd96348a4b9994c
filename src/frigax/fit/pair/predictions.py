"""A pair's predictions of measurements, with their slopes through the equilibrium."""

from typing import Any, NamedTuple

import numpy as np

from frigax.fit.measurements import Floats, Mask
from frigax.fit.pair import kernels
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.kernels import UNKNOWNS
from frigax.fit.pair.measurements import FRACTIONS, PairMeasurements
from frigax.fit.phases import NEAR_SATURATION
from frigax.fit.residuals import split
from frigax.runtime.engines import elementwise

OUTSIDE = "T or p is outside the limits of the two equations"
NO_EQUILIBRIUM = "the model has no such bubble or dew point; it may lie past the critical point"
TWO_PHASE = "T and rho lie inside the envelope, a two-phase state given as single-phase"
NO_DENSITY = "the model has no density near this one at that T and p"

_APPROACHES, _NEWTON_STEPS, _LAST_STEP = 12, 40, 1e-7
# A density counts as two-phase only if it lies deeper in the envelope than the model could be wrong.
_DOME_MARGIN = 0.05
_LOG_VAPOR, _LOG_LIQUID, _LOG_T = 2, 3, 4
# The row of a kernel's result that each quantity is.
_OUTPUTS = {"p_bubble": 0, "p_dew": 0, "rho_liquid": 1, "rho_vapor": 1, "x": 2, "y": 2}
_OUTPUTS |= {"rho": 1, "w": 2, "cv": 3, "cp": 4}


class Prediction(NamedTuple):
    """By row, in its set's own terms; NaN where there is no state. `jacobian` has the parameters."""

    value: Floats
    jacobian: Floats
    by_T: Floats
    by_fraction: Floats
    by_p: Floats


class Predictor:
    """Solves every row afresh at `parameters`, and then follows those states to other parameters.

    `reasons` says why a row has no state, and is empty where it has one. `metastable` marks the rows that
    are taken as one phase, although the model has another there.
    """

    def __init__(self, binary: Binary, sets: list[PairMeasurements], parameters: Floats) -> None:
        def column(of_set: list[Any]) -> Any:
            return np.concatenate(
                [np.broadcast_to(x, len(found)) for x, found in zip(of_set, sets, strict=True)]
            )

        self._binary, self._sets, self._start = binary, sets, parameters
        self._T, self._first = column([s.T for s in sets]), column([binary.first(s)[0] for s in sets])
        self._p = column([np.nan if s.p is None else s.p for s in sets])
        self._q = column([float(s.given == "y") for s in sets])
        self._output = column([_OUTPUTS[s.quantity] for s in sets])
        self._rho = column([s.values for s in sets])
        self._unknowns = np.full((len(self._T), UNKNOWNS), np.nan)
        self._single = np.isfinite(self._p)

        T_min, T_max, p_max = np.concatenate([binary.limits(found) for found in sets], axis=1)
        within = (T_min * (1 - 1e-9) <= self._T) & (T_max >= self._T) & ~(self._p > p_max)
        self.reasons = np.where(within, "", OUTSIDE).astype(object)
        self._approach(parameters, np.flatnonzero(within & ~self._single))
        self.metastable, single = np.zeros(len(self._T), dtype=bool), np.flatnonzero(within & self._single)
        with np.errstate(all="ignore"):
            self._choose_phase(parameters, single, column([s.phase for s in sets])[single])
        self.at_start = self(parameters, self.solved)
        failed = self.solved & np.isnan(self.at_start.value)
        self.reasons[failed] = np.where(self._single[failed], NO_DENSITY, NO_EQUILIBRIUM)

    @property
    def solved(self) -> Mask:
        return np.asarray(self.reasons == "")

    def __call__(self, parameters: Floats, wanted: Mask) -> Prediction:
        # The value, and its slopes in the parameters, T, the first fluid's mass fraction and p.
        table = np.full((len(self._T), len(parameters) + 4), np.nan)
        with np.errstate(all="ignore"):
            self._follow_equilibria(parameters, np.flatnonzero(wanted & ~self._single), table)
            self._follow_densities(parameters, np.flatnonzero(wanted & self._single), table)
        table[~np.isfinite(table).all(axis=1)] = np.nan
        for found, rows in zip(self._sets, split(table, self._sets), strict=True):
            if found.quantity in FRACTIONS:
                fraction, slope = self._binary.as_stated(found, rows[:, 0])
                rows[:, 0], rows[:, 1:] = fraction, rows[:, 1:] * slope[:, None]
            # An error in the composition also enters a density that was converted from a molar one.
            rows[:, -2] -= found.molar_power * rows[:, 0] * self._binary.molar_mass(found)[1]
            rows[:, -2] *= self._binary.first(found)[1]
        return Prediction(table[:, 0], table[:, 1:-3], *table[:, -3:].T)

    def with_two_liquids(self) -> Mask:
        """The bubble and dew points of the start whose liquid would split."""
        rows, splits = np.flatnonzero(self.solved & ~self._single), np.zeros(len(self._T), dtype=bool)
        if len(rows):
            lanes = self._first[rows], self._q[rows], *self._unknowns[rows].T
            splits[rows] = self._run(kernels.parts_in_two, self._start, *lanes)
        return splits

    def _run(self, kernel: Any, parameters: Floats, *lanes: Floats) -> Any:
        return elementwise(
            kernel, (self._binary.model, self._binary.slots, parameters), lanes, lanes[0].shape
        )

    def _saturate(self, parameters: Floats, T: Floats, rows: Any, q: Floats, start: Any = np.nan) -> Floats:
        """The unknowns, or NaN."""
        start = np.broadcast_to(start, (len(rows), UNKNOWNS))
        if not len(rows):
            return np.array(start)
        unknowns, found = self._run(kernels.saturate, parameters, T, self._first[rows], q, *start.T)
        return np.where(found[:, None], unknowns, np.nan)

    def _approach(self, parameters: Floats, rows: Any) -> None:
        """Most points are found from a rough start. The rest are approached in T, by shrinking strides."""
        self._unknowns[rows] = self._saturate(parameters, self._T[rows], rows, self._q[rows])
        rows = rows[np.isnan(self._unknowns[rows, 0])]
        nearest = self._saturate(parameters, np.nan + self._T[rows], rows, self._q[rows])
        stride = np.abs(self._T[rows] - np.exp(nearest[:, _LOG_T])) / 2
        for _ in range(_APPROACHES):
            pending = np.isnan(self._unknowns[rows, 0]) & np.isfinite(stride)
            rows, nearest, stride = rows[pending], nearest[pending], stride[pending]
            reached = np.exp(nearest[:, _LOG_T])
            T = np.clip(self._T[rows], reached - 1.001 * stride, reached + 1.001 * stride)
            trial = self._saturate(parameters, T, rows, self._q[rows], nearest)
            found, arrived = np.isfinite(trial[:, 0]), self._T[rows] == T
            nearest[found], self._unknowns[rows[arrived]] = trial[found], trial[arrived]
            stride = np.where(found, stride, np.abs(T - reached) / 2)
        self.reasons[rows[np.isnan(self._unknowns[rows, 0])]] = NO_EQUILIBRIUM

    def _choose_phase(self, parameters: Floats, rows: Any, stated: Any) -> None:
        """Each solve starts from outside the envelope. A measured density tells on which side.

        For other values the file tells, or else p. Near the envelope the value decides, as for a pure fluid.
        """
        both, value, p = np.tile(rows, 2), self._rho[rows], self._p[rows]
        bubble, dew = np.split(
            self._saturate(parameters, self._T[both], both, np.repeat([0.0, 1.0], len(rows))), 2
        )
        liquid, vapor = np.exp(bubble[:, _LOG_LIQUID]), np.exp(dew[:, _LOG_VAPOR])
        is_rho = self._output[rows] == 1
        inside = (value < (1 - _DOME_MARGIN) * liquid) & (value > (1 + _DOME_MARGIN) * vapor)
        self.reasons[rows[is_rho & inside]] = TWO_PHASE
        outside = np.where(value * value > liquid * vapor, np.fmax(value, liquid), np.fmin(value, vapor))
        self._rho[rows] = np.where(np.isnan(liquid * vapor), value, outside)
        if is_rho.all():
            return
        densest, ideal = self._binary.extreme_densities(self._T[rows], p, self._first[rows])
        starts, misses = np.stack([np.fmax(liquid, densest), np.fmin(vapor, ideal)]), []
        for start in starts:
            table = np.full((len(self._T), len(parameters) + 4), np.nan)
            self._rho[rows[~is_rho]] = start[~is_rho]
            start[~is_rho] = self._follow_densities(parameters, rows[~is_rho], table)
            misses.append(np.nan_to_num(np.abs(table[rows, 0] - value), nan=np.inf))
        below, above = dew[:, -1] - np.log(p), np.log(p) - bubble[:, -1]
        as_liquid = np.select(
            [stated != "", above > NEAR_SATURATION, below > NEAR_SATURATION],
            [stated == "liquid", True, False],
            misses[0] <= misses[1],
        )
        self._rho[rows[~is_rho]] = np.where(as_liquid, *starts)[~is_rho]
        self.metastable[rows] = ~is_rho & np.where(as_liquid, above < 0, below < 0)

    def _follow_equilibria(self, parameters: Floats, rows: Any, table: Floats) -> None:
        unknowns = self._saturate(parameters, self._T[rows], rows, self._q[rows], self._unknowns[rows])
        found = np.isfinite(unknowns[:, 0])
        if len(rows := rows[found]):
            lanes = self._T[rows], self._first[rows], self._q[rows], *unknowns[found].T
            outputs = self._run(kernels.saturated, parameters, *lanes)
            table[rows, :-1], table[rows, -1] = outputs[np.arange(len(rows)), self._output[rows]], 0.0

    def _follow_densities(self, parameters: Floats, rows: Any, table: Floats) -> Floats:
        """Fill in the table's rows, and return their densities."""
        rho, pending, solved = self._rho[rows], np.arange(len(rows)), np.zeros(len(rows), dtype=bool)
        T, first = self._T[rows], self._first[rows]
        for _ in range(_NEWTON_STEPS):
            if not len(pending):
                break
            p, stiffness = self._run(kernels.pressure, parameters, T[pending], first[pending], rho[pending])
            step = (self._p[rows[pending]] - p) / (stiffness * rho[pending])
            rho[pending] *= 1 + np.clip(step, -0.1, 0.1)
            solved[pending] = (np.abs(step) < _LAST_STEP) & (stiffness > 0)
            pending = pending[~solved[pending] & (stiffness > 0)]
        for kernel, chosen in ((kernels.dense, np.equal), (kernels.caloric, np.greater)):
            if (own := solved & chosen(self._output[rows], 1)).any():
                at = self._run(kernel, parameters, T[own], first[own], rho[own])
                p, y = at[:, 0], at[np.arange(len(at)), self._output[rows[own]]]
                # At constant p, by the implicit function theorem.
                by_p = y[:, -1:] / p[:, -1:]
                table[rows[own]] = np.c_[y[:, :1], y[:, 1:-1] - by_p * p[:, 1:-1], by_p]
        return np.where(solved, rho, np.nan)
