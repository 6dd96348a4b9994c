"""The liquid and the vapour of a blend's two-phase state, each at its own composition."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.coolprop import kernels, keys, quantities
from frigax.coolprop.substances import Substance
from frigax.eos.multifluid import equation_at
from frigax.model import Fluid
from frigax.runtime.engines import call
from frigax.solve.blend.flash import system_of
from frigax.solve.phase_boundary import boundary_of
from frigax.solve.point import one_phase
from frigax.solve.reference import reference_offsets, with_offsets
from frigax.solve.solution import Solution, assemble
from frigax.solve.surface import Surface


def _offsets(surface: Surface, mass_fractions: Array, of_components: Array) -> Array:
    """What a composition adds to u and s: the components' reference states, and the entropy of mixing."""
    return mass_fractions @ of_components + reference_offsets(surface, "native")


def _fractions(fluid: Fluid, at: Solution, side: int) -> Array:
    return boundary_of(fluid.surface).compositions(at)[side]


def _output(fluid: Fluid, at: Solution, of_components: Array, side: int, key: str) -> Array:
    whole, system, fractions = fluid.surface, system_of(fluid.surface), _fractions(fluid, at, side)
    own = replace(whole, eos=equation_at(system.model, fractions), mixture=None)
    change = _offsets(own, fractions, of_components) - _offsets(whole, system.mass_fractions, of_components)
    own = with_offsets(own, jnp.stack([whole.eos.energy_offset, whole.eos.entropy_offset]) + change)
    T, rho = at.overall.T, (at.rho_liquid, at.rho_vapor)[side]
    phase = assemble(own.eos, one_phase(T, rho), T, rho, may_mix=False)
    return kernels.output(replace(fluid, surface=own), phase, key)


def mass_fractions(bare: Fluid, at: Solution, side: int) -> np.ndarray:
    """`side` is 0 for the liquid and 1 for the vapour."""
    return np.asarray(call(_fractions, bare, at, side=side))


def output(substance: Substance, at: Solution, side: int, key: str) -> float:
    needs, fluid = keys.parse_output(key).needs, substance.fluid
    if key in ("Q", "Qmass"):
        return float(side)
    if key != "molar_mass" and (
        not needs or key == "Phase" or quantities.transport_for(fluid, *needs) is fluid.transport
    ):
        raise ValueError(
            f"frigax has {key} of a blend at its own composition only: "
            "update to Q = 0 or 1, or make a state with mole_fractions_liquid or mole_fractions_vapor"
        )
    bare = kernels.bare(fluid)
    count = len(system_of(bare.surface).mass_fractions)
    return float(
        call(_output, bare, at, np.array(substance.offsets or [(0.0, 0.0)] * count), side=side, key=key)
    )
