"""Coarse tables of starting values for the fast flashes.

They never decide a result: a poor start costs time, and then the bracketing solvers take over.
Each has a liquid half, holding ρ, and a vapour half, holding 1/Z, so that no cell spans the dome.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from frigax.eos.derivatives import Bulk, bulk
from frigax.eos.equation import Equation
from frigax.runtime.pytree import pytree
from frigax.solve.boundary import Boundary, Limits
from frigax.solve.density import density_on_branch
from frigax.solve.interpolation import bilinear

CALORIC = ("h", "s", "u")
_ROWS = 49  # odd, so that the critical point is a node
_COLUMNS = 25  # in each half
_SAMPLES = 96  # temperatures on each side of the dome along an isobar


def _column(liquid: Array, position: Array) -> Array:
    return (jnp.where(liquid, 0.0, _COLUMNS) + jnp.minimum(position, 1.0) * (_COLUMNS - 1)) / (
        2 * _COLUMNS - 1
    )


def _distance(boundary: Boundary, T: Array) -> Array:
    """From the critical temperature, on a scale that crowds the rows near it and stays below 1."""
    return jnp.sqrt(jnp.abs(T - boundary.critical.T) / jnp.maximum(T, boundary.critical.T))


@pytree
class Guides:
    T_hottest: Array
    p_highest: Array
    critical_slope: Array  # dp/dT along the critical isochore
    density: Array  # by (T, p)
    spans: Array  # of h, s and u, from the dome to the cold end and to the hot end
    isobar_temperature: Array  # by (p, h), (p, s) and (p, u)
    isobar_density: Array

    def dividing_pressure(self, boundary: Boundary, T: Array) -> Array:
        return _dividing_pressure(boundary, self.critical_slope, T)

    def start_density(self, eos: Equation, boundary: Boundary, T: Array, p: Array, divide: Array) -> Array:
        liquid = p >= divide
        scale = jnp.where(
            boundary.critical.T > T, -0.5 / boundary.depth_max, 0.5 / _distance(boundary, self.T_hottest)
        )
        root = jnp.sqrt(jnp.abs(p - divide) / jnp.where(liquid, self.p_highest, divide))
        column = _column(liquid, jnp.where(liquid, jnp.sqrt(root), root))
        value = bilinear(self.density, 0.5 + scale * _distance(boundary, T), column)
        return jnp.where(liquid, value, value * p / (eos.specific_gas_constant * T))

    def start_on_isobar(
        self, eos: Equation, boundary: Boundary, name: str, p: Array, excess: Array
    ) -> tuple[Array, Array]:
        """T and ρ, from how far h, s or u exceeds its value at the dome's edge or at the critical point."""
        k = CALORIC.index(name)
        R, critical_p = eos.specific_gas_constant, boundary.critical.p
        liquid = excess < 0
        if name == "s":  # below the lowest row, the ideal gas's s rises as −R ln p
            excess = excess + R * jnp.minimum(jnp.log(p / boundary.p_lowest), 0.0)
        log_p = jnp.log(p / critical_p)
        end = jnp.where(
            log_p < 0, jnp.log(boundary.p_lowest / critical_p), jnp.log(self.p_highest / critical_p)
        )
        row = 0.5 + 0.5 * jnp.sign(log_p) * jnp.sqrt(log_p / end)
        column = _column(
            liquid, jnp.sqrt(jnp.abs(excess) / jnp.where(liquid, self.spans[k, 0], self.spans[k, 1]))
        )
        T = bilinear(self.isobar_temperature[k], row, column)
        value = bilinear(self.isobar_density[k], row, column)
        return T, jnp.where(liquid, value, value * p / (R * T))


def _dividing_pressure(boundary: Boundary, critical_slope: Array, T: Array) -> Array:
    """The vapour pressure, continued above Tc by its tangent."""
    return boundary.pressure(T) + critical_slope * jnp.maximum(T - boundary.critical.T, 0.0)


def _tabulate_isobars(
    eos: Equation, name: str, p: Array, along: Bulk, critical: Bulk
) -> tuple[Array, Array, Array]:
    values = getattr(along, name)
    supercritical = p >= critical.p
    edges = [
        jnp.where(supercritical, getattr(critical, name), values[:, k, None])
        for k in (_SAMPLES - 1, _SAMPLES)
    ]
    values = lax.cummin(values, axis=1, reverse=True)
    spans = jnp.stack([jnp.max(edges[0] - values[:, :1]), jnp.max(values[:, -1:] - edges[1])])
    steps = jnp.linspace(1e-6, 1.0, _COLUMNS) ** 2
    wanted = jnp.concatenate([edges[0] - spans[0] * steps, edges[1] + spans[1] * steps], axis=1)

    # Linear interpolation as a sum over cells, continued past both ends so that the tables have no kink.
    width = jnp.diff(values, axis=1)[:, None, :]
    share = (wanted[:, :, None] - values[:, None, :-1]) / jnp.where(width > 0, width, jnp.inf)
    cells = jnp.arange(2 * _SAMPLES - 1)
    share = jnp.clip(share, jnp.where(cells == 0, -4.0, 0.0), jnp.where(cells == cells[-1], 4.0, 1.0))

    def at_wanted(y: Array) -> Array:
        return y[:, :1] + jnp.sum(share * jnp.diff(y, axis=1)[:, None, :], axis=2)

    inverse_Z = along.rho * eos.specific_gas_constant * along.T / p
    density = jnp.where(jnp.arange(2 * _COLUMNS) < _COLUMNS, at_wanted(along.rho), at_wanted(inverse_Z))
    return spans, at_wanted(along.T), density


@jax.jit
def solve_guides(eos: Equation, boundary: Boundary, limits: Limits) -> Guides:
    critical_T, critical_p, _ = boundary.critical
    T_hottest = 1.25 * jnp.maximum(limits.T_max, critical_T)
    p_highest = jnp.maximum(limits.p_max, 2 * critical_p)
    just_below = critical_T * (1 - 1e-4)
    slope = (critical_p - boundary.pressure(just_below)) / (critical_T - just_below)
    rows = jnp.linspace(-1.0, 1.0, _ROWS)[:, None]

    T = jnp.where(
        rows < 0,
        jnp.maximum(critical_T * (1 - (rows * boundary.depth_max) ** 2), boundary.T_lowest),
        critical_T / (1 - (rows * _distance(boundary, T_hottest)) ** 2),
    )
    divide, columns = _dividing_pressure(boundary, slope, T), jnp.linspace(0.0, 1.0 - 1e-6, _COLUMNS)
    by_T = (T, jnp.concatenate([divide + p_highest * columns**4, divide * (1 - columns**2)], axis=1))

    p = critical_p * (jnp.where(rows < 0, boundary.p_lowest, p_highest) / critical_p) ** rows**2
    boiling, steps = boundary.temperature(p), jnp.linspace(0.0, 1.0, _SAMPLES) ** 2
    sides = [boiling + (boundary.T_lowest - boiling) * steps[::-1], boiling + (T_hottest - boiling) * steps]
    by_p = (jnp.concatenate(sides, axis=1), p)

    # Both meshes go through one solve, which is then compiled once.
    meshes = [jnp.broadcast_arrays(*mesh) for mesh in (by_T, by_p)]
    T_all, p_all = (jnp.concatenate(parts, axis=1) for parts in zip(*meshes, strict=True))
    liquid = jnp.concatenate([jnp.arange(2 * n) < n for n in (_COLUMNS, _SAMPLES)])
    rho = density_on_branch(eos, boundary, T_all, p_all, jnp.broadcast_to(liquid, T_all.shape)).x
    density = jnp.where(liquid, rho, rho * eos.specific_gas_constant * T_all / p_all)[:, : 2 * _COLUMNS]

    along = bulk(eos, T_all[:, 2 * _COLUMNS :], rho[:, 2 * _COLUMNS :])
    critical = bulk(eos, critical_T, boundary.critical.rho)._replace(p=critical_p)
    tables = [_tabulate_isobars(eos, name, p, along, critical) for name in CALORIC]
    spans, isobar_T, isobar_density = (jnp.stack(parts) for parts in zip(*tables, strict=True))
    # Starting values need few digits, and half the size keeps more of them in the cache.
    density, isobar_T, isobar_density = (x.astype(jnp.float32) for x in (density, isobar_T, isobar_density))
    return Guides(T_hottest, p_highest, slope, density, spans, isobar_T, isobar_density)
