"""The shipped blends and pairs, in `blend_models/`."""

import itertools
import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from frigax import fluids
from frigax.eos.merging import Pair
from frigax.files.fields import Fields
from frigax.fluids.document import About, Document, read_document
from frigax.fluids.recipe import Recipe, checked_fractions, parse_pair
from frigax.transport.selection import Transport

MODEL = "multifluid"
# Where the pairs were fitted with another equation than the default.
_EQUATIONS = {"R143a": "lemmon2000"}

PairSource = Callable[[Document, Document], Pair | None]


@cache
def _pairs() -> dict[str, Any]:
    return dict(json.loads((fluids.BLEND_MODELS / "pairs.json").read_bytes()))


def matching(name: str) -> str | None:
    return next(
        (known for known in fluids.blend_compositions() if fluids.key_of(known) == fluids.key_of(name)), None
    )


def tables_path(name: str) -> Path:
    return fluids.BLEND_MODELS / f"{name.lower()}.npz"


@cache
def component(name: str) -> Document:
    return read_document(fluids.find(name, _EQUATIONS.get(fluids.find(name).name)).path)


def departure_function(name: str) -> dict[str, Any] | None:
    terms: dict[str, Any] | None = _pairs()["departure_functions"].get(name)
    return terms


def shipped_pair(first: Document, second: Document) -> Pair | None:
    names, table = [first.about.name, second.about.name], _pairs()
    for entry in table["pairs"]:
        if entry["fluids"] in (names, names[::-1]):
            spelt_out = {
                "departure": departure_function(entry.get("departure", "")),
                "source": table["sources"][entry["source"]],
            }
            pair = parse_pair(Fields(entry | spelt_out))
            return pair if entry["fluids"] == names else pair.swapped()
    return None


def name_of(components: Sequence[str], mass_fractions: Any) -> str:
    """Such as R32=60%,R1234yf=40%, which the command line reads."""
    return ",".join(
        f"{name}={100 * share:.10g}%" for name, share in zip(components, mass_fractions, strict=True)
    )


def citation_of(pairs: Mapping[Any, Pair]) -> str:
    return "; ".join(dict.fromkeys(pair.source for pair in pairs.values()))


def uncertainty_of(recipe: Recipe) -> str:
    """What the source of each pair claims. Nothing is claimed for a pair that is not the shipped one."""
    table, groups = _pairs(), defaultdict(list)
    claims = {table["sources"][key]: claim for key, claim in table["uncertainties"].items()}
    for (i, j), pair in sorted(recipe.pairs.items()):
        first, second = recipe.components[i], recipe.components[j]
        shipped = shipped_pair(first, second)
        same = shipped is not None and np.allclose(shipped.parameters, pair.parameters, rtol=1e-12)
        claim = claims.get(pair.source) if same else None
        groups[claim or "not recorded"].append(f"{first.about.name}/{second.about.name}")
    return " ".join(f"{', '.join(names)}: {claim}." for claim, names in groups.items())


def recipe_of(
    components: Sequence[Document],
    mass_fractions: Any,
    name: str | None = None,
    other: PairSource | None = None,
) -> Recipe:
    """`other` is asked for the pairs that are not shipped."""
    names, pairs, missing = [document.about.name for document in components], {}, []
    for i, j in itertools.combinations(range(len(names)), 2):
        pair = shipped_pair(components[i], components[j]) or (other and other(components[i], components[j]))
        if pair:
            pairs[i, j] = pair
        else:
            missing.append(f"{names[i]} with {names[j]}")
    if missing:
        raise ValueError(
            f"there are no mixing parameters for {', or for '.join(missing)}: "
            "fit them with 'frigax fit --pair', and give its file as mixing"
        )
    about = About(name or name_of(names, mass_fractions), MODEL, "IIR", citation=citation_of(pairs))
    return Recipe(about, tuple(components), mass_fractions, pairs, Transport())


def named_recipe(name: str) -> Recipe:
    percentages = fluids.blend_compositions()[name]
    fractions = checked_fractions(np.array(list(percentages.values())) / 100)
    recipe = recipe_of([component(fluid) for fluid in percentages], fractions, name)
    return recipe._replace(transport=Transport.defaults(name))
