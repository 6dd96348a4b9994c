"""Formulas given as text."""

import re

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import frigax as fx
from frigax.files.fields import Fields
from frigax.runtime.engines import elementwise, only
from frigax.transport.expression import Expression


def expression(*lines, **constants):
    content = {"lines": list(lines), "coefficients": {"a": [2.0, -3.0]}, "constants": constants}
    return Expression.from_json(Fields(content, "formula"))


def _with_slope(form, lanes):
    value, slope, clear = jax.jvp(lambda rho: form(lanes[0], rho), (lanes[1],), (1.0 + 0 * lanes[1],), True)
    return value, slope, np.True_ & clear


def run(form, T, rho):
    with only("numpy"):
        return elementwise(_with_slope, form, (np.full(len(rho), T), np.array(rho, float)), (len(rho),))


def test_it_is_ordinary_arithmetic():
    form = expression(
        "x = rho / 4", "y = -T ** -2 + sqrt(T) * log(x)", "y - sum(a * x ** d * T ** t) / exp(-x) / k",
        d=[3, 0.37], t=[-0.75, 0], k=7,
    )  # fmt: skip
    x = np.array([0.3, 2.0])
    expected = -(9.0**-2) + 3 * np.log(x) - (2 * x**3 * 9**-0.75 - 3 * x**0.37) * np.exp(x) / 7
    assert_allclose(run(form, 9.0, 4 * x)[0], expected, rtol=1e-14)


def test_it_is_finite_at_zero_density_and_unclear_from_a_pole_on():
    form = expression("sum(a * rho ** d) + 1 / (T - rho)", d=[2 / 3, 0.5])
    value, slope, clear = run(form, 100.0, [0, 97, 99, 100, 150])
    assert clear.tolist() == [True, True, False, False, False]
    assert value[0] == pytest.approx(0.01)
    assert np.isfinite([value, slope]).all()


def test_a_root_of_a_negative_number_is_unclear():
    value, _, clear = run(expression("sum(a) * (T - rho) ** 0.3"), 100.0, [99, 101])
    assert (value[0], clear.tolist()) == (pytest.approx(-1), [True, False])


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (["T.real"], "use numbers, names"),
        (["sin(T)"], "use numbers, names"),
        (["T ^ 2"], "use numbers, names"),
        (["1e999"], "use numbers, names"),
        (["T +"], "not arithmetic"),
        (["x = y", "y = 1", "x"], "y is not defined"),
        (["a * T"], "outside a sum"),
        (["sum(T)"], "lists of one length"),
        (["sum(a * three)"], "lists of one length"),
        (["sum(a * sum(a))"], "inside another"),
        (["T = 1", "T"], "not free to be a name"),
        (["x = T"], "the last is the value"),
        ([], "1 to 64 lines"),
        (["T+" * 300 + "T"], "at most 400 characters"),
        (["x = " + "-" * 60 + "T", "-" * 60 + "x"], "nested 100 deep"),
    ],
)
def test_a_faulty_formula_is_refused(lines, complaint):
    with pytest.raises(fx.FluidFileError, match=f"formula.lines.*{re.escape(complaint)}"):
        expression(*lines, three=[1, 2, 3])
