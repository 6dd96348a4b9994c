"""`frigax fit --pair`, and `--mixing`. The true values are CoolProp's."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from new_pair import published, truth

from frigax.cli import main

PAIR = str(Path(__file__).parents[1] / "samples" / "pair.v1.json")


@pytest.fixture
def vle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    T, x, p, y = bubble = truth(isotherms=(283,)).bubble
    np.savetxt("vle.csv", np.c_[T, p / 1e5, x, y], delimiter=";", header="T/K;p/bar;x_R32;y_R32", comments="")
    return bubble


def test_a_file_gives_a_pair(vle, capsys):
    flags = "--basis mole --start gammaT=1,betaT=1 --uncertainty vle.csv:p=0.1% --uncertainty y:y=0.002"
    assert main(f"fit --pair R32 R1234yf vle.csv {flags} -o pair.json --plot deviations.png".split()) == 0
    assert re.search(r"gamma_T +0.966965 +\+- .*from 1.000000", capsys.readouterr().out)
    stored = json.loads(Path("pair.json").read_text("utf-8"))
    assert [stored["pair"][key] for key in published()._fields] == pytest.approx(published(), rel=1e-6)
    assert Path("deviations.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_wrong_basis_saves_nothing(vle, capsys):
    assert main(["fit", "--pair", "R32", "R1234yf", "vle.csv", "--basis", "mass", "-o", "pair.json"]) == 1
    assert "gave mole fractions of R32, not mass fractions" in capsys.readouterr().err
    assert not Path("pair.json").exists()


@pytest.mark.slow
def test_commands_take_the_pair(vle, capsys):
    """The sample was fitted without a departure function, and is within 1% of the truth."""
    w = 52.024 * vle[1, 3] / (52.024 * vle[1, 3] + 114.0416 * (1 - vle[1, 3]))
    blend = f"R1234yf={1 - w:.8f},R32={w:.8f}"
    assert main(["state", blend, "T=283K", "q=0", "--properties", "p", "--mixing", PAIR]) == 0
    p = float(re.search(r"^p +(\S+)", capsys.readouterr().out, re.M)[1])
    assert 1e-5 < abs(p / vle[2, 3] - 1) < 0.01
    assert main(["fluids", blend, "--mixing", PAIR]) == 0
    assert "fitted with frigax" in capsys.readouterr().out
    assert main(["cycle", "R32", blend, "--evaporating", "0C", "--condensing", "40C", "--mixing", PAIR]) == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit --pair R32 R1234yf vle.csv", "by mole or by mass"),
        ("fit --pair R32 vle.csv", "name two fluids"),
        ("fit --pair R32 R290 vle.csv --parameters beta_T,F", "departure function"),
        ("fit --pair R32 R1234yf vle.csv --pull 0", "--pull does not apply to a pair"),
        ("fit --pair R32 R1234yf vle.csv --start ancillary", "--start takes published, plain"),
        ("fit --pair R32 R1234yf vle.csv --basis mole --uncertainty y:y=1%", "give u(y) as a fraction"),
        ("fit R32 vle.csv --basis mole", "--basis goes with --pair"),
        ("state PAIR T=280K q=0", "a pair has no composition"),
        (
            "cycle R32 R410A --evaporating 0C --condensing 40C --mixing PAIR",
            "none of these fluids is a blend with",
        ),
    ],
)
def test_errors(vle, capsys, words, message):
    assert main([PAIR if word == "PAIR" else word for word in words.split()]) != 0
    assert message in capsys.readouterr().err
