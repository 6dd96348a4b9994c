"""Every kernel and its gradient lower for CUDA to plain StableHLO. No GPU is needed."""

import itertools
import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import frigax as fx
from frigax.batch.kernel import Request, properties_from
from frigax.fluids import catalog
from frigax.properties import UNITS
from frigax.runtime import devices, engines, kernel
from frigax.solve.locate import INPUTS

PAIRS = [pair for pair in itertools.combinations(INPUTS, 2) if pair != ("h", "u")]
LANES = jax.ShapeDtypeStruct((devices.ACCELERATOR_BLOCK,), np.float64)

pytestmark = pytest.mark.slow


def foreign_operations(function, *arguments, platform="cuda"):
    """The calls that leave XLA's own operations: libraries such as LAPACK, and anything on the host."""
    try:
        module = jax.export.export(jax.jit(function), platforms=[platform])(*arguments).mlir_module()
    except (NotImplementedError, ValueError) as error:
        # Export refuses a callback; without a GPU, it fails sooner, in asking for a back end to hold one.
        if not re.search("host_callbacks|different from the lowering platform", str(error)):
            raise
        return {"host callback"}
    assert "stablehlo." in module
    return set(
        re.findall(r"custom_call @\w+|stablehlo\.(?:send|recv|infeed|outfeed)\b|_xla_compute_type", module)
    )


def block_kernel(request, constants, first, second):
    given = dict(zip(request.pair, (first, second), strict=True))
    return properties_from(constants, given, request.names, request.phase)


def with_gradients(requests):
    """The kernels' outputs, and their gradients in the inputs and in every coefficient.

    One module for all lowers several times faster than one for each.
    """

    def total(constants, first, second):
        outputs = [block_kernel(request, constants, first, second) for request in requests]
        return sum(x.sum() for x in jax.tree.leaves(outputs) if x.dtype == np.float64), outputs

    return jax.grad(total, argnums=(0, 1, 2), has_aux=True, allow_int=True)


def constants_of(fluid):
    return fluid.surface, fluid.transport


def test_every_pair_and_its_gradient():
    assert len(PAIRS) == 20
    kernels = with_gradients([Request(pair, ("rho", "T"), None) for pair in PAIRS])
    assert not foreign_operations(kernels, constants_of(fx.fluid("R152a")), LANES, LANES)


@pytest.mark.parametrize("form", ["multiparameter", "martin_hou"])
def test_the_other_forms_of_equation(form):
    # Carbon dioxide has the non-analytic terms too.
    entry = next(e for e in catalog() if e.form == form and (form == "martin_hou" or e.name == "R744"))
    kernels = with_gradients([Request(("T", "p"), ("rho",), None)])
    assert not foreign_operations(kernels, constants_of(fx.fluid(entry.name, eos=entry.model)), LANES, LANES)


def test_every_property():
    every = partial(block_kernel, Request(("T", "p"), tuple(UNITS), None))
    assert not foreign_operations(every, constants_of(fx.fluid("R152a")), LANES, LANES)


def test_the_kernel_spread_over_several_devices():
    mesh = jax.sharding.AbstractMesh((4,), ("lanes",))
    sharding = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec("lanes"))
    lanes = jax.ShapeDtypeStruct((4 * devices.ACCELERATOR_BLOCK,), np.float64, sharding=sharding)
    given = {"T": 0.0, "p": 0.0}
    job = engines.job_for(
        properties_from, constants_of(fx.fluid("R152a")), given, names=("rho", "h"), phase=None
    )
    spread = devices.spread_kernel(job.kernel, mesh)
    assert not foreign_operations(spread, kernel.abstract(job.kernel.constants), [lanes, lanes])


@pytest.mark.parametrize(
    ("function", "platform", "expected"),
    [
        (lambda x: jax.pure_callback(np.sin, jax.ShapeDtypeStruct(x.shape, x.dtype), x), "cuda", "callback"),
        (lambda x: jax.debug.print("{}", x), "cuda", "callback"),
        (jnp.linalg.inv, "cpu", "lapack"),
        (jnp.linalg.eigh, "cuda", "cusolver"),
    ],
)
def test_the_check_finds_callbacks_and_libraries(function, platform, expected):
    found = foreign_operations(function, jax.ShapeDtypeStruct((3, 3), np.float64), platform=platform)
    assert expected in " ".join(found)


def test_a_blend_and_its_gradient():
    kernels = with_gradients([Request(pair, ("rho", "T"), None) for pair in (("p", "h"), ("T", "q"))])
    assert not foreign_operations(kernels, constants_of(fx.fluid("R454B")), LANES, LANES)


def test_a_few_states_are_not_padded_to_an_accelerators_block():
    assert devices.block_size("gpu", 9) == devices.SMALL_BLOCK < devices.block_size("gpu", 10**6)
