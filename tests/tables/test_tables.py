import io
import re

import numpy as np
import polars as pl
import pytest
from CoolProp.CoolProp import PropsSI
from printed_tables import load

import frigax as fx
from frigax.cli import main
from frigax.cli.sequences import ValueReader
from frigax.tables.contents import Column, Table
from frigax.tables.layout import as_markdown, as_text, blocks_of
from frigax.tables.scales import Scales


@pytest.fixture
def run(capsys):
    return lambda line: (main(["table", *line.split()]), *capsys.readouterr())


@pytest.fixture
def frame(run):
    def read(line):
        code, out, _ = run(f"{line} --format csv")
        assert code == 0
        table = pl.read_csv(io.StringIO(out), infer_schema_length=None)
        return table.rename({label: label.split(" [")[0] for label in table.columns})

    return read


def assert_reproduces(table, printed, rows=slice(None), factors=None):
    """Every legible cell, to one unit of its last digit."""
    compared = 0
    for name, values in printed.values.items():
        found = table[name].to_numpy() * (factors or {}).get(name, 1)
        legible = np.isfinite(values[rows])
        misses = np.abs(found - values[rows])[legible] / printed.last_digit[name][rows][legible]
        assert misses.max() <= 1, name
        compared += legible.sum()
    assert compared > 0.8 * len(table) * len(printed.values)


@pytest.mark.parametrize(("fluid", "stem"), [("R143a", "17b"), ("R152a", "40b")])
def test_haynes_inch_pound_tables_row_for_row(frame, fluid, stem):
    printed = load(f"haynes1994_table{stem}")
    table = frame(
        f"{fluid} saturation step=20F --eos haynes1994 --units ip --reference ASHRAE --btu thermochemical"
    )
    assert table.columns == ["point", *printed.values, "status"]
    points = [point.replace("triple", "lowest") for point in printed.text["point"]]
    assert table["point"].fill_null("").to_list() == points
    assert_reproduces(table, printed)
    assert table["cp_liquid"][-1] == np.inf


@pytest.mark.parametrize(
    ("name", "diverging", "vanishing"),
    [
        ("R134a", {"conductivity"}, {"thermal_diffusivity"}),
        ("R12", set(), {"thermal_diffusivity"}),  # its conductivity has no enhancement
        ("water", {"conductivity", "viscosity", "cv"}, {"thermal_diffusivity", "w"}),
    ],
)
def test_the_critical_row_has_limits_and_not_round_off(frame, name, diverging, vanishing):
    names = ["conductivity", "thermal_diffusivity", "viscosity", "cv", "w"]
    table = frame(f"{name} saturation step=100K --properties {','.join(names)}")
    boiling, critical = (table.filter(pl.col("point") == point) for point in ("boiling", "critical"))
    assert {key for key in names if critical[f"{key}_vapor"][0] == np.inf} == diverging
    assert {key for key in names if critical[f"{key}_vapor"][0] == 0} == vanishing
    assert all(0 < boiling[f"{key}_liquid"][0] < np.inf for key in names)


def test_superheat_and_subcooling_are_differences_of_temperature(frame, run):
    boiling = PropsSI("T", "P", 1e6, "Q", 0, "R134a")
    for units, degree in (("trade", 1), ("ip", 1.8)):
        table = frame(f"R134a isobar p=1MPa T=290K --properties subcooling --units {units}")
        assert table["subcooling"][0] == pytest.approx(degree * (boiling - 290))
    asked = "R134a superheat p=1MPa --properties h"
    assert run(f"{asked},superheat") == run(asked)
    assert run("R134a superheat p=1MPa --properties superheat")[0] == 1


def test_the_btu_is_the_international_one_unless_asked(frame):
    trade, ip = (frame(f"R152a saturation T=0C --units {units}") for units in ("trade", "ip"))
    assert ip["h_vapor"][0] == pytest.approx(trade["h_vapor"][0] / 2.326, rel=1e-12)
    assert ip["cp_vapor"][0] == pytest.approx(trade["cp_vapor"][0] / 4.1868, rel=1e-12)


@pytest.mark.parametrize("bar", [1, 10, 100])
def test_outcalts_isobars_with_the_saturated_rows_in_place(frame, bar):
    printed = load("outcalt1996_table7")
    rows = (printed["p"] == bar / 10) & (printed["T"] < 226)
    sides = printed.text["saturated"][rows]
    temperatures = ",".join(f"{T:g}" for T in printed["T"][rows][sides == ""])
    table = frame(f"R152a isobar p={bar}bar T={temperatures}C --units trade")
    assert table["saturated"].cast(pl.String).fill_null("").to_list() == sides.tolist()
    assert_reproduces(table, printed, rows, {"p": 0.1})


def test_a_superheat_table_starts_at_the_dew_point(frame):
    table = frame("R152a superheat T=-4,104F superheat=0,18F --units ip --properties rho")
    assert table["superheat"].to_list() == [0, 18, 0, 18]
    assert table["T_saturation"].to_list() == [-4, -4, 104, 104]
    expected = [
        PropsSI("D", "T", T + superheat, "P|gas", PropsSI("P", "T", T, "Q", 1, "R152a"), "R152a") / 16.018463
        for T in (253.15, 313.15)
        for superheat in (0, 10)
    ]
    np.testing.assert_allclose(table["rho"], expected, rtol=1e-7)


@pytest.mark.parametrize("kind", ["saturation", "isobar", "superheat"])
@pytest.mark.parametrize("units", ["si", "ip"])
def test_every_usual_table_is_whole(run, kind, units):
    code, out, err = run(f"R143a {kind} --units {units}")
    assert (code, err) == (0, "")
    assert len(out.splitlines()) > 25
    assert not re.search(r"nan|\s-\s", out)


def test_the_terminal_layout(run):
    # IIR fixes h and s at 0 °C; the rest is from Outcalt and McLinden's Table 6.
    lines = run("R152a saturation T=0C --units trade --properties h,s_liquid")[1].splitlines()
    assert lines[0] == "R152a: saturation table (outcalt1996, IIR reference state)"
    assert [line.split() for line in lines[2:5]] == [
        ["T", "p", "h", "s"],
        ["degC", "bar", "kJ/kg", "kJ/(kg", "K)"],
        ["liquid", "vapor", "liquid"],
    ]
    assert re.fullmatch(r" *0\.00 +2\.6399 +200\.00 +507\.11 +1\.0000", lines[6])


def test_the_superheat_grid_in_markdown_holds_the_data_files_numbers(run, frame, tmp_path):
    line = "R152a superheat p=1,5bar superheat=0:20:10K --properties h,v"
    assert run(f"{line} -o {tmp_path}/table.md") == (0, "", "")
    header, _, *rows = (row.split("|")[1:-1] for row in (tmp_path / "table.md").read_text().splitlines()[2:])
    assert header[3:] == [f" superheat {value} [K] " for value in (0, 10, 20)]
    grid, table = np.array([row[3:] for row in rows], dtype=float), frame(line)
    np.testing.assert_allclose(grid[0::2].ravel(), table["h"], atol=0.005)
    np.testing.assert_allclose(grid[1::2].ravel(), table["v"], rtol=5e-5)


def test_states_out_of_range_are_marked_and_counted(run):
    code, out, err = run("R152a saturation T=300,400")
    assert code == 0
    assert out.splitlines()[-1].split() == ["400.00", *["-"] * 13, "above_critical_point"]
    assert "1 of 2 states: no saturation above" in err


def test_a_title_stays_text():
    table = Table("saturation", {Column("T"): np.array([300.0])}, np.array([""]), np.zeros(1, np.int8))
    blocks = list(blocks_of(table, Scales()))
    assert as_markdown("<b>*R*[x](y)\n", blocks).startswith(r"## \<b\>\*R\*\[x\](y)\\n")
    assert "\x1b" not in as_text("\x1b[2J", blocks)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("T", "-40:0:20C", [233.15, 253.15, 273.15]),
        ("T", "32F:68F:36F", [273.15, 293.15]),
        ("T", "300:299.7:-0.1", [300, 299.9, 299.8, 299.7]),
        ("p", "1,2:3:1,1e1bar", [1e5, 2e5, 3e5, 1e6]),
        ("rho", "1,2kg/m3", [1, 2]),
        ("superheat", "0,9F", [0, 5]),
    ],
)
def test_lists_and_ranges(name, text, expected):
    np.testing.assert_allclose(ValueReader("si", fx.fluid("R152a"), 100).many(name, text), expected)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("saturation T=0:20:10", "a bare number is in K"),
        ("saturation T=0:20:10 --units ip", "0:20:10F"),
        ("saturation T=250:300", "START:STOP:STEP"),
        ("saturation T=300:250:10", "START:STOP:STEP"),
        ("saturation T=250:300:1e-9", "more than 100,000"),
        ("saturation step=1e-9", "more than 100,000"),
        ("saturation step=0", "positive"),
        ("saturation T=250 p=1bar", "not by both"),
        ("saturation T=250K,10C", "one unit"),
        ("saturation p=1,000kPa", "comma"),
        ("saturation p=5barg", "absolute"),
        ("saturation rho=5", "expected one of T, p, step"),
        ("saturation --btu thermochemical", "--units ip"),
        ("saturation --properties enthalpi", "unknown property"),
        ("isobar p=1:1000:1bar T=200:400:1", "at most 100,000 rows"),
        ("superheat superheat=-5K", "negative"),
        ("saturation -o table.doc", "markdown"),
    ],
)
def test_bad_requests_get_one_line(run, line, words):
    code, out, err = run(f"R152a {line}")
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert words in err


def test_latent_heat_is_a_column_of_a_saturation_table(frame, run):
    table = frame("R134a saturation T=250,300K --properties latent_heat")
    liquid, vapor = (PropsSI("H", "T", [250, 300], "Q", q, "R134a") for q in (0, 1))
    np.testing.assert_allclose(1e3 * table["latent_heat"], vapor - liquid, rtol=1e-7)
    assert "in a saturation table" in run("R134a isobar --properties latent_heat")[2]


@pytest.mark.parametrize(
    "rows", ["saturation T=260K", "isobar p=1bar T=300K", "superheat T=260K superheat=5K"]
)
def test_estimates_are_marked(frame, run, rows):
    """R32 has a reference correlation for viscosity, and entropy scaling for conductivity."""
    for name, marked in (("viscosity", False), ("conductivity", True), ("prandtl", True)):
        line = f"R32 {rows} --properties h,{name}"
        code, out, err = run(line)
        assert code == 0
        assert len(re.findall(r"\d\*", out)) == marked * (2 if "saturation" in rows else 1)
        assert ("* is an estimate" in out, "an estimate" in err) == (marked, marked)
        table = frame(line)
        assert table["status"].to_list() == ["estimated" if marked else "ok"]
        assert not any("_status" in label for label in table.columns)
