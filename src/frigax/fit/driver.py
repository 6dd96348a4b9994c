"""The course of every fit: read, fit, judge, record and warn. A `Subject` says what is fitted."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from frigax.files.extras import require
from frigax.files.options import ReadOptions
from frigax.fit import verdict
from frigax.fit.deviations import Deviations
from frigax.fit.errors import FitError, FitWarning
from frigax.fit.measurements import Measurements
from frigax.fit.options import adjusted
from frigax.fit.problem import LOSSES
from frigax.fit.reading.sources import Data, gather
from frigax.fit.solution import Settings


class Outcome(NamedTuple):
    """A fit before its verdict. `before` and `after` hold the rows that have a state."""

    sets: list[Measurements]
    before: dict[str, Deviations]
    after: dict[str, Deviations]
    objective: tuple[float, float]
    failures: list[str]
    checks: list[Any]
    unsolved: list[str]
    finish: Callable[..., Any]  # from the record and the fields of a `Report` to the result
    may_rise: bool = False  # the start does not meet a constraint, so it is no rival
    # Sentences on misreadings that only this kind of fit can have, by what they concern.
    suspicions: Callable[[], dict[str, str]] = dict


class Subject(Protocol):
    @property
    def substance(self) -> Any:
        """What the files are read for: a `Fluid`, a `Substance` or a `Binary`."""

    def fit(self, sets: list[Measurements], settings: Settings, notes: list[str]) -> Outcome: ...

    def from_start(self, found: Any) -> Deviations | None:
        """How far a set is from the start, if there is one yet."""

    def molar_mass(self, found: Any) -> Any:
        """Of the rows."""


def run(
    subject: Subject,
    data: Data,
    weights: Mapping[str, float] | None,
    uncertainties: Mapping[str, Mapping[str, Any]] | None,
    settings: Settings,
    options: ReadOptions | None = None,
) -> Any:
    """To be called by the function that the user called."""
    require("optax", "fit")
    settings.progress("reading the measurements")
    notes: list[str] = []
    sets = adjusted(gather(data, subject.substance, notes, options), weights, uncertainties)
    try:
        outcome = subject.fit(sets, settings, notes)
    except FitError as error:
        causes = [f"{name}: {hint}" for name, hint in _unit_hints(subject, sets, sets, settings).items()]
        raise FitError("; ".join([str(error), *causes])) from None

    failures, far_off = _judged(outcome)
    suspects = [found for found in sets if found.name in far_off]
    hints = _unit_hints(subject, sets, suspects, settings)
    misfits = {name: f"{what}: {hints.get(name, mend)}" for name, (what, mend) in far_off.items()}
    misfits = outcome.suspicions() or misfits
    record = {
        "converged": not failures,
        "loss": next(key for key, loss in LOSSES.items() if loss is settings.loss),
        "sets": [_described(outcome.before[name], after) for name, after in outcome.after.items()],
        "unsolved": outcome.unsolved,
        "failed_checks": [check.name for check in outcome.checks if not check.passed]
        + [f"agreement with {key}" for key in misfits],
    }
    shared = {name: getattr(outcome, name) for name in ("before", "after", "objective", "checks", "unsolved")}
    result = outcome.finish(
        record, failures=failures, misfits=misfits, notes=[*dict.fromkeys(notes)], **shared
    )
    for text in result._warnings():
        warnings.warn(text, FitWarning, stacklevel=3)
    return result


def _judged(outcome: Outcome) -> tuple[list[str], dict[str, tuple[str, str]]]:
    worse = [] if outcome.may_rise else verdict.worse_than_start(*outcome.objective)
    return outcome.failures + worse, verdict.far_off(outcome.sets, outcome.after)


def _unit_hints(
    subject: Subject, sets: list[Measurements], suspects: list[Measurements], settings: Settings
) -> dict[str, str]:
    """A sentence for each suspect that lies near the start in another unit, if the fit then works."""
    found = {s.name: verdict.likelier_unit(s, subject.from_start, subject.molar_mass) for s in suspects}
    if not (reread := {name: own for name, own in found.items() if own}):
        return {}
    settings.progress("trying the fit with other units")
    try:
        trial = [reread[own.name][1] if own.name in reread else own for own in sets]
        outcome = subject.fit(trial, replace(settings, optimizer=None), [])
    except FitError:
        return {}
    failures, far_off = _judged(outcome)
    works = not failures and not far_off.keys() & reread.keys()
    return {name: f"it would fit if {words}" for name, (words, _) in reread.items() if works}


def _described(before: Deviations, after: Deviations) -> dict[str, Any]:
    found, rms = after.measurements, {"rms_before": before.rms, "rms_after": after.rms}
    facts = {"name": found.name, "quantity": found.quantity, "points": len(found)}
    facts |= {"weight": float(found.weight)} | ({"citation": found.citation} if found.citation else {})
    return facts | {key: value if np.isfinite(value) else None for key, value in rms.items()}
