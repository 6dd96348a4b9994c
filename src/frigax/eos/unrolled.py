"""A multiparameter equation written out term by term, with its exponents as constants.

It is the same function at a fraction of the arithmetic: no padding, whole powers by products, and one
exponential for all the terms that share it. The price is a compiled kernel for each equation.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.equation import Equation
from frigax.eos.ideal_general import GeneralIdealGas
from frigax.eos.multifluid import FixedComposition
from frigax.eos.multiparameter import Multiparameter
from frigax.eos.non_analytic import FLOOR
from frigax.eos.separable import NEARLY_ZERO, differentiated, falling
from frigax.eos.terms import Columns
from frigax.runtime.autodiff import derivative
from frigax.runtime.fusion import inline_exp, inline_sqrt, inverse, log
from frigax.runtime.pytree import pytree, static


class _Damping(NamedTuple):
    """exp(−φ(δ) − ψ(τ)), in the symbols of `multiparameter.py`."""

    l: float = 0.0  # noqa: E741
    g: float = 0.0
    eta: float = 0.0
    epsilon: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    m: float = 0.0
    f: float = 0.0
    b: float = 0.0

    def of_delta(self, delta: Array, order: int) -> list[Any]:
        """−φ, then δ^k times its derivatives up to `order`."""
        bell = _bell(self.eta, self.epsilon, delta)
        return _with_power(bell, -self.g, self.l, delta, order)

    def of_tau(self, tau: Array, order: int) -> list[Any]:
        """The same of −ψ."""
        bell = _bell(self.beta, self.gamma, tau)
        if self.b:
            functions = [lambda tau: inverse(self.beta * (tau - self.gamma) ** 2 + self.b)]
            for _ in range(order):
                functions.append(derivative(functions[-1]))
            bell = [_product(function(tau), _power(tau, k)) for k, function in enumerate(functions)]
        return _with_power(bell, -self.f, self.m, tau, order)


def _bell(width: float, middle: float, x: Array) -> list[Any]:
    """−width (x − middle)², then x^k times its derivatives."""
    if not width:
        return []
    gap, bend = x - middle, -2 * width * x
    return [-width * (gap * gap), bend * gap, bend * x]


def _with_power(series: list[Any], factor: float, exponent: float, x: Array, order: int) -> list[Any]:
    """A list like `_bell`'s up to `order`, with factor x^exponent added."""
    power = _power(x, exponent)
    return [
        _sum([_product(factor * falling(exponent, k), power), *series[k : k + 1]]) for k in range(order + 1)
    ]


def _is(x: Any, number: float) -> bool:
    return isinstance(x, int | float) and x == number


def _product(*factors: Any) -> Any:
    """Constant zeros and ones cost nothing here or in `_sum`: XLA's simplifier is off."""
    if any(_is(factor, 0) for factor in factors):
        return 0.0
    return reduce(operator.mul, [factor for factor in factors if not _is(factor, 1)] or [1.0])


def _sum(parts: Iterable[Any]) -> Any:
    return reduce(operator.add, [part for part in parts if not _is(part, 0)] or [0.0])


def _power(x: Array, exponent: float) -> Any:
    """By products and square roots if the exponent is a multiple of ⅛, as in the older equations."""
    if exponent % 0.125:
        return inline_exp(exponent * log(x))
    whole = math.floor(exponent)
    factors: list[Any] = [lax.integer_pow(inverse(x) if whole < 0 else x, abs(whole)) if whole else 1.0]
    root, eighths = x, exponent % 1 * 8
    for bit in (4, 2, 1):
        root = inline_sqrt(root) if eighths % (2 * bit) else root
        factors.append(root if int(eighths) & bit else 1.0)
    return _product(*factors)


def _of_exponential(damping: list[Any]) -> list[Any]:
    """x^k f⁽ᵏ⁾/f for f = exp(y), from the x^k y⁽ᵏ⁾."""
    ratios: list[Any] = [1.0]
    for k in range(len(damping) - 1):
        ratios.append(_sum(_product(math.comb(k, j), damping[j + 1], ratios[k - j]) for j in range(k + 1)))
    return ratios


def _leibniz(plain: Callable[[int], Any], damping: list[Any]) -> Any:
    """x^k (f exp(y))⁽ᵏ⁾ exp(−y), from x^j f⁽ʲ⁾ as a function of j."""
    order = len(damping) - 1
    return _sum(
        _product(math.comb(order, k), ratio, plain(order - k))
        for k, ratio in enumerate(_of_exponential(damping))
        if not _is(ratio, 0)
    )


@pytree
class UnrolledResidual:
    """`general` holds the coefficients, which stay arguments of a kernel."""

    general: Any
    groups: tuple[tuple[_Damping, tuple[tuple[int, int, float], ...]], ...] = static()  # each slot, d and t
    singular: tuple[tuple[float, ...], ...] = static()  # the columns of `NonAnalytic` after n, by term

    @property
    def coefficients(self) -> Array:
        return self.general.coefficients

    @property
    def reducing_temperature(self) -> Array:
        return self.general.reducing_temperature

    @property
    def reducing_density(self) -> Array:
        return self.general.reducing_density

    @property
    def is_long(self) -> bool:
        """Whether two phases in one kernel would be more than XLA vectorises, as CO2's and water's are."""
        return sum(len(terms) for _, terms in self.groups) + 10 * len(self.singular) > 55

    def isotherm(self, T: Array, gas_constant: Array) -> Callable[[Array], Array]:
        n = jnp.concatenate([columns["n"] for columns in _columns_of(self.general)])
        tau = self.reducing_temperature * inverse(T)

        def helmholtz(molar_density: Array) -> Array:
            at = jnp.broadcast_arrays(tau, molar_density * inverse(self.reducing_density))
            value = differentiated(_evaluator(self.groups), 0, 0, n, *at)
            if self.singular:
                value += _non_analytic(self.singular, self.general.non_analytic.n, *at)
            return value

        return helmholtz


def _coefficient(n: Array, slot: int) -> Array:
    return lax.index_in_dim(n, slot, keepdims=False)


@cache
def _evaluator(groups: Any) -> Callable[..., Array]:
    @partial(jax.jit, static_argnums=(0, 1))
    def evaluate(by_tau: int, by_delta: int, n: Array, tau: Array, delta: Array) -> Array:
        delta = jnp.maximum(delta, NEARLY_ZERO)
        of_tau, of_delta = cache(partial(_power, tau)), cache(partial(_power, delta))

        def group_sum(damping: _Damping, terms: Any) -> Any:
            in_delta, in_tau = damping.of_delta(delta, by_delta), damping.of_tau(tau, by_tau)
            exponent = _sum([in_delta[0], in_tau[0]])
            if len(terms) == 1 and not _is(in_tau[0], 0):  # τ^t joins the term's own exponential
                ((slot, d, t),) = terms
                term = _product(_coefficient(n, slot), of_delta(d), inline_exp(exponent + t * log(tau)))
                return _product(
                    term, _leibniz(partial(falling, d), in_delta), _leibniz(partial(falling, t), in_tau)
                )
            plain = [_product(_coefficient(n, slot), of_tau(t), of_delta(d)) for slot, d, t in terms]

            def undamped(i: int, j: int) -> Any:
                weights = (falling(t, i) * falling(d, j) for _, d, t in terms)
                return _sum(map(_product, weights, plain))

            total = _leibniz(lambda i: _leibniz(partial(undamped, i), in_delta), in_tau)
            return total if _is(exponent, 0) else _product(total, inline_exp(exponent))

        scale = _power(tau, -by_tau), _power(delta, -by_delta)
        total = _product(_sum(group_sum(*group) for group in groups), *scale)
        return jnp.broadcast_to(total, tau.shape)

    return evaluate


@jax.custom_jvp
def _inline_log(x: Array) -> Array:
    return log(x)


_inline_log.defjvps(lambda step, _, x: step * inverse(x))


def _non_analytic(terms: Any, n: Array, tau: Array, delta: Array) -> Array:
    """As `NonAnalytic.isotherm`."""
    x, gap = (delta - 1) ** 2 + FLOOR, 1 - tau
    of_x = cache(lambda exponent: inline_exp(exponent * _inline_log(x)))

    def term(slot: int, a: float, b: float, beta: float, A: float, B: float, C: float, D: float) -> Array:
        theta = gap + A * of_x(0.5 / beta)
        distance = theta * theta + B * of_x(a) + FLOOR
        return _coefficient(n, slot) * inline_exp(b * _inline_log(distance) - C * x - D * gap * gap)

    return delta * _sum(term(slot, *numbers) for slot, numbers in enumerate(terms))


@pytree
class UnrolledIdealGas:
    """As `GeneralIdealGas.helmholtz`."""

    general: GeneralIdealGas
    terms: tuple[tuple[int, float, float, float], ...] = static()  # each slot, t, θ and sign

    def helmholtz(self, T: Array) -> Array:
        gas = self.general
        tau = gas.reducing_temperature * inverse(T)
        log_tau = _inline_log(tau)

        def term(slot: int, t: float, theta: float, sign: float) -> Array:
            x = inline_exp(_sum([_product(t, log_tau), _product(-theta, tau)])) if t or theta else 1.0
            return _coefficient(gas.columns["n"], slot) * (_inline_log(1 + sign * x) if sign else x)

        plain = gas.a1 - log(gas.reducing_density) + gas.a2 * tau
        return _sum([plain, (gas.log_tau + gas.tau_log_tau * tau) * log_tau, *(term(*k) for k in self.terms)])


def _columns_of(residual: Any) -> tuple[Columns, ...]:
    return residual.groups if isinstance(residual, FixedComposition) else (residual.columns,)


def _rows(columns: Columns) -> list[dict[str, float]]:
    lists = {key: np.asarray(column).tolist() for key, column in columns.items()}
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _unrolled_residual(residual: Any) -> UnrolledResidual:
    groups = defaultdict(list)
    for slot, row in enumerate(row for columns in _columns_of(residual) for row in _rows(columns)):
        n, d, t = (row.pop(key) for key in "ndt")
        if n:
            groups[_Damping(**row)].append((slot, int(d), t))
    singular = _rows(residual.non_analytic._asdict()) if residual.non_analytic else []
    return UnrolledResidual(
        residual,
        tuple((damping, tuple(terms)) for damping, terms in groups.items()),
        tuple(tuple(row.values())[1:] for row in singular),
    )


def unrolled(eos: Equation) -> Equation:
    """For concrete coefficients. A form whose exponents are constants already stays as it is."""
    parts: dict[str, Any] = {}
    if isinstance(eos.residual, Multiparameter | FixedComposition):
        parts["residual"] = _unrolled_residual(eos.residual)
    if isinstance(eos.ideal, GeneralIdealGas):
        rows = enumerate(_rows(eos.ideal.columns))
        terms = tuple((slot, row["t"], row["theta"], row["sign"]) for slot, row in rows if row["n"])
        parts["ideal"] = UnrolledIdealGas(eos.ideal, terms)
    return replace(eos, **parts)
