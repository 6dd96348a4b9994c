"""How a running rig performs, from the states measured at its suction, discharge and liquid line."""

from collections.abc import Callable, Collection, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from frigax.batch.propagation import Measured, evaluate_measured, propagate
from frigax.cycles import Cycle, CyclePoint
from frigax.model import Fluid
from frigax.status import Phase, has_values

# What `assess` needs of each point.
NEEDS = ("p", "h", "s", "phase")


class Verdict(IntEnum):
    """The first thing that is amiss in a row."""

    OK = 0
    NO_SUCTION_STATE = 1
    NO_DISCHARGE_STATE = 2
    WET_SUCTION = 3
    WET_DISCHARGE = 4
    NO_COMPRESSION = 5
    NO_ISENTROPIC_STATE = 6
    NO_LIQUID_STATE = 7
    FLASHING_LIQUID = 8
    NO_COOLING = 9
    NO_MASS_FLOW = 10
    EFFICIENCY_ABOVE_ONE = 11

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Verdict.OK: "ok",
    Verdict.NO_SUCTION_STATE: "the suction point has no state",
    Verdict.NO_DISCHARGE_STATE: "the discharge point has no state",
    Verdict.WET_SUCTION: "the suction is not superheated, so its enthalpy is not known",
    Verdict.WET_DISCHARGE: "the discharge is not superheated, so its enthalpy is not known",
    Verdict.NO_COMPRESSION: "pressure or enthalpy does not rise from suction to discharge",
    Verdict.NO_ISENTROPIC_STATE: "an ideal compression would end outside the model's range",
    Verdict.NO_LIQUID_STATE: "the liquid point has no state",
    Verdict.FLASHING_LIQUID: "the liquid is not subcooled, so its enthalpy is not known",
    Verdict.NO_COOLING: "the liquid has more enthalpy than the suction",
    Verdict.NO_MASS_FLOW: "the mass flow is missing, negative or an overload",
    Verdict.EFFICIENCY_ABOVE_ONE: (
        "the entropy falls, so the compressor loses heat or a sensor is off, and the COP is too high"
    ),
}


class Figure(NamedTuple):
    unit: str
    terms: tuple[str, ...]
    formula: Callable[..., Array]


# 1 is the suction, 2 the discharge, 2s the end of an isentropic compression, 3 the liquid, m the mass flow.
FIGURES = {
    "pressure_ratio": Figure("", ("p1", "p2"), lambda p1, p2: p2 / p1),
    "isentropic_efficiency": Figure("", ("h1", "h2", "h2s"), lambda h1, h2, h2s: (h2s - h1) / (h2 - h1)),
    "cop": Figure("", ("h1", "h2", "h3"), lambda h1, h2, h3: (h1 - h3) / (h2 - h1)),
    "cop_heating": Figure("", ("h1", "h2", "h3"), lambda h1, h2, h3: (h2 - h3) / (h2 - h1)),
    "capacity": Figure("W", ("m", "h1", "h3"), lambda m, h1, h3: m * (h1 - h3)),
    "heat_rejected": Figure("W", ("m", "h2", "h3"), lambda m, h2, h3: m * (h2 - h3)),
    "compression_power": Figure("W", ("m", "h1", "h2"), lambda m, h1, h2: m * (h2 - h1)),
}


class Reading(NamedTuple):
    """The rows of one point."""

    results: Mapping[str, Measured]
    pair: Collection[str]

    @property
    def exists(self) -> np.ndarray:
        return np.asarray(has_values(self.results["status"].value))

    def is_on_side(self, side: Phase) -> np.ndarray:
        """T and p tell nothing of a wet pure fluid and little of a wet blend. Other pairs may be wet."""
        wet = [] if set(self.pair) == {"T", "p"} else [Phase.TWO_PHASE]
        phase = self.results["phase"].value
        return np.any([phase == int(allowed) for allowed in (side, Phase.SUPERCRITICAL, *wet)], axis=0)


class Performance(NamedTuple):
    figures: dict[str, Measured]
    verdicts: np.ndarray
    terms: dict[str, Measured]  # NaN where they are not to be trusted


def figure_names(has_liquid: bool, has_flow: bool) -> list[str]:
    lacking = {term for term, has in (("h3", has_liquid), ("m", has_flow)) if not has}
    return [name for name, figure in FIGURES.items() if lacking.isdisjoint(figure.terms)]


def _figure(_: None, terms: dict[str, Array], name: str) -> tuple[Array]:
    return (FIGURES[name].formula(**terms),)


def assess(
    fluid: Fluid, suction: Reading, discharge: Reading, liquid: Reading | None, flow: Measured | None
) -> Performance:
    """Each figure is NaN only where one of its own terms is not known."""
    dry = [point.is_on_side(Phase.VAPOR) for point in (suction, discharge)]
    p1, p2 = suction.results["p"], discharge.results["p"]
    h1, h2 = suction.results["h"].where(dry[0]), discharge.results["h"].where(dry[1])
    running = ~((p2.value <= p1.value) | (h2.value <= h1.value))
    h1, h2 = h1.where(running), h2.where(running)
    h2s = evaluate_measured(fluid, ["h"], None, {"p": p2, "s": suction.results["s"]})["h"]
    terms = {"p1": p1, "p2": p2, "h1": h1, "h2": h2, "h2s": h2s}
    holds = {
        Verdict.NO_SUCTION_STATE: suction.exists,
        Verdict.NO_DISCHARGE_STATE: discharge.exists,
        Verdict.WET_SUCTION: dry[0],
        Verdict.WET_DISCHARGE: dry[1],
        Verdict.NO_COMPRESSION: running,
        Verdict.NO_ISENTROPIC_STATE: ~np.isnan(h2s.value),
    }
    if liquid is not None:
        subcooled, cooling = liquid.is_on_side(Phase.LIQUID), ~(liquid.results["h"].value >= h1.value)
        terms["h3"] = liquid.results["h"].where(subcooled & cooling)
        holds[Verdict.NO_LIQUID_STATE] = liquid.exists
        holds |= {Verdict.FLASHING_LIQUID: subcooled, Verdict.NO_COOLING: cooling}
    if flow is not None:
        holds[Verdict.NO_MASS_FLOW] = np.isfinite(flow.value) & (flow.value >= 0)
        terms["m"] = flow.where(holds[Verdict.NO_MASS_FLOW])
    holds[Verdict.EFFICIENCY_ABOVE_ONE] = h2s.value <= h2.value
    verdicts = np.select([~held for held in holds.values()], list(map(int, holds)), int(Verdict.OK))
    figures = {
        name: propagate(_figure, None, {term: terms[term] for term in FIGURES[name].terms}, name=name)[0]
        for name in figure_names(liquid is not None, flow is not None)
    }
    return Performance(figures, verdicts, terms)


class MeanCycle:
    """Averages p and h at the three points, over the rows that have a COP."""

    def __init__(self) -> None:
        self.rows, self._sums = 0, np.zeros((2, 3))

    def add(self, performance: Performance, liquid: Reading) -> None:
        terms, whole = performance.terms, ~np.isnan(performance.figures["cop"].value)
        corners = [(terms["p1"], terms["p2"], liquid.results["p"]), (terms["h1"], terms["h2"], terms["h3"])]
        self._sums += [[measured.value[whole].sum() for measured in line] for line in corners]
        self.rows += int(whole.sum())

    def cycle(self, fluid: Fluid) -> Cycle:
        """The valve takes the liquid to the suction pressure."""
        p, h = self._sums / self.rows
        state = fluid.state(p=[*p, p[0]], h=[*h, h[2]], warn=False)
        columns = [np.asarray(state[name]) for name in CyclePoint._fields]
        suction, discharge, liquid, throttled = (CyclePoint(*values) for values in zip(*columns, strict=True))
        status: Any = np.asarray(state.status).max()
        return Cycle(
            suction=suction,
            discharge=discharge,
            condenser_outlet=liquid,
            valve_inlet=liquid,
            evaporator_inlet=throttled,
            evaporator_outlet=suction,
            status=status,
        )
