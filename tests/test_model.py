import jax
import numpy as np
import pytest

import frigax as fx
from frigax import Phase, Status

GOOD = {"T": 300.0, "p": 1e5, "rho": 2.0, "h": 3e5, "s": 1400.0, "u": 3e5, "q": 0.5}


@pytest.mark.parametrize(
    ("inputs", "status"),
    [
        ({"T": 140.0, "p": 1e5}, Status.BELOW_TRIPLE_POINT),
        ({"T": 25.0, "p": 1e5}, Status.BELOW_TRIPLE_POINT),
        ({"T": 501.0, "p": 1e5}, Status.ABOVE_LIMITS),
        ({"T": 300.0, "p": 61e6}, Status.ABOVE_LIMITS),
        ({"T": 300.0, "p": -1e5}, Status.NOT_POSITIVE),
        ({"T": 300.0, "p": 0.0}, Status.NOT_POSITIVE),
        ({"T": np.nan, "p": 1e5}, Status.NOT_FINITE),
        ({"T": 300.0, "p": np.inf}, Status.NOT_FINITE),
        ({"T": 300.0, "q": 1.2}, Status.QUALITY_OUT_OF_RANGE),
        ({"T": 390.0, "q": 0.5}, Status.ABOVE_CRITICAL_POINT),
        ({"p": 5e6, "q": 0.5}, Status.ABOVE_CRITICAL_POINT),
        ({"p": 50.0, "q": 0.5}, Status.BELOW_TRIPLE_POINT),
        ({"p": 1e-3, "q": 0.5}, Status.BELOW_TRIPLE_POINT),
        ({"T": 300.0, "rho": 1100.0}, Status.ABOVE_LIMITS),
        ({"T": 160.0, "rho": 1700.0}, Status.ABOVE_LIMITS),  # past the turn, where p is plausible again
        ({"T": 300.0, "rho": 1e300}, Status.ABOVE_LIMITS),
        ({"p": 1e5, "h": -1e6}, Status.BELOW_TRIPLE_POINT),
        ({"p": 1e5, "h": 1e300}, Status.ABOVE_LIMITS),
        ({"p": 10.0, "h": 1e5}, Status.BELOW_TRIPLE_POINT),
        ({"p": 1e5, "s": 1e5}, Status.ABOVE_LIMITS),
        ({"rho": 900.0, "u": 6e5}, Status.ABOVE_LIMITS),
        ({"rho": 2.0, "u": -1e6}, Status.BELOW_TRIPLE_POINT),
        ({"T": 300.0, "s": -1e4}, Status.ABOVE_LIMITS),
    ],
)
def test_a_bad_element_is_nan_with_its_cause_and_alone(r152a, inputs, status):
    with pytest.warns(fx.StateWarning, match=f"1 of 3 states are NaN: 1 {status.name}") as caught:
        state = r152a.state(**{name: [GOOD[name], value, GOOD[name]] for name, value in inputs.items()})
    assert [warning.filename for warning in caught] == [__file__]
    assert state.status.tolist() == [Status.OK, status, Status.OK]
    assert state.phase[1] == Phase.UNKNOWN
    alone = r152a.state(**{name: GOOD[name] for name in inputs})
    for name in ("T", "p", "rho", "h", "cp"):
        np.testing.assert_array_equal(state[name], [alone[name], np.nan, alone[name]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda f: fx.fluid("R152"), ValueError, "did you mean R152a"),
        (lambda f: fx.fluid("R152a", eos="nobody"), ValueError, "outcalt1996, haynes1994"),
        (lambda f: fx.fluid("R152a", reference="zero"), ValueError, "IIR, ASHRAE, NBP"),
        (lambda f: fx.fluid("missing.json"), FileNotFoundError, "no fluid file"),
        (lambda f: f.state(T=300.0), TypeError, "exactly two"),
        (lambda f: f.state(T=300.0, p=1e5, h=1.0), TypeError, "exactly two"),
        (lambda f: f.state(T=300.0, P=1e5), TypeError, "unknown input 'P'"),
        (lambda f: f.state(h=1.0, u=1.0), ValueError, "do not fix one state"),
        (lambda f: f.state(T=[1, 2, 3], p=[1, 2]), ValueError, r"T of shape \(3,\) and p of shape \(2,\)"),
        (lambda f: f.state(T="300", p=1e5), TypeError, "real numbers"),
        (lambda f: f.state(T=300 + 1j, p=1e5), TypeError, "real numbers"),
        (lambda f: f.state(T=300.0, p=1e5, phase="solid"), ValueError, "liquid, vapor"),
        (lambda f: f.state(T=300.0, p=1e5).enthalpy, AttributeError, "no property 'enthalpy'"),
        (lambda f: f.state(T=300.0, p=1e5).partial("h", "T", "T"), ValueError, "held constant"),
        (lambda f: f.saturation(T=250.0, p=1e5), TypeError, "exactly one"),
        (lambda f: f.with_coefficients(np.ones(31)), ValueError, r"shape \(32,\)"),
        (lambda f: fx.evaluate(f, ["CP"], T=300.0, p=1e5), ValueError, "did you mean 'cp'"),
    ],
)
def test_a_bad_call_names_the_mend(r152a, call, error, message):
    with pytest.raises(error, match=message):
        call(r152a)


def test_float32_mode_is_refused(r152a):
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="64-bit"):
        r152a.state(T=300.0, p=1e5)


def test_narrow_and_missing_inputs_are_promoted(r152a):
    expected = r152a.state(T=300.0, p=5e6).rho
    assert r152a.state(T=np.float32(300), p=5_000_000).rho == expected
    with pytest.warns(fx.StateWarning, match="1 NOT_FINITE"):
        masked = r152a.state(T=np.ma.array([300, 310], mask=[False, True]), p=5e6)
    np.testing.assert_array_equal(masked.rho, [expected, np.nan])


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (2, 3)])
def test_shapes_are_kept(r152a, shape):
    state = r152a.state(T=np.full(shape, 300.0), p=1e5)
    assert state.rho.shape == state.status.shape == shape


@pytest.mark.parametrize("name", ["r152a", "R-152a", "HFC-152a", "75-37-6", "1,1-difluoroethane"])
def test_names(name):
    assert (fx.fluid(name).name, fx.fluid(name).model) == ("R152a", "outcalt1996")


def test_a_blend_prints_as_one_line():
    assert repr(fx.fluid("R454B")).startswith("Fluid(R454B, ")
