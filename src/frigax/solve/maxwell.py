"""Newton's method on the conditions of phase equilibrium: equal pressure and equal Gibbs energy."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.derivatives import bulk, helmholtz_gap, slopes
from frigax.eos.equation import Equation
from frigax.solve.implicit import Unknowns, implicit_root
from frigax.solve.lanes import iterate, where_needed
from frigax.solve.tolerances import (
    GAUSS_NODES,
    GAUSS_WIDTH,
    MERGING_WIDTH,
    NEWTON_LAST_STEP,
    PRESSURE_NOISE,
    SATURATION_STEPS,
    STIFFNESS_NOISE,
)


class Coexistence(NamedTuple):
    T: Array
    p: Array
    rho_liquid: Array
    rho_vapor: Array


def _mean_pressure(eos: Equation, now: Coexistence) -> Array:
    """∫ p dv / Δv between the two densities, by Gauss's rule. A loop, so that p is compiled once."""

    def add(total: Array, node: tuple[Any, Any]) -> tuple[Array, None]:
        share, weight = node
        rho = 1 / ((1 - share) / now.rho_liquid + share / now.rho_vapor)
        return total + weight * bulk(eos, now.T, rho).p, None

    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_NODES)
    return lax.scan(add, jnp.zeros_like(now.T), ((1 + nodes) / 2, weights / 2))[0]


def narrowest_by_difference(noise: Array | float) -> Array:
    """The width of the dome, 1 − ρ″/ρ′, below which its equal areas need quadrature.

    Without it the densities err as noise/width⁴. With it, a whole block of lanes waits for one.
    """
    return GAUSS_WIDTH * jnp.sqrt(jnp.sqrt(noise * (1 / PRESSURE_NOISE)))


def equilibrate(
    eos: Equation,
    start: Coexistence,
    near_critical: Array,
    noise: Array | float,
    skip: Array,
    *,
    hold_pressure: bool,
) -> tuple[Coexistence, Array]:
    """The equilibrium at the start's pressure or temperature, and whether it was reached.

    Where the phases merge, the start's temperature is held either way: it is the better known.
    `noise` is the equation's `critical_noise`.
    """
    narrow = (start.rho_vapor > (1 - narrowest_by_difference(noise)) * start.rho_liquid) & ~skip

    def step(now: Coexistence) -> tuple[Coexistence, Array]:
        T, p, rho_liquid, rho_vapor = now
        width = 1 - rho_vapor / rho_liquid
        mean = where_needed(narrow, lambda: _mean_pressure(eos, now), p)
        liquid, vapor = slopes(eos, T, rho_liquid), slopes(eos, T, rho_vapor)
        volume_gap = 1 / rho_vapor - 1 / rho_liquid
        entropy_gap = vapor.value.s - liquid.value.s
        # Maxwell's equal areas: p Δv = −Δa. An error in the densities enters only squared.
        areas = helmholtz_gap(eos, T, rho_vapor, rho_liquid) / volume_gap
        RT = eos.specific_gas_constant * T
        # The round-off of that difference grows as 1/width, and that of the mean pressure does not.
        # But Gauss's rule is no match for non-analytic terms, so it counts only where the two agree.
        summed = narrow & (jnp.abs(mean - areas) * width < noise * RT * rho_liquid)
        areas = jnp.where(summed, mean, areas)

        merging = width < MERGING_WIDTH
        p = jnp.where(merging, areas, p) if hold_pressure else areas
        dT = (p - areas) * volume_gap / entropy_gap if hold_pressure else 0.0
        shortfalls = [
            p - side.value.p - (side.by_T.p * dT if hold_pressure else 0.0) for side in (liquid, vapor)
        ]
        liquid_step = shortfalls[0] / (rho_liquid * liquid.by_rho.p)
        vapor_step = shortfalls[1] / (rho_vapor * vapor.by_rho.p)

        # From between the spinodals Newton's method slides to the false root ρ′ = ρ″, so walk out instead.
        # If one phase is surely there, the other gets no benefit of the doubt, lest they go to and fro.
        stable = ~((liquid.by_rho.p < -STIFFNESS_NOISE * RT) | (vapor.by_rho.p < -STIFFNESS_NOISE * RT))
        liquid_step = jnp.where(~stable & (liquid.by_rho.p < 0), width, liquid_step)
        vapor_step = jnp.where(~stable & (vapor.by_rho.p < 0), -width, vapor_step)
        blur = noise * RT * rho_liquid / jnp.where(summed, 1.0, width)
        keep = near_critical & stable & ~(jnp.abs(shortfalls[0]) + jnp.abs(shortfalls[1]) > blur)
        small = jnp.abs(liquid_step) + jnp.abs(vapor_step) < NEWTON_LAST_STEP

        def moved(rho: Array, relative: Array, reach: float) -> Array:
            return jnp.where(keep, rho, rho * (1 + jnp.clip(relative, -reach * width, reach * width)))

        # Within a hair of the critical point the areas are noise, and either phase's pressure is exact.
        p = jnp.where(merging, vapor.value.p, p)
        following = Coexistence(
            T + dT, p, moved(rho_liquid, liquid_step, 0.2), moved(rho_vapor, vapor_step, 0.3)
        )
        return following, keep | (small & stable)

    return iterate(step, start, skip, SATURATION_STEPS)


def _imbalance(parameters: tuple[Equation, Array, Array], densities: Unknowns) -> Unknowns:
    eos, T, distinct = parameters
    liquid, vapor = (bulk(eos, T, rho) for rho in densities)
    gibbs_gap = (liquid.h - vapor.h) - T * (liquid.s - vapor.s)
    return jnp.where(distinct, liquid.p - vapor.p, 0.0), jnp.where(distinct, gibbs_gap, 0.0)


def differentiable_densities(eos: Equation, T: Array, first: Array, second: Array) -> Unknowns:
    """Solved coexisting densities in either order, with their derivatives in T and in the coefficients.

    Where the two are one, as at the critical point, they get none: the true ones are infinite.
    """
    return implicit_root(_imbalance, (eos, T, first != second), (first, second))
