"""Blends as the manual offers them."""

import json
import pickle
from pathlib import Path

import jax
import numpy as np
import pytest
from blends import peer_state

import frigax as fx
from frigax.cli.options import _composition
from frigax.fluids.recipe import parse_recipe
from frigax.runtime.engines import call
from frigax.tables import contents

SAMPLE = Path(__file__).parent / "samples" / "blend.v1.json"


def test_reference_state_limits_and_fractions():
    blend, parts = fx.fluid("r-454b"), [fx.fluid(name) for name in ("R32", "R1234yf")]
    bubble = blend.state(T=273.15, q=0.0)
    np.testing.assert_allclose([bubble.h, bubble.s], [200e3, 1e3], rtol=1e-10)
    moles = np.array([0.689, 0.311]) / [float(part.molar_mass) for part in parts]
    assert blend.components == ("R32", "R1234yf")
    np.testing.assert_allclose(blend.mole_fractions, moles / moles.sum())
    np.testing.assert_allclose(blend.limits, moles / moles.sum() @ np.array([part.limits for part in parts]))
    assert pickle.loads(pickle.dumps(blend)).state(T=273.15, q=0.0).p == bubble.p


def test_saturation_has_two_ends():
    blend = fx.fluid("R454B")
    at_p = blend.saturation(p=8e5)
    assert at_p.glide == at_p.vapor.T - at_p.liquid.T > 1
    with pytest.raises(ValueError, match=r"liquid\.T for the bubble point"):
        _ = at_p.T
    with pytest.raises(ValueError, match=r"vapor\.p for the dew point"):
        _ = blend.saturation(T=280.0).p
    assert fx.fluid("R32").saturation(p=8e5).glide == 0


@pytest.mark.parametrize(
    ("composition", "message"),
    [
        ({"R32": 60, "R1234yf": 40}, "percentages"),
        ({"R32": 0.6, "R1234yf": 0.3}, "sum to 0.9"),
        ({"R32": 1.1, "R1234yf": -0.1}, "negative"),
        ({"R32": 0.5, "HFC-32": 0.5}, "R32 is named twice"),
        ({"R410A": 0.5, "R32": 0.5}, "itself a blend"),
        ({"R32": 0.5, "R113": 0.5}, "R32 with R113"),
        (dict.fromkeys("abcdefg", 1 / 7), "1 to 6"),
    ],
)
def test_bad_compositions(composition, message):
    with pytest.raises(ValueError, match=message):
        fx.blend(composition)


def test_the_command_line_reads_a_composition():
    assert _composition("R32=60%, R1234ze(E)=0.4") == {"R32": 0.6, "R1234ze(E)": 0.4}
    with pytest.raises(ValueError, match="write % after"):
        _composition("R32=60,R1234yf=40")


def test_a_saved_blend_holds_what_the_sample_does(tmp_path):
    fx.fluid("R454B").save(tmp_path / "saved.json")
    saved, sample = (
        parse_recipe(json.loads(path.read_bytes())) for path in (tmp_path / "saved.json", SAMPLE)
    )
    np.testing.assert_equal(saved.pairs, sample.pairs)
    np.testing.assert_equal(*(jax.tree.leaves([d.eos for d in r.components]) for r in (saved, sample)))
    content = json.loads(SAMPLE.read_bytes())
    content["pairs"][0]["fluids"].reverse()
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(fx.FluidFileError, match=r"pairs\[0\]\.fluids"):
        fx.fluid(tmp_path / "bad.json")


@pytest.mark.slow
def test_the_sample_opens_and_a_fraction_of_zero_gives_the_pure_fluid():
    blend, inputs = fx.fluid(SAMPLE), {"p": 8e5, "h": np.array([1.5e5, 3e5, 5.5e5])}
    np.testing.assert_allclose(blend.state(**inputs).T, fx.fluid("R454B").state(**inputs).T, rtol=1e-10)
    # The gas constants differ by 1e-6.
    alone, pure = blend.with_composition([1.0, 0.0]), fx.fluid("R32")
    for name in ("T", "rho", "s", "q"):
        np.testing.assert_allclose(alone.state(**inputs)[name], pure.state(**inputs)[name], rtol=1e-5)
    np.testing.assert_allclose(alone.critical[:2], pure.critical[:2], rtol=2e-6)
    assert float(alone.critical.rho) == pytest.approx(
        float(pure.critical.rho), rel=1e-4
    )  # it is extrapolated


def _at_share(blend, share):
    state = blend.with_composition(jax.numpy.stack([share, 1 - share])).state(p=8e5, q=0.3)
    return jax.numpy.stack([state.h, state.T, state.vapor_composition[0]])


def _with_slope(blend, share):
    return jax.jvp(lambda share: _at_share(blend, share), (share,), (1.0,))


@pytest.mark.slow
def test_a_traced_composition_gets_its_own_envelope():
    blend = fx.fluid("R454B")
    low, high = (_at_share(blend, 0.3 + step) for step in (-1e-4, 1e-4))
    traced = call(_with_slope, blend, np.float64(0.3))
    np.testing.assert_allclose(traced, [(low + high) / 2, (high - low) / 2e-4], rtol=1e-6)
    assert np.isfinite(call(_with_slope, blend, np.float64(0.0))).all()
    assert np.isnan(call(_with_slope, blend, np.float64(1.2))[0]).all()


@pytest.mark.parametrize("name", ["R500", "R502"])
def test_the_old_azeotropes_have_nists_pairs(name):
    CP, peer = peer_state(blend := fx.fluid(name))
    for q in (0, 1):
        peer.update(CP.QT_INPUTS, q, 233.15)
        assert float(blend.state(T=233.15, q=q).p) == pytest.approx(peer.p(), rel=1e-6)


def test_a_blend_states_the_uncertainty_of_each_pair():
    assert all(fx.fluid(name).uncertainty for name in fx.fluids.blend_compositions())
    assert "R32/R1234yf: about 0.1% in density" in fx.fluid("R455A").uncertainty
    assert "R744/R32: an automatic fit" in fx.fluid("R455A").uncertainty


@pytest.mark.slow
def test_an_altered_pair_has_no_stated_uncertainty():
    assert fx.fluid("R454B").with_pair("R32", "R1234yf", F=0.9).uncertainty == "R32/R1234yf: not recorded."


@pytest.mark.filterwarnings("ignore:R454C evaporates")
@pytest.mark.parametrize("temperatures", ["dew", pytest.param("mean", marks=pytest.mark.slow)])
def test_a_cycle_counts_from_the_right_points(temperatures):
    blend = fx.fluid("R454C")
    cycle = fx.cycles.vapor_compression(
        blend, 268.0, 318.0, superheat=5, subcooling=3, temperatures=temperatures
    )
    ends = blend.saturation(p=np.array([cycle.suction.p, cycle.discharge.p]))
    named = ends.vapor.T if temperatures == "dew" else (ends.vapor.T + ends.liquid.T) / 2
    np.testing.assert_allclose(named, [268.0, 318.0], rtol=1e-11)
    assert ends.vapor.T[0] + 5 == pytest.approx(cycle.suction.T)
    assert ends.liquid.T[1] - 3 == pytest.approx(cycle.condenser_outlet.T)


def test_tables_have_bubble_and_dew_points():
    blend = fx.fluid("R454C")
    ends = blend.saturation(p=5e5)
    expected = [float(ends.liquid.T), float(ends.vapor.T)]
    table = contents.saturation(blend, [], "p", np.array([5e5]))
    assert [column.name for column in table.columns] == ["p", "T_bubble", "T_dew"]
    np.testing.assert_allclose(np.ravel(list(table.columns.values()))[1:], expected)
    isobar = contents.isobars(blend, ["h"], np.array([5e5]), np.array([250.0, np.mean(expected), 320.0]))
    assert isobar.points.tolist() == ["", "liquid", "", "vapor", ""]
    assert (np.diff(isobar["h"]) > 0).all()


@pytest.mark.slow
def test_a_grid_resumes_for_the_same_blend_alone(tmp_path):
    pytest.importorskip("zarr")
    blend, reports = fx.fluid("R454B"), []
    axes = {"p": np.array([4e5, 8e5, 2e6, 6e6]), "h": np.array([1.8e5, 3e5, 5.2e5])}

    def make(fluid, progress=False):
        return fx.evaluate_grid(fluid, "T", tmp_path / "grid.zarr", chunks=(1, 3), progress=progress, **axes)

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        make(blend, interrupt)
    with pytest.raises(ValueError, match="coefficients"):
        make(blend.with_pair("R32", "R1234yf", F=0.9))
    grid = make(pickle.loads(pickle.dumps(blend)), lambda done, _: reports.append(done))
    assert 0 < reports[0] < reports[-1] == 12
    expected = blend.state(p=axes["p"][:, None], h=axes["h"]).T
    np.testing.assert_allclose(grid["T"], expected, rtol=1e-11, equal_nan=False)


@pytest.mark.slow
def test_the_composition_diagram_ends_at_the_pure_fluids():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = fx.plot.tx(fx.fluid("R454B"), p=[5e5], ax=figure.add_subplot())
    x, T = next(line for line in ax.lines if line.get_gid().startswith("dew")).get_data()
    np.testing.assert_allclose(x[[0, -1]], [0, 1], atol=1e-12)
    boiling = [float(fx.fluid(name).saturation(p=5e5).T) for name in ("R1234yf", "R32")]
    np.testing.assert_allclose(T[[0, -1]], boiling, rtol=1e-6)


@pytest.mark.slow
def test_coolprop_gives_other_blends():
    CP = pytest.importorskip("CoolProp.CoolProp")
    expected = CP.PropsSI("P", "T", 280.0, "Q", 0, "R422D.mix")
    assert float(fx.fluid("R422D").state(T=280.0, q=0.0).p) == pytest.approx(expected, rel=1e-7)
