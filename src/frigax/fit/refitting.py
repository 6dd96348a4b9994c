"""Refitting a fluid's equation of state and correlations."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from frigax.eos.ancillary import Ancillary
from frigax.fit.ancillary import fit_series
from frigax.fit.checks import check
from frigax.fit.deviations import Deviations, deviations_from
from frigax.fit.driver import Outcome, run
from frigax.fit.equation import fit_equation, free_coefficients
from frigax.fit.errors import FitError, NoUsableEquation
from frigax.fit.first_equation import first_equation
from frigax.fit.measurements import TRANSPORT, Measurements
from frigax.fit.options import Critical, critical_point, settings_of
from frigax.fit.parts import correlation_parts, parts_of
from frigax.fit.phases import require_phases, with_phases
from frigax.fit.problem import Progress
from frigax.fit.reading.sources import Data, gather
from frigax.fit.record import Covariance, covariance, format_record
from frigax.fit.residuals import split
from frigax.fit.result import FitResult, citations
from frigax.fit.solution import Settings, Solution
from frigax.fit.states import covering, require_whole_surface, screen
from frigax.fit.transport import fit_transport, reaching
from frigax.fit.verdict import MISSED, missed_critical_point, objective_of, unconverged
from frigax.loading import flaws_of_fit
from frigax.model import Fluid
from frigax.runtime.arrays import require_float64

_EQUATION = "equation of state"
# A first equation is rough, so the fit may leave it more freely than a published one.
_PULL_TO_FIRST_EQUATION = 0.1


class Start(NamedTuple):
    """The fit sets out from `first` and is pulled toward it. The report compares with `fluid`."""

    fluid: Fluid
    first: Fluid
    pull_share: float = 1.0  # of the equation of state
    trusted: bool = True  # whether the pull counts in the covariance


def refit(
    fluid: Fluid,
    data: Data,
    *,
    weights: Mapping[str, float] | None = None,
    uncertainties: Mapping[str, Mapping[str, Any]] | None = None,
    loss: str = "huber",
    frozen: Mapping[str, Sequence[int] | str] | None = None,
    pull: float = 1.0,
    critical: Critical = None,
    start: str = "fluid",
    optimizer: Any = None,
    max_steps: int = 300,
    name: str = "refit",
    progress: Progress | None = None,
) -> FitResult:
    """Fit the fluid's equation of state, then its transport correlations, as far as the data concern them.

    Args:
        data: Paths of tables or ThermoML files, shipped data sets or their names, and
            `Measurements`, alone or in a list.
        weights: By set name or quantity, as in `{"cv": 4}`. A set of weight 0 is only compared.
        uncertainties: By set name or quantity, as in `{"pvt.csv": {"rho": "0.02%", "T": 0.005}}`.
        loss: "huber", "cauchy" or "squares".
        frozen: Positions from 0, or "all", for "residual", "ideal_gas", "viscosity", "conductivity" and
            "enhancement".
        pull: The strength of the pull toward the start; 0 turns it off.
        critical: "keep", or T and rho with or without p, which the refit then meets exactly.
        start: "fluid", or "ancillary" to use none of the fluid's residual coefficients.
        optimizer: Any optax optimiser, for up to `max_steps` steps. The default is L-BFGS.
        name: The model name of what is refitted.
        progress: Called with a line of text at each step.

    Raises `FitError` for bad data. Warns with `FitWarning` if the fit does not converge, ends worse
    than it began, misses the critical point, stays far from a set, leaves out rows or fails a check.
    """
    require_float64()
    settings = settings_of(fluid, loss, frozen, pull, optimizer, max_steps, progress)
    held = critical_point(fluid, critical)
    if start not in ("fluid", "ancillary"):
        raise FitError(f"start must be 'fluid' or 'ancillary', not {start!r}")
    require_whole_surface(fluid)
    result: FitResult = run(Refit(fluid, held, name, start), data, weights, uncertainties, settings)
    return result


@dataclass
class Refit:
    """The `Subject` of `refit`."""

    substance: Fluid
    held: dict[str, float] | None
    name: str
    start: str

    def from_start(self, found: Measurements) -> Deviations:
        return deviations_from(self.substance, found)

    def molar_mass(self, found: Measurements) -> float:
        return float(self.substance.molar_mass)

    def fit(self, sets: list[Measurements], settings: Settings, notes: list[str]) -> Outcome:
        """The critical isotherm is given its shape only if need be, since that costs some accuracy."""
        if self.held is not None:
            with suppress(NoUsableEquation):
                outcome = self._fit(sets, settings, notes)
                if not any(text.startswith(MISSED) for text in outcome.failures):
                    return outcome
            notes.append("to meet the critical point, the shape of its isotherm was constrained too")
            settings = replace(settings, shape_critical_isotherm=True)
        return self._fit(sets, settings, notes)

    def _fit(self, sets: list[Measurements], settings: Settings, notes: list[str]) -> Outcome:
        fluid, origin = self.substance, Start(self.substance, self.substance)
        if thermodynamic := _groups(sets)[_EQUATION]:
            free_coefficients(fluid.eos, thermodynamic, settings)
        elif self.held is not None or self.start == "ancillary":
            raise FitError("a critical point or an ancillary start needs thermodynamic measurements")
        for found in sets:
            if found.quantity in TRANSPORT:
                fluid.transport.require(found.quantity, fluid.name)
        if self.start == "ancillary":
            first = _from_ancillary(fluid, thermodynamic, self.held, settings)
            origin = Start(first, first, _PULL_TO_FIRST_EQUATION, trusted=False)
        return fit_from(origin, sets, settings, self.held, self.name, notes)


def fit_from(
    start: Start,
    given: list[Measurements],
    settings: Settings,
    held: dict[str, float] | None,
    name: str,
    notes: list[str],
) -> Outcome:
    """The equation of state, and then each correlation."""
    settings.progress("checking the measurements")
    for found in given:
        screen(start.first, found)
    given = [with_phases(start.first, found, notes) for found in given]
    for found in given:
        require_phases(start.first, found)
    first, sets, unsolved = reaching(start.first, given, notes)
    origin, groups = start.fluid, _groups(sets)
    refitted, solutions, blocks = _fit_groups(start._replace(first=first), groups, settings, held)

    settings.progress("comparing the new fluid with the measurements")
    before = {found.name: deviations_from(first, found) for found in sets}

    def compared(fluid: Fluid) -> dict[str, Deviations]:
        """In the σ that the fit used."""
        return {s.name: replace(deviations_from(fluid, s), sigma=before[s.name].sigma) for s in sets}

    before, after = before if origin is start.first else compared(origin), compared(refitted)
    failures = [text for what, own in solutions.items() for text in _failures(what, own, groups[what], after)]
    if missed := missed_critical_point(refitted, held):
        failures.append(missed)
    checks = check(refitted) if groups[_EQUATION] else []

    def finish(record: dict[str, Any], **report: Any) -> FitResult:
        # An equation of state that was not refitted keeps the flaws that it had.
        failed = ([] if checks else _flaws_of_equation(origin)) + ["critical point"] * bool(missed)
        record = record | {
            "start": origin.model,
            "pull": float(settings.pull),
            "critical": None if missed else held,
            "scatter": {what: solution.scatter for what, solution in solutions.items()},
            "failed_checks": list(dict.fromkeys(failed + record["failed_checks"])),
        }
        label = name + " (not converged)" * (not record["converged"])
        fluid = _labelled(refitted, origin, label, groups, after)
        fluid = replace(fluid, about=replace(fluid.about, fit=format_record(record, blocks)))
        return FitResult(fluid, origin, **report)

    objective = objective_of(before, settings.loss), objective_of(after, settings.loss)
    may_rise = missed_critical_point(origin, held) is not None
    return Outcome(given, before, after, objective, failures, checks, unsolved, finish, may_rise)


def fit_ancillary(fluid: Fluid, data: Data, critical: Critical = "keep", *, loss: str = "huber") -> Ancillary:
    """Ancillary equations from vapour pressures and the densities of saturated or compressed liquid.

    They end at the `critical` point, whose pressure is fitted if it is left out. They have a vapour density
    only if the data do.
    """
    require_float64()
    if (held := critical_point(fluid, critical)) is None:
        raise FitError("ancillary equations need the critical temperature and density")
    return fit_series(fluid, gather(data, fluid, []), held, settings_of(fluid, loss))


def _from_ancillary(
    fluid: Fluid, sets: list[Measurements], held: dict[str, float] | None, settings: Settings
) -> Fluid:
    if "residual" in settings.frozen:
        raise FitError("a start from ancillary equations has no residual coefficients to freeze")
    if (ancillary := fluid.ancillary) is None:
        if held is None:
            raise FitError(
                f"{fluid.name} has no ancillary equations: give the critical T and rho to fit them"
            )
        ancillary = fit_series(fluid, sets, held, settings_of(fluid, progress=settings.progress))
    own = {"T": ancillary.T_critical, "p": ancillary.p_critical, "rho": ancillary.rho_critical}
    first = first_equation(
        fluid, sets, ancillary, {key: float(x) for key, x in own.items()} | (held or {}), settings
    )
    return replace(first, about=replace(first.about, model="ancillary equations"))


def _groups(sets: list[Measurements]) -> dict[str, list[Measurements]]:
    """The fitted sets, by the model that they concern."""
    groups: dict[str, list[Measurements]] = {what: [] for what in (_EQUATION, *TRANSPORT)}
    for found in sets:
        if found.weight > 0:
            groups[found.quantity if found.quantity in TRANSPORT else _EQUATION].append(found)
    return groups


def _fit_groups(
    start: Start, groups: dict[str, list[Measurements]], settings: Settings, held: dict[str, float] | None
) -> tuple[Fluid, dict[str, Solution], list[Covariance]]:
    fluid, solutions, blocks = start.first, {}, covariance(start.first)
    for what, sets in groups.items():
        if not sets:
            continue
        if what in TRANSPORT:
            correlation, solution = fit_transport(fluid, sets, settings)
            fluid = replace(fluid, transport=replace(fluid.transport, **{what: correlation}))
            parts = correlation_parts(correlation)
        else:
            own = replace(settings, pull=settings.pull * start.pull_share)
            fluid, solution = fit_equation(covering(fluid, sets), sets, own, held, start.trusted)
            parts = {name: parts_of(fluid)[name] for name in ("residual", "ideal_gas")}
        solutions[what] = solution
        blocks = [block for block in blocks if not block.parts.keys() & parts.keys()]
        blocks.append(Covariance(parts, solution.factor))
    return fluid, solutions, blocks


def _failures(
    what: str, solution: Solution, sets: list[Measurements], after: dict[str, Deviations]
) -> list[str]:
    if not solution.converged:
        return unconverged(what, solution)
    # The fit follows each state from its start; the finished fluid must find the same one by itself.
    for found, followed in zip(sets, split(solution.calculated, sets), strict=True):
        same = np.abs(after[found.name].calculated - followed) < 0.01 * after[found.name].sigma
        if not same.all():
            return [
                f"{found.where(~same)}: the new fluid has another phase here than the one that was fitted"
            ]
    return []


def _flaws_of_equation(fluid: Fluid) -> list[str]:
    """Of an earlier refit: all but those of its transport sets."""
    sets = json.loads(fluid.about.fit or "{}").get("sets", [])
    of_transport = {f"agreement with {s['name']}" for s in sets if s["quantity"] in TRANSPORT}
    return [flaw for flaw in flaws_of_fit(fluid.about) if flaw not in of_transport]


def _labelled(
    fluid: Fluid,
    source: Fluid,
    name: str,
    groups: dict[str, list[Measurements]],
    after: dict[str, Deviations],
) -> Fluid:
    """The source's name, citation and claims do not hold for what was refitted."""
    for what, sets in groups.items():
        if not sets:
            continue
        figures = ", ".join(f"{found.quantity} {after[found.name].rms:.2g}%" for found in sets)
        old: Any = getattr(source.transport, what) if what in TRANSPORT else source.about
        sources = "".join(f" to {text}," for text in citations({s.name: after[s.name] for s in sets}))
        texts: dict[str, Any] = {
            "citation": f"Refitted with frigax{sources or ','} in the form of: {old.citation}",
            "uncertainty": f"RMS from the fitted data: {figures}",
            "notes": "",
        }
        if what in TRANSPORT:
            correlation = replace(getattr(fluid.transport, what), name=name, **texts)
            fluid = replace(fluid, transport=replace(fluid.transport, **{what: correlation}))
        else:
            fluid = replace(fluid, about=replace(fluid.about, model=name, **texts))
    return fluid
