"""A sheet of a workbook. Another process unpacks it to a scratch file, which is read a batch at a time."""

import pickle
import subprocess
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from frigax.files import unpacking
from frigax.files.extras import require
from frigax.files.layout import HEAD_ROWS, find_header, find_layout
from frigax.files.options import ReadOptions, TableError
from frigax.files.source import Block, PointIsDecimal
from frigax.files.times import clock_text

MAX_HEAD_SIZE = 20_000_000  # cells and characters in the rows where a header is sought
_WIDEST_GAP = 16  # empty columns; a narrower gap may be part of the table

# By the kinds of cell in a column. Any other mixture is text, so that no TRUE or date becomes a number.
_DTYPES: dict[frozenset[Any], Any] = {
    frozenset(kinds): dtype
    for *kinds, dtype in [
        (int, pl.Int64),
        (float, pl.Float64),
        (int, float, pl.Float64),
        (bool, pl.Boolean),
        (date, pl.Date),
        (datetime, pl.Datetime("ms")),
        (date, datetime, pl.Datetime("ms")),
        (time, pl.Time),
        (timedelta, pl.Duration("ms")),
    ]
}
# What tells the other kinds of workbook from xlsx. An encrypted xlsx lies in the container of an xls.
_MEMBERS = {b"xl/workbook.bin": ".xlsb", b"META-INF/manifest.xml": ".ods"}
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def _ending(data: bytes) -> str:
    if not data.startswith(b"PK"):
        return ".xlsx" if _ENCRYPTED in data else ".xls"
    return next((ending for member, ending in _MEMBERS.items() if member in data), ".xlsx")


def _is_whole(number: float) -> bool:
    return abs(number) < 2**53 and number == int(number)


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, timedelta):
        return clock_text(cell)
    return str(int(cell) if isinstance(cell, float) and _is_whole(cell) else cell)


def _kinds(cells: Sequence[Any]) -> set[type]:
    """A workbook stores whole numbers as floats. Here they count as int, and no other number does."""
    kinds = set(map(type, cells))
    if str in kinds and not any(cell.strip() for cell in cells if type(cell) is str):
        kinds.remove(str)
    if kinds & {int, float}:
        whole = all(_is_whole(cell) for cell in cells if type(cell) in (int, float))
        return kinds - {int, float} | {int if whole else float}
    return kinds


def _series(cells: Sequence[Any], dtype: Any) -> pl.Series:
    if dtype == pl.String:
        return pl.Series([_text(cell) or None for cell in cells], dtype=dtype)
    values = [None if type(cell) is str else cell for cell in cells]
    if dtype == pl.Datetime:
        values = [datetime.combine(value, time()) if type(value) is date else value for value in values]
    return pl.Series(values, dtype=pl.Float64 if dtype.is_numeric() else dtype, strict=False).cast(dtype)


class WorkbookSource:
    point_is_decimal: PointIsDecimal = "typed"

    def __init__(self, data: bytes, folder: Path, options: ReadOptions, name: str, notes: list[str]) -> None:
        require("python_calamine", "excel")
        self._book, self._unpacked, self._name = folder / f"book{_ending(data)}", folder / "cells", name
        try:
            self._book.write_bytes(data)
        except OSError as error:
            raise TableError(f"cannot copy {name} to {folder.parent}: {error.strerror}") from None
        self._head_rows = HEAD_ROWS + (options.header_row or 0)
        if len(sheets := self._unpack(options.sheet)) > 1:
            merits = dict.fromkeys(sheets, (0, False))
            for sheet, batches in groupby(self._batches(), key=lambda batch: batch[0]):
                head = self._head(batches)[0]
                merits[sheet] = find_header(head, options)[0][0], bool(head)
            best = max(sheets, key=merits.__getitem__)
            if others := [s for s in sheets if s != best and merits[s][0] == merits[best][0] > 1]:
                notes.append(f"{name}: read the sheet '{best}'; for another, use --sheet '{others[0]}'")
            self._unpack(best)
        head, places = self._head(self._batches())
        self.layout = find_layout(head, options, name)
        self._places = {column.label: places[i] for i, column in enumerate(self.layout.columns)}

        kinds: dict[int, set[type]] = defaultdict(set)
        self._last_row = 0
        for _, rows, columns in self._batches(self.layout.rows_above_data):
            self._last_row = rows[-1]
            for place, cells in columns.items():
                kinds[place] |= _kinds(cells)
        self._schema = {k: _DTYPES.get(frozenset(kinds[i]), pl.String) for k, i in self._places.items()}
        self.untyped = {
            k for k, i in self._places.items() if self._schema[k] == pl.String and kinds[i] - {str}
        }

    def _unpack(self, wanted: str | None) -> list[str]:
        """Returns the names of the sheets that are now in the scratch file."""
        failure = self._run("calamine", wanted)
        if failure == unpacking.OUT_OF_MEMORY and self._book.suffix == ".xlsx":
            require("openpyxl", "excel")
            failure = self._run("openpyxl", wanted) and failure
        if failure == unpacking.OUT_OF_MEMORY:
            failure = (
                f"it takes more memory than there is, or than the {unpacking.MAX_MEMORY / 1e9:g} GB allowed; "
                "delete any stray cells far from the table, or save the sheet as CSV"
            )
        if failure:
            raise TableError(f"{self._name} cannot be read as a workbook: {failure}")
        names, chosen = next(self._records())
        if not chosen:
            raise TableError(f"{self._name} has no sheet '{wanted}'; it has {', '.join(map(repr, names))}")
        return list(chosen)

    def _run(self, reader: str, wanted: str | None) -> str:
        """Returns what went wrong. A reader that is refused memory aborts, or is killed."""
        script = [sys.executable, "-P", "-Xutf8", "-Wignore", unpacking.__file__]
        arguments = [reader, str(self._book), str(self._head_rows), *([] if wanted is None else [wanted])]
        with self._unpacked.open("wb") as output:
            done = subprocess.run(
                script + arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE
            )
        if done.returncode in (1, 120):  # Python's own failures
            return done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "its reader failed"
        return unpacking.OUT_OF_MEMORY if done.returncode else ""

    def _records(self) -> Iterator[Any]:
        with self._unpacked.open("rb") as stream:
            while stream.peek(1):
                yield pickle.load(stream)

    def _batches(self, above: int = 0) -> Iterator[unpacking.Batch]:
        """Without the first `above` rows."""
        for sheet, rows, columns in islice(self._records(), 1, None):
            if (start := bisect_right(rows, above)) < len(rows):
                yield sheet, rows[start:], {place: cells[start:] for place, cells in columns.items()}

    def _head(self, batches: Iterable[unpacking.Batch]) -> tuple[list[list[str]], list[int]]:
        """The first rows as text, and the sheet's column for each of theirs."""
        texts: dict[int, dict[int, str]] = defaultdict(dict)
        filled: set[int] = set()
        last_row = count = size = 0
        for _, rows, columns in batches:
            filled, last_row = filled | columns.keys(), rows[-1]
            for place, cells in columns.items():
                count += len(cells) - cells.count("")
                for row, cell in zip(rows[: bisect_right(rows, self._head_rows)], cells, strict=False):
                    if text := _text(cell):
                        texts[row][place] = text
                        size += len(text) + 1
            self._check_head(size)
        # Around the stray cells of a sheet that is mostly empty, wide gaps are closed.
        places = sorted(filled)
        is_sparse = places and last_row * (places[-1] - places[0] + 1) > max(1_000_000, 4 * count)
        gaps = [range(a + 1, b) for a, b in pairwise(places) if not is_sparse or b - a <= _WIDEST_GAP + 1]
        places = sorted(filled.union(*gaps))
        self._check_head((height := min(last_row, self._head_rows)) * len(places))
        return [[texts[row + 1].get(place, "") for place in places] for row in range(height)], places

    def _check_head(self, size: int) -> None:
        if size > MAX_HEAD_SIZE:
            raise TableError(
                f"{self._name}: the first {self._head_rows:,} rows of a sheet may hold {MAX_HEAD_SIZE:,} "
                "cells and characters; save the table as CSV"
            )

    def blocks(self) -> Iterator[Block]:
        above, step = self.layout.rows_above_data, max(unpacking.BATCH_SIZE // len(self._places), 1)
        if not self._last_row:
            yield Block(pl.DataFrame(schema=self._schema), np.zeros(0, np.int64), 1.0)
        for _, rows, columns in self._batches(above):
            for start in range(0, len(rows), step):
                numbers = np.array(rows[start : start + step], np.int64)
                cells = pl.DataFrame(
                    {
                        label: _series(columns[place][start : start + step], self._schema[label])
                        if place in columns
                        else pl.Series(dtype=self._schema[label]).clear(len(numbers))
                        for label, place in self._places.items()
                    }
                )
                filled = np.zeros(len(cells), dtype=bool)
                for column in cells:
                    has = (
                        column.str.strip_chars() != "" if column.dtype == pl.String else column.is_not_null()
                    )
                    filled |= has.fill_null(False).to_numpy()
                yield Block(cells.filter(filled), numbers[filled], numbers[-1] / self._last_row)
