"""Transport properties as a user meets them: ranges, statuses, errors and gradients."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import frigax as fx
from frigax import Status, fit
from frigax.eos.derivatives import slopes
from frigax.runtime.engines import elementwise, only
from frigax.transport import catalog
from frigax.transport.selection import Transport

OK, OUTSIDE, ESTIMATED = Status.OK, Status.OUTSIDE_CORRELATION, Status.ESTIMATED
DERIVED = ("prandtl", "kinematic_viscosity", "thermal_diffusivity")


def test_derived_properties():
    s = fx.fluid("R152a").state(T=300.0, p=[1e5, 5e6])
    assert_allclose(s.kinematic_viscosity, s.viscosity / s.rho, rtol=1e-14, equal_nan=False)
    assert_allclose(s.thermal_diffusivity, s.conductivity / (s.rho * s.cp), rtol=1e-14, equal_nan=False)
    assert_allclose(s.prandtl, s.kinematic_viscosity / s.thermal_diffusivity, rtol=1e-14)


def test_cold_liquid_has_no_viscosity_but_keeps_everything_else():
    s = fx.fluid("R152a").state(T=[200.0, 218.0, 240.0, 300.0], p=[1e5, 1e5, 30e6, 5e6])
    assert s.viscosity_status.tolist() == [OUTSIDE] * 3 + [OK]
    assert s.status.tolist() == s.conductivity_status.tolist() == [OK] * 4
    for name in ("viscosity", "prandtl", "kinematic_viscosity"):
        assert np.isnan(s[name]).tolist() == [True] * 3 + [False]
    for name in ("conductivity", "thermal_diffusivity", "rho", "cp"):
        assert np.isfinite(s[name]).all()


def test_each_nan_has_its_reason():
    with pytest.warns(fx.StateWarning):
        s = fx.fluid("R152a").state(T=[300.0, 300, 300, 100, np.nan, 400, 180], q=[0, 1, 0.5, 0, 0, 0, 0])
    reasons = [Status.TWO_PHASE, Status.BELOW_TRIPLE_POINT, Status.NOT_FINITE, Status.ABOVE_CRITICAL_POINT]
    assert s.viscosity_status.tolist() == s.conductivity_status.tolist() == [OK, OK, *reasons, OUTSIDE]
    for name in ("viscosity", "conductivity", *DERIVED):
        assert np.isfinite(s[name]).tolist() == [True] * 2 + [False] * 5


def test_the_bridged_range_is_an_estimate():
    s = fx.fluid("R143a").state(T=[350.0, 350, 350, 300, 220], rho=[190.0, 400, 700, 1000, 1220])
    assert s.viscosity_status.tolist() == [OK, ESTIMATED, ESTIMATED, OK, OUTSIDE]
    assert np.isfinite(s.viscosity).tolist() == [True] * 4 + [False]
    assert s.to_dataframe(["viscosity_status"])["viscosity_status"][1] == "ESTIMATED"


def extrapolating(state, status=None):
    """The state as a fluid with extrapolate=True would give it, without compiling that fluid's solver."""
    place = state._place
    solution = place.solution if status is None else place.solution._replace(status=np.array(status))
    surface = replace(place.surface, extrapolate=True)
    return replace(state, _place=place._replace(surface=surface, solution=solution))


def test_extrapolation_widens_the_range_but_never_to_the_pole():
    T, p = [230.0, 470, 300, 300, 218, 200, 250], [1e3, 1e6, 1e5, 1e5, 1e5, 1e5, 50e6]
    s = extrapolating(fx.fluid("R152a").state(T=T, p=p), status=[0, 0, 1, 0, 0, 0, 0])
    assert s.viscosity_status.tolist() == [Status.EXTRAPOLATED] * 3 + [OK] + [OUTSIDE] * 3
    assert np.isfinite(s.viscosity).tolist() == [True] * 4 + [False] * 3


def test_the_guard_follows_a_refitted_pole():
    r152a = fx.fluid("R152a")
    moved = r152a.with_coefficients(
        viscosity=np.append(r152a.transport.viscosity.coefficients[:5], 900 / 368)
    )
    s = moved.state(T=340.0, rho=[800.0, 890, 900, 950])
    assert s.viscosity_status.tolist() == [OK, OUTSIDE, OUTSIDE, OUTSIDE]
    unchanged = r152a.state(T=340.0, rho=[800.0, 890, 900, 950]).conductivity
    assert_allclose(s.conductivity, unchanged, rtol=1e-14, equal_nan=False)


def test_a_negative_value_is_withheld():
    r152a = fx.fluid("R152a")
    s = r152a.with_coefficients(conductivity=-r152a.transport.conductivity.coefficients).state(T=300.0, p=5e6)
    assert np.isnan(s.conductivity)
    assert s.conductivity_status == OUTSIDE


@pytest.mark.parametrize(
    "entry",
    [e for e in catalog() if e.quantity != "surface_tension" and not e.correlation.is_recent],
    ids=lambda e: "-".join(e[:3]),
)
def test_every_formula_is_positive_over_its_whole_range(entry):
    evaluate = jax.jit(type(entry.correlation.formula).__call__)
    for region in entry.correlation.range.regions:
        T, rho = np.meshgrid(np.linspace(*region[1:3], 20), np.linspace(*region[3:5], 50))
        value, clear = evaluate(entry.correlation.formula, T, rho)
        assert np.all((value > 0) & (value < 1) & clear)


def _with_slopes(constants, lanes):
    """The status, the value, and its slope along T, ρ and every coefficient at once."""
    correlation, eos = constants

    def at(scale):
        changed = correlation.with_coefficients(scale * correlation.coefficients)
        return changed.evaluate(eos, slopes(eos, scale * lanes[0], scale * lanes[1]), False)

    return jax.jvp(at, (lanes[2],), (jnp.ones_like(lanes[2]),), has_aux=True)


@pytest.mark.parametrize("quantity", ["conductivity", "viscosity"])
@pytest.mark.parametrize("name", ["R134a", "R22", "R23", "Water"])
def test_newer_forms_have_finite_and_right_slopes(name, quantity):
    fluid = fx.fluid(name)
    T_critical, _, rho_critical = jax.device_get(fluid.surface.boundary.critical)
    # Five ordinary states, then a vacuum, the critical point, and liquid past any pole.
    T = T_critical * np.array([0.8, 0.8, 1.03, 1.03, 1.03, 0.8, 1, 0.5])
    rho = rho_critical * np.array([0.02, 2.6, 0.3, 1.1, 1.8, 1e-30, 1, 4.5])
    constants = getattr(fluid.transport, quantity), fluid.surface.eos
    with only("numpy"):
        lower, (value, slope, status), upper = (
            elementwise(_with_slopes, constants, (T, rho, np.full(8, scale)), (8,))
            for scale in (1 - 1e-7, 1.0, 1 + 1e-7)
        )
    assert fx.status.has_values(status[:6]).all()
    assert np.isfinite([value, slope]).all()
    assert_allclose(slope[:6], (upper[0] - lower[0])[:6] / 2e-7, rtol=1e-5)


def test_correlations_are_chosen_by_name():
    default = fx.fluid("R152a").transport
    assert (default.conductivity.name, default.viscosity.name) == ("haynes1994", "krauss1996")
    other = fx.fluid("R152a", conductivity="LeNeindre2002", viscosity="haynes1994")
    s = other.state(T=[340.0, 400.0], rho=[850.0, 368.0])
    assert float(s.conductivity[0]) == pytest.approx(95.638e-3, abs=5e-7)
    assert s.conductivity_status.tolist() == [OK, ESTIMATED]
    assert other.transport.viscosity.name == "haynes1994"


def test_bad_calls_name_the_mend():
    with pytest.raises(
        ValueError, match=r"no viscosity correlation 'krauss': choose from krauss1996, haynes1994"
    ):
        fx.fluid("R152a", viscosity="krauss")
    with pytest.raises(ValueError, match=r"R12 has no viscosity correlation 'krauss1996': choose from mart"):
        fx.fluid("R12", viscosity="krauss1996")
    r152a = fx.fluid("R152a")
    with pytest.raises(ValueError, match=r"conductivity must have shape \(7,\), not \(3,\)"):
        r152a.with_coefficients(conductivity=[1.0, 2.0, 3.0])
    lacking = replace(r152a, transport=Transport(conductivity=r152a.transport.conductivity))
    with pytest.raises(ValueError, match="no viscosity correlation"):
        lacking.with_coefficients(viscosity=[1.0])
    for name in ("viscosity", "prandtl", "viscosity_status", "d(viscosity)/d(T)|p", "surface_tension"):
        with pytest.raises(ValueError, match=r"R152a has no (viscosity|surface tension) correlation"):
            fx.evaluate(lacking, [name], T=300.0, p=1e5)


def test_coefficients_under_jit_vmap_and_grad():
    r152a = fx.fluid("R152a")
    state = r152a.state(T=300.0, p=5e6)

    def conductivity(c):
        place = state._place._replace(transport=r152a.with_coefficients(conductivity=c).transport)
        return replace(state, _place=place).conductivity

    c = np.asarray(r152a.transport.conductivity.coefficients)
    gradients = jax.jit(jax.vmap(jax.grad(conductivity)))(np.stack([c, 2 * c]))
    molar = float(state.rho) / 66.051
    assert_allclose(gradients, [[1, 300, 300**2, molar, molar**2, molar**3, molar**4]] * 2, rtol=1e-12)


@jax.jit
def value_and_gradients(correlation, eos, T, rho):
    """The values, and the gradients of their sum in T, ρ and the coefficients."""

    def values(coefficients, T, rho):
        value, status = correlation.with_coefficients(coefficients).evaluate(eos, slopes(eos, T, rho), True)
        return jnp.sum(value), (value, status)

    gradients, (value, status) = jax.grad(values, (0, 1, 2), has_aux=True)(correlation.coefficients, T, rho)
    return value, status, gradients


@pytest.mark.parametrize("quantity", ["conductivity", "viscosity", "surface_tension"])
@pytest.mark.parametrize("name", ["R152a", "R143a"])
def test_gradients_are_finite_everywhere_and_right(name, quantity):
    fluid = fx.fluid(name, eos="haynes1994")
    correlation, critical = (
        getattr(fluid.transport, quantity),
        jax.device_get(fluid.surface.boundary.critical),
    )

    def run(T, rho):
        return value_and_gradients(correlation, fluid.eos, np.resize(T, 512), np.resize(rho, 512))

    def assert_finite(T, rho):
        assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(run(T, rho)))

    # The poles, the bridge's ends, the critical point and a vacuum, whether or not they have values.
    densities = [1e-12, 1e-3, 1, 200, 245, critical.rho, 605, 650, 1036, 368 * 2.91733, 1200, 1400]
    assert_finite(*np.meshgrid([150, 218, 300, 345.857, critical.T, 386.411, 500, 900], densities))

    T, rho = np.array([260.0, 300, 400, 400, 320]), np.array([1020.0, 5, 230, 400, 860])
    _, _, (_, by_T, by_rho) = run(T, rho)
    for slope, dT, drho in ((by_T, 1e-3, 0), (by_rho, 0, 1e-3)):
        difference = (run(T + dT, rho + drho)[0] - run(T - dT, rho - drho)[0]) / 2e-3
        assert_allclose(slope[:5], difference[:5], rtol=1e-6, atol=1e-15)

    if quantity == "conductivity":  # close in on the density at which the enhancement switches off
        plain, low, high = jax.device_get(correlation.formula), 950.0, 1250.0
        for _ in range(5):
            rho = np.linspace(low, high, 512)
            assert_finite(300.0, rho)
            enhancement = np.asarray(run(300.0, rho)[0]) - jax.jit(type(plain).__call__)(plain, 300.0, rho)[0]
            first_off = np.argmax(enhancement < 1e-14)
            assert first_off > 0
            low, high = rho[first_off - 1 : first_off + 1]
        assert enhancement[first_off - 1] < 1e-8


@pytest.mark.parametrize(("name", "quantity"), [("R134a", "viscosity"), ("R32", "conductivity")])
def test_an_expression_and_entropy_scaling_can_be_refitted(name, quantity):
    fluid = fx.fluid(name)
    T, p = (grid.ravel() for grid in np.meshgrid(np.linspace(250, 400, 12), [5e4, 1e6, 8e6, 20e6]))
    coefficients = getattr(fluid.transport, quantity).coefficients
    truth = np.asarray(fluid.with_coefficients(**{quantity: 1.02 * coefficients}).state(T=T, p=p)[quantity])
    result = fit.refit(
        fluid,
        [fit.Measurements(quantity, truth, T=T, p=p, uncertainty={quantity: "0.01%", "T": 0.0, "p": 0.0})],
    )
    assert np.abs(fluid.state(T=T, p=p)[quantity] / truth - 1).max() > 0.01
    assert_allclose(result.fluid.state(T=T, p=p)[quantity], truth, rtol=1e-4)
