"""Workbooks: the kinds of their cells, and the process that unpacks them."""

import subprocess
import sys
import tempfile
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

from frigax.files.options import Fault, ReadOptions, TableError
from frigax.files.reader import open_table
from frigax.files.writers import write_table

SAMPLES = Path(__file__).with_name("samples")
FAR_CORNER = {"XFD1048576": 1}


def read(path, **options):
    with open_table(path, ReadOptions(**options)) as table:
        return next(table.chunks(["T", "p"]))


def saved(path, rows, cells=(), sheet="log"):
    book = openpyxl.Workbook()
    book.active.title = "log"
    for row in rows:
        book.active.append(row)
    if sheet != "log":
        book.create_sheet(sheet)
    for place in cells:
        book[sheet][place] = cells[place]
    book.save(path)
    return path


def test_true_and_false_are_no_numbers():
    data = read(SAMPLES / "book_true_false.xlsx")
    np.testing.assert_array_equal(data.values["p"], [5.5e5, np.nan, np.nan])
    assert data.problems == {Fault.NOT_A_NUMBER: "row 3, column 'T [degC]': 'FALSE' is not a number"}


@pytest.mark.parametrize("strays", [{}, FAR_CORNER], ids=["plain", "with a stray cell"])
def test_only_a_number_is_a_number(tmp_path, strays):
    others = [True, date(2026, 3, 4), datetime(2026, 3, 4, 5, 6), time(7, 8), timedelta(hours=300)]
    rows = [["T", "p"], [300.123456789012, 5], *([cell, 5] for cell in others), ["#DIV/0!", 5]]
    data = read(saved(tmp_path / "a.xlsx", rows, strays))
    assert data.values["T"][0] == 300.123456789012
    assert data.faults.tolist() == [Fault.NONE, *[Fault.NOT_A_NUMBER] * 5, Fault.EMPTY_CELL]
    assert data.cells["T"][1:6].to_list() == [
        "TRUE",
        "2026-03-04",
        "2026-03-04 05:06:00",
        "07:08:00",
        "300:00:00",
    ]


@pytest.mark.parametrize("cell", [True, date(2026, 3, 4), time(7, 8), timedelta(hours=300)])
def test_a_whole_column_of_something_else_is_refused(tmp_path, cell):
    pl.DataFrame({"T": [cell], "p": [5]}).write_parquet(tmp_path / "a.parquet")
    for path in (saved(tmp_path / "a.xlsx", [["T", "p"], [cell, 5]]), tmp_path / "a.parquet"):
        with pytest.raises(TableError, match="column 'T': expected numbers"):
            read(path)


def test_elapsed_time_is_read_and_written(tmp_path):
    cells = read(SAMPLES / "book_elapsed_time.xlsx").cells
    elapsed = [timedelta(minutes=5), timedelta(hours=30)]
    assert cells["elapsed"].to_list() == elapsed
    write_table([cells], tmp_path / "out.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"][1:]] == elapsed
    write_table([pl.DataFrame({"t": [*elapsed, timedelta(seconds=1.5), None], "n": 1})], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().split() == [
        "t,n",
        "0:05:00,1",
        "30:00:00,1",
        "0:00:01.5,1",
        ",1",
    ]


def test_an_error_value_costs_only_its_row():
    data = read(SAMPLES / "book_error_values.xlsx")
    assert data.faults.tolist() == [Fault.NONE, Fault.EMPTY_CELL, Fault.EMPTY_CELL]
    assert data.values["T"][0] == 300


def test_a_column_has_one_type_in_every_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("frigax.files.unpacking.BATCH_SIZE", 3)
    rows = [["T", "p", "when"], [300, 5, date(2026, 3, 4)], [300.5, 6, datetime(2026, 3, 4, 12)], [301, 7]]
    with open_table(saved(tmp_path / "a.xlsx", rows)) as table:
        parts = [chunk.cells for chunk in table.chunks(["T", "p"])]
    assert len(parts) == 3
    assert pl.concat(parts).rows() == [
        (300, 5, datetime(2026, 3, 4)),
        (300.5, 6, datetime(2026, 3, 4, 12)),
        (301, 7, None),
    ]


def test_an_ods_file(tmp_path):
    with zipfile.ZipFile(SAMPLES / "book_stray_cell.ods") as old, zipfile.ZipFile(tmp_path / "a", "w") as new:
        for member in old.namelist():
            new.writestr(member, old.read(member).replace(b"1048000", b"1"))
    assert read(tmp_path / "a").values["p"][0] == 1e5


def test_no_scratch_file_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    read(SAMPLES / "book_true_false.xlsx")
    with pytest.raises(TableError, match="no sheet 'x'"):
        read(SAMPLES / "book_true_false.xlsx", sheet="x")
    assert not list(tmp_path.iterdir())


def with_long_text(path, row, rows):
    """A small file whose cells all show one shared text of a million characters."""
    with zipfile.ZipFile(SAMPLES / "book_huge_string_count.xlsx") as old:
        parts = {member: old.read(member).decode() for member in old.namelist()}
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'a' * 10**6}</t></si></sst>"
    more = ("<row>" + '<c t="s"><v>0</v></c>' * row + "</row>") * rows + "</sheetData>"
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace("</sheetData>", more)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for member, text in parts.items():
            new.writestr(member, text)
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_no_workbook_kills_a_caller_with_little_memory(tmp_path):
    rows, both = [["T", "p"], [300, 5], [310, 6]], "[2, 3] [5.0, 6.0]"
    cases = {
        saved(tmp_path / "plain.xlsx", rows): both,
        saved(tmp_path / "other.xlsx", rows, FAR_CORNER, "other"): both,
        saved(tmp_path / "narrow.xlsx", rows, {"CA1048576": "x"}): both,
        saved(tmp_path / "row.xlsx", rows, {"A1048576": 320, "B1048576": 7, "XFD2": 1}): (
            "[2, 3, 1048576] [5.0, 6.0, 7.0]"
        ),
        SAMPLES / "book_huge_string_count.xlsx": "[2] [100000.0]",
        SAMPLES / "book_cells_without_addresses.xlsx": "delete any stray cells",
        SAMPLES / "book_stray_cell.ods": "delete any stray cells",
        with_long_text(tmp_path / "wide.xlsx", 20, 1): "over 16,777,216 characters in a row",
        with_long_text(tmp_path / "long.xlsx", 1, 30): "may hold 20,000,000 cells and characters",
    }
    script = """
import resource, sys
from frigax.files.reader import TableError, open_table

def show(path):
    try:
        with open_table(path) as table:
            data = next(table.chunks(["T", "p"]))
        print(data.rows.tolist(), data.values["p"].tolist())
    except TableError as error:
        print(error)

show(sys.argv[1])  # starts the threads, whose stacks count against the cap
used = int(open("/proc/self/status").read().split("VmData:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (used + 400_000_000,) * 2)
for path in sys.argv[2:]:
    show(path)
"""
    done = subprocess.run([sys.executable, "-c", script, *cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line, expected in zip(done.stdout.splitlines(), cases.values(), strict=True):
        assert expected in line
