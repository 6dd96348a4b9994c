"""CSV and its kin. Polars splits the fields; only lines with irregular quotes pass through Python."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import polars as pl

from frigax.files import separators
from frigax.files.decoding import Lines
from frigax.files.layout import HEAD_ROWS, count_numbers, find_layout
from frigax.files.options import ReadOptions, TableError
from frigax.files.separators import MARKS, QUOTED, SPACINGS, with_tabs
from frigax.files.source import Block, PointIsDecimal

MAX_LINES_IN_A_ROW = 100  # a quote still open after this many lines is taken for a stray one


def _records(text: str) -> pl.Series:
    return (
        pl.Series([text[:-1]]).str.split("\n").explode()
        if text[:-1]
        else pl.Series([""] * len(text), dtype=pl.String)
    )


def _fields(record: str, separator: str) -> list[str]:
    """Split one record, forgiving spaces before a quote and quotes that do not pair."""
    if '"' in record:
        try:
            return next(csv.reader([record], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            field = rf" *({QUOTED}) *(?={re.escape(separator)}|$)|([^{re.escape(separator)}]*)"
            found = re.findall(rf"(?:^|{re.escape(separator)})(?:{field})", record)
            return [quoted[1:-1].replace('""', '"') if quoted else bare for quoted, bare in found]
    return record.split(separator)


class _Splitter:
    """Turns lines into records that Polars can split: regular quotes, with line breaks in cells joined."""

    def __init__(self, separator: str) -> None:
        self.separator = separator
        mark = f"\\x{ord(separator):02x}"
        regular = f'(?:{QUOTED}|[^"{mark}]*)'
        self._regular = f"^{regular}(?:{mark}{regular})*$"
        closed = f'(?: *{QUOTED} *|(?! *")[^{mark}\n]*)'
        self._closed = re.compile(f"{closed}(?:{mark}{closed})*")
        self._open = re.compile(f'(?:{closed}{mark})* *"(?:[^"]|"")*')

    def _end_of_record(self, lines: list[str], start: int) -> int | None:
        """The index after the record's last line, or None if the lines run out inside a quote."""
        record, end = lines[start], start + 1
        while self._open.fullmatch(record) and end - start < MAX_LINES_IN_A_ROW:
            if end == len(lines):
                return None
            record, end = f"{record}\n{lines[end]}", end + 1
        return end if self._closed.fullmatch(record) else start + 1

    def split(self, text: str, final: bool) -> tuple[pl.Series, str]:
        """The records in `text`, and the text of an unfinished last one."""
        records = _records(text)
        irregular = (~records.str.contains(self._regular)).arg_true().to_list() if '"' in text else []
        if not irregular:
            return records, ""
        lines, done = records.to_list(), 0
        mended: list[str] = []
        for start in irregular:
            if start < done:
                continue
            mended += lines[done:start]
            end = self._end_of_record(lines, start)
            if end is None and not final:
                return pl.Series(mended, dtype=pl.String), "\n".join(lines[start:]) + "\n"
            done = end or start + 1
            fields = _fields("\n".join(lines[start:done]), self.separator)
            mended.append(self.separator.join('"' + field.replace('"', '""') + '"' for field in fields))
        return pl.Series(mended + lines[done:], dtype=pl.String), ""


def _rows(sample: str, separator: str) -> list[list[str]]:
    if separator in SPACINGS:
        sample, separator = with_tabs(sample, separator), "\t"
    return [_fields(record, separator) for record in _Splitter(separator).split(sample, True)[0]]


def _refuse_loose_units(rows: list[list[str]], header_row: int, name: str) -> None:
    """Spaces do not show an empty cell, so the units of a short row could land under the wrong names."""
    below = next((i for i in range(header_row, len(rows)) if any(rows[i])), None)
    if not header_row or below is None or len(rows[below]) == len(rows[header_row - 1]):
        return
    is_comment = rows[below][0].startswith("#") and not rows[header_row - 1][0].startswith("#")
    if not (is_comment or count_numbers(rows[below])) and re.search(r"[^\W_]", "".join(rows[below])):
        raise TableError(
            f"{name}, row {below + 1}: it looks like a row of units, but has {len(rows[below])} fields for "
            f"{len(rows[header_row - 1])} columns; write - under each name that has no unit"
        )


class DelimitedSource:
    def __init__(self, lines: Lines, size: int | None, options: ReadOptions, name: str) -> None:
        self._lines, self._size = lines, size
        texts, head = iter(lines), ""
        wanted = HEAD_ROWS + (options.header_row or 0)
        while head.count("\n") <= wanted and (text := next(texts, None)) is not None:
            head += text
        self._texts: Iterator[str] = chain([head], texts)
        sample = "".join(line + "\n" for line in head.split("\n", wanted)[:-1])

        declared = re.match(r'"?sep=([,;|\t])', sample, re.I)  # Excel's convention
        stated = options.separator_mark or (declared and declared[1])
        candidates = [*SPACINGS] if stated == "spaces" else [stated] if stated else [*MARKS, *SPACINGS]
        readings = {candidate: _rows(sample, candidate) for candidate in candidates}
        self._separator = chosen = separators.choose(readings, options)
        rows = readings[chosen]
        self.layout = find_layout(rows, options, name)
        if chosen in SPACINGS:
            self._separator, self._texts = "\t", (with_tabs(text, chosen) for text in self._texts)
            _refuse_loose_units(rows, self.layout.header_row, name)
        self.point_is_decimal: PointIsDecimal = "unknown" if self._separator == ";" else "usually"
        self.untyped = {column.label for column in self.layout.columns}

        # Empty fields past the last column are normal only if the header or most rows have them.
        header = rows[self.layout.header_row - 1] if self.layout.header_row else []
        widths = Counter(len(row) for row in rows[self.layout.rows_above_data :] if any(row))
        usual = max(widths, key=widths.__getitem__, default=0)
        self._most_fields = max(len(self.layout.columns), len(header), usual)
        self._padded = len(header) > 1 and all(cell.startswith(" ") for cell in header[1:])

    def blocks(self) -> Iterator[Block]:
        splitter, rest, rows_done = _Splitter(self._separator), "", 0
        for text in chain(self._texts, [""]):
            if not rest + text:
                continue
            records, rest = splitter.split(rest + text, final=not text)
            above = max(self.layout.rows_above_data - rows_done, 0)
            yield self._block(records[above:], rows_done + above + 1)
            rows_done += len(records)

    def _block(self, records: pl.Series, first_row: int) -> Block:
        separator, labels = self._separator, [column.label for column in self.layout.columns]
        unquoted = (
            records.str.replace_all(QUOTED, "") if records.str.contains('"', literal=True).any() else records
        )
        counts = unquoted.str.count_matches(separator, literal=True).to_numpy().astype(np.int64) + 1
        fits = (counts >= len(labels)) & (counts <= self._most_fields)
        empty = records.str.contains(f'^[\\s"\\x1a\\x{ord(separator):02x}]*$').to_numpy()
        keep = ~empty
        if not fits.all():
            keep &= fits | ~records.str.contains('^"?(#|```)').to_numpy()  # comments

        names = [str(i) for i in range(self._most_fields)]
        text = pl.concat([pl.Series([separator.join(names)]), records.filter(keep)]).str.join("\n").item()
        cells = pl.read_csv(
            text.encode(), separator=separator, infer_schema=False, truncate_ragged_lines=True
        )
        if self._padded:
            cells = cells.select(pl.all().str.strip_chars(" "))
        counts, fits = counts[keep], fits[keep]
        for name in names[len(labels) :]:
            fits &= (cells[name].fill_null("").str.strip_chars() == "").to_numpy()
        return Block(
            pl.DataFrame(dict(zip(labels, cells.get_columns(), strict=False))),
            first_row + np.flatnonzero(keep),
            self._lines.bytes_read / self._size if self._size else None,
            np.where(fits, 0, counts - len(labels)),
        )
