"""The groups of coefficients that a fit can change, by name."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import jax.numpy as jnp
import numpy as np

from frigax.blend_model import Blend
from frigax.eos.multifluid import PairParameters
from frigax.fit.pair.departure import slots_of, with_departure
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


def _pairs_of(fluid: Fluid) -> list[tuple[tuple[str, str], dict[str, Any]]]:
    """The names of each two components of a blend, and the terms of their departure function."""
    stored = json.loads(fluid.origin)["pairs"] if isinstance(fluid, Blend) else []
    return [(tuple(own["fluids"]), {k: np.array(x) for k, x in own["departure"].items()}) for own in stored]


def parts_of(fluid: Fluid) -> dict[str, Any]:
    if isinstance(fluid, Blend):
        pairs = _pairs_of(fluid)
        departures = {part_name(*names, "departure"): terms["n"] for names, terms in pairs}
        return {part_name(*names): np.array(fluid.pair(*names)) for names, _ in pairs} | departures
    parts = {"residual": fluid.eos.coefficients, "ideal_gas": fluid.eos.ideal.coefficients}
    for correlation in (fluid.transport.viscosity, fluid.transport.conductivity):
        parts |= {} if correlation is None else correlation_parts(correlation)
    return parts


def with_parts(fluid: Fluid, parts: Mapping[str, Any]) -> Fluid:
    """The fluid with these parts replaced. It works under differentiation."""
    for place, (names, terms) in enumerate(_pairs_of(fluid)):
        if (n := parts.get(part_name(*names, "departure"))) is not None:
            # It comes with the pair's parameters, whose change solves the envelope anew.
            mixture: Any = fluid.surface.mixture
            model = with_departure(mixture.model, place, (n - terms["n"]) @ slots_of(mixture.model, terms))
            fluid = replace(fluid, surface=replace(fluid.surface, mixture=mixture._replace(model=model)))
        if (values := parts.get(part_name(*names))) is not None:
            fluid = cast(Blend, fluid).with_pair(*names, **PairParameters(*values)._asdict())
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
