"""The edges of an equation's one-phase region, tabulated: the saturation curve and a ceiling on density.

The curve starts every saturation solve. It belongs to one set of coefficients.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.derivatives import pressure_on_isotherm
from frigax.eos.equation import Equation
from frigax.runtime.pytree import pytree
from frigax.solve.critical import CriticalPoint, solve_critical
from frigax.solve.interpolation import cubic, linear
from frigax.solve.maxwell import Coexistence, equilibrate
from frigax.solve.round_off import critical_noise, liquid_noise
from frigax.solve.tolerances import (
    EXTRAPOLATION_P_MAX,
    EXTRAPOLATION_T_MAX,
    EXTRAPOLATION_T_MIN,
    LIQUID_NOISE,
    NEAR_CRITICAL,
    NEAR_CRITICAL_TABLE_MARGIN,
    PRESSURE_NOISE,
    SATURATION_BAND,
    TABLE_MARGIN,
)
from frigax.solve.vapor_only import VaporOnly, vapor_only

CELLS = 512
# Nodes nearer the critical point than this one are too ill-conditioned to solve from a rough start.
_FIRST_NODE = 8
_CEILING_ROWS = 96


class Limits(NamedTuple):
    T_min: Array
    T_max: Array
    p_max: Array

    def extended(self) -> "Limits":
        """As far as extrapolation goes."""
        return Limits(
            self.T_min * EXTRAPOLATION_T_MIN,
            self.T_max * EXTRAPOLATION_T_MAX,
            self.p_max * EXTRAPOLATION_P_MAX,
        )


@pytree
class Boundary:
    """Nodes are evenly spaced in the depth √(1 − T/Tc), in which both densities are smooth through Tc."""

    coefficients: Array  # of the equation that it was solved for
    critical: CriticalPoint
    depth_max: Array
    T_lowest: Array  # the curve holds from here up
    p_lowest: Array
    log_pressure: Array  # (T/Tc) ln(p/pc)
    liquid_density: Array
    log_vapor_density: Array  # (T/Tc) ln(ρ/ρc)
    depth_by_pressure: Array  # evenly spaced in √ln(pc/p), down to p_lowest
    ceiling: Array  # evenly spaced in 1/T, from T_lowest to T_highest
    T_highest: Array
    # As `round_off.py` measures them. The defaults serve fluids that were pickled without.
    critical_noise: Array | float = PRESSURE_NOISE
    liquid_noise: Array | float = LIQUID_NOISE

    def depth(self, T: Array) -> Array:
        """0 at and above the critical temperature."""
        below = self.critical.T > T
        return jnp.where(
            below, jnp.sqrt(jnp.where(below, self.critical.T - T, 1.0) * (1 / self.critical.T)), 0.0
        )

    def pressure(self, T: Array) -> Array:
        return self.critical.p * jnp.exp(self._look_up(self.log_pressure, T) * self.critical.T / T)

    def rho_liquid(self, T: Array) -> Array:
        return self._look_up(self.liquid_density, T)

    def rho_vapor(self, T: Array) -> Array:
        return self.critical.rho * jnp.exp(self._look_up(self.log_vapor_density, T) * self.critical.T / T)

    def rho_saturated(self, T: Array, liquid: Array) -> Array:
        """`rho_liquid` or `rho_vapor`, lane by lane, for the price of one look-up."""
        tables = jnp.stack([self.log_vapor_density, self.liquid_density])
        value = cubic(tables, self.depth(T) * (1 / self.depth_max), liquid.astype(jnp.int32))
        return jnp.where(liquid, value, self.critical.rho * jnp.exp(value * self.critical.T / T))

    def surely_outside(self, T: Array, rho: Array) -> Array:
        """Whether the table alone shows a state to lie outside the dome."""
        depth = self.depth(T)
        margin = jnp.where(depth > NEAR_CRITICAL, TABLE_MARGIN, NEAR_CRITICAL_TABLE_MARGIN)
        # That margin is 10 kPa in a cold liquid, where the table is far better: a cubic's error is a
        # fortieth of the fourth difference of its nodes.
        cold = jnp.asarray(self.liquid_density)[CELLS // 4 :]
        cold_margin = jnp.minimum(
            jnp.max(jnp.abs(jnp.diff(cold, 4))) / cold[0] + SATURATION_BAND, TABLE_MARGIN
        )
        liquid_margin = jnp.where((depth > 0.26 * self.depth_max) & (cold_margin > 0), cold_margin, margin)
        liquid = rho > self.critical.rho
        edge = self.rho_saturated(T, liquid)
        clear = jnp.where(liquid, rho > edge * (1 + liquid_margin), rho < edge * (1 - margin))
        return clear | (self.critical.T <= T)

    def pressure_position(self, p: Array) -> Array:
        """From 0 at and above the critical pressure to 1 at p_lowest."""
        span = jnp.log(self.critical.p / self.p_lowest)
        return jnp.sqrt(jnp.maximum(jnp.log(self.critical.p / p), 0.0) * (1 / span))

    def depth_at_pressure(self, p: Array) -> Array:
        return cubic(self.depth_by_pressure, self.pressure_position(p))

    def temperature(self, p: Array) -> Array:
        return self.critical.T * (1 - self.depth_at_pressure(p) ** 2)

    def rho_ceiling(self, T: Array) -> Array:
        """A density past every pressure of interest, and short of where the isotherm turns over."""
        return linear(self.ceiling, (1 - self.T_lowest / T) / (1 - self.T_lowest / self.T_highest))

    def _look_up(self, nodes: Array, T: Array) -> Array:
        return cubic(nodes, self.depth(T) * (1 / self.depth_max))


def _first_start(eos: Equation, critical: CriticalPoint, T: Array) -> tuple[Array, Array]:
    """Near a critical point the coexisting densities lie √3 times as far apart as the spinodals."""
    rho = critical.rho * jnp.linspace(0.7, 1.3, 1201)
    falling = jnp.diff(pressure_on_isotherm(eos, jnp.full_like(rho, T))(rho)) < 0
    low, high = jnp.min(jnp.where(falling, rho[:-1], jnp.inf)), jnp.max(jnp.where(falling, rho[1:], 0.0))
    middle, half = (high + low) / 2, np.sqrt(3) * (high - low) / 2
    return jnp.log(middle + half), jnp.log(middle - half)


def _interpolation_weights() -> np.ndarray:
    """Lagrange weights for nodes 1 to _FIRST_NODE − 1 from the nodes at −3 to 3 times _FIRST_NODE."""
    known, wanted = np.arange(-3.0, 4.0), np.arange(1, _FIRST_NODE) / _FIRST_NODE
    return np.vander(wanted, 7) @ np.linalg.inv(np.vander(known))


def _march(eos: Equation, critical: CriticalPoint, noise: Array, depths: Array) -> tuple[Array, Array, Array]:
    """ln ρ of both phases, ln p and success at each depth: every solve starts from those before it."""
    T = critical.T * (1 - depths**2)
    weights = jnp.asarray(_interpolation_weights())
    anchors = _FIRST_NODE * np.arange(1, 4)
    order = jnp.asarray(np.r_[_FIRST_NODE : len(depths), _FIRST_NODE - 1 : 0 : -1])

    def solve_node(carry: tuple[Array, Array, Array], k: Array) -> tuple[tuple[Array, Array, Array], None]:
        log_rho, log_p, solved = carry
        # The vapour branch is the liquid branch continued to negative depth.
        known = jnp.concatenate([log_rho[anchors[::-1], ::-1], log_rho[:1], log_rho[anchors]])
        inner = weights[jnp.minimum(k, _FIRST_NODE - 1) - 1] @ known
        # That is best for a classical critical point. Any other follows the power law of the last two nodes.
        last, before = log_rho[k + 1] - log_rho[0], log_rho[k + 2] - log_rho[0]
        power_law = last * (last / before) ** (jnp.log1p(1 / k) / jnp.log1p(1 / (k + 1)))
        unlike = jnp.any(jnp.abs(inner - log_rho[0] - power_law) > 0.02 * jnp.abs(power_law))
        inner = jnp.where(unlike & jnp.all(jnp.isfinite(power_law)), log_rho[0] + power_law, inner)
        second = log_rho[0] + (log_rho[_FIRST_NODE] - log_rho[0]) * (k / _FIRST_NODE)
        guess = jnp.where(k <= _FIRST_NODE + 1, second, 2 * log_rho[k - 1] - log_rho[k - 2])
        guess = jnp.where(k < _FIRST_NODE, inner, guess)

        start = Coexistence(T[k], critical.p, *jnp.exp(guess))
        found, done = equilibrate(
            eos, start, depths[k] < NEAR_CRITICAL, noise, jnp.array(False), hold_pressure=False
        )
        done &= (found.rho_liquid > found.rho_vapor) & (found.p > 0)
        densities = jnp.where(done, jnp.log(jnp.stack([found.rho_liquid, found.rho_vapor])), guess)
        # An inner node that fails keeps its start; the solves that use it check for themselves.
        pressure = jnp.where(done, jnp.log(found.p / critical.p), log_p[_FIRST_NODE] * (k / _FIRST_NODE) ** 2)
        return (
            log_rho.at[k].set(densities),
            log_p.at[k].set(pressure),
            solved.at[k].set(done | (k < _FIRST_NODE)),
        ), None

    log_rho = jnp.full((len(depths), 2), jnp.log(critical.rho))
    log_rho = log_rho.at[_FIRST_NODE].set(jnp.stack(_first_start(eos, critical, T[_FIRST_NODE])))
    return lax.scan(solve_node, (log_rho, jnp.zeros_like(depths), jnp.ones_like(depths, dtype=bool)), order)[
        0
    ]


def _invert(log_p: Array, depths: Array, count: Array) -> Array:
    """Depth on nodes evenly spaced in r = √ln(pc/p), down to the node `count` − 1."""
    r = jnp.sqrt(-log_p)
    wanted = r[count - 1] * jnp.arange(CELLS + 2) / CELLS
    # r is odd in depth, which gives the node beyond the critical point.
    r, depths = jnp.concatenate([-r[1:2], r]), jnp.concatenate([-depths[1:2], depths])
    usable = jnp.where(jnp.arange(len(r)) <= count, r, jnp.inf)
    first = jnp.clip(jnp.sum(usable < wanted[:, None], axis=1) - 2, 0, count - 3)
    xs, ys = r[first[:, None] + jnp.arange(4)], depths[first[:, None] + jnp.arange(4)]
    others = ~np.eye(4, dtype=bool)
    factors = (wanted[:, None, None] - xs[:, None, :]) / jnp.where(
        others, xs[:, :, None] - xs[:, None, :], 1.0
    )
    found = jnp.sum(ys * jnp.prod(jnp.where(others, factors, 1.0), axis=2), axis=1)
    return jnp.concatenate([-found[1:2], found])


def _ceiling(eos: Equation, T: Array, rho_start: Array, rho_critical: Array, p_top: Array) -> Array:
    rho = rho_start[:, None] + 12 * rho_critical * jnp.linspace(0.0, 1.0, 512) ** 2
    p = pressure_on_isotherm(eos, jnp.broadcast_to(T[:, None], rho.shape))(rho)
    stop = ~(p[:, 1:] > p[:, :-1]) | (p[:, :-1] > p_top)
    return jnp.min(jnp.where(stop, rho[:, :-1], rho[:, -1:]), axis=1)


def _from_own_line(eos: Equation, model: VaporOnly, reach: Limits) -> Boundary:
    """The top of the dome stands in for the critical point: above it the solvers see one phase."""
    top = model.T_dome_top
    depth_max = jnp.sqrt(1 - reach.T_min / top)
    depths = depth_max * jnp.arange(-1, CELLS + 2) / CELLS
    reduced = 1 - depths**2
    p, rho_liquid, rho_vapor = model.coexistence(top * reduced)
    critical = CriticalPoint(top, p[1], model.line.rho_critical)
    log_p = jnp.log(p / critical.p).at[1].set(0.0)
    T_rows = 1 / jnp.linspace(1 / reach.T_min, 1 / reach.T_max, _CEILING_ROWS)
    rho_rows = cubic(rho_liquid, jnp.sqrt(jnp.maximum(1 - T_rows / top, 0.0)) / depth_max)
    return Boundary(
        coefficients=eos.coefficients,
        critical=critical,
        depth_max=depth_max,
        T_lowest=jnp.where(jnp.all(rho_vapor > 0) & jnp.all(rho_vapor < critical.rho), reach.T_min, jnp.nan),
        p_lowest=p[-2],
        log_pressure=reduced * log_p,
        liquid_density=rho_liquid,
        log_vapor_density=reduced * jnp.log(rho_vapor / critical.rho),
        depth_by_pressure=_invert(log_p[1:], depths[1:], jnp.asarray(CELLS + 1)),
        ceiling=1.05 * rho_rows,
        T_highest=reach.T_max,
    )


@jax.jit
def solve_boundary(eos: Equation, limits: Limits, T_estimate: Array, rho_estimate: Array) -> Boundary:
    """The boundary from nothing but an estimate of the critical point. If that fails, T_lowest is NaN."""
    reach = limits.extended()
    if model := vapor_only(eos):
        return _from_own_line(eos, model, reach)
    critical = solve_critical(eos, T_estimate, rho_estimate)
    depth_max = jnp.sqrt(1 - reach.T_min / critical.T)
    depths = depth_max * jnp.arange(CELLS + 2) / CELLS
    noise = critical_noise(eos, critical.T, critical.rho)
    return _tabulated(eos, limits, critical, noise, depths, _march(eos, critical, noise, depths), closed=True)


def cut_boundary(
    eos: Equation, limits: Limits, top: Array, start: Callable[[Array], tuple[Array, Array]]
) -> Boundary:
    """The boundary up to the temperature `top` only, which stands in for the critical one.

    `start` gives rough densities of the liquid and the vapour at any temperature.
    """
    depths = jnp.sqrt(1 - limits.extended().T_min / top) * jnp.arange(CELLS + 2) / CELLS
    T, never = top * (1 - depths**2), jnp.zeros_like(depths, dtype=bool)
    found, done = equilibrate(
        eos, Coexistence(T, T, *start(T)), never, PRESSURE_NOISE, never, hold_pressure=False
    )
    done &= (found.rho_liquid > found.rho_vapor) & (found.p > 0)
    critical = CriticalPoint(top, found.p[0], 0.5 * (found.rho_liquid[0] + found.rho_vapor[0]))
    log_rho = jnp.log(jnp.stack([found.rho_liquid, found.rho_vapor], axis=1))
    curve = log_rho, jnp.log(found.p / critical.p).at[0].set(0.0), done
    return _tabulated(eos, limits, critical, jnp.float64(PRESSURE_NOISE), depths, curve, closed=False)


def _tabulated(
    eos: Equation,
    limits: Limits,
    critical: CriticalPoint,
    noise: Array,
    depths: Array,
    curve: tuple[Array, Array, Array],
    *,
    closed: bool,
) -> Boundary:
    """`curve` is as `_march` gives it. If it is `closed`, the phases meet at its top."""
    (log_rho, log_p, solved), reach, depth_max = curve, limits.extended(), depths[CELLS]
    # The last good node serves only to interpolate the cell before it.
    count = jnp.min(jnp.where(solved, CELLS + 2, jnp.arange(CELLS + 2)))
    last = jnp.maximum(count - 2, 0)
    T_lowest = jnp.where(count > 3 * _FIRST_NODE, critical.T * (1 - depths[last] ** 2), jnp.nan)
    log_liquid, log_vapor = log_rho[:, 0], log_rho[:, 1]
    reduced = 1 - depths**2

    def with_mirror(nodes: Array, mirror: Array) -> Array:
        return jnp.concatenate([(mirror if closed else nodes)[1:2], nodes])

    def scaled(log_density: Array) -> Array:
        return reduced * (log_density - jnp.log(critical.rho))

    liquid_density = with_mirror(jnp.exp(log_liquid), jnp.exp(log_vapor))
    if closed:
        liquid_density = liquid_density.at[1].set(critical.rho)
    T_cold = jnp.maximum(limits.T_min, T_lowest)
    T_rows = 1 / jnp.linspace(1 / T_lowest, 1 / reach.T_max, _CEILING_ROWS)
    rho_rows = cubic(liquid_density, jnp.sqrt(jnp.maximum(1 - T_rows / critical.T, 0.0)) / depth_max)
    return Boundary(
        coefficients=eos.without_layout().coefficients,
        critical=critical,
        depth_max=depth_max,
        T_lowest=T_lowest,
        p_lowest=critical.p * jnp.exp(log_p[last]),
        log_pressure=with_mirror(reduced * log_p, reduced * log_p),
        liquid_density=liquid_density,
        log_vapor_density=with_mirror(scaled(log_vapor), scaled(log_liquid)),
        depth_by_pressure=_invert(log_p, depths, last + 1),
        ceiling=_ceiling(
            eos, T_rows, jnp.maximum(rho_rows, 1.2 * critical.rho), critical.rho, 1.2 * reach.p_max
        ),
        T_highest=reach.T_max,
        critical_noise=noise,
        liquid_noise=liquid_noise(
            eos, T_cold, cubic(liquid_density, jnp.sqrt(1 - T_cold / critical.T) / depth_max)
        ),
    )
