"""The script that unpacks a workbook, in a process of its own with a cap on memory.

A few bytes of a workbook can make its reader ask for terabytes, and abort. So nothing here is run in the
caller's process, and nothing of frigax is imported. To standard output go pickles: the names of all
sheets with those of the wanted ones, and then batches that are small enough for any caller.
"""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime, time
from itertools import islice, zip_longest
from typing import Any

MAX_MEMORY = 3_000_000_000
MAX_SIZE = 1_000_000_000  # of the cells that are handed over: one for each, and one for each character
MAX_ROW_SIZE = 16 << 20
MAX_ROWS, MAX_COLUMNS = 1 << 24, 1 << 14  # the most that any spreadsheet has
BATCH_SIZE = 1 << 19
OUT_OF_MEMORY = "out of memory"

# A sheet's name, some row numbers from 1, and the cells of each filled column from 0. An empty cell is "".
Batch = tuple[str, list[int], dict[int, tuple[Any, ...]]]
# The names of the sheets, and for a name the first column and the rows.
_Book = tuple[list[str], Callable[[str], tuple[int, Iterable[list[Any]]]]]


def _calamine(path: str) -> _Book:
    """Quick, and for every kind of workbook, but it holds the whole rectangle around a sheet's cells."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_path(path)

    def cells(name: str) -> tuple[int, Iterable[list[Any]]]:
        sheet = book.get_sheet_by_name(name)
        return (sheet.start[1], sheet.iter_rows()) if sheet.start else (0, [])

    return book.sheet_names, cells


def _openpyxl(path: str) -> _Book:
    """Slow, and only for xlsx, but it holds one row at a time."""
    # It would load NumPy, whose threads' buffers count against the cap.
    sys.modules["numpy"] = None  # type: ignore[assignment]
    from openpyxl import load_workbook

    book = load_workbook(path, read_only=True, data_only=True, keep_links=False)

    def value(cell: Any) -> Any:
        """As the other reader gives it."""
        if cell.value is None or cell.data_type == "e":
            return ""
        is_day = type(cell.value) is datetime and cell.value.time() == time()
        return cell.value.date() if is_day else cell.value

    def cells(name: str) -> tuple[int, Iterable[list[Any]]]:
        if (sheet := book[name]) in book.chartsheets:
            return 0, []
        sheet.reset_dimensions()
        return 0, (list(map(value, row)) for row in sheet)

    return book.sheetnames, cells


def _batches(sheet: str, first_column: int, rows: Iterable[list[Any]]) -> Iterator[Batch]:
    kept: dict[int, list[Any]] = {}
    characters = width = total = 0

    def batch() -> Batch:
        columns = enumerate(zip_longest(*kept.values(), fillvalue=""), first_column)
        return sheet, list(kept), {i: cells for i, cells in columns if cells.count("") < len(cells)}

    for number, row in enumerate(rows, 1):
        if number > MAX_ROWS or first_column + len(row) > MAX_COLUMNS:
            raise ValueError(f"the sheet '{sheet}' has over {MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns")
        if row.count("") == len(row):
            continue
        length = sum([len(cell) for cell in row if type(cell) is str])
        if length > MAX_ROW_SIZE or (total := total + len(row) + length) > MAX_SIZE:
            raise ValueError(
                f"the sheet '{sheet}' has over {MAX_ROW_SIZE:,} characters in a row, "
                f"or {MAX_SIZE:,} cells and characters in all"
            )
        if kept and len(kept) * max(width, len(row)) + characters > BATCH_SIZE:
            yield batch()
            kept, characters, width = {}, 0, 0
        kept[number], characters, width = row, characters + length, max(width, len(row))
    if kept:
        yield batch()


def _cap_memory() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has such a cap
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or soft > MAX_MEMORY:
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, hard))


def _unpack(reader: str, path: str, head_rows: str, wanted: str | None = None) -> Iterator[object]:
    """Of several sheets, only the first rows are given."""
    names, cells = {"calamine": _calamine, "openpyxl": _openpyxl}[reader](path)
    chosen = names
    if wanted is not None:
        chosen = [name for name in names if name == wanted]
        chosen = chosen or [name for name in names if name.casefold() == wanted.casefold()]
        chosen = (chosen or [name for number, name in enumerate(names, 1) if str(number) == wanted])[:1]
    if sum(len(name) + 1 for name in names) > BATCH_SIZE:
        raise ValueError(f"the names of its sheets have over {BATCH_SIZE:,} characters")
    yield names, chosen
    for name in chosen:
        first_column, rows = cells(name)
        yield from _batches(name, first_column, islice(rows, int(head_rows) if len(chosen) > 1 else None))


if __name__ == "__main__":
    _cap_memory()
    try:
        for record in _unpack(*sys.argv[1:]):
            pickle.dump(record, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except BaseException as error:  # a panic in Rust is no Exception
        lacks_memory = isinstance(error, MemoryError) or "limit exceeded" in str(error)
        sys.exit(OUT_OF_MEMORY if lacks_memory else " ".join((str(error) or repr(error))[:300].split()))
