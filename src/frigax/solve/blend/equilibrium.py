"""Two phases of a blend in equilibrium: the conditions, Newton's method, and the derivatives of its root.

The unknowns are ln K, both densities, T and q, where K_i is the ratio of the phases' mass fractions. They
stay regular at an azeotrope and at a fraction of zero. Equal fugacities, equal pressures and the material
balance leave two of them free, T and q, and any two given properties fix those.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.derivatives import Bulk
from frigax.eos.equation import Equation
from frigax.eos.multifluid import GAS_CONSTANT, MultiFluid, over_lanes, potentials, total
from frigax.runtime.autodiff import change_of, with_slope
from frigax.solve.implicit import Given, reciprocal, solve_linear
from frigax.solve.lanes import choose, iterate_packed
from frigax.solve.tolerances import FLAT_GLIDE, NEWTON_LAST_STEP, SPLIT_STEPS

_FAR = 0.05


class System(NamedTuple):
    """A blend of one overall composition. `eos` is the model at that composition."""

    model: MultiFluid
    mass_fractions: Array
    eos: Equation


class Split(NamedTuple):
    """The unknowns, and then the properties of the whole."""

    log_K: tuple[Array, ...]
    log_vapor: Array
    log_liquid: Array
    log_T: Array
    q: Array
    log_p: Array
    v: Array
    u: Array
    s: Array
    h: Array

    @classmethod
    def of(cls, numbers: Any) -> "Split":
        count = len(numbers) - len(cls._fields) + 1
        return cls(tuple(numbers[:count]), *numbers[count:])

    @property
    def width(self) -> Array:
        """ln(ρ_liquid/ρ_vapor), which falls to 0 at the critical point along every line of constant q."""
        return self.log_liquid - self.log_vapor

    @property
    def overall(self) -> Bulk:
        return Bulk(jnp.exp(self.log_T), 1 / self.v, jnp.exp(self.log_p), self.u, self.s, self.h)


def _in_logs(given: Given) -> Given:
    """The inputs as a `Split` names them."""
    forms = {"T": ("log_T", jnp.log), "p": ("log_p", jnp.log), "rho": ("v", lambda rho: 1 / rho)}
    return dict((forms[k][0], forms[k][1](x)) if k in forms else (k, x) for k, x in given.items())


def _equations(system: System, at: Split) -> tuple[Array, Array]:
    """The n + 2 conditions and the five properties, and their derivatives in the n + 4 unknowns.

    Each is a sum over the two phases, which lie on the axis before the lanes. `rows` holds each phase's share
    with its derivatives in the ln c_j, in ln T, and at fixed c in its ln ρ and in q.
    """
    model, fractions, eos = system
    q, T = at.q, jnp.exp(at.log_T)
    log_K, log_rho = jnp.stack(at.log_K), jnp.stack([at.log_vapor, at.log_liquid])
    is_vapor = over_lanes(np.array([1.0, 0.0]), q)
    sign, count = 2 * is_vapor - 1, len(log_K)

    K = jnp.exp(log_K)
    spread = (1 - q) + q * K
    log_enrichment = lax.expand_dims(log_K, (1,)) * is_vapor - lax.expand_dims(jnp.log(spread), (1,))
    mass = over_lanes(fractions, log_rho) * jnp.exp(log_enrichment)
    rho = jnp.exp(log_rho)
    moles = mass * over_lanes(1 / model.molar_masses, rho)
    per_kg = total(moles)
    x, c = moles / per_kg, per_kg * rho
    phase = potentials(model, lax.broadcast(T, (2,)), c, x)

    mu_by_log_c = phase.mu_by_c * x
    Z, Z_by_c = 1 + phase.by_lambda, x + total(phase.mu_by_c * lax.expand_dims(x, (1,)), 0) * x
    energy, energy_by_c = phase.by_theta, -x * phase.mu_by_log_T
    energy_by_T = phase.by_theta - phase.by_theta_theta
    # ln(c_i/z_i), with z the overall mole fractions: as in `eos`, the entropy leaves out −R Σ z ln z.
    crowding = log_enrichment + (log_rho - jnp.log(eos.molar_mass))
    share, zero = is_vapor * q + (1 - is_vapor) * (1 - q), jnp.zeros_like(c)

    def extensive(unit: Array | float, molar: Array, by_c: Array, by_T: Array) -> tuple[Array, ...]:
        weight = share * per_kg * unit
        return weight * molar, weight * by_c, weight * by_T, -weight * molar, sign * per_kg * unit * molar

    RT, balance = GAS_CONSTANT * T, sign * c / c[1]
    entropy = energy - phase.alpha - total(x * crowding)
    rows = [
        (sign * total(mass), sign * mass, zero, -sign * total(mass), zero),
        (balance * Z, balance * Z_by_c, -balance * phase.by_theta_lambda, zero, zero),
        (
            is_vapor * jnp.log(RT * c[0] * Z[0]),
            is_vapor * Z_by_c / Z[0],
            is_vapor * (1 - phase.by_theta_lambda / Z[0]),
            zero,
            zero,
        ),
        (share / rho, jnp.zeros_like(x), zero, -share / rho, sign / rho),
        extensive(RT, energy, energy_by_c, energy_by_T),
        extensive(GAS_CONSTANT, entropy, energy_by_c - x * (phase.mu + crowding + 1), energy_by_T),
        extensive(RT, energy + Z, energy_by_c + Z_by_c, energy_by_T + Z - phase.by_theta_lambda),
    ]
    fugacities = (
        sign * (crowding + phase.mu),
        sign * (over_lanes(np.eye(count), c) + mu_by_log_c),
        sign * phase.mu_by_log_T,
        jnp.zeros_like(x),
        jnp.zeros_like(x),
    )
    value, by_c, by_T, by_rho, by_q = (
        jnp.concatenate([first, jnp.stack(rest)]) for first, *rest in zip(fugacities, *rows, strict=True)
    )

    # The ideal gas's functions of T are linear in the moles, so they are those of the whole.
    ((ideal, slope), (_, bend)) = with_slope(partial(with_slope, eos.ideal.helmholtz), T)
    R = eos.specific_gas_constant
    u, cv = eos.energy_offset - R * T * T * slope, -R * T * (2 * slope + T * bend)
    s = eos.entropy_offset - R * (T * slope + ideal)
    padding = [jnp.zeros_like(T)] * (count + 4)
    value = total(value, 1) + jnp.stack([*padding, u, s, u])
    by_T = total(by_T, 1) + jnp.stack([*padding, T * cv, cv, T * cv])

    by_K = total(by_c * (is_vapor - lax.expand_dims(q * K / spread, (1,))), 2)
    by_q = total(by_q, 1) - total(total(by_c, 2) * ((K - 1) / spread), 1)
    last = [lax.expand_dims(column, (1,)) for column in (by_T, by_q)]
    return value, jnp.concatenate([by_K, by_rho + total(by_c, 1), *last], axis=1)


def _on_the_surface(value: Array, jacobian: Array) -> tuple[Split, Split, Split]:
    """What meets the conditions at the same T and q, and its slopes in ln T and q as they stay met.

    The first holds steps for the unknowns, and values for the properties. This is Gauss-Jordan elimination.
    Its pivots are stiffnesses of stable phases, so it needs no exchanges.
    """
    conditions = jacobian.shape[1] - 2
    for k in range(conditions):
        column, jacobian = jacobian[:, 0], jacobian[:, 1:]
        factor = (column - over_lanes(np.eye(len(value))[k], value[0])) * reciprocal(column[k])
        jacobian = jacobian - lax.expand_dims(factor, (1,)) * jacobian[k]
        value = value - factor * value[k]
    signs = over_lanes(np.where(np.arange(len(value)) < conditions, -1.0, 1.0), value[0])
    zero, one = jnp.zeros_like(value[0]), jnp.ones_like(value[0])

    def named(rows: Array, *free: Array) -> Split:
        numbers = jnp.unstack(signs * rows)
        return Split.of([*numbers[:conditions], *free, *numbers[conditions:]])

    return named(value, zero, zero), named(jacobian[:, 0], one, zero), named(jacobian[:, 1], zero, one)


def _unknowns(split: Split) -> Split:
    zero = jnp.zeros_like(split.q)
    return split._replace(log_p=zero, v=zero, u=zero, s=zero, h=zero)


def _rebalanced(mass_fractions: Array, split: Split) -> Split:
    """All K scaled alike, by one Newton step towards equal sums of the two phases' fractions.

    A long step in q leaves those sums some per cent from 1. The equations take that for an error in density,
    which would put a cold liquid past its spinodal.
    """
    liquid, vapor = phase_fractions(mass_fractions, split)
    log_K = jnp.stack(split.log_K)
    in_liquid = (1 - split.q) / ((1 - split.q) + split.q * jnp.exp(log_K))
    slope = total(vapor * in_liquid + liquid * (1 - in_liquid))
    shift = jnp.clip(total(liquid - vapor) / slope, -0.5, 0.5)
    return split._replace(log_K=jnp.unstack(log_K + shift))


class Outcome(NamedTuple):
    split: Split
    converged: Array
    beyond: Array  # the inputs lie outside the envelope, and `split` is the nearest point on it
    on_bubble: Array  # the inputs lie on that line, to round-off; at an azeotrope, on both
    on_dew: Array


Sides = tuple[Array, Array, Array]  # the last three of those


def solve_split(system: System, given: Given, start: Split, skip: Array, noise: Array | float) -> Outcome:
    """Newton's method, with q kept from 0 to 1.

    `given` may name the "width" or "q_molar". A given q is the start's.
    """
    wanted = _in_logs({name: value for name, value in given.items() if name != "q"})
    R = system.eos.specific_gas_constant

    def step(wanted: Given, carry: tuple[Split, Sides]) -> tuple[tuple[Split, Sides], Array]:
        now, sides = carry
        value, jacobian = _equations(system, now)
        correction, by_T, by_q = _on_the_surface(value, jacobian)
        met = jax.tree.map(jnp.add, _unknowns(now), correction)
        RT = R * jnp.exp(now.log_T)
        scales = {"v": wanted.get("v", now.v), "u": RT, "h": RT, "s": R}

        def with_slopes(name: str) -> list[Array]:
            if name != "q_molar":
                return [getattr(split, name) for split in (met, by_T, by_q)]
            value, along = jax.linearize(partial(molar_quality, system), met)
            return [value, along(by_T), along(by_q)]

        rows = {name: with_slopes(name) for name in wanted}
        misses = [
            [x / scales.get(k, 1.0) for x in (wanted[k] - at, *slopes)] for k, (at, *slopes) in rows.items()
        ]
        if "q" in given:
            ((miss, slope, _),) = misses
            dT, q, worst = miss / slope, now.q, jnp.abs(miss)
        else:
            # An edge that fitted is not given up for a hair, lest the steps go round in a circle.
            _, on_bubble, on_dew = sides
            leeway = jnp.where(on_bubble | on_dew, 1.2, 0.6) * noise
            preferred = jnp.where(jnp.where(on_bubble != on_dew, on_bubble, now.q < 0.5), 0.0, 1.0)
            dT, q, worst, sides = _step_within_the_envelope(now.q, misses, leeway, preferred)
        # Far from equilibrium the slopes mislead, so T and q wait for the rest to settle.
        imbalance = jnp.max(jnp.abs(value[: len(now.log_K) + 2]), axis=0)
        dT, q = choose(imbalance > _FAR, (jnp.zeros_like(dT), now.q), (dT, q))
        dq = q - now.q
        change = jax.tree.map(lambda first, a, b: first + a * dT + b * dq, correction, by_T, by_q)

        moves = jnp.abs(jnp.stack([*change.log_K, change.log_vapor, 10 * change.log_liquid, 20 * dT]))
        size = jnp.maximum(jnp.max(moves, axis=0), 2.5 * jnp.abs(change.width) / now.width)
        length = 1 / jnp.maximum(jnp.maximum(size, 3 * jnp.abs(dq)), 1.0)
        following = jax.tree.map(lambda old, new: old + length * new, _unknowns(now), change)
        following = following._replace(q=jnp.where(length == 1, q, following.q))
        following = _rebalanced(system.mass_fractions, following)
        # Near the critical point, and for T and p near an azeotrope, round-off alone makes long steps.
        worst = jnp.maximum(worst, imbalance)
        finished = (jnp.maximum(size, jnp.abs(dq)) < 10 * NEWTON_LAST_STEP) & (worst < 30 * NEWTON_LAST_STEP)
        finished |= (worst < noise) & (size < 1e-4) & (length == 1)
        return (following, sides), finished | ~jnp.isfinite(size)

    no = jnp.zeros_like(skip)
    (split, sides), done = iterate_packed(step, wanted, (start, (no, no, no)), skip, SPLIT_STEPS)
    return Outcome(split, done & ~skip & jnp.isfinite(split.log_p + split.h), *sides)


def _step_within_the_envelope(
    q: Array, misses: list[list[Array]], noise: Array, preferred: Array
) -> tuple[Array, Array, Array, Sides]:
    """From two misses with their slopes in ln T and q: the step in ln T, the next q, and how it fares."""
    (f, a, b), (g, c, d) = misses
    across, slope, norm = a * g - c * f, a * d - b * c, a * a + c * c
    determinant = jnp.where(jnp.abs(slope) < FLAT_GLIDE, FLAT_GLIDE, slope)
    free = q + across / determinant

    def fits(edge: Array | float) -> Array:
        return (across - slope * (edge - q)) ** 2 < noise * noise * norm

    # At an azeotrope both edges fit. Were round-off to choose, q would go to and fro.
    edge = jnp.where(fits(preferred), preferred, jnp.where(free < 0.5, 0.0, 1.0))
    # On an edge one unknown is left for two misses, so it makes their squares least.
    f_edge, g_edge, on_edge = f - b * (edge - q), g - d * (edge - q), fits(edge)
    beyond = ((free < 0) | (free > 1)) & ~on_edge
    pinned = beyond | on_edge
    dT = jnp.where(pinned, (a * f_edge + c * g_edge) / norm, (d * f - b * g) / determinant)
    worst = jnp.where(pinned, jnp.abs(dT), jnp.maximum(jnp.abs(f), jnp.abs(g)))
    return dT, jnp.where(pinned, edge, free), worst, (beyond, fits(0.0), fits(1.0))


@jax.custom_jvp
def differentiable_split(system: System, given: Given, split: Split) -> Split:
    """`split`, found elsewhere, with the derivatives that keep it in equilibrium at the given properties."""
    return split


@partial(differentiable_split.defjvp, symbolic_zeros=True)
def _split_jvp(primals: Any, tangents: Any) -> tuple[Split, Split]:
    system, given, _ = primals
    # The rule uses the differentiable root, so it can be differentiated again.
    split = differentiable_split(*primals)
    value, jacobian = _equations(system, split)
    moved = change_of(lambda system: _equations(system, split)[0], system, tangents[0])
    drift, by_T, by_q = _on_the_surface(jnp.zeros_like(value) if moved is None else moved, jacobian)
    wanted = change_of(_in_logs, given, tangents[1]) or jax.tree.map(jnp.zeros_like, _in_logs(given))
    columns = [tuple(getattr(slopes, name) for name in wanted) for slopes in (by_T, by_q)]
    dT, dq = solve_linear(columns, tuple(x - getattr(drift, name) for name, x in wanted.items()))
    return split, jax.tree.map(lambda first, a, b: first + a * dT + b * dq, drift, by_T, by_q)


def phase_fractions(mass_fractions: Array, split: Split) -> tuple[Array, Array]:
    """The mass fractions of the liquid and of the vapour."""
    K = jnp.exp(jnp.stack(split.log_K))
    liquid = over_lanes(mass_fractions, split.q) / ((1 - split.q) + split.q * K)
    return liquid, K * liquid


def molar_quality(system: System, split: Split) -> Array:
    per_kg = over_lanes(1 / system.model.molar_masses, split.q)
    liquid, vapor = (total(per_kg * fractions) for fractions in phase_fractions(system.mass_fractions, split))
    return split.q * vapor / (split.q * vapor + (1 - split.q) * liquid)
