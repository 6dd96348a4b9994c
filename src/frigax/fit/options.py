"""Checking a fit's options before any work is done."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from frigax.fit.errors import FitError
from frigax.fit.measurements import Measurements
from frigax.fit.parts import parts_of
from frigax.fit.problem import LOSSES, Progress
from frigax.fit.solution import Settings
from frigax.model import Fluid
from frigax.solve.critical import CriticalPoint

Critical = str | Mapping[str, Any] | CriticalPoint | None


def plain_settings(
    loss: str = "huber",
    pull: float = 1.0,
    optimizer: Any = None,
    max_steps: int = 300,
    progress: Progress | None = None,
) -> Settings:
    """With nothing frozen."""
    if loss not in LOSSES:
        raise FitError(f"unknown loss {loss!r}: choose from {', '.join(LOSSES)}")
    if not 0 <= pull < np.inf or max_steps < 0:
        raise FitError("pull and max_steps must be finite and not negative")
    if optimizer is not None and not hasattr(optimizer, "update"):
        raise TypeError(f"optimizer must be an optax optimiser, such as optax.adam(0.01), not {optimizer!r}")
    return Settings(LOSSES[loss], pull, {}, optimizer, max_steps, progress or (lambda text: None))


def settings_of(
    fluid: Fluid,
    loss: str = "huber",
    frozen: Mapping[str, Sequence[int] | str] | None = None,
    pull: float = 1.0,
    optimizer: Any = None,
    max_steps: int = 300,
    progress: Progress | None = None,
) -> Settings:
    if not isinstance(fluid, Fluid):
        raise TypeError(f"a fit starts from a fluid, such as frigax.fluid('R143a'), not from {fluid!r}")
    if frozen is not None and not isinstance(frozen, Mapping):
        raise TypeError("frozen names parts and positions, as in {'residual': [0, 1], 'ideal_gas': 'all'}")
    settings = replace(plain_settings(loss, pull, optimizer, max_steps, progress), frozen=frozen or {})
    parts = parts_of(fluid)
    for part in settings.frozen:
        if part not in parts:
            raise FitError(f"{fluid.name} has no {part!r} to freeze: choose from {', '.join(parts)}")
        settings.free(part, len(parts[part]))
    return settings


def critical_point(fluid: Fluid, critical: Critical) -> dict[str, float] | None:
    if critical is None:
        return None
    keep = isinstance(critical, str) and critical == "keep"
    return stated_point(fluid.critical if keep else critical, float(fluid.limits.T_min), "'keep', or ")


def stated_point(critical: Critical, T_min: float = 0.0, or_else: str = "") -> dict[str, float]:
    given: Any = critical._asdict() if isinstance(critical, CriticalPoint) else critical
    if not isinstance(given, Mapping) or not {"T", "rho"} <= given.keys() <= {"T", "p", "rho"}:
        raise FitError(f"the critical point is {or_else}T and rho with or without p, not {critical!r}")
    point = {name: float(value) for name, value in given.items()}
    if not all(0 < value < np.inf for value in point.values()) or point["T"] <= T_min:
        raise FitError(f"the critical point {point} is not credible: give it in K, Pa and kg/m3")
    return point


def _matches(key: str, found: Measurements) -> bool:
    names = found.name, found.file, re.sub(r"#\d+$", "", found.file)  # the last is a whole ThermoML file
    return key in (found.quantity, *names, *(PurePath(name).name for name in names))


def adjusted(
    sets: list[Measurements],
    weights: Mapping[str, float] | None,
    uncertainties: Mapping[str, Mapping[str, Any]] | None,
) -> list[Measurements]:
    """The sets with the user's overrides, of which the last that names a set holds."""
    sets = list(sets)

    def named(key: str) -> list[int]:
        if not (positions := [i for i, found in enumerate(sets) if _matches(key, found)]):
            raise FitError(
                f"no set is called {key!r}: the sets are {', '.join(found.name for found in sets)}"
            )
        return positions

    for key, weight in (weights or {}).items():
        for i in named(key):
            sets[i] = replace(sets[i], weight=weight)
    for key, stated in (uncertainties or {}).items():
        if not isinstance(stated, Mapping):
            raise TypeError(
                f"uncertainties name a set and then a column, as in {{{key!r}: {{'rho': '0.1%'}}}}"
            )
        for column, u in stated.items():
            holding = {i: own for i in named(key) if (own := sets[i].column_called(column))}
            if not holding:
                raise FitError(f"{key} has no {column!r} to give an uncertainty")
            for i, own in holding.items():
                sets[i] = replace(sets[i], uncertainty={**sets[i].uncertainty, own: u})
    if not any(found.weight > 0 for found in sets):
        raise FitError("every set has weight 0, which leaves nothing to fit")
    return sets
