"""Superheat and subcooling, as properties and as inputs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax import Status
from frigax.runtime.engines import elementwise
from frigax.solve.phase_boundary import solve

pytestmark = pytest.mark.filterwarnings("ignore::frigax.StateWarning")
SIDES = [("superheat", 1, 1.0), ("subcooling", 0, -1.0)]


@pytest.fixture(scope="module")
def r134a():
    return fx.fluid("R134a")


@pytest.fixture(scope="module")
def blend():
    return fx.fluid("R407C")


def test_the_properties_are_signed(r134a):
    T, p = np.array([278.15, 313.15, 400.0]), np.array([2e5, 11.8e5, 4e6])
    found = fx.evaluate(r134a, ["superheat", "subcooling", "T_dew", "T_bubble"], T=T, p=p)
    saturated = PropsSI("T", "P", p, "Q", 1, "R134a")
    expected = {"superheat": T - saturated, "subcooling": saturated - T, "T_dew": saturated}
    for name, values in (expected | {"T_bubble": saturated}).items():
        assert found[name] == pytest.approx(values, abs=1e-6)
    assert (found["superheat"][0], found["subcooling"][1]) == pytest.approx((15.076, 5.663), abs=5e-4)


def test_a_pure_mixture_has_exactly_none(r134a):
    wet = r134a.state(T=np.linspace(r134a.limits.T_min, r134a.critical.T, 30), q=0.3)
    assert not np.any(wet.superheat) and not np.any(wet.subcooling)


def test_without_saturation_they_are_nan_and_the_state_stands(r134a):
    state = r134a.state(T=400.0, p=[5e6, 100.0])
    assert np.isnan(state.superheat).all() and not state.status.any()


@pytest.mark.parametrize(("name", "q", "sign"), SIDES)
def test_as_inputs(r134a, name, q, sign):
    p, difference = np.array([[1e5], [1e6], [4e6]]), np.array([0.0, 1e-14, 1e-9, 7.0])
    state = r134a.state(p=p, **{name: difference})
    for row, pressure in zip(np.asarray(state.rho), p[:, 0], strict=True):
        T, rho = (PropsSI(key, "P", pressure, "Q", q, "R134a") for key in "TD")
        away = PropsSI("D", "P", pressure, "T", T + 7 * sign, "R134a")
        assert row == pytest.approx([rho, rho, rho, away], rel=1e-7)
    assert np.abs(state[name] - difference).max() < 1e-11
    assert (state.q[:, 0] == q).all() and (state[name][:, 0] == 0).all()
    assert (state.phase == (fx.Phase.VAPOR if q else fx.Phase.LIQUID)).all()


def test_bad_elements(r134a):
    state = r134a.state(p=[2e5, 2e5, 5e6, 100, -1, 2e5, 2e5], superheat=[-0.2, np.nan, 5, 5, 5, 1e3, 5])
    causes = "WRONG_SIDE NOT_FINITE ABOVE_CRITICAL_POINT BELOW_TRIPLE_POINT NOT_POSITIVE ABOVE_LIMITS OK"
    assert [Status(code).name for code in state.status.tolist()] == causes.split()
    assert np.isnan(state.h).tolist() == [True] * 6 + [False]


@pytest.mark.parametrize(("phase", "key"), [("liquid", "P"), ("vapor", "P|gas")])
def test_a_negative_one_takes_a_phase(r134a, phase, key):
    expected = PropsSI("D", key, 2e5, "T", PropsSI("T", "P", 2e5, "Q", 1, "R134a") - 2, "R134a")
    assert r134a.state(p=2e5, superheat=-2.0, phase=phase).rho == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("inputs", [{"T": 300.0}, {"subcooling": 1.0}, {}, {"p": 1e5, "T": 300.0}])
def test_only_pressure_goes_with_it(r134a, inputs):
    with pytest.raises(TypeError, match="together with p alone"):
        r134a.state(superheat=5.0, **inputs)


@pytest.mark.parametrize(("name", "q", "sign"), SIDES)
def test_a_blend_counts_from_its_own_side(blend, name, q, sign):
    state = blend.state(p=[8e5, 8e5, 8e5, 1.001 * float(blend.critical.p)], **{name: [0.0, 1e-12, 7.0, 7.0]})
    T, rho = (PropsSI(key, "P", 8e5, "Q", q, "R407C.mix") for key in "TD")
    assert np.asarray(state.T[:3]) == pytest.approx([T, T, T + 7 * sign], abs=1e-3)
    assert np.asarray(state.rho[:2]) == pytest.approx(rho, rel=1e-5)
    assert state.status.tolist() == [0, 0, 0, Status.ABOVE_CRITICAL_POINT]
    own = state.vapor_composition if q else state.liquid_composition
    assert np.asarray(own[0]) == pytest.approx([0.23, 0.25, 0.52])


def test_a_wet_blend_lacks_both(blend):
    state = blend.state(p=8e5, q=[0.0, 0.4, 1.0])
    bubble, inner, dew = state.T.tolist()
    assert state.superheat.tolist() == pytest.approx([bubble - dew, inner - dew, 0], abs=1e-9)
    assert state.subcooling.tolist() == pytest.approx([0, bubble - inner, bubble - dew], abs=1e-9)


def test_an_equation_of_the_vapor_alone():
    fluid = fx.fluid("R125", eos="barret1992")
    saturation, liquid = fluid.saturation(p=5e5), fluid.state(p=5e5, subcooling=[0.0, 2.0])
    assert liquid.status.tolist() == [Status.OK, Status.NOT_COVERED]
    assert liquid.h[0] == pytest.approx(saturation.liquid.h)
    assert fluid.state(p=5e5, superheat=0.0).h == pytest.approx(saturation.vapor.h)


def slopes_of_enthalpy(surface, given):
    def along(name):
        direction = {key: jnp.full_like(value, key == name) for key, value in given.items()}
        return jax.jvp(lambda moved: solve(surface, moved).overall.h, (given,), (direction,))[1]

    return along("superheat"), along("p")


def test_derivatives(r134a):
    def enthalpy(p, superheat):
        return PropsSI("H", "P|gas", p, "T", PropsSI("T", "P", p, "Q", 1, "R134a") + superheat, "R134a")

    given = {"p": np.full(3, 3e5), "superheat": np.array([0.0, 6.0, np.nan])}
    by_superheat, by_p = elementwise(slopes_of_enthalpy, r134a.surface, given, (3,))
    for k, x in enumerate([0.0, 6.0]):
        assert by_superheat[k] == pytest.approx((enthalpy(3e5, x + 0.01) - enthalpy(3e5, x - 0.01)) / 0.02)
        assert by_p[k] == pytest.approx((enthalpy(3e5 + 50, x) - enthalpy(3e5 - 50, x)) / 100, rel=1e-5)
    assert by_superheat[2] == by_p[2] == 0
    clapeyron = PropsSI("d(T)/d(P)|sigma", "P", 3e5, "Q", 1, "R134a")
    assert r134a.state(T=290.0, p=3e5).partial("superheat", "p", "T") == pytest.approx(-clapeyron)


@pytest.mark.slow
def test_a_bad_element_leaves_a_shared_gradient_finite(r134a):
    def total(p):
        return jnp.nansum(
            r134a.state(p=p * jnp.array([1.0, 1.0, 20.0]), subcooling=jnp.array([0.0, -1.0, 3.0])).T
        )

    clapeyron = PropsSI("d(T)/d(P)|sigma", "P", 3e5, "Q", 0, "R134a")
    assert jax.jit(jax.grad(total))(3e5) == pytest.approx(clapeyron)


def test_a_grid(r134a, tmp_path):
    grid = fx.evaluate_grid(r134a, ["T"], tmp_path / "map.zarr", superheat=[0.0, 10.0], p=[3e5])
    dew = PropsSI("T", "P", 3e5, "Q", 1, "R134a")
    assert grid["T"].values[:, 0] == pytest.approx([dew, dew + 10])
    assert grid["superheat"].attrs["units"] == "K"
