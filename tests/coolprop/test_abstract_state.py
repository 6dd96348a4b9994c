"""The same calls on frigax's `AbstractState` and on CoolProp's."""

import copy
import pickle

import CoolProp.CoolProp as Peer
import jax
import numpy as np
import pytest

import frigax as fx
import frigax.coolprop as CP
from frigax.coolprop.constants import KEYS_OF_PAIR, MEMBERS
from frigax.coolprop.methods import METHODS
from frigax.runtime import engines

# Transport and the acentric factor are frigax's own, and CoolProp's C has lost its digits.
OWN = {"viscosity", "conductivity", "Prandtl", "surface_tension", "acentric_factor", "Cvirial", "dCvirial_dT"}
DEEP = ("d3", "d4", "PIP", "fundamental")  # slow to trace
GAS, LIQUID = ("PT_INPUTS", 3e5, 320.0), ("PT_INPUTS", 2e6, 280.0)
BUBBLE, WET, DEW = (("QT_INPUTS", quality, 290.0) for quality in (0, 0.2, 1))


def both(pair, first, second, fluid="R134a", backend="HEOS"):
    states = CP.AbstractState(backend, fluid), Peer.AbstractState("HEOS", fluid)
    for library, state in zip((CP, Peer), states, strict=True):
        state.update(getattr(library, pair), first, second)
    return states


def assert_same(states, method, *arguments, rel=1e-8):
    ours, theirs = (
        getattr(state, method)(*(getattr(library, x) if isinstance(x, str) else x for x in arguments))
        for library, state in zip((CP, Peer), states, strict=True)
    )
    assert type(ours) is type(theirs), method
    assert ours == pytest.approx(theirs, rel=rel, abs=1e-300), method


def test_constants_have_coolprops_numbers():
    kinds = Peer.parameters, Peer.input_pairs, Peer.phases
    theirs = {name: int(member) for kind in kinds for name, member in kind.__members__.items()}
    del theirs["iundefined_parameter"]
    assert theirs == MEMBERS


@pytest.mark.parametrize("where", [GAS, LIQUID])
@pytest.mark.parametrize("deep", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_every_named_output(where, deep):
    states = both(*where)
    for method in sorted(name for name in METHODS.keys() - OWN if name.startswith(DEEP) == deep):
        assert_same(states, method)
    assert states[0].phase() == states[1].phase()
    assert states[0].phase().name == states[1].phase().name


def test_transport_is_frigaxs():
    state, _ = both(*BUBBLE, "R152a")
    expected = fx.fluid("R152a").state(T=290.0, q=0.0)
    for method in ("viscosity", "conductivity", "Prandtl", "surface_tension"):
        assert getattr(state, method)() == pytest.approx(float(expected[method.lower()]), rel=1e-6)


@pytest.mark.parametrize("pair", KEYS_OF_PAIR, ids=lambda pair: CP.input_pairs(pair).name)
def test_each_pair_takes_its_values_in_coolprops_order(pair):
    _, peer = both("QT_INPUTS", 0.9, 290.0) if "Q" in "".join(KEYS_OF_PAIR[pair]) else both(*GAS)
    first, second = (Peer.get_parameter_index(key) for key in KEYS_OF_PAIR[pair])
    given = second, peer.keyed_output(second), first, peer.keyed_output(first)
    arguments = CP.generate_update_pair(*given)
    assert arguments == (pair, given[3], given[1])
    # CoolProp's function leaves out the pairs of a quality with H or S.
    assert Peer.generate_update_pair(*given) in (arguments, (CP.INPUT_PAIR_INVALID, 0, 0))
    if pair in (CP.PT_INPUTS, CP.QT_INPUTS, CP.PQmass_INPUTS, CP.HmolarP_INPUTS, CP.DmolarT_INPUTS):
        state = CP.AbstractState("HEOS", "R134a")
        state.update(*arguments)
        assert (state.T(), state.rhomass()) == pytest.approx((peer.T(), peer.rhomass()), rel=1e-9)


@pytest.mark.parametrize(
    ("where", "method", "arguments"),
    [
        (GAS, "keyed_output", "iHmolar"),
        (GAS, "keyed_output", "iPhase"),
        (GAS, "keyed_output", "iP_critical"),
        (GAS, "keyed_output", "idalphar_ddelta_consttau"),
        (GAS, "trivial_keyed_output", "iP_min"),
        (GAS, "first_partial_deriv", "iDmolar iHmass iP"),
        (GAS, "first_partial_deriv", "iP iTau iDelta"),
        (LIQUID, "second_partial_deriv", "iDmass iHmolar iP iP iSmass"),
        (WET, "keyed_output", "iDmass"),
        (WET, "Qmass", ""),
        (WET, "saturated_liquid_keyed_output", "iCpmass"),
        (WET, "saturated_vapor_keyed_output", "iHmass"),
        (WET, "first_saturation_deriv", "iP iT"),
        (DEW, "first_saturation_deriv", "iDmass iP"),
        (BUBBLE, "second_saturation_deriv", "iHmolar iP iP"),
        (BUBBLE, "first_partial_deriv", "iDmass iHmass iP"),
        (BUBBLE, "first_two_phase_deriv", "iDmass iHmass iP"),
        (WET, "first_two_phase_deriv", "iDmolar iP iHmolar"),
        (WET, "second_two_phase_deriv", "iDmass iHmass iP iP iHmass"),
        (DEW, "second_two_phase_deriv", "iDmass iHmass iP iP iHmass"),
    ],
    ids=str,
)
def test_keyed_outputs_and_derivatives(where, method, arguments):
    assert_same(both(*where), method, *arguments.split())


@pytest.mark.parametrize("wanted", ["iDmass iDmass iDmass", "iDmass iHmass iP"])
def test_the_splined_density(wanted):
    assert_same(both(*WET), "first_two_phase_deriv_splined", *wanted.split(), 0.3)


def test_the_splines_slope_in_pressure_is_that_of_coolprops_spline():
    # CoolProp's own formula for it misses this difference by 1.4%.
    state, peer = both(*WET)
    h, p, densities = peer.hmass(), peer.p(), []
    for step in (-1, 1):
        peer.update(Peer.HmassP_INPUTS, h, p + step)
        densities.append(peer.first_two_phase_deriv_splined(*[Peer.iDmass] * 3, 0.3))
    slope = state.first_two_phase_deriv_splined(CP.iDmass, CP.iP, CP.iHmass, 0.3)
    assert slope == pytest.approx((densities[1] - densities[0]) / 2, rel=1e-7)


def test_an_imposed_phase_lasts_until_it_is_lifted():
    states = both(*GAS)
    for lift, phase in ((False, CP.iphase_gas), (True, CP.iphase_liquid)):
        for library, state in zip((CP, Peer), states, strict=True):
            state.unspecify_phase() if lift else state.specify_phase(library.iphase_gas)
            state.update(library.QT_INPUTS, 0, 300)  # a quality overrules it
            state.update(library.PT_INPUTS, 1.03 * state.p(), 300)
        assert_same(states, "rhomass")
        assert states[0].phase() == phase


@pytest.mark.parametrize("backend", ["BICUBIC&HEOS", "TTSE&HEOS"])
def test_table_backends_are_exact(backend):
    assert_same(both(*GAS, backend=backend), "hmass", rel=1e-12)


def test_plain_floats_give_the_same():
    with engines.only("native"):
        for where in (GAS, WET, ("HmassP_INPUTS", 3e5, 5e5)):
            states = both(*where)
            for method in ("T", "smass", "Q", "rhomolar"):
                assert_same(states, method)
            assert states[0].phase() == states[1].phase()


@pytest.mark.parametrize(
    "script",
    [
        "s.hmass()",
        "s.update(CP.QT_INPUTS, 0, 400)",
        "s.update(CP.PT_INPUTS, 1e5, 1)",
        "s.update(999, 1e5, 300)",
        "s.update(CP.PT_INPUTS, '1e5', 300)",
        "s.update(CP.PT_INPUTS, [1e5], 300)",
        "s.keyed_output('T')",
        "s.specify_phase('gas')",
        "s.trivial_keyed_output(CP.iT)",
        "s.update(CP.PT_INPUTS, 1e5, 300); s.Qmass()",
        "s.update(CP.PT_INPUTS, 1e5, 300); s.saturated_liquid_keyed_output(CP.iHmass)",
        "s.update(CP.PT_INPUTS, 1e5, 300); s.first_saturation_deriv(CP.iP, CP.iT)",
        "s.update(CP.QT_INPUTS, 0.5, 300); s.first_two_phase_deriv_splined(CP.iDmass, CP.iHmass, CP.iP, 0.1)",
        "CP.AbstractState('HEOS', 'R9999')",
        "CP.AbstractState('nonsense', 'R32')",
    ],
)
def test_mistakes_raise_what_coolprop_raises(script):
    with pytest.raises((TypeError, ValueError)) as theirs:
        exec(script, {"CP": Peer, "s": Peer.AbstractState("HEOS", "R134a")})
    with pytest.raises(theirs.type):
        exec(script, {"CP": CP, "s": CP.AbstractState("HEOS", "R134a")})


def test_a_failed_update_leaves_no_stale_state():
    state, _ = both(*GAS)
    with pytest.raises(ValueError, match="no saturation above"):
        state.update(CP.QT_INPUTS, 0, 400)
    for output in (state.hmass, state.cpmass):
        with pytest.raises(ValueError, match="no state"):
            output()


def test_a_doubtful_state_warns_at_the_callers_line():
    state, peer = both(*BUBBLE)
    with pytest.warns(fx.StateWarning, match="vapour pressure") as caught:
        state.update(CP.PT_INPUTS, peer.p() * (1 + 1e-7), 290.0)
    assert caught[0].filename == __file__
    assert state.cpmass() == pytest.approx(peer.cpmass(), rel=1e-6)


def test_copies_are_independent():
    state, peer = both(*GAS)
    copies = copy.copy(state), copy.deepcopy(state), pickle.loads(pickle.dumps(state))
    state.update(CP.PT_INPUTS, np.float32(1e5), np.array(300))
    for other in copies:
        assert_same((other, peer), "cpmass")


def test_tracing_and_missing_methods_say_what_to_use():
    state, _ = both(*GAS)
    with pytest.raises(TypeError, match="use PropsSI"):
        jax.grad(lambda T: state.update(CP.PT_INPUTS, 1e5, T))(300.0)
    with pytest.raises(AttributeError, match="use update"):
        state.update_with_guesses()
