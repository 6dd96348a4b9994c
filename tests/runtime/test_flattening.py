"""A flattened function gives the same values in fewer steps."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from frigax.runtime.flattening import flattened


@jax.jit
def wave(x):
    return jnp.sin(x) * 2.0


def repetitive(x, y):
    def twice(z):
        return wave(z) + jnp.sin(z) * 3.0

    looped = lax.fori_loop(0, 2, lambda _, z: twice(z), x)
    chosen = lax.cond(y[0] > 0, twice, jnp.cos, y)
    return [twice(x), twice(y), looped, chosen, 1 / (x * 0.0), 1 / (x * -0.0)]


def test_values_are_kept_and_each_sine_is_taken_once():
    x, y = np.array([0.3, 1.1]), np.array([0.7, 2.0])
    flat = jax.jit(lambda *arguments: flattened(repetitive, *arguments))
    five_sines = [5 * np.sin(x), 5 * np.sin(y), 5 * np.sin(5 * np.sin(x)), 5 * np.sin(y)]
    np.testing.assert_allclose(flat(x, y), [*five_sines, [np.inf] * 2, [-np.inf] * 2], rtol=1e-14)
    assert str(jax.make_jaxpr(flat)(x, y)).count(" sin ") == 4
