"""When XLA takes over, and what is kept."""

import io
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from frigax.runtime import cache, compiler, kernel, tiers

pytestmark = pytest.mark.usefixtures("any_tier")


def series(rate, x):
    """exp(rate x) for |rate x| ≤ 1, in enough steps to be worth compiling."""
    total = jnp.ones_like(x)
    for k in range(30, 0, -1):
        total = 1 + total * x * rate / k
    return total


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty cache that takes `series` for frigax's own, and lower prices."""
    monkeypatch.setenv("FRIGAX_CACHE", str(tmp_path))
    monkeypatch.setattr(series, "__module__", "frigax.series")
    for name, price in (("LOAD", 0.001), ("KEEP", 0.01), ("USE_ONCE", 0.03)):
        monkeypatch.setattr(tiers, f"_PRICE_TO_{name}", price)
    new_process()
    yield tmp_path / "kernels"
    new_process()


def new_process():
    kernel.kernel_for.cache_clear()
    compiler.announce.cache_clear()


def uses_xla(size):
    x = np.linspace(-1, 1, size)
    assert_allclose(tiers.elementwise(series, 0.5, x, x.shape), np.exp(0.5 * x), rtol=1e-14)
    return bool(tiers.job_for(series, 0.5, x).kernel.executables)


def test_work_asked_for_pays_for_compiling():
    assert not uses_xla(5000)
    assert uses_xla(1_000_000)


def test_work_without_compiling_leaves_other_threads_free():
    with tiers.without_compiling(), ThreadPoolExecutor(1) as pool:
        assert not uses_xla(1_000_000)
        assert pool.submit(uses_xla, 1_000_000).result()


def test_work_done_pays_for_compiling():
    taken = [uses_xla(2000) for _ in range(100)]
    assert not any(taken[:10])
    assert taken[-1]


def test_a_later_process_neither_traces_nor_compiles(monkeypatch):
    uses_xla(1_000_000)
    new_process()
    monkeypatch.setattr(kernel.Kernel, "__call__", None)
    assert not uses_xla(100)
    assert uses_xla(30_000)  # too little to compile for, but enough to load


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:-9] + b"#" + b[-8:]]
)
def test_a_damaged_entry_is_replaced_in_silence(home, damage, capfd, recwarn):
    uses_xla(1_000_000)
    damaged = {path: damage(path.read_bytes()) for path in home.iterdir()}
    assert len(damaged) == 2
    for path, content in damaged.items():
        path.write_bytes(content)
    new_process()
    assert uses_xla(1_000_000)
    assert all(path.read_bytes() != content for path, content in damaged.items())
    assert not recwarn
    assert capfd.readouterr() == ("", "")


def test_an_executable_that_does_not_load_is_replaced():
    key = compiler.key_of(tiers.job_for(series, 0.5, 0.0).kernel, jax.local_devices())
    cache.store(key, (b"of another machine", None, None))
    assert uses_xla(1_000_000)
    assert cache.load(key)[1] is not None


def test_keys_name_the_source_the_machine_and_the_platform(monkeypatch):
    cache.store("key", 1)
    for name, other in (("_SOURCE", "edited"), ("_machine", lambda: "another processor")):
        with monkeypatch.context() as patch:
            patch.setattr(cache, name, other)
            assert cache.load("key") is None
    assert cache.load("key") == 1
    assert jax.__version__ in cache._machine()

    (cpu,), own = jax.local_devices(), tiers.job_for(series, 0.5, 0.0).kernel
    card = type("Card", (), {"platform": "gpu", "device_kind": "A", "id": 0, "client": cpu.client})
    assert compiler.key_of(own, [cpu]) != compiler.key_of(own, [card])


def test_code_from_outside_frigax_is_not_kept(home, monkeypatch):
    monkeypatch.setattr(series, "__module__", "a_script")
    assert uses_xla(2_000_000)
    assert not list(home.glob("*"))


def test_the_entries_used_longest_ago_make_room(home, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 3500)
    for age, key in enumerate("cba"):
        cache.store(key, bytes(1000))
        os.utime(cache._path(key), (1000 - age,) * 2)
    for name in ("notes.txt", f".{'0' * 40}.abcd.part"):
        (home / name).write_bytes(bytes(5000))
        os.utime(home / name, (0, 0))
    cache.load("a")
    cache.store("d", bytes(1000))
    assert [key for key in "abcd" if cache.holds(key)] == ["a", "c", "d"]
    assert [path.name for path in home.glob("*.*")] == ["notes.txt"]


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
    assert not uses_xla(100)
    assert uses_xla(2_000_000)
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
def test_a_person_is_told_once_what_compiles(monkeypatch, terminal):
    monkeypatch.setattr(sys, "stderr", type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})())
    uses_xla(100)
    assert not sys.stderr.getvalue()
    uses_xla(1_000_000)
    uses_xla(1_000_000)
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
        extras = {"polars", "matplotlib", "xarray", "optax", "CoolProp", "typer", "pandas"}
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
        from frigax.runtime import tiers
        with tiers.only("xla"):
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
        from frigax.runtime import tiers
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
            tiers._PRICE_TO_LOAD = tiers._PRICE_TO_KEEP = tiers._PRICE_TO_USE_ONCE = 0.0
            with warnings.catch_warnings(record=True) as caught:
                values = work()
            try:
                jax.grad(lambda T: fluid.state(T=T, p=1e5).h)(300.0)
            except RuntimeError as error:
                return values, str(caught[0].message), str(error)

        expected = work()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            values, warning, error = pool.apply_async(in_child).get(60)
        np.testing.assert_allclose(values, expected, rtol=1e-12)
        print(warning, error)
    """)
    assert run.stdout.count("spawn") == 2
