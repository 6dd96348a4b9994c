"""A fluid's own kernel: it settles nearly every state itself, and its results are the shared kernel's."""

from collections import Counter

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax.batch import own_kernel
from frigax.runtime import tiers

pytestmark = pytest.mark.filterwarnings("ignore::frigax.StateWarning")
NAMES = ("T", "p", "rho", "h", "s", "u")
PAIRS = ["T,p", "p,h", "p,s", "p,rho", "rho,u", "T,s", "h,s"]


def coolprop_states(name, count, wet):
    """Spread over the range, the first `wet` of them inside the dome."""
    rng, (low, critical) = np.random.default_rng(3), (PropsSI(key, name) for key in ("Tmin", "Tcrit"))
    keys, T = list("TPDHSU"), rng.uniform(1.1 * low, 1.2 * critical, count - wet)
    single = PropsSI(keys, "T", T, "P", np.exp(rng.uniform(np.log(1e4), np.log(3e7), len(T))), name)
    if wet:
        boiling = rng.uniform(1.1 * low, 0.999 * critical, wet)
        single = np.concatenate([PropsSI(keys, "T", boiling, "Q", rng.random(wet), name), single])
    return dict(zip(NAMES, single.T, strict=True))


@pytest.fixture
def calls(monkeypatch):
    """The number of states given to own kernels, and to shared ones."""
    counts, on_host = Counter(), tiers.Job.on_host

    def counting(job, lanes, shape, *, paid=False):
        counts["own" if paid else "shared"] += int(np.prod(shape)) if lanes else 0
        return on_host(job, lanes, shape, paid=paid)

    monkeypatch.setattr(tiers.Job, "on_host", counting)
    return counts


def check_against_coolprop(name, pair, calls):
    states = coolprop_states(name, 800, 0 if pair == "T,p" else 200)
    fluid = fx.fluid(name, reference="native")
    with own_kernel.forced(True):
        found = fx.evaluate(fluid, NAMES, **{key: states[key] for key in pair.split(",")})
    assert not found["status"].any()
    for key in ("T", "rho", "h", "s"):
        np.testing.assert_allclose(found[key], states[key], rtol=2e-7)
    assert calls["own"] == 800
    assert calls["shared"] <= 4


@pytest.mark.parametrize("pair", PAIRS)
def test_it_finds_coolprops_states_with_little_help(pair, calls):
    check_against_coolprop("R134a", pair, calls)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "pair"), [("R744", "T,p"), ("R134a", "p,h"), ("R134a", "rho,u")])
def test_so_does_it_when_compiled(name, pair, calls, any_tier):
    check_against_coolprop(name, pair, calls)


def both_ways(fluid, names, **inputs):
    results = []
    for own in (True, False):
        with own_kernel.forced(own):
            results.append(fx.evaluate(fluid, names, **inputs))
    own, shared = results
    np.testing.assert_array_equal(own["status"], shared["status"])
    for name in names:
        np.testing.assert_allclose(own[name], shared[name], rtol=1e-9, atol=1e-9)
    return own


def test_a_grid_with_bad_and_hard_states(calls, monkeypatch):
    monkeypatch.setattr("frigax.batch.kernel._SECOND_TRY", 50)
    monkeypatch.setattr("frigax.batch.kernel._SCAN", 16)
    fluid = fx.fluid("R134a", reference="native")
    critical = fluid.state(T=fluid.critical.T, rho=fluid.critical.rho)
    p = np.array([np.nan, -1.0, 1.0, 1e5, 1e6, float(critical.p) * (1 - 1e-7), 2e7, 1e9])[:, None]
    edges = fluid.state(p=1e6, q=np.array([0.0, 1.0])).h
    h = np.r_[-1e6, np.linspace(1e5, 5e5, 9), edges, critical.h, 1e7, np.inf]
    found = both_ways(fluid, NAMES, p=p, h=h)
    assert len(np.unique(found["status"])) >= 5
    assert calls["shared"] > p.size * h.size


def test_a_blend_leaves_its_envelope_to_the_shared_kernel(calls):
    found = both_ways(fx.fluid("R454B"), ("rho", "h", "q"), T=np.linspace(270, 290, 201), p=1e6)
    inside = np.count_nonzero(~np.isnan(found["q"]))
    assert 5 < inside <= calls["shared"] - 201 <= inside + 2


def test_a_solid_is_one_in_either():
    found = both_ways(fx.fluid("R744"), ("rho",), T=np.linspace(217, 260, 100), p=1e8)
    assert set(found["status"]) == {fx.Status.OK, fx.Status.SOLID}


def test_it_takes_over_once_enough_has_been_asked_and_sooner_when_it_was_kept(calls, monkeypatch, tmp_path):
    monkeypatch.setenv("FRIGAX_CACHE", str(tmp_path))
    monkeypatch.setattr(own_kernel, "_STATES_TO_COMPILE", 30_000)
    monkeypatch.setattr(own_kernel, "_STATES_TO_LOAD", 20_000)

    def states_until_own(name):
        calls.clear()
        while not calls["own"]:
            fx.evaluate(fx.fluid(name), "rho", T=np.full(10_000, 400.0), p=1e5)
        return calls["shared"]

    monkeypatch.setattr(own_kernel, "_asked", Counter())
    assert [states_until_own(name) for name in ("R134a", "R134a", "R32")] == [20_000, 0, 20_000]
    own_kernel._asked.clear()  # as in a later process
    assert states_until_own("R134a") == 10_000


@pytest.mark.parametrize("name", ["R134a", "R454B"])
def test_properties_that_solve_or_differentiate_again(name):
    names = ("superheat", "conductivity", "d(rho)/d(h)|p", "fugacity_coefficient", "second_virial")
    found = both_ways(fx.fluid(name), names, p=1e6, h=np.linspace(2.1e5, 5e5, 30))
    assert all(np.isfinite(found[key]).any() for key in names)
