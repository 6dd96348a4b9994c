"""`frigax fit`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from refit import synthetic_densities

import frigax as fx
from frigax.cli import main

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def pvt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exact = synthetic_densities(fx.fluid("R152a", eos="haynes1994"), 100, np.random.default_rng(0))
    np.savetxt(
        "pvt.csv",
        np.c_[exact.T, exact.p, exact.values],
        delimiter=",",
        header="T [K],p [Pa],rho [kg/m3]",
        comments="",
    )
    return exact


def test_one_file_gives_a_fluid(pvt, tmp_path, capsys):
    assert main(["fit", "R152a", "pvt.csv", "-o", "refit.json", "--plot", "deviations.png"]) == 0
    assert "converged" in capsys.readouterr().out
    np.testing.assert_allclose(fx.fluid("refit.json").state(T=pvt.T, p=pvt.p).rho, pvt.values, rtol=1e-6)
    assert (tmp_path / "deviations.png").read_bytes().startswith(b"\x89PNG")


def test_flags_reach_the_fit(pvt, tmp_path, r152a):
    flags = (
        "--weight pvt.csv=2 --uncertainty pvt.csv:T=0.02C --uncertainty rho:rho=0.1% --freeze residual=0,5"
    )
    flags += " --critical T=113.3C,rho=368 --loss cauchy --name mine -o refit.json"
    assert main(["fit", "R152a", "pvt.csv", "r152a_vapor_pressure", *flags.split()]) == 0
    refit, record = fx.fluid("refit.json"), json.loads((tmp_path / "refit.json").read_text())["fit"]
    assert (refit.model, record["loss"], [found["weight"] for found in record["sets"]]) == (
        "mine",
        "cauchy",
        [2, 1],
    )
    assert pytest.approx(386.45) == refit.critical.T
    assert np.flatnonzero(refit.eos.coefficients == r152a.eos.coefficients).tolist() == [0, 5]


def test_a_two_phase_row_stops_the_fit_unless_dropped(pvt, tmp_path, capsys):
    with (tmp_path / "pvt.csv").open("a") as file:
        file.write("300,629782,400\n")
    assert main(["fit", "R152a", "pvt.csv"]) == 1
    assert re.search("pvt.csv, row 102.*--drop-two-phase", capsys.readouterr().err)
    assert main(["fit", "R152a", "pvt.csv", "--drop-two-phase"]) == 0
    assert "pvt.csv, row 102: left out" in capsys.readouterr().err


def test_no_convergence_fails_and_keeps_the_old_file(tmp_path, capsys):
    output = tmp_path / "refit.json"
    output.write_text("old")
    assert main(["fit", "R143a", "r143a_pvt_gas", "r143a_c_sat", "--max-steps", "0", "-o", str(output)]) == 1
    assert "did not converge" in capsys.readouterr().err and output.read_text() == "old"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o pvt.csv", "end its name with .json"),
        ("-o missing/refit.json", "folder does not exist"),
        ("--plot plot.txt", "must end with"),
        ("--weight 2", "SET=NUMBER"),
        ("--uncertainty rho=1%", "SET:COLUMN=VALUE"),
        ("--uncertainty rho:T=2bar", "--uncertainty rho:T=2bar"),
        ("--freeze residual=b1", "PART=POSITIONS"),
        ("--critical 386", "takes 'keep' or a point"),
    ],
)
def test_bad_flags(pvt, capsys, flags, message):
    assert main(["fit", "R152a", "pvt.csv", *flags.split()]) == 1
    assert message in capsys.readouterr().err


def write(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


@pytest.mark.parametrize(
    ("header", "p_unit", "w_unit", "message"),
    [
        ("T [K],p [MPa],rho [kg/m3],w [m/s]", 1e6, 0.3048, r"data.csv:w stays .* w were in ft/s, not m/s"),
        ("T [K],p [bar],rho [kg/m3],other", 1e6, 1.0, r"data.csv stays .* p were in MPa, not bar"),
    ],
)
def test_a_set_in_another_unit_fails_the_fit(pvt, tmp_path, capsys, header, p_unit, w_unit, message):
    T, p = np.random.default_rng(0).uniform([240, 1e7], [330, 3e7], (60, 2)).T
    rho, w = (PropsSI(name, "T", T, "P", p, "R152a") for name in "DA")
    write("data.csv", header, T, p / p_unit, rho, w / w_unit)
    assert main(["fit", "R152a", "data.csv", "-o", "refit.json"]) == 1
    assert re.search(message + ".*--save-anyway", capsys.readouterr().err)
    assert not (tmp_path / "refit.json").exists()
    assert main(["fit", "R152a", "data.csv", "-o", "refit.json", "--save-anyway"]) == 0
    record = json.loads((tmp_path / "refit.json").read_text())["fit"]
    assert record["failed_checks"][-1].startswith("agreement with data.csv")
    with pytest.warns(UserWarning, match="refit.json is a refit that failed .*agreement with") as caught:
        fx.fluid("refit.json").state(T=300.0, p=1e5)
    assert len(caught) == 1


def test_outliers_and_sets_that_are_only_compared_fail_no_fit(pvt):
    write("few.csv", "T,p,rho", pvt.T, pvt.p, pvt.values * np.where(pvt.values > 1050, 1.03, 1.0))
    write("all.csv", "T,p,rho", pvt.T, pvt.p * 0.9, pvt.values * np.where(pvt.values > 700, 1.03, 1.0))
    assert 0 < np.mean(pvt.values > 1050) < 0.2
    assert main(["fit", "R152a", "few.csv", "all.csv", "--weight", "all.csv=0"]) == 0


def test_the_start_is_kept_beside_a_refit_of_its_name(pvt, tmp_path, capsys, r152a):
    r152a.save("my.json")
    for kept in ("my.before.json", "my.before2.json"):
        start = (tmp_path / "my.json").read_bytes()
        assert main(["fit", "my.json", "pvt.csv", "-o", "./my.json"]) == 0
        assert (tmp_path / kept).read_bytes() == start != (tmp_path / "my.json").read_bytes()
        assert f"kept as {kept}" in capsys.readouterr().err


@pytest.mark.slow
def test_a_held_critical_point_is_met_or_the_fit_fails(tmp_path, capsys, monkeypatch):
    """Without a constraint on the isotherm's shape, the dome of this fit closes 2 K too high."""
    files = [str(SAMPLES / f"critical_not_met_{end}") for end in ("start.json", "pvt.csv", "sat.csv")]
    flags = ["--start", "ancillary", "--critical", "T=376.93K,rho=413.02kg/m3", "-o"]
    assert main(["fit", *files, *flags, str(tmp_path / "met.json")]) == 0
    assert fx.fluid(tmp_path / "met.json").critical[::2] == pytest.approx((376.93, 413.02))

    output = tmp_path / "a.json"
    monkeypatch.setattr("frigax.fit.equation._LEAST_BEND", -1e3)
    assert main(["fit", *files, *flags, str(output)]) == 1
    assert "not at the 376.93 K, 413.02 kg/m3" in capsys.readouterr().err
    assert not output.exists()
    assert main(["fit", *files, *flags, str(output), "--save-anyway"]) == 0
    record = json.loads(output.read_text())["fit"]
    assert (record["converged"], record["critical"]) == (False, None)
