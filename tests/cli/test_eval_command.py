"""Every test asks for (T, p) to rho, h and cp, so that one kernel is compiled."""

import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax.batch import propagation
from frigax.cli import console, main
from frigax.files import decoding

PVT = Path(__file__).parents[2] / "data/measurements/r152a_pvt_liquid.csv"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, *flags, file="in.csv"):
        Path("in.csv").write_text(content, encoding="utf-8")
        code = main(["eval", "R152a", str(file), "--properties", "rho,h,cp", *flags])
        out, err = capsys.readouterr()
        return code, list(csv.DictReader(io.StringIO(out))), err

    return run


def numbers(rows, label):
    return np.array([float(row[label]) for row in rows])


def test_measured_densities_are_reproduced(run):
    code, rows, err = run("", "--inputs", "T,p", file=PVT)
    assert (code, err) == (0, "")
    deviation = numbers(rows, "rho [kg/m3]") / (numbers(rows, "rho [mol/L]") * 66.051) - 1
    assert len(rows) > 100
    assert np.abs(deviation).mean() < 5e-4  # the equation's AAD over all its PVT data is 0.018%


def test_columns_units_and_precision(run):
    code, rows, _ = run("id;t (°C);P_bar;note\n007;26,85;50;=A1\n", "--units", "trade")
    assert code == 0
    assert list(rows[0]) == [
        "id",
        "t (°C)",
        "P_bar",
        "note",
        "rho [kg/m3]",
        "h [kJ/kg]",
        "cp [kJ/(kg K)]",
        "status",
    ]
    assert (rows[0]["id"], rows[0]["note"], rows[0]["status"]) == ("007", "'=A1", "ok")
    expected = PropsSI("C", "T", 300, "P", 5e6, "R152a") / 1e3
    assert float(rows[0]["cp [kJ/(kg K)]"]) == pytest.approx(expected, rel=1e-9)


def test_bad_rows_get_a_status_and_a_line(run):
    code, rows, err = run("T,p\n300,1e5\n25,1e5\nwarm,1e5\n300,\n300\n26,1e5\n300,1e5\n")
    assert code == 0
    statuses = "ok below_triple_point not_a_number empty_cell too_few_fields below_triple_point ok"
    assert [row["status"] for row in rows] == statuses.split()
    assert np.isnan(numbers(rows, "h [J/kg]")).tolist() == [False, *[True] * 5, False]
    assert rows[0] == rows[-1]
    assert "below_triple_point in 2 of 7 rows, first in row 3" in err
    assert "row 4, column 'T': 'warm' is not a number" in err
    assert "--column 'T=T [degC]'" in err


def test_formulas_are_marked_once_unless_verbatim(run):
    content = "T [degC],p [bar],note\n-5,50,=A1\n-6,50,@B2\n"
    _, rows, err = run(content)
    assert [(row["T [degC]"], row["note"]) for row in rows] == [("-5", "'=A1"), ("-6", "'@B2")]
    assert err.count("--verbatim") == 1
    _, rows, err = run(content, "--verbatim")
    assert (rows[0]["note"], err) == ("=A1", "")
    assert run(content + "=B1,50,c\n")[1][2]["T [degC]"] == "'=B1"


def test_a_column_without_a_unit_is_si_but_doubted(run):
    content = "Temperature,Pressure\n300,0.5\n310,1.2\n"
    code, rows, err = run(content)
    assert code == 0 and "'Pressure' has no unit" in err and "--column 'Pressure=p [bar]'" in err
    assert float(rows[0]["rho [kg/m3]"]) == pytest.approx(PropsSI("D", "T", 300, "P", 0.5, "R152a"))
    assert run(content, "--column", "Pressure=p [Pa]")[1:] == (rows, "")
    assert run("T,p\n300,500\n300,1e5\n300,2e5\n")[2] == ""


@pytest.mark.parametrize("digits", [3, 5, 7])
def test_rows_whose_phase_is_left_to_rounding_are_counted(run, digits):
    T = np.linspace(200.0, 380.0, 41)
    p = PropsSI("P", "T", T, "Q", 0, "R152a") / 1e6
    lines = [
        f"{a:.9f},{b * f:.{digits - 1}e}" for f in (1 + 20 / 10**digits, 1) for a, b in zip(T, p, strict=True)
    ]
    content = "\n".join(["T [K],p [MPa]", *lines])
    assert re.search(r"41 of 82 rows, first in row 43, .*--phase.* q ", run(content)[2])


def test_the_rounding_of_temperature_counts_too(run):
    p = PropsSI("P", "T", 300.04, "Q", 0, "R152a")
    assert "1 of 2 rows, first in row 3" in run(f"T,p\n300.00,{p}\n300.0,{p}\n")[2]
    pl.DataFrame({"T": [300.01, 300.0], "p": [p, p]}).write_parquet("in.parquet")
    assert "1 of 2 rows, first in row 2" in run("", file="in.parquet")[2]


def test_the_hinted_flags_keep_a_gauge_pressure(run):
    content = "Probe [degC],Transducer [barg]\n70,12\n"
    flags = [word for flag in re.findall("(--column) '(.*?)'", run(content)[2]) for word in flag]
    assert "gauge" in run(content, *flags)[2]
    rows = run(content, *flags, "--ambient", "1bar")[1]
    assert float(rows[0]["rho [kg/m3]"]) == pytest.approx(PropsSI("D", "T", 343.15, "P", 13e5, "R152a"))


def test_a_table_in_the_place_of_the_fluid(capsys):
    assert main(["eval", str(PVT), "R152a"]) == 1
    assert "the fluid comes first" in capsys.readouterr().err


def test_a_correlation_out_of_its_range_is_reported(run, monkeypatch):
    def evaluate(fluid, names, phase, **inputs):  # a stand-in, since transport would compile another kernel
        codes = [[0, fx.Status.ESTIMATED, fx.Status.ABOVE_LIMITS], [0, 0, fx.Status.ABOVE_LIMITS]]
        assert names == ["kinematic_viscosity", "viscosity_status"]
        return dict(zip([*names, "status"], map(np.array, [[1.0, 2.0, np.nan], *codes]), strict=True))

    monkeypatch.setattr(propagation, "evaluate", evaluate)
    err = run("T,p\n300,1\n301,1\n900,1\n", "--properties", "kinematic_viscosity")[2]
    assert "viscosity_status is estimated in 1 of 3 rows, first in row 3" in err
    assert err.count("above_limits") == 1


def test_no_good_row_is_a_failure_and_no_row_is_not(run):
    assert run("T,p\n25,1e5\n")[0] == 1
    assert run("T,p\n")[:2] == (0, [])


def test_a_result_never_replaces_an_input_column(run):
    _, rows, _ = run("T,p,rho [kg/m3],Status\n300,1e5,2.5,steady\n", "--inputs", "T,p")
    assert (rows[0]["rho [kg/m3]"], rows[0]["Status"], rows[0]["status_calc"]) == ("2.5", "steady", "ok")
    assert float(rows[0]["rho_calc [kg/m3]"]) == pytest.approx(PropsSI("D", "T", 300, "P", 1e5, "R152a"))


def test_chunks_join_up_and_show_progress(run, monkeypatch):
    content = "T,p\n" + "".join(f"{300 + i / 10},1e5\n" for i in range(900)) + "1,1\n"
    whole = run(content)[1]
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(console, "LOG_INTERVAL", 0)
    _, rows, err = run(content)
    assert rows == whole
    assert re.search(r"\d+ rows \(\d\d%\)", err)
    assert "first in row 902" in err


def test_a_terminal_gets_a_bar(run, monkeypatch):
    monkeypatch.setattr(console, "PROGRESS_DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    _, rows, err = run("T,p\n300,1e5\n")
    assert "100%" in err
    assert rows[0]["status"] == "ok"


def test_typed_formats(run):
    content = "id,T,p,w [m/s]\n007,300,1e5,200.5\n=1+1,warm,1e5,n/a\n"
    assert run(content, "-o", "out.xlsx")[0] == run(content, "-o", "out.parquet")[0] == 0
    cells = [row[:4] for row in openpyxl.load_workbook("out.xlsx").active.values]
    assert cells[1:] == [("007", 300, 1e5, 200.5), ("=1+1", "warm", 1e5, "n/a")]
    assert pl.read_parquet("out.parquet").select("id", "T", "status").rows() == [
        ("007", 300, "ok"),
        ("=1+1", None, "not_a_number"),
    ]


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("T\tp\n300\t1e5\n".encode("utf-16"))))
    assert run("", file="-")[1] == run("T,p\n300,1e5\n")[1] != []


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("T,p,rho\n1,2,3", [], "--inputs T,p"),
        ("T,level\n1,2", [], "hold only T"),
        ("T,x\n1,2", [], "--column 'x=q'"),
        ("T,p\n1,2", ["--inputs", "T,h"], "no column holds h"),
        ("T,p\n1,2", ["--inputs", "T,T"], "two of"),
        ("T,P_barg\n1,2", [], "--ambient"),
        ("T,P_barg\n1,2", ["--ambient", "1.013"], "with its unit"),
        ("T,p\n1,2", ["--properties", "rhoo"], "did you mean rho?"),
        ("T,p\n1,2", ["--column", "T"], "HEADER=MEANING"),
        ("T,p\n1,2", ["-o", "in.csv"], "never overwritten"),
        ("T,p\n1,2", ["-o", "no/out.csv"], "does not exist"),
        ("T;p\n300;1,234", [], "--decimal"),
    ],
)
def test_refusals_are_one_line_and_leave_no_file(run, content, flags, message):
    code, _, err = run(content, "-o", "out.csv", *flags)
    assert code == 1
    assert message in err
    assert err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["in.csv"]
    assert Path("in.csv").read_text() == content


def test_a_saved_fluid_is_an_input_too(run, monkeypatch, capsys):
    shipped = fx.fluid("R152a")
    shipped.save("mine.json")
    monkeypatch.setattr(fx, "fluid", lambda path: shipped)  # loading the file would compile its solvers
    assert main(["eval", "mine.json", str(PVT), "-o", "mine.json"]) == 1
    assert "never overwritten" in capsys.readouterr().err


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "frigax", "fluids"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
