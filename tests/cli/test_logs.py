"""`frigax eval` on a rig's log: its points, its performance, and their uncertainties."""

import csv
import io
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from CoolProp.CoolProp import PropsSI

from frigax import plot
from frigax.cli import main
from frigax.files import decoding

HEADER = "T_suc [degC],p_suc [bar],T_dis [degC],p_dis [bar],T_liq [degC],p_liq [bar],m_dot [g/s]"
ROW = (5.0, 2.0, 70.0, 12.0, 40.0, 11.8, 21.5)
RIG = "--suction suc --discharge dis --liquid liq"
FIGURES = ["pressure_ratio", "isentropic_efficiency", "cop", "capacity [W]", "heat_rejected [W]"]


def log(*rows):
    return "\n".join(["Bench 2", HEADER, *(",".join(map(str, row)) for row in rows), ""])


def changed(**cells):
    names = [label.split()[0] for label in HEADER.split(",")]
    return [cells.get(name, value) for name, value in zip(names, ROW, strict=True)]


def enthalpy(celsius, bar, fluid="R134a"):
    return PropsSI("H", "T", celsius + 273.15, "P", bar * 1e5, fluid)


def by_coolprop(T1, p1, T2, p2, T3, p3, flow, fluid="R134a"):
    h1, h2, h3 = enthalpy(T1, p1, fluid), enthalpy(T2, p2, fluid), enthalpy(T3, p3, fluid)
    ideal = PropsSI("H", "P", p2 * 1e5, "S", PropsSI("S", "T", T1 + 273.15, "P", p1 * 1e5, fluid), fluid)
    figures = [p2 / p1, (ideal - h1) / (h2 - h1), (h1 - h3) / (h2 - h1)]
    return dict(zip(FIGURES, [*figures, flow * (h1 - h3) / 1e3, flow * (h2 - h3) / 1e3], strict=True)) | {
        "cop_heating": (h2 - h3) / (h2 - h1),
        "compression_power [W]": flow * (h2 - h1) / 1e3,
        "h_liq [J/kg]": h3,
        "superheat_suc [K]": T1 + 273.15 - PropsSI("T", "P", p1 * 1e5, "Q", 1, fluid),
    }


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, flags="", fluid="R134a"):
        Path("log.csv").write_text(content, encoding="utf-8")
        code = main(["eval", fluid, "log.csv", *shlex.split(flags)])
        out, err = capsys.readouterr()
        return code, list(csv.DictReader(io.StringIO(out))), err

    return run


def picked(row, labels):
    return {label: float(row[label]) for label in labels}


def test_a_log_runs_as_saved(run):
    code, (row,), err = run(log(ROW))
    assert (code, err.count("\n")) == (0, 1) and "suc from 'T_suc [degC]' and 'p_suc [bar]'" in err
    enthalpies = {"h_suc [J/kg]": 405_454.4, "h_dis [J/kg]": 448_758.9, "h_liq [J/kg]": 256_378.6}
    differences = {"superheat_suc [K]": 15.076, "subcooling_liq [K]": 5.663}
    assert picked(row, enthalpies) == pytest.approx(enthalpies, abs=0.05)
    assert picked(row, differences) == pytest.approx(differences, abs=5e-4)
    assert row["status_suc"] == "ok" and "cop" not in row


def test_gauge_pressures_under_prose_names(run):
    content = "Suction temperature [degF],Suction pressure [psig]\n41,15\n"
    assert "--ambient" in run(content)[2]
    (row,) = run(content, "--ambient 1bar --units ip")[1]
    dew = PropsSI("T", "P", 1e5 + 15 * 6894.757293, "Q", 1, "R134a")
    assert float(row["superheat_suction [degF]"]) == pytest.approx(1.8 * (278.15 - dew))
    assert "added to nothing" in run(content.replace("psig", "psi"), "--ambient 1bar")[2]


def test_a_compressor_map(run):
    content = "SH [°C];P_su [kPa];T_ex [°C];P_ex [kPa]\n10,0;300;75;1300\n-0,3;300;75;1300\n"
    first, second = run(content, "--suction su --discharge ex")[1]
    assert float(first["h_su [J/kg]"]) == pytest.approx(407_934.0, abs=0.05)
    expected = by_coolprop(PropsSI("T", "P", 3e5, "Q", 1, "R134a") - 263.15, 3, 75, 13, 40, 13, 1)
    assert picked(first, FIGURES[:2]) == pytest.approx(picked(expected, FIGURES[:2]))
    assert (second["status_su"], second["status_ex"]) == ("wrong_side", "ok")


def test_one_plain_pair_comes_first(run):
    _, (row,), err = run("T;p;SH [K];T_in;p_in\n300;1e5;5,5;280;2e5\n", "--properties h")
    assert (list(row)[5:], row["SH [K]"], err) == (["h [J/kg]", "status"], "5.5", "")


@pytest.mark.parametrize("inputs", ["T_dis,p_dis", "'p_dis [bar],3'"])
def test_inputs_takes_headers(run, inputs):
    (row,) = run(log(ROW), f"--inputs {inputs}")[1]
    assert (float(row["h [J/kg]"]), row["status"]) == (pytest.approx(enthalpy(70, 12)), "ok")


def test_inputs_takes_superheat(run):
    (row,) = run("T,p,SH [degF]\n1,3e5,18\n", "--inputs p,superheat")[1]
    assert float(row["h [J/kg]"]) == pytest.approx(407_934.0, abs=0.05)


def test_the_output_can_be_read_again(run):
    assert run(log(ROW), f"{RIG} -o first.csv")[0] == 0
    (row,) = run(Path("first.csv").read_text(), RIG)[1]
    assert (row["cop_calc"], row["h_suc_calc [J/kg]"]) == (row["cop"], row["h_suc [J/kg]"])


@pytest.mark.parametrize(
    ("fluid", "cells"), [("R134a", ROW), ("R744", (5.0, 30.0, 110.0, 95.0, 35.0, 94.0, 40.0))]
)
def test_performance(run, fluid, cells):
    (row,), expected = run(log(cells), RIG, fluid)[1], by_coolprop(*cells, fluid)
    del expected["h_liq [J/kg]"]  # CoolProp's CO2 has another reference state
    assert picked(row, expected) == pytest.approx(expected, rel=1e-6)
    assert row["status_performance"] == "ok"


def test_a_fault_costs_only_the_figures_that_depend_on_it(run):
    cases = {
        "ok": ({}, "11111"),
        "no_suction_state": ({"T_suc": "OPEN"}, "00001"),
        "no_discharge_state": ({"p_dis": ""}, "00010"),
        "no_liquid_state": ({"T_liq": -999}, "11000"),
        "wet_suction": ({"T_suc": -10.2}, "10001"),
        "wet_discharge": ({"T_dis": 46}, "10010"),
        "flashing_liquid": ({"T_liq": 46}, "11000"),
        "no_compression": ({"p_dis": 1.9}, "10000"),
        "no_mass_flow": ({"m_dot": -999}, "11100"),
        "efficiency_above_one": ({"T_dis": 60}, "11111"),
    }
    code, rows, err = run(log(*(changed(**cells) for cells, _ in cases.values())), RIG)
    found = {r["status_performance"]: "".join("01"[r[name] != "NaN"] for name in FIGURES) for r in rows}
    assert (code, found) == (0, {verdict: kept for verdict, (_, kept) in cases.items()})
    assert [rows[1][f"status_{name}"] for name in ("suc", "dis", "liq")] == ["not_a_number", "ok", "ok"]
    assert rows[1]["h_dis [J/kg]"] == rows[0]["h_dis [J/kg]"]
    assert "not_a_number at point suc in 1 of 10 rows, first in row 4, column 'T_suc [degC]'" in err
    assert "wet_suction in 1 of 10 rows, first in row 7" in err


def test_a_blend_inside_its_glide_is_wet(run):
    inside = PropsSI("T", "P", 5e5, "Q", 0.9, "R407C.mix") - 273.15
    (row,) = run(log((inside, 5, 80, 18, 30, 18, 20)), f"{RIG} --properties h", "R407C")[1]
    assert (row["status_suc"], row["status_performance"], row["cop"]) == ("ok", "wet_suction", "NaN")


def test_a_point_that_changes_side_is_doubted(run):
    err = run(log(ROW, changed(T_suc=-10.4), ROW))[2]
    assert "point suc is mostly vapor, but liquid in 1 of 3 rows, first in row 4" in err
    assert err.count("mostly") == 1


def test_a_thin_margin_is_doubted(run):
    assert "subcooling is under 1 K in 1 of 2 rows" in run(log(ROW, changed(T_liq=45.2)), RIG)[2]


def differenced(function, readings, uncertainties):
    """Each result's uncertainty, by central differences."""
    shifts = []
    for step in 0.01 * np.diag(uncertainties):
        above, below = function(*(readings + step)), function(*(readings - step))
        shifts.append([(above[name] - below[name]) / 0.02 for name in above])
    labels = [f"u({name}){space}{unit}" for name, space, unit in (label.partition(" ") for label in above)]
    return dict(zip(labels, np.linalg.norm(shifts, axis=0), strict=True))


def test_uncertainties_row_by_row(run):
    cells = [ROW, (12.0, 3.1, 85.0, 16.0, 45.0, 15.5, 30.0), changed(T_liq="")]
    flags = "--uncertainty T_dis=0.9F --uncertainty T=0.2C,p=0.01bar+0.5% --uncertainty m_dot=1%"
    _, rows, err = run(log(*cells), f"{RIG} {flags}")
    for row, (_, p1, _, p2, _, p3, flow), own in zip(rows[:2], cells, cells, strict=False):
        sizes = [0.2, 0.01 + p1 / 200, 0.5, 0.01 + p2 / 200, 0.2, 0.01 + p3 / 200, flow / 100]
        expected = differenced(by_coolprop, np.array(own), sizes)
        assert picked(row, expected) == pytest.approx(expected, rel=1e-4)
    assert rows[2]["u(cop)"] == "NaN" and "exact" not in err
    assert rows[2]["u(isentropic_efficiency)"] == rows[0]["u(isentropic_efficiency)"]


def test_a_shared_sensor_and_the_barometer_count_once(run):
    def rig(p1, p2, ambient):
        return by_coolprop(5, p1 + ambient, 70, p2 + ambient, 40, p2 + ambient, 21.5)

    content = "T_suc [C],p_suc [barg],T_dis [C],p_dis [barg],T_liq [C],F1 [kg/h]\n5,1,70,11,40,77.4\n"
    flags = "--point liq=T_liq,p_dis --mass-flow F1 --ambient 1bar --uncertainty p=2%,ambient=30mbar"
    _, (row,), err = run(content, f"{RIG} {flags}")
    expected = differenced(rig, np.array([1.0, 11.0, 1.0]), [0.02, 0.22, 0.03])
    assert picked(row, expected) == pytest.approx(expected, rel=1e-4)
    assert "says nothing of 'T_suc [C]'" in err


def test_the_uncertainty_of_a_temperature_is_a_difference(run):
    flags = "--uncertainty superheat=0.9F --properties T --units trade"
    (row,) = run("p [bar],SH [K]\n3,0\n", flags)[1]
    assert float(row["u(T) [K]"]) == pytest.approx(0.5)


def test_the_mean_cycle_is_drawn_from_the_whole_rows(run, monkeypatch):
    drawn = []
    monkeypatch.setattr(plot, "ph", lambda fluid, ax, units, cycle: drawn.append(cycle))
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 4000)
    rows = [*[ROW] * 150, changed(T_suc=-20), *[changed(T_suc=9, p_suc=2.2)] * 150]
    assert "mean of 300 of 301 rows" in run(log(*rows), f"{RIG} --plot cycle.svg")[2]
    (cycle,) = drawn
    expected = [(enthalpy(5, 2) + enthalpy(9, 2.2)) / 2, 2.1e5, enthalpy(40, 11.8)]
    assert [cycle.suction.h, cycle.evaporator_inlet.p, cycle.evaporator_inlet.h] == pytest.approx(expected)


def test_the_chart_and_a_typed_table(run):
    assert run(log(ROW), f"{RIG} --plot cycle.svg --units trade -o out.parquet")[0] == 0
    assert 'id="cycle"' in Path("cycle.svg").read_text()
    row = pl.read_parquet("out.parquet").row(0, named=True)
    assert row["m_dot [g/s]"] == 21.5
    assert row["capacity [kW]"] == pytest.approx(by_coolprop(*ROW)["capacity [W]"] / 1e3)


def test_no_row_and_no_good_point(run):
    assert run(log(), f"{RIG} --uncertainty T=1K")[:2] == (0, [])
    assert run(log(changed(T_suc="", T_dis="")))[0] == 0
    assert run(log(changed(T_suc="", T_dis="", T_liq="")))[0] == 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--suction suc", "--discharge"),
        ("--suction su --discharge dis", "it has suc, dis, liq"),
        ("--suction suc --discharge suc", "different points"),
        ("--suction suc --discharge dis --plot a.png", "--liquid"),
        (f"{RIG} --plot no/a.png", "does not exist"),
        (f"{RIG} --phase vapor", "--phase"),
        (f"{RIG} --mass-flow T_liq", "no unit of mass flow"),
        (f"{RIG} --inputs T,p", "--point alone"),
        ("--inputs T,p", "no column is called 'T'"),
        ("--uncertainty T=1%", "depends on its scale"),
        ("--uncertainty p=0.05", "write its unit"),
        ("--uncertainty p=-1bar", "positive"),
        ("--uncertainty m_dot=1%", "no result depends"),
        ("--uncertainty 0.2K", "SENSOR=VALUE"),
    ],
)
def test_refusals_are_one_line_and_leave_no_file(run, flags, message):
    code, _, err = run(log(ROW), f"{flags} -o out.csv")
    assert (code, err.count("\n")) == (1, 1) and message in err
    assert [path.name for path in Path().iterdir()] == ["log.csv"]


def sample(name):
    return (Path(__file__).parents[1] / "files" / "samples" / name).read_text("cp1252")


def test_tagged_sensors_run_as_saved(run):
    _, rows, err = run(sample("log_tagged_sensors.csv"), fluid="R22")
    dew = PropsSI("T", "P", 78.1 * 6894.757293, "Q", 1, "R22")
    assert float(rows[0]["superheat_comp_suc [K]"]) == pytest.approx((60.2 + 459.67) / 1.8 - dew, abs=1e-4)
    assert rows[0]["status_comp_dis"] == "ok" and "left out 'T_evap_stpt [F]'" in err


def test_point_c_is_not_celsius(run):
    _, (row,), _ = run(sample("log_points_a_b_c.csv"))
    assert float(row["h_C [J/kg]"]) == pytest.approx(PropsSI("H", "T", 312, "P", 1141000, "R134a"), abs=0.5)


def test_a_row_of_dashes_is_no_reading(run):
    _, rows, _ = run(sample("log_row_of_dashes.csv"))
    assert [row["status_suc"] for row in rows] == ["ok", "ok"]
    assert float(rows[0]["h_suc [J/kg]"]) == pytest.approx(enthalpy(7.9, 2.935), abs=0.5)


def test_an_overloaded_flow_meter_gives_no_power(run):
    _, rows, err = run(sample("log_overload.csv"), RIG)
    assert (rows[0]["capacity [W]"], rows[0]["status_performance"]) == ("NaN", "no_mass_flow")
    assert float(rows[0]["cop"]) == pytest.approx(by_coolprop(7.9, 2.93, 72.4, 11.62, 39.1, 11.41, 0)["cop"])
    assert "overload" in err and "far above the discharge's in 2 of 3 rows, first in row 3" in err
