"""The dilute gas of entropy scaling: Lennard-Jones molecules, mixed by Wilke's rule."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.eos.polynomial import horner

BOLTZMANN, AVOGADRO = 1.380649e-23, 6.02214076e23
# Kim and Monroe (2014): Ω22 = A + Σ B_k / T*^k + C_k (ln T*)^k, from k = 1.
_A = -0.92032979
_B = (2.3508044, 0.50110649, -0.47193769, 0.15806367, -2.6367184e-2, 1.8120118e-3)
_C = (1.6330213, -0.69795156, 0.16096572, -2.2109440e-2, 1.7031434e-3, -0.56699986e-4)
# Their fit starts here, and just below it turns up steeply.
LEAST_REDUCED_TEMPERATURE = 0.3


def dilute_viscosity(T: Array, molar_mass: Array, energy: Array, diameter: Array) -> Array:
    """Chapman and Enskog's, in Pa s."""
    inverse = jnp.minimum(energy / T, 1 / LEAST_REDUCED_TEMPERATURE)
    logarithm = -jnp.log(inverse)
    collision = _A + inverse * horner(_B, inverse) + logarithm * horner(_C, logarithm)
    momentum = jnp.sqrt(molar_mass * (BOLTZMANN / (AVOGADRO * math.pi)) * T)
    return 5 / 16 * momentum / (diameter**2 * collision)


def wilke_weights(fractions: Sequence[Any], molar_masses: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """x_i / Σ_j x_j φ_ij, with φ_ij = [1 + √(v_i/v_j) (M_j/M_i)^¼]² / √(8 + 8 M_i/M_j)."""
    if len(fractions) == 1:
        return [1.0]
    roots = [jnp.sqrt(value / jnp.sqrt(M)) for value, M in zip(values, molar_masses, strict=True)]
    parts = list(zip(fractions, molar_masses, roots, strict=True))
    return [
        x_i / sum(x / jnp.sqrt(8 + 8 * M_i / M) * (1 + root_i / root) ** 2 for x, M, root in parts)
        for x_i, M_i, root_i in parts
    ]
