"""Writing a stream of frames as CSV, TSV, JSON, Parquet or xlsx: at full precision, whole or not at all."""

import io
import math
import os
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import IO, Any

import polars as pl

from frigax.files.atomic import atomic_path
from frigax.files.extras import require
from frigax.files.formulas import as_text
from frigax.files.options import TableError
from frigax.files.times import clock_text

FORMATS = ("csv", "tsv", "json", "parquet", "xlsx")
XLSX_MAX_ROWS = 1_048_575  # below the header
XLSX_MAX_COLUMNS = 16_384
XLSX_MAX_CHARACTERS = 32_767

_ENDINGS = {f".{name}": name for name in FORMATS} | {".txt": "tsv", ".tab": "tsv", ".pq": "parquet"}

Destination = str | os.PathLike[str] | None  # None or "-" is standard output


def _is_stdout(path: Destination) -> bool:
    return path is None or os.fspath(path) == "-"


def output_format(path: Destination, stated: str | None = None) -> str:
    """The format to write: the `stated` one, else by the file's ending, else CSV for standard output."""
    if stated is not None and stated not in FORMATS:
        raise TableError(f"unknown format '{stated}'; choose from {', '.join(FORMATS)}")
    if path is None or _is_stdout(path):
        if stated in ("parquet", "xlsx") and sys.stdout.isatty():
            raise TableError(f"{stated} is not text; write it to a file with -o")
        return stated or "csv"
    if chosen := stated or _ENDINGS.get(Path(path).suffix.lower()):
        return chosen
    raise TableError(f"cannot tell the format of {path}; end it in .{', .'.join(FORMATS)}, or use --format")


def refuse_overwriting(path: Destination, inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Raise if `path` is one of the `inputs` under any name: through a link, or by a shell's redirection."""

    def identity(file: Destination, stream: IO[str]) -> os.stat_result | None:
        with suppress(OSError, ValueError):
            return os.fstat(stream.fileno()) if file is None or _is_stdout(file) else Path(file).stat()
        return None

    target = identity(path, sys.stdout)
    for source in inputs:
        read = identity(source, sys.stdin)
        if target and read and read.st_size and os.path.samestat(target, read):
            raise TableError("the output is the input file, which is never overwritten; choose another name")


@contextmanager
def _opened(path: Destination) -> Iterator[IO[bytes]]:
    if path is None or _is_stdout(path):
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        yield stream


def _in_memory(write: Callable[..., object], **how: Any) -> memoryview:
    """Polars writes to memory and Python to the file, so that a closed pipe or full disk keeps its errno."""
    buffer = io.BytesIO()
    write(buffer, **how)
    return buffer.getbuffer()


def _refuse_nested(frame: pl.DataFrame, kind: str) -> None:
    for name, dtype in frame.schema.items():
        if dtype == pl.Binary or (kind != "json" and dtype.is_nested()):
            raise TableError(
                f"the column '{name}' holds {dtype}, which {kind} cannot; write .parquet instead"
            )


def _with_numbers(frame: pl.DataFrame, labels: Collection[str]) -> pl.DataFrame:
    texts = [column for column in frame if column.name in labels and column.dtype == pl.String]
    return frame.with_columns(column.cast(pl.Float64, strict=False) for column in texts)


def _write_delimited(
    frames: Iterable[pl.DataFrame],
    stream: IO[bytes],
    kind: str,
    verbatim: bool,
    harmless: Callable[[], Collection[str]],
) -> int:
    separator, marked = "," if kind == "csv" else "\t", 0
    for number, frame in enumerate(frames):
        _refuse_nested(frame, kind)
        frame = frame.with_columns(
            c.map_elements(clock_text, pl.String) for c in frame if c.dtype == pl.Duration
        )
        header = [] if number else [pl.DataFrame({label: [label] for label in frame.columns})]
        for part in (*header, frame):
            part, count = (part, 0) if verbatim else as_text(part, harmless() if part is frame else ())
            stream.write(_in_memory(part.write_csv, separator=separator, include_header=False))
            marked += count
    return marked


def _write_json(frames: Iterable[pl.DataFrame], stream: IO[bytes]) -> None:
    """One array with an object for each row. JSON has no NaN, so that becomes null."""
    before = b"[\n"
    for frame in frames:
        _refuse_nested(frame, "json")
        if len(frame):
            stream.write(before + bytes(_in_memory(frame.write_ndjson)[:-1]).replace(b"\n", b",\n"))
            before = b",\n"
    stream.write(b"\n]\n" if before == b",\n" else b"[]\n")


def _write_parquet(frames: Iterable[pl.DataFrame], stream: IO[bytes], folder: Path | None) -> None:
    """Polars cannot append to Parquet, so the frames wait on disk and are then joined as a stream."""
    with tempfile.TemporaryDirectory(prefix=".frigax-", dir=folder) as spool:
        parts: list[Path] = []
        for frame in frames:
            parts.append(Path(spool, f"{len(parts)}.parquet"))
            parts[-1].write_bytes(_in_memory(frame.write_parquet, compression="lz4"))
        try:
            pl.scan_parquet(parts, glob=False, hive_partitioning=False).sink_parquet(stream)
        except pl.exceptions.PolarsError as error:
            raise OSError(str(error).splitlines()[0]) from None


class _AllDigits(float):
    """XlsxWriter prints numbers with 16 digits, one short of what a double needs."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def _within_xlsx_limits(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Gather the frames, refusing before the slow part begins."""
    kept, rows = [], 0
    for frame in frames:
        _refuse_nested(frame, "xlsx")
        rows += len(frame)
        longest = max((c.str.len_chars().to_numpy().max(initial=0) for c in _texts(frame)), default=0)
        for size, limit, what in (
            (rows, XLSX_MAX_ROWS, "rows"),
            (frame.width, XLSX_MAX_COLUMNS, "columns"),
            (longest, XLSX_MAX_CHARACTERS, "characters in a cell"),
        ):
            if size > limit:
                raise TableError(
                    f"a worksheet holds at most {limit:,} {what}; write .csv or .parquet instead"
                )
        kept.append(frame)
    return pl.concat(kept)


def _texts(frame: pl.DataFrame) -> list[pl.Series]:
    return [column.drop_nulls() for column in frame if column.dtype == pl.String]


def _write_xlsx(
    frames: Iterable[pl.DataFrame],
    stream: IO[bytes],
    typed: Callable[[pl.DataFrame], pl.DataFrame],
    progress: Callable[[float], None],
) -> None:
    xlsxwriter = require("xlsxwriter", "excel")
    table, packed = _within_xlsx_limits(frames), io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="frigax-") as spool:
        settings = {"constant_memory": True, "remove_timezone": True, "use_zip64": True, "tmpdir": spool}
        book = xlsxwriter.Workbook(packed, settings)
        sheet, bold = book.add_worksheet("frigax"), book.add_format({"bold": True})
        patterns = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "hh:mm:ss"}
        patterns[timedelta] = "[h]:mm:ss"
        calendar = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}

        def write_text(row: int, column: int, text: str, *style: object) -> None:
            # write_string never makes a formula or a link, but it does take "<r>...</r>" for markup.
            if text.startswith("<r>"):
                sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
            else:
                sheet.write_string(row, column, text, *style)

        sheet.freeze_panes(1, 0)
        parsed = typed(table).fill_nan(None)
        for column, (label, dtype) in enumerate(parsed.schema.items()):
            sheet.set_column(column, column, min(max(len(label) + 2, 20 if dtype.is_temporal() else 13), 50))
            write_text(0, column, label, bold)
        for row, pair in enumerate(zip(table.iter_rows(), parsed.iter_rows(), strict=True), 1):
            for column, (given, number) in enumerate(zip(*pair, strict=True)):
                value = given if number is None else number
                if isinstance(value, float):
                    if math.isfinite(value):
                        sheet.write_number(row, column, _AllDigits(value))
                elif isinstance(value, bool):
                    sheet.write_boolean(row, column, value)
                elif isinstance(value, int) and abs(value) < 10**15:  # Excel keeps 15 digits
                    sheet.write_number(row, column, value)
                elif type(value) in calendar:
                    sheet.write_datetime(row, column, value, calendar[type(value)])
                elif value is not None:
                    write_text(row, column, str(value))
            if row % 2000 == 0:
                progress(row / len(table))
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError
    stream.write(packed.getbuffer())


def write_table(
    frames: Iterable[pl.DataFrame],
    path: Destination,
    kind: str | None = None,
    *,
    numbers: Collection[str] = (),
    typed: Callable[[pl.DataFrame], pl.DataFrame] = lambda table: table,
    progress: Callable[[float], None] = lambda share: None,
    verbatim: bool = False,
    harmless: Callable[[], Collection[str]] = tuple,
) -> int:
    """Write one or more frames of the same columns.

    The text columns named in `numbers` become numbers in the formats that have types; a cell that is no
    number stays text in xlsx and is null elsewhere. Only xlsx is written at the end and can mix in text,
    so there `typed` may find more numbers and dates in the whole table, and `progress` hears of it.
    Unless `verbatim`, text that a spreadsheet would run gets an apostrophe in CSV and TSV. Returns how often.
    To save time, `harmless` may name the columns of the latest frame that are known to hold no such text.
    """
    kind = output_format(path, kind)
    parsed = (_with_numbers(frame, numbers) for frame in frames)
    with _opened(path) as stream:
        if kind in ("csv", "tsv"):
            return _write_delimited(frames, stream, kind, verbatim, harmless)
        if kind == "json":
            _write_json(parsed, stream)
        elif kind == "parquet":
            _write_parquet(parsed, stream, None if path is None or _is_stdout(path) else Path(path).parent)
        else:
            _write_xlsx(frames, stream, lambda table: typed(_with_numbers(table, numbers)), progress)
    return 0
