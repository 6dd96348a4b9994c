"""The columns that pass through to the output unread: their decimal marks, and their types in a worksheet."""

import polars as pl

from frigax.files.decimals import tidy
from frigax.files.reader import Table
from frigax.files.times import as_times

_WITH_COMMA = r"^[-+]?([0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]+([eE][-+]?[0-9]+)?$"
_WITH_POINT = r"^[-+]?[0-9]*\.[0-9]+$"
_EITHER_WAY = r"^[-+]?[1-9][0-9]{0,2},[0-9]{3}$"
_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}(\.[0-9]{3}){1,2}$"  # with a third point, it may be a network address
# Not 007, 12E3 or +4930123, and no more digits than a worksheet keeps: those may be names.
_NUMBER = r"^(-?(0|[1-9][0-9]{0,14})([eE][-+][0-9]+)?|[-+]?[0-9]{0,15}\.[0-9]+([eE][-+]?[0-9]+)?)$"


class Copied:
    """Sees every chunk of a table on its way to the output."""

    def __init__(self, table: Table, used: list[str]) -> None:
        self._table = table
        self._measured = {column.label for column in table.columns if column.is_measurement} - set(used)
        read = {*used, *self._measured}
        self._labels = [c.label for c in table.columns if c.label not in read]
        self._with_commas: set[str] = set()
        self._as_text: set[str] = set()

    def with_points(self, cells: pl.DataFrame) -> pl.DataFrame:
        """In a file of decimal commas, the numbers get points, as the quantities and the results have."""
        if self._table.has_decimal_commas is False:
            return cells
        return cells.with_columns(self._with_points(cells[label]) for label in self._labels)

    def _with_points(self, given: pl.Series) -> pl.Series:
        label, cells = given.name, tidy(given)
        comma, thousands, either_way = (
            cells.str.contains(form).fill_null(False) for form in (_WITH_COMMA, _THOUSANDS, _EITHER_WAY)
        )
        if (comma & ~either_way).any() or (comma.any() and self._table.has_decimal_commas):
            self._with_commas.add(label)
        if self._table.has_decimal_commas and (cells.str.contains(_WITH_POINT) & ~thousands).any():
            self._as_text.add(label)  # as the day 12.01 or the version 1.10
        numbers = comma | thousands
        if not self._table.states_decimal_mark and (label not in self._with_commas or label in self._as_text):
            numbers = comma & (label in self._with_commas)
            if ((comma | thousands) & ~numbers).any() and label not in self._as_text:
                self._table.doubtful.add(label)
        if not numbers.any():
            return given
        rewritten = cells.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
        return rewritten.zip_with(numbers, given)

    def typed(self, whole: pl.DataFrame) -> pl.DataFrame:
        """The whole table with numbers and dates for the columns that hold them. Their words become null."""
        labels = self._table.untyped.intersection(self._labels) | self._measured
        labels -= self._as_text | self._table.doubtful
        return whole.with_columns(self._typed(c) for c in whole if c.name in labels and c.dtype == pl.String)

    def _typed(self, given: pl.Series) -> pl.Series:
        cells = given.str.strip_chars()
        cells = cells.set(~cells.str.contains("^[^#]*[0-9]").fill_null(False), None)  # #DIV/0! is a word
        if given.name in self._measured or cells.str.contains(_NUMBER).all():
            return cells.cast(pl.Float64, strict=False)
        return given if (times := as_times(cells)) is None else times
