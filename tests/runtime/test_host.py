import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import CoolProp.CoolProp as CP
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import frigax as fx
from frigax.runtime import engines
from frigax.runtime.devices import SMALL_BLOCK as BLOCK

NAMES = ["rho", "h", "s", "cp", "cv", "w"]


@pytest.fixture(autouse=True, params=["numpy", "native", "xla"])
def engine(request):
    with engines.only(request.param):
        yield request.param


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (1,), (BLOCK + 1,), (70, 130)])
def test_shapes_are_kept_and_nothing_compiles_again(r152a, shape, caplog):
    fx.evaluate(r152a, NAMES, T=300.0, p=1e5)
    T = np.random.default_rng(0).uniform(160, 500, shape)
    fx.fluid("R152a", eos="haynes1994")
    with jax.log_compiles():
        result = fx.evaluate(fx.fluid("R152a", eos="haynes1994"), NAMES, T=T, p=2e6)
    assert not caplog.records
    assert list(result) == [*NAMES, "status"]
    assert all(type(values) is np.ndarray and values.shape == shape for values in result.values())
    if T.size:
        with engines.only("numpy"):
            expected = fx.fluid("R152a", eos="haynes1994").state(T=T, p=2e6).rho
        assert_allclose(result["rho"], expected, rtol=1e-12)


def test_a_value_does_not_depend_on_its_neighbours(r152a):
    """A block that holds nothing but hard states takes many rounds of stragglers."""
    rng = np.random.default_rng(1)
    T = np.concatenate([rng.uniform(160, 380, BLOCK), rng.uniform(160, 500, 2 * BLOCK)])
    p = np.exp(rng.uniform(5, 17, len(T)))
    with engines.only("numpy"):
        p[:BLOCK] = r152a.state(T=T[:BLOCK], q=0.0).p * (1 + 1e-8 * rng.normal(size=BLOCK))
    T[::97] = np.nan
    order = rng.permutation(len(T))
    with pytest.warns(fx.StateWarning, match=f"{len(T[::97])} of {len(T)} states") as caught:
        straight, shuffled = (fx.evaluate(r152a, NAMES, T=T[k], p=p[k]) for k in (slice(None), order))
    assert len(caught) == 2
    for name in straight:
        assert_array_equal(straight[name][order], shuffled[name])


def test_a_state_from_density_is_the_same_with_or_without_mixtures_beside_it(r152a):
    """Blocks with no state near the dome skip the saturation solve and the second phase."""
    rng = np.random.default_rng(2)
    T = rng.uniform(160, 385, 2 * BLOCK)
    p = np.exp(rng.uniform(5, 17, len(T)))
    rho = CP.PropsSI("D", "T", T, "P", p, "R152a")
    rho[BLOCK:] = CP.PropsSI("D", "T", T[BLOCK:], "Q", rng.random(BLOCK), "R152a")
    rho[-1] = 5000.0  # past the turn of the isotherm
    order = rng.permutation(len(T))
    with pytest.warns(fx.StateWarning, match="1 ABOVE_LIMITS"):
        apart, mingled = (fx.evaluate(r152a, ["s", "q"], T=T[k], rho=rho[k]) for k in (slice(None), order))
    for name in apart:
        assert_array_equal(apart[name][order], mingled[name])
    assert np.isnan(apart["q"][:BLOCK]).all()
    assert_allclose(apart["s"][:-1], CP.PropsSI("S", "T", T[:-1], "D", rho[:-1], "R152a"), atol=1e-4)


def test_calls_from_several_threads_keep_their_own_results(r152a, engine):
    """Calls pass their scratch arrays on to one another, and each of these takes several turns a core."""
    batches = [np.linspace(200 + k, 450 + k, 300_001 if engine != "numpy" else 9001) for k in range(6)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda T: fx.evaluate(r152a, NAMES, T=T, p=5e6), batches))
    for T, result in zip(batches, results, strict=True):
        assert_allclose(result["rho"][::500], CP.PropsSI("D", "T", T[::500], "P", 5e6, "R152a"), rtol=1e-8)


@pytest.mark.parametrize("engine", ["native"], indirect=True)
def test_broadcast_inputs_are_never_made_whole(r152a, monkeypatch):
    monkeypatch.setattr(
        "frigax.runtime.native.executable.cores", lambda: 2
    )  # each core has buffers of its own
    T, p = np.linspace(200, 450, 4000, dtype=np.float32)[:, None], np.arange(1, 1001) * 10_000
    fx.evaluate(r152a, NAMES, T=T, p=p)  # compiling is not what is measured
    tracemalloc.start()
    result = fx.evaluate(r152a, NAMES, T=T, p=p)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - sum(values.nbytes for values in result.values()) < result["rho"].nbytes / 4
    with engines.only("numpy"):
        assert_allclose(result["h"][17, 400], r152a.state(T=T[17, 0], p=p[400]).h, rtol=1e-12)
