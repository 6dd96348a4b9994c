"""Whether a pair's fit can be trusted, and which other reading of the data would explain one that cannot."""

import itertools
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from frigax.eos.multifluid import PairParameters
from frigax.fit.checks import Check
from frigax.fit.deviations import Deviations
from frigax.fit.errors import FitError
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.estimate import Estimate
from frigax.fit.pair.measurements import PairMeasurements, deviations_by_set
from frigax.fit.pair.noise import Noise
from frigax.fit.pair.predictions import Predictor
from frigax.fit.residuals import split
from frigax.fit.verdict import distance_of, in_other_units, misfits, reading_that_explains

# With standard deviations past these, the data say little more than that it is a pair of refrigerants.
_LOOSEST = PairParameters(0.02, 0.02, 0.02, 0.02, 0.5)
# The start may be a few per cent off in pressure, and must still tell one unit from another.
_START_ERROR = 0.005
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
    std = np.linalg.norm(found.solution.factor, axis=1)
    loose = [
        f"{name} only to {u:.2g}"
        for name, u, most in zip(PairParameters._fields, std, _LOOSEST, strict=True)
        if u > most
    ]
    advice = "fit fewer parameters, or add other compositions; beta_v and gamma_v need liquid densities"
    checks = [
        Check("parameters determined", not loose, f"the data fix {', '.join(loose)}: {advice}" * bool(loose))
    ]
    if all(own.quantity == "rho" for own in sets):
        return checks
    splits = split(found.predictor.with_two_liquids(), sets)
    places = "; ".join(own.where(rows) for own, rows in zip(sets, splits, strict=True) if rows.any())
    detail = f"the model's liquid splits in two, which frigax does not solve, at {places}"
    return [*checks, Check("one liquid", not places, places and detail)]


def failures_of(found: Estimate) -> list[str]:
    if not (solution := found.solution).converged:
        return [
            f"after {solution.steps} steps the pair is still {solution.distance:.2g} standard deviations "
            "from the minimum"
        ]
    return (
        []
        if found.settled
        else ["the rows that can be solved, or their uncertainties, change with each pass"]
    )


def misfits_of(binary: Binary, sets: list[PairMeasurements], after: dict[str, Deviations]) -> dict[str, str]:
    """A row without a state counts as far off."""
    far_off = misfits(binary, after, unit_that_explains)
    for found in sets:
        lacking = len(found) - (len(after[found.name].calculated) if found.name in after else 0)
        if found.weight > 0 and 4 * lacking > len(found):
            cause = unit_that_explains(binary, found) or "check its fluids and units, or leave those rows out"
            far_off[found.name] = (
                f"{found.name} has {lacking} of {len(found)} rows that cannot be solved: {cause}"
            )
    return far_off


def unit_that_explains(binary: Binary, found: PairMeasurements) -> str | None:
    parameters = np.array(binary.pair.parameters)

    def deviations(trial: PairMeasurements) -> Deviations:
        at = Predictor(binary, [trial], parameters).at_start
        return Deviations(trial, at.value, np.hypot(Noise([trial], at).sigma, _START_ERROR * at.value))

    return reading_that_explains(
        found, deviations, lambda few: in_other_units(few, binary.molar_mass(few)[0])
    )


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
