"""The one reader of users' tables, for `frigax eval` and for the fit.

with open_table("pvt.csv", options, molar_mass=fluid.molar_mass) as table:
    for chunk in table.chunks(["T", "p", "rho", "u(rho)"], optional=["u(rho)"]):
        chunk.values["T"], chunk.rows, chunk.problems
"""

import os
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frigax.files import decoding
from frigax.files.decimals import AmbiguousNumber, NumberStyle, tidy
from frigax.files.delimited import DelimitedSource
from frigax.files.headers import SI_UNITS, unit_in_label, without_unit
from frigax.files.layout import Column
from frigax.files.options import Fault, ReadOptions, TableError
from frigax.files.parquet import ParquetSource
from frigax.files.source import Block, Source
from frigax.files.totals import Totals
from frigax.files.units import Unit, UnitError
from frigax.files.workbook import WorkbookSource

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, xlsb and ods; the older xls
_NO_VALUE = ["undefined", "infinite"]  # as the NIST WebBook fills the cells that it has no number for
# No quantity is this large in any unit. SCPI instruments write ±9.9e37 for an overload and 9.91e37 for NaN.
_OVERLOAD = 1e30

_Wanted = dict[str, tuple[Column, Unit]]


@dataclass(frozen=True)
class Chunk:
    """Rows of a table. A row with a fault is NaN in every one of `values`."""

    rows: NDArray[np.int64]  # the file's own row numbers, as a spreadsheet shows them
    values: dict[str, NDArray[np.float64]]  # SI per kilogram; uncertainties are absolute
    faults: NDArray[np.uint8]  # a `Fault` for each row
    problems: dict[Fault, str]  # the first row with each fault, as "row 7, column 'T': the cell is empty"
    cells: pl.DataFrame  # every column as in the file, except that quantities have decimal points
    done: float | None  # the share of the file read so far, if its size is known


class Table:
    """An open file whose header has been read. Its rows can be gone through once."""

    def __init__(
        self, source: Source, name: str, options: ReadOptions, molar_mass: float | None, notes: list[str]
    ) -> None:
        self.name = name
        self.notes = notes  # assumptions that the user should hear of; reading rows may add to them
        self.columns = source.layout.columns
        self._source, self._options, self._molar_mass = source, options, molar_mass
        self.untyped = source.untyped
        self.states_decimal_mark = options.decimal is not None
        self.doubtful: set[str] = set()  # unused columns that keep a number such as 1,234 as it was written
        self._style = NumberStyle(options.decimal_mark, source.point_is_decimal)
        if source.layout.has_titles:
            start = source.layout.rows_above_data + 1
            notes.append(f"{name}: the data begin in row {start}; what is above is taken for titles")

    @property
    def quantities(self) -> list[str]:
        """What the columns hold, such as `T`, `p_sat` or `u(rho)`, in the file's order."""
        return list(dict.fromkeys(column.heading.name for column in self.columns if column.heading))

    @property
    def has_decimal_commas(self) -> bool | None:
        """Whether it is a text file that has shown them so far. None if it may have either mark."""
        return self._style.has_commas()

    @property
    def header(self) -> str:
        """The file and the row of its header, to begin a message."""
        row = self._source.layout.header_row
        return f"{self.name}, row {row}" if row else self.name

    def column(self, name: str) -> Column:
        """The column that holds a quantity, or a `TableError` if there is none or no single one."""

        def claim(column: Column) -> tuple[bool, bool, bool]:
            assert column.heading
            known = column.heading.has_known_unit()
            usable = known and not column.heading.unit().above(self._options.ambient).gauge
            return column.assigned, column.label != "t", usable  # beside a `T`, a bare `t` is time

        found = [column for column in self.columns if column.heading and column.heading.name == name]
        if not found:
            raise TableError(
                f"{self.header}: no column holds {name} (the columns are {self.labels()}); "
                f"name one, as in {self.flag_for(name)}"
            )
        best = [column for column in found if claim(column) == max(map(claim, found))]
        if len(best) > 1:
            raise TableError(
                f"{self.header}: the columns '{best[0].label}' and '{best[1].label}' both hold {name}; "
                f"choose one with --column '{best[0].label}={name}'"
            )
        return best[0]

    def holding_unit_of(self, name: str) -> list[Column]:
        """For a hint: the first columns of no known meaning whose headers give a unit of this quantity."""
        unknown = [column for column in self.columns if not column.heading and SI_UNITS.get(name)]
        return [c for c in unknown[:200] if (own := unit_in_label(c.label, name)) and own.unit_text]

    def flag_for(self, name: str) -> str:
        """A --column flag to suggest. It never gives a unit that could override a header's."""
        for column in self.holding_unit_of(name):
            stem = without_unit(column.label)
            is_unique = sum(without_unit(other.label) == stem for other in self.columns) == 1
            return f"--column '{stem if is_unique else column.label}={name}'"
        if not SI_UNITS.get(name):
            return f"--column 'HEADER={name}'"
        return f"--column 'HEADER={name}' (or 'HEADER={name} [UNIT]' if the header has no unit)"

    def labels(self) -> str:
        """The headers, listed for a message."""
        listed = ", ".join(repr(column.label[:40]) for column in self.columns[:12])
        return listed + (", ..." if len(self.columns) > 12 else "")

    def unit(self, column: Column) -> Unit:
        """The unit in which a column is read, or a `TableError`."""
        assert column.heading
        where = f"{self.header}, column '{column.label}'"
        mend = f"state the unit with --column '{column.label}={column.heading.name} [UNIT]'"
        if column.conflict:
            raise TableError(f"{where}: {column.conflict}; {mend}")
        try:
            unit = column.heading.unit().above(self._options.ambient)
        except UnitError as error:
            raise TableError(f"{where}: {error}; {mend}") from None
        try:
            unit.to_si(0.0, self._molar_mass)
        except UnitError as error:
            raise TableError(f"{where}: {error}") from None
        return unit

    def _note_doubts(self, column: Column) -> None:
        heading, where = column.heading, f"{self.header}, column '{column.label}'"
        assert heading
        if column.label == "t" and not heading.unit_text and not column.assigned:
            self.notes.append(f"{where}: read in kelvin; if it is in Celsius, use --column 't=T [degC]'")
        if not column.assigned or not (own := unit_in_label(column.label, heading.quantity)):
            return
        own = replace(own, unit_text=own.unit_text or heading.unit_text, uncertainty=heading.uncertainty)
        if not own.unit().same_as(heading.unit()):
            said = own.unit_text + " (gauge)" * own.unit().gauge
            self.notes.append(
                f"{where}: the header says {said}, but --column has it read as {heading.unit_text}; "
                f"to go by the header, use --column '{without_unit(column.label)}={heading.name}'"
            )

    def chunks(self, names: Sequence[str], optional: Collection[str] = ()) -> Iterator[Chunk]:
        """Stream the quantities `names`, in at least one chunk. An empty cell of an `optional` one is NaN."""
        group = {name: self.column(name) for name in names}
        for column in list(group.values()):
            assert column.heading
            if self.unit(column).relative and (name := column.heading.subject) not in group:
                group[name] = self.column(name)
        return (chunk for (chunk,) in self.chunks_of([group], optional))

    def chunks_of(
        self, groups: Sequence[Mapping[str, Column]], optional: Collection[str] = ()
    ) -> Iterator[list[Chunk]]:
        """Stream a chunk for each group of columns, so that a bad cell costs only its own group.

        The headings of these columns replace those that the table had for them.
        """
        needed = {column.label: column for group in groups for column in group.values()}
        self.columns = tuple(needed.get(column.label, column) for column in self.columns)
        wanted = [{name: (column, self.unit(column)) for name, column in group.items()} for group in groups]
        for column in needed.values():
            self._note_doubts(column)
        return self._chunks(wanted, needed, optional)

    def _chunks(
        self, wanted: Sequence[_Wanted], needed: Collection[str], optional: Collection[str]
    ) -> Iterator[list[Chunk]]:
        totals = Totals()
        with _read_errors(self.name):
            for block in self._source.blocks():
                cells = self._standard_cells(block, needed)
                chunks = [self._convert(block, cells, group, optional) for group in wanted]
                totals.add(cells, block.rows, np.min([chunk.faults for chunk in chunks], axis=0))
                yield chunks
        if note := totals.note():
            self.notes.append(f"{self.name}: {note}")

    def _standard_cells(self, block: Block, needed: Collection[str]) -> pl.DataFrame:
        """The cells, with the numbers in the quantities' columns rewritten with decimal points."""
        labels = [c.label for c in self.columns if c.heading and block.cells[c.label].dtype == pl.String]
        labels = [label for label in labels if not self._style.is_standard(label, block.cells[label])]
        tidied = {label: tidy(block.cells[label]) for label in labels}
        if block.surplus is not None and block.surplus.any():  # such rows may have slipped a column
            tidied = {
                k: cells.clone().scatter(np.flatnonzero(block.surplus), None) for k, cells in tidied.items()
            }
        for label, cells in tidied.items():
            self._style.learn(label, cells)
        standard, measured = [], [column.label for column in self.columns if column.is_measurement]
        for label, cells in tidied.items():
            if label not in needed and label not in measured:
                continue
            try:
                cells = self._style.standard(label, cells)
            except AmbiguousNumber as doubt:
                if label not in needed:
                    self.doubtful.add(label)
                    continue
                raise TableError(
                    f"{self.name}, row {block.rows[doubt.index]}, column '{label}': the mark in "
                    f"'{cells[doubt.index]}' may set off decimals or thousands; "
                    "name the decimal mark with --decimal comma or --decimal point"
                ) from None
            is_number = cells.cast(pl.Float64, strict=False).is_not_null()
            standard.append(cells.zip_with(is_number, block.cells[label]).alias(label))
        return block.cells.with_columns(standard)

    def _convert(
        self, block: Block, cells: pl.DataFrame, wanted: _Wanted, optional: Collection[str]
    ) -> Chunk:
        faults = np.zeros(len(cells), dtype=np.uint8)
        problems: dict[Fault, str] = {}
        first: dict[Fault, int] = {}

        def mark(where: NDArray[np.bool_], fault: Fault, label: str = "") -> None:
            places = np.flatnonzero(where & (faults == Fault.NONE))
            faults[places] = fault
            if places.size and places[0] < first.get(fault, len(faults)):
                first[fault] = index = int(places[0])
                problems[fault] = f"row {block.rows[index]}" + self._describe(fault, block, index, label)

        if block.surplus is not None:
            mark(block.surplus < 0, Fault.TOO_FEW_FIELDS)
            mark(block.surplus > 0, Fault.TOO_MANY_FIELDS)
        values = {}
        for name, (column, unit) in wanted.items():
            given = cells[column.label]
            if not (given.dtype.is_numeric() or given.dtype in (pl.String, pl.Null)):
                raise TableError(
                    f"{self.header}, column '{column.label}': expected numbers, not {given.dtype}"
                )
            numbers = given.cast(pl.Float64, strict=False)
            if numbers.null_count():
                blanks = ["", *_NO_VALUE] if name in optional else [""]
                empty = given.cast(pl.String).str.strip_chars().fill_null("").is_in(blanks).to_numpy()
                mark(numbers.is_null().to_numpy() & ~empty, Fault.NOT_A_NUMBER, column.label)
                if name not in optional:
                    mark(empty, Fault.EMPTY_CELL, column.label)
            read = numbers.to_numpy()
            if (overload := np.isfinite(read) & (np.abs(read) >= _OVERLOAD)).any():
                mark(overload, Fault.OVERLOAD, column.label)
                read = np.where(overload, np.nan, read)
            values[name] = unit.to_si(read, self._molar_mass)
        for name, (column, unit) in wanted.items():
            if unit.relative and column.heading:
                values[name] *= np.abs(values[column.heading.subject])
            values[name][faults != Fault.NONE] = np.nan
        return Chunk(block.rows, values, faults, problems, cells, block.done)

    def _describe(self, fault: Fault, block: Block, index: int, label: str) -> str:
        if fault == Fault.EMPTY_CELL:
            return f", column '{label}': the cell is empty"
        if fault == Fault.NOT_A_NUMBER:
            return f", column '{label}': {block.cells[label][index][:40]!r} is not a number"
        if fault == Fault.OVERLOAD:
            cell = str(block.cells[label][index]).strip()[:40]
            return f", column '{label}': {cell} is a logger's mark for no reading"
        assert block.surplus is not None
        width = len(self.columns)
        return f": the header has {width} fields and this row has {width + block.surplus[index]}"


@contextmanager
def _read_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise TableError(f"{name} is damaged or cut short: {str(error).splitlines()[0]}") from None


def _source(
    stream: IO[bytes], file: Path | None, options: ReadOptions, name: str, notes: list[str], stack: ExitStack
) -> Source:
    """Choose the format by content, since a pipe has no ending and endings can be wrong."""
    start = stream.read(decoding.BLOCK_BYTES)
    if start.startswith(b"PAR1\x15"):
        return ParquetSource(file or start + stream.read(), options, name)
    if start.startswith(_WORKBOOK_MARKS):
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="frigax-")))
        return WorkbookSource(start + stream.read(), folder, options, name, notes)
    lines = decoding.Lines(stream, start, options.encoding, name, notes)
    return DelimitedSource(lines, file.stat().st_size if file else None, options, name)


@contextmanager
def open_table(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, molar_mass: float | None = None
) -> Iterator[Table]:
    """Open a CSV, TSV, xlsx or Parquet file, or standard input for `-`. `molar_mass` is in kg/mol."""
    options, name = options or ReadOptions(), os.fspath(path)
    notes: list[str] = []
    with ExitStack() as stack:
        if name == "-":
            stream, file, name = sys.stdin.buffer, None, "standard input"
        else:
            try:
                stream = stack.enter_context(Path(path).open("rb"))
            except OSError as error:
                raise TableError(f"cannot read {name}: {error.strerror}") from None
            file = Path(path).absolute() if Path(path).is_file() else None
        with _read_errors(name):
            source = _source(stream, file, options, name, notes, stack)
        yield Table(source, name, options, molar_mass, notes)
