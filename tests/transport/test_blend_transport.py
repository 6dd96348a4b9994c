"""The transport properties and warming potentials of blends."""

import CoolProp.CoolProp as CP
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import frigax as fx
from frigax import Status

SCALED = {"viscosity": "martinek2025", "conductivity": "yang2021"}
KEYS = {"viscosity": "V", "conductivity": "L", "surface_tension": "I"}


@pytest.mark.parametrize("name", fx.fluids.blend_compositions())
def test_every_blend_has_every_property(name):
    blend = fx.fluid(name)
    assert all(getattr(blend.transport, quantity) for quantity in KEYS)
    assert 100 < blend.gwp100 < 10_000


@pytest.mark.parametrize("name", ["R404A", "R407C", "R410A", "R507A"])
def test_the_fits_to_measurements_are_coolprops(name):
    transport, T, rho = fx.fluid(name).transport, np.array([260.0, 360.0]), np.array([1320.0, 40.0])
    for quantity in SCALED:
        expected = CP.PropsSI(KEYS[quantity], "T", T, "D", rho, name)
        assert_allclose(getattr(transport, quantity).formula(T, rho)[0], expected, rtol=1e-12)
    expected = CP.PropsSI("I", "T", 260, "Q", 0, name)
    assert transport.surface_tension.formula(260.0, 0.0)[0] == pytest.approx(expected, rel=1e-12)


def test_r407c_gas_is_ok_only_where_it_meets_measurements():
    """Yokoyama, Takahashi and Tomida (2006), doi:10.1007/s10765-006-0052-3, in K, kPa and µPa s."""
    T, p, measured = np.transpose([(298.15, 568.9, 12.07), (323.15, 747.7, 13.11), (323.15, 1883.3, 13.54)])
    state = fx.fluid("R407C").state(T=T, p=1e3 * p)
    assert state.viscosity_status.tolist() == [Status.OK, Status.OK, Status.ESTIMATED]
    assert_allclose(1e6 * state.viscosity[:2], measured[:2], rtol=0.035)


@pytest.mark.parametrize("name", ["R404A", "R407C", "R410A", "R507A"])
def test_a_fitted_gas_is_ok_only_near_its_components_reference_correlations(name):
    blend = fx.fluid(name)
    T, rho = np.meshgrid(np.linspace(260, 390, 14), np.linspace(2, 300, 60))
    state, moles = blend.state(T=T, rho=rho), rho / float(blend.molar_mass)
    parts = zip(blend.mole_fractions.tolist(), map(fx.fluid, blend.components), strict=True)
    mean = sum(
        x * np.asarray(f.state(T=T, rho=moles * float(f.molar_mass), phase="vapor", warn=False).viscosity)
        for x, f in parts
    )
    compared = np.asarray(state.viscosity_status == Status.OK) & np.isfinite(mean)
    assert compared.sum() > 50
    assert_allclose(np.asarray(state.viscosity)[compared], mean[compared], rtol=0.05)
    assert blend.state(T=300.0, q=0.0).viscosity_status == Status.OK


@pytest.mark.slow
def test_the_mixing_rules_predict_those_fits():
    r410a, T = fx.fluid("R410A"), np.array([255.0, 275.0, 295.0])
    predicted = r410a.with_composition([0.5, 0.5])
    assert (
        fx.fluid("R410A", **SCALED).transport.viscosity.to_json() == predicted.transport.viscosity.to_json()
    )
    for q, tolerances in ((0.0, (0.07, 0.03, 0.06)), (1.0, (0.03, 0.1, 0.06))):
        state = predicted.state(T=T, q=q)
        for (quantity, key), rtol in zip(KEYS.items(), tolerances, strict=True):
            assert_allclose(state[quantity], CP.PropsSI(key, "T", T, "Q", q, "R410A"), rtol=rtol)
            assert (state[f"{quantity}_status"] == Status.ESTIMATED).all()
    assert predicted.state(T=275.0, q=0.5).viscosity_status == Status.TWO_PHASE


@pytest.mark.slow
def test_a_blend_of_one_fluid_is_that_fluid():
    pure, blend = fx.fluid("R32", **SCALED), fx.fluid("R410A").with_composition([1.0, 0.0])
    for quantity in SCALED:  # their gas constants differ by 1e-6
        found, expected = (fluid.state(T=[280.0, 370.0], p=4e6)[quantity] for fluid in (blend, pure))
        assert_allclose(found, expected, rtol=2e-5)
    assert blend.gwp100 == pure.gwp100


def test_yangs_check_value():
    blend = fx.blend({"R134a": 0.504, "R1234yf": 0.496}, basis="mole")
    assert blend.state(T=254.86, p=1.01e6).conductivity == pytest.approx(0.0879, rel=0.004)


def test_a_saved_blend_keeps_its_correlations(tmp_path):
    blend = fx.fluid("R454B")
    blend = blend.with_coefficients(conductivity=1.1 * blend.transport.conductivity.coefficients)
    blend.save(tmp_path / "blend.json")
    assert fx.fluid(tmp_path / "blend.json").transport.to_json() == blend.transport.to_json()


def test_warming_potential_is_the_mean_by_mass():
    assert fx.fluid("R410A").gwp100 == pytest.approx((771 + 3740) / 2)
    assert "Sixth" in fx.fluid("R410A").gwp_source
    assert fx.fluids.warming.mixed_warming(["R290", "R600a"], [0.5, 0.5]).gwp100 is None


@pytest.mark.slow
def test_derivatives_in_the_composition():
    r454b = fx.fluid("R454B")

    def values(share):
        blend = r454b.with_composition(jnp.stack([share, 1 - share]))
        state = blend.state(T=320.0, q=0.0)
        return jnp.stack([*(state[quantity] for quantity in KEYS), blend.gwp100])

    difference = (values(0.6001) - values(0.5999)) / 2e-4
    assert_allclose(jax.jit(jax.jacfwd(values))(0.6), difference, rtol=1e-5)
