"""The columns that `frigax eval` adds to a table, a chunk at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from frigax.batch.propagation import Measured, evaluate_measured
from frigax.cli.doubts import Doubts
from frigax.cli.outcomes import OUTCOMES, Summary, spelt_out
from frigax.cli.performance import VERDICTS, Rig
from frigax.cli.results import DEFAULT_PROPERTIES, code_names, correlation_statuses, property_unit
from frigax.cli.uncertainties import Uncertainties
from frigax.files.copied import Copied
from frigax.files.points import Point
from frigax.files.reader import Chunk, Table
from frigax.files.units import Unit, column_label, output_unit
from frigax.model import Fluid
from frigax.performance import FIGURES

DEFAULT_OF_POINTS = ("T", "p", "rho", "h", "s", "superheat", "subcooling")

Results = Mapping[str, Measured]


class _Output:
    """Turns the results of a point, or of the whole rig, into columns. `label` makes each header."""

    def __init__(
        self,
        units: Mapping[str, Unit],
        status: str,
        statuses: Mapping[int, str],
        suffix: str,
        label: Callable[[str, str], str],
        uncertain: bool,
    ) -> None:
        self._units, self._statuses = units, statuses
        self._labels: dict[tuple[str, bool], str] = {}
        for name, unit in units.items():
            self._labels[name, False] = label(name + suffix, unit.label)
            if uncertain and not code_names(name):
                self._labels[name, True] = label(
                    f"u({name}{suffix})", "K" if unit.label == "degC" else unit.label
                )
        self._status = label(status + suffix, "")

    def columns(self, results: Results, status: np.ndarray) -> Iterator[pl.Series]:
        for (name, of_uncertainty), label in self._labels.items():
            result, unit = results[name], self._units[name]
            if words := code_names(name):
                yield spelt_out(label, result.value, words)
            elif of_uncertainty:
                yield pl.Series(label, replace(unit, offset=0.0).from_si(result.uncertainty))
            else:
                yield pl.Series(label, unit.from_si(result.value))
        yield spelt_out(self._status, status, self._statuses)


class Evaluation:
    """Everything is checked when it is made, before the first row is read."""

    def __init__(
        self,
        fluid: Fluid,
        table: Table,
        points: Sequence[Point],
        names: Sequence[str] | None,
        phase: str | None,
        units: str,
        rig: Rig | None,
        uncertainties: Sequence[str],
    ) -> None:
        self.rows = 0
        self._fluid, self._table, self._points, self._phase, self._rig = fluid, table, points, phase, rig
        groups = [point.columns for point in points] + ([{"mass_flow": rig.flow}] if rig and rig.flow else [])
        self.sensors = list({column.label: column for group in groups for column in group.values()}.values())
        self._chunks = table.chunks_of(groups)
        self.copied = Copied(table, [column.label for column in self.sensors])
        self._uncertainties = Uncertainties(uncertainties, table, self.sensors, float(fluid.molar_mass))
        self._taken = {column.label.casefold() for column in table.columns}
        self._labels: list[str] = []
        self._has_faults = False

        self._names, self._outputs, self._summaries = [], [], []
        self._doubts = [Doubts(table, fluid, point, phase) for point in points]
        for point, doubts in zip(points, self._doubts, strict=True):
            usual = DEFAULT_OF_POINTS if point.name else DEFAULT_PROPERTIES
            shown = [name for name in usual if name not in point.columns] if names is None else names
            codes, suffix = correlation_statuses(shown), f"_{point.name}" if point.name else ""
            self._names.append([*shown, *codes, *doubts.needs, *(rig.needs if rig else ())])
            self._summaries.append(Summary(point, codes))
            own_units = {name: property_unit(name, units) for name in shown}
            self._outputs.append(self._output(own_units, "status", OUTCOMES, suffix))
        if rig:
            own_units = {name: output_unit(FIGURES[name].unit, units) for name in rig.figures}
            self._outputs.append(self._output(own_units, "status_performance", VERDICTS, ""))

    def _output(
        self, units: Mapping[str, Unit], status: str, statuses: Mapping[int, str], suffix: str
    ) -> _Output:
        return _Output(units, status, statuses, suffix, self._label, bool(self._uncertainties))

    def _label(self, stem: str, unit: str) -> str:
        """A header that is taken gets `_calc` after its name."""
        while (label := column_label(stem, unit)).casefold() in self._taken:
            stem += "_calc"
        self._taken.add(label.casefold())
        self._labels.append(label)
        return label

    def frames(self) -> Iterator[tuple[pl.DataFrame, float | None]]:
        """The rows with their results, and the share of the file that is done."""
        for chunks in self._chunks:
            self.rows += len(chunks[0].rows)
            self._has_faults = any(chunk.faults.any() for chunk in chunks)
            yield self.copied.with_points(chunks[0].cells).with_columns(self._columns(chunks)), chunks[0].done

    def _columns(self, chunks: Sequence[Chunk]) -> list[pl.Series]:
        measure, found = self._uncertainties.measured, []
        columns: list[pl.Series] = []
        for i, (point, chunk) in enumerate(zip(self._points, chunks, strict=False)):
            inputs = {name: measure(column, chunk.values[name]) for name, column in point.columns.items()}
            results = evaluate_measured(self._fluid, self._names[i], self._phase, inputs)
            self._doubts[i].add(chunk, results)
            columns += self._outputs[i].columns(results, self._summaries[i].add(chunk, results))
            found.append(results)
        if rig := self._rig:
            flow = measure(rig.flow, chunks[-1].values["mass_flow"]) if rig.flow else None
            performance = rig.add(found, flow, chunks[0].rows)
            columns += self._outputs[-1].columns(performance.figures, performance.verdicts)
        return columns

    def harmless(self) -> list[str]:
        """The columns of the latest frame that hold only numbers and our own words."""
        return self._labels + ([] if self._has_faults else [column.label for column in self.sensors])

    def doubts(self) -> list[str]:
        found = [message for doubts in self._doubts for message in doubts.messages()]
        if exact := self._uncertainties.exact:
            found.append(f"--uncertainty says nothing of {', '.join(map(repr, exact))}, taken as exact")
        if doubtful := sorted(self._table.doubtful):
            found.append(
                f"in {', '.join(map(repr, doubtful[:8]))}, a mark may set off decimals or thousands, so "
                "numbers are copied as text; name the decimal mark with --decimal comma or --decimal point"
            )
        return list(dict.fromkeys(found))

    def summary(self) -> list[str]:
        if not self.rows:
            return [f"{self._table.name} has no rows below its header"]
        lines = [line for summary in self._summaries for line in summary.lines(self._table.name)]
        return lines + (self._rig.lines() if self._rig else [])

    def all_failed(self) -> bool:
        return all(summary.all_failed() for summary in self._summaries)
