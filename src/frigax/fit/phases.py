"""Liquid or vapour? Near saturation the model's vapour pressure cannot tell, but the measured value can."""

from dataclasses import replace

import numpy as np

from frigax.fit.deviations import Deviations, deviations_from
from frigax.fit.measurements import PHASES, Measurements, given_state
from frigax.fit.reading.sources import Data, gather
from frigax.model import Fluid
from frigax.tables.sampling import sample

# Within this ln(p / p_sat), a row is of the other phase if that is so many times nearer its value.
NEAR_SATURATION, _CLEARLY = 0.2, 3.0
_AT_SATURATION = 2e-4


def with_phases(fluid: Fluid, found: Measurements, notes: list[str]) -> Measurements:
    """The set with a phase for each row near saturation, unless it lies on it and its value says nothing."""
    if given_state(found) != "p" or "rho" in found.columns:
        return found
    height = np.log(found.p / sample(fluid, ["p"], T=found.T, q=0.0)["p"])
    stable = np.where(height > 0, *PHASES)
    if (across := (found.phase != "") & (found.phase != stable) & np.isfinite(height)).any():
        notes.append(_across(found, found.phase, across, "the file says"))
    if not (near := (found.phase == "") & (np.abs(height) < NEAR_SATURATION)).any():
        return found
    rows, other = found.select(near), np.where(height > 0, *PHASES[::-1])
    as_stable, as_other = (deviations_from(fluid, replace(rows, phase=own[near])) for own in (stable, other))
    miss, other_miss = (
        np.nan_to_num(np.abs(own.calculated - rows.values), nan=np.inf) for own in (as_stable, as_other)
    )
    flipped, unclear = near.copy(), near.copy()
    flipped[near] = miss > _CLEARLY * np.fmax(other_miss, as_other.sigma)
    unclear[near] = ~flipped[near] & (other_miss < _CLEARLY * miss) & (np.abs(height[near]) < _AT_SATURATION)
    phase = np.select([flipped, near & ~unclear], [other, stable], found.phase)
    if flipped.any():
        notes.append(_across(found, phase, flipped, f"the measured {found.quantity} shows"))
    return replace(found, phase=phase)


def _across(found: Measurements, phase: np.ndarray, which: np.ndarray, reason: str) -> str:
    return (
        f"{found.where(which)}: taken as {' or '.join(np.unique(phase[which]))}, as {reason}, although p is "
        "on the other side of the equation's vapour pressure"
    )


def require_phases(fluid: Fluid, found: Measurements) -> None:
    if found.p is not None and "rho" not in found.columns:
        at = np.abs(found.p / sample(fluid, ["p"], T=found.T, q=0.0)["p"] - 1) < _AT_SATURATION
        found.require(
            ~at | (found.phase != ""),
            "p is the vapour pressure, and the value is neither the liquid's nor the vapour's",
            "add a column phase, with liquid or vapor",
        )


def compare(fluid: Fluid, data: Data) -> dict[str, Deviations]:
    """The fluid's deviations from each set, by name. A row where it has no state is NaN."""
    return {s.name: deviations_from(fluid, with_phases(fluid, s, [])) for s in gather(data, fluid, [])}
