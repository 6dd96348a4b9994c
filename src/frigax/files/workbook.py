"""A sheet of an Excel workbook. The format caps its size, so it is read whole."""

import logging
from collections.abc import Iterator
from datetime import date, time
from typing import Any

import numpy as np
import polars as pl

from frigax.files.extras import require
from frigax.files.layout import HEAD_ROWS, find_header, find_layout
from frigax.files.options import ReadOptions, TableError
from frigax.files.source import BLOCK_ROWS, Block, PointIsDecimal
from frigax.files.sparse_sheets import close_gaps


def _narrowed(column: pl.Series) -> pl.Series:
    """Excel stores whole numbers as floats, and both dates and times of day as instants."""
    if column.dtype == pl.Float64 and ((column == column.round()) & (column.abs() < 2**53)).all():
        return column.cast(pl.Int64)
    if column.dtype == pl.Datetime and (column.dt.date() < date(1900, 1, 1)).all():
        return column.dt.time()
    if column.dtype == pl.Datetime and (column.dt.time() == time()).all():
        return column.dt.date()
    return column


class WorkbookSource:
    point_is_decimal: PointIsDecimal = "typed"

    def __init__(self, data: bytes, options: ReadOptions, name: str, notes: list[str]) -> None:
        self._fastexcel, self._name = require("fastexcel", "excel"), name
        logging.getLogger("fastexcel").setLevel(logging.ERROR)  # it warns of every empty column
        self._book = self._guarded(self._fastexcel.read_excel, data)
        sheets, head_rows = self._candidates(options.sheet), HEAD_ROWS + (options.header_row or 0)
        data, self._former_rows = close_gaps(data, sheets, head_rows, name)
        if self._former_rows:
            self._book = self._guarded(self._fastexcel.read_excel, data)
        heads = {}
        for sheet in sheets:
            head = self._load(sheet, n_rows=head_rows, dtypes="string")
            heads[sheet] = [[cell or "" for cell in row] for row in head.rows()]
        named = {sheet: find_header(rows, options)[0][0] for sheet, rows in heads.items()}
        self._sheet = max(heads, key=lambda sheet: (named[sheet], bool(heads[sheet])))
        if others := [
            sheet for sheet in heads if sheet != self._sheet and named[sheet] == named[self._sheet] > 1
        ]:
            notes.append(f"{name}: read the sheet '{self._sheet}'; for another, use --sheet '{others[0]}'")
        self.layout = find_layout(heads[self._sheet], options, name)
        self._has_data = len(heads[self._sheet]) > self.layout.rows_above_data

    def _candidates(self, wanted: str | None) -> list[str]:
        sheets: list[str] = self._book.sheet_names
        if wanted is None:
            return sheets
        found = [sheet for sheet in sheets if sheet.casefold() == wanted.casefold()]
        found = found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
        if not found:
            raise TableError(f"{self._name} has no sheet '{wanted}'; it has {', '.join(map(repr, sheets))}")
        return found

    def _guarded(self, call: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            return call(*args, **kwargs)
        except self._fastexcel.FastExcelError as error:
            raise TableError(
                f"{self._name} cannot be read as a workbook: {str(error).splitlines()[0]}"
            ) from None

    def _load(self, sheet: str, skip_rows: int = 0, **how: Any) -> pl.DataFrame:
        loaded = self._guarded(self._book.load_sheet, sheet, header_row=None, skip_rows=skip_rows, **how)
        return loaded.to_polars() if loaded.width else pl.DataFrame()

    def _cells(self) -> pl.DataFrame:
        labels, above = [column.label for column in self.layout.columns], self.layout.rows_above_data
        if not self._has_data:
            return pl.DataFrame(schema=dict.fromkeys(labels, pl.String))
        columns = self._load(self._sheet, above, schema_sample_rows=None).get_columns()[: len(labels)]
        # Numbers in a column that also holds text come rounded, so their digits are fetched again.
        mixed = [
            i for i, c in enumerate(columns) if c.dtype == pl.String and c.cast(float, strict=False).count()
        ]
        if mixed:
            numbers = self._load(self._sheet, above, dtypes="float")
            for i in mixed:
                exact = numbers.to_series(i)
                rounded = (columns[i].cast(float, strict=False) != exact).fill_null(False)
                columns[i] = exact.cast(pl.String).zip_with(rounded, columns[i])
        return pl.DataFrame(dict(zip(labels, map(_narrowed, columns), strict=True)))

    def blocks(self) -> Iterator[Block]:
        cells = self._cells()
        filled = np.zeros(len(cells), dtype=bool)
        for column in cells:
            filled |= (column.cast(pl.String).str.strip_chars().fill_null("") != "").to_numpy()
        cells, rows = cells.filter(filled), np.flatnonzero(filled) + self.layout.rows_above_data + 1
        if self._sheet in self._former_rows:
            rows = self._former_rows[self._sheet][rows - 1]
        for start in range(0, max(len(cells), 1), BLOCK_ROWS):
            end = min(start + BLOCK_ROWS, len(cells))
            yield Block(cells[start:end], rows[start:end], end / max(len(cells), 1))
