"""The pair file: two components' equations with the parameters fitted to them, and no composition."""

import itertools
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from frigax import fluids
from frigax.eos.merging import Pair
from frigax.eos.multifluid import PairParameters
from frigax.files.fields import Fields, plain
from frigax.fluids import blends
from frigax.fluids.document import Document
from frigax.fluids.recipe import Recipe, format_component, format_pair, parse_components, parse_named_pair

FORMAT = "frigax-pair"
# In version 2 the factor also has a row for each term of the departure function. Other pairs are version 1.
VERSION = 2
COUNT = len(PairParameters._fields)


class FittedPair(NamedTuple):
    components: tuple[Document, ...]
    pair: Pair
    factor: Any  # the covariance of the five parameters, and of any fitted departure n, is factor @ factor.T
    record: dict[str, Any]  # how the fit was made, and how it fared

    @property
    def names(self) -> list[str]:
        return [component.about.name for component in self.components]

    def swapped(self) -> "FittedPair":
        parameters = self.pair.parameters
        slopes = np.array([-(parameters.beta_T**-2), 1, -(parameters.beta_v**-2), 1, 1])
        slopes = np.append(slopes, np.ones(len(self.factor) - COUNT))
        return FittedPair(
            self.components[::-1], self.pair.swapped(), slopes[:, None] * self.factor, self.record
        )

    def component(self, name: str) -> Document | None:
        """The one of the two that has this name or alias."""
        return next((component for component in self.components if is_called(component, name)), None)


def is_called(component: Document, name: str) -> bool:
    return fluids.key_of(name) in map(fluids.key_of, (component.about.name, *component.about.aliases))


def part_name(first: str, second: str, kind: str = "pair") -> str:
    """What a blend's covariance calls the parameters of two of its components, or their "departure" n."""
    return f"{kind} {first} with {second}"


def parse_fitted_pair(content: Any) -> FittedPair:
    fields = Fields(content)
    if (kind := fields.text("format")) != FORMAT:
        raise fields.error("format", f"is {kind!r}, not {FORMAT!r}: the fit of a pair writes such a file")
    if (version := fields.number("version")) not in range(1, VERSION + 1):
        raise fields.error(
            "version", f"is {version:g}, and this frigax reads versions 1 to {VERSION}: upgrade frigax"
        )
    fields.only("format", "version", "pair", "factor", "fit", "components")
    components = parse_components(fields, 2, 2)
    pair = parse_named_pair(fields.section("pair"), *(component.about.name for component in components))
    size = COUNT + (len(pair.departure["n"]) if version > 1 else 0)
    if not isinstance(columns := fields.content.get("factor", []), list) or len(columns) > size:
        raise fields.error("factor", f"must be a list of at most {size} columns")
    factor = np.reshape([Fields({"factor": own}).numbers("factor", size) for own in columns], (-1, size))
    record = fields.section("fit") if "fit" in fields else Fields({})
    record.texts("failed_checks")  # blends carry these on
    return FittedPair(components, pair, factor.T, record.content)


def format_fitted_pair(fitted: FittedPair) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": 2 if len(fitted.factor) > COUNT else 1,
        "pair": format_pair(fitted.pair, *fitted.names),
        "factor": plain(fitted.factor.T),
        "fit": fitted.record,
        "components": [format_component(component) for component in fitted.components],
    }


def same_equation(one: Document, other: Document) -> bool:
    """As far as the pair's parameters depend on it."""
    keys = ("residual", "molar_mass", "gas_constant", "critical_estimate")
    first, second = format_component(one), format_component(other)
    return all(first[key] == second[key] for key in keys)


def with_fitted_components(components: Sequence[Document], mixing: Sequence[FittedPair]) -> list[Document]:
    """Each component with the equation that its pairs were fitted to. Every pair must be of use."""
    names = [component.about.name for component in components]
    for fitted in mixing:
        if not set(fitted.names) <= set(names):
            raise ValueError(
                f"the pair {' with '.join(fitted.names)} is not among {', '.join(names)}: leave it out"
            )
    for one, other in itertools.combinations(mixing, 2):
        if set(one.names) == set(other.names):
            raise ValueError(f"the pair {' with '.join(one.names)} is given twice")
    chosen: dict[str, Document] = {}
    for document in (document for fitted in mixing for document in fitted.components):
        if not same_equation(chosen.setdefault(document.about.name, document), document):
            raise ValueError(f"two pairs were fitted with different equations for {document.about.name}")
    return [chosen.get(component.about.name, component) for component in components]


def pair_in(mixing: Sequence[FittedPair], first: str, second: str) -> FittedPair | None:
    """The pair of these two, in this order."""
    either_way = (way for fitted in mixing for way in (fitted, fitted.swapped()))
    return next((way for way in either_way if way.names == [first, second]), None)


def with_fitted_pairs(recipe: Recipe, mixing: Sequence[FittedPair]) -> Recipe:
    """The recipe with these pairs in place of its own, and with their covariance and flaws in its record."""
    components = with_fitted_components(recipe.components, mixing)
    names, pairs = [component.about.name for component in components], dict(recipe.pairs)
    earlier = json.loads(recipe.about.fit or "{}")
    blocks = list(earlier.get("covariance", []))
    for i, j in pairs:
        if fitted := pair_in(mixing, names[i], names[j]):
            pairs[i, j], part = fitted.pair, part_name(names[i], names[j])
            blocks = [block for block in blocks if part not in block["parts"]]
            parts = {part: plain(fitted.pair.parameters)}
            if len(fitted.factor) > COUNT:
                parts[part_name(names[i], names[j], "departure")] = plain(fitted.pair.departure["n"])
            if fitted.factor.size:
                blocks.append({"parts": parts, "factor": plain(fitted.factor.T)})
    records = [earlier, *(fitted.record for fitted in mixing)]
    record = {
        "version": 1,  # of the record that `frigax.fit` reads
        "converged": all(own.get("converged") is not False for own in records),
        "failed_checks": [name for own in records for name in own.get("failed_checks") or []],
        "covariance": blocks,
    }
    about = replace(
        recipe.about,
        model=f"{blends.MODEL} (fitted)",
        citation=blends.citation_of(pairs),
        fit=json.dumps(record),
    )
    return recipe._replace(about=about, components=tuple(components), pairs=pairs)
