"""The flags of `frigax eval` that add a rig's performance to its log."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np

from frigax.batch.propagation import Measured
from frigax.cli.console import say
from frigax.cli.options import flag
from frigax.cli.outcomes import Causes
from frigax.model import Fluid
from frigax.performance import NEEDS, MeanCycle, Performance, Reading, Verdict, assess, figure_names

if TYPE_CHECKING:
    from frigax.files.layout import Column
    from frigax.files.points import Point
    from frigax.files.reader import Table

VERDICTS = {int(verdict): verdict.name.lower() for verdict in Verdict}
# Nearer to saturation than this many kelvin, a sensor's error or a few drops may hide a second phase.
_MARGIN = 1.0
_MARGINS = {"suction": "superheat", "liquid": "subcooling"}
_HIGHEST_LIQUID = 1.5  # times the discharge pressure; a pump or a fall in height explains less


class RigOptions(NamedTuple):
    roles: dict[str, str]  # the names of the suction, discharge and liquid points; empty for no performance
    mass_flow: str | None
    plot: str | None


def rig_options(
    suction: Annotated[
        str | None,
        flag("--suction", "POINT", "With --discharge, add pressure ratio and isentropic efficiency."),
    ] = None,
    discharge: Annotated[str | None, flag("--discharge", "POINT", "The compressor's outlet.")] = None,
    liquid: Annotated[
        str | None, flag("--liquid", "POINT", "The point before the valve; adds the COP.")
    ] = None,
    mass_flow: Annotated[
        str | None,
        flag("--mass-flow", "HEADER", "The refrigerant's, or none; adds capacity and heat rejected."),
    ] = None,
    plot: Annotated[
        str | None, flag("--plot", "FILE", "Draw the mean cycle on the p-h chart: .png, .pdf or .svg.")
    ] = None,
) -> RigOptions:
    given = {"suction": suction, "discharge": discharge, "liquid": liquid}
    roles = {role: name for role, name in given.items() if name is not None}
    if (roles or mass_flow or plot) and (suction is None or discharge is None):
        raise ValueError("performance needs both ends of the compressor, as in --suction suc --discharge dis")
    if plot is not None:
        if liquid is None:
            raise ValueError("--plot needs the whole cycle: name the point before the valve with --liquid")
        from frigax.plot.page import file_format

        file_format(plot)
    return RigOptions(roles, mass_flow, plot)


def _point_called(table: "Table", points: Sequence["Point"], role: str, name: str) -> int:
    for index, point in enumerate(points):
        if point.name.casefold() == name.casefold():
            return index
    names = ", ".join(point.name for point in points if point.name) or "none by name"
    raise ValueError(
        f"--{role} {name}: {table.name} has no such point (it has {names}); "
        f"--point {name}=HEADER,HEADER makes one"
    )


class Rig:
    """Assesses a log chunk by chunk, and keeps what there is to say of it."""

    needs = (*NEEDS, *_MARGINS.values())

    def __init__(self, options: RigOptions, fluid: Fluid, table: "Table", points: Sequence["Point"]) -> None:
        from frigax.files.points import mass_flow_column

        self._options, self._fluid, self._file, self._points = options, fluid, table.name, points
        self._places = {
            role: _point_called(table, points, role, name) for role, name in options.roles.items()
        }
        if len(set(self._places.values())) < len(self._places):
            raise ValueError("--suction, --discharge and --liquid must name different points")
        self.flow: Column | None = None
        if (options.mass_flow or "").lower() != "none":
            used = [column.label for point in points for column in point.columns.values()]
            self.flow = mass_flow_column(table, options.mass_flow, used)
        self.figures = figure_names("liquid" in self._places, self.flow is not None)
        self._causes, self._near, self._mean, self._rows = Causes(), Causes(), MeanCycle(), 0

    def add(
        self, results: Sequence[Mapping[str, Measured]], flow: Measured | None, rows: np.ndarray
    ) -> Performance:
        at = {role: Reading(results[i], self._points[i].columns) for role, i in self._places.items()}
        performance = assess(self._fluid, at["suction"], at["discharge"], at.get("liquid"), flow)
        self._rows += len(rows)
        self._causes.add(
            performance.verdicts, lambda code, i: (VERDICTS[code], f"row {rows[i]}: {Verdict(code).message}")
        )
        for role, name in _MARGINS.items():
            if role in at and set(at[role].pair) == {"T", "p"}:
                self._note_margin(role, name, at[role].results[name], rows)
        if "liquid" in at:
            self._note_liquid_pressure(at["liquid"].results["p"].value, performance, rows)
        if self._options.plot:
            self._mean.add(performance, at["liquid"])
        return performance

    def _note_margin(self, role: str, name: str, margin: Measured, rows: np.ndarray) -> None:
        near = (margin.value > 0) & (margin.value < np.maximum(_MARGIN, 2 * margin.uncertainty))
        cause = f"the {name} is under {_MARGIN:g} K{' or twice its uncertainty' * bool(margin.shifts)}"
        risk = f"the {role} line may hold both phases, which T and p cannot show"
        self._near.add(near.astype(np.int8), lambda _, i: (cause, f"row {rows[i]}: {risk}"))

    def _note_liquid_pressure(self, p: np.ndarray, performance: Performance, rows: np.ndarray) -> None:
        low, high = performance.terms["p1"].value, performance.terms["p2"].value
        odd = ((p < low) | (p > _HIGHEST_LIQUID * high)) & ~np.isnan(performance.figures["cop"].value)
        cause = "the liquid's pressure is below the suction's or far above the discharge's"
        self._near.add(odd.astype(np.int8), lambda _, i: (cause, f"row {rows[i]}: a sensor may be off"))

    def lines(self) -> list[str]:
        lines = self._causes.lines(self._file, self._rows)
        lines += [f"warning: {line}" for line in self._near.lines(self._file, self._rows)]
        if self.flow is None and self._options.mass_flow is None and "liquid" in self._places:
            lines.append("for capacity and heat rejected, name the refrigerant's flow with --mass-flow")
        return lines

    def draw(self, units: str) -> None:
        if (path := self._options.plot) is None:
            return
        if not self._mean.rows:
            raise ValueError(f"no row of {self._file} has a whole cycle, so {path} is not drawn")
        from frigax import plot
        from frigax.plot.page import FIGURE, Figure

        ax = Figure(**FIGURE).add_subplot()
        plot.ph(self._fluid, ax=ax, units=units, cycle=self._mean.cycle(self._fluid))
        plot.save(ax, path)
        say(f"{path} shows the mean of {self._mean.rows:,} of {self._rows:,} rows")
