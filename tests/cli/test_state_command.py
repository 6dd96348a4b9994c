import json
import re
import subprocess
import sys

import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax.cli import main
from frigax.cli.app import COMMANDS
from frigax.cli.results import property_unit
from frigax.fluids import catalog
from frigax.properties import UNITS


@pytest.fixture
def run(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_a_state(run):
    code, out, err = run("state R152a T=25C p=5bar")
    lines = {line.split()[0]: line.split()[1:] for line in out.splitlines()[1:]}
    assert (code, err) == (0, "")
    assert lines["phase"] == ["vapor"]
    assert lines["rho"][1] == "kg/m3"
    assert float(lines["rho"][0]) == pytest.approx(PropsSI("D", "T", 298.15, "P", 5e5, "R152a"), rel=1e-9)
    assert "q" not in lines


@pytest.mark.parametrize(
    ("given", "units", "shown"), [("9F", "trade", 5.0), ("5C", "ip", 9.0), ("5", "si", 5.0)]
)
def test_superheat_is_a_difference_in_and_out(run, given, units, shown):
    out = run(f"state R152a p=2bar superheat={given} --properties superheat,rho --units {units} --json")[1]
    superheat, rho, _ = json.loads(out).values()
    expected = PropsSI("D", "P", 2e5, "T", PropsSI("T", "P", 2e5, "Q", 1, "R152a") + 5, "R152a")
    assert (superheat, rho * (16.018463 if units == "ip" else 1)) == pytest.approx((shown, expected))


def test_json_in_inch_pound_units_from_a_gauge_pressure(run):
    record = json.loads(run("state r-152a P=100psig t=50F --ambient 14.7psia --units ip --json")[1])
    assert (record["phase"], record["q"], record["status"]) == ("liquid", None, "ok")
    assert (record["T [degF]"], record["p [psia]"]) == pytest.approx((50, 114.7))
    expected = PropsSI("D", "T", 283.15, "P", 114.7 * 6894.757, "R152a") / 16.01846
    assert record["rho [lb/ft3]"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("inputs", "warning"),
    [
        ("T=25C p=5", "as in p=5bar"),
        ("T=170 p=1bar", "as in T=170C"),
        ("T=300.00 p=0.6298MPa", "--phase"),  # CoolProp has 0.629782 MPa
        ("T=300.000 p=0.62990MPa", ""),
        ("T=25C p=5Pa", ""),
    ],
)
def test_a_doubtful_state_is_given_with_a_warning(run, inputs, warning):
    code, _, err = run(f"state R152a {inputs}")
    assert (code, err.count("\n")) == (0, bool(warning)) and warning in err


def test_the_flags_that_choose_the_fluid(run):
    assert "(haynes1994, ASHRAE" in run("state R152a T=300 p=1e5 --eos haynes1994 --reference ashrae")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("state R152a T=25 p=5bar", "write T=25C"),
        ("state R152a T=600 p=5bar", "--extrapolate"),
        ("state R152a T=300 p=-1", "not positive"),
        ("state R152a T=300 p=5barg", "--ambient"),
        ("state R152a T=300 p=5mPa", "MPa"),
        ("state R152a T=300", "two of"),
        ("state R152a T=300 x=0.5", "for x, write q"),
        ("state R1243ye T=300 p=1", "'R1243ye': frigax ships"),
        ("state R602b T=300 p=1", "'R602b': frigax ships"),
        ("state 134a T=300 p=1", "did you mean R134a?"),
        ("state R152a T=300 p=1 h=2", "two of"),
        ("state R152a T=25 C p=5bar", "without spaces"),
        ("state R152a T=300 p=1 --phase solid", "unknown phase"),
        ("state R152a T=300 p=1 --units cgs", "trade"),
        ("state R999 T=300 p=1", "unknown fluid"),
        ("state", "Missing argument"),
        ("stat", "No such command"),
    ],
)
def test_an_error_is_one_line(run, line, message):
    code, out, err = run(line)
    assert code in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_fluids(run):
    listed = [line.split()[:2] for line in run("fluids")[1].split("\n\n")[0].splitlines()[1:]]
    assert listed == [[entry.name, entry.model] for entry in catalog()]
    listing = run("fluids")[1]
    assert re.search(r"\nR134a .* 1,530 +V C S\n", listing) and re.search(r"\nAir .* 0 +V C\n", listing)
    assert "Sixth Assessment Report" in listing
    assert re.search(r"\nR410A +R32/R125 +50/50 +2,256 +V C S\n", listing)
    assert "68.9% R32" in run("fluids R454B")[1]
    assert "Velliadou" in run("fluids R32")[1]
    assert "Outcalt" in run("fluids HFC-152a")[1]
    assert "kJ/(kg K)" in run("fluids --properties --units trade")[1]


def test_every_property_has_an_inch_pound_unit():
    assert [name for name, unit in UNITS.items() if unit and property_unit(name, "ip").label == unit] == []


def test_the_unit_of_a_derivative():
    unit = property_unit("d(h)/d(T)|p", "ip")
    assert unit.label == "(Btu/lb)/degF"
    assert unit.from_si(4186.8) == pytest.approx(1)


def test_help_and_version(run):
    assert all(name in run("")[1] for name in COMMANDS)
    assert "T [K]" in run("eval --help")[1]
    assert run("--version")[:2] == (0, f"frigax {fx.__version__}\n")


def test_state_loads_no_table_library():
    script = (
        "import sys; from frigax.cli import main; main(['state', 'R152a', 'T=1', 'p=1barg']); "
        "print([name for name in ('polars', 'rich.console', 'matplotlib', 'pandas') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_a_blend_that_would_split_names_its_real_floor(capsys):
    assert main(["state", "R500", "T=150K", "q=0"]) == 1
    message = capsys.readouterr().err
    assert "two liquids" in message
    floor = float(message.split("covers ")[1].split()[0])
    assert [main(["state", "R500", f"T={T}K", "q=0"]) for T in (floor, floor - 0.01)] == [0, 1]
    capsys.readouterr()
    assert main(["state", "R454B", "T=120K", "q=0"]) == 1
    assert "two liquids" not in capsys.readouterr().err


def test_the_phases_of_a_blend(run):
    names = "liquid.density,vapor.fraction_1,liquid.viscosity,vapor.phase"
    _, out, _ = run(f"state R454B p=8bar q=0.3 --properties {names} --units trade --json")
    wet = fx.fluid("R454B").state(p=8e5, q=0.3)
    expected = [wet.liquid.rho, wet.vapor_composition[0], 1e6 * wet.liquid.viscosity, "vapor", "ok"]
    assert list(json.loads(out).values()) == pytest.approx(
        [x if isinstance(x, str) else float(x) for x in expected]
    )
