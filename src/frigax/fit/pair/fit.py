"""Fitting the mixing parameters of two fluids."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frigax import blending
from frigax.eos.multifluid import PairParameters
from frigax.files.options import ReadOptions
from frigax.fit.checks import Check
from frigax.fit.deviations import Deviations
from frigax.fit.driver import Outcome, run
from frigax.fit.errors import FitError
from frigax.fit.measurements import Mask, Measurements
from frigax.fit.options import plain_settings
from frigax.fit.pair import verdict
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.departure import TERMS, with_unit_factor
from frigax.fit.pair.estimate import Estimate, estimate
from frigax.fit.pair.measurements import BASES, PairMeasurements, deviations_by_set
from frigax.fit.pair.noise import Noise
from frigax.fit.pair.options import free_parameters, starting_pair
from frigax.fit.pair.predictions import Predictor
from frigax.fit.pair.result import PairResult
from frigax.fit.problem import Progress
from frigax.fit.reading.sources import Data
from frigax.fit.residuals import split
from frigax.fit.result import citations
from frigax.fit.solution import Settings
from frigax.fit.verdict import objective_of
from frigax.fluids.document import Document
from frigax.fluids.pair_file import COUNT, FittedPair
from frigax.model import Fluid
from frigax.runtime.arrays import require_float64

Component = str | os.PathLike[str] | Fluid
MAX_VALUES = 20_000
# The start may be a few per cent off in pressure, and must still tell one unit from another.
_START_ERROR = 0.005
_ONE_COMPOSITION = 1e-3
_REGULARISATIONS = 1.0, 4.0, 16.0


def fit_pair(
    first: Component,
    second: Component,
    data: Data,
    *,
    parameters: Sequence[str] | None = None,
    departure: bool = False,
    start: str | Mapping[str, float] = "published",
    basis: str | None = None,
    weights: Mapping[str, float] | None = None,
    uncertainties: Mapping[str, Mapping[str, Any]] | None = None,
    loss: str = "huber",
    max_steps: int = 300,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> PairResult:
    """Fit the parameters of two fluids to equilibria, densities, sound speeds and heat capacities.

    Args:
        first, second: Names, fluid files or fluids. Swapping them inverts each β.
        data: Paths of tables or ThermoML files, and `PairMeasurements`, alone or in a list.
        parameters: Which of beta_T, gamma_T, beta_v, gamma_v and F are fitted. The others keep their start.
            By default the first two are; with `departure` and measured densities, the first four.
        departure: Fit a departure function too, which is added to that of the start.
        start: "published", which is "plain" for a pair without parameters; "plain", for β = γ = 1 and
            F = 0; or values that replace published ones, as in `{"gamma_v": 1.02}`.
        basis: "mole" or "mass", for the composition columns whose headers do not say.
        weights, uncertainties, loss, max_steps, progress: As for `refit`.
        options: How to read the files, as for `read`.

    Raises `FitError` for bad data. Warns with `FitWarning` if the fit does not converge, stays far from a
    set, leaves out rows that it cannot solve, or fails a check.
    """
    require_float64()
    settings = plain_settings(loss, max_steps=max_steps, progress=progress)
    if basis not in (None, *BASES):
        raise FitError(f"basis must be 'mole' or 'mass', not {basis!r}")
    components = [_component(first), _component(second)]
    pair, origin = starting_pair(components, start)
    free = None if parameters is None else free_parameters(parameters)
    if departure:
        if free is not None and free[-1]:
            raise FitError("a fitted departure function has its own scale: leave F out of the parameters")
        pair = with_unit_factor(pair)
    elif (pair.parameters.F or (free is not None and free[-1])) and not len(pair.departure["n"]):
        names = " with ".join(component.about.name for component in components)
        raise FitError(
            f"F scales a pair's departure function, and frigax has none for {names}: "
            "leave F at 0, and fit a function with --departure if the other four parameters fall short"
        )
    subject = PairFit(Binary(components, pair, TERMS if departure else None, basis), free, origin)
    result: PairResult = run(subject, data, weights, uncertainties, settings, options)
    return result


def _component(given: Component) -> Document:
    if not isinstance(given, str | os.PathLike | Fluid):
        raise TypeError(f"a pair is two names, fluid files or fluids, not {type(given).__name__}")
    return blending.component(given)


def _checked(sets: list[Any]) -> list[PairMeasurements]:
    for found in sets:
        if not isinstance(found, PairMeasurements):
            raise FitError(f"{found.name} has no composition: the fit of a pair takes PairMeasurements")
    if (total := sum(map(len, sets))) > MAX_VALUES:
        raise FitError(f"the fit of a pair takes at most {MAX_VALUES:,} measurements, not {total:,}")
    return sets


@dataclass
class PairFit:
    """The `Subject` of `fit_pair`."""

    substance: Binary
    free: Mask | None  # of the five parameters; None leaves the choice to the data
    origin: str

    def from_start(self, found: Any) -> Deviations | None:
        if not isinstance(found, PairMeasurements):
            return None
        at = Predictor(self.substance, [found], self.substance.start).at_start
        return Deviations(found, at.value, np.hypot(Noise([found], at).sigma, _START_ERROR * at.value))

    def molar_mass(self, found: Any) -> Any:
        return self.substance.molar_mass(found)[0]

    def _free(self, sets: list[PairMeasurements], notes: list[str]) -> Mask:
        binary, free, fitted = self.substance, self.free, [own for own in sets if own.weight > 0]
        if free is None:
            dense = any(own.quantity in ("rho", "rho_liquid") for own in fitted)
            free = np.arange(COUNT) < (4 if binary.terms and dense else 2)
            shares = np.concatenate([binary.first(own)[0] for own in fitted])
            if np.ptp(shares) < _ONE_COMPOSITION and all(own.given == "z" for own in fitted):
                free[::2] = False
                notes.append("one phase of one composition cannot tell beta from gamma, so each beta is held")
        return np.append(free, np.ones(len(binary.start) - COUNT, dtype=bool))

    def _estimate(
        self, sets: list[PairMeasurements], free: Mask, settings: Settings, notes: list[str]
    ) -> tuple[Estimate, list[Check]]:
        """A departure function that spoils the envelope is fitted again, and held smaller."""
        binary = self.substance
        for strength in _REGULARISATIONS:
            try:
                found = estimate(binary, sets, free, replace(settings, pull=strength))
            except FitError as error:
                causes = verdict.unsolved_rows(sets, Predictor(binary, sets, binary.start))
                raise FitError("; ".join([str(error), *causes])) from None
            checks = (
                verdict.checks_of_departure(binary, sets, found, settings.progress) if binary.terms else []
            )
            if not checks or checks[0].passed:
                break
        if strength > 1:
            notes.append(f"for a sound envelope, the departure function was held {strength:g} times smaller")
        return found, verdict.checks_of(sets, found) + checks

    def fit(self, given: list[Measurements], settings: Settings, notes: list[str]) -> Outcome:
        binary, sets = self.substance, _checked(given)
        free = self._free(sets, notes)
        found, checks = self._estimate(sets, free, settings, notes)
        settings.progress("comparing the new pair with the measurements")
        calculated, sigma = found.calculated, found.noise.sigma
        earlier = np.where(np.isnan(calculated), np.nan, found.at_start)
        after = deviations_by_set(sets, calculated, sigma)
        # The start may solve none of a set's rows.
        before = {name: replace(own, calculated=np.nan + own.calculated) for name, own in after.items()}
        before |= deviations_by_set(sets, earlier, sigma)
        at_start, at_end = (
            objective_of(deviations_by_set(sets, values, sigma), settings.loss)
            for values in (earlier, calculated + 0 * earlier)
        )
        for own, rows in zip(
            sets, split(found.predictor.metastable & found.predictor.solved, sets), strict=True
        ):
            if rows.any():
                reason = "the file says" if (own.phase[rows] != "").all() else f"its {own.quantity} shows"
                notes.append(
                    f"{own.where(rows)}: taken as the one phase that {reason}, though metastable in the model"
                )

        def suspicions() -> dict[str, str]:
            def quickly(others: list[PairMeasurements]) -> Estimate:
                return estimate(binary, others, free, replace(settings, max_steps=0), passes=2)

            misread = verdict.misread_compositions(binary, sets, found, quickly)
            return {"the compositions": misread} if misread else {}

        def finish(record: dict[str, Any], **report: Any) -> PairResult:
            fitted = self._fitted(found, free, record, citations(after))
            return PairResult(fitted, PairParameters(*binary.start[:COUNT].tolist()), **report)

        failures, unsolved = verdict.failures_of(found), verdict.unsolved_rows(sets, found.predictor)
        return Outcome(
            given,
            before,
            after,
            (at_start, at_end),
            failures,
            checks,
            unsolved,
            finish,
            suspicions=suspicions,
        )

    def _fitted(self, found: Estimate, free: Mask, record: dict[str, Any], sources: list[str]) -> FittedPair:
        binary, factor = self.substance, found.solution.factor
        record = record | {
            "start": self.origin,
            "parameters": np.array(PairParameters._fields)[free[:COUNT]].tolist(),
            "scatter": found.solution.scatter,
        }
        source = f"{binary.name} fitted with frigax from {self.origin}" + "".join(
            f", to {s}" for s in sources
        )
        if (published := len(binary.pair.departure["n"])) and found.parameters[COUNT - 1]:
            source += f", with the departure function of: {binary.pair.source}"
        if binary.terms:  # the factor has a row for every term
            factor = np.insert(factor, [COUNT] * published, 0.0, axis=0)
        return FittedPair(
            binary.components, binary.pair_at(found.parameters)._replace(source=source), factor, record
        )
