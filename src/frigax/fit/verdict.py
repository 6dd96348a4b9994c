"""Whether a finished fit did what was asked: reach its data, and meet its critical point."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from frigax.files.headers import SI_UNITS
from frigax.files.units import ATMOSPHERE, Unit, parse_unit
from frigax.fit.deviations import Deviations, deviations_from
from frigax.fit.errors import FitError
from frigax.fit.measurements import Measurements
from frigax.model import Fluid

# A set is far off if over a quarter of its rows lie beyond this many σ. Fewer are outliers.
FAR = 10.0
_TRIAL_ROWS = 64
# The constraints hold to round-off; this leaves room for finding the point on a flat isotherm.
_CRITICAL_TOLERANCES = {"T": 1e-5, "p": 1e-4, "rho": 2e-3}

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
    return float(np.quantile(sizes, 0.75, method="lower") * np.sqrt(min(deviations.measurements.weight, 1.0)))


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


def unit_that_explains(start: Fluid, found: Measurements) -> str | None:
    """A sentence on the unit in which a set that is far from the starting fluid would lie near it."""
    return reading_that_explains(
        found,
        lambda trial: deviations_from(start, trial),
        lambda few: in_other_units(few, float(start.molar_mass)),
    )


def reading_that_explains(
    found: Measurements,
    deviations_of: Callable[[Any], Deviations],
    rereadings: Callable[[Any], Iterator[tuple[str, Measurements]]],
) -> str | None:
    # With the default uncertainties: stated ones may be in the wrong unit too, or in the right one.
    few = found.select(np.unique(np.linspace(0, len(found) - 1, _TRIAL_ROWS).astype(int)))
    few = replace(few, uncertainty={}, weight=1.0)

    def distance(trial: Measurements) -> float:
        with np.errstate(all="ignore"):
            return distance_of(deviations_of(trial))

    if (as_read := distance(few)) <= FAR:
        return None
    nearest, words = min(((distance(trial), words) for words, trial in rereadings(few)), default=(np.inf, ""))
    # A start from another fluid is itself some way off.
    return f"it would fit if {words}" if nearest < min(as_read / 10, 10 * FAR) else None


def misfits(
    start: Any, after: Mapping[str, Deviations], explain: Callable[..., str | None] = unit_that_explains
) -> dict[str, str]:
    """What to say of each fitted set that stays far off, by name."""
    found = {}
    for name, deviations in after.items():
        if deviations.measurements.weight > 0 and distance_of(deviations) > FAR:
            cause = explain(start, deviations.measurements) or (
                "check its fluid and units, or state its uncertainty if it is that rough"
            )
            share = f"{deviations.rms:,.0f}" if deviations.rms >= 10 else f"{deviations.rms:.2g}"
            in_sigma = np.sqrt(np.mean(deviations.residuals**2))
            found[name] = f"{name} stays {in_sigma:,.0f} sigma ({share}%) off: {cause}"
    return found


def missed_critical_point(fluid: Fluid, held: Mapping[str, float] | None) -> str | None:
    """An equation can meet the conditions at the held point and yet have its dome end elsewhere."""
    own = {name: float(value) for name, value in fluid.critical._asdict().items()}
    if not held or all(abs(own[name] / x - 1) <= _CRITICAL_TOLERANCES[name] for name, x in held.items()):
        return None
    found, asked = (
        ", ".join(f"{point[name]:.6g} {SI_UNITS[name]}" for name in held) for point in (own, held)
    )
    return (
        f"its critical point is at {found}, not at the {asked} that was to be held; "
        "add measurements near that point, or start from another equation"
    )
