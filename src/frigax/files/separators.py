"""Telling what separates the fields of a text file: a mark, or runs of spaces."""

from collections.abc import Mapping

import polars as pl

from frigax.files.layout import Rows, count_numbers, find_header, usual_width
from frigax.files.options import ReadOptions

MARKS = ",;\t|"
QUOTED = r'"(?:[^"]|"")*"'

_BRACKETS = r"(?:\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\))"
_WORD = rf"(?:{_BRACKETS}|\S)+"
# What one field is, where spaces align the columns. A unit stays with its name, and `#` with the first one.
SPACINGS = {
    "wide spaces": rf"(?:^\s*#\s*)?(?:{QUOTED}|\S+(?: \S+)*)",
    "spaces": rf"(?:^\s*#\s*)?(?:{QUOTED}|\p{{L}}(?:{_WORD})?(?: {_BRACKETS}| / {_WORD})?|{_WORD})",
}


def with_tabs(text: str, spacing: str) -> str:
    """Whole lines of aligned columns, as tab-separated ones."""
    lines = pl.Series(text.replace("\t", "  ").split("\n"))
    return str(lines.str.extract_all(SPACINGS[spacing]).list.join("\t").str.join("\n").item())


def _by_header(rows: Rows, options: ReadOptions) -> tuple[int, ...]:
    merit, index = find_header(rows, options)
    width = len(rows[index]) if rows else 0
    return min(merit[0], 2), width > 1, sum(len(row) == width for row in rows[index:]), *merit[1:]


def _is_table(rows: Rows, options: ReadOptions) -> bool:
    """Whether the header has several fields, and a row of as many with a number in it follows."""
    index = find_header(rows, options)[1]
    return any(len(row) == len(rows[index]) > 1 and count_numbers(row) for row in rows[index + 1 :])


def _by_numbers(rows: Rows, separator: str) -> tuple[float, ...]:
    """For a file without a header. A comma may be a decimal mark and a space part of a text; no tab is."""
    width = usual_width(rows)
    counts = [count_numbers(row) for row in rows if len(row) == width > 1]
    most = max(counts, default=0)
    return min(most, 2), separator in ";\t|", most / max(width, 1), separator != ",", counts.count(most)


def choose(readings: Mapping[str, Rows], options: ReadOptions) -> str:
    """The likeliest separator, given the first rows as each would split them."""
    if options.header_row == 0:
        return max(readings, key=lambda separator: _by_numbers(readings[separator], separator))

    def best(separators: list[str]) -> str:
        return max(separators or readings, key=lambda separator: _by_header(readings[separator], options))

    mark, spacing = (
        best([s for s in readings if s not in SPACINGS]),
        best([s for s in readings if s in SPACINGS]),
    )
    if _is_table(readings[mark], options) and find_header(readings[mark], options)[0][0]:
        return mark
    named = find_header(readings[spacing], options)[0][0]
    if _is_table(readings[spacing], options) and (named or not _is_table(readings[mark], options)):
        return max((mark, spacing), key=lambda s: _by_numbers(readings[s], s))
    return mark
