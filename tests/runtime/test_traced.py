"""Under a caller's trace a state is a call of machine code, with everything that plain JAX would allow."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from runtime.test_policy import run_script

import frigax as fx
from frigax.runtime import engines
from frigax.runtime.native import custom_call

WEIGHTS, X = np.array([0.5, -1.0, 2.0]), np.array([[0.3, 1.2, 2.0], [0.7, 0.1, 1.5]])
TABLE = np.array([1.0, 4.0])


def model(constants, lanes):
    """With a branch, a table, a whole number and an output that has an axis of its own."""
    (weights, table), (x, y) = constants, lanes
    value = (
        jnp.exp(weights[0] * x) * jnp.log(y + 2) + weights[1] * x**3 + jnp.asarray(table)[(x > 1).astype(int)]
    )
    value = jax.lax.cond(jnp.any(x > 1), lambda: jnp.where(x > 1, value * y, value), lambda: value)
    return value, (x > y).astype(jnp.int32), x[..., None] * weights


def total(weights, x):
    constants = weights, TABLE
    value, code, row = engines.elementwise(model, constants, (x, x * x / 2), jnp.shape(x))
    return jnp.sum(value**2 + code) + jnp.sum(row * row[..., ::-1])


BOTH = (0, 1)
TRANSFORMED = {
    "value": total,
    "reverse": jax.grad(total, BOTH),
    "forward": jax.jacfwd(total, BOTH),
    "hessian": jax.hessian(total, BOTH),
    "third": jax.jacrev(jax.jacrev(jax.grad(total), 1)),
    "vmap of states": jax.vmap(jax.grad(total, BOTH), (None, 1)),
    "vmap of constants": lambda w, x: jax.vmap(jax.grad(total, BOTH))(jnp.stack([w, 2 * w]), x),
    "scan": jax.grad(lambda w, x: jax.lax.scan(lambda c, row: (total(w + c, row) / 1e3, c), 0.0, x)[0], BOTH),
    "checkpoint": jax.grad(jax.checkpoint(total), BOTH),
    "no lanes": jax.grad(lambda w, x: engines.call(total, w, x) ** 2, BOTH),
    "no states": lambda w, x: jax.grad(total)(w, x[:0]),
}


def calls_in(function, *arguments):
    return re.findall(
        r"custom_call_target=\"frigax_", jax.jit(function).lower(*arguments).compile().as_text()
    )


@pytest.mark.parametrize("name", TRANSFORMED)
def test_machine_code_equals_plain_jax(name):
    results = {}
    for engine in ("xla", "native"):
        jax.clear_caches()
        with engines.only(engine):
            results[engine] = jax.jit(TRANSFORMED[name])(WEIGHTS, X)
    bare = TRANSFORMED[name](WEIGHTS, X)
    for found in (results["native"], bare):
        jax.tree.map(
            lambda a, b: assert_allclose(a, b, rtol=1e-12, atol=1e-12, strict=True), found, results["xla"]
        )


def test_a_state_is_a_few_calls_and_what_is_not_read_is_dropped(r152a):
    def density(h):
        state = r152a.state(p=5e5, h=h)
        return state.rho, state.viscosity

    assert len(calls_in(density, 3e5)) == len(calls_in(lambda h: density(h)[0], 3e5)) + 1 == 4


def test_an_export_holds_plain_jax(r152a):
    slope = jax.jit(jax.grad(lambda T: r152a.state(T=T, q=0.0).p))
    exported = jax.export.export(slope, platforms=["cpu", "cuda"])(300.0)
    assert "frigax_" not in exported.mlir_module().replace("frigax_kernel", "")
    assert_allclose(exported.call(300.0), slope(300.0), rtol=1e-11)
    assert_allclose(slope(300.0), r152a.saturation(T=300.0).derivative("p"), rtol=1e-11)


def test_an_unknown_version_of_xla_gets_plain_jax(monkeypatch):
    monkeypatch.setattr(custom_call, "_version", lambda: (9, 0))
    assert not calls_in(lambda x: total(WEIGHTS, x), X)
    with engines.only("native"), pytest.raises(RuntimeError, match=r"does not know version \(9, 0\)"):
        jax.jit(lambda x: total(WEIGHTS, x))(X)
    monkeypatch.undo()
    with engines.only("numpy"), pytest.raises(RuntimeError, match="within jit"):
        jax.jit(lambda x: total(WEIGHTS, x))(X)


def test_a_failure_to_compile_a_rare_branch_is_an_error(monkeypatch):
    def rarely(_, x):
        return jax.lax.cond(x > 1, jnp.exp, lambda x: x, x)

    compiled = jax.jit(lambda x: engines.elementwise(rarely, (), x, ()))
    assert compiled(0.5) == 0.5
    with monkeypatch.context() as patch, pytest.raises(Exception, match="frigax could not compile"):
        patch.setattr("frigax.runtime.native.llvm.compiled", None)
        compiled(2.0).block_until_ready()
    assert_allclose(compiled(2.0), np.exp(2.0))


def test_blends_of_the_same_components_and_refits_share_a_trace(r152a):
    traces = []

    @jax.jit
    def density(fluid):
        traces.append(fluid.name)
        return fluid.state(T=350.0, p=1e6).rho, fluid

    blends = [fx.fluid(name) for name in ("R454A", "R454B", "R454C")]
    blends.append(blends[0].with_composition([0.5, 0.5]))
    refits = [r152a, r152a.with_coefficients(r152a.eos.coefficients * (1 + 1e-7))]
    for fluid in (*blends, *refits, blends[0]):
        rho, returned = density(fluid)
        assert_allclose(rho, fluid.state(T=350.0, p=1e6).rho, rtol=1e-12)
        assert returned.name == traces[fluid.name == "R152a"]  # never another member's
        assert jax.tree.map(jnp.asarray, fluid).about == fluid.about
    assert traces == ["R32/R1234yf", "R152a"]


def test_jaxs_persistent_cache_serves_a_later_process(tmp_path):
    script = """
        import sys, jax, frigax as fx
        hits = []
        jax.monitoring.register_event_listener(lambda name, **_: "cache_hits" in name and hits.append(1))
        fluid, hits[:] = fx.fluid(sys.argv[1]), []
        print(jax.jit(lambda T: fluid.state(T=T, q=0.0).p)(280.0), len(hits))
    """
    of_jax = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    names = "R134a", "R134a", "R32"
    pressures, hits = zip(
        *(map(float, run_script(script, name, **of_jax).stdout.split()) for name in names), strict=True
    )
    assert hits == (0, 1, 0)
    assert_allclose(pressures, [float(fx.fluid(name).state(T=280.0, q=0.0).p) for name in names], rtol=1e-12)


def test_a_process_ends_while_a_call_is_under_way():
    run_script(
        """
        import jax, numpy as np, frigax as fx
        fluid = fx.fluid("R134a")
        jax.jit(lambda T: fluid.state(T=T, p=4.06e6).h)(np.linspace(200, 400, 3_000_000))
    """,
        FRIGAX_CACHE="off",
    )
