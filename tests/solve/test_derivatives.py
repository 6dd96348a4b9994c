"""Derivatives through the solves. Each test compiles once, so each checks several things."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from numpy.testing import assert_allclose

import frigax as fx
from frigax.eos.derivatives import slopes


def peer(key, *inputs):
    return PropsSI(key, *inputs, "R152a")


def test_reverse_mode_beside_failed_elements_and_stragglers(r152a):
    rng = np.random.default_rng(0)
    T, p = rng.uniform(160, 500, 200), np.exp(rng.uniform(7, 17, 200))
    T[:4], p[:4] = [np.nan, 100.0, 300.0, 386.412], [1e5, 1e5, -1.0, 4.5168e6]
    T[4], p[4] = r152a.critical.T, r152a.critical.p

    def loss(T, p):
        return jnp.nansum(r152a.state(T=T, p=p).h ** 2) / 2

    by_T, by_p = jax.jit(jax.grad(loss, argnums=(0, 1)))(T, p)
    assert (by_T[:3] == 0).all() and (by_p[:3] == 0).all() and np.isfinite(by_T).all()
    h, cp, h_p = peer(["H", "C", "d(H)/d(P)|T"], "T", T[5:], "P", p[5:]).T
    assert_allclose(by_T[5:], h * cp, rtol=1e-8)
    assert_allclose(by_p[5:], h * h_p, rtol=1e-8)


@pytest.mark.slow
def test_second_derivatives_of_a_flash_under_vmap(r152a):
    def density(x):
        state = r152a.state(p=x[0], h=x[1])
        return state.rho + 0 * jnp.nan_to_num(state.w)  # w is NaN in the dome

    def gradient_twice(x):
        return (jax.grad(density)(x),) * 2

    x = np.array([[2e6, 2.2e5], [2e5, 5.6e5], [8e6, 4.8e5], [5e5, 3e5], [5e5, np.nan]])
    hessian, gradient = map(np.asarray, jax.jit(jax.vmap(jax.jacfwd(gradient_twice, has_aux=True)))(x))

    keys = ["d(D)/d(P)|H", "d(D)/d(H)|P"]
    keys += [f"d({first})/d({by})|{held}" for first in keys for by, held in ("PH", "HP")]
    expected = peer(keys, "P", x[:3, 0], "H", x[:3, 1])
    assert_allclose(gradient[:3], expected[:, :2], rtol=1e-6)
    assert_allclose(hessian[:3].reshape(3, 4), expected[:, 2:], rtol=1e-6)

    dp, dh = 50.0, 20.0
    rho = np.array([peer("D", "P", 5e5 + dp * i, "H", 3e5 + dh * np.arange(-1, 2)) for i in (-1, 0, 1)])
    assert_allclose(
        gradient[3], [(rho[2, 1] - rho[0, 1]) / (2 * dp), (rho[1, 2] - rho[1, 0]) / (2 * dh)], rtol=1e-6
    )
    mixed = (rho[2, 2] - rho[2, 0] - rho[0, 2] + rho[0, 0]) / (4 * dp * dh)
    differences = [[np.diff(rho[:, 1], 2)[0] / dp**2, mixed], [mixed, np.diff(rho[1], 2)[0] / dh**2]]
    assert_allclose(hessian[3], differences, rtol=1e-4)
    assert (gradient[4] == 0).all() and (hessian[4] == 0).all()


def outcomes(fluid):
    state = fluid.state(p=5e5, h=np.array([2e5, 3e5, 6e5]))
    return jnp.concatenate([state.rho, state.s, jnp.stack(fluid.critical)])


@pytest.mark.slow
def test_every_coefficient_moves_states_dome_reference_and_critical_point(r152a):
    b = np.asarray(r152a.eos.coefficients)
    jacobian = jax.jit(jax.jacrev(lambda change: outcomes(r152a.with_coefficients(b * (1 + change)))))(
        np.zeros(32)
    )
    step = 1e-7
    for i, direction in enumerate(np.eye(32)):
        up, down = (outcomes(r152a.with_coefficients(b * (1 + sign * step * direction))) for sign in (1, -1))
        noise = 1e-12 * np.abs(up) / step
        assert (
            np.abs((up - down) / (2 * step) - jacobian[:, i]) < 1e-6 * np.abs(jacobian[:, i]) + noise
        ).all(), i
    assert (np.abs(jacobian).max(axis=1) > 1e3 * noise).all()


def test_other_coefficients_bring_their_own_boundary(r152a):
    """The 1994 equation reached from the 1996 one is the 1994 equation, whose check values are known."""
    haynes = fx.fluid("R152a", eos="haynes1994")
    ideal = np.asarray(haynes.eos.ideal.coefficients) * 386.411 ** np.arange(4)
    moved = r152a.with_coefficients(haynes.eos.coefficients, ideal_gas=ideal)
    assert_allclose([moved.critical.T, moved.critical.p], [386.4110000, 4516700.00], rtol=2e-9)
    state = moved.state(T=300.0, p=5e6)
    assert_allclose([state.rho, state.h, state.s], [910.276331, 247726.311, 1148.93892], rtol=5e-9)


def test_the_phase_follows_the_new_vapour_pressure(r152a):
    moved = r152a.with_coefficients(
        r152a.eos.coefficients * (1 + 1e-4 * np.random.default_rng(3).normal(size=32))
    )
    old, new = (float(fluid.saturation(T=250.0).p) for fluid in (r152a, moved))
    assert abs(new / old - 1) > 1e-3
    assert {int(fluid.state(T=250.0, p=(old + new) / 2).phase) for fluid in (r152a, moved)} == {
        fx.Phase.LIQUID,
        fx.Phase.VAPOR,
    }
    assert_allclose(moved.saturation(T=273.15).liquid.h, 200e3, rtol=1e-12)


@pytest.mark.slow
def test_coefficients_without_a_dome_or_set_behind_its_back_give_no_numbers(r152a):
    residual = r152a.eos.residual.with_coefficients(r152a.eos.coefficients * 1.01)
    surface = dataclasses.replace(r152a.surface, eos=dataclasses.replace(r152a.eos, residual=residual))
    for fluid in (r152a.with_coefficients(np.zeros(32)), dataclasses.replace(r152a, surface=surface)):
        with pytest.warns(fx.StateWarning, match="NOT_CONVERGED"):
            assert np.isnan(fluid.state(T=300.0, p=1e5).rho)


def test_both_writings_of_the_mbwr_agree(r152a):
    T, rho = np.array([160.0, 300.0, 450.0]), np.array([1180.0, 3.0, 400.0])
    termwise = dataclasses.replace(r152a.eos, residual=r152a.eos.residual.termwise())
    horner, product = slopes(r152a.eos, T, rho), slopes(termwise, T, rho)
    assert_allclose(
        [product.value.s, product.cp, product.by_rho.p],
        [horner.value.s, horner.cp, horner.by_rho.p],
        rtol=1e-9,
    )
