import numpy as np
import pytest
import robustness
import round_trips
from CoolProp.CoolProp import PropsSI
from numpy.testing import assert_allclose

import frigax as fx
from frigax import Phase, Status
from frigax.runtime import engines

pytestmark = pytest.mark.filterwarnings("ignore::frigax.StateWarning")
SATURATION_AT_300_K = 629782.1376


@pytest.mark.parametrize("pair", round_trips.PAIRS)
def test_round_trips_at_the_edges(mbwr, pair):
    states = round_trips.hard_states(mbwr, 3000, seed=0)
    assert (states["status"] == Status.OK).all()
    states, inputs = round_trips.inputs_for(mbwr, states, pair)
    found = round_trips.solve(mbwr, ["T", "rho"], **inputs)
    excused = round_trips.ill_conditioned(mbwr, states, pair)
    verdict = round_trips.judge(states, found["T"], found["rho"], excused)
    assert (verdict.failed, verdict.wrong) == (0, 0), verdict
    assert verdict.excused < verdict.count / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["R22", "R290", "R717", "R125:barret1992", "Water"])
def test_round_trips_of_other_forms(name):
    fluid = robustness.load(name)
    pool = round_trips.hard_states(fluid, 600, seed=0)
    assert not round_trips.lost(fluid, pool).any()
    for pair in round_trips.PAIRS:
        with engines.only("numpy"):
            verdict = round_trips.round_trip(fluid, *round_trips.inputs_for(fluid, pool, pair))
        assert (verdict.failed, verdict.wrong) == (0, 0), (pair, verdict)


@pytest.mark.parametrize("name", ["R22", "R717"])
def test_saturation_beside_the_critical_point(name):
    fluid = fx.fluid(name)
    T = float(fluid.critical.T) * (1 - np.geomspace(1e-13, 1e-5, 2000))
    saturation = fluid.saturation(T=T)
    assert (saturation.status == Status.OK).all()
    assert (fluid.saturation(p=saturation.p).status == Status.OK).all()
    # From 1e-7 of Tc on, the dome widens smoothly: both densities are good to better than 1e-6.
    width = np.asarray(saturation.liquid.rho - saturation.vapor.rho)[1500:]
    assert np.abs(np.diff(width, 3)).max() < 4e-6 * fluid.critical.rho


def test_saturation_where_the_isotherm_is_flat_to_round_off():
    fluid = fx.fluid("R245fa")  # whose critical isotherm is unusually flat
    T_c, p_c, rho_c = map(float, fluid.critical)
    saturation = fluid.saturation(T=T_c * (1 - np.geomspace(1e-12, 1e-10, 4000)))
    assert (saturation.status == Status.OK).all()
    assert_allclose(saturation.p, p_c, rtol=1e-9)
    assert_allclose([saturation.liquid.rho, saturation.vapor.rho], rho_c, rtol=2e-3)
    assert (saturation.liquid.rho > saturation.vapor.rho).all()


def test_the_verdict_can_fail():
    states = {"T": np.full(3, 300.0), "rho": np.full(3, 900.0)}
    verdict = round_trips.judge(
        states, np.array([np.nan, 300.00001, 300]), np.array([900, 900, 900.01]), np.zeros(3, bool)
    )
    assert (verdict.failed, verdict.wrong) == (1, 2)


def test_cold_liquid_is_neither_the_false_branch_nor_past_the_turn(mbwr):
    T, p = np.linspace(mbwr.limits.T_min, 250, 12)[:, None], np.geomspace(4e5, mbwr.limits.p_max, 20)
    state = mbwr.state(T=T, p=p)
    assert (state.rho > mbwr.saturation(T=T).liquid.rho).all()
    assert (np.diff(state.rho, axis=1) > 0).all()
    turn = {"R152a outcalt1996": 4.2, "R152a haynes1994": 3.8, "R143a haynes1994": 3.4}[
        f"{mbwr.name} {mbwr.model}"
    ]
    assert (state.rho < turn * mbwr.critical.rho).all()


def test_the_saturation_line_is_liquid_unless_phase_says_otherwise(r152a):
    saturation = r152a.saturation(T=300.0)
    assert r152a.state(T=300.0, p=saturation.p).rho == saturation.liquid.rho
    assert r152a.state(T=300.0, p=saturation.p * (1 - 1e-9)).phase == Phase.VAPOR
    assert_allclose(
        r152a.state(T=300.0, p=SATURATION_AT_300_K, phase="vapour").rho, saturation.vapor.rho, rtol=1e-8
    )


def test_metastable_states_end_at_the_spinodal(r152a):
    state = r152a.state(T=300.0, p=[1e5, 8e5, 5e6], phase="vapor")
    assert_allclose(state.rho[:2], PropsSI("D", "T", 300.0, "P|gas", [1e5, 8e5], "R152a"), rtol=1e-9)
    assert state.status.tolist() == [Status.OK, Status.OK, Status.NO_SUCH_PHASE]

    h, rho = PropsSI(["H", "D"], "T", 300.0, "P|liquid", 1e5, "R152a")
    superheated = r152a.state(p=1e5, h=[h, 5e5], phase="liquid")
    assert_allclose([superheated.T[0], superheated.rho[0]], [300.0, rho], rtol=1e-9)
    assert superheated.status.tolist() == [Status.OK, Status.NO_SUCH_PHASE]


def test_two_states_with_one_temperature_and_enthalpy(r152a):
    inputs = {"T": 300.0, "h": [253020.96, 4e5, 5.4e5, 1e5]}
    assert r152a.state(**inputs).status.tolist() == [
        Status.AMBIGUOUS,
        Status.OK,
        Status.OK,
        Status.NO_SOLUTION,
    ]
    assert_allclose(r152a.state(**inputs, phase="liquid").p[0], 20e6, rtol=1e-6)
    assert_allclose(r152a.state(**inputs, phase="two_phase").q[0], 0.02147, atol=5e-6)


def test_temperature_and_enthalpy_never_give_another_state(mbwr):
    states = round_trips.hard_states(mbwr, 2000, seed=0)
    found = mbwr.state(T=states["T"], h=states["h"])
    single = np.asarray(found.status == Status.OK)
    assert (found.status[~single] == Status.AMBIGUOUS).all()
    assert single.sum() > 1000
    # A thin gas's h hardly depends on its density.
    assert_allclose(found.rho[single], states["rho"][single], rtol=1e-6, atol=1e-9)


def test_quality_with_enthalpy(r152a):
    # The saturated vapour's h has a maximum near 358 K, so values just below it occur twice.
    h = r152a.state(T=[200.0, 340.0], q=1.0).h
    state = r152a.state(q=1.0, h=[*h, 6e5])
    assert state.status.tolist() == [Status.OK, Status.AMBIGUOUS, Status.NO_SOLUTION]
    assert_allclose(state.T[0], 200.0, rtol=1e-10)


@pytest.mark.slow
def test_three_saturated_vapours_with_one_entropy():
    fluid, inputs = fx.fluid("R1234yf", reference="native"), {"s": 1599.85789, "q": 1.0}
    assert fluid.state(**inputs).status == Status.AMBIGUOUS
    T = [float(fluid.state(**inputs, phase=f"{k}_pressure").T) for k in ("low", "middle", "high")]
    assert T[0] + 10 < T[1] < T[2] - 10
    assert T[1] == pytest.approx(280, abs=1e-3)
    assert_allclose(PropsSI("S", "T", T, "Q", 1, "R1234yf"), inputs["s"], rtol=1e-9)


def test_bounds_are_where_the_flash_gives_up(r152a):
    p = np.array([10.0, 1e5, 2e7])
    bounds = r152a.bounds(p=p)
    for name, low, high in (("h", bounds.h_min, bounds.h_max), ("s", bounds.s_min, bounds.s_max)):
        state = r152a.state(p=p, **{name: np.stack([low - 0.01, low, high, high + 0.01])})
        expected = [Status.BELOW_TRIPLE_POINT, Status.OK, Status.OK, Status.ABOVE_LIMITS]
        assert (state.status == np.array(expected)[:, None]).all()


def test_extrapolation_is_marked_and_changes_nothing_within_the_limits(r152a):
    wide = fx.fluid("R152a", extrapolate=True)
    T, p = np.array([300.0, 550.0, 300.0, 150.0]), np.array([1e5, 1e5, 8e7, 1e5])
    state = wide.state(T=T, p=p)
    assert state.status.tolist() == [Status.OK, *[Status.EXTRAPOLATED] * 3]
    assert_allclose(state.rho[0], r152a.state(T=300.0, p=1e5).rho, rtol=1e-14)
    back = wide.state(p=p, h=state.h)
    assert (back.status == state.status).all()
    assert_allclose(back.T, T, rtol=1e-10)
    assert wide.state(T=5000.0, p=1e5).status == Status.ABOVE_LIMITS


@pytest.mark.parametrize("first", ["T", "h"])
def test_cold_ethane_whose_entropy_turns_past_the_pressure_limit(first):
    from CoolProp.CoolProp import PropsSI

    T, p = np.array([90.5, 95.0, 105.0]), np.array([1e3, 1e6, 5e7])
    given = {name: PropsSI(name.upper(), "T", T, "P", p, "Ethane") for name in (first, "s")}
    found = fx.fluid("R170", reference="native").state(**given)
    np.testing.assert_allclose(found.rho, PropsSI("D", "T", T, "P", p, "Ethane"), rtol=1e-7)


@pytest.mark.parametrize("name", ["R22", "R23"])
def test_a_liquid_on_the_lowest_temperature_just_above_its_vapour_pressure(name):
    fluid = fx.fluid(name)
    T = float(fluid.limits.T_min)
    p = float(fluid.saturation(T=T).p) * (1 + np.geomspace(1e-8, 1e-3, 50))
    np.testing.assert_allclose(fluid.state(p=p, h=fluid.state(T=T, p=p).h).T, T, rtol=1e-9)
