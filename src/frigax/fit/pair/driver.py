"""A whole fit of a pair: from two fluids and the user's data to the parameters and their verdict."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from frigax import blending
from frigax.eos.multifluid import PairParameters
from frigax.files.extras import require
from frigax.files.options import ReadOptions
from frigax.fit.driver import describe_set, objective_of
from frigax.fit.errors import FitError, FitWarning
from frigax.fit.options import adjusted, plain_settings
from frigax.fit.pair import verdict
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.estimate import Estimate, estimate
from frigax.fit.pair.measurements import BASES, PairMeasurements, deviations_by_set
from frigax.fit.pair.options import free_parameters, starting_pair
from frigax.fit.pair.predictions import Mask, Predictor
from frigax.fit.pair.result import PairResult
from frigax.fit.pair.sources import read_mixture
from frigax.fit.problem import Progress
from frigax.fit.solution import Settings
from frigax.fit.sources import Data, collect
from frigax.fluids.document import Document
from frigax.fluids.pair_file import FittedPair
from frigax.model import Fluid
from frigax.runtime.arrays import require_float64

Component = str | os.PathLike[str] | Fluid
MAX_VALUES = 20_000


def fit_pair(
    first: Component,
    second: Component,
    data: Data,
    *,
    parameters: Sequence[str] = ("beta_T", "gamma_T"),
    start: str | Mapping[str, float] = "published",
    basis: str | None = None,
    weights: Mapping[str, float] | None = None,
    uncertainties: Mapping[str, Mapping[str, Any]] | None = None,
    loss: str = "huber",
    max_steps: int = 300,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
) -> PairResult:
    """Fit the parameters of two fluids to bubble and dew pressures, phase compositions and densities.

    Args:
        first, second: Names, fluid files or fluids. Swapping them inverts each β.
        data: Paths and `PairMeasurements`, alone or in a list.
        parameters: Which of beta_T, gamma_T, beta_v, gamma_v and F are fitted. The others keep their start.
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
    binary, free = Binary(components, pair), free_parameters(parameters)
    if (free[-1] or pair.parameters.F) and not len(pair.departure["n"]):
        raise FitError(
            f"F scales a pair's departure function, and frigax has none for {' with '.join(binary.names)}: "
            "fit beta_T, gamma_T, beta_v and gamma_v only, and leave F at 0"
        )
    require("optax", "fit")
    settings.progress("reading the measurements")
    notes: list[str] = []
    gathered = collect(data, lambda path: _read(path, binary, basis, options, notes))
    sets = _checked(adjusted(gathered, weights, uncertainties))
    result = _fit(binary, sets, free, settings, {"start": origin, "loss": loss}, notes)
    texts = [f"the fit did not converge: {failure}" for failure in result.failures]
    texts += [f"the fit does not reach its data: {text}" for text in result.misfits.values()]
    texts += [f"the fit left out {text}" for text in result.unsolved]
    texts += [f"the pair fails the check '{c.name}': {c.detail}" for c in result.checks if not c.passed]
    for text in texts:
        warnings.warn(text, FitWarning, stacklevel=2)
    return result


def _component(given: Component) -> Document:
    if not isinstance(given, str | os.PathLike | Fluid):
        raise TypeError(f"a pair is two names, fluid files or fluids, not {type(given).__name__}")
    return blending.component(given)


def _read(path: Any, binary: Binary, basis: str | None, options: ReadOptions | None, notes: list[str]) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise FitError(f"{path.name} holds measurements of a pure fluid, not of a pair")
    return read_mixture(path, binary, basis, options, notes)


def _checked(sets: list[Any]) -> list[PairMeasurements]:
    for found in sets:
        if not isinstance(found, PairMeasurements):
            raise FitError(f"{found.name} has no composition: the fit of a pair takes PairMeasurements")
    if (total := sum(map(len, sets))) > MAX_VALUES:
        raise FitError(f"the fit of a pair takes at most {MAX_VALUES:,} measurements, not {total:,}")
    return sets


def _estimate(binary: Binary, sets: list[PairMeasurements], free: Mask, settings: Settings) -> Estimate:
    """An error names the rows that the start cannot solve, and any unit that would help."""
    start = np.array(binary.pair.parameters)
    try:
        return estimate(binary, sets, start, free, settings)
    except FitError as error:
        causes = verdict.unsolved_rows(sets, Predictor(binary, sets, start))
        causes += [f"{s.name}: {unit}" for s in sets if (unit := verdict.unit_that_explains(binary, s))]
        raise FitError("; ".join([str(error), *causes])) from None


def _fit(
    binary: Binary,
    sets: list[PairMeasurements],
    free: Mask,
    settings: Settings,
    record: dict[str, Any],
    notes: list[str],
) -> PairResult:
    found = _estimate(binary, sets, free, settings)
    settings.progress("comparing the new pair with the measurements")
    calculated, sigma = found.calculated, found.noise.sigma
    earlier = np.where(np.isnan(calculated), np.nan, found.at_start)
    after = deviations_by_set(sets, calculated, sigma)
    # The start may solve none of a set's rows.
    before = {name: replace(own, calculated=np.nan + own.calculated) for name, own in after.items()}
    before |= deviations_by_set(sets, earlier, sigma)
    in_both = (deviations_by_set(sets, values, sigma) for values in (earlier, calculated + 0 * earlier))
    objective_before, objective_after = (objective_of(own, settings.loss) for own in in_both)

    failures = verdict.failures_of(found)
    far_off = verdict.misfits_of(binary, sets, after)
    start = np.array(binary.pair.parameters)
    if misread := verdict.misread_compositions(
        binary,
        sets,
        found,
        lambda others: estimate(binary, others, start, free, replace(settings, max_steps=0), passes=2),
    ):
        far_off = {"the compositions": misread}
    checks, unsolved = verdict.checks_of(sets, found), verdict.unsolved_rows(sets, found.predictor)
    record = record | {
        "parameters": np.array(PairParameters._fields)[free].tolist(),
        "converged": not failures,
        "scatter": found.solution.scatter,
        "sets": [describe_set(before[name], after[name]) for name in after],
        "unsolved": unsolved,
        "failed_checks": [c.name for c in checks if not c.passed]
        + [f"agreement with {key}" for key in far_off],
    }
    source = f"{' with '.join(binary.names)} fitted with frigax from {record['start']}"
    if len(binary.pair.departure["n"]) and found.parameters[-1]:
        source += f", with the departure function of: {binary.pair.source}"
    pair = binary.pair._replace(parameters=PairParameters(*found.parameters), source=source)
    return PairResult(
        FittedPair(binary.components, pair, found.solution.factor, record),
        PairParameters(*start.tolist()),
        before,
        after,
        (objective_before, objective_after),
        failures,
        checks,
        notes,
        far_off,
        unsolved,
    )
