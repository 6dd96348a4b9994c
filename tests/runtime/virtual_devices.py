"""Checks that need four devices. `test_devices.py` runs them all in one process."""

import json
import re
import traceback
import tracemalloc
import warnings
from contextlib import contextmanager
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P

import frigax as fx
from frigax.runtime import compiler, devices, engines
from frigax.runtime.engines import elementwise

NAMES = ["rho", "h"]
CHECKS = {}
compiled = []


def check(function):
    CHECKS[function.__name__] = function
    return function


@cache
def fluid():
    return fx.fluid("R152a")


def mesh_of(*types):
    return jax.make_mesh((2, 2), ("x", "y"), axis_types=types)


def states(*shape):
    """Liquid and vapour; every seventh is near the critical point, where the slow solver takes over."""
    random = np.random.default_rng(0)
    T, p = random.uniform(200, 450, shape), random.uniform(1e5, 1e7, shape)
    near = np.arange(T.size).reshape(shape) % 7 == 1
    return np.where(near, 386.5 + T * 1e-4, T), np.where(near, 4.52e6 + p * 1e-3, p)


def assert_right(result, T, p):
    """Against `fluid.state` run by NumPy, on a sample that includes both ends."""
    T, p = np.broadcast_arrays(np.asarray(T), np.asarray(p))
    sample = np.linspace(0, T.size - 1, min(T.size, 256)).astype(int)
    expected = fluid().state(T=T.flat[sample], p=p.flat[sample])
    for name, values in result.items():
        assert values.shape == T.shape
        np.testing.assert_allclose(np.asarray(values).flat[sample], expected[name], rtol=1e-9)
    assert all((np.asarray(result[name]) != 0).all() for name in result if name != "status")


@contextmanager
def nothing_from_the_host():
    """On a CPU the guard lets every read by the host pass, so it is the way back that is barred."""
    with jax.transfer_guard("disallow"), jax.transfer_guard_host_to_device("disallow_explicit"):
        yield


@contextmanager
def devices_that_solve():
    seen, original = set(), compiler.executable

    def watched(*key):
        def kernel(*arguments):
            outputs = original(*key)(*arguments)
            seen.update(shard.device for shard in outputs[0].addressable_shards if shard.replica_id == 0)
            return outputs

        return kernel

    with pytest.MonkeyPatch.context() as patch, engines.only("xla"):
        patch.setattr(compiler, "executable", watched)
        yield seen


@check
def host_arrays_use_every_device():
    T, p = states(70_001)
    with devices_that_solve() as seen:
        result = fx.evaluate(fluid(), NAMES, T=T, p=p)
    assert len(seen) == 4
    assert all(type(values) is np.ndarray for values in result.values())
    assert_right(result, T, p)


@check
def state_uses_the_blocks_of_evaluate():
    T, p = states(20_001)
    with devices_that_solve() as seen:
        state = fluid().state(T=T, p=p)
    assert len(seen) == 4
    assert_right({"h": state.h}, T, p)


@check
@engines.only("xla")
def a_new_batch_size_compiles_nothing():
    fx.evaluate(fluid(), NAMES, T=300.0, p=1e5)
    compiled.clear()
    for shape in [(), (0,), (5, 3), (16_385,)]:
        assert fx.evaluate(fluid(), NAMES, T=np.full(shape, 300.0), p=1e5)["rho"].shape == shape
    assert not compiled
    # A device array's shape is part of any program that reads it, but the kernel is not one of those.
    fx.evaluate(fluid(), NAMES, T=jnp.full(77, 300.0), p=1e5, on_device=True)
    assert compiled
    assert not any("on_block" in name or "solve" in name for name in compiled), compiled


@check
@engines.only("xla")
def host_memory_does_not_grow_with_the_batch():
    def overhead(rows):
        tracemalloc.start()
        result = fx.evaluate(fluid(), NAMES, T=np.full((rows, 1), 300.0), p=np.full(1000, 1e5))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - sum(values.nbytes for values in result.values())

    overhead(1000)  # which compiles
    assert overhead(1000) < overhead(100) + 900_000  # under a byte for each added state


@check
def device_memory_does_not_grow_with_the_batch():
    sharding = NamedSharding(mesh_of(AxisType.Auto, AxisType.Auto), P("x", "y"))

    def like(shape, spec, dtype=np.float64):
        return jax.ShapeDtypeStruct(shape, dtype, sharding=sharding.update(spec=spec))

    layout, start = devices._Layout(sharding, (5000, 5000), 4096), like((), P(), np.int64)
    cut = devices._cut.lower(layout, start, [like((10_000, 1), P("x")), like((10_000,), P("y"))])
    whole, block = like((10_000, 10_000), P("x", "y")), like((4 * 4096,), P(("x", "y")))
    paste = devices._paste.lower(layout, start, [whole], [block]).compile().memory_analysis()
    assert cut.compile().memory_analysis().temp_size_in_bytes < 1e6
    assert paste.temp_size_in_bytes < 1e6
    assert paste.alias_size_in_bytes == 5000 * 5000 * 8


@check
def device_arrays_never_come_by_the_host():
    T, p = map(jnp.asarray, states(40_003))
    fluid()
    with devices_that_solve() as seen, nothing_from_the_host():
        result = fx.evaluate(fluid(), NAMES, T=T, p=p, on_device=True)
    assert len(seen) == 4
    assert all(isinstance(x, jax.Array) and x.sharding == T.sharding for x in result.values())
    assert_right(result, T, p)
    assert jax.jit(lambda result: result["rho"][0])(result) == result["rho"][0]

    with engines.only("xla"):
        by_the_host = fx.evaluate(fluid(), NAMES, T=T, p=p)
    assert type(by_the_host["h"]) is np.ndarray
    np.testing.assert_array_equal(by_the_host["h"], result["h"])
    with pytest.raises(Exception, match="host-to-device"), nothing_from_the_host():
        jax.device_put(by_the_host["h"])


@check
def evaluate_keeps_a_sharding():
    T, p = states(206, 102)
    for kind in (AxisType.Auto, AxisType.Explicit):
        mesh = mesh_of(kind, kind)
        rows = jax.device_put(T[:, :1].astype(np.float32), NamedSharding(mesh, P("x")))
        columns = jax.device_put(p[0], NamedSharding(mesh, P("y")))
        with jax.set_mesh(mesh), nothing_from_the_host():
            result = fx.evaluate(fluid(), NAMES, T=rows, p=columns, on_device=True)
        assert all(x.sharding == NamedSharding(mesh, P("x", "y")) for x in result.values())
        assert_right(result, rows, columns)


@check
def failures_on_devices_are_counted_once():
    T = np.full(140_002, 300.0)
    T[[0, 5000, 70_000, -1]] = np.nan, 100.0, 100.0, 100.0
    on_mesh = jax.device_put(T, NamedSharding(mesh_of(AxisType.Auto, AxisType.Auto), P("x")))
    with pytest.warns(fx.StateWarning, match="4 of 140002 states are NaN: 1 NOT_FINITE.*3 BELOW"):
        result = fx.evaluate(fluid(), NAMES, T=on_mesh, p=1e5, on_device=True)
    assert np.flatnonzero(np.isnan(np.asarray(result["rho"]))).tolist() == [0, 5000, 70_000, 140_001]


@check
def scalars_and_empty_arrays_on_devices():
    assert_right(fx.evaluate(fluid(), NAMES, T=300, p=1e5, on_device=True), 300.0, 1e5)
    assert fx.evaluate(fluid(), NAMES, T=jnp.ones((0, 3)), p=1e5, on_device=True)["h"].shape == (0, 3)


def _state_keeps_sharding(kind):
    sharding = NamedSharding(mesh_of(kind, kind), P("x", "y"))
    T, p = jax.device_put(states(20, 16), sharding)

    def properties(fluid, T, p):
        state = fluid.state(T=T, p=p)
        return {"h": state.h, "status": state.status}

    jitted = jax.jit(properties).lower(fluid(), T, p).compile()
    for result in (properties(fluid(), T, p), jitted(fluid(), T, p)):
        assert all(values.sharding.is_equivalent_to(sharding, 2) for values in result.values())
        assert_right(result, T, p)
    compiled.clear()
    properties(fluid(), T, p)
    assert not compiled
    return jitted.as_text()


@check
def state_keeps_an_auto_sharding():
    _state_keeps_sharding(AxisType.Auto)


@check
def state_keeps_an_explicit_sharding_without_communication():
    assert not re.search(
        "all-gather|all-reduce|all-to-all|collective-", _state_keeps_sharding(AxisType.Explicit)
    )


@check
def explicit_sharding_survives_broadcasting_vmap_and_grad():
    mesh = mesh_of(AxisType.Explicit, AxisType.Explicit)
    T = jax.device_put(states(20, 16)[0], NamedSharding(mesh, P("x", "y")))

    def h(T, p=1e6):
        return fluid().state(T=T, p=p).h

    with jax.set_mesh(mesh):
        for function in (
            lambda T: h(T.mean(1, keepdims=True), 1e4 * T.mean(0)),
            jax.vmap(h),
            jax.grad(lambda T: h(T).sum()),
        ):
            assert jax.jit(function).eval_shape(T).sharding.spec == P("x", "y")


@check
def a_result_on_another_device_is_still_host_work():
    with jax.default_device(jax.devices()[1]):
        T = jnp.asarray(states(9)[0])
        h = fluid().state(T=T, p=1e6).h
        compiled.clear()
        np.testing.assert_allclose(fluid().state(h=h, p=1e6).T, T, rtol=1e-9)
    assert not compiled


@check
def within_shard_map_each_device_calls_machine_code():
    mesh, T = mesh_of(AxisType.Auto, AxisType.Auto), states(20, 16)[0]

    def total(scale, T):
        on_each = jax.shard_map(
            lambda s, T: fluid().state(T=T, p=s * 1e6).h,
            mesh=mesh,
            in_specs=(P(), P("x", "y")),
            out_specs=P("x", "y"),
        )
        return on_each(scale, T).sum()

    gradient = jax.jit(jax.grad(total, (0, 1)))
    assert "frigax_" in gradient.lower(1.0, T).as_text()
    by_scale, by_T = gradient(1.0, T)
    state = fluid().state(T=T, p=1e6)
    np.testing.assert_allclose(by_T, state.cp, rtol=1e-9)
    np.testing.assert_allclose(by_scale, 1e6 * np.sum(np.asarray(state.partial("h", "p", "T"))), rtol=1e-9)


def _product(factor, lanes):
    return factor * lanes[0] * lanes[1]


@check
def gradients_are_summed_over_shards_once():
    """On a kernel that is cheap to compile, with a constant and inputs that only some devices differ in."""
    for types in ((AxisType.Explicit,) * 2, (AxisType.Auto,) * 2, (AxisType.Explicit, AxisType.Auto)):
        mesh = mesh_of(*types)
        rows = jax.device_put(np.arange(4.0)[:, None], NamedSharding(mesh, P("x")))
        columns = np.arange(6.0)

        def total(factor, rows, columns):
            return elementwise(_product, factor, (rows, columns), (4, 6)).sum()

        with jax.set_mesh(mesh):
            by_factor, by_rows, by_columns = jax.grad(total, (0, 1, 2))(2.0, rows, columns)
            assert jax.grad(total)(2.0, rows, columns) == by_factor == 6 * 15
        assert (np.asarray(by_rows) == 2 * 15).all()
        assert (np.asarray(by_columns) == 2 * 6).all()


def _note_compilation(event, _, fun_name="", **__):
    if event.endswith("backend_compile_duration"):
        compiled.append(fun_name)


if __name__ == "__main__":
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", 4)
    jax.config.update("jax_disable_most_optimizations", True)  # the same programs, compiled sooner
    jax.monitoring.register_event_duration_secs_listener(_note_compilation)
    warnings.simplefilter("error", fx.StateWarning)
    outcomes = {}
    for name, function in CHECKS.items():
        try:
            function()
            outcomes[name] = "passed"
        except (Exception, pytest.fail.Exception):
            outcomes[name] = traceback.format_exc()
    print(json.dumps(outcomes))
