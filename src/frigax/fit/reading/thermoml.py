"""The data sets of a ThermoML file, each made a table with the headers that a user would give it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from frigax.files.headers import parse_header
from frigax.files.layout import Layout, describe_columns
from frigax.files.options import ReadOptions
from frigax.files.reader import Table
from frigax.files.source import Block, PointIsDecimal
from frigax.files.thermoml import DataSet, Series, read_thermoml
from frigax.fit.errors import NothingToFit
from frigax.fit.measurements import QUANTITIES, SINGLE_PHASE, TRANSPORT, Measurements, Substance
from frigax.fit.reading.compounds import Identity, molar_mass_of, places
from frigax.fit.reading.pure import lacks_correlation
from frigax.fit.reading.tables import Reader, sets_in
from frigax.model import Fluid
from frigax.tables.sampling import sample

_SIDES = {"Liquid": "liquid", "Metastable liquid": "liquid", "Gas": "vapor"}
_FLUID_PHASES = {*_SIDES, "Ideal gas", "Fluid (supercritical or subcritical phases)", "Air at 1 atmosphere"}
_BASES = {"Mole fraction": "mol/mol", "Mass fraction": "kg/kg"}
_VOLUMES = {"Specific volume, m3/kg": "kg/m3", "Molar volume, m3/mol": "mol/m3"}


@dataclass
class _Frame:
    layout: Layout
    cells: pl.DataFrame
    rows: np.ndarray
    point_is_decimal: PointIsDecimal = "typed"
    untyped: set[str] = field(default_factory=set)

    def blocks(self) -> Iterator[Block]:
        yield Block(self.cells, self.rows, 1.0)


def read_sets(
    path: str | os.PathLike[str], reader: Reader, fluid: Fluid | Substance | None, notes: list[str]
) -> list[Measurements]:
    """`fluid` is None for a pair. The nth data set is called FILE#n, and its rows count from 1."""
    report, file = read_thermoml(path), os.fspath(path)
    compounds = [Identity(own.names, molar_mass_of(own.formula)) for own in report.compounds.values()]
    place = dict(zip(report.compounds, places(compounds, reader.fluids, file, notes), strict=True))
    options, sets = ReadOptions(read_header=reader.read_header), []
    for number, data in enumerate(report.data_sets, 1):
        name, properties = f"{file}#{number}", [own for own in data.series if own.is_property]
        # The properties of a mixture's row belong together, as its p and y do.
        for chosen in [properties] if fluid is None else [[own] for own in properties]:
            try:
                if sorted(place[key] for key in data.compounds) != list(range(len(reader.fluids))):
                    named = " with ".join(report.compounds[key].names[0] for key in data.compounds)
                    raise NothingToFit(f"it is of {named}")
                cells = _cells(data, chosen, place, reader, fluid, notes, name)
                if not (held := np.any([np.isfinite(own.values) for own in chosen], axis=0)).all():
                    notes.append(
                        f"{name}: {np.sum(~held)} rows are left out, having no value or only a bound"
                    )
                if not held.any():
                    raise NothingToFit("it has no values")
                layout = Layout(describe_columns(cells.columns, options, name), 0, 0)
                frame = _Frame(layout, cells.filter(held), np.flatnonzero(held) + 1)
                found = sets_in(Table(frame, name, options, reader.molar_mass, []), reader, notes)
                sets += [replace(own, citation=report.citation) for own in found]
            except NothingToFit as error:
                what, why = "; ".join(own.name for own in chosen), str(error).removeprefix(f"{name}: ")
                notes.append(f"{name} ({what}) is left out: {why}")
    return sets


def _column(
    series: Series, saturated: bool, place: dict[str, int], reader: Reader
) -> tuple[str, str, Series]:
    """The name and unit of its column, and the series in those terms."""
    side = _SIDES.get(series.phase, "")
    if series.name in _BASES and place.get(series.compound, -1) >= 0 and (side or not saturated):
        letter = "z" if not saturated else "x" if side == "liquid" else "y"
        values = 1 - series.values if place[series.compound] else series.values
        return f"{letter}_{reader.fluids[0].names[0]}", _BASES[series.name], series._replace(values=values)
    if series.name in _VOLUMES:
        rho, name = 1 / series.values, f"rho, {_VOLUMES[series.name]}"
        series = series._replace(name=name, values=rho, uncertainty=series.uncertainty * rho**2)
    heading = parse_header(series.name.replace("Boiling temperature at pressure P", "T"))
    if heading is None or heading.name not in ("T", "p", *QUANTITIES):
        raise NothingToFit(
            "frigax does not fit that" if series.is_property else f"it depends on {series.name}"
        )
    name = heading.name
    if name == "rho" and saturated and side:
        name = f"rho_{side}"
    elif name == "cp" and series.phase == "Ideal gas":
        name = "cp0"
    return "p" if name == "p_sat" else name, heading.unit_text, series


def _cells(
    data: DataSet,
    chosen: list[Series],
    place: dict[str, int],
    reader: Reader,
    fluid: Fluid | Substance | None,
    notes: list[str],
    name: str,
) -> pl.DataFrame:
    if others := sorted(data.phases - _FLUID_PHASES):
        raise NothingToFit(f"it has the phase {others[0]}")
    boiling = any(own.name.startswith(("Vapor or", "Boiling")) for own in chosen)
    saturated = boiling or {"liquid", "vapor"} <= {_SIDES.get(phase) for phase in data.phases}
    states = [own for own in data.series if not own.is_property and not own.name.startswith("Frequency")]
    described = [_column(own, saturated, place, reader) for own in (*chosen, *states)]
    if len(columns := {key: (unit, own) for key, unit, own in described}) < len(described):
        raise NothingToFit("it gives one quantity twice")
    measured, side = described[0][0], _SIDES.get(chosen[0].phase, "")
    if "T" not in columns:
        raise NothingToFit("it gives no temperatures")
    if fluid is None:
        if measured in (*SINGLE_PHASE, *TRANSPORT) and (saturated or measured in TRANSPORT):
            raise NothingToFit("frigax does not fit that for a pair")
    elif lacks_correlation(fluid, measured):
        raise NothingToFit(f"{fluid.name} has no correlation to fit")
    elif saturated and measured in ("T", "p") and "p" in columns:
        columns["p_sat"] = columns.pop("p")
    elif measured in (*SINGLE_PHASE, *TRANSPORT) and not (columns.keys() - {measured}) & {"p", "rho"}:
        if not (saturated and side and isinstance(fluid, Fluid)):
            raise NothingToFit("it gives no pressures")
        T = columns["T"][1]
        p = sample(fluid, ["p"], T=np.minimum(T.values, float(fluid.critical.T) * (1 - 1e-9)), q=0.0)["p"]
        columns["p"] = "Pa", T._replace(values=p, uncertainty=np.nan + p)
        notes.append(f"{name}: the saturated {side} is taken at the vapour pressure of {fluid.model}")
    cells = {"phase": pl.Series([side * (not saturated or fluid is not None)] * len(chosen[0].values))}
    for key, (unit, own) in columns.items():
        cells[f"{key} [{unit}]"] = pl.Series(own.values)
        if np.isfinite(own.uncertainty).any():
            cells[f"{'uc' if own.combined else 'u'}({key}) [{unit}]"] = pl.Series(own.uncertainty)
    return pl.DataFrame(cells)
