"""Each of JAX's operations means the same in every engine, at the edges too. JAX is the reference."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose

from frigax.runtime import engines
from frigax.runtime.operations import ELEMENTWISE

TABLE = np.random.default_rng(0).normal(size=(4, 5))
LANES = np.array([0.0, -0.0, 0.3, 1.0, -2.5, 2.0, 3.7, 7.2, -9.0, 1e300, np.inf, np.nan])


def index(x):
    return jnp.where(abs(x) < 20, x, 0).astype(int)


def halvings(table, x):
    return lax.while_loop(lambda c: (c[0] > 0.1) & (c[1] < 9), lambda c: (c[0] / 2, c[1] + 1), (x, 0))[1]


def scanned(table, x):
    last, rows = lax.scan(lambda c, row: (c + row[0] * x, row * c), x, table, reverse=True)
    return last + (rows * table).sum()


FUNCTIONS = {
    "guards": lambda t, x: jnp.stack([1 / x, x / x, jnp.sqrt(x), jnp.log(x), jnp.exp(x), x**-3, x**1.5]),
    "division": lambda t, x: t[0, 0] / x,
    "root": lambda t, x: jnp.sqrt(x),
    "logarithm": lambda t, x: jnp.log(x),
    "overflow": lambda t, x: jnp.exp(x),
    "signs": lambda t, x: -(2 * x) * (3 - x) - (0 - x) + jnp.sign(x),
    "extremes": lambda t, x: jnp.maximum(1.0, x) + jnp.minimum(x, 2.0) + lax.clamp(0.0, x, 1.0),
    "whole numbers": lambda t, x: index(x) // 2 + 10 * (index(x) % 4) + 100 * (index(x) & 2),
    "gather": lambda t, x: t[index(x), 2] + t.at[1, index(x)].get(mode="fill", fill_value=5.0),
    "gather from lanes": lambda t, x: jnp.take_along_axis(t * x, index(t[:, :2] + x) % 5, axis=1).sum(),
    "dynamic slice": lambda t, x: lax.dynamic_slice(t * x, (index(x), 1), (2, 3)).prod(),
    "dynamic update": lambda t, x: lax.dynamic_update_slice(t, x + t[:2, :2], (1, index(x))),
    "scatter": lambda t, x: t.at[index(x)].set(x, mode="drop"),
    "scatter and add": lambda t, x: t.at[jnp.array([1, 1, index(x)]), 1:3].add(t[:3, :2] * x, mode="drop"),
    "padding": lambda t, x: lax.pad(t * x, 7.0, [(-1, 2, 1), (1, -2, 0)]),
    "moves": lambda t, x: jnp.pad(
        jnp.concatenate([(t * x).T[::-2], jnp.full((1, 4), x)]), 1, constant_values=2
    ),
    "pieces": lambda t, x: jnp.split(t + x, [2], axis=1)[1].reshape(-1)[5] * jnp.unstack(t - x)[2][1],
    "products": lambda t, x: jnp.einsum("ij,ij,kj->ik", t + x, t, t * x).sum(),
    "reductions": lambda t, x: jnp.argmax(t[0] * x) + (t > x).any(0).sum() + (t * x).min(1).max(),
    "running": lambda t, x: lax.cummin(t * x, axis=1, reverse=True) + jnp.cumsum(t + x, axis=0),
    "branch": lambda t, x: lax.switch(index(x), [lambda: x, lambda: t[1, 1], lambda: x * t[0, 0]]),
    "loop": halvings,
    "scan": scanned,
    "powers in an exponential": lambda t, x: jnp.stack(
        [jnp.exp(c * jnp.log(x) - t[0, 0]) for c in (3, -2, 1.375, 0.3)]
    ),
    "long arrays": lambda t, x: jnp.cumsum(jnp.exp(-jnp.outer(t, t) * index(x)).T, axis=1)[::3].max(0),
    "long product": lambda t, x: (jnp.outer(t, t) + x) @ jnp.outer(t, t)[:, :3],
    "long table of lanes": lambda t, x: jnp.concatenate([t * x, t])[::-1].reshape(-1)[
        index(x) + np.arange(20)
    ],
    "constants alone": lambda t, x: x + scanned(t, t[0, 0]) + lax.cond(t[0, 0] > 0, t.sum, t.max),
    "swap in a loop": lambda t, x: lax.fori_loop(0, index(x), lambda _, c: (c[1], c[0] + c[1]), (t, t * x))[
        0
    ],
}


ENGINES = pytest.mark.parametrize("engine", ["numpy", "native"])


@ENGINES
@pytest.mark.parametrize("name", FUNCTIONS)
def test_against_jax(name, engine):
    function = FUNCTIONS[name]
    expected = jax.jit(jax.vmap(function, (None, 0)))(TABLE, LANES)
    with engines.only(engine):
        together = engines.elementwise(function, TABLE, LANES, LANES.shape)
        one_by_one = np.array([engines.elementwise(function, TABLE, x, ()) for x in LANES])
        without_lanes = np.array([engines.call(function, TABLE, x) for x in LANES])
    for found in (together, one_by_one, without_lanes):
        assert_allclose(found, expected, rtol=1e-13, strict=True)


REALS = np.array(
    [0.0, -0.0, 0.5, -0.5, 1.0, -1.0, 2.5, -3.0, 1e-300, 709.7, -700.0, 3e9, -1e300, np.inf, -np.inf, np.nan]
)
WHOLES = np.array([0, 1, -1, 2, 7, -7, 12, 40_000, -40_001], np.int32)
TRUTHS = np.array([False, True])
_BOTH, _LOGIC = (REALS, WHOLES), (WHOLES, TRUTHS)
UNARY = {
    name: (getattr(lax, name), (REALS,))
    for name in ["floor", "sqrt", "cbrt", "exp", "expm1", "log", "log1p", "tanh", "atan", "is_finite"]
}
UNARY |= {name: (getattr(lax, name), _BOTH) for name in ("neg", "abs", "sign")}
UNARY["not"] = lax.bitwise_not, _LOGIC
UNARY |= {
    f"to {dtype}": (lambda x, dtype=dtype: x.astype(dtype), (REALS, TRUTHS))
    for dtype in ("int8", "int32", "bool", "float64")
}
UNARY["to float32"] = lambda x: x.astype("float32"), (REALS,)
BINARY = {
    name: (getattr(lax, name), _BOTH)
    for name in ["add", "sub", "mul", "div", "rem", "max", "min", "lt", "le", "gt", "ge"]
}
BINARY |= {name: (getattr(lax, name), (*_BOTH, TRUTHS)) for name in ("eq", "ne")}
BINARY |= {name: (getattr(lax, f"bitwise_{name}"), _LOGIC) for name in ("and", "or", "xor")}
BINARY["pow"] = lax.pow, (REALS,)
BINARY["select"] = lambda x, y: jnp.where(x > y, x, y), _BOTH


def test_no_operation_is_left_out():
    assert ELEMENTWISE.keys() - UNARY.keys() - BINARY.keys() == {"whole_div", "whole_rem", "flushed"}


@ENGINES
@pytest.mark.parametrize("name", [*UNARY, *BINARY])
def test_each_operation_at_its_edges(name, engine):
    operation, samples = (UNARY | BINARY)[name]
    for values in samples:
        operands = (values,) if name in UNARY else tuple(np.meshgrid(values, values))
        with engines.only(engine):
            found = engines.elementwise(lambda _, x: operation(*x), (), operands, operands[0].shape)
        assert_allclose(found, jax.jit(operation)(*operands), rtol=2e-15, atol=1e-307, strict=True)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", np.r_[np.linspace(-707, 709.78, 20001), np.linspace(-1, 1, 20001)]),
        ("log", np.r_[np.geomspace(3e-308, 1.7e308, 20001), np.linspace(0.5, 2, 20001)]),
    ],
)
def test_vector_functions_are_good_to_the_last_places(name, x):
    with engines.only("native"):
        found = engines.elementwise(lambda _, x: getattr(jnp, name)(x), (), x, x.shape)
    np.testing.assert_array_max_ulp(found, getattr(np, name)(x), 2)


def test_an_index_outside_its_table_reads_no_other_memory():
    def unchecked(table, x):
        return table.reshape(-1).at[x.astype(int)].get(mode="promise_in_bounds", wrap_negative_indices=False)

    with engines.only("native"):
        assert np.isin(engines.elementwise(unchecked, TABLE, REALS, REALS.shape), TABLE).all()


def test_an_operation_without_a_rule_is_left_to_xla(any_engine):
    def median(table, x):
        return jnp.sort(x[..., None] * table[0])[..., 2]

    x = LANES[:9]
    assert_allclose(engines.elementwise(median, TABLE, x, x.shape), np.median(x[:, None] * TABLE[0], axis=1))
    for engine in ("numpy", "native"):
        with (
            engines.only(engine),
            pytest.raises(RuntimeError, match=f"{engine} engine cannot run median.*sort"),
        ):
            engines.elementwise(median, TABLE, x, x.shape)


def test_a_loop_under_vmap_is_left_to_xla(any_engine):
    def mapped(x):
        return jax.vmap(halvings, (None, 0))(TABLE, x)

    assert engines.call(mapped, np.array([0.05, 0.3, 1.0])).tolist() == [0, 2, 4]
