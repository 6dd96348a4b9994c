"""The melting line, in one padded form, so that fluids with and without one share their kernels."""

from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree

MAX_RISING, MAX_TERMS = 4, 3
# With θ = T/T0, a piece is p0 + Σ a (θ^t − 1) or p0 + Σ a (θ − 1)^t. The number is what is taken from θ.
_FORMS = {"simon": 0.0, "excess": 1.0}
_SAMPLES = 256


class _Piece(NamedTuple):
    """The line from `T_from` to `T_to`, in the direction of rising pressure."""

    T_from: Any
    T_to: Any
    T0: Any
    p0: Any
    shift: Any
    a: Any
    t: Any

    @classmethod
    def of(cls, row: Any) -> "_Piece":
        return cls._make([*row[:5], row[5 : 5 + MAX_TERMS], row[5 + MAX_TERMS :]])

    def pressure(self, T: Any, numpy: Any = jnp) -> Any:
        """Beyond either end, that of the end."""
        low, high = numpy.minimum(self.T_from, self.T_to), numpy.maximum(self.T_from, self.T_to)
        T = numpy.where(low > T, low, numpy.where(high < T, high, T))
        log_x = numpy.log(numpy.maximum(T / self.T0 - self.shift, 1e-100))
        terms = (a * (numpy.exp(t * log_x) - (1 - self.shift)) for a, t in zip(self.a, self.t, strict=True))
        return self.p0 + sum(terms)


# It lies below every temperature, so it bounds no liquid.
_BLANK = [0.0, 0.0, 1.0, 0.0, 0.0, *[0.0] * MAX_TERMS, *[1.0] * MAX_TERMS]


@pytree
class MeltingLine:
    """The line may first fall in temperature from the triple point, as water's does, and then it rises."""

    pieces: Array  # one row for the falling piece, then the rising ones, the last repeated to fill up
    outline: Array  # T_coldest, p_first, and T and dT/dp of a straight line warmer than the whole line

    @property
    def T_coldest(self) -> Array:
        """Where the falling piece ends; infinite if there is none."""
        return self.outline[0]

    @property
    def p_first(self) -> Array:
        """Where the line starts; infinite if there is no line."""
        return self.outline[1]

    @property
    def T_warmest(self) -> Array:
        """Where the line ends; 0 if there is no line."""
        return self.pieces[-1, 1]

    def within_reach(self, T: Array, p: Array) -> Array:
        """A cheap test that holds for every state in the solid, and for few others."""
        return (self.T_warmest > 0) & (self.outline[2] + self.outline[3] * p > T)

    def liquid_range(self, T: Array) -> tuple[Array, Array]:
        """The pressures between which the liquid does not freeze: 0 and infinity where the line sets none."""
        pieces = jnp.asarray(self.pieces)
        rising = 1 + sum((pieces[k, 0] <= T).astype(jnp.int32) for k in range(2, MAX_RISING + 1))
        rows = pieces.at[jnp.stack([jnp.zeros_like(rising), rising])].get(mode="promise_in_bounds")
        low, high = _Piece.of(jnp.unstack(rows, axis=-1)).pressure(T[None])
        high = jnp.where(pieces[0, 1] > T, 0.0, jnp.where(self.T_warmest > T, high, jnp.inf))
        return jnp.where(pieces[0, 0] > T, low, 0.0), high

    def to_json(self) -> list[dict[str, Any]]:
        rows = np.asarray(self.pieces)
        kept = [row for k, row in enumerate(rows) if row[1] > 0 and (k < 2 or (row != rows[k - 1]).any())]
        return [
            {
                "form": "excess" if piece.shift else "simon",
                **{key: plain(getattr(piece, key)) for key in ("T_from", "T_to", "T0", "p0")},
                **{key: plain(getattr(piece, key)[piece.a != 0]) for key in ("a", "t")},
            }
            for piece in map(_Piece.of, kept)
        ]

    @classmethod
    def from_json(cls, fields: Fields, key: str) -> "MeltingLine":
        entries = fields.content[key]
        if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_RISING + 1:
            raise fields.error(key, f"must be a list of 1 to {MAX_RISING + 1} pieces")
        rows = [_read_row(Fields(entry, f"{key}[{k}]")) for k, entry in enumerate(entries)]
        pieces = [_Piece.of(row) for row in rows]
        falls = bool(pieces[0].T_to < pieces[0].T_from)
        if not 1 <= len(rows) - falls <= MAX_RISING or any(p.T_to <= p.T_from for p in pieces[falls:]):
            raise fields.error(
                key, f"must have 1 to {MAX_RISING} pieces that rise in T, after at most one that falls"
            )
        if any(before.T_to != after.T_from for before, after in pairwise(pieces)):
            raise fields.error(key, "has a gap: each piece's T_from must be the T_to of the one before")

        T = np.array([np.linspace(piece.T_from, piece.T_to, _SAMPLES) for piece in pieces])
        with np.errstate(all="ignore"):
            p = np.array([piece.pressure(along, np) for piece, along in zip(pieces, T, strict=True)])
        if not (np.isfinite(p).all() and (np.diff(p) > 0).all() and (p[:, 1:] > 0).all()):
            raise fields.error(key, "must give a positive pressure that rises from each T_from to its T_to")
        # Each sample's pressure is paired with the next one's temperature, so that nothing lies in between.
        T_clear = 1.0001 * T[0, :2].max()
        slope = np.max((T[:, 1:] - T_clear) / np.maximum(p[:, :-1], 1.0), initial=0.0)
        table = [rows[0] if falls else _BLANK, *rows[falls:], *[rows[-1]] * (MAX_RISING + falls - len(rows))]
        arrays: Any = (
            np.array(table),
            np.array([pieces[0].T_to if falls else np.inf, p[0, 0], T_clear, slope]),
        )
        return cls(*arrays)


def _read_row(fields: Fields) -> Any:
    fields.only("form", "T_from", "T_to", "T0", "p0", "a", "t")
    a = fields.numbers("a")
    if not 1 <= len(a) <= MAX_TERMS:
        raise fields.error("a", f"must hold 1 to {MAX_TERMS} numbers")
    temperatures = [fields.number(key, positive=True) for key in ("T_from", "T_to", "T0")]
    head = [*temperatures, fields.number("p0"), _FORMS[fields.choice("form", _FORMS)]]
    spare = MAX_TERMS - len(a)
    return np.concatenate([head, a, np.zeros(spare), fields.numbers("t", len(a)), np.ones(spare)])


_NOTHING: Any = np.array([_BLANK] * (MAX_RISING + 1)), np.array([np.inf, np.inf, 0.0, 0.0])
NO_MELTING_LINE = MeltingLine(*_NOTHING)
