"""Reference states: the saturated liquid at which h and s are fixed by convention."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.files.units import ATMOSPHERE
from frigax.solve.phase_boundary import solve
from frigax.solve.surface import Surface

# The input that fixes the saturated liquid, and its h and s there.
CONVENTIONS = {
    "IIR": ("T", 273.15, 200e3, 1e3),
    "ASHRAE": ("T", 233.15, 0.0, 0.0),
    "NBP": ("p", ATMOSPHERE, 0.0, 0.0),
}
# "native" keeps the constants of the equation's own ideal-gas part.
REFERENCES = (*CONVENTIONS, "native")


def named_reference(name: Any) -> str:
    by_case = {known.lower(): known for known in REFERENCES}
    if str(name).lower() not in by_case:
        raise ValueError(f"unknown reference state {name!r}: choose from {', '.join(REFERENCES)}")
    return by_case[str(name).lower()]


def check_reference(offsets: Any, fluid: str, reference: str) -> None:
    if not np.isfinite(offsets).all():
        raise ValueError(
            f"{fluid} has no saturated liquid at the {reference} reference state: "
            "choose another, such as reference='native'"
        )


def with_offsets(surface: Surface, offsets: Array | np.ndarray) -> Surface:
    return replace(surface, eos=replace(surface.eos, energy_offset=offsets[0], entropy_offset=offsets[1]))


@partial(jax.jit, static_argnames="reference")
def reference_offsets(surface: Surface, reference: str) -> Array:
    """What to add to u and to s. NaN if the fluid has no saturated liquid there."""
    if reference == "native":
        residual: Any = surface.eos.residual
        x = getattr(
            residual, "mole_fractions", jnp.ones(1)
        )  # a blend's equation leaves out the entropy of mixing
        mixing = 0.0 - jnp.sum(x * jnp.log(jnp.where(x > 0, x, 1.0)))
        return jnp.array([0.0, 1.0]) * (surface.eos.specific_gas_constant * mixing)
    name, value, h, s = CONVENTIONS[reference]
    # The convention may name a state a little colder than the stated range, as with supercooled liquid.
    unshifted = replace(with_offsets(surface, jnp.zeros(2)), extrapolate=True)
    liquid = solve(unshifted, {name: jnp.float64(value), "q": jnp.float64(0.0)})
    return jnp.where(liquid.ok, jnp.stack([h - liquid.overall.h, s - liquid.overall.s]), jnp.nan)
