from dataclasses import replace

import cycle_peer as peer
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax.cycles import transcritical
from frigax.cycles.best_pressure import Ends, best_pressure
from frigax.runtime.autodiff import derivative
from frigax.runtime.engines import elementwise

NAMES = ("T_evaporating", "T_gas_cooler_outlet", "superheat", "efficiency", "exchanger_effectiveness")
GOOD = np.array(
    [
        (268.15, 308.15, 5, 0.7, 0),
        (263.15, 318.15, 0, 0.8, 0.6),
        (240.0, 330.0, 10, 1, 1),
        (268.15, 303.5, 5, 0.7, 0),  # below the critical temperature, and still best above its pressure
    ]
)
COLD = (268.15, 293.15, 5, 0.7, 0)
IMPOSSIBLE = fx.Status.IMPOSSIBLE_CYCLE
BAD = {
    (268.15, 260.0, 5, 0.7, 0): IMPOSSIBLE,
    (268.15, 308.15, -1, 0.7, 0): IMPOSSIBLE,
    (300.0, 308.15, 10, 0.7, 0): IMPOSSIBLE,  # the COP grows without bound as the pressures meet
    (268.15, 500.0, 5, 0.7, 0): IMPOSSIBLE,  # no pressure gives any cooling
    (306.0, 320.0, 5, 0.7, 0): fx.Status.ABOVE_CRITICAL_POINT,
    (200.0, 308.15, 5, 0.7, 0): fx.Status.BELOW_TRIPLE_POINT,
    (268.15, 3000.0, 5, 0.7, 0): fx.Status.ABOVE_LIMITS,
    (268.15, np.nan, 5, 0.7, 0): fx.Status.NOT_FINITE,
}
MIXED = np.vstack([GOOD, COLD, list(BAD)])


def cycles(fluid, rows, **more):
    return transcritical(fluid, **dict(zip(NAMES, rows.T, strict=True)), **more)


def row_of(cycle, index):
    return {name: values[index] for name, values in peer.outcomes(jax.device_get(cycle)).items()}


@pytest.fixture(scope="module")
def co2():
    return fx.fluid("R744")


@pytest.fixture(scope="module")
def best(co2):
    with pytest.warns(fx.StateWarning, match=f"{len(BAD)} of {len(MIXED)} cycles") as caught:
        cycle = cycles(co2, MIXED)
    assert [warning.filename for warning in caught] == [__file__]
    return cycle


def test_cycles_at_given_pressures_agree_with_coolprop(co2):
    pressures = np.array([9e6, 11e6, 13e6, 7.3e6])
    cycle = cycles(co2, GOOD, p_high=pressures)
    for index, (row, high) in enumerate(zip(GOOD, pressures, strict=True)):
        assert row_of(cycle, index) == pytest.approx(peer.transcritical(*row, high), rel=1e-7)
    np.testing.assert_array_equal(cycle.gas_cooler_outlet.T, GOOD[:, 1])


def test_a_pressure_that_gives_no_cycle_says_why(co2):
    with pytest.warns(fx.StateWarning, match="p_high is not above the evaporating.*takes in no heat"):
        cycle = transcritical(co2, 268.15, 318.15, p_high=[1e7, 90, 7.5e6, 1e10, np.inf])
    assert cycle.status.tolist() == [0, IMPOSSIBLE, IMPOSSIBLE, fx.Status.ABOVE_LIMITS, fx.Status.NOT_FINITE]


@pytest.mark.parametrize("index", range(len(GOOD)))
def test_the_best_pressure_is_coolprops(best, index):
    expected = peer.transcritical(*GOOD[index], peer.best_pressure(*GOOD[index]))
    assert row_of(best, index) == pytest.approx(expected, rel=1e-5)


def test_a_cold_outlet_is_best_when_it_only_just_condenses(best):
    expected = peer.subcritical("CO2", 268.15, 293.15, 5, 0, 0.7)
    assert row_of(best, len(GOOD)) == pytest.approx(expected, rel=1e-7)
    assert peer.transcritical(*COLD, 1.001 * expected["p_high"])["cop"] < expected["cop"]


def test_bad_cycles_are_nan_with_a_status(best):
    assert best.status.tolist() == [fx.Status.OK] * (len(GOOD) + 1) + list(BAD.values())
    assert np.isnan(np.array(jax.tree.leaves(best)[:-1])[:, -len(BAD) :]).all()


def test_no_pressure_beats_the_best_on_either_side_of_the_critical_temperature(co2):
    T_critical = float(co2.critical.T)
    T = T_critical + np.array([-20, -3, -2, -1, -1e-3, -3e-8, 0, 1e-6, 0.1, 3, 20, 50])
    inputs = {"T_evaporating": np.array([[235.0], [280.0]]), "exchanger_effectiveness": [[[0.0]], [[0.9]]]}
    found = jax.device_get(transcritical(co2, T_gas_cooler_outlet=T, **inputs))
    factors = np.append(np.geomspace(0.4, 4, 24), [0.9999, 1.0001])[:, None, None, None]
    with pytest.warns(fx.StateWarning):
        scan = transcritical(co2, T_gas_cooler_outlet=T, p_high=factors * found.discharge.p, **inputs)
    assert (np.nanmax(jax.device_get(scan).cop, axis=0) < found.cop).all()


def test_a_best_pressure_beyond_the_limits_is_not_replaced_by_the_limit(co2):
    limited = replace(co2, surface=replace(co2.surface, limits=co2.limits._replace(p_max=jnp.float64(1e7))))
    with pytest.warns(fx.StateWarning, match="best pressure: above"):
        cycle = transcritical(limited, 268.15, [308.15, 318.15])
    assert cycle.status.tolist() == [fx.Status.OK, fx.Status.ABOVE_LIMITS]


def test_an_equation_of_the_vapour_alone_has_no_best_pressure():
    with pytest.warns(fx.StateWarning, match="gas cooler outlet"):
        cycle = transcritical(fx.fluid("R125", eos="barret1992"), 263.15, 345.0)
    assert cycle.status == fx.Status.NOT_COVERED


def by_outlet(surface, ends):
    first = derivative(lambda T: best_pressure(surface, ends._replace(T_outlet=T))[0])
    return jax.jvp(first, (ends.T_outlet,), (jnp.ones_like(ends.T_outlet),))


def test_two_derivatives_of_the_best_pressure_inside_and_on_its_bound(co2, best):
    rows = [0, len(GOOD)]
    suction = jax.device_get(best.suction)
    ends = Ends(MIXED[rows, 1], suction.h[rows], suction.s[rows])
    found = np.array(elementwise(by_outlet, co2.surface, ends, (2,))).T
    steps = np.array([-0.2, 0, 0.2])
    inside = [peer.best_pressure(268.15, 308.15 + step, 5, 0.7, 0) for step in steps]
    for (slope, bend), p in zip(
        found, [inside, PropsSI("P", "T", 293.15 + steps, "Q", 0, "CO2")], strict=True
    ):
        assert slope == pytest.approx((p[2] - p[0]) / 0.4, rel=1e-4)
        assert bend == pytest.approx((p[2] - 2 * p[1] + p[0]) / 0.04, rel=1e-2)


def gradient(fluid, inputs):
    return jax.grad(lambda given: transcritical(fluid, **given).discharge.p)(inputs)


@pytest.mark.slow
def test_the_gradient_of_the_best_pressure_is_coolprops_and_zero_for_bad_cycles(co2):
    by_name = elementwise(gradient, co2, dict(zip(NAMES, MIXED.T, strict=True)), (len(MIXED),))
    found = np.column_stack([by_name[name] for name in NAMES])
    steps = np.diag([0.1, 0.1, 0.1, 0.01, 0.005])
    values = np.array([[peer.best_pressure(*(GOOD[1] + n * step)) for step in steps] for n in range(3)])
    expected = np.array([-1.5, 2, -0.5]) @ values / steps.diagonal()
    np.testing.assert_allclose(np.delete(found[1], 3), np.delete(expected, 3), rtol=2e-3)
    assert found[1, 3] == 0  # the efficiency only scales the COP
    saturation_slope = PropsSI("d(P)/d(T)|sigma", "T", 293.15, "Q", 0, "CO2")
    np.testing.assert_allclose(found[len(GOOD)], [0, saturation_slope, 0, 0, 0], rtol=1e-6)
    assert (found[-len(BAD) :] == 0).all()
