"""Newton's method in T and ρ for one homogeneous phase with any two given properties."""

import jax.numpy as jnp
from jax import Array

from frigax.eos.derivatives import Slopes, slopes
from frigax.eos.equation import Equation
from frigax.solve.implicit import Given
from frigax.solve.lanes import iterate
from frigax.solve.tolerances import NEWTON_LAST_STEP


def _in_both(at: Slopes, given: Given) -> tuple[Array, Array]:
    T, rho = at.value.T, at.value.rho
    (f, a, b), (g, c, d) = (
        (value - getattr(at.value, name), T * getattr(at.by_T, name), rho * getattr(at.by_rho, name))
        for name, value in given.items()
    )
    scale = 1 / (a * d - b * c)
    return (d * f - b * g) * scale, (a * g - c * f) * scale


def newton_step(at: Slopes, given: Given) -> tuple[Array | float, Array | float]:
    """The relative changes in T and in ρ. If either is given, `at` must have that value already."""
    name, *others = given.keys() - {"T", "rho"}
    if others:
        return _in_both(at, given)
    shortfall = given[name] - getattr(at.value, name)
    if "T" in given:
        return 0.0, shortfall / (at.value.rho * getattr(at.by_rho, name))
    return shortfall / (at.value.T * getattr(at.by_T, name)), 0.0


def settle(
    eos: Equation, given: Given, T: Array, rho: Array, skip: Array, steps: int, reach: float = 0.3
) -> tuple[Array, Array, Array]:
    """T, ρ and whether they converged. No step changes ρ by more than the fraction `reach`.

    The caller must check that the root is on the right branch.
    """

    def step(now: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        T, rho = now
        dT, drho = _in_both(slopes(eos, T, rho), given)
        following = T * (1 + jnp.clip(dT, -reach / 3, reach / 3)), rho * (1 + jnp.clip(drho, -reach, reach))
        return following, jnp.abs(dT) + jnp.abs(drho) < NEWTON_LAST_STEP

    (T, rho), done = iterate(step, (T, rho), skip, steps)
    return T, rho, done & ~skip
