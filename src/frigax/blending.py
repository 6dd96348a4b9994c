"""Making a blend of the user's own."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from frigax import fluids
from frigax.blend_model import Blend
from frigax.coolprop import mixtures
from frigax.eos.merging import Pair
from frigax.fluids import blends, pair_file
from frigax.fluids.document import Document
from frigax.fluids.pair_file import FittedPair
from frigax.fluids.recipe import MOST_COMPONENTS, Recipe, checked_fractions, why_unmixable
from frigax.loading import Mixing, build_blend, looks_like_path, read_file, read_mixing
from frigax.model import Fluid
from frigax.runtime.arrays import is_traced, real_array, require_float64
from frigax.transport.selection import Transport


def blend(
    composition: Mapping[Any, Any],
    *,
    basis: str = "mass",
    reference: str | None = None,
    extrapolate: bool = False,
    mixing: Mixing = None,
) -> Blend:
    """A blend of up to six fluids, from their names and their fractions by "mass" or by "mole".

    A fluid file's path may stand for a name. `mixing` takes fitted pairs, which bring their components'
    equations with them: a pair file or a result of `frigax.fit.fit_pair`, or a list of them. Other fluids
    and pairs that frigax does not ship come from CoolProp, if it is installed.
    `reference` and `extrapolate` are as for `frigax.fluid`.
    """
    require_float64()
    if not isinstance(composition, Mapping) or not all(
        isinstance(name, str | os.PathLike) for name in composition
    ):
        raise TypeError("a composition maps names to fractions, as in {'R32': 0.6, 'R1234yf': 0.4}")
    if basis not in ("mass", "mole"):
        raise ValueError(f"basis must be 'mass' or 'mole', not {basis!r}")
    if not 1 <= len(composition) <= MOST_COMPONENTS:
        raise ValueError(f"a blend has 1 to {MOST_COMPONENTS} components, not {len(composition)}")
    shares = [real_array(f"the fraction of {name}", share) for name, share in composition.items()]
    if is_traced(shares) or any(share.shape for share in shares):
        raise TypeError(
            "each fraction must be one plain number: under jit, vmap or grad, use with_composition"
        )
    fractions = checked_fractions(np.array(shares, dtype=np.float64))
    fitted = read_mixing(mixing)
    components = pair_file.with_fitted_components([component(name, fitted) for name in composition], fitted)
    names = [document.about.name for document in components]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{twice[0]} is named twice: add its fractions together")
    if basis == "mole":
        masses = fractions * [document.eos.molar_mass for document in components]
        fractions = masses / masses.sum()

    def unshipped(first: Document, second: Document) -> Pair | None:
        own = pair_file.pair_in(fitted, first.about.name, second.about.name)
        return own.pair if own else mixtures.pair(first, second)

    recipe = blends.recipe_of(components, fractions, other=unshipped)
    return build_blend(
        pair_file.with_fitted_pairs(recipe, fitted) if fitted else recipe, reference, extrapolate
    )


def component(given: str | os.PathLike[str] | Fluid, fitted: Sequence[FittedPair] = ()) -> Document:
    """The equation of a pure fluid. A name means that of the fitted pairs, if one of them has it."""
    if isinstance(given, str):
        if named := blends.matching(given):
            raise ValueError(
                f"{named} is itself a blend, of {', '.join(fluids.blend_compositions()[named])}: name those"
            )
        if brought := next(filter(None, (pair.component(given) for pair in fitted)), None):
            return brought
        if fluids.matching(given) or not looks_like_path(given):
            return _mixable(mixtures.component(given))
    own = given if isinstance(given, Fluid) else read_file(given)
    if isinstance(own, Blend | Recipe):
        raise ValueError(f"{own.about.name} is itself a blend: name its components")
    document = _mixable(_document_of(own) if isinstance(own, Fluid) else own)
    for theirs in filter(None, (pair.component(document.about.name) for pair in fitted)):
        if not pair_file.same_equation(theirs, document):
            raise ValueError(
                f"a pair was fitted with another equation for {theirs.about.name} than that in {given}: "
                f"write {theirs.about.name} to use the pair's, or fit the pair again"
            )
    return document


def _document_of(fluid: Fluid) -> Document:
    eos, limits, critical = jax.device_get((fluid.eos, fluid.limits, fluid.surface.boundary.critical))
    return Document(
        fluid.about, eos, limits, critical.T, critical.rho, Transport(), None, dew_line=fluid.surface.dew_line
    )


def _mixable(document: Document) -> Document:
    if complaint := why_unmixable(document):
        raise ValueError(f"{document.about.name} ({document.about.model}) {complaint}")
    return document
