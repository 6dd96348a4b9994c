"""What experiments measure, at given densities, with its Jacobian by automatic differentiation.

One kernel serves every kind of dense-phase measurement, every set size and every fit of one form.
The coefficients are those of the residual part followed by those of the ideal gas.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import ideal_gas_cp, pressure_on_isotherm, slopes
from frigax.eos.equation import Equation
from frigax.fit.measurements import DILUTE, SATURATED, SINGLE_PHASE, Floats
from frigax.runtime.autodiff import derivative, with_slope
from frigax.runtime.engines import elementwise
from frigax.solve.lanes import unstack_pair

DENSE = (*SINGLE_PHASE, *SATURATED)


class Tangent(NamedTuple):
    """Outputs by row, and their derivatives. The last axis of `by_*` counts the variables."""

    value: Floats
    by_coefficients: Floats
    by_T: Floats
    by_rho: Floats


def coefficients_of(eos: Equation) -> Floats:
    return np.concatenate([eos.coefficients, eos.ideal.coefficients])


def with_all_coefficients(eos: Equation, coefficients: Any) -> Equation:
    count = len(eos.coefficients)
    return replace(
        eos,
        residual=eos.residual.with_coefficients(coefficients[:count]),
        ideal=eos.ideal.with_coefficients(coefficients[count:]),
    )


def _pick(kind: Array, names: tuple[str, ...], values: dict[str, Array]) -> Array:
    chosen = values[names[0]]
    for code, name in enumerate(names[1:], 1):
        chosen = jnp.where(kind == code, values[name], chosen)
    return chosen


def _dense(eos: Equation, kind: Array, T: Array, rho: Array) -> tuple[Array, ...]:
    """The observable, the pressure at each of the two densities, and the gap in Gibbs energy between them."""
    first, second = unstack_pair(slopes(eos, jnp.broadcast_to(T, rho.shape), rho))
    one, other = first.value, second.value
    clapeyron = (other.s - one.s) / (1 / other.rho - 1 / one.rho)
    values = {
        "rho": one.rho,
        "w": jnp.sqrt(first.isentropic_stiffness),
        "cv": first.cv,
        "cp": first.cp,
        "p_sat": other.p,
        "rho_liquid": one.rho,
        "rho_vapor": other.rho,
        "c_sat": T * first.along("s", clapeyron),
    }
    return _pick(kind, DENSE, values), one.p, other.p, (one.h - other.h) - T * (one.s - other.s)


def _dilute(eos: Equation, kind: Array, T: Array, rho: Array) -> tuple[Array, ...]:
    def second_virial(T: Array) -> Array:
        return derivative(eos.isotherm(T))(jnp.zeros_like(T))

    (B, slope), (_, curvature) = with_slope(partial(with_slope, second_virial), T)
    cp0 = ideal_gas_cp(eos, T)
    ratio = cp0 / (cp0 - eos.specific_gas_constant)
    # w² = (γ R T) (1 + β ρ + ...)
    acoustic = 2 * B + 2 * (ratio - 1) * T * slope + (ratio - 1) ** 2 / ratio * T * T * curvature
    return (_pick(kind, DILUTE, {"B": B, "acoustic_virial": acoustic, "cp0": cp0}),)


def _critical(eos: Equation, kind: Array, T: Array, rho: Array) -> tuple[Array, ...]:
    eos = eos.termwise()
    (p, slope), (_, curvature) = with_slope(partial(with_slope, pressure_on_isotherm(eos, T)), rho[0])
    return p, slope, curvature


def _linearized(
    constants: tuple[Equation, Array], rows: tuple[Array, ...], outputs: Callable[..., Any]
) -> Any:
    (eos, coefficients), (kind, T, *densities) = constants, rows
    count = len(coefficients)

    # Rows do not affect each other, so one shift of every T, or of every density, differentiates them all.
    def shifted(shift: Array) -> tuple[Any, Any]:
        moved = with_all_coefficients(eos, coefficients + shift[:count])
        rho = jnp.stack([density + shift[count + k] for k, density in enumerate(densities, 1)])
        values = outputs(moved, kind, T + shift[count], rho)
        return values, values

    return jax.jacfwd(shifted, has_aux=True)(jnp.zeros(count + 3))


def _tangent(
    outputs: Callable[..., Any], eos: Equation, coefficients: Floats, kind: Any, T: Floats, rho: Floats
) -> Tangent:
    linearized = elementwise(_linearized, (eos, coefficients), (kind, T, *rho), T.shape, outputs=outputs)
    jacobian, value = map(np.stack, linearized)
    return Tangent(value, jacobian[..., :-3], jacobian[..., -3], jacobian[..., -2:])


dense = partial(_tangent, _dense)
dilute = partial(_tangent, _dilute)


def at_critical(eos: Equation, T: float, rho: float | Floats) -> Tangent:
    """p, ∂p/∂ρ and ∂²p/∂ρ², with one row for each density."""
    pair = np.tile(rho, (2, 1))
    count = pair.shape[1]
    return _tangent(_critical, eos, coefficients_of(eos), np.zeros(count, int), np.full(count, T), pair)
