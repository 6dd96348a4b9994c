"""Pairing every model with the measurements that can test it."""

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from frigax import datasets, fluids, loading
from frigax.datasets import Dataset
from frigax.model import Fluid
from frigax.transport.forms import FORMS
from frigax.transport.shipped import shipped_for
from frigax.validation.comparison import Comparison, pooled
from frigax.validation.predictions import PREDICTORS

# It gives every shipped correlation its densities: Haynes fitted with it, and it reaches his 72 MPa.
_EQUATION_FOR_TRANSPORT = "haynes1994"
# Sets for which Haynes gives one figure together.
_POOLS = (
    ("r143a_pvt_gas", "r143a_pvt_liquid"),
    *((f"{fluid}_cv", f"{fluid}_c_sat") for fluid in ("r143a", "r152a")),
    *(
        (f"{fluid}_conductivity_steady_state", f"{fluid}_conductivity_transient")
        for fluid in ("r143a", "r152a")
    ),
)


def validate(
    fluid: Fluid | str | os.PathLike[str] | None = None, kind: str | None = None
) -> list[Comparison]:
    """Compare models with the measurements in `frigax.datasets`, or with those of one `kind`.

    A fluid's name stands for all its shipped equations and correlations, and None for those of every
    measured fluid. A `Fluid`, or the path of a saved one, is compared as it is.
    """
    chosen = None
    if isinstance(fluid, str) and (entries := fluids.matching(fluid)):
        name: str | None = entries[0].name
    elif fluid is None:
        name = None
    else:
        chosen = fluid if isinstance(fluid, Fluid) else loading.fluid(fluid)
        name = chosen.name
    names = datasets.names(name, kind)
    if not names:
        measured = " and ".join(
            dict.fromkeys(datasets.load(known).fluid for known in datasets.names(kind=kind))
        )
        raise ValueError(
            f"frigax ships no {kind + ' ' if kind else ''}measurements of {name}, only of {measured}"
        )

    comparisons: list[Comparison] = []
    for data in map(datasets.load, names):
        for model in _shipped_models(data) if chosen is None else [chosen]:
            comparisons += _compare(model, data)
        comparisons += _pools_ending_with(data.name, comparisons)
    return comparisons


def _shipped_models(data: Dataset) -> Iterator[Fluid]:
    if data.kind in FORMS:
        fluid = loading.fluid(data.fluid, eos=_EQUATION_FOR_TRANSPORT)
        for correlation in shipped_for(data.fluid, data.kind):
            yield replace(fluid, transport=replace(fluid.transport, **{data.kind: correlation.correlation}))
    else:
        for equation in fluids.matching(data.fluid):
            yield loading.fluid(data.fluid, eos=equation.model)


def _compare(fluid: Fluid, data: Dataset) -> Iterator[Comparison]:
    model = fluid.model
    if data.kind in FORMS:
        if (correlation := getattr(fluid.transport, data.kind)) is None:
            return
        model = correlation.name
    p = data["p"] if "p" in data else np.full(len(data), np.nan)
    claim = data.claims.get(model, "")
    for column, values, variant in PREDICTORS[data.kind](fluid, data):
        if np.isfinite(values).any():
            yield Comparison(data.name, model, column, variant, claim, data["T"], p, data[column], values)


def _pools_ending_with(name: str, comparisons: list[Comparison]) -> list[Comparison]:
    pools = []
    for sets in (sets for sets in _POOLS if sets[-1] == name):
        for model in dict.fromkeys(comparison.model for comparison in comparisons):
            parts = [c for c in comparisons if c.model == model and c.dataset in sets]
            if len(parts) == len(sets) and parts[0].claim and parts[0].claim == parts[-1].claim:
                pools.append(pooled(parts))
    return pools
