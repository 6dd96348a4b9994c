"""The liquid and the vapour of a blend's two-phase state, each at its own composition."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.coolprop import kernels, keys
from frigax.coolprop.substances import Substance
from frigax.model import Fluid
from frigax.properties import with_own_composition
from frigax.properties.definition import Place
from frigax.runtime.engines import call
from frigax.solve.blend.flash import system_of
from frigax.solve.phase_boundary import boundary_of
from frigax.solve.phases import phase_of
from frigax.solve.point import one_phase
from frigax.solve.reference import with_offsets
from frigax.solve.solution import Solution, assemble


def _fractions(fluid: Fluid, at: Solution, side: int) -> Array:
    return boundary_of(fluid.surface).compositions(at)[side]


def _output(fluid: Fluid, at: Solution, of_components: Array, side: int, key: str) -> Array:
    """`of_components` has the offsets of their reference states, which mix by mass."""
    phase = phase_of(fluid.surface, at, side)
    assert phase.fractions is not None
    energy, entropy = (jnp.stack(phase.fractions) - system_of(fluid.surface).mass_fractions) @ of_components

    def of_phase(place: Place) -> Array:
        eos, T, rho = place.surface.eos, phase.overall.T, phase.overall.rho
        own = with_offsets(
            place.surface, jnp.stack([eos.energy_offset + energy, eos.entropy_offset + entropy])
        )
        solution = assemble(own.eos, one_phase(T, rho), T, rho, may_mix=False)
        return kernels.output(
            replace(fluid, surface=own, transport=place.transport),
            solution._replace(mixed=phase.mixed, q=phase.q),
            key,
        )

    return with_own_composition(of_phase, Place(fluid.surface, fluid.transport, phase))


def mass_fractions(bare: Fluid, at: Solution, side: int) -> np.ndarray:
    """`side` is 0 for the liquid and 1 for the vapour."""
    return np.asarray(call(_fractions, bare, at, side=side))


def output(substance: Substance, at: Solution, side: int, key: str) -> float:
    needs, fluid = keys.parse_output(key).needs, substance.fluid
    if key in ("Q", "Qmass"):
        return float(side)
    if key != "molar_mass" and (not needs or key == "Phase"):
        raise ValueError(
            f"frigax has {key} of a blend at its own composition only: "
            "update to Q = 0 or 1, or make a state with mole_fractions_liquid or mole_fractions_vapor"
        )
    bare = kernels.bare(fluid, *needs)
    count = len(system_of(bare.surface).mass_fractions)
    return float(
        call(_output, bare, at, np.array(substance.offsets or [(0.0, 0.0)] * count), side=side, key=key)
    )
