"""A mixture's measurements from a user's file: which columns there are, and what each row then is."""

import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from frigax.files.options import ReadOptions
from frigax.fit.errors import FitError
from frigax.fit.measurements import Floats
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.headers import FractionHeading, parse_mixture_header
from frigax.fit.pair.measurements import FRACTIONS, GIVEN, PairMeasurements
from frigax.fit.sources import columns_of

if TYPE_CHECKING:
    from frigax.files.reader import Table

# The letters that may hold the composition of each measured column, best first.
_LETTERS = {"p_bubble": "xz", "p_dew": "yzx", "rho_liquid": "xz", "rho_vapor": "yz", "rho": "zxy"}
# The two fractions of a row may miss a sum of 1 by this much, as rounded ones do.
_SUM_SLACK = 2e-3


class _Set(NamedTuple):
    quantity: str
    source: str  # the column of its values
    letter: str  # the column of its given composition


def read_mixture(
    path: str | os.PathLike[str],
    binary: Binary,
    basis: str | None,
    options: ReadOptions | None,
    notes: list[str],
) -> list[PairMeasurements]:
    """`basis` serves the columns whose headers state none."""
    from frigax.files.reader import open_table

    options = replace(
        options or ReadOptions(), read_header=partial(parse_mixture_header, place_of=binary.place_of)
    )
    # Each row has its own molar mass, so molar densities are converted below.
    with open_table(path, options, molar_mass=1.0) as table:
        number, fractions = _fraction_columns(table, binary)
        basis = _basis_of(table, fractions, basis)
        offered = _sets_in(table, "".join(fractions))
        sources = {"T": "T"} | {found.source: found.source for found in offered} | fractions
        sources |= {"p": "p"} if "rho" in sources else {}
        sources |= {f"u({key})": u for key, name in sources.items() if (u := _uncertainty_of(table, name))}
        rests = {key: f"{key}2" for key in fractions if number == "1" and f"{key}2" in table.quantities}
        names = [*sources.values(), *rests.values()]
        rows, read = columns_of(table, names, [name for name in names if name != "T"], notes)
    columns = {key: read[name] for key, name in sources.items()}
    for letter, rest in rests.items():
        if (off := np.abs(columns[letter] + read[rest] - 1) > _SUM_SLACK).any():
            raise FitError(f"{table.name}, row {rows[off][0]}: the two fractions {letter} do not sum to 1")
    of = binary.names[int(number) - 1]
    if not all(_heading(table, name).by_name for name in fractions.values()):
        notes.append(f"{table.name}: fluid {number} is taken to be {of}, by the order of the pair")

    sets, used = [], np.zeros(len(rows), dtype=bool)
    for found in offered:
        if not (held := _rows_holding(found, columns)).any():
            continue
        if found.letter not in (given := GIVEN[found.quantity], "z"):
            notes.append(
                f"{table.name}: for {found.quantity}, {found.letter} is taken as the {FRACTIONS[given]}'s"
            )
        keys = {"T": "T", given: found.letter, found.quantity: found.source}
        keys |= {"p": "p"} if found.quantity == "rho" else {}
        units = {name: table.unit(table.column(sources[key])) for name, key in keys.items()}
        uncertain = {name: f"u({key})" for name, key in keys.items() if f"u({key})" in columns}
        measured = PairMeasurements(
            found.quantity,
            columns[found.source][held],
            uncertainty={name: columns[key][held] for name, key in uncertain.items()},
            name=f"{table.name}:{found.quantity}",
            rows=rows[held],
            read_as=units,
            of=of,
            basis=basis,
            header=found.letter,
            **{name: columns[key][held] for name, key in keys.items() if name != found.quantity},
        )
        u_column = uncertain.get(found.quantity)
        sets.append(_by_mass(measured, binary, u_column and table.unit(table.column(sources[u_column]))))
        used |= held
    if not sets:
        raise FitError(f"{table.header}: there are no measurements below the header")
    if not used.all():
        raise FitError(f"{table.name}, row {rows[~used][0]}: it has no measured value beside a composition")
    return sets if len(sets) > 1 else [replace(sets[0], name=table.name)]


def _heading(table: "Table", name: str) -> FractionHeading:
    heading = table.column(name).heading
    assert isinstance(heading, FractionHeading)
    return heading


def _fraction_columns(table: "Table", binary: Binary) -> tuple[str, dict[str, str]]:
    """The number of the fluid whose fractions the table gives, and its columns by their letters."""
    letters = [k for k in FRACTIONS if {k, f"{k}1", f"{k}2"} & set(table.quantities)]
    first, second = binary.names
    if not letters:
        raise FitError(
            f"{table.header}: no column holds a composition of {first} with {second} (the columns are "
            f"{table.labels()}); name one, as in --column 'HEADER=x_{first} [mol/mol]', with x for the "
            "liquid, y for the vapour and z for a single phase"
        )
    for letter in letters:
        if not {f"{letter}1", f"{letter}2"} & set(table.quantities):
            label = table.column(letter).label
            raise FitError(
                f"{table.header}, column '{label}': it does not say whose fraction it is; head it "
                f"{letter}_{first} or {letter}_{second}, or use --column '{label}={letter}_{first}'"
            )
    for number in "12":
        if all(letter + number in table.quantities for letter in letters):
            return number, {letter: letter + number for letter in letters}
    raise FitError(f"{table.header}: {' and '.join(letters)} must be fractions of the same fluid")


def _basis_of(table: "Table", fractions: dict[str, str], stated: str | None) -> str:
    """A wrong basis gives plausible wrong parameters, so none is assumed."""
    bases = set()
    for name in fractions.values():
        column = table.column(name)
        table.unit(column)  # refuses one that is not known
        own, where = _heading(table, name).basis, f"{table.header}, column '{column.label}'"
        if not (own or stated):
            raise FitError(
                f"{where}: it does not say whether the fractions are by mole or by mass; add [mol/mol] or "
                "[kg/kg] to the header, or use --basis mole or --basis mass"
            )
        if own and stated and own != stated:
            table.notes.append(f"{where}: read by {own}, as the header says, and not by {stated}")
        bases.add(str(own or stated))
        if u := _uncertainty_of(table, name):
            _check_uncertainty(table, u, table.unit(column).scale, str(own or stated))
    if len(bases) > 1:
        raise FitError(f"{table.header}: the compositions must all be by mole, or all by mass")
    return bases.pop()


def _uncertainty_of(table: "Table", name: str) -> str | None:
    """The fractions of both fluids have one uncertainty, so its header need not name either."""
    spellings = [name, name[0], f"{name[0]}1", f"{name[0]}2"] if name[0] in FRACTIONS else [name]
    return next((f"u({own})" for own in spellings if f"u({own})" in table.quantities), None)


def _check_uncertainty(table: "Table", name: str, scale: float, basis: str) -> None:
    """Beside fractions, % may be a share of the value or hundredths. Beside percentages, so may no unit."""
    column = table.column(name)
    same_scale, own = table.unit(column).scale == scale, _heading(table, name).basis
    if own != basis and (own or not same_scale):
        units = "[mol/mol] or [mol%]" if basis == "mole" else "[kg/kg] or [wt%]"
        raise FitError(f"{table.header}, column '{column.label}': give this uncertainty in {units}")


def _sets_in(table: "Table", letters: str) -> list[_Set]:
    available, sets = table.quantities, []
    for quantity in (name for name in _LETTERS if name in available):
        fitting = [letter for letter in _LETTERS[quantity] if letter in letters]
        if not fitting or (quantity == "rho" and letters == "xy"):
            letter = GIVEN[quantity]
            raise FitError(
                f"{table.header}: {quantity} needs a column {letter}, for the {FRACTIONS[letter]}"
                + "; the density of a saturated phase is rho_liquid or rho_vapor" * (quantity == "rho")
            )
        sets.append(_Set(quantity, quantity, fitting[0]))
    named_edges = {"p_bubble", "p_dew"} & set(available)
    if "p" in available and not named_edges and not ("rho" in available and "z" not in letters):
        sets += [_Set(q, "p", GIVEN[q]) for q in ("p_bubble", "p_dew") if GIVEN[q] in letters]
    if "xy" in letters:
        sets.append(_Set("x", "x", "y") if named_edges == {"p_dew"} else _Set("y", "y", "x"))
    if not sets:
        raise FitError(
            f"{table.header}: no column holds a quantity to fit (the columns are {table.labels()}); one of "
            f"{', '.join(_LETTERS)} is needed, or p beside x or y"
        )
    return sets


def _rows_holding(found: _Set, columns: dict[str, Floats]) -> Any:
    """A plain p is a bubble pressure beside an x, and otherwise a dew pressure; beside rho, neither."""

    def filled(name: str) -> Any:
        return ~np.isnan(columns.get(name, np.nan + columns["T"]))

    held = filled(found.source)
    if found.source == "p":
        held &= filled(found.letter) & ~filled("rho") & ~(filled("x") & (found.letter == "y"))
    return held & filled(found.letter) if found.source in FRACTIONS else held


def _by_mass(found: PairMeasurements, binary: Binary, u_unit: Any) -> PairMeasurements:
    """The set with its molar densities, and their uncertainties, in kg/m³."""
    mass, uncertainty = binary.molar_mass(found)[0], dict(found.uncertainty)
    if u_unit:
        power = found.molar_power if u_unit.relative else u_unit.molar_power
        uncertainty[found.quantity] = uncertainty[found.quantity] * mass**power
    return replace(found, values=found.values * mass**found.molar_power, uncertainty=uncertainty)
