"""Which engine runs a call, and what is kept."""

import io
import multiprocessing
import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest.mock import Mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from numpy.testing import assert_allclose

import frigax as fx
from frigax.runtime import cache, compiler, devices, engines, job, kernel
from frigax.runtime.native import llvm, support


def series(rate, x):
    """exp(rate x) for |rate x| ≤ 1, in enough steps to be worth compiling."""
    total = jnp.ones_like(x)
    for k in range(30, 0, -1):
        total = 1 + total * x * rate / k
    return total


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty cache that takes `series` for frigax's own, and lower prices."""
    support.library()
    monkeypatch.setenv("FRIGAX_CACHE", str(tmp_path))
    monkeypatch.setattr(series, "__module__", "frigax.series")
    monkeypatch.setattr(job, "PRICE", 0.01)
    monkeypatch.setattr(job, "_LEAST_CHARGE", 0.0)
    new_process()
    yield tmp_path / "kernels"
    new_process()


def new_process():
    kernel.kernel_for.cache_clear()
    compiler.announce.cache_clear()


def compiles(size):
    x, work = np.linspace(-1, 1, size), engines.job_for(series, 0.5, 0.0)
    assert_allclose(work.on_host([x], x.shape)[0], np.exp(0.5 * x), rtol=1e-14)
    return "executable" in vars(work)


def test_work_asked_for_pays_for_compiling():
    assert not compiles(5000)
    assert compiles(1_000_000)


def test_work_done_pays_for_compiling():
    taken = [compiles(2000) for _ in range(100)]
    assert not any(taken[:10])
    assert taken[-1]


def test_a_repeated_call_pays_for_compiling(monkeypatch):
    monkeypatch.setattr(job, "_LEAST_CHARGE", 0.003)
    assert [compiles(1) for _ in range(6)] == [False] * 4 + [True] * 2


def test_where_machine_code_cannot_be_made_numpy_serves(monkeypatch):
    monkeypatch.setattr(llvm, "obstacle", lambda: "memory may not be executed")
    assert not compiles(1_000_000)
    with engines.only("native"), pytest.raises(RuntimeError, match="memory may not be executed"):
        compiles(10)


def test_a_large_batch_goes_to_an_accelerator_and_a_small_one_stays(monkeypatch):
    monkeypatch.setattr(devices, "has_accelerator", lambda: True)
    executables = engines.job_for(series, 0.5, 0.0).kernel.executables
    compiles(9)
    assert not executables
    assert not compiles(devices.ACCELERATOR_BLOCK)
    assert executables


def test_the_environment_forces_an_engine():
    script = """
        import sys, frigax as fx
        try:
            fx.fluid("R152a").state(T=300.0, q=0.0)
        except ValueError as error:
            print(error)
        print("llvmlite" in sys.modules)
    """
    said = [run_script(script, FRIGAX_ENGINE=name).stdout for name in ("", "native", "fast")]
    assert said[:2] == ["False\n", "True\n"]
    assert "choose from numpy, native, xla" in said[2]


@pytest.mark.parametrize("processor", ["x86-64", "haswell"])
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names processors of that family")
def test_code_for_an_older_processor(processor):
    run = run_script(
        f"""
        from frigax.runtime.native import llvm
        llvm.processor = lambda: ("{processor}", "")
        import frigax as fx
        print(*fx.evaluate(fx.fluid("R744"), "T", p=[3e6, 9e6] * 9, h=3e5)["T"][-2:])
    """,
        FRIGAX_ENGINE="native",
    )
    expected = PropsSI("T", "P", [3e6, 9e6], "H", 3e5, "R744")
    assert_allclose(np.array(run.stdout.split(), float), expected, rtol=1e-7)


def test_refits_and_compositions_share_their_machine_code(monkeypatch):
    fluid, blend = fx.fluid("R32"), fx.fluid("R454B")
    others = fluid.with_coefficients(fluid.eos.coefficients * (1 + 1e-6)), blend.with_composition([0.6, 0.4])
    with engines.only("native"):
        first = [each.state(T=350.0, p=1e6).rho for each in (fluid, blend)]
        monkeypatch.setattr(llvm, "Library", None)
        second = [each.state(T=350.0, p=1e6).rho for each in others]
    assert all(0 < abs(a / b - 1) < 0.1 for a, b in zip(first, second, strict=True))


def test_an_interruption_stops_a_long_call_and_a_compilation(monkeypatch):
    calls, flat = [], np.ascontiguousarray

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return flat(*arguments)

    compiles(1_000_000)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(np, "ascontiguousarray", interrupted)
        compiles(20_000_000)
    assert len(calls) < 600  # of 1,221

    def rarely(_, x):
        return jax.lax.cond(x > 1, jnp.exp, lambda x: x, x)

    with engines.only("native"):
        engines.elementwise(rarely, (), 0.0, ())
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(llvm, "compiled", Mock(side_effect=KeyboardInterrupt))
            engines.elementwise(rarely, (), 2.0, ())
        assert_allclose(engines.elementwise(rarely, (), 2.0, ()), np.exp(2.0))


def test_a_later_process_neither_traces_nor_compiles(monkeypatch):
    compiles(1_000_000)
    new_process()
    monkeypatch.setattr(kernel.Kernel, "__call__", None)
    monkeypatch.setattr(llvm, "compiled", None)
    assert not compiles(100)
    assert compiles(1_000_000)


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-9] + b"#" + b[-8:]]
)
def test_a_damaged_entry_is_replaced_in_silence(home, damage, capfd, recwarn):
    compiles(1_000_000)
    damaged = {path: damage(path.read_bytes()) for path in home.glob("?" * 40)}
    assert len(damaged) == 3  # the trace, the layout and the code
    for path, content in damaged.items():
        path.write_bytes(content)
    new_process()
    assert compiles(1_000_000)
    assert all(path.read_bytes() != content for path, content in damaged.items())
    assert not recwarn
    assert capfd.readouterr() == ("", "")


def test_an_executable_that_does_not_load_is_replaced():
    key = compiler.key_of(engines.job_for(series, 0.5, 0.0).kernel, jax.local_devices(), devices.SMALL_BLOCK)
    cache.store(key, (b"of another machine", None, None))
    with engines.only("xla"):
        compiles(10)
    assert cache.load(key)[1] is not None


def test_keys_name_the_source_the_machine_and_the_platform(monkeypatch):
    cache.store("key", 1)
    for name, other in (("_SOURCE", "edited"), ("_machine", lambda: "another processor")):
        with monkeypatch.context() as patch:
            patch.setattr(cache, name, other)
            assert cache.load("key") is None
    assert cache.load("key") == 1
    assert jax.__version__ in cache._machine()
    assert fx.__version__ in cache._machine()

    (cpu,), own = jax.local_devices(), engines.job_for(series, 0.5, 0.0).kernel
    card = type("Card", (), {"platform": "gpu", "device_kind": "A", "id": 0, "client": cpu.client})
    assert compiler.key_of(own, [cpu], 8) != compiler.key_of(own, [card], 8)


def test_code_from_outside_frigax_is_not_kept(home, monkeypatch):
    monkeypatch.setattr(series, "__module__", "a_script")
    assert compiles(2_000_000)
    assert not list(home.glob("*"))


def test_the_entries_used_longest_ago_make_room(home, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 3800)
    for age, key in enumerate("cba"):
        cache.store(key, bytes(1000))
        os.utime(cache._path(key), (1000 - age,) * 2)
    for name in ("notes.txt", f".{'0' * 40}.abcd.part"):
        (home / name).write_bytes(bytes(5000))
        os.utime(home / name, (0, 0))
    cache.load("a")
    cache.store("d", bytes(1000))
    assert [key for key in "abcd" if cache.load(key)] == ["a", "c", "d"]
    assert [path.name for path in home.glob("*.*")] == ["notes.txt"]


def test_a_write_does_not_look_at_every_entry(monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 10_000_000)
    monkeypatch.setattr(cache, "_prune", prune := Mock())
    for key in range(100):
        cache.store(str(key), bytes(40_000))
    assert prune.call_count == 4


def test_without_owners_only_the_users_profile_is_trusted(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "geteuid", raising=False)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path / "elsewhere")
    assert cache.folder() is None
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    assert cache.folder() == tmp_path / "kernels"


def test_readers_never_see_half_an_entry():
    def turn(k):
        cache.store("shared", bytes([k]) * 300_000)
        return cache.load("shared")

    with ThreadPoolExecutor(4) as pool:
        assert all(len(found) == 300_000 and len(set(found)) == 1 for found in pool.map(turn, range(40)))


@pytest.mark.parametrize("setting", ["off", "a file"])
def test_everything_works_without_a_cache(tmp_path, monkeypatch, setting):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a file").touch()
    monkeypatch.setenv("FRIGAX_CACHE", setting)
    assert not compiles(100)
    assert compiles(2_000_000)
    assert [path.name for path in tmp_path.iterdir()] == ["a file"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_the_folder_is_private_or_not_used(tmp_path, monkeypatch):
    monkeypatch.delenv("FRIGAX_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setitem(jax.config._value_holders, "jax_compilation_cache_dir", SimpleNamespace(value=None))
    cache.store("key", 1)
    assert cache.folder() == tmp_path / "frigax" / "kernels"
    assert cache.folder().stat().st_mode & 0o777 == 0o700
    cache.folder().chmod(0o777)
    assert cache.load("key") is None


@pytest.mark.parametrize("terminal", [True, False])
def test_a_person_is_told_once_what_xla_compiles(monkeypatch, terminal):
    monkeypatch.setattr(sys, "stderr", type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})())
    compiles(1_000_000)
    assert not sys.stderr.getvalue()
    with engines.only("xla"):
        compiles(10)
        compiles(10)
    assert sys.stderr.getvalue().count("frigax is compiling series") == terminal


def run_script(script, *arguments, **environment):
    command = [sys.executable, "-c", f"if True:\n{script}", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300, env=os.environ | environment)
    assert run.returncode == 0, run.stderr
    return run


def test_a_script_compiles_no_solver_loads_no_extras_and_leaves_jax_alone():
    script = """
        import sys, jax
        settings, compiled = dict(jax.config.values), []
        jax.monitoring.register_event_duration_secs_listener(
            lambda event, _, fun_name="", **__: "backend_compile" in event and compiled.append(fun_name)
        )
        import frigax as fx
        from frigax.runtime import kernel
        if sys.argv[1] == "again":
            kernel.translate = None
        print(fx.evaluate(fx.fluid("R152a"), "rho", T=300.0, p=5e6)["rho"])
        fx.cycles.vapor_compression(fx.fluid("R152a"), 263.15, 313.15)
        assert set(compiled) <= {"jit(_unchanged)"}, compiled
        extras = {"polars", "matplotlib", "xarray", "optax", "CoolProp", "typer", "pandas", "llvmlite"}
        assert not extras & set(sys.modules)
        assert dict(jax.config.values) == settings | {"jax_enable_x64": True}
    """
    for turn in ("first", "again"):
        run = run_script(script, turn)
        assert not run.stderr
        assert_allclose(float(run.stdout), 910.364598, rtol=1e-9)


@pytest.mark.slow
def test_what_jax_found_in_its_own_cache_is_kept_whole(tmp_path):
    script = """
        import frigax as fx
        from frigax.runtime import engines
        with engines.only("xla"):
            print(fx.evaluate(fx.fluid("R152a"), "p", T=300.0, q=0.0)["p"])
    """
    of_jax = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    runs = [run_script(script, FRIGAX_CACHE=str(tmp_path / name), **of_jax) for name in "abb"]
    assert len({run.stdout for run in runs}) == 1


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_worker_answers_or_names_spawn():
    run = run_script("""
        import multiprocessing, warnings, jax, numpy as np, frigax as fx
        from frigax.coolprop import PropsSI
        from frigax.runtime import engines
        warnings.filterwarnings("ignore", "os.fork")
        fluid = fx.fluid("R152a")
        T = np.linspace(250, 400, 20_000)

        def work():
            cycle = fx.cycles.vapor_compression(fluid, 263.15, 313.15)
            by_name = PropsSI("H", "T", 300, "P", 1e5, "R152a"), PropsSI("acentric", "R152a")
            means = fluid.state(T=T, p=1e5).h.mean(), fx.evaluate(fluid, "h", T=T, p=1e5)["h"].mean()
            heat = fx.fluid("R32").saturation(T=280).latent_heat
            return [float(x) for x in (cycle.cop, *by_name, *means, heat)]

        def in_child():
            with engines.only("native"):
                values = work()
            try:
                jax.grad(lambda T: fluid.state(T=T, p=1e5).h)(300.0)
            except RuntimeError as error:
                return values, str(error)

        expected = work()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            values, error = pool.apply_async(in_child).get(60)
        np.testing.assert_allclose(values, expected, rtol=1e-12)
        print(error)
    """)
    assert run.stdout.count("spawn") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and the names of threads")
@pytest.mark.parametrize("early", ["import frigax", "pass"])
def test_a_worker_forked_after_the_parent_used_jax_alone(early):
    run = run_script(f"""
        import multiprocessing, jax.numpy as jnp
        {early}
        jnp.ones(3).sum().block_until_ready()

        def in_child():
            import frigax as fx
            return float(fx.fluid("R152a").state(T=300.0, p=5e6).rho)

        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply_async(in_child).get(60))
    """)
    assert_allclose(float(run.stdout), 910.364598, rtol=1e-9)


def test_a_users_settings_do_not_reach_frigaxs_own_work():
    script = """
        import jax, numpy as np, frigax as fx
        from frigax.runtime import engines
        fluid, T = fx.fluid("R32"), np.linspace(250, 400, 3001)
        for engine in ("numpy", "native", "xla"):
            with engines.only(engine):
                print(fx.evaluate(fluid, "rho", T=T, p=1e6)["rho"][-1])
        print(np.asarray(fluid.state(T=T, p=1e6).rho)[-1], np.asarray(fluid.state(T=400.0, p=1e6).rho))
        print(np.asarray(jax.jit(lambda T: fluid.state(T=T, p=1e6).rho)(jax.device_put(T)))[-1])
        assert np.isnan(np.asarray(fluid.state(T=400.0, p=1e6).q))
    """
    strict = {"JAX_NUMPY_DTYPE_PROMOTION": "strict", "JAX_NUMPY_RANK_PROMOTION": "raise"}
    run = run_script(script, JAX_DEBUG_NANS="1", JAX_TRANSFER_GUARD="disallow", **strict)
    assert_allclose(
        np.array(run.stdout.split(), float), [PropsSI("D", "T", 400, "P", 1e6, "R32")] * 6, rtol=1e-9
    )
