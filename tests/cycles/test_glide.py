"""What a blend's evaporating temperature means."""

import jax
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import frigax as fx
from frigax.cycles import transcritical, vapor_compression
from frigax.runtime.engines import elementwise

FREEZER = 238.15, 313.15


def evaporating(fluid, cycle):
    return (cycle.evaporator_inlet.T + fluid.state(p=cycle.suction.p, q=1.0).T) / 2


def test_midpoint_is_between_the_inlet_and_the_dew_point():
    fluid = fx.fluid("R454C")
    inputs = {"superheat": [0.0, 8.0, 5.0], "subcooling": 2.0, "exchanger_effectiveness": [0.0, 0.0, 0.6]}
    cycle = vapor_compression(fluid, *FREEZER, **inputs, temperatures="midpoint")
    assert_allclose(evaporating(fluid, cycle), FREEZER[0], rtol=1e-10)
    condenser = fluid.saturation(p=cycle.discharge.p)
    assert_allclose((condenser.liquid.T + condenser.vapor.T) / 2, FREEZER[1], rtol=1e-10)

    def peer(output, p, q):
        return PropsSI(output, "P", float(p), "Q", q, "R454C.mix")

    low, high = cycle.suction.p[0], float(cycle.discharge.p[0])
    h = PropsSI("H", "T", peer("T", high, 0) - 2, "P|liquid", high, "R454C.mix")
    inlet = brentq(lambda q: peer("H", low, q) - h, 0.2, 0.8)
    assert (peer("T", low, inlet) + peer("T", low, 1)) / 2 == pytest.approx(FREEZER[0], abs=1e-3)


def test_midpoint_keeps_failures_apart():
    with pytest.warns(fx.StateWarning, match="3 of 4"):
        cycle = vapor_compression(
            fx.fluid("R454C"),
            [238.15, 100, 238.15, np.nan],
            [313.15, 313.15, 400, 313.15],
            temperatures="midpoint",
        )
    names = ["OK", "BELOW_TRIPLE_POINT", "ABOVE_CRITICAL_POINT", "NOT_FINITE"]
    assert [fx.Status(code).name for code in cycle.status.tolist()] == names


def test_midpoint_with_a_gas_cooler():
    fluid = fx.fluid("R454C")
    cycle = transcritical(fluid, 280.0, 340.0, p_high=6e6, superheat=5, temperatures="midpoint")
    assert evaporating(fluid, cycle) == pytest.approx(280.0, rel=1e-10)
    with pytest.raises(ValueError, match="give it as p_high"):
        transcritical(fluid, 280.0, 340.0, temperatures="midpoint")


def test_a_pure_fluid_has_one_cycle(r152a):
    assert (
        vapor_compression(r152a, *FREEZER, temperatures="midpoint").cop
        == vapor_compression(r152a, *FREEZER).cop
    )


def test_mean_warns_of_its_bias():
    fluid = fx.fluid("R454C")
    with pytest.warns(fx.StateWarning, match="R454C evaporates .* 'midpoint'") as caught:
        cycle = vapor_compression(fluid, *FREEZER, superheat=5, temperatures="mean")
    assert f" {float(evaporating(fluid, cycle)) - FREEZER[0]:.1f} K warmer" in str(caught[0].message)


def _with_slope(fluid, subcooling):
    def low(subcooling):
        inputs = {"subcooling": subcooling, "exchanger_effectiveness": 0.5, "temperatures": "midpoint"}
        return vapor_compression(fluid, *FREEZER, **inputs).suction.p

    return jax.jvp(low, (subcooling,), (jax.numpy.ones_like(subcooling),))


@pytest.mark.slow
def test_the_midpoint_pressure_has_derivatives():
    subcooling = np.array([2.99, 3.0, 3.01])
    p, slope = elementwise(_with_slope, fx.fluid("R454C"), subcooling, (3,))
    assert slope[1] == pytest.approx((p[2] - p[0]) / 0.02, rel=1e-5)
