"""A blend's two-phase region, tabulated. It belongs to one composition and one set of parameters.

Rows have one width ln(ρ_liquid/ρ_vapor) and columns one quality. Unlike T and p, these two never turn back
at the top of the envelope. The first row is the critical point.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.multifluid import MultiFluid, over_lanes, total
from frigax.runtime.pytree import pytree
from frigax.solve.blend.equilibrium import Split, System, differentiable_split, solve_split
from frigax.solve.blend.miscibility import liquid_splits
from frigax.solve.critical import CriticalPoint
from frigax.solve.interpolation import cubic_weights, first_failing, take, uneven_cubic
from frigax.solve.lanes import choose
from frigax.solve.tolerances import ENVELOPE_MARGIN, LIQUID_NOISE

ROWS, COLUMNS = 97, 13
_STRETCH = 0.041
WIDTHS = np.sinh(_STRETCH * np.arange(ROWS))
# They crowd at both ends, where a trace of a volatile or a heavy component acts.
_EVEN = np.linspace(0.0, 1.0, COLUMNS)
QUALITIES = _EVEN**2 / (_EVEN**2 + (1 - _EVEN) ** 2)
# The march starts between these rows, where most fluids have about these τ and liquid δ.
_MIDDLE, _START_TAU, _START_DELTA = ROWS // 2, 1.24, 2.35
# Lagrange's weights at 0 for the nodes ±1, ±2 and ±3: the dew line continues the bubble line.
_TO_CRITICAL = np.array([0.75, -0.3, 0.05])
# In ln T and ln ρ_liquid. Half a row is up to 0.02, and a false root's liquid lies past its spinodal.
_OFF_THE_TABLE = 0.04
PROPERTIES = ("log_T", "log_p", "v", "u", "s", "h")


@pytree
class Envelope:
    critical: CriticalPoint
    last_row: Array  # that holds a stable equilibrium
    T_lowest: Array  # the table holds from here up; NaN if it failed
    unknowns: Array  # ln K and ln ρ_liquid
    properties: Array  # less their critical values where they are logarithms, and without a reference state
    # The edge, up the dew line and down the bubble line, along which density only rises.
    edge_log_rho: Array
    edge_log_p: Array
    edge_margin: Array

    def clearance(self, rho: Array, p: Array) -> Array:
        """Above 1 where one phase is surely stable, and below −1 where it surely is not.

        An isochore crosses the edge once, and its pressure rises as it leaves.
        """
        log_rho, last = jnp.log(rho), self.last_row
        low, high = (jnp.full_like(rho, ROWS - 1 + side * last, dtype=jnp.int32) for side in (-1, 1))
        above = first_failing(lambda k: take(self.edge_log_rho, k) <= log_rho, low, high, 2 * ROWS)
        edge = uneven_cubic(self.edge_log_rho, self.edge_log_p, jnp.clip(above - 2, low, high - 3), log_rho)
        past_ends = (log_rho < take(self.edge_log_rho, low)) | (log_rho > take(self.edge_log_rho, high))
        height = jnp.where(p > 0, (jnp.log(p) - edge) / take(self.edge_margin, above), -2.0)
        return jnp.where(past_ends, 2.0, height)

    def along_row(self, name: str, row: Array, q: Array) -> Array:
        """A property in a whole-numbered row, linear in q between the columns."""
        column = jnp.minimum(_column(q).astype(jnp.int32), COLUMNS - 2)
        low, high = take(QUALITIES, column), take(QUALITIES, column + 1)
        left, right = self.node(name, row, column), self.node(name, row, column + 1)
        return left + (q - low) / (high - low) * (right - left)

    def node(self, name: str, row: Array, column: Array | int) -> Array:
        table = self.unknowns[-1] if name == "log_liquid" else self.properties[PROPERTIES.index(name)]
        return take(table.reshape(-1), row * COLUMNS + column).astype(jnp.float64)

    def quality_at(self, log_T: Array, log_p: Array) -> Array:
        """Roughly, from T and p as the table has them. T must lie below the critical one."""
        columns = over_lanes(np.arange(COLUMNS, dtype=np.int32), log_T)
        top = jnp.zeros((COLUMNS, *log_T.shape), jnp.int32)
        row = first_failing(
            lambda row: self.node("log_T", row, columns) > log_T, top, top + self.last_row, ROWS
        )
        (T_above, T), (p_above, p) = (
            [self.node(name, k, columns) for k in (row - 1, row)] for name in PROPERTIES[:2]
        )
        excess = p + (log_T - T) / (T_above - T) * (p_above - p) - log_p
        # Pressure falls from column to column. Each gap counts as far as it lies above the given one.
        shares = jnp.clip(excess[:-1] / jnp.maximum(excess[:-1] - excess[1:], 1e-300), 0.0, 1.0)
        return total(shares * over_lanes(np.diff(QUALITIES), log_T))

    def between(self, name: str, row: Array, q: Array) -> Array:
        """A property between rows and columns."""
        first = PROPERTIES.index(name)
        return self._bicubic(self.properties[first : first + 1], row, q)[0]

    def _bicubic(self, tables: Array, row: Array, q: Array) -> list[Array]:
        top, down = cubic_weights(row, self.last_row + 1)
        left, across = cubic_weights(_column(q), COLUMNS)
        offsets = np.ravel_multi_index(tuple(np.indices((len(tables), 4, 4))), tables.shape)
        places = over_lanes(offsets.astype(np.int32), q) + (top * COLUMNS + left)
        nodes = take(tables.reshape(-1), places).astype(jnp.float64)
        return list(jnp.unstack(total(total(nodes * across, 2) * down, 1)))

    def split_at(self, row: Array, q: Array) -> Split:
        """The unknowns between rows and columns."""
        *log_K, log_liquid, log_T = self._bicubic(
            jnp.concatenate([self.unknowns, self.properties[:1]]), row, q
        )
        growth = jnp.exp(_STRETCH * row)
        log_vapor = log_liquid - 0.5 * (growth - 1 / growth)
        return Split(tuple(log_K), log_vapor, log_liquid, log_T + jnp.log(self.critical.T), q, *[0 * q] * 5)

    def holds(self, split: Split) -> Array:
        """Whether a root of the conditions lies on the tabulated surface, and so is no false one."""
        row = jnp.log(split.width + jnp.sqrt(1 + split.width**2)) * (1 / _STRETCH)
        nearest = jnp.clip(jnp.where(row > 0, row + 0.5, 0.0), 0, self.last_row).astype(jnp.int32)
        log_T, log_liquid = (self.along_row(name, nearest, split.q) for name in ("log_T", "log_liquid"))
        misses = (
            jnp.abs(log_T + jnp.log(self.critical.T) - split.log_T),
            jnp.abs(log_liquid - split.log_liquid),
        )
        return jnp.maximum(*misses) < _OFF_THE_TABLE


class Mixture(NamedTuple):
    """What a blend's surface has beyond a pure fluid's."""

    model: MultiFluid
    mass_fractions: Array
    envelope: Envelope


def _column(q: Array) -> Array:
    root = jnp.sqrt(q)
    return (COLUMNS - 1) * root / (root + jnp.sqrt(1 - q))


def rough_split(system: System, q: Array) -> Split:
    """Two phases of one composition, about as in the middle row."""
    residual: Any = system.eos.residual
    zero = jnp.zeros_like(q)
    log_liquid = zero + jnp.log(_START_DELTA * residual.reducing_density * system.eos.molar_mass)
    log_T = zero + jnp.log(residual.reducing_temperature / _START_TAU)
    log_K = (zero,) * len(system.mass_fractions)
    return Split(log_K, log_liquid - WIDTHS[_MIDDLE], log_liquid, log_T, q, zero, zero + 1, zero, zero, zero)


def _march(system: System) -> tuple[Split, Array]:
    """Every row but the first, and where it converged. Each starts from the two before it."""
    outwards = np.arange(_MIDDLE)
    widths = np.stack([WIDTHS[_MIDDLE - outwards], WIDTHS[_MIDDLE + 1 + outwards]], axis=1)
    q = jnp.broadcast_to(QUALITIES, (2, COLUMNS))
    first = rough_split(system, q)

    def solve_row(carry: tuple[Split, Split], row: Any) -> tuple[tuple[Split, Split], tuple]:
        (last, before), (width, stride) = carry, row
        start = jax.tree.map(lambda a, b: a + stride * (a - b), last, before)
        width = jnp.broadcast_to(width[:, None], q.shape)
        start = start._replace(log_vapor=start.log_liquid - width, q=q)
        found = solve_split(system, {"width": width, "q": q}, start, q < 0, LIQUID_NOISE)
        split = choose(found.converged, found.split, start)
        return (split, last), (split, found.converged)

    _, rows = lax.scan(solve_row, (first, first), (widths, 1.0 * (outwards > 1)))
    return jax.tree.map(lambda x: jnp.concatenate([x[::-1, 0], x[:, 1]]), rows)


def _extrapolated(ends: Split) -> Split:
    """The critical point, from the bubble and dew points of the three rows beside it."""
    ends = ends._replace(v=jnp.log(ends.v))
    top = jax.tree.map(lambda x: _TO_CRITICAL @ total(x, 1), ends)
    log_K = tuple(0 * x for x in top.log_K)
    return top._replace(log_K=log_K, log_vapor=-top.v, log_liquid=-top.v, v=jnp.exp(top.v))


def _as_point(top: Split) -> CriticalPoint:
    return CriticalPoint(jnp.exp(top.log_T), jnp.exp(top.log_p), 1 / top.v)


def _margins(log_rho: Array, log_p: Array, last_row: Array) -> Array:
    """Well above the error of the edge's cubics, which is a sixteenth of that from every other node."""
    nodes = np.arange(2 * ROWS - 1, dtype=np.int32)
    first = jnp.clip(nodes - 3, ROWS - 1 - last_row, ROWS - 7 + last_row)
    error = jnp.abs(uneven_cubic(log_rho, log_p, first, log_rho, stride=2) - log_p)
    around = jnp.pad(jnp.where(jnp.abs(nodes - (ROWS - 1)) <= last_row, error, 0.0), 2)
    return ENVELOPE_MARGIN + jnp.max(jnp.stack([around[k : k + len(nodes)] for k in range(5)]), axis=0)


@jax.jit
def solve_envelope(system: System) -> Envelope:
    """`system` has no reference state. If the march fails short of the critical point, T_lowest is NaN."""
    rows, converged = _march(system)
    top = _extrapolated(jax.tree.map(lambda x: x[:3, :: COLUMNS - 1], rows))
    table = jax.tree.map(lambda a, b: jnp.concatenate([jnp.full((1, COLUMNS), a), b]), top, rows)

    # Away from the top, each row is colder than the last.
    orderly = jnp.diff(table.log_T, axis=0) < 0
    sound = jnp.all(converged & (orderly | (WIDTHS[1:, None] < 2)), axis=1)
    liquids = jax.tree.map(lambda x: x[:, :: COLUMNS // 2], rows)
    sound &= ~(jnp.any(liquid_splits(system, liquids), axis=1) & (WIDTHS[1:] > 2))
    log_rho = jnp.concatenate([table.log_vapor[::-1, -1], table.log_liquid[1:, 0]])
    rising = jnp.diff(log_rho) > 0
    sound &= rising[: ROWS - 1][::-1] & rising[ROWS - 1 :]
    last_row = jnp.min(jnp.where(sound, ROWS - 1, np.arange(ROWS - 1))).astype(jnp.int32)

    T_lowest = jnp.exp(take(jnp.max(table.log_T, axis=1), last_row))
    log_p = jnp.concatenate([table.log_p[::-1, -1], table.log_p[1:, 0]])
    relative = table._replace(log_T=table.log_T - top.log_T, log_p=table.log_p - top.log_p)

    def kept_rows(tables: list[Array]) -> Array:
        """Starting values need few digits."""
        return jnp.where(np.arange(ROWS)[:, None] <= last_row, jnp.stack(tables), 0.0).astype(jnp.float32)

    return Envelope(
        critical=_as_point(top),
        last_row=last_row,
        T_lowest=jnp.where(last_row >= ROWS // 4, T_lowest, jnp.nan),
        unknowns=kept_rows([*table.log_K, table.log_liquid]),
        properties=kept_rows([getattr(relative, name) for name in PROPERTIES]),
        edge_log_rho=log_rho,
        edge_log_p=log_p,
        edge_margin=_margins(log_rho, log_p, last_row),
    )


@jax.custom_jvp
def differentiable_critical(system: System, envelope: Envelope) -> CriticalPoint:
    """The envelope's critical point, with its derivatives in the composition and the parameters."""
    return envelope.critical


@differentiable_critical.defjvp
def _critical_jvp(primals: tuple, tangents: tuple) -> tuple[CriticalPoint, CriticalPoint]:
    system, envelope = primals
    moving = jax.jvp(lambda system: _moving(system, envelope), (system,), tangents[:1])[1]
    return differentiable_critical(system, envelope), moving


@jax.jit
def _moving(system: System, envelope: Envelope) -> CriticalPoint:
    row, q = jnp.meshgrid(jnp.arange(1.0, 4.0), jnp.array([0.0, 1.0]), indexing="ij")
    start = lax.stop_gradient(envelope).split_at(row, q)
    given = {"width": start.width, "q": q}
    found = solve_split(lax.stop_gradient(system), given, start, q < 0, LIQUID_NOISE)
    return _as_point(_extrapolated(differentiable_split(system, given, found.split)))
