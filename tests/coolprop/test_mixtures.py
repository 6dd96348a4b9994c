"""CoolProp's mixture strings and pseudo-pure names, against CoolProp."""

import CoolProp.CoolProp as Peer
import jax
import numpy as np
import pytest

import frigax as fx
import frigax.coolprop as CP
from frigax.runtime import engines

# CoolProp scales each ideal-gas part of a mixture a little otherwise than its pure fluid's.
CLOSE = 2e-6


def assert_same(*arguments, rtol=CLOSE):
    np.testing.assert_allclose(CP.PropsSI(*arguments), Peer.PropsSI(*arguments), rtol=rtol)


@pytest.mark.parametrize("fluid", ["R454B.mix", "HEOS::R32[0.4]&R1234yf[0.6]"])
def test_mole_fractions_molar_quality_and_reference_state(fluid):
    assert_same(["H", "S", "D", "M", "alphar", "T_reducing", "Phase"], "T", 330, "P", 2e5, fluid)
    assert_same(["T", "H", "S", "D", "Q", "Qmass"], "P", 8e5, "Q", [0, 0.01, 0.3, 1], fluid)
    assert_same(["T", "Q", "Qmass", "Phase"], "P", 8e5, "H", 3e5, fluid)
    assert_same("Q", "P", 8e5, "Qmass", 0.3, fluid)


def test_a_mixture_is_never_supercritical_and_a_bare_name_may_be():
    for T, p in ((400, 1e5), (360, 6e6), (300, 6e6)):
        for fluid in ("R454B.mix", "R410A"):
            assert CP.PhaseSI("T", T, "P", p, fluid) == Peer.PhaseSI("T", T, "P", p, fluid)


def test_a_repeated_call_keeps_the_molar_quality():
    with engines.only("native"):
        found = [CP.PropsSI("D", "P", 8e5, "Q", 0.3, "R454B.mix") for _ in range(60)]
    np.testing.assert_allclose(found, Peer.PropsSI("D", "P", 8e5, "Q", 0.3, "R454B.mix"), rtol=1e-7)


def test_the_listed_mixtures_and_what_is_said_of_them():
    assert {"R454B.mix", "R410A.mix"} <= set(CP.get_global_param_string("predefined_mixtures").split(","))
    assert CP.get_fluid_param_string("R454B.mix", "pure") == Peer.get_fluid_param_string("R454B.mix", "pure")


def test_a_blends_gwp_is_the_mean_by_mass_and_it_has_transport():
    for name in ("R410A", "R410A.mix"):
        assert CP.PropsSI("GWP100", name) == pytest.approx((771 + 3740) / 2)  # IPCC AR6, Table 7.SM.7
    assert_same(["V", "L"], "T", 300, "P", 5e5, "R410A", rtol=0.1)


def test_a_bad_molar_quality_names_its_cause():
    with pytest.raises(ValueError, match="quality outside"):
        CP.PropsSI("T", "P", 8e5, "Q", 1.2, "R454B.mix")
    with pytest.raises(ValueError, match="above the critical point"):
        CP.PropsSI("T", "P", 8e6, "Q", 0.5, "R454B.mix")


@pytest.mark.slow
def test_the_gradient_passes_through_a_molar_quality():
    def density(library, p, Q):
        return library.PropsSI("D", "P", p, "Q", Q, "R454B.mix")

    by_p = (density(Peer, 8e5 + 10, 0.3) - density(Peer, 8e5 - 10, 0.3)) / 20
    by_Q = (density(Peer, 8e5, 0.3001) - density(Peer, 8e5, 0.2999)) / 2e-4
    found = jax.jit(jax.grad(lambda p, Q: density(CP, p, Q), (0, 1)))(8e5, 0.3)
    np.testing.assert_allclose(found, [by_p, by_Q], rtol=1e-6)


def test_a_mixture_follows_its_components_reference_states():
    try:
        for library in (CP, Peer):
            library.set_reference_state("R32", "ASHRAE")
        assert_same(["H", "S"], "T", 330, "P", 2e5, "R454B.mix")
        ours, theirs = (two_phase(library) for library in (CP, Peer))
        for key in (Peer.iHmass, Peer.iSmass):
            expected = theirs.saturated_vapor_keyed_output(key)
            assert ours.saturated_vapor_keyed_output(key) == pytest.approx(expected, rel=CLOSE)
    finally:
        for library in (CP, Peer):
            library.set_reference_state("R32", "DEF")


def test_the_advice_on_a_named_mixtures_reference_state_works():
    with pytest.raises(ValueError, match="write 'R454B' here and in later calls"):
        CP.set_reference_state("R454B.MIX", "ASHRAE")
    try:
        CP.set_reference_state("R454B", "ASHRAE")
        assert CP.PropsSI(["H", "S"], "T", 233.15, "Q", 0, "R454B") == pytest.approx([0, 0], abs=1e-5)
    finally:
        CP.set_reference_state("R454B", "DEF")


@pytest.mark.slow
def test_the_advice_on_any_other_mixtures_works():
    with pytest.raises(ValueError) as caught:
        CP.set_reference_state("HEOS::R32[0.4]&R1234yf[0.6]", "ASHRAE")
    blend = eval(str(caught.value).split("write ")[1].split(" in later")[0], {"frigax": fx})
    assert blend.mole_fractions.tolist() == pytest.approx([0.4, 0.6])
    assert CP.PropsSI(["H", "S"], "T", 233.15, "Q", 0, blend) == pytest.approx([0, 0], abs=1e-5)


def test_a_bare_name_is_the_true_blend_by_mass_on_the_iir_state():
    arguments = "T", 273.15, "Q", 0, "R410A"
    assert CP.PropsSI(["H", "S"], *arguments) == pytest.approx([200e3, 1e3], rel=1e-10)
    assert_same(["H", "S"], *arguments, rtol=1e-5)
    T, quality = Peer.PropsSI(["T", "Qmass"], "P", 8e5, "Q", 0.3, "R410A.mix")
    assert CP.PropsSI("T", "P", 8e5, "Q", quality, "R410A") == pytest.approx(T, rel=1e-9)

    state = CP.AbstractState("HEOS", "R410A")
    state.update(CP.PQ_INPUTS, 8e5, 0.3)
    assert (state.name(), state.get_mole_fractions(), state.Q()) == ("R410A", [1.0], 0.3)
    dew = Peer.PropsSI("T", "P", 8e5, "Q", 1, "R410A.mix")
    assert state.saturated_vapor_keyed_output(CP.iT) == pytest.approx(dew, rel=1e-9)


def two_phase(library, basis="mole", fractions=(0.4, 0.6), quality=0.3):
    state = library.AbstractState("HEOS", "R32&R1234yf")
    getattr(state, f"set_{basis}_fractions")(list(fractions))
    state.update(library.PQ_INPUTS, 8e5, quality)
    return state


@pytest.mark.parametrize(("basis", "fractions"), [("mole", (0.4, 0.6)), ("mass", (0.25, 0.75))])
def test_a_state_with_fractions(basis, fractions):
    ours, theirs = (two_phase(library, basis, fractions) for library in (CP, Peer))
    assert (ours.fluid_names(), ours.backend_name()) == (theirs.fluid_names(), theirs.backend_name())
    numbers = "T hmass smolar Q Qmass molar_mass Tmax get_mole_fractions get_mass_fractions"
    for method in (*numbers.split(), "mole_fractions_liquid", "mole_fractions_vapor"):
        found, expected = getattr(ours, method)(), getattr(theirs, method)()
        assert type(found) is type(expected)
        assert found == pytest.approx(expected, rel=CLOSE), method
    for method in ("saturated_liquid_keyed_output", "saturated_vapor_keyed_output"):
        for key in (Peer.iHmass, Peer.iSmolar, Peer.iDmolar, Peer.imolar_mass):
            assert getattr(ours, method)(key) == pytest.approx(getattr(theirs, method)(key), rel=CLOSE)
    with pytest.raises(ValueError, match="at its own composition only"):
        ours.saturated_liquid_keyed_output(CP.iT_critical)
    liquid = two_phase(CP, "mole", ours.mole_fractions_liquid(), 0.0)
    assert ours.saturated_liquid_keyed_output(CP.iviscosity) == pytest.approx(liquid.viscosity(), rel=1e-9)


def test_the_slope_of_the_dew_line():
    ours, theirs = (two_phase(library, quality=1) for library in (CP, Peer))
    expected = theirs.first_saturation_deriv(Peer.iT, Peer.iP)
    assert ours.first_saturation_deriv(CP.iT, CP.iP) == pytest.approx(expected, rel=1e-7)


def test_a_blend_of_the_users_own_keeps_its_conventions():
    state = CP.AbstractState("HEOS", fx.fluid("R454B"))
    state.set_mole_fractions([0.4, 0.6])
    state.update(CP.QT_INPUTS, 0, 273.15)
    assert state.hmass() == pytest.approx(200e3)
    assert state.p() == pytest.approx(
        Peer.PropsSI("P", "T", 273.15, "Q", 0, "R32[0.4]&R1234yf[0.6]"), rel=1e-7
    )


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("CP.PropsSI('M', 'R32[0.4]&R134a[0.5]')", "sum to 0.9"),
        ("CP.PropsSI('M', 'R32&R134a')", "its mole fraction"),
        ("CP.PropsSI('M', 'R32[0.5]&R32[0.5]')", "twice"),
        ("CP.PropsSI('M', 'R32.mix')", "no refrigerant blend"),
        ("CP.PropsSI('acentric', 'R410A')", "no acentric factor"),
        ("CP.PropsSI('T', 'H', 3e5, 'Q', 0.5, 'R454B.mix')", "cannot be solved from"),
        ("CP.set_reference_state('R454B.mix', 'IIR')", "from its components"),
        ("CP.AbstractState('HEOS', 'R32&R134a').update(CP.PT_INPUTS, 1e5, 300)", "needs its fractions"),
        ("CP.AbstractState('HEOS', 'R32&R134a').set_mass_fractions([1])", "one fraction for each"),
        ("CP.AbstractState('HEOS', 'R32').set_mole_fractions([0.5])", "sum to 0.5"),
        ("CP.AbstractState('HEOS', 'R32&R134a').name()", "use fluid_names"),
    ],
)
def test_mistakes_name_their_cause(script, complaint):
    with pytest.raises(ValueError, match=complaint):
        exec(script)
