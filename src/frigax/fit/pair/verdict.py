"""Whether a pair's fit can be trusted, and which other reading of the data would explain one that cannot."""

import itertools
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from frigax.eos.multifluid import PairParameters
from frigax.fit.checks import Check
from frigax.fit.errors import FitError
from frigax.fit.measurements import SATURATED
from frigax.fit.pair import kernels
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.estimate import Estimate
from frigax.fit.pair.measurements import PairMeasurements, deviations_by_set
from frigax.fit.pair.predictions import Predictor
from frigax.fit.problem import Progress
from frigax.fit.residuals import split
from frigax.fit.verdict import distance_of, unconverged
from frigax.fluids.pair_file import COUNT
from frigax.runtime.engines import call

# With standard deviations past these, the data say little more than that it is a pair of refrigerants.
_LOOSEST = PairParameters(0.02, 0.02, 0.02, 0.02, 0.5)
_COMPOSITIONS = 0.05, 0.25, 0.5, 0.75, 0.95
# A set this many σ off is tried in other terms, which must bring it as many times nearer.
_SUSPECT = 2.5
# The other basis, the other fluid, and both.
_MISTAKES = (True, False), (False, True), (True, True)


def unsolved_rows(sets: list[PairMeasurements], predictor: Predictor) -> list[str]:
    """A sentence for each set and reason."""
    return [
        f"{found.where(reasons == reason)}: {reason}"
        for found, reasons in zip(sets, split(predictor.reasons, sets), strict=True)
        for reason in dict.fromkeys(reasons)
        if reason
    ]


def checks_of(sets: list[PairMeasurements], found: Estimate) -> list[Check]:
    std = np.linalg.norm(found.solution.factor[:COUNT], axis=1)
    loose = [
        f"{name} only to {u:.2g}"
        for name, u, most in zip(PairParameters._fields, std, _LOOSEST, strict=True)
        if u > most
    ]
    advice = "fit fewer parameters, or add other compositions; beta_v and gamma_v need liquid densities"
    checks = [
        Check("parameters determined", not loose, f"the data fix {', '.join(loose)}: {advice}" * bool(loose))
    ]
    if all(own.given == "z" for own in sets):
        return checks
    splits = split(found.predictor.with_two_liquids(), sets)
    places = "; ".join(own.where(rows) for own, rows in zip(sets, splits, strict=True) if rows.any())
    detail = f"the model's liquid splits in two, which frigax does not solve, at {places}"
    return [*checks, Check("one liquid", not places, places and detail)]


def failures_of(found: Estimate) -> list[str]:
    unsettled = ["the rows that can be solved, or their uncertainties, change with each pass"]
    return unconverged("pair", found.solution) or unsettled * (not found.settled)


def checks_of_departure(
    binary: Binary, sets: list[PairMeasurements], found: Estimate, progress: Progress
) -> list[Check]:
    """A function of many terms could give a mixture that was not measured a false dome."""
    fitted = [own.select(rows) for own, rows in zip(sets, split(found.predictor.solved, sets), strict=True)]
    fitted = [own for own in fitted if own.weight > 0 and len(own)]
    faults, T_lowest = [], min(own.T.min() for own in fitted)
    for first in _COMPOSITIONS:
        progress(f"checking the envelope with {first:.0%} of {binary.names[0]}")
        envelope = call(
            kernels.envelope_of, (binary.model, binary.slots, found.parameters), np.float64(first)
        )
        if not float(envelope.T_lowest) <= T_lowest:
            faults.append(f"{first:.0%}")
    detail = (
        f"with {', '.join(faults)} of {binary.names[0]} by mass, the model has no ordinary envelope from "
        f"{T_lowest:.0f} K up to a critical point"
    )
    unmeasured = not any(own.given != "z" and own.quantity not in SATURATED for own in fitted)
    advice = (
        "none was fitted, so bubble and dew pressures may be far off; add some, or fit no departure function"
    )
    return [
        Check("envelope", not faults, detail * bool(faults)),
        Check("phase equilibria", not unmeasured, advice * unmeasured),
    ]


def _distances(sets: list[PairMeasurements], found: Estimate) -> dict[str, float]:
    solved = deviations_by_set(sets, found.calculated, found.noise.sigma)
    return {name: distance_of(own) for name, own in solved.items()}


def misread_compositions(
    binary: Binary,
    sets: list[PairMeasurements],
    found: Estimate,
    fit: Callable[[list[PairMeasurements]], Estimate],
) -> str | None:
    """The parameters absorb much of a wrong basis or a wrong fluid, so only another fit can show one."""
    distances = _distances(sets, found)
    worst = max(sets, key=lambda own: distances.get(own.name, 0.0))
    if (as_read := distances.get(worst.name, 0.0)) < _SUSPECT:
        return None
    suspects = {"the data": [True] * len(sets)}
    if not all(same := [own.file == worst.file for own in sets]):
        suspects[worst.file] = same
    nearest, reading = as_read / _SUSPECT, None
    for (whose, chosen), mistake in itertools.product(suspects.items(), _MISTAKES):
        others = [
            binary.reread(own, *mistake) if wrong else own for own, wrong in zip(sets, chosen, strict=True)
        ]
        with suppress(FitError):
            trial, meant = fit(others), binary.reread(worst, *mistake)
            distance = max(_distances(others, trial).values(), default=np.inf)
            if distance < nearest and trial.predictor.solved.sum() >= found.predictor.solved.sum():
                nearest, reading = distance, f"{whose} gave {meant.basis} fractions of {meant.of}"
        if reading and nearest < _SUSPECT:
            break
    return reading and (
        f"{worst.name} stays {as_read:,.1f} sigma off, but only {nearest:,.1f} if {reading}, not "
        f"{worst.basis} fractions of {worst.of}"
        + "; that is no good fit either, so check both fluids"
        * (nearest >= _SUSPECT)
    )
