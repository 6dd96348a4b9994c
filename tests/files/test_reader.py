import datetime
import io
import sys

import numpy as np
import openpyxl
import polars as pl
import pytest

from frigax.files import decoding, parquet
from frigax.files.options import Fault, ReadOptions, TableError
from frigax.files.reader import Chunk, open_table

CLEAN = "id,T [°C],p [kPa],note\n007,26.85,1250.5,café\n008,-23,101.325,=1+1\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def whole(table, names, optional=()):
    """The table as one chunk."""
    parts = list(table.chunks(names, optional))
    return Chunk(
        np.concatenate([part.rows for part in parts]),
        {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
        np.concatenate([part.faults for part in parts]),
        {fault: text for part in reversed(parts) for fault, text in part.problems.items()},
        pl.concat([part.cells for part in parts]),
        1.0,
    )


@pytest.fixture
def read(tmp_path):
    def read(content, names=("T", "p"), optional=(), **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_table(path, ReadOptions(**options), molar_mass=0.1) as table:
            read.notes = table.notes
            return whole(table, names, optional)

    return read


def workbook(**sheets):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(packed)
    return packed.getvalue()


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\u202f250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "sep line": "sep=;\n" + GERMAN,
    "title": 'Rig 4, "cold" run\nPressure,5\n\n' + CLEAN,
    "comments": "# T, p, as measured, in 1994\n" + CLEAN + "# end\n",
    "units row": CLEAN.replace("T [°C],p [kPa],note", "T,p,note\n,°C,[kPa],"),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "spaces": CLEAN.replace(",", ", "),
    "capitals": CLEAN.replace("p [kPa]", " P [KPA] "),
    "last separator": CLEAN.replace("\n", ",\n"),
    "last separator below the header": CLEAN.replace("é\n", "é,\n").replace("+1\n", "+1,\n"),
    "aligned": "id    T [°C]   p [kPa]  note\n007    26.85    1250.5  café\n008      -23   101.325  =1+1\n",
    "single spaces": CLEAN.replace(",", " "),
    "spaces and decimal commas": GERMAN.replace(";", "   "),
    "spaces below a title": "Rig 4, cold run\n\n# " + CLEAN.replace(",", " ") + "# the end\n",
    "spaces and a units row": CLEAN.replace("T [°C],p [kPa],note", "T,p,note\n-,°C,[kPa],-").replace(
        ",", " "
    ),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("block_bytes", [47, 1 << 20])
def test_a_file_as_saved_equals_the_clean_one(read, content, block_bytes, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    data = read(content)
    assert data.values["T"].tolist() == [300.0, 250.15]
    assert data.values["p"].tolist() == [1250500.0, 101325.0]
    assert data.cells.rows() == [("007", "26.85", "1250.5", "café"), ("008", "-23", "101.325", "=1+1")]


def test_bad_rows_cost_no_other_row(read):
    data = read(
        'Title\nT,p,note\n300,1,5" pipe\n\nwarm,2,a\n302,,b\n303,4\n304,5,5,c\n'
        '305,6,"open\n306,7,d\n307,8,"e,f"\n'
    )
    assert data.rows.tolist() == [3, 5, 6, 7, 8, 9, 10, 11]
    np.testing.assert_array_equal(data.values["p"], [1, np.nan, np.nan, np.nan, np.nan, 6, 7, 8])
    assert data.cells["note"].to_list() == ['5" pipe', "a", "b", None, "5", '"open', "d", "e,f"]
    assert data.problems == {
        Fault.NOT_A_NUMBER: "row 5, column 'T': 'warm' is not a number",
        Fault.EMPTY_CELL: "row 6, column 'p': the cell is empty",
        Fault.TOO_FEW_FIELDS: "row 7: the header has 3 fields and this row has 2",
        Fault.TOO_MANY_FIELDS: "row 8: the header has 3 fields and this row has 4",
    }


@pytest.mark.parametrize("block_bytes", [101, 997])
def test_blocks_may_end_anywhere(read, monkeypatch, block_bytes):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    rows = "".join(f'{i},1,"é\r\n""{i}"", x"\r\n' if i % 3 else f"{i},1,-\r\n" for i in range(400))
    data = read("T,p,note\r\n" + rows)
    assert data.values["T"].tolist() == list(range(400))
    assert data.rows.tolist() == list(range(2, 402))
    assert data.cells["note"].to_list() == [f'é\n"{i}", x' if i % 3 else "-" for i in range(400)]


@pytest.mark.parametrize(
    ("content", "message", "options", "p"),
    [
        ('T,p\n300.5,"1,234"', "row 2, column 'p'.*'1,234'.*--decimal", {"decimal": "point"}, 1234),
        ("T;p\n300;1,234", "row 2, column 'p'.*--decimal", {"decimal": "comma"}, 1.234),
        ("T\tp\n300,5\t1.234", "row 2, column 'p'.*--decimal", {"decimal": "comma"}, 1234),
        ("T,p [barg]\n300,1", r"row 1, column 'p \[barg\]'.*gauge.*--ambient", {"ambient": 1e5}, 2e5),
        ("T,p\nK,barg\n300,1", "gauge.*--ambient", {"ambient": 1e5}, 2e5),
        ("T,p [bar]\nK,barg\n300,1", "another unit.*--column", {"columns": {"p": "p [bar]"}}, 1e5),
        (
            "T,p [bar]\n,gauge\n300,1",
            "'gauge'.*--column",
            {"columns": {"p": "p [barg]"}, "ambient": 1e5},
            2e5,
        ),
        ("T,p [stone]\n300,1", "row 1.*'stone'.*--column", {"columns": {"p": "p [bar]"}}, 1e5),
        ("T,p\nGrad,atü\n300,1", "'Grad'.*--column", {"columns": {"T": "T [K]", "p": "p/bar"}}, 1e5),
        ("T,p [mPa]\n300,1", "milli.*--column", {"columns": {"2": "p [MPa]"}}, 1e6),
        ("T,p [bar],p [kPa]\n300,1,2", "both hold p.*--column", {"columns": {"p [kPa]": "p"}}, 2e3),
        ("T,PT1 (bar)\n300,1", "no column holds p.*'PT1.*--column", {"columns": {"pt1": "p"}}, 1e5),
        ("300,1\n301,2", "--header-row 0", {"header_row": 0, "columns": {"1": "T", "2": "p_bar"}}, 1e5),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_settles_it(read, content, message, options, p):
    with pytest.raises(TableError, match="log.csv.*" + message):
        read(content)
    assert read(content, **options).values["p"][0] == p


def test_other_numbers_tell_what_a_comma_means(read):
    assert read("T;p\n300,5;1,234").values["p"][0] == 1.234
    assert read("T;p\n300;1,234\n300;1,234,567").values["p"].tolist() == [1234, 1234567]


def test_lower_case_t(read):
    assert read("t,T,p\n1,300,2").values["T"][0] == 300
    assert not read.notes
    assert read("t,p\n250,2").values["T"][0] == 250
    assert "kelvin" in read.notes[0]


def test_a_guessed_code_page_is_reported(read):
    content = "T,p,note\n300,1,Опыт\n".encode("cp1251")
    assert read(content).values["T"][0] == 300
    assert "row 2" in read.notes[0]
    assert read(content, encoding="cp1251").cells["note"][0] == "Опыт"


def test_uncertainties_are_absolute_and_may_be_left_out(read):
    names = ["T", "u(T)", "u(rho)"]
    data = read("t [C],u(T) [C],rho [mol/L],sigma_rho [%]\n0,0.1,10,0.5\n1,,10,1\n", names, ["u(T)"])
    np.testing.assert_array_equal(data.values["u(T)"], [0.1, np.nan])
    np.testing.assert_allclose(data.values["u(rho)"], [5, 10])
    assert not data.faults.any()


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "empty"), ("\n\n", "empty"), (bytes(range(256)), "not a CSV"), (b"PK\x03\x04..", "workbook"),
     (b"PAR1\x15..", "damaged")],
)  # fmt: skip
def test_what_is_no_table(read, content, message):
    with pytest.raises(TableError, match=message):
        read(content)


@pytest.mark.parametrize("content", ["T,p\n", workbook(log=[["T", "p"]])], ids=["csv", "xlsx"])
def test_a_header_alone(read, content):
    assert read(content).values["T"].shape == (0,)


def test_a_workbook(read):
    day = datetime.date(2024, 5, 1)
    log = [[], [None, "Rig 4"], [None, "id", "t", "p", "day", "n"], [None, None, "°C", "MPa"]]
    log += [[None, "007", 0, 0.123456789012345, day, 3], [], [None, "8", "1,5", 1.234, day, 4]]
    log += [[None, "9", 2, "off", day, 5]]
    content = workbook(about=[["Notes"]], log=log, more=[["T", "p"], [1, 2]])
    data = read(content)
    np.testing.assert_array_equal(data.values["T"], [273.15, 274.65, np.nan])
    np.testing.assert_allclose(data.values["p"][:2], [123456.789012345, 1.234e6], rtol=1e-15)
    assert data.problems == {Fault.NOT_A_NUMBER: "row 8, column 'p [MPa]': 'off' is not a number"}
    assert data.cells.select("id", "day", "n").row(0) == ("007", day, 3)
    assert "--sheet 'more'" in read.notes[0]
    assert read(content, sheet="More").values["p"].tolist() == [2]


def test_a_workbook_with_german_numbers_as_text(read):
    content = workbook(log=[["T", "p"], [300, "1.250,5"], [300, "101.325"]])
    with pytest.raises(TableError, match=r"row 3.*--decimal"):
        read(content)
    assert read(content, decimal="comma").values["p"].tolist() == [1250.5, 101325]


def test_parquet_through_a_pipe(monkeypatch):
    frame, packed = (
        pl.DataFrame({"T": [300, None, 302], "P_bar": [1.5, 2, 3], "tags": [[1], [], [2]]}),
        io.BytesIO(),
    )
    frame.write_parquet(packed)
    packed.seek(0)
    monkeypatch.setattr(parquet, "BLOCK_ROWS", 2)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(packed))
    with open_table("-") as table:
        data = whole(table, ["T", "p"])
    np.testing.assert_array_equal(data.values["p"], [1.5e5, np.nan, 3e5])
    assert data.cells.equals(frame)


def test_aligned_columns_keep_their_words_and_never_slip(read):
    data = read("Temperature / K   p / MPa   state\n300   0.5   sat liquid\n310         vapour\n")
    assert data.cells["state"][0] == "sat liquid"
    assert data.faults.tolist() == [Fault.NONE, Fault.TOO_FEW_FIELDS]
    with pytest.raises(TableError, match=r"row 2.*row of units"):
        read("id   T    p\n          bar\n1    300  5\n")
    assert read("T p\n300 5\n", separator="spaces").values["p"].tolist() == [5]


@pytest.mark.parametrize("separator", ["\t", ";", "|", " ", "    "])
@pytest.mark.parametrize("titles", ["", "# a saturation table\nName:R22\n", "Run 5 of 7, 2024\n\n"])
def test_no_header_and_decimal_commas(read, separator, titles):
    rows = "-10 354,8\n0 498,0\n".replace(" ", separator)
    data = read(titles + rows, header_row=0, columns={"1": "T [degC]", "2": "p [kPa]"})
    assert (data.values["T"].tolist(), data.values["p"].tolist()) == ([263.15, 273.15], [354800, 498000])
    assert data.rows[0] == titles.count("\n") + 1
    assert bool(read.notes) == bool(titles)


def test_a_bad_first_row_is_no_title(read):
    data = read("n/a, 5\n300, 6\n", header_row=0, columns={"1": "T", "2": "p"})
    assert data.faults.tolist() == [Fault.NOT_A_NUMBER, Fault.NONE]


def test_a_title_of_words_does_not_beat_the_commas(read):
    content = "Temperature and pressure\nTC1,PT1,x\n300,5,a 1 b\n"
    assert read(content, header_row=2, columns={"1": "T", "2": "p"}).values["p"].tolist() == [5]


@pytest.mark.parametrize(
    ("header", "meaning", "said"),
    [
        ("p_dis [barg]", "p [bar]", "barg"),
        ("p_dis [kPa]", "p [bar]", "kPa"),
        ("p_dis_gauge", "p [bar]", "gauge"),
        ("p_dis\nK,psia", "p [bar]", "psia"),
        ("p_dis [bara]", "p [bar]", None),
        ("p_dis [barg]", "p", None),
        ("p_dis", "p [bar]", None),
    ],
)
def test_a_flag_that_contradicts_the_header_is_noted(read, header, meaning, said):
    read(f"T,{header}\n300,12\n", columns={"2": meaning}, ambient=1e5)
    assert [said in note for note in read.notes] == ([True] if said else [])


@pytest.mark.parametrize(
    ("labels", "rows"),
    [
        (["a", "b", "Total"], [4]),
        (["a", "MEAN:", "Std. dev.", "max"], [3, 4, 5]),
        (["", "", "Mittelwert"], [4]),
        (["mean", "mean"], []),
        (["nominal", "min", "max"], []),
        (["a", "totally off"], []),
    ],
)
def test_a_last_row_of_totals_is_noted(read, labels, rows):
    read("run,T,p\n" + "".join(f"{label},300,5\n" for label in labels))
    assert [n for n in range(9) if f"row {n} is labelled" in "".join(read.notes)] == rows


@pytest.mark.parametrize("dashes", [",-,-", "-,[-],–", "-----,------,---", ",-,kPa", ",°C,--"])
def test_dashes_below_the_header_say_nothing(read, dashes):
    data = read(f"id,T [°C],p [kPa]\n{dashes}\n7,-,5\n8,26.85,5\n")
    assert (data.rows.tolist(), data.faults.tolist()) == ([3, 4], [Fault.NOT_A_NUMBER, Fault.NONE])
    assert (data.values["T"][1], data.values["p"][1]) == (300, 5000)


@pytest.mark.parametrize("mark", ["9.9e37", "-9.9E+37", "+9.91000000E+37", "3.4028235e38", "1.797e308"])
def test_a_loggers_overload_is_no_reading(read, mark):
    data = read(f"T,p [bar]\n300,{mark}\n300,5\n")
    np.testing.assert_array_equal(data.values["p"], [np.nan, 5e5])
    assert data.problems == {
        Fault.OVERLOAD: f"row 2, column 'p [bar]': {mark} is a logger's mark for no reading"
    }


@pytest.mark.parametrize("row", [100_001, 10**30])
def test_a_huge_header_row(read, row):
    with pytest.raises(TableError, match="--header-row counts from 1 to 100,000"):
        read(CLEAN, header_row=row)
