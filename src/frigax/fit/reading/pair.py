"""What the columns of a mixture's table mean, and what each row then is."""

from dataclasses import replace
from typing import Any

import numpy as np

from frigax.files.reader import Table
from frigax.fit.errors import FitError, NothingToFit
from frigax.fit.measurements import SINGLE_PHASE, Mask, Measurements
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.measurements import FRACTIONS, GIVEN, PairMeasurements
from frigax.fit.reading.fractions import FractionHeading
from frigax.fit.reading.rows import Rows, column_of, fluid_columns, labelled
from frigax.fit.reading.tables import Offer

# The letters that may hold the composition of each measured column, best first.
_LETTERS = {"p_bubble": "xz", "p_dew": "yzx", "rho_liquid": "xz", "rho_vapor": "yz"}
_LETTERS |= dict.fromkeys(SINGLE_PHASE, "zxy")
# The two fractions of a row may miss a sum of 1 by this much, as rounded ones do.
_SUM_SLACK = 2e-3


class PairLayout:
    def __init__(self, binary: Binary, table: Table, notes: list[str]) -> None:
        self._binary, self._table, self._notes = binary, table, notes
        _count_from_one(table)
        self._fractions = _fraction_columns(table, binary)
        self._basis = self._basis_of(binary.basis)
        self.offers = _offers(table, self._fractions)
        every = (letter + number for letter in self._fractions for number in "123")
        self.also_read = [name for name in every if name in table.quantities]
        self._of = binary.names[int(next(iter(self._fractions.values()))[1]) - 1]

    def uncertainty_of(self, name: str) -> str | None:
        """The fractions of both fluids have one uncertainty, so its header need not name either."""
        spellings = [name, name[0], f"{name[0]}1", f"{name[0]}2"] if name[0] in FRACTIONS else [name]
        return next((f"u({own})" for own in spellings if f"u({own})" in self._table.quantities), None)

    def held(self, rows: Rows) -> dict[str, Mask]:
        values, absent = rows.values, np.nan + rows.numbers

        def refuse(which: Mask, complaint: str) -> None:
            if which.any():
                raise FitError(f"{self._table.name}, row {rows.numbers[which][0]}: {complaint}")

        unnamed = [name for name in self._fractions.values() if not _heading(self._table, name).by_name]
        if unnamed and rows.swapped is None:
            label, indexed = self._table.column(unnamed[0]).label, _heading(self._table, unnamed[0]).indexed
            whose = f"the fluid of {label!r}" if indexed else f"fluid {unnamed[0][1]}"
            self._notes.append(
                f"{self._table.name}: {whose} is taken to be {self._of}, by the order of the pair"
            )
        for name in self.also_read:
            refuse((values[name] > 0) & (name[1] == "3"), "it has a third fluid")
            if rows.swapped is not None and not _heading(self._table, name).by_name:
                values[name] = np.where(rows.swapped, 1 - values[name], values[name])
        for letter in self._fractions:
            total = values.get(f"{letter}1", absent) + values.get(f"{letter}2", absent)
            refuse(np.abs(total - 1) > _SUM_SLACK, f"the two fractions {letter} do not sum to 1")
        held = {key: self._rows_holding(offer, rows) for key, offer in self.offers.items()}
        refuse(~np.any([*held.values()], axis=0), "it has no measured value beside a composition")
        return held

    def _rows_holding(self, offer: Offer, rows: Rows) -> Mask:
        """A plain p is a bubble pressure beside an x, and otherwise a dew pressure, unless the row says."""

        def filled(*names: str) -> Any:
            known = (
                rows.values.get(self._fractions.get(name, name), np.nan + rows.numbers) for name in names
            )
            return np.any([~np.isnan(column) for column in known], axis=0)

        quantity, columns = offer
        source, given = columns[quantity], columns[GIVEN[quantity]]
        if source != "p":
            return np.asarray(filled(source) & (filled(given) | (quantity not in FRACTIONS)))
        said_dew = np.isin(rows.phase, ("dew", "vapor")) & ~filled("y")
        if quantity == "p_bubble":
            meant = ~said_dew if given[0] == "x" else rows.phase == "bubble"
        else:
            meant = {"y": ~filled("x"), "z": rows.phase == "dew", "x": said_dew}[given[0]]
        return np.asarray(filled("p") & filled(given) & ~filled(*SINGLE_PHASE) & meant)

    def measurements(self, offer: Offer, **fields: Any) -> Measurements:
        """Each row has its own molar mass, so molar values and their uncertainties are converted here."""
        quantity, table = offer.quantity, self._table
        if (letter := offer.columns[given := GIVEN[quantity]][0]) not in (given, "z"):
            self._notes.append(f"{table.name}: for {quantity}, {letter} is taken as the {FRACTIONS[given]}'s")
        found = PairMeasurements(quantity, of=self._of, basis=self._basis, header=letter, **fields)
        mass, uncertainty = self._binary.molar_mass(found)[0], dict(found.uncertainty)
        if u := self.uncertainty_of(offer.columns[quantity]):
            unit = table.unit(column_of(table, u))
            power = found.molar_power if unit.relative else unit.molar_power
            uncertainty[quantity] = uncertainty[quantity] * mass**power
        return replace(found, values=found.values * mass**found.molar_power, uncertainty=uncertainty)

    def _basis_of(self, stated: str | None) -> str:
        """A wrong basis gives plausible wrong parameters, so none is assumed."""
        table, bases = self._table, set()
        for name in self._fractions.values():
            column = table.column(name)
            table.unit(column)  # refuses one that is not known
            own, where = _heading(table, name).basis, f"{table.header}, column '{column.label}'"
            if not (own or stated):
                raise FitError(
                    f"{where}: it does not say whether the fractions are by mole or by mass; add [mol/mol] "
                    "or [kg/kg] to the header, or use --basis mole or --basis mass"
                )
            if own and stated and own != stated:
                table.notes.append(f"{where}: read by {own}, as the header says, and not by {stated}")
            bases.add(str(own or stated))
            if u := self.uncertainty_of(name):
                _check_uncertainty(table, u, table.unit(column).scale, str(own or stated))
        if len(bases) > 1:
            raise FitError(f"{table.header}: the compositions must all be by mole, or all by mass")
        return bases.pop()


def _heading(table: Table, name: str) -> FractionHeading:
    heading = column_of(table, name).heading
    assert isinstance(heading, FractionHeading)
    return heading


def _count_from_one(table: Table) -> None:
    """Renumber fractions that count from zero, as x[0] and x[1] do. Those of x[1] and x[2] do not."""
    numbered = {
        column.label: own
        for column in table.columns
        if isinstance(own := column.heading, FractionHeading) and own.number and not own.by_name
    }
    numbers, of_fluids = {own.number for own in numbered.values()}, list(fluid_columns(table).values())
    hinted = of_fluids[0] == 0 if len(of_fluids) > 1 else any(own.indexed for own in numbered.values())
    if "0" in numbers or (hinted and "2" not in numbers):
        shifted = {label: replace(own, number=str(int(own.number) + 1)) for label, own in numbered.items()}
        table.columns = tuple(replace(c, heading=shifted.get(c.label, c.heading)) for c in table.columns)


def _fraction_columns(table: Table, binary: Binary) -> dict[str, str]:
    """By their letters, the columns that give the fractions of one fluid."""
    letters = [k for k in FRACTIONS if {k, f"{k}1", f"{k}2"} & set(table.quantities)]
    first, second = binary.names
    if not letters:
        raise NothingToFit(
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
            return {letter: letter + number for letter in letters}
    raise FitError(f"{table.header}: {' and '.join(letters)} must be fractions of the same fluid")


def _check_uncertainty(table: Table, name: str, scale: float, basis: str) -> None:
    """Beside fractions, % may be a share of the value or hundredths. Beside percentages, so may no unit."""
    column, heading = column_of(table, name), _heading(table, name)
    same_scale = np.isclose(table.unit(column).scale * heading.coverage, scale)
    if heading.basis != basis and (heading.basis or not same_scale):
        units = "[mol/mol] or [mol%]" if basis == "mole" else "[kg/kg] or [wt%]"
        raise FitError(f"{table.header}, column '{column.label}': give this uncertainty in {units}")


def _offers(table: Table, fractions: dict[str, str]) -> dict[str, Offer]:
    available, letters, offers = table.quantities, "".join(fractions), {}

    def offer(quantity: str, source: str, letter: str) -> None:
        columns = {"T": "T", GIVEN[quantity]: fractions[letter], quantity: fractions.get(source, source)}
        offers[quantity] = Offer(quantity, columns | ({"p": "p"} if quantity in SINGLE_PHASE else {}))

    for quantity in (name for name in _LETTERS if name in available):
        fitting = [letter for letter in _LETTERS[quantity] if letter in letters]
        if fitting and not (quantity in SINGLE_PHASE and (letters == "xy" or "p" not in available)):
            offer(quantity, quantity, fitting[0])
        elif quantity not in SINGLE_PHASE[1:]:
            letter = GIVEN[quantity]
            raise NothingToFit(
                f"{table.header}: {quantity} needs a column {letter}, for the {FRACTIONS[letter]}"
                + ", and p; the density of a saturated phase is rho_liquid or rho_vapor" * (quantity == "rho")
            )
    named_edges = {"p_bubble", "p_dew"} & set(available)
    if "p" in available and not named_edges and not (offers.keys() & SINGLE_PHASE and "z" not in letters):
        for quantity in ("p_bubble", "p_dew"):
            # Only a column that tells each row's kind can make another letter that of this phase.
            possible = _LETTERS[quantity] if labelled(table, "kind", "phase", "state") else GIVEN[quantity]
            if letter := next((letter for letter in possible if letter in letters), ""):
                offer(quantity, "p", letter)
    if "xy" in letters:
        offer(*(("x", "x", "y") if named_edges == {"p_dew"} else ("y", "y", "x")))
    if not offers:
        raise NothingToFit(
            f"{table.header}: no column holds a quantity to fit (the columns are {table.labels()}); one of "
            f"{', '.join(_LETTERS)} is needed, or p beside x or y"
        )
    return offers
