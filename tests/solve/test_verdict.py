"""No flash may give values unless its state has the properties that were asked for."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import round_trips

import frigax as fx
from frigax import Status
from frigax.runtime.engines import elementwise, only
from frigax.solve.flashes import over_temperature
from frigax.solve.locate import INPUTS
from frigax.solve.point import both_phases, lever
from frigax.solve.verdict import reproduces
from frigax.status import has_values

pytestmark = pytest.mark.filterwarnings("ignore::frigax.StateWarning")
PAIRS = [pair for pair in combinations(INPUTS, 2) if pair != ("h", "u")]


def altered(fluid, seed):
    """Far enough for the liquid to go wild in places, and near enough to keep a critical point."""
    noise = np.random.default_rng(seed).normal(size=fluid.eos.coefficients.shape)
    return fluid.with_coefficients(fluid.eos.coefficients * (1 + 2e-5 * noise))


def assert_inputs_come_back(fluid, pair, count):
    """Half the inputs are those of real states, and half are taken from two different ones."""
    states = round_trips.hard_states(fluid, 3 * count, seed=1)
    usable = has_values(states["status"]) & (np.isfinite(states["q"]) | ("q" not in pair))
    first, second = (states[name][usable][:count] for name in pair)
    second[::2] = np.random.default_rng(2).permutation(second[::2])
    given = dict(zip(pair, (first, second), strict=True))
    phase = "high_pressure" if pair in (("T", "h"), ("T", "u")) else None  # or most would be ambiguous
    found = round_trips.solve(fluid, ["T", "rho", "q"], phase=phase, **given)
    solved = has_values(found["status"])
    assert solved.sum() > len(first) / 5

    # A state echoes its inputs, so it is computed again from the equation's own variables.
    mixed = np.isfinite(found["q"])
    by_q, by_rho = (round_trips.solve(fluid, INPUTS, T=found["T"], **{x: found[x]}) for x in ("q", "rho"))
    again = {name: np.where(mixed, by_q[name], by_rho[name]) for name in INPUTS}
    R = float(fluid.eos.specific_gas_constant)
    RT = R * found["T"]
    scales = {"p": again["p"] + again["rho"] * RT, "h": RT, "u": RT, "s": R, "q": 1.0}
    # Near Tc the coexisting densities carry more round-off.
    tolerance = np.where(mixed & (found["T"] > fluid.critical.T * (1 - 1e-4)), 2e-6, 1e-8)
    for name, value in given.items():
        miss = np.abs(again[name] - value) / scales.get(name, value)
        assert (miss < tolerance)[solved].all(), name


@cache
def published_and_altered(name):
    fluid = fx.from_coolprop(name) if name == "Water" else fx.fluid(name)
    return fluid, altered(fluid, 0)


@pytest.fixture(autouse=True)
def without_compiling():
    with only("numpy"):
        yield


@pytest.mark.parametrize("pair", PAIRS, ids=",".join)
def test_every_pair_with_published_and_altered_coefficients(pair):
    for fluid in published_and_altered("R152a"):
        assert_inputs_come_back(fluid, pair, 60)


@pytest.mark.slow
@pytest.mark.parametrize("pair", PAIRS, ids=",".join)
@pytest.mark.parametrize("name", ["R290", "Water"])
def test_every_pair_of_other_forms(name, pair):
    for fluid in published_and_altered(name):
        assert_inputs_come_back(fluid, pair, 200)


def test_a_search_that_ends_on_a_jump_is_not_ok(monkeypatch):
    """Told that water expands on heating, the search along an isentrope leaps over the reported state."""
    monkeypatch.setattr(over_temperature, "shrinks_on_heating", lambda *_: np.False_)
    surface, inputs = fx.from_coolprop("Water").surface, {"h": 12175.174436, "s": 43.60346846}

    def misled(surface, given):
        limits = surface.stated
        point = over_temperature.along_isentrope(surface, limits, given["s"], "h", given["h"])
        return point.status, reproduces(
            surface, point, lever(*both_phases(surface.eos, point), point.q), given
        )

    assert elementwise(misled, surface, inputs, ()) == (Status.OK, False)


def test_a_state_that_misses_its_inputs_has_no_values(r152a):
    # With a false critical pressure, the flash answers with the critical point, whose pressure is another.
    boundary = r152a.surface.boundary
    wrong = replace(boundary, critical=boundary.critical._replace(p=boundary.critical.p * 1.001))
    fluid = replace(r152a, surface=replace(r152a.surface, boundary=wrong))
    state = fluid.state(p=wrong.critical.p, q=0.5)
    assert state.status == Status.NOT_CONVERGED
    assert np.isnan(state.T)


def test_round_off_at_the_top_of_the_dome_is_no_miss():
    """3e-11 below Tc, where the edge of the dome moves from one float to the next."""
    co2 = fx.fluid("R744")
    T, rho = 304.12819998997935 + 6e-14 * np.arange(-100, 100), 467.49444671857646
    back = co2.state(rho=rho, h=co2.state(T=T, rho=rho).h)
    np.testing.assert_allclose(back.T, T, rtol=1e-9)
