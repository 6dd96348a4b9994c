"""A pair's own departure function, Σ n δ^d τ^t exp(−δ): fixed exponents, so that it is linear in its n."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from frigax.eos.merging import Pair
from frigax.eos.multifluid import MultiFluid
from frigax.eos.terms import Columns

# They span the exponents of Bell's (2023) functions, which have three to five terms with fitted t.
_D, _T = np.array(list(itertools.product((1.0, 2.0, 3.0, 4.0), (0.5, 1.75, 3.0)))).T
TERMS: Columns = {"d": _D, "t": _T, "l": np.ones_like(_D)}
# Without data, each term has this standard deviation where it is largest, down to half the reducing T.
_SIZE, _COLD = 0.5, 2.0
# The share by which the pure fluids' equations may err. Finer data would bend the function to mend them.
PURE_ERROR = 1e-3


def regularisation(terms: Columns | None) -> Any:
    """The reciprocal of each n's standard deviation. It decides what the data leave open."""
    return (terms["d"] / np.e) ** terms["d"] * _COLD ** terms["t"] / _SIZE if terms else np.zeros(0)


def with_unit_factor(pair: Pair) -> Pair:
    """The same model with F = 1."""
    F = pair.parameters.F
    departure = {key: column[: None if F else 0] for key, column in pair.departure.items()}
    return pair._replace(
        parameters=pair.parameters._replace(F=np.float64(1.0)),
        departure=departure | {"n": F * departure["n"]},
    )


def slots_of(model: MultiFluid, terms: Columns) -> Any:
    """A row for each term, with a 1 at its place among the model's merged terms."""
    wanted = {key: terms[key][:, None] for key in "dtl"} | {"g": np.sign(terms["l"])[:, None]}
    merged = {key: np.asarray(column) for key, column in model.groups[0].items() if key != "n"}
    same = np.broadcast_arrays(*(column == wanted.get(key, 0.0) for key, column in merged.items()))
    return np.all(same, axis=0).astype(float)


def with_departure(model: MultiFluid, place: int, change: Any) -> MultiFluid:
    """The model with `change` added to the merged n of the pair at this place."""
    group, *others = model.groups
    row = np.arange(len(group["n"])) == len(model.molar_masses) + place
    return replace(model, groups=(group | {"n": group["n"] + row[:, None] * change}, *others))
