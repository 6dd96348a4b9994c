"""What the saturation, isobar and superheat tables hold. Everything here is in SI units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frigax.files.units import ATMOSPHERE
from frigax.model import Fluid
from frigax.properties.transport import correlations_behind
from frigax.solve.phase_boundary import boundary_of
from frigax.solve.tolerances import CRITICAL_SLACK, SATURATION_BAND
from frigax.status import Status, has_values
from frigax.tables.sampling import Extent, Floats, sample
from frigax.tables.scales import Scales, decade_steps, even_steps

MAX_ROWS = 100_000
SIDES = ("liquid", "vapor")
HEAT_CAPACITY_RATIO = "cp_over_cv"
LATENT_HEAT = "latent_heat"

_DIVERGENT = ("cp", "cp_molar", HEAT_CAPACITY_RATIO, "compressibility", "expansivity", "prandtl")


class Column(NamedTuple):
    quantity: str
    side: str = ""

    @property
    def name(self) -> str:
        return f"{self.quantity}_{self.side}" if self.side else self.quantity


@dataclass(frozen=True)
class Table:
    """One row for each state. `points` names the rows that are landmarks, and is empty text for the rest.

    `doubts` has, for the cells of a column that comes from a correlation, OK or why to trust the value less.
    """

    kind: str
    columns: dict[Column, NDArray[Any]]
    points: NDArray[np.str_]
    status: NDArray[np.int8]
    doubts: dict[Column, NDArray[np.int8]] = field(default_factory=dict)

    def __getitem__(self, quantity: str) -> NDArray[Any]:
        return self.columns[Column(quantity)]

    def rows(self, chosen: NDArray[Any]) -> "Table":
        columns = {column: values[chosen] for column, values in self.columns.items()}
        doubts = {column: codes[chosen] for column, codes in self.doubts.items()}
        return Table(self.kind, columns, self.points[chosen], self.status[chosen], doubts)

    @property
    def solved(self) -> NDArray[np.bool_]:
        return has_values(self.status)


def _codes_of(column: Column) -> list[Column]:
    if column.quantity.endswith("_status"):
        return []
    return [Column(f"{name}_status", column.side) for name in sorted(correlations_behind([column.quantity]))]


def with_doubts(build: Callable[[list[Column]], Table], columns: list[Column]) -> Table:
    """`build(columns)`, in which a correlation's estimate or extrapolation is also the status of its row."""
    unasked = [code for column in columns for code in _codes_of(column) if code not in columns]
    table = build([*columns, *dict.fromkeys(unasked)])
    doubts = {
        column: np.where(
            np.isnan(table.columns[column]), 0, np.max([table.columns[c] for c in codes], axis=0)
        )
        for column in columns
        if (codes := _codes_of(column))
    }
    worst = np.max([table.status, *doubts.values()], axis=0)
    shown = {column: values for column, values in table.columns.items() if column not in unasked}
    status = np.where(table.status == Status.OK, worst, table.status)
    return replace(table, columns=shown, status=status, doubts=doubts)


def _refuse_too_many(rows: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"a table holds at most {MAX_ROWS:,} rows, not {rows:,}; 'frigax grid' has no limit")


def _critical_limits(fluid: Fluid) -> dict[str, float]:
    """What diverges or vanishes at the critical point, where the solver's numbers follow its round-off."""
    limits = dict.fromkeys(_DIVERGENT, np.inf) | {"thermal_diffusivity": 0.0}
    conductivity, viscosity = fluid.transport.conductivity, fluid.transport.viscosity
    if conductivity and conductivity.enhancement:
        limits["conductivity"] = np.inf
    if viscosity and getattr(viscosity.formula, "critical_factor", None):
        limits |= {"viscosity": np.inf, "kinematic_viscosity": np.inf}
    if getattr(fluid.surface.eos.residual, "non_analytic", None):
        limits |= {"cv": np.inf, "cv_molar": np.inf, "w": 0.0}
    return limits


def _properties(fluid: Fluid, names: Sequence[str], **inputs: ArrayLike) -> dict[str, NDArray[Any]]:
    parts = [part for name in names for part in (("cp", "cv") if name == HEAT_CAPACITY_RATIO else (name,))]
    found = sample(fluid, ["T", *parts], **inputs)
    if HEAT_CAPACITY_RATIO in names:
        found[HEAT_CAPACITY_RATIO] = found["cp"] / found["cv"]
    if "q" in inputs and not boundary_of(fluid.surface).has_glide:
        critical = found["T"] >= float(fluid.surface.critical.T) * (1 - CRITICAL_SLACK)
        for name, limit in _critical_limits(fluid).items():
            if name in names:
                found[name] = np.where(critical & ~np.isnan(found[name]), limit, found[name])
    return found


def saturation(fluid: Fluid, columns: Sequence[Column], by: str, values: Floats) -> Table:
    """The coexisting phases at `values` of T or of p. A column without a side is the liquid's."""
    _refuse_too_many(len(values))
    names = ["T", "p", *("h" if name == LATENT_HEAT else name for name, _ in columns)]
    liquid, vapor = (_properties(fluid, names, q=q, **{by: values}) for q in (0.0, 1.0))
    if Column(LATENT_HEAT) in columns:
        liquid[LATENT_HEAT] = vapor["h"] - liquid["h"]
    found = {Column(name): values if name == by else vapor[name] for name in ("T", "p")}
    if boundary_of(fluid.surface).has_glide:
        other = "p" if by == "T" else "T"
        found = {
            Column(by): values,
            Column(other, "bubble"): liquid[other],
            Column(other, "dew"): vapor[other],
        }
    found |= {column: (vapor if column.side == "vapor" else liquid)[column.quantity] for column in columns}
    status = np.maximum(liquid["status"], vapor["status"])
    return Table("saturation", found, np.full(len(values), "", dtype="U8"), status)


def whole_saturation(fluid: Fluid, columns: Sequence[Column], scales: Scales, step: float | None) -> Table:
    """The whole curve in round steps of T, with its two ends and the normal boiling point."""
    extent = Extent(fluid)
    boiling = float(sample(fluid, ["T"], p=ATMOSPHERE, q=0.0 if extent.has_glide else 1.0)["T"])
    top = "critical" if extent.has_liquid else "highest"
    landmarks = {"lowest": extent.T_min, "boiling": boiling, top: extent.T_top}
    marked = {T: name for name, T in landmarks.items() if np.isfinite(T)}
    steps = even_steps(extent.T_min, extent.T_top, scales["T"], 50 if step is None else MAX_ROWS, step)
    apart = np.abs(steps[:, None] - list(marked)).min(axis=1) > 1e-6
    T = np.sort([*steps[apart], *marked])
    table = saturation(fluid, columns, "T", T)
    table.points[:] = [marked.get(value, "") for value in T]
    return table


def isobars(fluid: Fluid, names: Sequence[str], p: Floats, T: Floats) -> Table:
    """Each pressure over the temperatures, with the two saturated phases in their place."""
    _refuse_too_many(len(p) * len(T))
    T = np.unique(T)
    grid = _properties(fluid, names, p=p[:, None], T=T)
    ends = _properties(fluid, names, p=p[:, None], q=[0.0, 1.0])
    boiling = ends["T"] if boundary_of(fluid.surface).has_glide else ends["T"][:, [1, 1]]
    crossed = (T[0] * (1 - SATURATION_BAND) <= boiling) & (boiling <= T[-1] * (1 + SATURATION_BAND))
    grid["T"], ends["T"] = np.broadcast_to(T, grid["T"].shape), boiling

    order = np.argsort(np.hstack([grid["T"], ends["T"]]), axis=1, kind="stable")

    def merged(of_grid: ArrayLike, of_ends: ArrayLike) -> NDArray[Any]:
        parts = np.broadcast_to(of_grid, grid["T"].shape), np.broadcast_to(of_ends, ends["T"].shape)
        return np.take_along_axis(np.hstack(parts), order, axis=1).reshape(-1)

    columns = {Column("p"): merged(p[:, None], p[:, None])}
    columns |= {Column(name): merged(grid[name], ends[name]) for name in ("T", *names) if name != "p"}
    table = Table("isobar", columns, merged("", SIDES), merged(grid["status"], ends["status"]))
    on_the_line = (np.abs(T - boiling.T[..., None]) <= SATURATION_BAND * T).any(axis=0)
    return table.rows(merged(~on_the_line, crossed))


def superheat(fluid: Fluid, names: Sequence[str], by: str, values: Floats, superheats: Floats) -> Table:
    """The vapour at each superheat above each dew point, which `values` of T or of p give."""
    _refuse_too_many(len(values) * len(superheats))
    if np.any(superheats < 0):
        raise ValueError("a superheat cannot be negative; the isobar table covers the liquid")
    dew = _properties(fluid, ["p", *names], q=1.0, **{by: values[:, None]})
    dew[by] = values[:, None]
    hot = _properties(fluid, names, p=dew["p"], T=dew["T"] + superheats)
    saturated = (superheats < SATURATION_BAND * dew["T"]) | ~has_values(dew["status"])

    def spread(values: ArrayLike) -> NDArray[Any]:
        return np.broadcast_to(values, saturated.shape).reshape(-1)

    columns = {
        Column("p"): spread(dew["p"]),
        Column("T", "saturation"): spread(dew["T"]),
        Column("superheat"): spread(superheats),
    }
    columns |= {
        Column(name): spread(np.where(saturated, dew[name], hot[name])) for name in names if name != "p"
    }
    return Table("superheat", columns, spread(""), spread(np.where(saturated, dew["status"], hot["status"])))


def usual_pressures(extent: Extent, scales: Scales, *, subcritical: bool) -> Floats:
    high = 0.9 * extent.p_critical if subcritical else extent.p_max
    low = max(extent.p_min, extent.p_critical / 500)
    return decade_steps(low, min(high, extent.p_max), scales["p"], 18 if subcritical else 14)
