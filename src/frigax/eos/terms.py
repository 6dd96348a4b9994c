"""Sums of many like terms whose exponents are data, so that fluids share their traces.

The terms lie along a leading axis, padded with zero terms to one of a few lengths. A form's `layout` says
which slots hold the published terms; `Equation.without_layout` drops it before a kernel sees the form.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.files.fields import Fields, plain

# The name and the number of terms of each group, in the order of the slots.
Layout = tuple[tuple[str, int], ...]
Columns = dict[str, Any]


def along_terms(column: Array, states: Array) -> Array:
    """`column` repeated for each state."""
    return lax.broadcast_in_dim(column, (len(column), *jnp.shape(states)), (0,))


def weighted_sum(n: Array, terms: Array) -> Array:
    """Σ n_k terms_k."""
    return jnp.tensordot(n, terms, 1)


def exponents_of(*groups: Mapping[str, Any] | None) -> list[tuple[Any, Any]]:
    """For `fixed_entries`: every column but n, and the zeros of an n with a row for each sum."""
    return [
        (column, np.logical_not if key == "n" else np.isfinite)
        for group in groups
        for key, column in (group or {}).items()
        if key != "n" or column.ndim > 1
    ]


def read_group(fields: Fields, name: str, keys: Sequence[str]) -> Columns:
    """A group's lists, all as long as its coefficients `n`."""
    group = fields.section(name)
    group.only(*keys)
    count = len(group.numbers("n"))
    return {key: group.numbers(key, count) for key in keys}


def padded(groups: Sequence[Columns], keys: Sequence[str], sizes: Sequence[int]) -> Columns:
    """The groups end to end, in the first of `sizes` that holds them. What a group lacks is zero."""
    count = sum(len(group["n"]) for group in groups)
    spare = np.zeros(next((size for size in sizes if size >= count), count) - count)
    return {
        key: np.concatenate([*(group.get(key, np.zeros_like(group["n"])) for group in groups), spare])
        for key in keys
    }


def count_of(layout: Layout | None, slots: Array) -> int:
    """The number of published terms; without a layout, every slot counts."""
    return slots.shape[-1] if layout is None else sum(count for _, count in layout)


def filling(slots: Array, values: Array) -> Array:
    """`values`, padded with zeros to the length of `slots`."""
    return jnp.pad(values, (0, len(slots) - len(values)))


def write_groups(
    layout: Layout | None, columns: Columns, keys: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    if layout is None:
        raise ValueError("this equation has lost the layout of its terms: take it from fluid.eos")
    groups, start = {}, 0
    for name, count in layout:
        groups[name] = {key: plain(columns[key])[start : start + count] for key in keys[name]}
        start += count
    return groups
