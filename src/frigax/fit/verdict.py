"""Whether a finished fit did what was asked: reach its data, and meet its critical point."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from frigax.files.headers import SI_UNITS
from frigax.files.units import ATMOSPHERE, Unit, parse_unit
from frigax.fit.deviations import Deviations
from frigax.fit.errors import FitError
from frigax.fit.measurements import Measurements
from frigax.fit.problem import Loss
from frigax.fit.solution import Solution
from frigax.model import Fluid

# A set is far off if over a quarter of its rows lie beyond this many σ. Fewer are outliers.
FAR = 10.0
_TRIAL_ROWS = 64
# The second is what one more row at 2σ would add.
_RISE, _LEAST_RISE = 1.01, 4.0
# The constraints hold to round-off; this leaves room for finding the point on a flat isotherm.
_CRITICAL_TOLERANCES = {"T": 1e-5, "p": 1e-4, "rho": 2e-3}

MISSED = "its critical point is at"

_COMMON_UNITS = {
    "K": ("K", "degC", "degF", "degR"),
    "Pa": ("Pa", "kPa", "MPa", "bar", "mbar", "atm", "psia", "Torr", "barg", "psig"),
    "kg/m3": ("kg/m3", "g/cm3", "mol/L", "mol/m3", "lb/ft3"),
    "m3/kg": ("m3/kg", "cm3/g", "cm3/mol", "L/mol", "m3/mol"),
    "J/(kg K)": ("J/(kg K)", "kJ/(kg K)", "J/(mol K)", "kJ/(mol K)", "Btu/(lb R)"),
    "m/s": ("m/s", "ft/s", "km/s"),
    "Pa s": ("Pa s", "mPa s", "uPa s", "uP", "lb/(ft h)", "lb/(ft s)"),
    "W/(m K)": ("W/(m K)", "mW/(m K)", "Btu/(h ft F)"),
}


def distance_of(deviations: Deviations) -> float:
    """In σ, of the row that three quarters of the rows lie within. A weight below 1 widens σ."""
    sizes = np.nan_to_num(np.abs(deviations.residuals), nan=np.inf, posinf=np.inf)
    sizes = sizes * np.sqrt(np.minimum(deviations.measurements.weights, 1.0))
    return float(np.quantile(sizes, 0.75, method="lower"))


def in_other_units(found: Measurements, molar_mass: Any) -> Iterator[tuple[str, Measurements]]:
    """The set as it would be if the numbers of one column were in another unit, with words for that."""
    for name, values in found.columns.items():
        si_label = found.units[name]
        read_as = found.read_as.get(name, Unit(si_label))
        numbers = read_as.from_si(values) / molar_mass**read_as.molar_power
        for label in _COMMON_UNITS.get(si_label, ()):
            if (unit := parse_unit(label, si_label).above(ATMOSPHERE)).same_as(read_as):
                continue
            field = "values" if name == found.quantity else name
            try:
                changes: dict = {field: unit.to_si(numbers, molar_mass), "uncertainty": {}}
                yield f"{name} were in {label}, not {read_as.label}", replace(found, **changes)
            except FitError:  # no longer positive
                continue


def likelier_unit(
    found: Measurements, from_start: Callable[[Any], Deviations | None], molar_mass: Callable[[Any], Any]
) -> tuple[str, Measurements] | None:
    """The rereading of `in_other_units` in which a set that is far from the start would lie near it."""
    # With the default uncertainties: stated ones may be in the wrong unit too, or in the right one.
    few = found.select(np.unique(np.linspace(0, len(found) - 1, _TRIAL_ROWS).astype(int)))
    few = replace(few, uncertainty={}, weight=1.0, row_weights=1.0)

    def distance(trial: Measurements) -> float:
        """0 if there is nothing to compare with."""
        with np.errstate(all="ignore"), suppress(ValueError):
            return distance_of(own) if (own := from_start(trial)) else 0.0
        return 0.0 if trial is few else np.inf

    if (as_read := distance(few)) <= FAR:
        return None
    trials = ((distance(trial), words) for words, trial in in_other_units(few, molar_mass(few)))
    nearest, words = min(trials, default=(np.inf, ""))
    # A start from another fluid is itself some way off.
    if nearest >= min(as_read / 10, 10 * FAR):
        return None
    return next((own for own in in_other_units(found, molar_mass(found)) if own[0] == words), None)


def far_off(sets: list[Measurements], after: Mapping[str, Deviations]) -> dict[str, tuple[str, str]]:
    """By name, what is wrong with each fitted set that stays far off or cannot be solved, and a mend."""
    found = {}
    for own in (own for own in sets if own.weight > 0):
        name, deviations = own.name, after.get(own.name)
        if deviations is None or 4 * (lacking := len(own) - len(deviations.calculated)) > len(own):
            what = (
                f"{name} has {lacking if deviations else len(own)} of {len(own)} rows that cannot be solved"
            )
            found[name] = what, "check its fluids and units, or leave those rows out"
        elif distance_of(deviations) > FAR:
            share = f"{deviations.rms:,.0f}" if deviations.rms >= 10 else f"{deviations.rms:.2g}"
            what = f"{name} stays {np.sqrt(np.mean(deviations.residuals**2)):,.0f} sigma ({share}%) off"
            found[name] = what, "check its fluid and units, or state its uncertainty if it is that rough"
    return found


def objective_of(deviations: Mapping[str, Deviations], loss: Loss) -> float:
    fitted = [d for d in deviations.values() if d.measurements.weight > 0]
    return float(sum(loss.value(d.residuals * np.sqrt(d.measurements.weights)).sum() for d in fitted))


def worse_than_start(before: float, after: float) -> list[str]:
    """A fit minimises the loss in σ as the scatter rescales them, so the stated loss may rise a trifle."""
    text = (
        f"it ends further from the data than it began (the objective rose from {before:.5g} to {after:.5g}); "
        "look for rows that do not belong, and mark them in a column skip"
    )
    return [text] * (after > _RISE * before + _LEAST_RISE)


def unconverged(what: str, solution: Solution) -> list[str]:
    text = f"after {solution.steps} steps the {what} is still {solution.distance:.2g} standard deviations"
    return [f"{text} from the minimum"] * (not solution.converged)


def missed_critical_point(fluid: Fluid, held: Mapping[str, float] | None) -> str | None:
    """An equation can meet the conditions at the held point and yet have its dome end elsewhere."""
    own = {name: float(value) for name, value in fluid.critical._asdict().items()}
    if not held or all(abs(own[name] / x - 1) <= _CRITICAL_TOLERANCES[name] for name, x in held.items()):
        return None
    found, asked = (
        ", ".join(f"{point[name]:.6g} {SI_UNITS[name]}" for name in held) for point in (own, held)
    )
    return (
        f"{MISSED} {found}, not at the {asked} that was to be held; "
        "add measurements near that point, or start from another equation"
    )
