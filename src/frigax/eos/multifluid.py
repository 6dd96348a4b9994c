"""The multi-fluid model of mixtures, in the form of Kunz & Wagner (2012).

With mole fractions x, τ = T_r(x)/T and δ = v_r(x) times the molar density,

    a_residual/(R T) = Σ x_i α_i(τ, δ) + Σ_{i<j} x_i x_j F_ij α_ij(τ, δ).

The α_i and then the α_ij are its "parts". Components lie along the first axis of an array, before the lanes.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.equation import Equation
from frigax.eos.ideal_general import GeneralIdealGas
from frigax.eos.non_analytic import NonAnalytic
from frigax.eos.separable import sum_of_terms
from frigax.eos.terms import Columns, exponents_of
from frigax.runtime.autodiff import derivative
from frigax.runtime.pytree import pytree

GAS_CONSTANT = 8.31446261815324
IDEAL_SCALARS = ("a1", "a2", "log_tau", "tau_log_tau")
# Keeps the reducing functions from 0/0 where both fractions of a pair are zero.
_TRACE = 1e-30


class PairParameters(NamedTuple):
    """Of one pair, or as matrices of all. Swapping a pair's fluids inverts each β."""

    beta_T: Any
    gamma_T: Any
    beta_v: Any
    gamma_v: Any
    F: Any

    def swapped(self) -> "PairParameters":
        return self._replace(beta_T=1 / self.beta_T, beta_v=1 / self.beta_v)


def _fixed_entries(terms: "MultiFluid | FixedComposition") -> list[tuple[Any, Any]]:
    return exponents_of(*terms.groups, terms.non_analytic and terms.non_analytic._asdict())


@pytree
class MultiFluid:
    """In `groups` and `non_analytic`, n has a row for each part; in `ideal`, for each component."""

    groups: tuple[Columns, ...]
    non_analytic: NonAnalytic | None
    ideal: GeneralIdealGas
    pairs: PairParameters
    mean_temperatures: Array  # √(T_i T_j)
    mean_volumes: Array  # (v_i^⅓ + v_j^⅓)³/8
    molar_masses: Array

    fixed_entries = _fixed_entries


@pytree
class FixedComposition:
    """The residual part at one composition, where it is a multiparameter equation like any other."""

    groups: tuple[Columns, ...]
    non_analytic: NonAnalytic | None
    reducing_temperature: Array
    reducing_density: Array  # mol/m³
    mole_fractions: Array
    molar_masses: Array

    fixed_entries = _fixed_entries

    @property
    def coefficients(self) -> Array:
        return self.groups[0]["n"]

    def with_coefficients(self, coefficients: Array) -> "FixedComposition":
        raise ValueError("a blend has no coefficients of its own: use with_composition or with_pair")

    def isotherm(self, T: Array, gas_constant: Array) -> Callable[[Array], Array]:
        tau = self.reducing_temperature / T
        return lambda molar_density: _sum(self, 0, 0, tau, molar_density * (1 / self.reducing_density))

    def to_json(self) -> dict[str, Any]:
        raise ValueError("a blend's equation is written with its whole model: use its save")


def _sum(terms: MultiFluid | FixedComposition, by_tau: int, by_delta: int, tau: Array, delta: Array) -> Array:
    first, *others = (sum_of_terms(group, tau, delta, by_tau, by_delta) for group in terms.groups)
    if terms.non_analytic is not None:
        others.append(_non_analytic(terms.non_analytic, by_tau, by_delta, tau, delta))
    return sum(others, first)


def _non_analytic(terms: NonAnalytic, by_tau: int, by_delta: int, tau: Array, delta: Array) -> Array:
    if by_tau:
        return derivative(lambda tau: _non_analytic(terms, by_tau - 1, by_delta, tau, delta))(tau)
    if by_delta:
        return derivative(partial(_non_analytic, terms, 0, by_delta - 1, tau))(delta)
    return terms.isotherm(tau)(delta)


def over_lanes(constant: Any, lanes: Array) -> Array:
    """`constant`, with an axis of length 1 for each of those of `lanes`."""
    return lax.expand_dims(constant, range(np.ndim(constant), np.ndim(constant) + lanes.ndim))


def total(x: Array, axis: int = 0) -> Array:
    return lax.reduce_sum(x, (axis,))


def _outer(a: Array, b: Array) -> Array:
    return lax.expand_dims(a, (1,)) * lax.expand_dims(b, (0,))


def _reducing(beta: Array, gamma: Array, mean: Array, x: Array) -> tuple[Array, Array, Array]:
    """Y = Σ_ij β γ Y_ij x_i x_j (x_i + x_j)/(β² x_i + x_j), with the gradient and Hessian of ln Y in x."""
    lanes = x[0]
    b, scale, diagonal = (
        over_lanes(m, lanes) for m in (beta * beta, 2 * beta * gamma * mean, np.eye(len(x)))
    )
    x_i, x_j = lax.expand_dims(x, (1,)), lax.expand_dims(x, (0,))
    s = (x_i + _TRACE) / (b * (x_i + _TRACE) + (x_j + _TRACE))
    t = 1 - b * s
    skew = (1 - b) * t
    slope = s + t + skew * s
    gradient = total(scale * slope * x_j, 1)
    value = 0.5 * total(x * gradient)  # Y is homogeneous, of degree 2
    bend = 2 * scale * skew * t
    hessian = scale * slope - bend * s + diagonal * lax.expand_dims(total(bend * t, 1), (1,))
    gradient = gradient / value
    return value, gradient, hessian / value - _outer(gradient, gradient)


def _reducing_functions(model: MultiFluid, x: Array) -> tuple[tuple[Array, Array, Array], ...]:
    pairs = model.pairs
    return (
        _reducing(pairs.beta_T, pairs.gamma_T, model.mean_temperatures, x),
        _reducing(pairs.beta_v, pairs.gamma_v, model.mean_volumes, x),
    )


def reducing_volume(model: MultiFluid, x: Array) -> Array:
    return _reducing_functions(model, x)[1][0]


def _rows(array: Array, rows: np.ndarray) -> Array:
    return jnp.asarray(array).at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _weights(model: MultiFluid, x: Array) -> Array:
    """Of each part."""
    first, second = np.triu_indices(len(x), 1)
    F = _rows(model.pairs.F.reshape(-1), first * len(x) + second)
    return jnp.concatenate([x, over_lanes(F, x[0]) * _rows(x, first) * _rows(x, second)])


@jax.jit
def equation_at(model: MultiFluid, mass_fractions: Array) -> Equation:
    """The equation of one phase of this composition. Its entropy leaves out the constant −R Σ x ln x."""
    moles = mass_fractions / model.molar_masses
    molar_mass = 1 / total(moles)
    x = moles * molar_mass
    weights = _weights(model, x)
    (temperature, _, _), (volume, _, _) = _reducing_functions(model, x)
    residual = FixedComposition(
        tuple(group | {"n": weights @ group["n"]} for group in model.groups),
        model.non_analytic and model.non_analytic._replace(n=weights @ model.non_analytic.n),
        temperature,
        1 / volume,
        x,
        model.molar_masses,
    )
    ideal = replace(
        model.ideal,
        columns=model.ideal.columns | {"n": x @ model.ideal.columns["n"]},
        **{name: x @ getattr(model.ideal, name) for name in IDEAL_SCALARS},
    )
    zero = jnp.float64(0.0)
    return Equation(residual, ideal, jnp.float64(GAS_CONSTANT), molar_mass, zero, zero)


class Potentials(NamedTuple):
    """α = a_residual/(R T) of a phase, and its derivatives in θ = ln τ, λ = ln δ and the concentrations c."""

    alpha: Array
    by_theta: Array
    by_lambda: Array
    by_theta_theta: Array
    by_theta_lambda: Array
    mu: Array  # ∂(c α)/∂c_i, the residual chemical potentials over R T
    mu_by_log_T: Array
    mu_by_c: Array  # c ∂μ_i/∂c_j


def potentials(model: MultiFluid, T: Array, molar_density: Array, x: Array) -> Potentials:
    """The chain rule is written out, since automatic differentiation would trace it for each component."""
    count = len(x)
    (T_r, theta_i, theta_ij), (v_r, lambda_i, lambda_ij) = _reducing_functions(model, x)
    # In the concentrations, τ = T_r(c)/(c² T) and δ = v_r(c)/c.
    theta_i, theta_ij, lambda_i, lambda_ij = theta_i - 2, theta_ij + 2, lambda_i - 1, lambda_ij + 1
    tau, delta = T_r / T, molar_density * v_r

    part_of_pair = np.zeros((count, count), np.int32)
    part_of_pair[np.triu_indices(count, 1)] = count + np.arange(count * (count - 1) // 2)
    F, weights = over_lanes(model.pairs.F, tau), _weights(model, x)

    def at_fixed_tau_and_delta(parts: Array) -> tuple[Array, Array, Array]:
        """α, and the first and second derivatives of c α in the concentrations."""
        departures = F * _rows(parts, part_of_pair + part_of_pair.T)
        pull = total(departures * x, 1)
        excess = 0.5 * total(x * pull)
        first = parts[:count] + pull - excess
        return total(x * first), first, departures - pull - lax.expand_dims(pull, (1,)) + 2 * excess

    alpha, a_i, a_ij = at_fixed_tau_and_delta(_sum(model, 0, 0, tau, delta))
    by_theta, a_theta, _ = at_fixed_tau_and_delta(tau * _sum(model, 1, 0, tau, delta))
    by_lambda, a_lambda, _ = at_fixed_tau_and_delta(delta * _sum(model, 0, 1, tau, delta))
    theta_theta = by_theta + tau * tau * total(weights * _sum(model, 2, 0, tau, delta))
    theta_lambda = tau * delta * total(weights * _sum(model, 1, 1, tau, delta))
    lambda_lambda = by_lambda + delta * delta * total(weights * _sum(model, 0, 2, tau, delta))

    mu_theta = a_theta + theta_theta * theta_i + theta_lambda * lambda_i
    mu_lambda = a_lambda + theta_lambda * theta_i + lambda_lambda * lambda_i
    mu_by_c = a_ij + by_theta * theta_ij + by_lambda * lambda_ij
    mu_by_c += _outer(mu_theta, theta_i) + _outer(mu_lambda, lambda_i)
    mu_by_c += _outer(theta_i, a_theta) + _outer(lambda_i, a_lambda)
    mu = a_i + by_theta * theta_i + by_lambda * lambda_i
    return Potentials(alpha, by_theta, by_lambda, theta_theta, theta_lambda, mu, -mu_theta, mu_by_c)
