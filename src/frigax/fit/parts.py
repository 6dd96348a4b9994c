"""The groups of coefficients that a fit can change, by name."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import jax.numpy as jnp
import numpy as np

from frigax.blend_model import Blend
from frigax.eos.multifluid import PairParameters
from frigax.fluids.pair_file import part_name
from frigax.model import Fluid
from frigax.transport.correlation import Correlation

PARTS = ("residual", "ideal_gas", "viscosity", "conductivity", "enhancement")


def correlation_parts(correlation: Correlation) -> dict[str, Any]:
    """The formula's coefficients, and the cutoff q_D of a critical enhancement."""
    parts = {correlation.quantity: correlation.coefficients}
    if correlation.enhancement is not None:
        parts["enhancement"] = jnp.reshape(correlation.enhancement.q_D, 1)
    return parts


def with_correlation_parts(correlation: Correlation, parts: Mapping[str, Any]) -> Correlation:
    formula: Any = correlation.formula
    if correlation.quantity in parts:
        correlation = replace(correlation, formula=replace(formula, coefficients=parts[correlation.quantity]))
    if correlation.enhancement is not None and "enhancement" in parts:
        correlation = replace(
            correlation, enhancement=replace(correlation.enhancement, q_D=parts["enhancement"][0])
        )
    return correlation


def _pairs_of(fluid: Fluid) -> dict[str, tuple[str, str]]:
    names = fluid.components if isinstance(fluid, Blend) else ()
    return {part_name(*pair): pair for pair in itertools.combinations(names, 2)}


def parts_of(fluid: Fluid) -> dict[str, Any]:
    if isinstance(fluid, Blend):
        return {name: np.array(fluid.pair(*pair)) for name, pair in _pairs_of(fluid).items()}
    parts = {"residual": fluid.eos.coefficients, "ideal_gas": fluid.eos.ideal.coefficients}
    for correlation in (fluid.transport.viscosity, fluid.transport.conductivity):
        parts |= {} if correlation is None else correlation_parts(correlation)
    return parts


def with_parts(fluid: Fluid, parts: Mapping[str, Any]) -> Fluid:
    """The fluid with these parts replaced. It works under differentiation."""
    for name, pair in _pairs_of(fluid).items():
        if name in parts:
            fluid = cast(Blend, fluid).with_pair(*pair, **PairParameters(*parts[name])._asdict())
    if "residual" in parts or "ideal_gas" in parts:
        fluid = fluid.with_coefficients(parts.get("residual"), ideal_gas=parts.get("ideal_gas"))
    changed = {
        name: with_correlation_parts(correlation, parts)
        for name in ("viscosity", "conductivity")
        if (correlation := getattr(fluid.transport, name)) is not None
    }
    return replace(fluid, transport=replace(fluid.transport, **changed))


def split_like(vector: Any, parts: Mapping[str, Any]) -> dict[str, Any]:
    """Cut concatenated coefficients into parts of these names and lengths."""
    pieces, start = {}, 0
    for name, part in parts.items():
        pieces[name], start = vector[start : start + len(part)], start + len(part)
    return pieces
