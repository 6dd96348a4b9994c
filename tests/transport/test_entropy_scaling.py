"""Residual entropy scaling against its papers, the reference correlations and measurements."""

import CoolProp.CoolProp as CP
import numpy as np
import pytest
from numpy.testing import assert_allclose

import frigax as fx
from frigax import Status
from frigax.runtime.engines import only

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


def test_it_gives_nothing_where_its_series_turns_over():
    """At 140 K it would be a tenth of R32's reference correlation."""
    state = fx.fluid("R32", **SCALED).state(T=[140.0, 230.0], q=0.0)
    assert state.viscosity_status.tolist() == [Status.OUTSIDE_CORRELATION, Status.ESTIMATED]


def test_an_equation_of_the_vapour_alone_has_no_liquid_entropy():
    state = fx.fluid("R125", eos="barret1992", **SCALED).state(T=260.0, q=[0.0, 1.0])
    assert state.viscosity_status.tolist() == [Status.NOT_COVERED, Status.ESTIMATED]
    assert np.isnan(state.viscosity).tolist() == [True, False]
