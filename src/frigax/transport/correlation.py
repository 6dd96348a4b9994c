"""A correlation: a formula, where it holds, and where it comes from."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Slopes
from frigax.eos.equation import Equation
from frigax.files.fields import Fields
from frigax.runtime.arrays import coefficients_like
from frigax.runtime.pytree import pytree, static
from frigax.status import Status
from frigax.transport.enhancement import Enhancement
from frigax.transport.form import Form, Medium
from frigax.transport.forms import RECENT, read_form, write_form
from frigax.transport.ranges import Range

_TEXTS = ("citation", "uncertainty", "notes")
_ALTERED = " (altered)"


@pytree
class Correlation:
    """One model of conductivity, viscosity or surface tension."""

    formula: Form
    enhancement: Enhancement | None
    range: Range
    quantity: str = static()
    name: str = static()
    citation: str = static()
    uncertainty: str = static()
    notes: str = static()

    @property
    def coefficients(self) -> Array:
        """The formula's adjustable coefficients, as published."""
        return self.formula.coefficients

    @property
    def is_recent(self) -> bool:
        """Whether it needs more than the first version of the file formats."""
        forms = self.formula, self.enhancement and self.enhancement.viscosity
        return self.range.pressures is not None or any(isinstance(form, RECENT) for form in forms)

    def with_coefficients(self, coefficients: Any) -> "Correlation":
        """The correlation with other coefficients, of which the source's uncertainty no longer holds."""
        values = coefficients_like(self.quantity, coefficients, self.coefficients)
        formula: Any = self.formula
        return replace(
            self,
            formula=replace(formula, coefficients=values),
            name=self.name.removesuffix(_ALTERED) + _ALTERED,
            uncertainty="",
        )

    def evaluate(self, eos: Equation, phase: Slopes, extrapolate: bool) -> tuple[Array, Array]:
        """The value for one phase and its `Status` code. Outside the range the value is a harmless 1."""
        T, rho = phase.value.T, phase.value.rho
        medium = Medium(eos, phase)
        value, clear = self.formula(T, rho, medium)
        if self.enhancement is not None:
            value += self.enhancement(medium)
        # Coefficients of the user's own may give anything. Only surface tension can vanish.
        physical = (value >= 0 if self.quantity == "surface_tension" else value > 0) & (value < jnp.inf)
        outside = int(Status.OUTSIDE_CORRELATION)
        status = jnp.where(clear & physical, self.range.status(T, rho, phase.value.p, extrapolate), outside)
        return jnp.where(status == outside, 1.0, value), status

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.name,
            **{key: getattr(self, key) for key in _TEXTS},
            "range": self.range.to_json(),
            "formula": write_form(self.formula),
            **({"enhancement": self.enhancement.to_json()} if self.enhancement else {}),
        }

    @classmethod
    def from_json(cls, quantity: str, fields: Fields) -> "Correlation":
        fields.only("model", *_TEXTS, "range", "formula", *(["enhancement"] * (quantity == "conductivity")))
        return cls(
            read_form(quantity, fields.section("formula")),
            Enhancement.from_json(fields.section("enhancement")) if "enhancement" in fields else None,
            Range.from_json(fields, "range"),
            quantity,
            fields.text("model", "custom"),
            *(fields.text(key, "") for key in _TEXTS),
        )

    def __repr__(self) -> str:
        return f"Correlation({self.quantity}, {self.name!r})"
