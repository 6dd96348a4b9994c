"""The blend file: a versioned JSON document with the components' equations and their pairs' parameters."""

import itertools
import json
from typing import Any, NamedTuple

import numpy as np

from frigax.eos.merging import Pair, can_be_mixed
from frigax.eos.multifluid import PairParameters
from frigax.eos.separable import LARGEST_L
from frigax.eos.terms import read_group
from frigax.files.fields import Fields, plain
from frigax.fluids.document import About, Document, format_document, parse_document
from frigax.solve.melting import NO_MELTING_LINE
from frigax.solve.reference import REFERENCES
from frigax.transport.selection import Transport

FORMAT = "frigax-blend"
# Version 2 adds the record of fitted pairs. A blend without one is written as version 1.
VERSION = 2
MOST_COMPONENTS = 6
# Fractions may miss a sum of 1 by this much, as rounded ones do. They are then scaled to it.
SUM_SLACK = 1e-6

_DEPARTURE = ("n", "d", "t", "l")
_MOST_DEPARTURE_TERMS = 50
# The plain combining rules: Lorentz's for the volume and Berthelot's for the temperature.
PLAIN = Pair(PairParameters(*np.array([1.0, 1.0, 1.0, 1.0, 0.0])), dict.fromkeys(_DEPARTURE, np.zeros(0)), "")


class Recipe(NamedTuple):
    """A blend before its envelope is solved. `pairs` has an entry for each i < j."""

    about: About
    components: tuple[Document, ...]
    mass_fractions: Any
    pairs: dict[tuple[int, int], Pair]
    transport: Transport


def checked_fractions(fractions: Any) -> Any:
    """NumPy's fractions, scaled to a sum of exactly 1, or an error that names the fault."""
    if not (np.isfinite(fractions).all() and (fractions >= 0).all()):
        raise ValueError(f"fractions must be finite and not negative, not {plain(fractions)}")
    if abs((total := fractions.sum()) - 1) > SUM_SLACK:
        hint = "; for percentages, divide each by 100" if abs(total - 100) < 1 else ""
        raise ValueError(f"the fractions sum to {total:.9g}, not to 1{hint}")
    return fractions / total


def parse_pair(fields: Fields) -> Pair:
    fields.only("fluids", *PairParameters._fields, "departure", "source")
    numbers = (fields.number(key, positive=key != "F") for key in PairParameters._fields)
    departure = PLAIN.departure
    if "departure" in fields:
        departure, section = read_group(fields, "departure", _DEPARTURE), fields.section("departure")
        if len(departure["n"]) > _MOST_DEPARTURE_TERMS:
            raise section.error("n", f"may hold at most {_MOST_DEPARTURE_TERMS} terms")
        for key, allowed in (("d", range(1, 31)), ("l", range(LARGEST_L + 1))):
            if not np.isin(departure[key], allowed).all():
                raise section.error(key, f"must hold whole numbers from {allowed[0]} to {allowed[-1]}")
    return Pair(PairParameters(*numbers), departure, fields.text("source", ""))


def _sections(fields: Fields, key: str, fewest: int, most: int) -> list[Fields]:
    entries = fields.content.get(key)
    if not isinstance(entries, list) or not fewest <= len(entries) <= most:
        raise fields.error(
            key, f"must be a list of {fewest if fewest == most else f'{fewest} to {most}'} objects"
        )
    return [Fields(entry, f"{key}[{k}]") for k, entry in enumerate(entries)]


def parse_named_pair(fields: Fields, first: str, second: str) -> Pair:
    if fields.texts("fluids") != (first, second):
        raise fields.error("fluids", f"must be {[first, second]}: pairs follow the components' order")
    return parse_pair(fields)


def why_unmixable(component: Document) -> str | None:
    if can_be_mixed(component.eos) and component.dew_line is None:
        return None
    return "does not describe a pure liquid and its vapour, so it cannot be mixed"


def parse_components(fields: Fields, fewest: int, most: int) -> tuple[Document, ...]:
    components = []
    for section in _sections(fields, "components", fewest, most):
        try:
            components.append(parse_document(section.content))
        except ValueError as error:
            raise fields.error(section.place, f"is no fluid: {error}") from None
        if complaint := why_unmixable(components[-1]):
            raise fields.error(section.place, complaint)
    if len({component.about.name for component in components}) < len(components):
        raise fields.error("components", "must have different names")
    return tuple(components)


def parse_recipe(content: Any) -> Recipe:
    fields = Fields(content)
    if (version := fields.number("version")) not in range(1, VERSION + 1):
        raise fields.error(
            "version", f"is {version:g}, and this frigax reads versions 1 to {VERSION}: upgrade frigax"
        )
    texts = ("name", "model", "citation")
    fields.only(
        "format", "version", *texts, "reference", "mass_fractions", "components", "pairs", "transport", "fit"
    )
    if "fit" in fields and version < 2:
        raise fields.error("version", "must be 2 or more for a file with the record of a fit")
    components = parse_components(fields, 1, MOST_COMPONENTS)
    names = [component.about.name for component in components]
    fractions = fields.numbers("mass_fractions", len(names))
    try:
        checked_fractions(fractions)
    except ValueError as error:
        raise fields.error("mass_fractions", f"is wrong: {error}") from None

    wanted, pairs = list(itertools.combinations(range(len(names)), 2)), {}
    for (i, j), section in zip(wanted, _sections(fields, "pairs", len(wanted), len(wanted)), strict=True):
        pairs[i, j] = parse_named_pair(section, names[i], names[j])
    about = About(
        fields.text("name"),
        fields.text("model", "custom"),
        fields.choice("reference", REFERENCES, "IIR"),
        citation=fields.text("citation", ""),
        fit=json.dumps(fields.section("fit").content) if "fit" in fields else None,
    )
    transport = Transport.from_json(fields.section("transport")) if "transport" in fields else Transport()
    return Recipe(about, components, fractions, pairs, transport)


def format_component(component: Document) -> dict[str, Any]:
    return format_document(component._replace(transport=Transport(), ancillary=None, melting=NO_MELTING_LINE))


def format_pair(pair: Pair, first: str, second: str) -> dict[str, Any]:
    return {
        "fluids": [first, second],
        **{key: plain(value) for key, value in pair.parameters._asdict().items()},
        "departure": {key: plain(pair.departure[key]) for key in _DEPARTURE},
        "source": pair.source,
    }


def format_recipe(recipe: Recipe) -> dict[str, Any]:
    about, names = recipe.about, [component.about.name for component in recipe.components]
    content = {
        "format": FORMAT,
        "version": 2 if about.fit else 1,
        **{key: getattr(about, key) for key in ("name", "model", "citation", "reference")},
        "mass_fractions": plain(recipe.mass_fractions),
        "components": [format_component(component) for component in recipe.components],
        "pairs": [format_pair(pair, names[i], names[j]) for (i, j), pair in sorted(recipe.pairs.items())],
    }
    optional = {"transport": recipe.transport.to_json(), "fit": about.fit and json.loads(about.fit)}
    return content | {key: value for key, value in optional.items() if value}
