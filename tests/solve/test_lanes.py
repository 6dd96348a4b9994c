"""Loops over lanes that need different numbers of turns."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frigax.solve.lanes import iterate_packed


@pytest.mark.parametrize("shape", [(5,), (1000,), (7, 31)])
def test_each_packed_lane_takes_its_own_turns_up_to_the_limit(shape):
    rng, limit = np.random.default_rng(0), 6
    turns, skip = rng.integers(1, 9, shape), rng.random(shape) < 0.3

    def counting(turns, skip):
        return iterate_packed(lambda goal, n: (n + 1, n + 1 == goal), turns, jnp.zeros(shape), skip, limit)

    counts, done = jax.jit(counting)(turns, skip)
    assert_array_equal(counts, np.where(skip, 0, np.minimum(turns, limit)))
    assert_array_equal(done, skip | (turns <= limit))
