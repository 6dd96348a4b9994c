"""Residual entropy scaling against its papers, the reference correlations and measurements."""

import CoolProp.CoolProp as CP
import numpy as np
import pytest
from numpy.testing import assert_allclose

import frigax as fx
from frigax import Status
from frigax.runtime.engines import only
from frigax.transport.shipped import shipped_for

SCALED = {"viscosity": "martinek2025", "conductivity": "yang2021"}


@pytest.fixture(autouse=True)
def without_compiling():
    with only("numpy"):
        yield


def test_martineks_check_value():
    state = fx.fluid("R11").state(T=209.08, p=932.0)
    assert state.viscosity == pytest.approx(1388.935e-6, rel=1e-5)
    assert state.viscosity_status == Status.ESTIMATED


@pytest.mark.parametrize("name", ["R125", "R1234yf", "R600a"])
def test_it_follows_the_reference_correlations(name):
    fluid = fx.fluid(name, **SCALED)
    T = np.array([0.7, 0.8, 0.9]) * float(fluid.critical.T)
    for q, rtol in ((0.0, 0.06), (1.0, 0.12)):
        state = fluid.state(T=T, q=q)
        expected = [CP.PropsSI(key, "T", T, "Q", q, name) for key in "VL"]
        assert_allclose([state.viscosity, state.conductivity], expected, rtol=rtol)


def test_it_gives_nothing_past_its_limit_of_entropy():
    state = fx.fluid("R32", **SCALED).state(T=[140.0, 230.0], q=0.0)
    assert state.viscosity_status.tolist() == [Status.OUTSIDE_CORRELATION, Status.ESTIMATED]


def test_an_equation_of_the_vapour_alone_has_no_liquid_entropy():
    state = fx.fluid("R125", eos="barret1992", **SCALED).state(T=260.0, q=[0.0, 1.0])
    assert state.viscosity_status.tolist() == [Status.NOT_COVERED, Status.ESTIMATED]
    assert np.isnan(state.viscosity).tolist() == [True, False]


def _liquids():
    pure = dict.fromkeys(entry.name for entry in fx.fluids.catalog() if entry.name != "Air")
    for name in pure:
        yield name, [entry.model for entry in shipped_for(name, "viscosity")]
    for name in fx.fluids.blend_compositions():
        yield name, [*(entry.model for entry in shipped_for(name, "viscosity")), "martinek2025"]


@pytest.mark.parametrize(("name", "models"), list(_liquids()))
def test_a_saturated_liquid_thickens_steadily_on_cooling(name, models):
    """Reference correlations have d ln η / d(1/T) above 0.7 Tc. A series that turns over has not."""
    for model in models:
        fluid = fx.fluid(name, viscosity=model)
        T_critical = float(fluid.critical.T)
        T = np.linspace(float(fluid.surface.stated.T_min), 0.95 * T_critical, 120)
        viscosity = np.asarray(fluid.state(T=T, q=0.0).viscosity)
        known = np.isfinite(viscosity)
        assert known.sum() > 20
        assert (np.diff(np.log(viscosity[known])) / np.diff(1 / T[known])).min() > 0.7 * T_critical, model


@pytest.mark.parametrize(("name", "T"), [("R454A", [185.0, 190.0, 200.0]), ("R454C", [180.0, 200.0])])
def test_a_cold_blend_lies_between_its_components_reference_correlations(name, T):
    thin, blend, thick = (fx.fluid(one).state(T=T, q=0.0).viscosity for one in ("R32", name, "R1234yf"))
    assert (thin < blend).all() and (blend < thick).all()


def test_past_its_knee_the_series_follows_the_reference_correlation():
    """The published series is 13% low at 213 K."""
    T = np.linspace(213.0, 260.0, 200)
    scaled, reference = (f.state(T=T, q=0.0).viscosity for f in (fx.fluid("R32", **SCALED), fx.fluid("R32")))
    assert_allclose(scaled, reference, rtol=0.06)
    assert np.abs(np.diff(np.log(scaled), 2)).max() < 1e-5  # it has no corner
