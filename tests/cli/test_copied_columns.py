"""The columns that `frigax eval` does not use, on their way to the output."""

import csv
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest

from frigax.cli import main

LOG = Path(__file__).parents[1] / "files" / "samples" / "log_heat_pump.csv"


@pytest.fixture
def written(tmp_path):
    def written(source, *flags):
        """The rows of the CSV file and of the workbook."""
        for name in ("out.csv", "out.xlsx"):
            flagged = ["--properties", "h", "-o", str(tmp_path / name), *flags]
            assert main(["eval", "R134a", str(source), *flagged]) == 0
        rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
        return rows[1:], list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1:]

    return written


@pytest.fixture
def column(tmp_path, written):
    def column(cells, T, *flags, header="x"):
        lines = [f"{header};T [K];p [Pa]", *(f"{cell};{T};100000" for cell in cells)]
        (tmp_path / "in.csv").write_text("\n".join(lines), "utf-8")
        return [[row[0] for row in rows] for rows in written(tmp_path / "in.csv", *flags)]

    return column


def test_a_german_log(written):
    texts, cells = written(LOG, "--ambient", "1bar")
    given = [line.replace(",", ".").split(";") for line in LOG.read_text("cp1252").splitlines()[2:]]
    assert [row[:17] for row in texts] == given
    assert [row[:17] for row in cells] == [
        (datetime.strptime(when, "%d.%m.%Y %H:%M:%S"), *map(float, numbers)) for when, *numbers in given
    ]


@pytest.mark.parametrize(
    ("cells", "T", "texts", "values"),
    [
        (["1,5", "off", "-2"], "300,5", ["1.5", "off", "-2"], [1.5, "off", -2]),
        (["1.250,5", "1.250", "1,234"], "300,5", ["1250.5", "1250", "1.234"], [1250.5, 1250, 1.234]),
        (["#DIV/0!", "2"], "300", None, ["#DIV/0!", 2]),
        (["0,01", "1,5E-3"], "300", ["0.01", "1.5E-3"], [0.01, 0.0015]),
        (["1.250", "+1.5E+01"], "300.5", None, [1.25, 15]),
        (["2026-03-04", "2026-03-05"], "300", None, [date(2026, 3, 4), date(2026, 3, 5)]),
        (["2026-03-04T05:06:07.5", "Total"], "300", None, [datetime(2026, 3, 4, 5, 6, 7, 500000), "Total"]),
        (
            ["03/04/2026 1:05 PM", "03/13/2026 1:05 AM"],
            "300",
            None,
            [datetime(2026, 3, 4, 13, 5), datetime(2026, 3, 13, 1, 5)],
        ),
        (["03/04/2026", "13/04/2026"], "300", None, [date(2026, 4, 3), date(2026, 4, 13)]),
        (["08:30:00", "23:59:59"], "300", None, [time(8, 30), time(23, 59, 59)]),
    ],
)
def test_numbers_and_times_get_their_types(column, cells, T, texts, values):
    values = [datetime.combine(value, time()) if type(value) is date else value for value in values]
    assert column(cells, T) == [texts or cells, values]


@pytest.mark.parametrize(
    "cells",
    [
        ["007", "8"],
        ["12E3", "5"],
        ["1234567890123456"],
        ["1.10", "1.250"],
        ["192.168.100.200"],
        ["a 1,5", "2"],
        ["03/04/2026", "05/04/2026"],
        ["31.02.2026", "01.03.2026"],
        ["01.03.26"],
        ["2026-03-04T05:06:07+01:00"],
        ["23:00:00", "25:00:00"],
    ],
)
def test_what_may_be_something_else_stays_as_written(column, cells):
    assert column(cells, "300,5") == [cells, cells]


@pytest.mark.parametrize("header", ["speed", "h [J/kg]"])
def test_a_mark_that_may_be_either_is_kept_and_a_flag_settles_it(column, header, capsys):
    cells, flags = ["950", "1.250"], ["--inputs", "T,p"]
    assert column(cells, "300,5", *flags, header=header) == [cells, cells]
    assert "--decimal comma" in capsys.readouterr().err
    assert column(cells, "300,5", *flags, "--decimal", "comma", header=header) == [
        ["950", "1250"],
        [950, 1250],
    ]


def test_a_workbook_keeps_its_text_and_its_numbers_among_text(tmp_path, written):
    book = openpyxl.Workbook()
    for row in [["id", "speed", "T", "p"], ["12", 1.234, 300, 1e5], ["13", "off", 300, 1e5]]:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    assert [row[:2] for row in written(tmp_path / "in.xlsx")[1]] == [("12", 1.234), ("13", "off")]
