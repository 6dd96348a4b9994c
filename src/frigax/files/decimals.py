"""Numbers as people write them: decimal points or commas, with or without marks between thousands."""

from collections import defaultdict

import polars as pl

from frigax.files.source import PointIsDecimal

_OTHER = {".": ",", ",": "."}


def _either_way(mark: str) -> str:
    """`1,234`: three decimals, or a thousand and more."""
    return rf"^[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"


def _with_decimals(mark: str) -> str:
    return rf"^[-+]?[0-9]*[{mark}][0-9]*([eE][-+]?[0-9]+)?$"


def _grouped(mark: str) -> str:
    return rf"^[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+([{_OTHER[mark]}][0-9]*)?$"


class AmbiguousNumber(Exception):
    def __init__(self, index: int) -> None:
        self.index = index


def tidy(cells: pl.Series) -> pl.Series:
    """Remove from numbers what cannot change their value: padding, spaced thousands, typographic forms."""
    if not cells.str.contains("[^-+.,0-9eE]").any():
        return cells
    cells = cells.str.normalize("NFKC").str.strip_chars().str.replace_all("−", "-", literal=True)
    cells = cells.str.replace(r"^([-+.,0-9]+)[dD]([-+]?[0-9]+)$", "${1}e${2}")  # Fortran's exponent
    spaced = cells.str.contains(r"^[-+]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?$").fill_null(False)
    return cells.str.replace_all("[ '’]", "").zip_with(spaced, cells)


class NumberStyle:
    """What a file has shown so far of how it writes numbers.

    Only the form `1,234` or `1.234` can be read two ways. Its mark is taken for a decimal mark where other
    numbers show that it is one, and for a thousands mark only where its own column shows that.
    """

    def __init__(self, stated: str | None, point_is_decimal: PointIsDecimal) -> None:
        self._stated, self._point_is_decimal = stated, point_is_decimal
        self._decimal: dict[str, set[str]] = defaultdict(set)
        self._thousands: dict[str, set[str]] = defaultdict(set)

    def is_standard(self, label: str, cells: pl.Series) -> bool:
        """Whether the cells need no rewriting and have nothing to teach, as in most of a large file."""
        settled = "." in self._decimal[label] and self._is_decimal(label, ".")
        return bool(settled) and cells.cast(pl.Float64, strict=False).null_count() == cells.null_count()

    def has_commas(self) -> bool | None:
        if self._point_is_decimal == "typed":
            return False
        marks = {self._stated} if self._stated else set().union(*self._decimal.values())
        marks = marks or ({"."} if self._point_is_decimal == "usually" else marks)
        return "," in marks if len(marks) == 1 else None

    def learn(self, label: str, cells: pl.Series) -> None:
        """Take note of the tidied cells of one column."""
        for mark in _marks_in(cells):
            telling = cells.filter(~cells.str.contains(_either_way(mark)))
            if telling.str.contains(_with_decimals(mark)).any():
                self._decimal[label].add(mark)
            grouped = telling.filter(telling.str.contains(_grouped(mark)))
            if len(grouped):
                self._thousands[label].add(mark)
            if grouped.str.contains(_OTHER[mark], literal=True).any():
                self._decimal[label].add(_OTHER[mark])

    def _is_decimal(self, label: str, mark: str) -> bool | None:
        if mark == "." and self._point_is_decimal == "typed":
            # Stored numbers arrive with a decimal point, among any text that the column holds.
            if "," not in self._decimal[label] and "." not in self._thousands[label]:
                return True
            if not self._stated:
                return None
        if self._stated:
            return mark == self._stated
        as_decimal, as_thousands = mark in self._decimal[label], mark in self._thousands[label]
        if as_decimal or as_thousands:
            return None if as_decimal and as_thousands else as_decimal
        in_file = set().union(*self._decimal.values()) or {"." if self._point_is_decimal == "usually" else ""}
        return True if in_file == {mark} else None

    def standard(self, label: str, cells: pl.Series) -> pl.Series:
        """Rewrite tidied cells with a decimal point and no other mark. Raises `AmbiguousNumber`."""
        result = cells
        for mark in _marks_in(cells):
            doubtful = cells.str.contains(_either_way(mark)).fill_null(False)
            is_decimal = self._is_decimal(label, mark)
            if is_decimal is None and doubtful.any():
                raise AmbiguousNumber(doubtful.arg_true()[0])
            decimals = cells.str.contains(_with_decimals(mark)).fill_null(False)
            result = cells.str.replace(",", ".", literal=True).zip_with(decimals, result)
            grouped = cells.str.contains(_grouped(mark)).fill_null(False)
            ungrouped = cells.str.replace_all(mark, "", literal=True).str.replace(",", ".", literal=True)
            result = ungrouped.zip_with(grouped & ~doubtful if is_decimal else grouped, result)
        return result


def _marks_in(cells: pl.Series) -> list[str]:
    return [mark for mark in ".," if cells.str.contains(mark, literal=True).any()]
