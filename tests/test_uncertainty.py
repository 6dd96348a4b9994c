"""The covariance: its truth, its propagation and its stored form."""

import json
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from refit import synthetic_densities

import frigax as fx
from frigax import fit
from frigax.uncertainty import Uncertain, propagate

SAMPLE = Path(__file__).parent / "fit" / "refit_version_1.json"


@pytest.fixture(scope="module")
def refitted():
    return fx.fluid(SAMPLE)


@pytest.mark.slow
@pytest.mark.usefixtures("any_engine")
def test_intervals_cover_the_truth(r152a):
    truth, rng = fx.fluid("R152a", eos="haynes1994"), np.random.default_rng(0)
    exact, unseen = synthetic_densities(truth, 64, rng), synthetic_densities(truth, 40, rng)
    hits = []
    for _ in range(20):
        noisy = exact.values * (1 + 1e-4 * rng.standard_normal(len(exact)))
        data = fit.Measurements("rho", noisy, exact.T, exact.p, uncertainty={"rho": "0.01%"})
        estimate = propagate(lambda f: f.state(T=unseen.T, p=unseen.p).rho, fit.refit(r152a, data).fluid)
        low, high = estimate.interval(0.95)
        hits.append((low < unseen.values) & (unseen.values < high))
    assert 0.90 <= np.mean(hits) <= 0.99


def test_inputs_propagate_by_their_slopes(r152a):
    def density(fluid, T, p):
        return {"rho": fluid.state(T=T, p=p).rho}

    T = np.array([300.0, 320.0])
    estimate = propagate(
        density, r152a, T=Uncertain(T, [0.1, 0.2]), p=Uncertain(5e6, 1e4), method="differences"
    )
    by_T, by_p = (PropsSI(key, "T", T, "P", 5e6, "R152a") for key in ("d(Dmass)/d(T)|P", "d(Dmass)/d(P)|T"))
    np.testing.assert_allclose(estimate.contributions["T"]["rho"], -by_T * [0.1, 0.2], rtol=1e-5)
    np.testing.assert_allclose(estimate.std["rho"], np.hypot(by_T * [0.1, 0.2], by_p * 1e4), rtol=1e-5)


@pytest.mark.slow
def test_autodiff_and_differences_agree(refitted):
    def density(fluid, p):
        return fluid.state(T=np.linspace(200.0, 450.0, 40), p=p).rho

    automatic, differenced = (
        propagate(density, refitted, p=6e6, method=m) for m in ("autodiff", "differences")
    )
    np.testing.assert_allclose(automatic.std, differenced.std, rtol=1e-4)
    assert (automatic.std > 0).all()


def test_a_refit_keeps_its_covariance_when_saved(r152a, tmp_path):
    result = fit.refit(r152a, ["r152a_pvt_liquid", "r152a_sound_speed"])
    result.fluid.save(tmp_path / "refit.json")
    loaded = fx.fluid(tmp_path / "refit.json")
    np.testing.assert_array_equal(fit.covariance(loaded)[0].factor, result.covariance[0].factor)
    np.testing.assert_allclose(
        loaded.state(T=300.0, p=5e6).h, result.fluid.state(T=300.0, p=5e6).h, rtol=1e-10
    )


def test_a_covariance_belongs_to_its_coefficients(refitted, tmp_path):
    content = json.loads(SAMPLE.read_text())
    content["residual"]["b"][0] *= 1 + 1e-9
    (tmp_path / "edited.json").write_text(json.dumps(content))
    assert fit.covariance(refitted)[0].factor.shape == (36, 36)
    with pytest.raises(ValueError, match="nothing is uncertain"):
        propagate(lambda fluid: fluid.critical.T, fx.fluid(tmp_path / "edited.json"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda record: record.update(version=2), "upgrade frigax"),
        (lambda record: record["covariance"][0]["factor"][3].pop(), "must hold 36 numbers"),
    ],
)
def test_a_damaged_record_is_refused(tmp_path, damage, message):
    content = json.loads(SAMPLE.read_text())
    damage(content["fit"])
    (tmp_path / "damaged.json").write_text(json.dumps(content))
    with pytest.raises(fx.FluidFileError, match=message):
        fit.covariance(fx.fluid(tmp_path / "damaged.json"))


def test_a_failed_state_has_no_uncertainty(r152a):
    with pytest.warns(fx.StateWarning):
        estimate = propagate(
            lambda f, T: f.state(T=T, p=1e5).rho, r152a, T=Uncertain([300.0, 10.0], 0.1), method="differences"
        )
    assert np.isnan(estimate.std).tolist() == [False, True]
