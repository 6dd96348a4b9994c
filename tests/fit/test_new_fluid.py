"""A new fluid from its measurements alone, judged by CoolProp's reference equations."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from new_fluid import BOUNDS, R152A, R152A_SETS, Reference, measurements, unseen_errors, write_files
from refit import aad, runs_of

import frigax as fx
from frigax import fit
from frigax.cli import main
from frigax.fit import FitError, Measurements
from frigax.fit.checks import Check

TRUTH = Reference("R1243zf")
CONSTANTS = {"molar_mass": TRUTH.molar_mass, "critical": TRUTH.critical}
FLAGS = "fit --new R1243zf --molar-mass 96.05113g/mol --critical T=103.78C,rho=4.3mol/L"


@pytest.fixture(scope="module")
def sets():
    return measurements(TRUTH, full=False, densities=120)


def test_the_command_makes_an_ordinary_fluid(sets, tmp_path, capsys):
    files, output = write_files(sets, tmp_path), tmp_path / "new.json"
    with (tmp_path / "rho.csv").open("a") as file:
        file.write("300,617000,400\n")
    # Denser than any state that has a pressure.
    dense = Measurements("cv", TRUTH("O", 300.0, "P", 4e7), 300.0, rho=TRUTH("D", 300.0, "P", 4e7))
    files += write_files([dense], tmp_path)
    assert main([*FLAGS.split(), *files, "--like", "R143a", "--drop-two-phase", "-o", str(output)]) == 0
    printed = capsys.readouterr().out
    assert "rho.csv, row 122: left out" in printed and printed.count(": passed") == 5

    fluid = fx.fluid(output)
    assert (fluid.name, fluid.model, fluid.reference) == ("R1243zf", "fit", "IIR")
    assert fluid.state(T=273.15, q=0.0).h == pytest.approx(200e3)
    assert pytest.approx((376.93, 4.3 * 96.05113)) == (fluid.critical.T, fluid.critical.rho)
    assert pytest.approx((TRUTH.T_min, sets[0].T.max(), 4e7), rel=0.02) == tuple(map(float, fluid.limits))
    errors = unseen_errors(fluid, TRUTH, 300)
    assert {name: aad([errors[name].percent]) < bound for name, bound in BOUNDS.items()} == dict.fromkeys(
        BOUNDS, True
    )
    assert 0.2 < np.median(errors["rho"].in_std) < 3
    content = json.loads(output.read_text())
    assert (content["version"], content["fit"]["version"], content["fit"]["failed_checks"]) == (1, 1, [])
    assert content["notes"].endswith("heat capacities or sound speeds of the liquid")


def test_intervals_allow_for_the_misfit_of_the_form():
    result = fit.new_fluid("R1243zf", measurements(TRUTH, full=True), like="R143a", **CONSTANTS)
    errors = unseen_errors(result.fluid, TRUTH, 300)
    assert 0.85 < np.mean([errors[name].in_std < 1.96 for name in ("rho", "cp", "w")]) < 0.99


@pytest.mark.slow
def test_r152a_from_its_measurements(r152a):
    pvt, *others = (found for name in R152A_SETS for found in fit.read(name, r152a))
    out = runs_of(pvt) == 5
    # Under another name, too, its own equation must not be the start.
    result = fit.new_fluid("mine", [pvt.select(~out), others], **R152A)
    assert re.fullmatch("corresponding states with (?!R152a).*", result.start.model)
    assert result.converged and all(check.passed for check in result.checks)
    assert fit.compare(result.fluid, pvt.select(out))[pvt.name].aad < 0.05
    assert result.fluid.critical.p == pytest.approx(4.5198e6)
    # Silva and Weber's vapour pressures span 220 to 273 K, and Gillis's cp0 begins at 243 K.
    assert (
        "vapour pressures from 158 to 220 K and from 273 to 386 K; cp0 from 158 to 243 K" in result.notes[-1]
    )


@pytest.mark.slow
def test_a_failed_check_is_loud(sets, monkeypatch, tmp_path):
    monkeypatch.setattr(
        "frigax.fit.refitting.check", lambda fluid: [Check("stability", False, "cv is negative")]
    )
    hot = [found.select(found.T > 330) for found in measurements(TRUTH, full=False)]
    with pytest.warns(fit.FitWarning, match="fails the check 'stability'"):
        result = fit.new_fluid("R1243zf", hot, like="R143a", **CONSTANTS)
    assert "FAILS A PHYSICAL CHECK" in result.summary().splitlines()[0]
    assert result.fluid.reference == "native" and "no liquid at 0 °C" in result.notes[0]
    result.fluid.save(tmp_path / "new.json")
    with pytest.warns(UserWarning, match="failed its checks .stability"):
        fx.fluid(tmp_path / "new.json")


def times(found, factor):
    return replace(found, values=found.values * factor)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rho, p, cp0: [rho, p], r"needs 4 temperatures with an ideal-gas heat .* has 0$"),
        (
            lambda rho, p, cp0: [rho, p.select([3] * 9), cp0],
            r"needs 5 temperatures with a vapour pressure.* 1$",
        ),
        (lambda rho, p, cp0: [rho, replace(p, weight=0), cp0], "with a vapour pressure"),
        (lambda rho, p, cp0: [p], r"needs 30 densities .* has 0; it needs 4 temperatures with an ideal"),
        (lambda rho, p, cp0: [rho.select(rho.values < 400), p, cp0], "with a density of the liquid"),
        (lambda rho, p, cp0: [rho, times(p, 1e-3), cp0], r"p_sat: the vapour pressures are 0.00\d+ times"),
        (lambda rho, p, cp0: [rho, p, times(cp0, 1e-3)], "cp0 is below a monatomic gas's"),
        (lambda rho, p, cp0: [rho, replace(p, T=p.T + 5), cp0], "row 40: p_sat at or above the critical"),
        (lambda rho, p, cp0: [rho, replace(p, T=p.T / 3), cp0], "does not reach the data, which span 0.15"),
        (lambda *sets: [sets, Measurements("viscosity", 1e-5, 300, 1e5)], "no viscosity correlation"),
    ],
)
def test_bad_data(sets, change, message):
    with pytest.raises(FitError, match=message):
        fit.new_fluid("R1243zf", change(*sets), like="R143a", **CONSTANTS)


@pytest.mark.slow
def test_a_refusal_names_the_unit_that_explains_it(sets):
    with pytest.raises(FitError, match="if p were in kPa, not Pa"):
        fit.new_fluid("R1243zf", [replace(sets[0], p=sets[0].p / 1e3), *sets[1:]], like="R143a", **CONSTANTS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"molar_mass": 96.051}, "in kg/mol"),
        ({"critical": "keep"}, "T and rho"),
        ({"critical": TRUTH.critical | {"p": 3.518}}, r"p/\(rho R T\) = 2.6"),
        ({"like": "R410A"}, "is a blend"),
        ({"reference": "zero"}, "unknown reference state"),
    ],
)
def test_bad_options(sets, options, message):
    with pytest.raises(ValueError, match=message):
        fit.new_fluid("R1243zf", sets, **CONSTANTS | options)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --new X a.csv --molar-mass 96g/mol", "needs --molar-mass and --critical"),
        (f"{FLAGS} a.csv --molar-mass 96", "as in 96.051g/mol"),
        (f"{FLAGS} a.csv --freeze ideal_gas", "--freeze does not apply"),
        (f"{FLAGS} r152a_cv", "of R152a, not of R1243zf"),
        ("fit R152a r152a_cv --like R32", "--like goes with --new"),
        ("fit R152a", "name the measurements"),
    ],
)
def test_bad_flags(capsys, line, message):
    assert main(line.split()) != 0
    assert message in capsys.readouterr().err
