import pickle
from dataclasses import replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cycle_peer import outcomes, subcritical

import frigax as fx
from frigax.cycles import vapor_compression

NAMES = ("T_evaporating", "T_condensing", "superheat", "subcooling", "efficiency", "exchanger_effectiveness")
GOOD = np.array(
    [
        (263.15, 313.15, 5, 5, 0.7, 0),
        (263.15, 313.15, 0, 0, 0.7, 0),
        (263.15, 313.15, 0, 0, 0.9, 0.6),
        (233.15, 333.15, 12, 3, 0.8, 0.9),
        (200.0, 240.0, 0, 8, 1, 0),
        (330.0, 385.0, 0, 0, 1, 0),  # the discharge is close to the dome
    ]
)
IMPOSSIBLE = fx.Status.IMPOSSIBLE_CYCLE
BAD = {
    (313.15, 263.15, 5, 5, 0.7, 0): IMPOSSIBLE,
    (263.15, 263.15, 5, 5, 0.7, 0): IMPOSSIBLE,
    (263.15, 313.15, -1, 5, 0.7, 0): IMPOSSIBLE,
    (263.15, 313.15, 5, -1, 0.7, 0): IMPOSSIBLE,
    (263.15, 313.15, 5, 5, 0, 0): IMPOSSIBLE,
    (263.15, 313.15, 5, 5, 1e-300, 0): IMPOSSIBLE,
    (263.15, 313.15, 5, 5, 70, 0): IMPOSSIBLE,
    (263.15, 313.15, 5, 5, 0.7, 1.1): IMPOSSIBLE,
    (263.15, 283.15, 15, 15, 0.7, 0.5): IMPOSSIBLE,  # the exchanger would run backwards
    (205.0, 386.3, 0, 0, 1, 0): IMPOSSIBLE,  # the valve alone boils all the liquid
    (263.15, 390.0, 5, 5, 0.7, 0): fx.Status.ABOVE_CRITICAL_POINT,
    (150.0, 313.15, 5, 5, 0.7, 0): fx.Status.BELOW_TRIPLE_POINT,
    (263.15, 313.15, 5, 200, 0.7, 0): fx.Status.BELOW_TRIPLE_POINT,
    (263.15, 313.15, 5, 5, 0.05, 0): fx.Status.ABOVE_LIMITS,  # only the discharge is too hot
    (-10.0, 40.0, 5, 5, 0.7, 0): fx.Status.NOT_POSITIVE,
    (np.nan, 313.15, 5, 5, 0.7, 0): fx.Status.NOT_FINITE,
    (263.15, 313.15, np.inf, 5, 0.7, 0): fx.Status.NOT_FINITE,
}
MIXED = np.vstack([GOOD, list(BAD)])


def cycles(fluid, rows):
    return vapor_compression(fluid, **dict(zip(NAMES, rows.T, strict=True)))


def peer(*row):
    return subcritical("R152a", *row)


@pytest.fixture(scope="module")
def mixed(r152a):
    with pytest.warns(fx.StateWarning) as caught:
        return cycles(r152a, MIXED), caught


def test_the_check_value(r152a):
    cycle = vapor_compression(r152a, 263.15, 313.15, superheat=5, subcooling=5, efficiency=0.7)
    assert cycle.cop == pytest.approx(3.0824855, abs=5e-8)
    assert repr(cycle) == "Cycle(cop=3.082486, OK)"


@pytest.mark.parametrize("index", range(len(GOOD)))
def test_cycles_among_bad_ones_agree_with_coolprop(mixed, index):
    found = {name: float(np.asarray(values)[index]) for name, values in outcomes(mixed[0]).items()}
    assert found == pytest.approx(peer(*GOOD[index]), rel=1e-7)


def test_bad_cycles_are_nan_with_a_status_and_one_warning(mixed):
    cycle, caught = mixed
    assert cycle.status.tolist() == [fx.Status.OK] * len(GOOD) + list(BAD.values())
    *points, _ = jax.tree.leaves(cycle)
    assert np.isnan(np.array(points)[:, len(GOOD) :]).all()
    (warning,) = caught
    assert warning.filename == __file__
    for words in (
        f"{len(BAD)} of {len(MIXED)} cycles",
        "3 IMPOSSIBLE_CYCLE (efficiency",
        "(discharge: above",
    ):
        assert words in str(warning.message)


def test_a_cycle_pickled_by_the_first_release_opens():
    cycle = pickle.loads((Path(__file__).parents[1] / "samples" / "cycle.0.1.0.pickle").read_bytes())
    assert isinstance(cycle, fx.cycles.Cycle)
    assert outcomes(cycle) == pytest.approx(peer(*GOOD[0]), rel=1e-7)


def test_a_bad_call_raises(r152a):
    with pytest.raises(TypeError, match=r"frigax\.fluid"):
        vapor_compression("R152a", 263.15, 313.15)
    with pytest.raises(TypeError, match="superheat"):
        vapor_compression(r152a, 263.15, 313.15, superheat="5K")
    with pytest.raises(ValueError, match="do not broadcast"):
        vapor_compression(r152a, [250, 260], [300, 310, 320])


@pytest.fixture(scope="module")
def gradient(r152a):
    """The total, and its gradients in the inputs and in the coefficients, from one compiled function."""

    def total(rows, b, weights):
        # The boundary stays valid, since b is the fluid's own, and a cycle does not feel the reference state.
        eos = replace(r152a.eos, residual=r152a.eos.residual.with_coefficients(b))
        cycle = cycles(replace(r152a, surface=replace(r152a.surface, eos=eos)), rows)
        return jnp.nansum(weights[0] * cycle.cop + weights[1] * cycle.valve_inlet.T)

    # It runs only a few times, so optimising the machine code would be time lost.
    compiled = jax.jit(
        jax.value_and_grad(total, argnums=(0, 1)),
        compiler_options={"xla_backend_optimization_level": 0},
    )

    def call(rows=MIXED, weights=(1.0, 0.0)):
        value, (by_inputs, by_b) = compiled(rows, r152a.eos.coefficients, np.array(weights))
        return float(value), np.asarray(by_inputs), np.asarray(by_b)

    return call


@pytest.mark.slow
@pytest.mark.parametrize(("name", "weights"), [("cop", (1.0, 0.0)), ("T_valve", (0.0, 1.0))])
def test_gradients_are_coolprops_differences_and_one_sided_at_zero(gradient, name, weights):
    _, by_inputs, _ = gradient(weights=weights)
    for row, found in zip(GOOD[:4], by_inputs, strict=False):
        steps = np.diag([0.02, 0.02, 0.02, 0.02, 5e-4, 5e-4])
        values = np.array([[peer(*(row + n * step))[name] for step in steps] for n in range(3)])
        forward = np.array([-1.5, 2, -0.5]) @ values / steps.diagonal()
        np.testing.assert_allclose(found, forward, rtol=1e-4, atol=1e-5 if name == "T_valve" else 1e-7)


@pytest.mark.slow
def test_the_gradient_in_the_coefficients_agrees_with_differences(gradient, r152a):
    b = np.asarray(r152a.eos.coefficients)
    # The terms of an MBWR cancel, so it is very sensitive to each.
    step = 2e-9 * b * np.random.default_rng(0).normal(size=32)
    with pytest.warns(fx.StateWarning):
        higher, lower = (
            np.nansum(cycles(r152a.with_coefficients(c), MIXED).cop) for c in (b + step, b - step)
        )
    assert gradient()[2] @ step == pytest.approx((higher - lower) / 2, rel=1e-4)


@pytest.mark.slow
def test_bad_cycles_spoil_no_gradient(gradient):
    total, by_inputs, by_coefficients = gradient()
    assert (by_inputs[len(GOOD) :] == 0).all()
    # With the first cycle in place of each bad one, and then in place of all, the bad ones' share is known.
    first = np.tile(GOOD[0], (len(MIXED), 1))
    clean, only_first = gradient(np.vstack([GOOD, first[len(GOOD) :]])), gradient(first)
    share = len(BAD) / len(MIXED)
    assert total == pytest.approx(clean[0] - share * only_first[0], rel=1e-12)
    np.testing.assert_allclose(by_inputs[: len(GOOD)], clean[1][: len(GOOD)], rtol=1e-9)
    np.testing.assert_allclose(by_coefficients, clean[2] - share * only_first[2], rtol=1e-7)
