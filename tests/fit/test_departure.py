"""A pair's sound speeds and its own departure function. The true values are CoolProp's."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from CoolProp import CoolProp
from new_pair import FLUIDS, published, truth
from real_pairs import as_binary, deviations

import frigax as fx
from frigax import blending
from frigax.fit import FitError, FitWarning, PairMeasurements, fit_pair
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.departure import TERMS
from frigax.fit.pair.predictions import Predictor
from frigax.fluids import blends
from frigax.fluids.recipe import PLAIN

SAMPLES = Path(__file__).parent / "samples"
FILES = sorted((SAMPLES / "temo").glob("*.csv"))
BY_MOLE = {"of": "R32", "basis": "mole"}


@pytest.fixture(scope="module")
def binary():
    components = [blending.component(name) for name in FLUIDS]
    return Binary(components, blends.shipped_pair(*components), TERMS)


@pytest.fixture(scope="module")
def result():
    return fit_pair(*FLUIDS, FILES, start="plain", departure=True)


@pytest.fixture(scope="module")
def speeds():
    """A liquid, one just under its bubble pressure, a vapour, and a dense and a thin supercritical state."""
    state, rows = CoolProp.AbstractState("HEOS", "&".join(FLUIDS)), []
    state.set_mole_fractions([0.4, 0.6])
    for T, p, phase in (
        (250, 5e6, "liquid"),
        (280, 7e5, "liquid"),
        (280, 4e5, "gas"),
        (380, 2e7, "liquid"),
        (380, 2e6, "gas"),
    ):
        state.specify_phase(getattr(CoolProp, f"iphase_{phase}"))
        state.update(CoolProp.PT_INPUTS, p, T)
        rows.append((state.speed_sound(), T, p))
    return PairMeasurements("w", *np.transpose(rows), z=0.4, **BY_MOLE)


def test_sound_speeds_in_every_phase(binary, speeds):
    predictor = Predictor(binary, [speeds], binary.start)
    np.testing.assert_allclose(predictor.at_start.value, speeds.values, rtol=2e-5)
    assert predictor.metastable.tolist() == [False, True, False, False, False]


def test_slopes_are_those_of_differences(binary, speeds):
    sets = [speeds, PairMeasurements("p_bubble", 8e5, 280, x=0.4, **BY_MOLE)]
    at, direction = Predictor(binary, sets, binary.start).at_start, np.cos(np.arange(len(binary.start)))

    def check(slope, step, moved):
        above, below = (Predictor(binary, *moved(h)).at_start.value for h in (step, -step))
        np.testing.assert_allclose((above - below) / (2 * step), slope, rtol=1e-4)

    check(at.jacobian @ direction, 1e-5, lambda h: (sets, binary.start + h * direction))
    check(at.by_T, 1e-3, lambda h: ([replace(s, T=s.T + h) for s in sets], binary.start))
    check(at.by_p, 10.0, lambda h: ([replace(speeds, p=speeds.p + h), sets[1]], binary.start))


def test_sound_speeds_of_one_mixture_give_gamma():
    found = fit_pair(*FLUIDS, SAMPLES / "pair_sound_speed.csv", start={"gamma_T": 1.0})
    np.testing.assert_allclose(found.parameters, published(), rtol=1e-4)


def test_it_predicts_what_it_was_not_given(result):
    assert result.converged and all(check.passed for check in result.checks)
    exact = truth(isotherms=(262, 301))
    (T, x, p, _), (T_one, z, p_one, rho) = exact.bubble, exact.single
    unseen = [
        PairMeasurements("p_bubble", p, T, x=x, **BY_MOLE),
        PairMeasurements("rho", rho, T_one, p_one, z=z, **BY_MOLE),
    ]
    with pytest.warns(FitWarning, match="does not reach"):
        without = fit_pair(*FLUIDS, FILES, start="plain", parameters=published()._fields[:4], loss="squares")
    for found in unseen:
        error, plain = (np.abs(deviations(as_binary(own), found)).mean() for own in (result, without))
        assert error < min(0.05, plain / 3)


def test_the_file_keeps_the_function_and_its_covariance(result, tmp_path):
    result.save(tmp_path / "pair.json")
    blend = fx.blend({"R1234yf": 0.311, "R32": 0.689}, mixing=tmp_path / "pair.json")
    p = CoolProp.PropsSI("P", "T", 280, "Q", 0, "R454B.mix")
    assert blend.state(T=280.0, q=0.0).p == pytest.approx(p, rel=1e-3)
    (block,) = fx.fit.covariance(blend)
    assert [len(part) for part in block.parts.values()] == [5, len(TERMS["d"])]


@pytest.mark.slow
def test_the_covariance_propagates(result, binary):
    blend = fx.blend({"R1234yf": 0.4, "R32": 0.6}, mixing=result)
    p = fx.uncertainty.propagate(lambda fluid: fluid.state(T=280.0, q=0.0).p, blend, method="differences")
    pair, where = result._fitted.pair, PairMeasurements("p_bubble", 1, 280, x=0.6, of="R32", basis="mass")
    own = Binary(binary.components, PLAIN, TERMS)
    at = Predictor(own, [where], np.append(pair.parameters, pair.departure["n"])).at_start
    assert p.std == pytest.approx(np.linalg.norm(at.jacobian @ result._fitted.factor), rel=1e-3)


@pytest.mark.slow
def test_it_is_added_to_a_published_one_and_needs_equilibria(tmp_path):
    with pytest.warns(FitWarning, match="'phase equilibria': none was fitted"):
        found = fit_pair(*FLUIDS, FILES[:2], departure=True)
    assert max(own.rms for own in found.before.values()) < 0.005
    found.save(tmp_path / "pair.json")
    assert np.shape(json.loads((tmp_path / "pair.json").read_text("utf-8"))["factor"]) == (16, 20)


def test_F_is_not_fitted_beside_it():
    with pytest.raises(FitError, match="leave F out"):
        fit_pair(*FLUIDS, FILES, parameters=["F"], departure=True)


def test_the_stored_sample_opens():
    path = SAMPLES.parents[1] / "samples" / "pair.v2.json"
    (pair,) = fx.loading.read_mixing(path)
    assert fx.fluids.pair_file.format_fitted_pair(pair) == json.loads(path.read_text("utf-8"))
    assert pair.factor.shape == (17, 16)
