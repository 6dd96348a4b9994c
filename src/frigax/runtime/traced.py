"""A kernel under a caller's `jit`, `vmap` or `grad`: one primitive, which XLA sees as one call of machine code.

Its derivative is the same primitive with another kernel, and so is the transpose of that. So the rules hold
to any order. Its operands are the job's open constants, and then its lanes, which all have one shape.
"""

import operator
import secrets
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from frigax.runtime import cache, compiler, devices, forks, sharding
from frigax.runtime.job import Job, cannot_serve, forced
from frigax.runtime.kernel import Kernel, kernel_for
from frigax.runtime.native import custom_call, executable
from frigax.runtime.program import Kind, Shape

# XLA fuses a program this short with the caller's own arithmetic, which is quicker than a call.
_SHORT_PROGRAM = 20

_kernel_p = Primitive("frigax_kernel")
_kernel_p.multiple_results = True


def obstacle(leaves: Sequence[Any], shape: Shape) -> str | None:
    """Why plain JAX must serve these arrays; None if machine code can."""
    forks.require_xla()
    mesh = jax.sharding.get_abstract_mesh()
    if devices.has_accelerator() or not all(
        isinstance(x, jax.core.Tracer) or sharding.is_on_host(x) for x in leaves
    ):
        return "its arrays are sharded or on an accelerator"
    # XLA would gather the shards of a call that it cannot see into. Within `shard_map` there are none.
    if not mesh.are_all_axes_manual if not mesh.empty else jax.device_count() > 1:
        return "its arrays may be sharded, outside shard_map"
    if sharding.common_sharding(leaves, shape) is not None:
        return "its arrays lie on a mesh"
    return None if all(type(length) is int for length in shape) else "its shape is symbolic"


def kernel_obstacle(kernel: Kernel) -> str | None:
    return executable.obstacle(kernel) or custom_call.obstacle()


def pays(kernel: Kernel) -> bool:
    return kernel.trace.steps > _SHORT_PROGRAM


class _Call:
    """The primitive's parameter. There is one for each kernel and set of values, and so one name."""

    _known: weakref.WeakValueDictionary[Any, "_Call"] = weakref.WeakValueDictionary()

    def __init__(self, job: Job, values: str) -> None:
        self.job, self.values = job, values
        self.open = [k for k, leaf in enumerate(job.constants) if leaf is None]
        # JAX's persistent cache finds a program by this name, so it must tell all that the call does.
        self.name = "frigax_" + cache.digest(f"{job.kernel.key or secrets.token_hex()} {values} {self.open}")

    @classmethod
    def of(cls, job: Job, values: str) -> "_Call":
        key = job.kernel, values, tuple(leaf is None for leaf in job.constants)
        return cls._known.get(key) or cls._known.setdefault(key, cls(job, values))

    def derived(
        self,
        function: Callable[..., Any],
        kept: Sequence[int],
        constants: Sequence[Kind],
        lanes: Sequence[Kind],
        **options: Any,
    ) -> "_Call":
        """With the `kept` ones of this kernel's constants, and then more that are open."""
        job, more = self.job, [None] * len(constants)
        kinds = (*(job.kernel.constants[k] for k in kept), *constants), tuple(lanes)
        structure = jax.tree.structure(tuple((0,) * len(part) for part in kinds))
        kernel = kernel_for(function, (("of", job.kernel), *options.items()), structure, *kinds)
        return self.of(
            Job(kernel, [*(job.constants[k] for k in kept), *more], (*(job.form[k] for k in kept), *more)),
            self.values,
        )

    @property
    def places(self) -> list[int]:
        """Of each operand among the kernel's arguments."""
        count = len(self.job.constants)
        return [*self.open, *range(count, count + len(self.job.kernel.lanes))]

    def shape(self, operands: Sequence[Any]) -> Shape:
        lanes = self.job.kernel.lanes
        return tuple(operands[-1].shape[: operands[-1].ndim - len(lanes[-1].shape)]) if lanes else ()

    def constants(self, operands: Sequence[Any]) -> list[Any]:
        return _replaced(self.job.constants, self.open, operands[: len(self.open)])

    def __repr__(self) -> str:
        return self.job.kernel.title


def _replaced(items: Sequence[Any], places: Sequence[int], others: Sequence[Any]) -> list[Any]:
    new = dict(zip(places, others, strict=True))
    return [new.get(k, item) for k, item in enumerate(items)]


def _bind(call: _Call, operands: Sequence[Any]) -> list[Array]:
    if jax.sharding.get_abstract_mesh().manual_axes:  # within `shard_map`, all must vary over the same axes
        axes = [jax.typeof(x).mat.varying for x in operands]
        missing = [tuple(frozenset().union(*axes) - own) for own in axes]
        operands = [
            lax.pcast(x, to_add, to="varying") if to_add else x
            for x, to_add in zip(operands, missing, strict=True)
        ]
    return list(_kernel_p.bind(*operands, call=call))


def call(job: Job, constants: Any, lanes: Any, shape: Shape) -> Any:
    values = cache.digest(b"".join(leaf.tobytes() for leaf in job.host_constants if leaf is not None))
    traced = [leaf for leaf in jax.tree.leaves(constants) if isinstance(leaf, jax.core.Tracer)]
    inputs = [x if np.shape(x) == shape else jnp.broadcast_to(x, shape) for x in jax.tree.leaves(lanes)]
    return job.kernel.result.unflatten(_bind(_Call.of(job, values), [*traced, *inputs]))


@_kernel_p.def_abstract_eval
def _kinds(*operands: Any, call: _Call) -> list[Any]:
    shape, like = call.shape(operands), operands[-1]
    placed = jax.sharding.NamedSharding(like.sharding.mesh, jax.sharding.PartitionSpec())
    return [
        like.update(shape=shape + own, dtype=dtype, weak_type=False, sharding=placed)
        for own, dtype in call.job.kernel.trace.outputs
    ]


@_kernel_p.def_impl
def _at_once(*operands: Any, call: _Call) -> list[Array]:
    """Outside `jit`, as under a bare `grad`, it is ordinary work on the host."""
    job = Job(call.job.kernel, call.constants(operands), call.job.form) if call.open else call.job
    lanes = [np.asarray(lane) for lane in operands[len(call.open) :]]
    return list(devices.put(job.on_host(lanes, call.shape([*map(np.asarray, operands[-1:])]))))


def _in_plain_jax(*operands: Array, call: _Call) -> list[Array]:
    function = partial(call.job.kernel.on_block, call.constants(operands))
    for _ in call.shape(operands):
        function = jax.vmap(function)  # type: ignore[assignment]
    return function(operands[len(call.open) :])


_plain_lowering = mlir.lower_fun(_in_plain_jax, multiple_results=True)


def _cpu_lowering(context: Any, *operands: Any, call: _Call) -> Any:
    kernel = call.job.kernel
    # An exported program runs in other processes, which lack this one's machine code.
    reason = (
        "it is being exported"
        if context.module_context.lowering_parameters.for_export
        else kernel_obstacle(kernel)
    )
    if forced() == "numpy" or (forced() and reason):
        raise cannot_serve(kernel.title, reason or "it is within jit")
    if reason or 0 in call.shape(context.avals_in):
        return _plain_lowering(context, *operands, call=call)
    compiler.announce("its equations to machine code, which is kept for later runs")
    context.module_context.add_keepalive(custom_call.register(call.name, call.job.executable))
    read = [k for k, place in enumerate(call.places) if k >= len(call.open) or kernel.trace.used[place]]
    context = context.replace(avals_in=[context.avals_in[k] for k in read])
    return jax.ffi.ffi_lowering(call.name)(context, *(operands[k] for k in read))


mlir.register_lowering(_kernel_p, _plain_lowering)
mlir.register_lowering(_kernel_p, _cpu_lowering, platform="cpu")


def _mapped(axis: Any, operands: Sequence[Any], positions: Sequence[Any], *, call: _Call) -> tuple[Any, Any]:
    """A batch of states is more lanes. A batch of constants takes a call for each."""
    count = len(call.job.kernel.trace.outputs)
    if not (batched := [k for k, position in enumerate(positions) if position is not None]):
        return _bind(call, operands), [None] * count
    if one_by_one := batched[0] < len(call.open):
        places: Sequence[int] = batched
    else:
        places = range(len(call.open), len(operands))
    ahead = [batching.bdim_at_front(operands[k], positions[k], axis.size) for k in places]

    def run(own: Sequence[Any]) -> list[Array]:
        return _bind(call, _replaced(operands, places, own))

    return lax.map(run, ahead) if one_by_one else run(ahead), [0] * count


batching.fancy_primitive_batchers[_kernel_p] = _mapped


def _is_real(x: Any) -> bool:
    return bool(x.dtype.kind == "f")


def _tangents(constants: Sequence[Array], lanes: Sequence[Array], of: Kernel, moving: Sequence[int]) -> Any:
    """Each of the two holds the arguments of the kernel `of`, and then the tangents of the `moving` ones."""
    arguments = [*constants[: len(of.constants)], *lanes[: len(of.lanes)]]
    steps = [*constants[len(of.constants) :], *lanes[len(of.lanes) :]]

    def real_outputs(*moved: Array) -> list[Array]:
        return list(filter(_is_real, jax.tree.leaves(of(*_replaced(arguments, moving, moved)))))

    return jax.jvp(real_outputs, [arguments[k] for k in moving], steps)[1]


def _jvp(operands: Sequence[Any], tangents: Sequence[Any], *, call: _Call) -> tuple[Any, Any]:
    kernel, count, outputs = call.job.kernel, len(call.open), _bind(call, operands)
    moving = [k for k, x in enumerate(tangents) if type(x) is not ad.Zero and _is_real(jax.typeof(x))]
    changes = [ad.Zero(jax.typeof(x).to_tangent_aval()) for x in outputs]
    if not moving or not any(map(_is_real, outputs)):
        return outputs, changes
    places, kinds = [call.places[k] for k in moving], kernel.constants + kernel.lanes
    split = sum(k < count for k in moving)
    moved, steps = [kinds[place] for place in places], [tangents[k] for k in moving]
    derivative = call.derived(
        _tangents,
        range(len(kernel.constants)),
        moved[:split],
        [*kernel.lanes, *moved[split:]],
        moving=tuple(places),
    )
    found = _bind(derivative, [*operands[:count], *steps[:split], *operands[count:], *steps[split:]])
    return outputs, _replaced(changes, [k for k, x in enumerate(outputs) if _is_real(x)], found)


ad.primitive_jvps[_kernel_p] = _jvp


def _cotangents(
    constants: Sequence[Array],
    lanes: Sequence[Array],
    of: Kernel,
    linear: Sequence[int],
    wanted: Sequence[int],
) -> Any:
    """The two hold the arguments of `of` but the `linear` ones, and then a cotangent for each output."""
    given, zeros = [*constants, *lanes], [jnp.zeros(*kind) for kind in of.constants + of.lanes]
    others = [k for k in range(len(zeros)) if k not in linear]
    arguments = _replaced(zeros, others, given[: len(others)])

    def outputs(*steps: Array) -> list[Array]:
        return jax.tree.leaves(of(*_replaced(arguments, wanted, steps)))

    return jax.linear_transpose(outputs, *(zeros[k] for k in wanted))(given[len(others) :])


def _transpose(cotangents: Sequence[Any], *operands: Any, call: _Call) -> list[Any]:
    kernel, places, count = call.job.kernel, call.places, len(call.job.constants)
    linear = tuple(place for place, x in zip(places, operands, strict=True) if ad.is_undefined_primal(x))
    # Each lane gives its own share of a constant's cotangent, which for a table that is not read is waste.
    wanted = tuple(place for place in linear if kernel.trace.obstacle or kernel.trace.used[place])
    if not wanted or all(type(x) is ad.Zero for x in cotangents):
        return [None] * len(operands)
    lanes, outputs = (
        [kind for k, kind in enumerate(kernel.lanes, count) if k not in linear],
        kernel.trace.outputs,
    )
    transposed = call.derived(
        _cotangents,
        [k for k in range(count) if k not in linear],
        *(((), [*lanes, *outputs]) if kernel.lanes else (outputs, ())),
        linear=linear,
        wanted=wanted,
    )
    known = [x for x in operands if not ad.is_undefined_primal(x)]
    shares = dict(
        zip(wanted, _bind(transposed, [*known, *map(ad.instantiate_zeros, cotangents)]), strict=True)
    )
    for place in filter(partial(operator.gt, count), wanted):
        shares[place] = shares[place].sum(range(shares[place].ndim - len(kernel.constants[place].shape)))
    return [shares.get(place) for place in places]


ad.primitive_transposes[_kernel_p] = _transpose
