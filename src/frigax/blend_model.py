"""A blend: a fluid of several components, whose composition and pair parameters may vary."""

import json
import os
from dataclasses import replace
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from frigax import fluids
from frigax.eos.multifluid import MultiFluid, PairParameters
from frigax.fluids import blends
from frigax.fluids.blend_tables import solve_surface
from frigax.fluids.document import write_json
from frigax.fluids.recipe import SUM_SLACK, Recipe, checked_fractions, format_recipe, parse_recipe
from frigax.fluids.warming import mixed_warming
from frigax.model import Fluid
from frigax.runtime.arrays import is_traced, real_array, require_float64
from frigax.runtime.devices import as_result
from frigax.runtime.engines import call
from frigax.runtime.pytree import pytree, static
from frigax.solve.blend.flash import system_of
from frigax.solve.phase_boundary import boundary_of
from frigax.solve.reference import check_reference, reference_offsets, with_offsets
from frigax.solve.surface import Surface
from frigax.transport.blends import mixed_transport
from frigax.transport.selection import Transport


@pytree
class Blend(Fluid):
    """Made by `frigax.fluid` or `frigax.blend`."""

    component_limits: Any = None
    components: tuple[str, ...] = static(default=())
    origin: str = static(default="")  # the text of the file of the blend that this one was made from

    __repr__ = Fluid.__repr__  # not the dataclass's, which would print the tables

    def _family(self) -> dict[str, Any]:
        return {
            "about": self.about.shared("/".join(self.components)),
            "origin": _without_composition(self.origin),
        }

    @property
    def mass_fractions(self) -> Array:
        return as_result(system_of(self.surface).mass_fractions)

    @property
    def mole_fractions(self) -> Array:
        residual: Any = self.surface.eos.residual
        return as_result(residual.mole_fractions)

    @property
    def uncertainty(self) -> str:
        """Of each pair of components, as its source states it."""
        return "" if is_traced(self) else blends.uncertainty_of(self._recipe())

    @property
    def gwp100(self) -> Any:
        """The components' mean by mass, or None if one of them has none."""
        fractions = system_of(self.surface).mass_fractions
        return mixed_warming(
            self.components, fractions if is_traced(fractions) else fractions.tolist()
        ).gwp100

    @property
    def gwp_source(self) -> str:
        return mixed_warming(self.components, [0.0] * len(self.components)).source

    def with_composition(self, mass_fractions: ArrayLike | Any) -> "Blend":
        """The blend of the same components in other proportions, with its own envelope and reference state.

        Its transport properties are predicted anew from the components', whatever this blend's were.
        It works under `jit`, `vmap` and `grad`. There, fractions that are negative or do not sum to 1 make
        every state NaN with the status NOT_CONVERGED. Derivatives are those of fractions scaled to that sum.
        """
        require_float64()
        fractions = real_array("mass_fractions", mass_fractions).astype(np.float64)
        if fractions.shape != (len(self.components),):
            raise ValueError(
                f"give one mass fraction for each of {', '.join(self.components)}, "
                f"not an array of shape {fractions.shape}; use vmap for a batch"
            )
        if is_traced(fractions):
            name, total = "/".join(self.components), fractions.sum()
            valid = (fractions >= 0).all() & (jnp.abs(total - 1) <= SUM_SLACK)
            fractions = jnp.where(valid, fractions / total, jnp.nan)
        else:
            fractions = checked_fractions(np.asarray(fractions))
            name = blends.name_of(self.components, fractions)
        blend = self._remade(system_of(self.surface).model, fractions)
        transport = predicted_transport(parse_recipe(json.loads(self.origin)), blend.surface)
        return replace(blend, transport=transport, about=replace(self.about, name=name))

    def pair(self, first: str, second: str) -> PairParameters:
        """The parameters of two components, in this order: swapping them inverts each β."""
        place = self._place_of(first, second)
        matrices = system_of(self.surface).model.pairs
        return PairParameters(
            *(as_result(m[place]) for m in (matrices if is_traced(matrices) else jax.device_get(matrices)))
        )

    def with_pair(self, first: str, second: str, **parameters: ArrayLike | Any) -> "Blend":
        """The blend with other values of beta_T, gamma_T, beta_v, gamma_v or F for two of its components.

        It works under `jit`, `vmap` and `grad`.
        """
        require_float64()
        if unknown := parameters.keys() - PairParameters._fields:
            raise TypeError(
                f"unknown parameter {min(unknown)!r}: choose from {', '.join(PairParameters._fields)}"
            )
        given = {name: real_array(name, value).astype(np.float64) for name, value in parameters.items()}
        for name, value in given.items():
            if value.shape:
                raise ValueError(f"{name} must be one number; use vmap for a batch")
            if not is_traced(value) and not (np.isfinite(value) and (name == "F" or value > 0)):
                raise ValueError(
                    f"{name} must be a {'finite' if name == 'F' else 'positive'} number, not {value}"
                )
        system, pair = system_of(self.surface), self.pair(first, second)._replace(**given)
        slot = np.zeros((len(self.components),) * 2, bool)
        slot[self._place_of(first, second)] = True
        matrices = (
            jnp.where(slot, one, jnp.where(slot.T, other, matrix))
            for matrix, one, other in zip(system.model.pairs, pair, pair.swapped(), strict=True)
        )
        blend = self._remade(replace(system.model, pairs=PairParameters(*matrices)), system.mass_fractions)
        return replace(blend, about=self.about.altered())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the blend as JSON, with its components' equations. `frigax.fluid(path)` reads it."""
        if is_traced(self):
            raise TypeError("a fluid cannot be saved from inside jit, vmap or grad")
        write_json(format_recipe(self._recipe()), path)

    def _recipe(self) -> Recipe:
        first, names = parse_recipe(json.loads(self.origin)), self.components
        pairs = {
            (i, j): pair._replace(parameters=self.pair(names[i], names[j]))
            for (i, j), pair in first.pairs.items()
        }
        return Recipe(self.about, first.components, self.mass_fractions, pairs, self.transport)

    def _coefficients(self) -> dict[str, Any]:
        content = format_recipe(self._recipe())
        return {key: content[key] for key in ("mass_fractions", "components", "pairs")}

    def _place_of(self, first: str, second: str) -> tuple[int, int]:
        keys, places = [fluids.key_of(name) for name in self.components], []
        for name in map(str, (first, second)):
            spellings = (
                fluids.key_of(known) for known in (name, *(entry.name for entry in fluids.matching(name)))
            )
            if (key := next((key for key in spellings if key in keys), None)) is None:
                raise ValueError(
                    f"{self.name} has no component {name!r}: choose from {', '.join(self.components)}"
                )
            places.append(keys.index(key))
        if places[0] == places[1]:
            raise ValueError(f"a pair is two different components, not {first} twice")
        return places[0], places[1]

    def _remade(self, model: MultiFluid, mass_fractions: Any) -> "Blend":
        surface = solve_surface(model, self.component_limits, mass_fractions, self.surface.guides)
        shift = call(reference_offsets, surface, reference=self.reference)
        if not is_traced(shift):
            check_reference(shift, "this blend", self.reference)
        surface = replace(with_offsets(surface, shift), extrapolate=self.surface.extrapolate)
        return replace(self, surface=surface)


@lru_cache(maxsize=256)
def _without_composition(origin: str) -> str:
    """The text of a blend's file, less what differs between blends of the same components and pairs."""
    content = json.loads(origin)
    count = len(content["components"])
    labels = {"name": "blend", "model": blends.MODEL, "citation": "", "reference": "native", "version": 1}
    return json.dumps(
        {key: x for key, x in content.items() if key != "fit"}
        | labels
        | {"mass_fractions": [1 / count] * count}
    )


def predicted_transport(recipe: Recipe, surface: Surface) -> Transport:
    """The correlations that follow from the recipe's components, at the surface's composition."""
    residual: Any = surface.eos.residual
    critical = boundary_of(surface).critical if is_traced(surface) else surface.critical
    names, gases = zip(*((part.about.name, part.eos.ideal) for part in recipe.components), strict=True)
    return mixed_transport(names, gases, residual.mole_fractions, critical)
