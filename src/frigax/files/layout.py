"""Finding the table in the first rows of a file: its header, a row of units, and what each column holds."""

import re
import string
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from frigax.files.headers import (
    SI_UNITS,
    Heading,
    assign_header,
    bare_unit,
    parse_header,
    parse_meaning,
    without_unit,
)
from frigax.files.options import ReadOptions, TableError
from frigax.files.sensors import is_sensor_unit, parse_sensor
from frigax.files.units import UnitError, column_label

HEAD_ROWS = 200  # the header is sought this far down, unless --header-row says where it is
_END_CELLS = 250

Rows = Sequence[Sequence[str]]

_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,'\s]*([eEdD][-+]?\d+)?\s*")
_ONE_NUMBER = re.compile(r"[-+−]?(\d{1,3}([ '\xa0\u202f]\d{3})+|\d*)([.,]\d+)*(?<=\d)\.?([eEdD][-+]?\d+)?")
_DASHES = re.compile(r"[\[(:]?[-–—−]+[\]):]?")
_LETTERED = re.compile(r"([Tt]|[Pp])[_ ]([A-Za-z])([\W_].*)?")
_NO_VALUE = re.compile(r"|-+|[-+]?(nan|inf)|n/?a|null|none|#.*", re.I)


@dataclass(frozen=True)
class Column:
    label: str  # unique in the table, with the unit from a row of units added
    heading: Heading | None = None
    assigned: bool = False  # by --column
    conflict: str = ""  # why its unit cannot be trusted
    unit_below: str = ""  # from a row of units, if the label does not show it
    letter: str = ""  # the place of `T_C`, in a log whose points are A, B, C

    @property
    def full_label(self) -> str:
        return column_label(self.label, self.unit_below)

    @property
    def is_measurement(self) -> bool:
        """Whether both name and unit say that it holds a quantity. A bare `B` or `S` may be anything."""
        return bool(self.heading and self.heading.unit_text and self.heading.has_known_unit())


@dataclass(frozen=True)
class Layout:
    columns: tuple[Column, ...]
    header_row: int  # counted from 1; 0 if there is none
    rows_above_data: int
    has_titles: bool = False  # in a file without a header, filled rows were passed over


def _assignment(label: str, index: int, options: ReadOptions) -> str | None:
    """The key of `options.columns` that names this column."""
    spellings = (label.casefold(), without_unit(label).casefold(), str(index + 1))
    return next((key for key in options.columns if key.strip().casefold() in spellings), None)


def _next_filled(rows: Rows, start: int) -> int | None:
    return next((i for i in range(start, len(rows)) if any(cell.strip() for cell in rows[i])), None)


def count_numbers(row: Sequence[str]) -> int:
    return sum(bool(_ONE_NUMBER.fullmatch(cell.strip())) for cell in row)


def usual_width(rows: Rows) -> int:
    """How many fields the rows that hold the numbers have."""
    widths: Counter[int] = Counter()
    for row in rows:
        widths[len(row)] += count_numbers(row)
    return max(widths, key=widths.__getitem__, default=0)


def _first_data_row(rows: Rows) -> int | None:
    """In a file without a header, what comes before it is titles and comments."""
    width = usual_width(rows)
    for index, row in enumerate(rows):
        numbers, filled = count_numbers(row), sum(bool(cell.strip()) for cell in row)
        if numbers and not row[0].lstrip().startswith("#") and (len(row) == width or numbers == filled):
            return index
    return None


def _ends(row: Sequence[str]) -> Sequence[str]:
    """A very wide row shows at its two ends what kind of row it is."""
    return row if len(row) <= 2 * _END_CELLS else [*row[:_END_CELLS], *row[-_END_CELLS:]]


def header_merit(rows: Rows, index: int, options: ReadOptions) -> tuple[int, ...]:
    """How much a row looks like the header.

    The first figure is 3 if it names two quantities, 2 if it names two sensors of a log, and 0 for none.
    """
    cells = [cell.strip() for cell in _ends(rows[index])]
    words = [cell for cell in cells if cell and not _NUMBER.fullmatch(cell)]
    named = sum(bool(options.read_header(cell) or _assignment(cell, -1, options)) for cell in words)
    rank = 3 if named > 1 else named
    if named < 2 and sum(map(is_sensor_unit, words)) > 1:  # a row of units, whose `s` is no entropy
        rank, named, words = 0, 0, []
    elif named < 2 and (sensors := sum(bool(parse_sensor(cell)) for cell in words)) > 1:
        rank, named = 2, sensors
    below = [row for row in rows[index + 1 : index + 4] if len(row) > 1]
    numbers_below = any(_NUMBER.fullmatch(cell) for row in below for cell in _ends(row))
    same_width = any(len(row) == len(rows[index]) for row in below)
    is_comment = bool(cells) and cells[0].startswith("#")
    return rank, not is_comment, bool(words), numbers_below, same_width, named, len(words)


def find_header(rows: Rows, options: ReadOptions) -> tuple[tuple[int, ...], int]:
    """The merit and the index of the likeliest header."""
    if not rows:
        return (0,), 0
    if options.header_row is not None:
        index = min(max(options.header_row - 1, 0), len(rows) - 1)
        return (*header_merit(rows, index, options), len(rows[index])), index
    merits = [header_merit(rows, index, options) for index in range(len(rows))]
    return max(merits), merits.index(max(merits))


def _is_units_row(cells: Sequence[str], columns: Sequence[Column], labels: Sequence[str]) -> bool:
    if any(cells) and all(_DASHES.fullmatch(cell) for cell in cells if cell):
        return True
    headings = [column.heading for column in columns]
    if sum(map(bool, headings)) < 2:  # a log, or names that only the units explain
        if any(map(is_sensor_unit, cells)) and not count_numbers([cell for cell in cells if cell != "1"]):
            return True
        sensors = (parse_sensor(column.label) for column in columns)
        headings = [sensor.heading if sensor else own for sensor, own in zip(sensors, headings, strict=True)]
    below = [(cell, own, label) for cell, own, label in zip(cells, headings, labels, strict=True) if own]
    if any(_NUMBER.fullmatch(cell) and cell != "1" for cell, _, _ in below):
        return False
    words = [(cell, heading, label) for cell, heading, label in below if not _NO_VALUE.fullmatch(cell)]
    words = [word for word in words if word[0] != "1"]
    if any(replace(heading, unit_text=bare_unit(cell)).has_known_unit() for cell, heading, _ in words):
        return True
    if any(re.search("gau?ge", cell, re.I) for cell, _, _ in words):
        return True
    # Words under bare names may be units we do not know: passing over them would read the file as SI.
    return len(words) > 1 and all(
        without_unit(label) == label and not _has_unit(label) for _, _, label in words
    )


def _has_unit(label: str) -> bool:
    return bool((heading := parse_header(label)) and heading.unit_text)


def _with_unit(column: Column, cell: str, stated: bool) -> Column:
    """Add a cell of the row of units to its column, unless the user has `stated` the unit."""
    text, heading = bare_unit(cell), column.heading
    if not text or _DASHES.fullmatch(text):
        return column
    shown = replace(column, unit_below=text)
    if heading and heading.unit_text and not stated:
        try:
            agree = replace(heading, unit_text=text).unit().same_as(heading.unit())
        except UnitError:
            agree = False
        return column if agree else replace(shown, conflict=f"the row below gives another unit, '{text}'")
    if heading and not stated:
        heading = replace(heading, unit_text=text)
        if heading.is_something_else() and not column.assigned:
            heading = None
    if without_unit(column.label) != column.label:
        return replace(shown, heading=heading)
    return replace(column, label=column_label(column.label, text), heading=heading)


def _stated_meanings(labels: Sequence[str], options: ReadOptions, name: str) -> dict[int, Heading]:
    meanings = {}
    for key, text in options.columns.items():
        if (meaning := options.read_header(text) or parse_meaning(text)) is None:
            raise TableError(f"--column '{key}={text}': '{text}' is not one of {', '.join(SI_UNITS)}")
        one = replace(options, columns={key: text})
        places = [i for i, label in enumerate(labels) if label == key.strip()]
        places = places or [i for i, label in enumerate(labels) if _assignment(label, i, one)]
        if len(places) != 1:
            raise TableError(
                f"{name}: {'several columns are' if places else 'no column is'} called '{key}'; "
                f"give --column a header or a column number (the columns are {', '.join(map(repr, labels))})"
            )
        meanings[places[0]] = meaning
    return meanings


def _unique(columns: Sequence[Column]) -> tuple[Column, ...]:
    seen: dict[str, Column] = {}
    for number, column in enumerate(columns, 1):
        label = column.label or f"column {number}"
        while label in seen:
            label += f" (column {number})"
        seen[label] = replace(column, label=label)
    return tuple(seen.values())


def describe_columns(labels: Sequence[str], options: ReadOptions, name: str) -> tuple[Column, ...]:
    """The columns of a file that stores their names apart from the data."""
    return _unique(_columns(labels, _stated_meanings(labels, options, name), options))


def _letters(labels: Sequence[str]) -> dict[str, str]:
    """Where T and p are lettered from A on, the C of `T_C` is no unit, and the D of `T_D` no difference."""
    found = [match for match in map(_LETTERED.fullmatch, labels) if match]
    held = {(match[1] + match[2]).lower() for match in found}
    run = list(takewhile(lambda letter: {"t" + letter, "p" + letter} <= held, string.ascii_lowercase))
    return {match[0]: match[2] for match in found if match[2].lower() in run[2:]}


def _columns(labels: Sequence[str], meanings: dict[int, Heading], options: ReadOptions) -> list[Column]:
    letters = _letters(labels)

    def column(i: int, label: str) -> Column:
        heading = None if label in letters else options.read_header(label)
        if i in meanings:
            heading = assign_header(label[0] + label[3:] if label in letters else label, meanings[i])
        return Column(label, heading, i in meanings, letter=letters.get(label, ""))

    return [column(i, label) for i, label in enumerate(labels)]


def find_layout(rows: Rows, options: ReadOptions, name: str) -> Layout:
    """Lay out the table whose first rows are `rows`."""
    first = _next_filled(rows, 0)
    if first is None:
        raise TableError(f"{name} is empty")
    if options.header_row == 0:
        start = _first_data_row(rows) or first
        return Layout(
            describe_columns([""] * usual_width(rows[start:]), options, name), 0, start, start > first
        )
    if (options.header_row or 0) > len(rows):
        raise TableError(f"{name} has {len(rows)} rows, so --header-row {options.header_row} is past its end")
    index = find_header(rows, options)[1]
    labels = [" ".join(cell.split()) for cell in rows[index]]
    if all(_NUMBER.fullmatch(label) for label in labels if label):
        raise TableError(
            f"{name}, row {index + 1}: expected a header such as 'T [K],p [bar]'; for a file without one, "
            "use --header-row 0 --column '1=T [K]' --column '2=p [bar]'"
        )
    aligned = [row for row in rows[index + 1 :] if len(row) == len(labels)]
    while not labels[-1] and not any(row[len(labels) - 1].strip() for row in aligned):
        labels.pop()  # a separator at the end of each row
    labels[0] = labels[0].removeprefix("# ")  # as numpy.savetxt writes a header
    meanings = _stated_meanings(labels, options, name)
    columns, end = _columns(labels, meanings, options), index + 1
    if (below := _next_filled(rows, end)) is not None:
        cells = [cell.strip() for cell in [*rows[below], *[""] * len(labels)][: len(labels)]]
        if _is_units_row(cells, columns, labels):
            stated = [i in meanings and bool(meanings[i].unit_text) for i in range(len(labels))]
            columns, end = list(map(_with_unit, columns, cells, stated)), below + 1
    return Layout(_unique(columns), index + 1, end)
