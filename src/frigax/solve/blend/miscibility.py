"""Whether a liquid would part into two liquids, by the tangent-plane test."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.eos.multifluid import over_lanes, potentials, reducing_volume, total
from frigax.solve.blend.equilibrium import Split, System, phase_fractions
from frigax.solve.tolerances import TANGENT_PLANE, TANGENT_PLANE_STEPS


def liquid_splits(system: System, split: Split) -> Array:
    """Successive substitution, from a trial liquid rich in each component in turn.

    Any trial below the plane that touches the Helmholtz energy at the split's liquid proves it unstable.
    """
    model, count = system.model, len(split.log_K)
    moles = phase_fractions(system.mass_fractions, split)[0] / over_lanes(model.molar_masses, split.q)
    # Trials lie on the axis after the components. The first is the liquid itself, which gives the plane.
    T = lax.broadcast(jnp.exp(split.log_T), (count + 1,))
    own = lax.expand_dims(moles / total(moles), (1,))
    delta = jnp.exp(split.log_liquid) * total(moles) * reducing_volume(model, own[:, 0]) + 0 * T
    richer = over_lanes(np.eye(count, count + 1, 1), split.q) * jnp.log(30 / (own + 1e-6))
    moves = over_lanes(1.0 * (np.arange(count + 1) > 0), split.q)

    branch = 0.92 * delta, 1.08 * delta  # further off, equations have false wells

    def step(_: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        log_ratio, delta, lowest = carry
        log_ratio = log_ratio - jnp.log(total(own * jnp.exp(log_ratio)))
        x = own * jnp.exp(log_ratio)
        c = delta / reducing_volume(model, x)
        phase = potentials(model, T, c, x)
        fugacity, pressure = log_ratio + jnp.log(c) + phase.mu, c * (1 + phase.by_lambda)
        stiffness = 1 + total(phase.mu_by_c * x, 1)
        excess = (pressure - pressure[0]) / c
        distance = total(x * (fugacity - fugacity[:, :1])) - excess
        # A trial that has left the liquid's branch proves nothing, and is sent back to it.
        liquid = total(x * stiffness) > 0
        squeeze = jnp.where(liquid, jnp.clip(-excess / total(x * stiffness), -0.03, 0.03), 0.03)
        miss = jnp.clip(fugacity + stiffness * squeeze - fugacity[:, :1], -1.0, 1.0)
        lowest = jnp.where(liquid & (distance < lowest), distance, lowest)
        return log_ratio - moves * miss, jnp.clip(delta * (1 + moves * squeeze), *branch), lowest

    lowest = lax.fori_loop(0, TANGENT_PLANE_STEPS, step, (richer, delta, 0 * delta))[2]
    return jnp.min(lowest, axis=0) < -TANGENT_PLANE
