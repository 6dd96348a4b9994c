"""Whether measurements suffice for a new fluid, and which regions they leave to corresponding states."""

from collections.abc import Mapping

import numpy as np

from frigax.fit.errors import FitError
from frigax.fit.measurements import Floats, Measurements
from frigax.fit.states import densities
from frigax.model import Fluid

_DENSITIES, _LIQUID_DENSITIES, _VAPOR_PRESSURES, _IDEAL_HEAT_CAPACITIES = 30, 5, 5, 4
# A region with fewer rows counts as unmeasured, and so does a span of temperature wider than this T/Tc.
_FEW_ROWS, _GAP = 3, 0.1


def _temperatures(sets: list[Measurements], *quantities: str) -> Floats:
    return np.concatenate([np.zeros(0), *(found.T for found in sets if found.quantity in quantities)])


def require_every_kind(sets: list[Measurements], critical: Mapping[str, float]) -> None:
    pvt = [found for found in sets if found.quantity == "rho"]
    liquid = [s.T[(s.values > critical["rho"]) & (critical["T"] > s.T)] for s in pvt]
    kinds = {
        "densities (columns T, p, rho)": (sum(map(len, pvt)), _DENSITIES),
        "temperatures with a density of the liquid, above the critical one": (
            len(np.unique(np.concatenate([_temperatures(sets, "rho_liquid"), *liquid]))),
            _LIQUID_DENSITIES if pvt else 0,
        ),
        "temperatures with a vapour pressure (columns T, p_sat)": (
            len(np.unique(_temperatures(sets, "p_sat"))),
            _VAPOR_PRESSURES,
        ),
        "temperatures with an ideal-gas heat capacity (columns T, cp0)": (
            len(np.unique(_temperatures(sets, "cp0"))),
            _IDEAL_HEAT_CAPACITIES,
        ),
    }
    lacking = [f"{least} {kind}, and has {count}" for kind, (count, least) in kinds.items() if count < least]
    if lacking:
        raise FitError(f"too few data: a new fluid needs {'; it needs '.join(lacking)}")


def _spans_without(T: Floats, low: float, high: float, T_critical: float) -> str:
    edges = np.unique(np.clip(np.append(T, [low, high]), low, high))
    wide = np.flatnonzero(np.diff(edges) > _GAP * T_critical)
    return " and ".join(f"from {edges[i]:.0f} to {edges[i + 1]:.0f} K" for i in wide)


def unmeasured(fluid: Fluid, sets: list[Measurements]) -> list[str]:
    """In words, the parts of the fluid's range that have no data."""
    T_min, T_max, _ = map(float, fluid.limits)
    T_critical, _, rho_critical = map(float, fluid.critical)

    def states(*quantities: str) -> Floats:
        """Rows of T and ρ/ρc."""
        chosen = [found for found in sets if found.quantity in quantities]
        rho = [densities(fluid, found)[int(found.quantity == "rho_vapor")] for found in chosen]
        return np.stack([_temperatures(chosen, *quantities), np.concatenate([[], *rho]) / rho_critical])

    T, delta = states("rho", "rho_liquid", "rho_vapor")
    # Colder gas is so dilute that it is nearly ideal.
    T_gas = max(T_min, 0.7 * T_critical)
    spans = {
        "liquid densities": (T[delta > 1], T_min, T_critical),
        "gas densities": (T[delta < 1], T_gas, T_max),
        "vapour pressures": (_temperatures(sets, "p_sat"), T_min, T_critical),
        "cp0": (_temperatures(sets, "cp0"), T_min, T_max),
    }
    gaps = [
        f"{kind} {text}" if len(span[0]) else kind
        for kind, span in spans.items()
        if (text := _spans_without(*span, T_critical))
    ]
    if np.sum((np.abs(delta - 1) < 0.5) & (np.abs(T / T_critical - 1) < 0.1)) < _FEW_ROWS:
        gaps.append("densities near the critical point")
    if np.sum(states("w", "cv", "cp", "c_sat")[1] > 1) < _FEW_ROWS:
        gaps.append("heat capacities or sound speeds of the liquid")
    return gaps
