"""Equations of the vapour alone, which bring their own saturation line and cover no compressed liquid."""

from typing import Any, Protocol

import jax.numpy as jnp
from jax import Array

from frigax.eos.ancillary import Ancillary
from frigax.eos.derivatives import Bulk
from frigax.eos.equation import Equation
from frigax.solve.implicit import Given
from frigax.solve.tolerances import LIMIT_SLACK
from frigax.status import Status


class VaporOnly(Protocol):
    """A residual form whose dome ends short of the critical point."""

    line: Ancillary
    T_saturation_max: Array
    T_dome_top: Array

    def coexistence(self, T: Array) -> tuple[Array, Array, Array]:
        """p and the densities of liquid and vapour."""


def vapor_only(eos: Equation) -> VaporOnly | None:
    residual: Any = eos.residual
    return residual if hasattr(residual, "coexistence") else None


def restrict(
    model: VaporOnly, status: Array, state: Bulk, mixed: Array, given: Given, screened: Array
) -> Array:
    """NOT_COVERED for compressed liquid, and for dense states past the end of the saturation line.

    `state` is where the solve ended, whether or not it succeeded; `screened` marks inputs refused outright.
    """
    line = model.line
    past_line = model.T_saturation_max * (1 + LIMIT_SLACK) < state.T
    # Denser than the line's last vapour, isotherms may have loops, even above the critical temperature.
    densest = jnp.where(past_line, model.coexistence(model.T_saturation_max)[2], line.rho_critical)
    uncovered = jnp.where(mixed, past_line, state.rho > densest)
    uncovered &= ~screened
    for name, critical in (("T", line.T_critical), ("p", line.p_critical)):
        if name in given:
            uncovered |= (status == int(Status.ABOVE_CRITICAL_POINT)) & (given[name] <= critical)
    return jnp.where(uncovered, jnp.int32(int(Status.NOT_COVERED)), status)
