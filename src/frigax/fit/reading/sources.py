"""Measurements from users' files and from the shipped data sets."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from frigax import datasets
from frigax.files.headers import parse_header
from frigax.files.options import ReadOptions
from frigax.fit.errors import FitError
from frigax.fit.measurements import MAX_ROWS, Measurements, Substance, states_of
from frigax.fit.pair.binary import Binary
from frigax.fit.reading.compounds import Identity
from frigax.fit.reading.fractions import parse_mixture_header
from frigax.fit.states import without_two_phase
from frigax.fluids import key_of
from frigax.model import Fluid

Source = Measurements | datasets.Dataset | str | os.PathLike[str]
Data = Source | Iterable["Data"]


def read(
    source: datasets.Dataset | str | os.PathLike[str],
    fluid: Fluid | Substance | Binary,
    *,
    options: ReadOptions | None = None,
    notes: list[str] | None = None,
) -> list[Measurements]:
    """One set for each measured quantity of a table, a ThermoML file, or a shipped data set or its name.

    What the reading had to assume or leave out is appended to `notes`.
    """
    notes = [] if notes is None else notes
    if isinstance(source, str) and source.lower() in datasets.names() and not Path(source).exists():
        source = datasets.load(source)
    if isinstance(source, datasets.Dataset):
        return [_shipped(source, fluid, notes)]
    return _from_file(source, fluid, options or ReadOptions(), notes)


def gather(
    data: Data, fluid: Fluid | Substance | Binary, notes: list[str], options: ReadOptions | None = None
) -> list[Measurements]:
    """Every set in `data`, each with a name of its own."""

    def flattened(item: Any) -> list[Measurements]:
        if isinstance(item, Measurements):
            return [item] if len(item) else []
        if isinstance(item, datasets.Dataset | str | os.PathLike):
            return read(item, fluid, options=options, notes=notes)
        if isinstance(item, dict | np.ndarray | bytes) or not isinstance(item, Iterable):
            raise TypeError(f"data are paths, data sets or Measurements, not {type(item).__name__}")
        return [found for part in item for found in flattened(part)]

    sets: dict[str, Measurements] = {}
    for found in flattened(data):
        name, count = found.name, 1
        while name in sets:
            count += 1
            name = f"{found.name} ({count})"
        sets[name] = replace(found, name=name)
    if not sets:
        raise FitError("; ".join([f"there are no measurements of {fluid.name} to fit", *notes[:10]]))
    if (total := sum(map(len, sets.values()))) > MAX_ROWS:
        raise FitError(f"a fit takes at most {MAX_ROWS:,} measurements, not {total:,}")
    return list(sets.values())


def _shipped(dataset: datasets.Dataset, fluid: Fluid | Substance | Binary, notes: list[str]) -> Measurements:
    if key_of(dataset.fluid) != key_of(fluid.name):
        raise FitError(f"{dataset.name} holds measurements of {dataset.fluid}, not of {fluid.name}")
    if dataset.kind == "critical_point":
        raise FitError(
            f"{dataset.name} is a constraint, not a set to fit: give its T = {dataset['T'][0]:g} K and "
            f"rho = {dataset['rho'][0]:g} kg/m3 as the critical point"
        )
    by_kind = {"pvt": "rho", "vapor_pressure": "p_sat", "sound_speed": "w", "ideal_gas_cp": "cp0"}
    quantity = by_kind.get(dataset.kind, dataset.kind)
    states: dict[str, Any] = {name: dataset[name] for name in states_of(quantity, dataset.columns)}
    if "p" in states:  # a few pressures of dilute gas are printed as 0.000 MPa
        states["p"] = np.maximum(states["p"], 1.0)
    rows = np.arange(len(dataset)) + 2
    found = Measurements(quantity, dataset[quantity], name=dataset.name, rows=rows, **states)
    return without_two_phase(fluid, found, notes) if isinstance(fluid, Fluid) else found


def _from_file(
    path: str | os.PathLike[str], fluid: Fluid | Substance | Binary, options: ReadOptions, notes: list[str]
) -> list[Measurements]:
    # Here, since they import polars.
    from frigax.files.reader import open_table
    from frigax.files.thermoml import is_xml
    from frigax.fit.reading import pair, pure, tables, thermoml

    if isinstance(fluid, Binary):
        both = [Identity((c.about.name, *c.about.aliases), float(c.eos.molar_mass)) for c in fluid.components]
        headers = partial(parse_mixture_header, place_of=fluid.place_of)
        reader = tables.Reader(both, 1.0, headers, partial(pair.PairLayout, fluid))
    else:
        names, mass = (
            (fluid.name, *(fluid.about.aliases if isinstance(fluid, Fluid) else ())),
            fluid.molar_mass,
        )
        one = [Identity(names, float(mass))]
        reader = tables.Reader(one, float(mass), parse_header, partial(pure.PureLayout, fluid))
    if is_xml(path):
        return thermoml.read_sets(path, reader, None if isinstance(fluid, Binary) else fluid, notes)
    options = replace(options, read_header=reader.read_header)
    with open_table(path, options, molar_mass=reader.molar_mass) as table:
        return tables.sets_in(table, reader, notes)
