"""The multiparameter and general ideal-gas forms, against their formulas in 40-digit arithmetic."""

import json
from dataclasses import replace
from pathlib import Path

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest

import frigax as fx
from frigax.eos.derivatives import slopes
from frigax.fluids.document import read_document
from frigax.runtime.autodiff import derivative

SAMPLE = Path(__file__).parents[1] / "samples" / "every_term.v1.json"
CONTENT = json.loads(SAMPLE.read_text())
EOS = read_document(SAMPLE).eos
T_R, RHO_R = 300.0, 8000.0


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


def rows(section, group):
    columns = CONTENT[section][group]
    return [dict(zip(columns, map(mp.mpf, row), strict=True)) for row in zip(*columns.values(), strict=True)]


def residual_terms(T, rho):
    """Each term without its n, from the formulas of docs/fluid-files.md."""
    tau, delta = T_R / T, rho / RHO_R

    def bell(c):
        return c["beta"] * (tau - c["gamma"]) ** 2

    exponents = {
        "power": lambda c: -(delta ** c["l"]) if c["l"] else 0,
        "exponential": lambda c: -c["g"] * delta ** c["l"],
        "double_exponential": lambda c: -c["g"] * delta ** c["l"] - c["f"] * tau ** c["m"],
        "gaussian": lambda c: -c["eta"] * (delta - c["epsilon"]) ** 2 - bell(c),
        "gao": lambda c: -c["eta"] * (delta - c["epsilon"]) ** 2 + 1 / (bell(c) + c["b"]),
    }
    for group, exponent in exponents.items():
        for c in rows("residual", group):
            yield c["n"], delta ** c["d"] * tau ** c["t"] * mp.exp(exponent(c))
    for c in rows("residual", "non_analytic"):
        x = (delta - 1) ** 2
        distance = (1 - tau + c["A"] * x ** (1 / (2 * c["beta"]))) ** 2 + c["B"] * x ** c["a"]
        yield c["n"], distance ** c["b"] * delta * mp.exp(-c["C"] * x - c["D"] * (tau - 1) ** 2)


def residual(T, rho):
    return sum(n * term for n, term in residual_terms(T, rho))


def ideal(T):
    c, tau = CONTENT["ideal_gas"], 310 / T
    value = -mp.log(7000) + c["a1"] + c["a2"] * tau + (c["log_tau"] + c["tau_log_tau"] * tau) * mp.log(tau)
    value += sum(c["n"] * tau ** c["t"] for c in rows("ideal_gas", "power"))
    for group, sign in (("planck_einstein", -1), ("two_level", 1)):
        value += sum(c["n"] * mp.log(1 + sign * mp.exp(-c["theta"] * tau)) for c in rows("ideal_gas", group))
    return value


def partial_of(form, by_T, by_rho, T, rho):
    def in_density(T):
        function = form.isotherm(T, EOS.gas_constant)
        for _ in range(by_rho):
            function = derivative(function)
        return function(rho)

    for _ in range(by_T):
        in_density = derivative(in_density)
    return in_density(T)


@pytest.mark.parametrize("orders", [(0, 0), (0, 1), (0, 3), (2, 0), (1, 2)])
def test_every_derivative_is_exact_down_to_zero_density(orders):
    T = np.array([160.0, 290.0, 305.0, 500.0, 250.0, 250.0, 300.0])
    rho = np.array([20000.0, 9000.0, 7000.0, 100.0, 1e-9, 0.0, 0.0])
    expected = [float(mp.diff(residual, (mp.mpf(a), mp.mpf(b)), orders)) for a, b in zip(T, rho, strict=True)]
    found = jax.jit(partial_of, static_argnums=(1, 2))(EOS.residual, *orders, T, rho)
    np.testing.assert_allclose(found, expected, rtol=2e-12)


def test_ideal_gas_and_its_curvature():
    T = np.array([20.0, 150.0, 310.0, 3000.0])
    found = jax.jit(lambda form: (form.helmholtz(T), derivative(derivative(form.helmholtz))(T)))(EOS.ideal)
    for order, values in zip((0, 2), found, strict=True):
        np.testing.assert_allclose(values, [float(mp.diff(ideal, mp.mpf(x), order)) for x in T], rtol=1e-13)


def test_gradient_in_the_coefficients_is_the_published_terms():
    def slope(form, n):
        return partial_of(form.with_coefficients(n), 0, 1, jnp.float64(290.0), jnp.float64(9000.0))

    n, terms = zip(*residual_terms(mp.mpf(290), mp.mpf(9000)), strict=True)
    expected = [
        float(mp.diff(lambda rho, i=i: list(residual_terms(mp.mpf(290), rho))[i][1], mp.mpf(9000)))
        for i in range(len(terms))
    ]
    np.testing.assert_array_equal(EOS.coefficients, np.array(n, dtype=float))
    gradient = jax.jit(jax.grad(slope, argnums=1))(EOS.residual, EOS.coefficients)
    np.testing.assert_allclose(gradient, expected, rtol=1e-12)


def test_carbon_dioxide_has_finite_gradients_where_its_terms_are_not_analytic():
    eos = fx.fluid("CO2").eos
    T, rho = eos.residual.reducing_temperature, eos.residual.reducing_density

    def stiffness_and_cv(n, T, rho):
        form = eos.residual.with_coefficients(n)
        return partial_of(form, 0, 2, T, rho) + partial_of(form, 2, 0, T, rho)

    gradients = jax.jit(jax.vmap(jax.value_and_grad(stiffness_and_cv, argnums=(0, 1, 2)), (None, 0, 0)))(
        eos.coefficients, T * jnp.array([1.0, 1.0, 1.01]), rho * jnp.array([1.0, 1.01, 1.0])
    )
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(gradients))
    # Span & Wagner (1996) fitted their equation to this critical point.
    np.testing.assert_allclose(fx.fluid("CO2").critical, (304.1282, 7.3773e6, 467.6), rtol=1e-4)


@pytest.mark.parametrize(
    "counts", [{"R134a": 21, "R114": 22}, {"R290": 18, "R600a": 25}], ids=["plain", "gaussian"]
)
def test_fluids_with_unlike_terms_share_kernels_and_show_their_own_coefficients(counts):
    fluids = [fx.fluid(name) for name in counts]
    shapes = {
        (jax.tree.structure(fluid.surface), tuple(map(np.shape, jax.tree.leaves(fluid.surface))))
        for fluid in fluids
    }
    assert len(shapes) == 1
    published = jax.jit(lambda fluid: fluid.eos.coefficients)
    assert [published(fluid).shape for fluid in fluids] == [(count,) for count in counts.values()]
    with pytest.raises(ValueError, match=rf"must have shape \({next(iter(counts.values()))},\)"):
        fluids[0].with_coefficients(np.zeros(fluids[0].surface.eos.coefficients.shape))


def test_ideal_gas_coefficients_move_the_heat_capacity():
    eos = fx.fluid("R134a").eos
    np.testing.assert_array_equal(eos.ideal.coefficients, [-1.629789, -9.723916, -3.92717])
    moved = replace(eos, ideal=eos.ideal.with_coefficients(eos.ideal.coefficients + np.array([1.0, 0, 0])))
    before, after = (
        slopes(e.without_layout(), jnp.float64(300.0), jnp.float64(5.0)).cv for e in (eos, moved)
    )
    assert after - before == pytest.approx(float(eos.specific_gas_constant), rel=1e-12)
