"""The non-analytic terms of Span & Wagner (1996), which shape the critical region of CO2 and water."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from frigax.eos.terms import along_terms, read_group, weighted_sum
from frigax.files.fields import Fields, plain

# Added to what is raised to a fractional power, so that every derivative is finite at the critical point.
# It is lost in round-off once δ or τ is 1e-7 from 1.
FLOOR = 1e-30


class NonAnalytic(NamedTuple):
    """Σ n Δ^b δ exp(−C x − D (τ − 1)²), with x = (δ − 1)², Δ = θ² + B x^a and θ = 1 − τ + A x^(1/(2β))."""

    n: Array
    a: Array
    b: Array
    beta: Array
    A: Array
    B: Array
    C: Array
    D: Array

    def isotherm(self, tau: Array) -> Callable[[Array], Array]:
        def helmholtz(delta: Array) -> Array:
            delta, gap = jnp.broadcast_arrays(delta, 1 - tau)
            a, b, beta, A, B, C, D = (along_terms(column, delta) for column in self[1:])
            x, gap = ((delta - 1) ** 2 + FLOOR)[None], gap[None]
            log_x = jnp.log(x)
            theta = gap + A * jnp.exp(log_x * (0.5 / beta))
            distance = theta * theta + B * jnp.exp(a * log_x) + FLOOR
            return delta * weighted_sum(self.n, jnp.exp(b * jnp.log(distance) - C * x - D * gap * gap))

        return helmholtz

    def to_json(self) -> dict[str, Any]:
        return {key: plain(column) for key, column in self._asdict().items()}

    @classmethod
    def from_json(cls, fields: Fields, name: str) -> "NonAnalytic":
        columns = read_group(fields, name, cls._fields)
        for key in ("beta", "B"):
            if (columns[key] <= 0).any():
                raise fields.section(name).error(key, "must hold positive numbers")
        return cls(**columns)
