"""The multiparameter Helmholtz form of modern reference equations, in δ = ρ/ρ_r and τ = T_r/T."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.non_analytic import NonAnalytic
from frigax.eos.separable import LARGEST_L, sum_of_terms
from frigax.eos.terms import (
    Columns,
    Layout,
    count_of,
    exponents_of,
    filling,
    padded,
    read_group,
    write_groups,
)
from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree, static

# Each group's terms are n δ^d τ^t times the factor beside it.
_GROUPS = {
    "power": ("n", "d", "t", "l"),  # exp(−δ^l), or 1 where l is 0
    "exponential": ("n", "d", "t", "l", "g"),  # exp(−g δ^l)
    "double_exponential": ("n", "d", "t", "l", "g", "m", "f"),  # exp(−g δ^l − f τ^m)
    "gaussian": ("n", "d", "t", "eta", "epsilon", "beta", "gamma"),  # exp(−η (δ − ε)² − β (τ − γ)²)
    "gao": ("n", "d", "t", "eta", "epsilon", "beta", "gamma", "b"),  # exp(−η (δ − ε)² + 1/(β (τ − γ)² + b))
}
_PLAIN = ("n", "d", "t", "l", "g")
_COMMON = (*_PLAIN, "eta", "epsilon", "beta", "gamma")
_RARE = ("m", "f", "b")
_LARGEST = {"d": 30, "l": LARGEST_L}
_SIZES = (25, 44)
# A short equation with no Gaussian terms runs half as fast again without their columns.
_PLAIN_SIZE = 22
_MOST_TERMS = 200


@pytree
class Multiparameter:
    """One column for each symbol of `_GROUPS`, with a slot for each term. Unused ones may be absent."""

    columns: Columns
    non_analytic: NonAnalytic | None
    reducing_temperature: Array
    reducing_density: Array  # mol/m³
    layout: Layout | None = static()

    @property
    def coefficients(self) -> Array:
        n = self.columns["n"]
        n = n[..., : count_of(self.layout, n)]
        return n if self.non_analytic is None else jnp.concatenate([n, self.non_analytic.n], axis=-1)

    def with_coefficients(self, coefficients: Array) -> "Multiparameter":
        count = count_of(self.layout, self.columns["n"])
        return replace(
            self,
            columns=self.columns | {"n": filling(self.columns["n"], coefficients[:count])},
            non_analytic=self.non_analytic and self.non_analytic._replace(n=coefficients[count:]),
        )

    def fixed_entries(self) -> list[tuple[Any, Any]]:
        return exponents_of(self.columns, self.non_analytic and self.non_analytic._asdict())

    def isotherm(self, T: Array, gas_constant: Array) -> Callable[[Array], Array]:
        tau = self.reducing_temperature / T
        non_analytic = self.non_analytic and self.non_analytic.isotherm(tau)

        def helmholtz(molar_density: Array) -> Array:
            delta = molar_density * (1 / self.reducing_density)
            value = sum_of_terms(self.columns, tau, delta)
            return value + non_analytic(delta) if non_analytic else value

        return helmholtz

    def to_json(self) -> dict[str, Any]:
        content = {
            "form": "multiparameter",
            "reducing_temperature": plain(self.reducing_temperature),
            "reducing_density": plain(self.reducing_density),
            **write_groups(self.layout, self.columns, _GROUPS),
        }
        return content | ({"non_analytic": self.non_analytic.to_json()} if self.non_analytic else {})

    @classmethod
    def from_json(cls, fields: Fields) -> "Multiparameter":
        fields.only("form", "reducing_temperature", "reducing_density", *_GROUPS, "non_analytic")
        groups = {name: _read_terms(fields, name) for name in _GROUPS if name in fields}
        layout = tuple((name, len(group["n"])) for name, group in groups.items())
        if not 1 <= (count := sum(count for _, count in layout)) <= _MOST_TERMS:
            raise fields.error(
                "power", f"and the other groups must hold 1 to {_MOST_TERMS} terms, not {count}"
            )
        density = fields.molar_density("reducing_density")
        rare = any(key in group for group in groups.values() for key in _RARE)
        is_plain = count <= _PLAIN_SIZE and groups.keys() <= {"power", "exponential"}
        keys = _PLAIN if is_plain else _COMMON + _RARE if rare else _COMMON
        return cls(
            padded(list(groups.values()), keys, (_PLAIN_SIZE,) if is_plain else _SIZES),
            NonAnalytic.from_json(fields, "non_analytic") if "non_analytic" in fields else None,
            fields.number("reducing_temperature", positive=True),
            density,
            layout,
        )


def _read_terms(fields: Fields, name: str) -> Columns:
    group = read_group(fields, name, _GROUPS[name])
    for key, largest in _LARGEST.items():
        if key in group and not np.isin(group[key], np.arange(largest + 1)).all():
            raise fields.section(name).error(key, f"must hold whole numbers from 0 to {largest}")
    if name == "gao" and ((group["b"] <= 0) | (group["beta"] < 0)).any():
        raise fields.section(name).error("b", "must hold positive numbers, and beta no negative ones")
    return group | {"g": np.sign(group["l"])} if name == "power" else group
