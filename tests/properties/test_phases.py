"""What a process model asks of a state: its phases, extended quality, void fraction and smoothed density."""

import CoolProp.CoolProp as CP
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import frigax as fx

P, H = 8e5, np.array([1.5e5, 2.6e5, 3.2e5, 5e5])  # liquid, two mixtures and vapour


@pytest.fixture(scope="module")
def r454b():
    return fx.fluid("R454B")


def test_a_pure_fluids_phases_are_saturated_at_its_pressure():
    state = fx.fluid("R134a").state(p=P, h=H)
    for phase, q in ((state.liquid, 0), (state.vapor, 1)):
        assert phase.shape == (4,)
        for ours, theirs in {"rho": "D", "cp": "C", "viscosity": "V", "conductivity": "L"}.items():
            assert_allclose(phase[ours], CP.PropsSI(theirs, "P", P, "Q", q, "R134a"), rtol=1e-6)


def test_a_blends_phases_are_coolprops_and_add_up(r454b):
    wet, peer = r454b.state(p=P, h=H[1]), CP.AbstractState("HEOS", "R454B.mix")
    peer.update(CP.PQ_INPUTS, P, float(wet.q_molar))
    for phase, read in (
        (wet.liquid, peer.saturated_liquid_keyed_output),
        (wet.vapor, peer.saturated_vapor_keyed_output),
    ):
        for name, key in {
            "rho": CP.iDmass,
            "rho_molar": CP.iDmolar,
            "cp": CP.iCpmass,
            "w": CP.ispeed_sound,
        }.items():
            assert_allclose(phase[name], read(key), rtol=2e-6)
    for name in "vhsu":
        assert_allclose((1 - wet.q) * wet.liquid[name] + wet.q * wet.vapor[name], wet[name], rtol=1e-11)
    assert (wet.liquid.phase, wet.vapor.phase, wet.vapor.q) == (fx.Phase.LIQUID, fx.Phase.VAPOR, 1)
    assert_allclose(wet.liquid.liquid_composition, wet.liquid_composition)


@pytest.mark.parametrize(("name", "tolerance"), [("R454B", 2e-3), ("R407C", 0.04)])
def test_a_phases_transport_moves_as_that_of_the_blend_of_its_composition(name, tolerance):
    """R407C has fits of its own, which go by corresponding states. Entropy scaling is their peer."""
    blend = fx.fluid(name)
    wet = blend.state(p=P, q=0.9)
    own, same = (
        blend.with_composition(x).state(T=wet.T, q=0.0)
        for x in (wet.liquid_composition, blend.mass_fractions)
    )
    for quantity in ("viscosity", "conductivity"):
        change = wet.liquid[quantity] / blend.state(T=wet.T, q=0.0)[quantity]
        assert abs(change - 1) > 0.01
        assert_allclose(change, own[quantity] / same[quantity], rtol=tolerance)
    assert name == "R454B" or wet.liquid.viscosity_status == fx.Status.ESTIMATED


def test_in_one_phase_a_blend_has_its_bubble_and_dew_points(r454b):
    states, ends = r454b.state(p=P, h=H), r454b.saturation(p=P)
    for name in ("T", "h", "s", "viscosity"):
        assert_allclose(states.liquid[name][::3], ends.liquid[name], rtol=1e-10)
        assert_allclose(states.vapor[name][::3], ends.vapor[name], rtol=1e-10)
    with pytest.raises(ValueError, match="with_composition"):
        states.liquid["superheat"]


def test_a_phase_that_does_not_exist_says_why(r454b):
    states = r454b.state(T=[400.0, np.nan], p=8e6, warn=False)
    assert states.liquid.status.tolist() == [fx.Status.ABOVE_CRITICAL_POINT, fx.Status.NOT_FINITE]
    assert np.isnan(states.vapor.rho).all()


def test_evaluate_names_the_phases_and_their_compositions(r454b):
    states = r454b.state(p=P, h=H)
    found = fx.evaluate(r454b, ["liquid.viscosity", "vapor.fraction_1", "vapor.phase"], p=P, h=H)
    assert_allclose(found["liquid.viscosity"], states.liquid.viscosity, rtol=1e-12)
    assert_allclose(found["vapor.fraction_1"], [0.689, *states.vapor_composition[1:3, 0], 0.689], rtol=1e-12)
    assert set(found.to_dataframe()["vapor.phase"]) == {"VAPOR"}
    with pytest.raises(ValueError, match="last is fraction_2"):
        fx.evaluate(r454b, "vapor.fraction_3", p=P, h=H)


def test_a_phase_has_derivatives(r454b):
    def viscosity(h):
        return r454b.state(p=P, h=h).liquid.viscosity

    difference = (viscosity(H[1] + 10) - viscosity(H[1] - 10)) / 20
    assert_allclose(jax.jit(jax.grad(viscosity))(H[1]), difference, rtol=1e-6)


def test_extended_quality_and_void_fraction():
    h, state = H, fx.fluid("R134a").state(p=P, h=H)
    (h0, rho0), (h1, rho1) = CP.PropsSI(["H", "D"], "P", P, "Q", [0, 1], "R134a")
    x = (h - h0) / (h1 - h0)
    assert_allclose(state.q_extended, x, rtol=1e-5)
    wet = x.clip(0, 1)
    assert_allclose(state.void_fraction, wet / rho1 / (wet / rho1 + (1 - wet) / rho0), rtol=1e-5)
    hot = fx.fluid("R134a").state(T=400.0, p=5e6)
    assert np.isnan([hot.q_extended, hot.void_fraction]).all()


@pytest.mark.parametrize("name", ["R290", "R454B"])
def test_the_smoothed_density_has_no_jump_and_its_own_slopes(name):
    fluid = fx.fluid(name)

    def smoothed(p, h):
        return np.array(fluid.state(p=p, h=h).smoothed_density(0.1))

    bubble, end = (float(fluid.state(p=P, q=q).h) for q in (0.0, 0.1))
    true = fluid.state(p=P, h=bubble + np.array([-1e-3, 1e-3])).partial("rho", "h", "p")
    assert true[1] / true[0] > 20
    for h in (bubble, end):
        assert_allclose(smoothed(P, h - 1e-6), smoothed(P, h + 1e-6), rtol=1e-5)
    h = bubble + np.array([-0.5, 0.3, 0.8, 2.0]) * (end - bubble)
    rho, by_p, by_h = smoothed(P, h)
    assert_allclose(by_p, (smoothed(P + 1, h)[0] - smoothed(P - 1, h)[0]) / 2, rtol=1e-5)
    assert_allclose(by_h, (smoothed(P, h + 1)[0] - smoothed(P, h - 1)[0]) / 2, rtol=1e-6)
    assert_allclose(rho[::3], fluid.state(p=P, h=h[::3]).rho, rtol=1e-13)


def test_the_smoothed_density_under_a_trace():
    def smoothed(p, h):
        return fx.fluid("R290").state(p=p, h=h).smoothed_density()

    slopes = jax.jit(jax.grad(lambda p, h: smoothed(p, h).rho, (0, 1)))(P, 2.55e5)
    assert_allclose(slopes, smoothed(P, 2.55e5)[1:], rtol=1e-9)
    with pytest.raises(ValueError, match="q_end"):
        fx.fluid("R290").state(p=P, h=2.55e5).smoothed_density(0.0)


def test_a_state_indexes_like_an_array(r454b):
    states = r454b.state(p=np.array([[P], [2 * P]]), h=H)
    for key in (0, (1, 2), (..., slice(1, None)), np.asarray(states.q) > 0, (slice(None), [3, 0])):
        assert_allclose(states[key].s, np.asarray(states.s)[key], rtol=1e-14)
        assert_array_equal(states[key].status, np.asarray(states.status)[key], strict=True)
    assert jax.jit(lambda k: states[0, k].T)(2) == states.T[0, 2]
    with pytest.raises(IndexError):
        states[2]
