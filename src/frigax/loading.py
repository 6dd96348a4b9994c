"""Making a fluid from its name or its file."""

import json
import os
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np

from frigax import fluids
from frigax.blend_model import Blend, predicted_transport
from frigax.files.fields import FluidFileError
from frigax.fluids import blend_tables, blends, pair_file
from frigax.fluids.document import About, Document, parse_document, read_document, read_json
from frigax.fluids.pair_file import FittedPair
from frigax.fluids.recipe import FORMAT as BLEND_FORMAT
from frigax.fluids.recipe import Recipe, format_recipe, parse_recipe
from frigax.fluids.tables import solve_surface, stored_surface
from frigax.model import Fluid
from frigax.runtime import devices
from frigax.runtime.arrays import require_float64
from frigax.runtime.engines import call
from frigax.solve.reference import check_reference, named_reference, reference_offsets, with_offsets
from frigax.solve.surface import Surface
from frigax.transport.selection import Transport

# A pair file's path or the result of a pair's fit, alone or in a list.
Mixing = Any


def fluid(
    name: str | os.PathLike[str],
    *,
    eos: str | None = None,
    reference: str | None = None,
    conductivity: str | None = None,
    viscosity: str | None = None,
    extrapolate: bool = False,
    mixing: Mixing = None,
) -> Fluid:
    """A fluid or blend by name, alias or CAS number, shipped or CoolProp's; or a saved one by its path.

    `eos`, `conductivity` and `viscosity` choose models by first author and year. `reference` is "IIR",
    "ASHRAE", "NBP" or "native"; it defaults to IIR where the fluid has that state, or to what was saved.
    With `extrapolate`, states past the stated limits have values and the status EXTRAPOLATED.
    `mixing` replaces pairs of a blend by fitted ones, as in `frigax.blend`.
    """
    require_float64()
    if not isinstance(name, str | os.PathLike):
        raise TypeError(f"a fluid is named by text or a path, not by {type(name).__name__}")
    if fitted := read_mixing(mixing):
        if not isinstance(found := fluid(name, eos=eos), Blend):
            raise ValueError(f"{found.name} is a pure fluid, and has no pairs: leave out mixing")
        recipe = pair_file.with_fitted_pairs(found._recipe(), fitted)
        return _choosing(build_blend(recipe, reference, extrapolate), conductivity, viscosity)
    document: Document | Recipe
    if isinstance(name, str) and (named := blends.matching(name)):
        document, surface, offsets = _named_blend(named)
        if eos is not None and str(eos).lower() != blends.MODEL:
            raise ValueError(f"{named} has the one model {blends.MODEL!r}: leave out eos")
    elif isinstance(name, str) and not fluids.matching(name) and not looks_like_path(name):
        return _choosing(_borrowed(name, eos, reference, extrapolate), conductivity, viscosity)
    elif isinstance(name, str) and fluids.matching(name):
        document, surface, offsets = _shipped(fluids.find(name, eos).path)
    else:
        document, surface, offsets = read_file(name), None, None
        if eos is not None and eos != document.about.model:
            raise ValueError(
                f"{os.fspath(name)} holds the one equation {document.about.model!r}: leave out eos"
            )
    if isinstance(document, Recipe):
        return _choosing(
            build_blend(document, reference, extrapolate, surface, offsets), conductivity, viscosity
        )
    return _choosing(build(document, reference, extrapolate, surface, offsets), conductivity, viscosity)


def _choosing(found: Fluid, conductivity: str | None, viscosity: str | None) -> Fluid:
    if conductivity is None and viscosity is None:
        return found
    with jax.core.eval_context():
        others = found.transport
        if isinstance(found, Blend):
            others = predicted_transport(found._recipe(), found.surface)
        transport = found.transport.selecting(found.name, conductivity, viscosity, others)
        return replace(found, transport=devices.put(transport))


def build(
    document: Document,
    reference: str | None = None,
    extrapolate: bool = False,
    surface: Surface | None = None,
    offsets: dict[str, Any] | None = None,
) -> Fluid:
    """The fluid of a document. Its surface and reference state are solved unless they are given."""
    about = replace(document.about, reference=named_reference(reference or document.about.reference))
    with jax.core.eval_context():  # a fluid is a constant, even when it is made inside a caller's jit
        surface = _referenced(surface or solve_surface(document), about, extrapolate, offsets)
        return devices.put(Fluid(surface, document.transport, document.ancillary, about, document.eos.layout))


def build_blend(
    recipe: Recipe,
    reference: str | None = None,
    extrapolate: bool = False,
    surface: Surface | None = None,
    offsets: dict[str, Any] | None = None,
) -> Blend:
    """The same for a blend. If the recipe has no correlations, they are predicted from its components."""
    about = replace(recipe.about, reference=named_reference(reference or recipe.about.reference))
    names = tuple(document.about.name for document in recipe.components)
    limits = np.array([document.limits for document in recipe.components])
    with jax.core.eval_context():
        surface = surface or blend_tables.solve_surface(*blend_tables.model_of(recipe), recipe.mass_fractions)
        surface = _referenced(surface, about, extrapolate, offsets)
        origin = json.dumps(format_recipe(recipe._replace(transport=Transport())))
        transport = (
            recipe.transport if jax.tree.leaves(recipe.transport) else predicted_transport(recipe, surface)
        )
        return devices.put(Blend(surface, transport, None, about, (None, None), limits, names, origin))


def _referenced(surface: Surface, about: About, extrapolate: bool, offsets: dict[str, Any] | None) -> Surface:
    chosen = about.reference
    shift = np.asarray(offsets[chosen] if offsets else call(reference_offsets, surface, reference=chosen))
    check_reference(shift, about.name, chosen)
    return replace(with_offsets(surface, shift), extrapolate=bool(extrapolate))


def read_file(path: str | os.PathLike[str]) -> Document | Recipe:
    if not Path(path).is_file():
        raise FileNotFoundError(f"there is no fluid file {os.fspath(path)!r}")
    document = read_json(path, _parse_file)
    _warn_of_flaws(path, flaws_of_fit(document.about))
    return document


def _parse_file(content: Any) -> Document | Recipe:
    kind = content.get("format") if isinstance(content, dict) else None
    if kind == pair_file.FORMAT:
        first, second = pair_file.parse_fitted_pair(content).names
        raise FluidFileError(
            f"a pair has no composition: name one, such as {first}=60%,{second}=40%, and give this file as "
            "--mixing; in Python, as mixing= of frigax.blend"
        )
    return parse_recipe(content) if kind == BLEND_FORMAT else parse_document(content)


def read_mixing(mixing: Mixing) -> list[FittedPair]:
    """The pairs of one or several pair files, or results of `frigax.fit.fit_pair`."""
    pairs = []
    for source in () if mixing is None else mixing if isinstance(mixing, list | tuple) else [mixing]:
        if isinstance(source, str | os.PathLike):
            if not Path(source).is_file():
                raise FileNotFoundError(f"there is no pair file {os.fspath(source)!r}")
            pairs.append(read_json(source, pair_file.parse_fitted_pair))
            _warn_of_flaws(source, _flaws(pairs[-1].record))
        elif isinstance(fitted := getattr(source, "_fitted", None), FittedPair):
            pairs.append(fitted)
        else:
            raise TypeError(f"mixing takes pair files or results of fit_pair, not {type(source).__name__}")
    return pairs


def _warn_of_flaws(path: str | os.PathLike[str], flaws: list[str]) -> None:
    if flaws:
        warnings.warn(
            f"{os.fspath(path)} is a refit that failed its checks ({', '.join(flaws)}), "
            "so its values may be wrong",
            stacklevel=4,
        )


@cache
def _named_blend(name: str) -> tuple[Recipe, Surface | None, dict[str, Any] | None]:
    recipe = blends.named_recipe(name)
    with jax.core.eval_context():
        surface, offsets = blend_tables.stored_surface(recipe) or (None, None)
    return recipe, surface, offsets


def flaws_of_fit(about: About) -> list[str]:
    """The checks that a refit's record says it failed."""
    return _flaws(json.loads(about.fit or "{}"))


def _flaws(record: dict[str, Any]) -> list[str]:
    failed = record.get("failed_checks")
    flaws = [str(name) for name in failed] if isinstance(failed, list) else []
    return list(dict.fromkeys(["convergence"] * (record.get("converged") is False) + flaws))


def _borrowed(name: str, eos: str | None, reference: str | None, extrapolate: bool) -> Fluid:
    """A fluid that is not shipped, from CoolProp."""
    from frigax.coolprop import convert, mixtures  # here, since it builds its fluids with this module

    try:
        found = convert.from_coolprop(name, reference=reference, extrapolate=extrapolate)
    except convert.BlendError:
        if (listed := mixtures.blend_name(name)) is None:
            raise ValueError(
                f"{name} is no refrigerant blend known by name: give its composition to frigax.blend"
            ) from None
        found = mixtures.named_blend(listed, reference, extrapolate)
    except ImportError as error:
        raise fluids.unknown(name, f"for any other by name, {error}") from None
    except convert.UnknownToCoolProp:
        raise fluids.unknown(name, "CoolProp has none of this name either") from None
    if eos is not None and str(eos).lower() != found.model:
        raise ValueError(f"{found.name} is read from CoolProp, with its one equation: leave out eos")
    return found


def looks_like_path(name: str) -> bool:
    return name.lower().endswith(".json") or os.sep in name or "/" in name or os.path.isfile(name)  # noqa: PTH113


@cache
def _shipped(path: Path) -> tuple[Document, Surface, dict[str, Any] | None]:
    document = read_document(path)
    with jax.core.eval_context():
        document = document._replace(transport=Transport.defaults(document.about.name))
        surface, offsets = stored_surface(document, path) or (solve_surface(document), None)
    return document, surface, offsets
