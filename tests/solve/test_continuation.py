"""`outside="continue"`: continuous, finite, sloped, and with the status unchanged."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import frigax as fx

pytestmark = pytest.mark.filterwarnings("error::frigax.StateWarning")

# A fluid, the input that is held, the one that crosses a limit, and a property that must follow it.
CROSSINGS = [
    ("R32", {"p": 3e6}, "T", (400.0, 700.0), "h"),
    ("R32", {"p": 3e6}, "T", (160.0, 60.0), "h"),
    ("R32", {"T": 300.0}, "p", (5e7, 2e8), "rho"),
    ("R32", {"p": 3e6}, "h", (6e5, 3e6), "rho"),
    ("R32", {"p": 3e6}, "s", (2.3e3, 4e3), "T"),
    ("R32", {"p": 3e6}, "h", (1e5, -3e5), "T"),
    ("R32", {"p": 3e6}, "rho", (60.0, 10.0), "T"),
    ("R32", {"rho": 20.0}, "u", (5.5e5, 9e5), "p"),
    ("R32", {"rho": 1100.0}, "T", (280.0, 500.0), "p"),
    ("R32", {"q": 1.0}, "p", (5e6, 8e6), "T"),
    ("R32", {"q": 0.0}, "T", (340.0, 380.0), "p"),
    ("R32", {"p": 1e6}, "q", (0.5, 1.5), "h"),
    ("R32", {"subcooling": 3.0}, "p", (5e6, 8e6), "T"),
    ("R32", {"p": 1e6}, "superheat", (100.0, 300.0), "h"),
    ("R454B", {"p": 3e6}, "h", (5.5e5, 1e6), "T"),
    ("R454B", {"q": 0.0}, "p", (4e6, 7e6), "T"),
]


@pytest.mark.parametrize(("name", "held", "moving", "span", "output"), CROSSINGS, ids=str)
def test_across_a_limit(name, held, moving, span, output):
    fluid, x = fx.fluid(name), np.linspace(*span, 401)
    plain = fluid.state(**held, **{moving: x}, warn=False)
    state = fluid.state(**held, **{moving: x}, outside="continue")
    valid, values = np.asarray(plain.status) == 0, np.asarray(state[output])
    assert valid[0]
    assert not valid[-1]
    assert_array_equal(state.status, plain.status)
    assert_allclose(values[valid], plain[output][valid], rtol=1e-13)
    assert_array_equal(state[moving], x)
    assert (np.asarray(state.rho) > 0).all()
    steps = np.diff(values)
    assert (steps * steps[0] > 0).all()
    assert np.abs(steps[1:] / steps[:-1] - 1).max() < (
        0.1 if name == "R32" else 1
    )  # a blend's bubble line bends at its top


def test_the_slope_under_jit_is_that_of_the_values():
    fluid = fx.fluid("R32")

    def total(p, h):
        state = fluid.state(p=p, h=h, outside="continue")
        return jnp.nansum(state.T + state.rho)

    p, h = np.array([3e6, 3e6, 9e7, 3e6]), np.array([4e5, 9e5, 9e5, np.nan])
    by_p, by_h = jax.jit(jax.grad(total, (0, 1)))(p, h)
    assert by_p[3] == by_h[3] == 0
    for k, step in enumerate(100 * np.eye(4)[:3]):
        with pytest.warns(fx.StateWarning, match="1 of 4 states are NaN: 1 NOT_FINITE"):
            differences = total(p + step, h) - total(p - step, h), total(p, h + step) - total(p, h - step)
        assert_allclose([by_p[k], by_h[k]], np.array(differences) / 200, rtol=1e-3)


def test_saturation_indexing_and_phases_continue():
    fluid = fx.fluid("R32")
    saturation = fluid.saturation(p=[5e6, 7e6], outside="continue")
    assert saturation.status.tolist() == [fx.Status.OK, fx.Status.ABOVE_CRITICAL_POINT]
    assert saturation.liquid[1].T == saturation.T[1] > fluid.critical.T
    hot = fluid.state(p=3e6, T=500.0, outside="continue")
    assert_allclose(hot.vapor.T, fluid.saturation(p=3e6).T)


def test_what_cannot_be_continued_is_refused():
    with pytest.raises(ValueError, match="give p with any other"):
        fx.fluid("R32").state(h=4e5, s=2e3, outside="continue")
    with pytest.raises(ValueError, match="'nan' or 'continue'"):
        fx.fluid("R32").state(T=300.0, p=1e5, outside="clip")
