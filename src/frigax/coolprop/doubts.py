"""Inputs of `PropsSI` that do not fix one state: what it gives there, and what it says."""

import warnings
from typing import Any

import numpy as np

from frigax.model import Fluid
from frigax.solve.boundary import CELLS
from frigax.solve.tolerances import TABLE_MARGIN
from frigax.status import StateWarning, Status, callers_level, has_values

# CoolProp refuses a pressure this close to the vapour pressure.
_ON_THE_LINE = 1e-6
# Where a liquid has a density maximum: the `phase` that gives CoolProp's state, and the others' names.
_COOLPROPS_CHOICE = {
    frozenset({"p", "rho"}): (
        "high_temperature",
        "the warmer",
        "'P|low_temperature' or 'P|high_temperature'",
    ),
    frozenset({"T", "s"}): (
        "low_pressure",
        "the one at the lowest pressure",
        "'T|low_pressure', 'T|middle_pressure' or 'T|high_pressure'",
    ),
}


def unimposed_phase(fluid: Fluid, inputs: dict[str, Any], traced: bool) -> str | None:
    """The `phase` for a call that imposes none. Unless it is traced, a doubtful state gets a warning."""
    if fluid.surface.mixture is not None:
        return None
    phase, choice, mend = _COOLPROPS_CHOICE.get(frozenset(inputs), (None, "", ""))
    if traced:
        return phase
    if inputs.keys() == {"T", "p"}:
        _warn(
            _count_on_the_line(fluid, **inputs),
            inputs,
            f"P is within {_ON_THE_LINE:g} of the vapour pressure, where T and P do not tell liquid from "
            "vapour and CoolProp raises. On the line this gives the liquid. Give Q = 0 or 1 in place of P, "
            "or impose 'P|liquid' or 'P|gas'",
        )
    if phase is None or not _has_density_maximum(fluid):
        return None
    _warn(
        np.count_nonzero(fluid.state(phase=None, warn=False, **inputs)._values("status") == Status.AMBIGUOUS),
        inputs,
        f"more than one state fits. Like CoolProp, this gives {choice}. To choose, impose {mend}",
    )
    return phase


def near_the_line(fluid: Fluid, inputs: dict[str, Any]) -> Any:
    """Within a kernel: true wherever `unimposed_phase` would warn of the saturation line, and nearby."""
    if inputs.keys() != {"T", "p"} or fluid.surface.mixture is not None:
        return False
    boundary, T, p = fluid.surface.boundary, inputs["T"], inputs["p"]
    return (boundary.critical.T > T) & (abs(p - boundary.pressure(T)) < TABLE_MARGIN * p)


def how_to_choose(fluid: Fluid, inputs: dict[str, Any], keys: list[str]) -> str:
    """For one AMBIGUOUS state: each state that fits, after the imposed phase that gives it."""
    by_T = inputs.keys() == {"p", "rho"}
    phases = (
        ("low_temperature", "high_temperature")
        if by_T
        else ("low_pressure", "middle_pressure", "high_pressure")
    )
    key = next((key for key in keys if "|" in key), keys[0]).partition("|")[0]
    states = {phase: fluid.state(phase=phase, warn=False, **inputs) for phase in phases}
    offers = [
        f"'{key}|{phase}' for T = {float(state._values('T')):.7g} and P = {float(state._values('p')):.7g}"
        for phase, state in states.items()
        if has_values(state._values("status"))
    ]
    return f"more than one state fits. Impose {', or '.join(offers)}"


def _warn(count: Any, inputs: dict[str, Any], finding: str) -> None:
    if count:
        total = np.broadcast(*inputs.values()).size
        where = f"in {count} of {total} states, " if total > 1 else ""
        warnings.warn(where + finding, StateWarning, callers_level())


def _has_density_maximum(fluid: Fluid) -> bool:
    return bool((np.diff(np.asarray(fluid.surface.boundary.liquid_density)[CELLS // 2 :]) < 0).any())


def _count_on_the_line(fluid: Fluid, T: Any, p: Any) -> int:
    """A straight line between the table's nodes clears nearly every state, with no kernel to call."""
    boundary, T, p = fluid.surface.boundary, *np.broadcast_arrays(np.asarray(T), np.asarray(p))
    T_critical, p_critical, nodes = (
        float(boundary.critical.T),
        float(boundary.critical.p),
        np.asarray(boundary.log_pressure),
    )
    below = (T_critical > T) & (float(boundary.T_lowest) <= T) & (p > 0) & (p < 1.001 * p_critical)
    T, p = T[below], p[below]
    position = np.sqrt(1 - T / T_critical) * (CELLS / float(boundary.depth_max)) + 1
    cell = position.astype(np.intp)
    scaled = nodes[cell] + (position - cell) * (nodes[cell + 1] - nodes[cell])
    near = np.abs(np.log(p / p_critical) - scaled * T_critical / T) < 1e-3
    if not near.any():
        return 0
    vapor_pressure = fluid.state(T=T[near], q=1.0, warn=False)._values("p")
    return int(np.count_nonzero(np.abs(p[near] / vapor_pressure - 1) < _ON_THE_LINE))
