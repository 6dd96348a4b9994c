"""The fluids, pairs and named blends that an installed CoolProp has beyond the shipped ones."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from frigax import fluids
from frigax.blend_model import Blend
from frigax.coolprop import library
from frigax.coolprop.convert import file_content
from frigax.eos.merging import Pair
from frigax.files.fields import Fields
from frigax.fluids import blends
from frigax.fluids.document import Document, parse_document
from frigax.fluids.recipe import MOST_COMPONENTS, parse_pair
from frigax.loading import build_blend

_KEYS = {"beta_T": "betaT", "gamma_T": "gammaT", "beta_v": "betaV", "gamma_v": "gammaV", "F": "Fij"}


def component(name: str) -> Document:
    """A shipped fluid's equation, or else CoolProp's."""
    if fluids.matching(name) or not find_spec("CoolProp"):
        return blends.component(name)
    content = file_content(name)
    return blends.component(content["name"]) if fluids.matching(content["name"]) else parse_document(content)


def pair(first: Document, second: Document) -> Pair | None:
    """None without CoolProp, and where it lacks the pair. It does not give out its departure functions."""
    if not find_spec("CoolProp"):
        return None
    theirs = library.imported()
    try:
        numbers = [file_content(document.about.name)["aliases"][0] for document in (first, second)]  # CAS
        state = theirs.AbstractState("HEOS", "&".join(numbers))
    except ValueError:
        return None
    content: dict[str, Any] = {
        ours: state.get_binary_interaction_double(0, 1, key) for ours, key in _KEYS.items()
    }
    if "&".join(numbers) not in theirs.get_global_param_string("mixture_binary_pairs_list").split(","):
        numbers.reverse()
    content["source"] = (
        f"{theirs.get_mixture_binary_pair_data(*numbers, 'BibTeX')} in the bibliography of CoolProp"
    )
    if content["F"]:
        content["departure"] = blends.departure_function(
            theirs.get_mixture_binary_pair_data(*numbers, "function")
        )
        if content["departure"] is None:
            return None
    return parse_pair(Fields(content))


def blend_name(name: str) -> str | None:
    """CoolProp's spelling of one of its refrigerant blends, such as R422D or R422D.mix."""
    listed = library.imported().get_global_param_string("predefined_mixtures").split(",")
    wanted = fluids.key_of(name).removesuffix(".mix")
    known = (
        entry.removesuffix(".mix") for entry in listed if entry.startswith("R") and entry.endswith(".mix")
    )
    return next((entry for entry in known if fluids.key_of(entry) == wanted), None)


def named_blend(name: str, reference: str | None, extrapolate: bool) -> Blend:
    try:
        state = library.imported().AbstractState("HEOS", f"{name}.mix")
    except ValueError as error:
        raise ValueError(f"CoolProp lacks a fluid or a pair of {name}: {error}") from None
    components = [component(fluid) for fluid in state.fluid_names()]
    if len(components) > MOST_COMPONENTS:
        raise ValueError(f"{name} has {len(components)} components, and a blend may have {MOST_COMPONENTS}")
    masses = np.array(state.get_mole_fractions()) * [document.eos.molar_mass for document in components]
    return build_blend(
        blends.recipe_of(components, masses / masses.sum(), name, pair), reference, extrapolate
    )
