"""However a call is run, it gives the same values to round-off, the same statuses and the same types."""

import gc
import inspect
import itertools
import warnings
from functools import cache

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import frigax as fx
from frigax.coolprop import PropsSI
from frigax.coolprop.substances import scalar_call
from frigax.properties import UNITS
from frigax.runtime import engines
from frigax.runtime.kernel import Kernel

INPUTS = ("T", "p", "rho", "h", "s", "u", "q")
PAIRS = [pair for pair in itertools.combinations(INPUTS, 2) if pair != ("h", "u")]
FAST_PAIRS = [("T", "p"), ("T", "rho"), ("T", "q"), ("p", "q"), ("p", "h")]
NAMES = (*INPUTS, "cp", "w", "phase", "status")
HOSTILE = [np.nan, np.inf, -np.inf, 0.0, -1.0, 5e-324, 1e-300, 1e-30, 1e30, 1e300]
FLUIDS = {"mbwr": ("R152a", None), "multiparameter": ("R744", None), "vapour": ("R125", "barret1992")}
FLUIDS["blend"] = "R454B", None
pytestmark = pytest.mark.filterwarnings("ignore::frigax.StateWarning")


@cache
def fluid_of(form, extrapolate=False):
    return fx.fluid(FLUIDS[form][0], eos=FLUIDS[form][1], extrapolate=extrapolate)


@cache
def inputs_for(form, pair):
    """States of every phase, states past the limits, and each hostile number in each input."""
    fluid, rng = fluid_of(form), np.random.default_rng(3)
    T_min, T_max, p_max = map(float, fluid.limits)
    with engines.only("numpy"), warnings.catch_warnings(action="ignore"):
        mixed = fluid.state(T=rng.uniform(1.1 * T_min, 0.999 * float(fluid.critical.T), 20), q=rng.random(20))
        single = fluid.state(T=rng.uniform(1.1 * T_min, T_max, 20), p=p_max * 10 ** rng.uniform(-4, 0, 20))
    first, second = (np.concatenate([mixed[name], single[name]]) for name in pair)
    usual = np.ones(len(HOSTILE))
    return {
        pair[0]: np.concatenate([first, 1.7 * first[::4], HOSTILE, first[0] * usual]),
        pair[1]: np.concatenate([second, 0.6 * second[::4], second[0] * usual, HOSTILE]),
    }


def properties(fluid, inputs, names=NAMES, phase=None):
    state = fluid.state(**inputs, phase=phase)
    return {name: state[name] for name in names}


def run(way, fluid, inputs, **options):
    if way.endswith("in jit"):
        with engines.only(way.split()[0]):
            return jax.jit(lambda fluid, inputs: properties(fluid, inputs, **options))(fluid, inputs)
    with engines.only("native" if way == "one by one" else way):
        if way != "one by one":
            return properties(fluid, inputs, **options)
        rows = [dict(zip(inputs, row, strict=True)) for row in zip(*inputs.values(), strict=True)]
        found = [properties(fluid, row, **options) for row in rows]
    return {name: jax.device_put(np.array([row[name] for row in found])) for name in found[0]}


def assert_same(found, expected):
    assert_array_equal(found["status"], expected["status"])
    for name, values in expected.items():
        assert isinstance(found[name], jax.Array)
        assert (found[name].dtype, found[name].shape, found[name].weak_type) == (
            values.dtype,
            values.shape,
            False,
        )
        values = np.asarray(values)
        known = np.abs(values[~np.isnan(values)])
        typical = np.median(known) if known.size and name in ("h", "s", "u", "g", "a", "q") else 0.0
        size = np.abs(values) + typical
        if name == "p":  # a liquid's is known only as well as its density: δp = ρ w² δρ/ρ
            size += 0.1 * np.nan_to_num(np.asarray(expected["rho"]) * np.asarray(expected["w"]) ** 2)
        assert_array_equal(np.isnan(found[name]), np.isnan(values), err_msg=name)
        assert not (np.abs(np.asarray(found[name]) - values) > 1e-9 * size).any(), name


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


BLEND_PAIRS = [pair for pair in PAIRS if pair[0] == "p" or pair[1] not in ("qhu" if pair[0] == "T" else "q")]
BLEND_PAIRS.append(("T", "q"))
ALL = [(form, pair) for form in ("mbwr", "multiparameter") for pair in PAIRS]
ALL += [("blend", pair) for pair in BLEND_PAIRS]
CASES = [
    ("native", *case) if case[0] == "mbwr" or case[1] in FAST_PAIRS else slow("native", *case) for case in ALL
]
CASES += [("native", "vapour", pair) for pair in FAST_PAIRS]
CASES += [("native in jit", form, pair) for form in FLUIDS for pair in FAST_PAIRS[::4]]
CASES += [slow("xla", *case) for case in ALL]
CASES += [slow("xla", "vapour", pair) for pair in FAST_PAIRS[::4]]
CASES += [slow("xla in jit", "mbwr", pair) for pair in FAST_PAIRS[::4]]


@pytest.fixture
def released_afterwards(way):
    """A kernel from XLA takes thousands of memory maps, and Linux allows a process 65,530."""
    yield
    if way.startswith("xla"):
        for kernel in gc.get_objects():
            if type(kernel) is Kernel:
                kernel.executables.clear()
        jax.clear_caches()
        gc.collect()


@pytest.mark.usefixtures("released_afterwards")
@pytest.mark.parametrize(
    ("way", "form", "pair"), CASES, ids=lambda x: x if isinstance(x, str) else ",".join(x)
)
def test_every_pair(way, form, pair):
    fluid, inputs = fluid_of(form), inputs_for(form, pair)
    expected = run("numpy", fluid, inputs)
    assert (np.asarray(expected["status"]) == fx.Status.OK).sum() >= 5
    assert_same(run(way, fluid, inputs), expected)


@pytest.mark.parametrize("way", ["native", slow("xla")])
def test_extrapolation_with_an_imposed_phase(way):
    arguments = fluid_of("mbwr", extrapolate=True), inputs_for("mbwr", ("p", "h"))
    expected = run("numpy", *arguments, phase="vapor")
    assert fx.Status.EXTRAPOLATED in np.asarray(expected["status"])
    assert_same(run(way, *arguments, phase="vapor"), expected)


@pytest.mark.parametrize("way", ["one by one", "native in jit", slow("xla in jit")])
def test_every_property(way):
    inputs = {name: values[10:30] for name, values in inputs_for("mbwr", ("T", "rho")).items()}
    names = (
        "status",
        "d(h)/d(T)|p",
        *(name for name in UNITS if name in dir(fluid_of("mbwr").state(T=300, q=0))),
    )
    assert_same(*(run(engine, fluid_of("mbwr"), inputs, names=names) for engine in (way, "numpy")))


@pytest.mark.parametrize("engine", ["numpy", "native"])
@pytest.mark.parametrize("shape", [(), (1,), (0,), (2, 3), (9,)])
def test_types_do_not_depend_on_the_size(r152a, engine, shape):
    T = np.full(shape, 300)
    with engines.only(engine):
        state, batch = r152a.state(T=T, p=1e5), fx.evaluate(r152a, ["h", "phase"], T=T, p=1e5)
        for name, dtype in (("h", np.float64), ("phase", np.int8), ("status", np.int8)):
            assert isinstance(state[name], jax.Array)
            assert type(batch[name]) is np.ndarray
            assert (
                (state[name].shape, state[name].dtype)
                == (batch[name].shape, batch[name].dtype)
                == (shape, dtype)
            )


def test_a_repeated_propssi_call_keeps_its_values_and_its_errors(any_engine):
    import CoolProp.CoolProp as CP

    signature = ("Smolar", "Hmolar", "P", "R32")
    for h in np.linspace(1e4, 3e4, 120):
        found = PropsSI("Smolar", "Hmolar", h, "P", 1_000_000, "R32")
        assert type(found) is float
        assert_allclose(found, CP.PropsSI("Smolar", "Hmolar", h, "P", 1e6, "R32"), rtol=1e-8)
    assert inspect.isbuiltin(scalar_call(*signature).of_floats)
    for h, cause in ((np.nan, "not finite"), (1e7, "above the model's limits"), (1e300, "above")):
        with pytest.raises(ValueError, match=cause):
            PropsSI("Smolar", "Hmolar", h, "P", 1e6, "R32")


@pytest.mark.parametrize("form", ["multiparameter", "blend"])
def test_machine_code_gives_equal_bits_whatever_the_batch(form):
    fluid, inputs = fluid_of(form), inputs_for(form, ("p", "h"))
    together, alone = run("native", fluid, inputs), run("one by one", fluid, inputs)
    many = run("native", fluid, {name: np.tile(values[::-1], 100) for name, values in inputs.items()})
    for name, values in together.items():
        assert_array_equal(alone[name], values)
        assert_array_equal(many[name], np.tile(values[::-1], 100))
