"""One set of conditions, run with each of several fluids. Everything here is in SI units."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import numpy as np

from frigax.cycles.single_stage import OF_CONDENSER, OF_GAS_COOLER, solve_cycle
from frigax.files.units import BTU, FOOT, Unit
from frigax.model import Fluid
from frigax.solve.phase_boundary import boundary_of
from frigax.status import Status, has_values
from frigax.tables.sampling import sample
from frigax.tables.scales import Scales

# By the first word of a name, the property whose unit it has.
_LIKE = {"p": "p", "T": "T", "glide": "superheat"}


class Row(NamedTuple):
    """How one fluid fares. If it cannot run the cycle, `reason` says why, and its figures but GWP are NaN."""

    label: str
    figures: dict[str, float]
    has_gas_cooler: bool
    wet: bool  # at the discharge
    status: Status
    reason: str
    remarks: tuple[str, ...] = ()  # each follows the label

    @property
    def runs(self) -> bool:
        return has_values(self.status)


def unit_of(name: str, scales: Scales) -> Unit:
    """Of a figure, or of an input of the cycle."""
    if name == "volumetric_capacity":
        return Unit("Btu/ft3", BTU / FOOT**3) if scales.system == "ip" else Unit("kJ/m3", 1e3)
    if name.endswith("_relative"):
        return Unit("%", 0.01)
    return scales[_LIKE.get(name.partition("_")[0], name)]


def run(label: str, fluid: Fluid, inputs: Mapping[str, float], temperatures: str) -> Row:
    """Where `inputs` describe both a condenser and a gas cooler, a fluid that can condense does."""
    for left_out in (OF_GAS_COOLER, OF_CONDENSER):
        own = {name: value for name, value in inputs.items() if name not in left_out}
        if own.keys() & {"T_condensing", "T_gas_cooler_outlet"}:
            (cycle, verdict), has_gas_cooler = (
                solve_cycle(fluid, own, temperatures),
                "T_condensing" not in own,
            )
            if verdict.status != Status.ABOVE_CRITICAL_POINT:
                break
    cycle = jax.device_get(cycle)  # arithmetic on JAX's arrays would compile
    pressures = np.array([cycle.suction.p, cycle.discharge.p])
    if boundary_of(fluid.surface).has_glide:
        bubble, dew = sample(fluid, ["T"], p=pressures, q=[[0.0], [1.0]])["T"]
        glides = dew - bubble
    else:
        glides = np.where(pressures < float(fluid.surface.critical.p), 0.0, np.nan)
    figures = {
        "cop": cycle.cop,
        "cop_heating": cycle.cop_heating,
        "volumetric_capacity": cycle.volumetric_capacity,
        "p_low": pressures[0],
        "p_high": pressures[1],
        "pressure_ratio": cycle.pressure_ratio,
        "T_discharge": cycle.discharge.T,
        "glide_low": glides[0],
        "glide_high": glides[1],
        "gwp100": np.nan if fluid.gwp100 is None else fluid.gwp100,
    }
    plain = {name: float(value) for name, value in figures.items()}
    status = Status(int(cycle.status))
    wet = bool(cycle.discharge.q < 1)
    return Row(label, plain, has_gas_cooler, wet, status, verdict.reason, tuple(verdict.remarks))


def columns_of(rows: list[Row], scales: Scales) -> dict[str, np.ndarray]:
    """Each figure of all the rows, in its `unit_of`. COP and capacity also relative to the first row's."""
    columns = {name: np.array([row.figures[name] for row in rows]) for name in rows[0].figures}
    for name, figure in (("cop_relative", "cop"), ("capacity_relative", "volumetric_capacity")):
        columns[name] = columns[figure] / columns[figure][0]
    return {name: unit_of(name, scales).from_si(values) for name, values in columns.items()}
