import csv
import io
import json
import re

import cycle_peer as peer
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from frigax.cli import main
from frigax.plot import comparison

CONDITIONS = "--evaporating -5C --condensing 45C --superheat 7K --subcooling 3K --efficiency 70%"
INPUTS = (268.15, 318.15, 7, 3, 0.7)
SI_COLUMNS = {
    "cop": ("cop", 1),
    "cop_heating": ("cop_heating", 1),
    "volumetric_capacity": ("volumetric_capacity [kJ/m3]", 1e3),
    "p_low": ("p_low [MPa]", 1e6),
    "p_high": ("p_high [MPa]", 1e6),
    "pressure_ratio": ("pressure_ratio", 1),
    "T_discharge": ("T_discharge [K]", 1),
}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["cycle", *line.split()]), *capsys.readouterr())


def assert_like(row, expected, rel):
    found = {name: row[column] * scale for name, (column, scale) in SI_COLUMNS.items()}
    assert found == pytest.approx({name: expected[name] for name in found}, rel=rel)


@pytest.mark.parametrize(("temperatures", "q"), [("dew", 1), ("outlet", 0)])
def test_a_fluid_and_a_blend_agree_with_coolprop(run, temperatures, q):
    code, out, err = run(f"R152a R454B {CONDITIONS} --temperatures {temperatures} --format json")
    assert (code, err) == (0, "")
    pure, blend = json.loads(out)
    expected = [peer.subcritical(name, *INPUTS, q_condensing=q) for name in ("R152a", "R454B.mix")]
    assert_like(pure, expected[0], 1e-7)
    assert_like(blend, expected[1], 2e-6)  # CoolProp reduces a component's ideal gas otherwise
    for side in ("low", "high"):
        bubble, dew = (PropsSI("T", "P", expected[1][f"p_{side}"], "Q", q, "R454B.mix") for q in (0, 1))
        assert (pure[f"glide_{side} [K]"], blend[f"glide_{side} [K]"]) == (
            0,
            pytest.approx(dew - bubble, 1e-4),
        )
    for column, name in (("cop_relative [%]", "cop"), ("capacity_relative [%]", "volumetric_capacity")):
        assert blend[column] == pytest.approx(100 * expected[1][name] / expected[0][name], rel=2e-6)
    assert (pure["gwp100"], blend["gwp100"]) == pytest.approx((164, 0.689 * 771 + 0.311 * 0.501))


def test_a_fluid_that_cannot_condense_costs_only_its_row(run):
    code, out, err = run(f"R152a CO2 {CONDITIONS} --format csv")
    good, bad = csv.DictReader(io.StringIO(out))
    assert (code, good["status"], good["reason"]) == (0, "ok", "")
    assert (bad["fluid"], bad["status"], bad["gwp100"]) == ("R744", "above_critical_point", "1.0")
    assert bad["reason"] == "condenser: no saturation above the critical point"
    assert not np.isfinite([float(bad[column] or "nan") for column, _ in SI_COLUMNS.values()]).any()
    assert re.fullmatch(r"frigax: warning: R744 cannot run .*--gas-cooler-outlet.*\n", err)


@pytest.mark.parametrize("high", [None, 1e7])
def test_transcritical_co2_beside_a_condensing_fluid(run, high):
    flag = "--high-pressure 100bar" if high else ""
    line = (
        f"R152a R744 {CONDITIONS} --gas-cooler-outlet 38C --exchanger-effectiveness 0.5 {flag} --format json"
    )
    condensing, co2 = json.loads(run(line)[1])
    inputs = (268.15, 311.15, 7, 0.7, 0.5)
    assert_like(condensing, peer.subcritical("R152a", *INPUTS, 0.5), 1e-7)
    assert_like(co2, peer.transcritical(*inputs, high or peer.best_pressure(*inputs)), 1e-5)
    assert (condensing["cooler"], co2["cooler"], co2["glide_high [K]"]) == ("condenser", "gas_cooler", None)


def test_the_printed_table_in_inch_pound_units(run):
    code, out, err = run("R152a R744 --evaporating 23F --condensing 113F --superheat 12.6F --units ip")
    expected = peer.subcritical("R152a", 268.15, 318.15, 7, 0, 1)
    lines = out.splitlines()
    assert (code, err) == (0, "")
    assert lines[0] == "Evaporating 23 degF, condensing 113 degF, superheat 12.6 degF, efficiency 1"
    cells = next(line for line in lines if line.startswith("R152a")).split()
    assert float(cells[3]) == pytest.approx(expected["volumetric_capacity"] / 37258.9, abs=0.006)
    assert float(cells[7]) == pytest.approx(expected["p_high"] / 6894.757, abs=0.006)
    assert float(cells[9]) == pytest.approx(1.8 * expected["T_discharge"] - 459.67, abs=0.06)
    assert "R744 cannot run this cycle (condenser: no saturation above the critical point" in out


def test_the_chart_shows_the_numbers_and_marks_a_failure(run, monkeypatch, tmp_path):
    figures, draw = [], comparison.draw
    monkeypatch.setattr(comparison, "draw", lambda *given: figures.append(draw(*given)) or figures[0])
    assert run(f"R152a R744 {CONDITIONS} --units trade -o chart.svg")[:2] == (0, "")
    assert (tmp_path / "chart.svg").read_text().startswith("<?xml")
    expected = peer.subcritical("R152a", *INPUTS)
    cop, capacity, pressure, discharge, _, gwp = figures[0].axes
    assert [text.get_text() for text in cop.texts] == [f"{expected['cop']:.2f}", "cannot run"]
    assert capacity.patches[0].get_width() == pytest.approx(expected["volumetric_capacity"] / 1e3)
    assert pressure.patches[0].get_bbox().intervalx * 1e5 == pytest.approx(
        [expected["p_low"], expected["p_high"]]
    )
    assert discharge.collections[0].get_offsets()[0, 0] + 273.15 == pytest.approx(expected["T_discharge"])
    assert [text.get_text() for text in gwp.texts] == ["164", "1"]


def test_saved_fluids_are_told_apart_and_their_names_stay_text(run, r152a, tmp_path):
    r152a.save("copy.json")
    document = json.loads((tmp_path / "copy.json").read_text()) | {"name": "=A1|<b>$\\x$\x1b"}
    (tmp_path / "odd.json").write_text(json.dumps(document))
    line = f"R152a copy.json odd.json {CONDITIONS}"
    labels = [row["fluid"] for row in csv.DictReader(io.StringIO(run(f"{line} --format csv")[1]))]
    assert labels == ["R152a", "copy.json", "'" + document["name"]]
    assert r"| =A1\|\<b\>\$\\x\$\\x1b | " in run(f"{line} --format markdown")[1]
    assert "\x1b" not in run(line)[1]
    assert run(f"{line} -o chart.svg") == (0, "", "")
    assert "never overwritten" in run(f"{line} -o copy.json")[2]


def test_a_wet_discharge_and_an_unused_gas_cooler_are_mentioned(run):
    _, out, err = run("R152a --evaporating 0C --condensing 45C --gas-cooler-outlet 35C")
    assert "wet" not in out
    assert "none has the gas cooler" in err
    s = PropsSI("S", "T", 273.15, "Q", 1, "R600a")
    assert 0 < PropsSI("Q", "T", 318.15, "S", s, "R600a") < 1
    assert "R600a leaves the compressor wet" in run("R600a --evaporating 0C --condensing 45C")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("R152a --evaporating 0C", "give --condensing"),
        ("R152a --evaporating 0 --condensing 45", "without a unit is in K"),
        (
            "R152a --evaporating 0 --condensing 45C --units trade",
            "--evaporating 0: with --units trade, write",
        ),
        ("R152a --evaporating 45C --condensing 0C", "--condensing is not above --evaporating"),
        (f"R152a {CONDITIONS} --efficiency 70", "efficiency is outside"),
        (f"R152a {CONDITIONS} --high-pressure 90bar", "goes with --gas-cooler-outlet"),
        (f"R152a {CONDITIONS} --temperatures bubble", "one of dew, midpoint, mean, outlet"),
        (f"R152a {CONDITIONS} -o out.doc", "cannot tell the format"),
        (f"R152a {CONDITIONS} -o out.png --format csv", "does not apply to a chart"),
        (f"R744 {CONDITIONS} -o out.csv", "--gas-cooler-outlet gives it a transcritical cycle"),
        ("R744 --evaporating 0C --gas-cooler-outlet 35C --subcooling 3K", "goes with --condensing"),
        ("R744 --evaporating 0C --gas-cooler-outlet 35C --high-pressure 90C", "--high-pressure 90C: "),
        (f"{' '.join(map(str, range(101)))} {CONDITIONS}", "at most 100"),
    ],
    ids=lambda text: text[-40:],
)
def test_refusals(run, line, words, tmp_path):
    code, out, err = run(line)
    assert (code, out, err.count("\n"), list(tmp_path.iterdir())) == (1, "", 1, [])
    assert words in err


def test_the_limits_are_named_with_a_mend_that_works(run):
    line = "R32 --evaporating -40C --condensing 55C --efficiency 0.6"
    code, _, err = run(line)
    assert code == 1
    assert "R32 covers 136.34 to 435 K, up to 70 MPa; --extrapolate goes past them" in err
    assert run(f"{line} --extrapolate")[0] == 0
    _, _, err = run(f"{line.replace('0.6', '0.1')} --extrapolate")
    assert "to 870 K" in err and "--extrapolate" not in err


def test_the_bias_of_mean_is_noted_in_every_format(run):
    line = "R290 R454C --evaporating -35C --condensing 40C --temperatures"
    assert "R454C evaporates" in run(f"{line} mean")[1]
    assert "warning: R454C evaporates" in run(f"{line} mean --format csv")[2]
    code, out, err = run(f"{line} midpoint")
    assert (code, err) == (0, "") and "evaporates" not in out and "evaporator's inlet" in out
