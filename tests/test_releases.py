"""The version stands alike everywhere, and what earlier releases pickled still opens."""

import lzma
import pickle
import re
from pathlib import Path

import CoolProp.CoolProp as CoolProp
from numpy.testing import assert_allclose

import frigax as fx

ROOT = Path(__file__).resolve().parents[1]


def pickled_by(release):
    """Written by that release, with NumPy arrays in place of JAX's."""
    return pickle.loads(lzma.decompress((ROOT / "tests" / "samples" / f"{release}.pickle.xz").read_bytes()))


def assert_like_coolprop(fluid, name, T, p, **keys):
    state = fluid.state(T=T, p=p)
    for ours, theirs in ({"rho": "D", "w": "A"} | keys).items():
        assert_allclose(state[ours], CoolProp.PropsSI(theirs, "T", T, "P", p, name), rtol=1e-6)


def test_the_citation_and_the_changelog_have_this_version():
    cited = re.search(r"^version: (\S+)", (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)
    latest = re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert cited[1] == latest[1] == fx.__version__


def test_pickles_of_the_first_release():
    stored = pickled_by("0.1.0-first")
    for name in ("R152a", "R744"):
        assert_like_coolprop(stored[name], name, 290.0, 8e6)
    shipped = fx.fluid("R152a").saturation(T=[250.0, 300.0])
    assert_allclose(stored["saturation"].p, CoolProp.PropsSI("P", "T", [250.0, 300.0], "Q", 0, "R152a"))
    assert_allclose(stored["saturation"].liquid.conductivity, shipped.liquid.conductivity, rtol=1e-9)


def test_pickles_of_the_second_release():
    stored = pickled_by("0.1.0-second")
    assert_like_coolprop(stored["Water"], "Water", 650.0, 23e6, viscosity="V", conductivity="L")
    again = stored["R454B"].state(p=8e5, q=0.3)
    for state in (stored["wet"], again):
        T = CoolProp.PropsSI("T", "P", 8e5, "Q", float(state.q_molar), "R454B.mix")
        assert_allclose(state.T, T, rtol=1e-7)
    assert_allclose(stored["wet"].vapor_composition, again.vapor_composition, rtol=1e-9)
