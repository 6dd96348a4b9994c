"""The ideal-gas Helmholtz energy that goes with multiparameter equations, in τ = T_r/T."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.terms import (
    Columns,
    Layout,
    along_terms,
    count_of,
    exponents_of,
    filling,
    padded,
    read_group,
    weighted_sum,
    write_groups,
)
from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree, static

_GROUPS = {
    "power": ("n", "t"),  # n τ^t
    "planck_einstein": ("n", "theta"),  # n ln(1 − exp(−θ τ))
    "two_level": ("n", "theta"),  # n ln(1 + exp(−θ τ))
    "degenerate": ("n", "theta", "g"),  # n ln(1 + g exp(−θ τ))
}
_SIGNS = {"power": 0.0, "planck_einstein": -1.0, "two_level": 1.0}
_SCALARS = ("a1", "a2", "log_tau", "tau_log_tau")
_REDUCING = ("reducing_temperature", "reducing_density")
_SIZES = (12,)
_MOST_TERMS = 100


@pytree
class GeneralIdealGas:
    """a/(R T) = ln δ + a1 + a2 τ + (log_tau + tau_log_tau τ) ln τ + the terms of `_GROUPS`."""

    columns: Columns
    a1: Array
    a2: Array
    log_tau: Array
    tau_log_tau: Array
    reducing_temperature: Array
    reducing_density: Array  # mol/m³
    layout: Layout | None = static()

    @property
    def coefficients(self) -> Array:
        """`log_tau`, then each n. a1 and a2 are not among them: they only set the reference state."""
        n = self.columns["n"]
        return jnp.concatenate([self.log_tau[..., None], n[..., : count_of(self.layout, n)]], axis=-1)

    def with_coefficients(self, coefficients: Array) -> "GeneralIdealGas":
        n = filling(self.columns["n"], coefficients[1:])
        return replace(self, log_tau=coefficients[0], columns=self.columns | {"n": n})

    def fixed_entries(self) -> list[tuple[Any, Any]]:
        return exponents_of(self.columns)

    def helmholtz(self, T: Array) -> Array:
        tau = self.reducing_temperature / T
        log_tau = jnp.log(tau)
        c = {key: along_terms(column, tau) for key, column in self.columns.items()}
        x = jnp.exp(c["t"] * jnp.expand_dims(log_tau, 0) - c["theta"] * jnp.expand_dims(tau, 0))
        is_power = along_terms(1 - jnp.sign(self.columns["sign"]) ** 2, tau)
        # A power term has sign 0, and so no logarithm.
        terms = weighted_sum(self.columns["n"], is_power * x + jnp.log(1 + c["sign"] * x))
        constant = self.a1 - jnp.log(self.reducing_density)
        return constant + self.a2 * tau + (self.log_tau + self.tau_log_tau * tau) * log_tau + terms

    def to_json(self) -> dict[str, Any]:
        numbers = {key: plain(getattr(self, key)) for key in (*_REDUCING, *_SCALARS)}
        if not numbers["tau_log_tau"]:
            del numbers["tau_log_tau"]
        columns = self.columns | {"g": self.columns["sign"]}
        return {"form": "general", **numbers, **write_groups(self.layout, columns, _GROUPS)}

    @classmethod
    def from_json(cls, fields: Fields) -> "GeneralIdealGas":
        fields.only("form", *_REDUCING, *_SCALARS, *_GROUPS)
        groups = {name: _read_terms(fields, name) for name in _GROUPS if name in fields}
        layout = tuple((name, len(group["n"])) for name, group in groups.items())
        if (count := sum(count for _, count in layout)) > _MOST_TERMS:
            raise fields.error("power", f"and the other groups may hold {_MOST_TERMS} terms, not {count}")
        return cls(
            columns=padded(list(groups.values()), ("n", "t", "theta", "sign"), _SIZES),
            layout=layout,
            **{key: fields.number(key, None if key == "log_tau" else 0.0) for key in _SCALARS},
            **{key: fields.number(key, positive=True) for key in _REDUCING},
        )


def _read_terms(fields: Fields, name: str) -> Columns:
    group = read_group(fields, name, _GROUPS[name])
    for key in group.keys() & {"theta", "g"}:
        if (group[key] <= 0).any():
            raise fields.section(name).error(key, "must hold positive numbers")
    return group | {"sign": group["g"] if "g" in group else np.full_like(group["n"], _SIGNS[name])}
