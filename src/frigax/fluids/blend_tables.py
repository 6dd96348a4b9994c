"""Solving a blend's surface, and keeping those of the named blends."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jax import Array, lax

from frigax.eos.equation import Equation
from frigax.eos.merging import merge
from frigax.eos.multifluid import MultiFluid, equation_at
from frigax.fluids import blends
from frigax.fluids.recipe import Recipe
from frigax.fluids.tables import fingerprint_of, load_tables, store_tables, table_of
from frigax.runtime.arrays import is_traced
from frigax.runtime.engines import call, kept_call
from frigax.solve.blend.envelope import Envelope, Mixture, solve_envelope
from frigax.solve.blend.equilibrium import System
from frigax.solve.blend.inner_dome import solve_inner_dome
from frigax.solve.boundary import Boundary, Limits
from frigax.solve.guides import Guides, solve_guides
from frigax.solve.surface import Surface


def model_of(recipe: Recipe) -> tuple[MultiFluid, Any]:
    """The model, and the components' limits, a row for each."""
    documents = recipe.components
    model = merge([d.eos for d in documents], [d.T_critical_estimate for d in documents], recipe.pairs)
    return model, np.array([d.limits for d in documents])


def _at_composition(model: MultiFluid, limits: Array, mass_fractions: Array) -> tuple[Equation, Limits]:
    eos: Any = equation_at(model, mass_fractions)
    return eos, Limits(*(eos.residual.mole_fractions @ limits))


def solve_surface(
    model: MultiFluid, limits: Any, mass_fractions: Any, guides: Guides | None = None
) -> Surface:
    """The surface without a reference state. A traced blend keeps `guides`, which only start solves."""
    eos, own_limits = call(_at_composition, model, limits, mass_fractions)
    system, frozen_limits = System(model, mass_fractions, eos), own_limits
    run: Callable[..., Any] = kept_call
    if traced := is_traced(system):
        (system, frozen_limits), run = lax.stop_gradient((system, own_limits)), call
    envelope = run(solve_envelope, system)
    boundary = run(solve_inner_dome, system.eos, frozen_limits, envelope)
    if guides is None or not traced:
        if not np.isfinite([envelope.T_lowest, boundary.T_lowest, boundary.depth_by_pressure[1]]).all():
            raise ValueError(
                "this blend has no ordinary envelope, with one liquid and one vapour up to a critical point: "
                "its fluids may differ too much, or not mix as liquids"
            )
        guides = run(solve_guides, system.eos, boundary, frozen_limits)
    return Surface(eos, own_limits, boundary, guides, mixture=Mixture(model, mass_fractions, envelope))


def stored_surface(recipe: Recipe) -> tuple[Surface, dict[str, Any]] | None:
    """A named blend's surface and reference states, if they are stored for exactly this model."""
    (model, limits), fractions = model_of(recipe), recipe.mass_fractions
    found = load_tables(blends.tables_path(recipe.about.name), fingerprint_of((model, limits, fractions)))
    if found is None:
        return None
    stored, offsets = found
    eos, own_limits = jax.device_get(call(_at_composition, model, limits, fractions))
    # The weighted coefficients may differ from the stored ones by round-off.
    boundary = replace(table_of(Boundary, stored), coefficients=eos.coefficients)
    mixture = Mixture(model, fractions, table_of(Envelope, stored, "envelope_"))
    return Surface(eos, own_limits, boundary, table_of(Guides, stored), mixture=mixture), offsets


def store_surface(recipe: Recipe) -> None:
    identity = (*model_of(recipe), recipe.mass_fractions)
    surface = solve_surface(*identity)
    assert surface.mixture is not None
    envelope = {f"envelope_{name}": table for name, table in vars(surface.mixture.envelope).items()}
    store_tables(blends.tables_path(recipe.about.name), fingerprint_of(identity), surface, **envelope)
