"""A blend's flashes. CoolProp's explicit evaluation of each phase proves an equilibrium."""

from functools import cache

import blends as benchmark
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import frigax as fx
from frigax.fluids import blend_compositions, blend_tables, blends
from frigax.runtime.engines import call, elementwise
from frigax.solve.blend.envelope import Envelope, differentiable_critical
from frigax.solve.blend.flash import system_of
from frigax.solve.phase_boundary import solve

slow = pytest.mark.slow
# These share their kernels.
BINARIES = ("R454B", "R513A")


@cache
def known(name):
    states = benchmark.known_states(fx.fluid(name), 120, np.random.default_rng(1))
    assert not states["status"].any()
    return states


def test_every_named_blend_has_its_tables():
    assert len(blend_compositions()) == 21
    assert all(blend_tables.stored_surface(blends.named_recipe(name)) for name in blend_compositions())


@pytest.mark.parametrize(
    "name", [*BINARIES, *(pytest.param(name, marks=slow) for name in ("R507A", "R455A", "R448A"))]
)
def test_the_phases_are_in_equilibrium(name):
    pytest.importorskip("CoolProp")
    blend = fx.fluid(name)
    CP, peer = benchmark.peer_state(blend)
    p, q = float(blend.critical.p) * np.array([0.02, 0.3, 0.97]), np.array([0.0, 0.4, 1.0])[:, None]
    state = blend.state(p=p, q=q)
    liquid, vapor = np.asarray(state.liquid_composition), np.asarray(state.vapor_composition)
    whole = (1 - q[..., None]) * liquid + q[..., None] * vapor
    np.testing.assert_allclose(whole, np.broadcast_to(blend.mass_fractions, whole.shape), rtol=1e-12)
    np.testing.assert_allclose([liquid.sum(-1), vapor.sum(-1)], 1, rtol=1e-11)

    at, T = state._place.solution, np.asarray(state.T)
    peer.specify_phase(CP.iphase_gas)
    for k in np.ndindex(state.shape):
        fugacities, masses = [], []
        for fractions, rho in ((liquid[k], at.rho_liquid[k]), (vapor[k], at.rho_vapor[k])):
            peer.set_mass_fractions(fractions.tolist())
            peer.update(CP.DmassT_INPUTS, rho, T[k])
            assert abs(peer.p() - p[k[1]]) < 1e-9 * rho * peer.first_partial_deriv(CP.iP, CP.iDmass, CP.iT)
            fugacities.append([peer.fugacity(i) for i in range(len(fractions))])
            masses.append(peer.molar_mass())
        np.testing.assert_allclose(*fugacities, rtol=1e-9)
        assert float(state.q_molar[k]) == pytest.approx(q[k[0], 0] * float(blend.molar_mass) / masses[1])
        assert at.rho_liquid[k] > 1.1 * at.rho_vapor[k]


@pytest.mark.parametrize(
    "pair",
    [pair if pair in ("T,p", "p,h", "T,q") else pytest.param(pair, marks=slow) for pair in benchmark.PAIRS],
)
@pytest.mark.parametrize("name", BINARIES)
def test_round_trips(name, pair):
    blend, truth = fx.fluid(name), known(name)
    low = truth["p"] < 0.98 * float(blend.critical.p)
    truth = benchmark.picked(truth, low & (np.isfinite(truth["q"]) | ("q" not in pair)))
    back = benchmark.solve(blend, **{key: truth[key] for key in pair.split(",")})
    assert not back["status"].any()
    np.testing.assert_allclose(back["T"], truth["T"], rtol=1e-7)
    same, blurred = benchmark.compared(blend, pair, truth, back, within=1e-6)
    assert (same | blurred).all()


@pytest.mark.parametrize("pair", ["T,p", "h,s"])
def test_round_off_excuses_no_other_state(pair):
    """At 80 Pa, where a trace of vapour shows least in the inputs."""
    blend = fx.fluid("R454B")
    truth = benchmark.solve(blend, T=140.0, q=np.full(3, 1e-6))
    wetter = benchmark.solve(blend, p=truth["p"], q=np.array([0.0, 9e-7, 2e-6]))
    for other in (wetter, truth | {"rho": 0.99 * truth["rho"]}):
        assert not np.any(benchmark.compared(blend, pair, truth, other))


@pytest.mark.parametrize(("name", "other"), [("R454A", "u"), pytest.param("R455A", "s", marks=slow)])
def test_a_cold_mixture_of_a_wide_glide_keeps_its_liquid(name, other):
    """Its start is 4 K off, and the conditions also hold for a liquid 10% thinner."""
    blend = fx.fluid(name)
    T, q = float(blend.limits.T_min) * np.linspace(1.01, 1.1, 10)[:, None], np.linspace(0.8, 0.99, 10)
    truth = benchmark.solve(blend, T=T, q=q)
    back = benchmark.solve(blend, rho=truth["rho"], **{other: truth[other]})
    np.testing.assert_allclose(back["T"], truth["T"], rtol=1e-10, equal_nan=False)


@slow
def test_T_and_p_converge_at_an_azeotrope():
    """At 241.27 K the glide of R500 is 2e-11 in p, about the round-off of its liquid."""
    blend = fx.fluid("R500")
    T, q = np.linspace(241.22, 241.32, 101)[:, None], np.linspace(0.05, 0.95, 19)
    back = benchmark.solve(blend, T=T, p=benchmark.solve(blend, T=T, q=q)["p"])
    assert not back["status"].any()


def test_a_dew_point_beside_an_azeotrope_is_vapour():
    """The glide of R515B is 2e-10 in p here: over round-off, and about a pure fluid's liquid band."""
    blend = fx.fluid("R515B")
    T = np.linspace(354.40, 354.44, 9)
    for q in (0.0, 1.0):
        saturated = benchmark.solve(blend, T=T, q=q)
        back = benchmark.solve(blend, T=T, p=saturated["p"])
        np.testing.assert_allclose(back["rho"], saturated["rho"], rtol=1e-8, equal_nan=False)


@pytest.mark.parametrize("p", [1.91e6, 3.835e6])
def test_t_and_p_settle_where_the_glide_is_as_small_as_round_off(p):
    """R502 is an exact azeotrope near both pressures."""
    blend, rng = fx.fluid("R502"), np.random.default_rng(0)
    truth = benchmark.solve(blend, p=p * rng.uniform(0.99, 1.01, 3000), q=rng.random(3000))
    back = benchmark.solve(blend, T=truth["T"], p=truth["p"])
    same, blurred = benchmark.compared(blend, "T,p", truth, back)
    assert not back["status"].any() and (same | blurred).all()


@pytest.mark.parametrize("energy", ["u", pytest.param("h", marks=slow)])
def test_entropy_and_an_energy_find_states_on_the_lowest_temperature(energy):
    blend = fx.fluid("R513A")
    T = float(blend.limits.T_min)
    wet = benchmark.solve(blend, T=T, q=np.geomspace(1e-7, 1e-6, 40))
    truth = benchmark.joined(wet, benchmark.solve(blend, T=T, p=wet["p"] * np.geomspace(1.01, 20, 40)))
    back = benchmark.solve(blend, s=truth["s"], **{energy: truth[energy]})
    assert not back["status"].any()
    np.testing.assert_allclose(back["T"], T, rtol=1e-6)  # h and s fix q to about 1e-7, and T with it

    colder = benchmark.solve(fx.fluid("R513A", extrapolate=True), T=T * (1 - 1e-6), p=np.full(80, 1e5))
    refused = benchmark.solve(blend, s=colder["s"], **{energy: colder[energy]})
    assert (refused["status"] == fx.Status.BELOW_TRIPLE_POINT).all()


def test_a_root_with_a_liquid_past_its_spinodal_is_refused():
    blend = fx.fluid("R454A")
    true = blend.state(T=135.0, q=0.9)._place.solution.split
    false = true._replace(log_liquid=true.log_liquid - 0.1, log_vapor=true.log_vapor - 0.1)
    envelope = blend.surface.mixture.envelope
    assert [bool(call(Envelope.holds, envelope, split)) for split in (true, false)] == [True, False]


def test_mixture_properties_obey_the_fundamental_relation():
    """dh = T ds along an isobar holds only if the entropy of mixing is right."""
    blend = fx.fluid("R454C")
    state = blend.state(p=6e5, q=np.linspace(0, 1, 401))
    T, h, s = (np.asarray(state[name]) for name in "Ths")
    assert np.trapezoid(T, s) == pytest.approx(h[-1] - h[0], rel=1e-8)
    for end, dT in ((0, -1e-7), (-1, 1e-7)):
        beside = blend.state(p=6e5, T=T[end] + dT)
        assert np.isnan(beside.q)
        np.testing.assert_allclose([beside.h, beside.s], [h[end], s[end]], rtol=1e-8)


def test_the_top_of_the_envelope():
    blend = fx.fluid("R454C")
    T = float(blend.critical.T) + 0.025
    assert blend.state(T=[T, T + 1], q=1.0, warn=False).status.tolist() == [
        fx.Status.AMBIGUOUS,
        fx.Status.ABOVE_CRITICAL_POINT,
    ]
    low, high = (float(blend.state(T=T, q=1.0, phase=f"{end}_pressure").p) for end in ("low", "high"))
    # Retrograde condensation: liquid appears on compression, and vanishes again.
    q = np.asarray(blend.state(T=T, p=[0.999 * low, 0.5 * (low + high), 1.001 * high]).q)
    assert np.isnan(q).tolist() == [True, False, True]


@slow
def test_a_second_hump_of_the_inner_dome_does_no_harm():
    """As one phase, R449A has two critical points, near 4.26 MPa."""
    blend, p = fx.fluid("R449A"), np.linspace(4.1e6, 4.4e6, 31)
    truth = blend.state(p=p, T=np.array([[210.0], [352.0], [354.0], [400.0]]))
    np.testing.assert_allclose(blend.state(p=p, h=truth.h).T, truth.T, rtol=1e-10, equal_nan=False)


@slow
def test_a_phase_that_is_asked_for_may_be_metastable():
    blend = fx.fluid("R454C")
    assert blend.state(T=300.0, p=1.15e6).phase == fx.Phase.TWO_PHASE
    state = blend.state(T=[300.0, 358.0], p=[1.15e6, 8e6], phase="vapor", warn=False)
    assert state.status.tolist() == [fx.Status.OK, fx.Status.NO_SUCH_PHASE]
    assert state.phase[0] == fx.Phase.VAPOR


def test_bad_elements_have_a_status():
    state = fx.fluid("R454B").state(p=[8e5, np.nan, -1, 1e-3, 1e7, 8e5], q=[0.5, 0, 0, 0, 0, 2], warn=False)
    names = [
        "OK",
        "NOT_FINITE",
        "NOT_POSITIVE",
        "BELOW_TRIPLE_POINT",
        "ABOVE_CRITICAL_POINT",
        "QUALITY_OUT_OF_RANGE",
    ]
    assert [fx.Status(code).name for code in state.status.tolist()] == names
    assert np.isnan(state.liquid_composition).all(axis=1).tolist() == [False] + [True] * 5


def test_a_liquid_that_splits_ends_the_range():
    """The model gives R500 two liquids somewhat below 169 K."""
    blend = fx.fluid("R500")
    assert blend.limits.T_min < 150
    assert blend.state(T=[150.0, 190.0], q=0.0, warn=False).status.tolist() == [
        fx.Status.BELOW_TRIPLE_POINT,
        0,
    ]


@slow
def test_two_liquids_end_the_range_also_where_the_inner_dome_ends_early():
    blend = fx.blend({"R32": 0.1, "R290": 0.9})
    assert blend.limits.T_min < blend.surface.boundary.T_lowest < 200.0
    for inputs in ({"T": 200.0, "q": 0.5}, {"T": 200.0, "p": 1e6}, {"p": 2e4, "q": 0.5}):
        assert blend.state(**inputs, warn=False).status == fx.Status.BELOW_TRIPLE_POINT


@slow
@pytest.mark.parametrize("pair", [("h", "s"), ("rho", "u"), ("p", "rho")])
def test_a_wide_glide_is_found_down_to_the_lowest_temperature(pair):
    """As one phase of this composition, these states would be up to 30 K colder."""
    blend = fx.blend({"R744": 0.6, "R1234ze(E)": 0.4})
    truth = benchmark.solve(blend, T=np.array([[206.8], [210.0], [215.0]]), q=np.linspace(0.5, 1, 11))
    back = benchmark.solve(blend, **{name: truth[name] for name in pair})
    np.testing.assert_allclose(back["T"], truth["T"], rtol=1e-9, equal_nan=False)


def test_a_twin_below_the_range_does_not_make_a_state_ambiguous():
    """The model's liquid is densest at 144 K, which is 6 K below its floor."""
    blend, T = fx.fluid("R502"), np.linspace(150.5, 185.0, 24)
    back = benchmark.solve(blend, p=1e6, rho=benchmark.solve(blend, T=T, p=1e6)["rho"])
    np.testing.assert_allclose(back["T"], T, rtol=1e-9, equal_nan=False)


@pytest.mark.parametrize("pair", [{"T": 280.0, "h": 3e5}, {"q": 0.5, "s": 1500.0}])
def test_other_pairs_are_refused_by_name(pair):
    with pytest.raises(ValueError, match=f"cannot be solved from {' and '.join(pair)}"):
        fx.fluid("R454B").state(**pair)


def _moved(constants, step):
    """The surface with its composition and a pair parameter moved, and the stored tables to start from."""
    from dataclasses import replace

    surface, limits = constants
    mixture = surface.mixture
    pairs = mixture.model.pairs._replace(gamma_T=mixture.model.pairs.gamma_T + 0.1 * step * (1 - np.eye(2)))
    model, fractions = replace(mixture.model, pairs=pairs), mixture.mass_fractions + step * np.array([1, -1])
    eos, _ = blend_tables._at_composition(model, limits, fractions)
    boundary = replace(surface.boundary, coefficients=eos.coefficients)
    return replace(
        surface, eos=eos, boundary=boundary, mixture=mixture._replace(model=model, mass_fractions=fractions)
    )


def _with_two_derivatives(constants, lanes):
    def of(step):
        state = solve(
            _moved(constants, step), {"p": lanes[1] * (1 + step), "h": lanes[2] * (1 - step)}
        ).overall
        return jnp.stack([state.T, state.rho, state.s], axis=-1)

    def with_slope(step):
        return jax.jvp(of, (step,), (jnp.ones_like(step),))

    (value, slope), (_, bend) = jax.jvp(with_slope, (lanes[0],), (jnp.ones_like(lanes[0]),))
    return value, slope, bend


@slow
def test_derivatives_agree_with_differences():
    blend, step = fx.fluid("R454B"), 1e-5
    h = np.array([1.8e5, 3.3e5, 5.2e5]) - float(blend.eos.energy_offset)
    lanes = np.array([-step, 0, step])[:, None], 8e5, h
    value, slope, bend = elementwise(
        _with_two_derivatives, (blend.surface, blend.component_limits), lanes, (3, 3)
    )
    np.testing.assert_allclose(slope[1], (value[2] - value[0]) / (2 * step), rtol=1e-6)
    np.testing.assert_allclose(bend[1], (slope[2] - slope[0]) / (2 * step), rtol=1e-5)


def _critical_slope(surface, limits):
    def critical(step):
        return differentiable_critical(system_of(_moved((surface, limits), step)), surface.mixture.envelope)

    return jax.jvp(critical, (0.0,), (1.0,))[1]


@slow
def test_the_critical_point_and_its_derivative():
    blend, step = fx.fluid("R454B"), 1e-3
    gamma = float(blend.pair("R32", "R1234yf").gamma_T)
    low, high = (
        blend.with_composition(np.asarray(blend.mass_fractions) + np.array([d, -d])).with_pair(
            "R32", "R1234yf", gamma_T=gamma + 0.1 * d
        )
        for d in (-step, step)
    )
    slope = call(_critical_slope, blend.surface, blend.component_limits)
    np.testing.assert_allclose(slope, np.subtract(high.critical, low.critical) / (2 * step), rtol=1e-3)

    pytest.importorskip("CoolProp")
    CP, peer = benchmark.peer_state(blend)
    peer.specify_phase(CP.iphase_gas)
    peer.update(CP.DmassT_INPUTS, float(blend.critical.rho), float(blend.critical.T))
    at_ours = np.abs(peer.criticality_contour_values())
    peer.update(CP.DmassT_INPUTS, 1.01 * float(blend.critical.rho), float(blend.critical.T) + 0.01)
    assert (at_ours < 1e-2 * np.abs(peer.criticality_contour_values())).all()
