"""A kernel under a caller's `jit`, `vmap` or `grad`: one primitive, which is one call of machine code.

Its derivative is the same primitive with another kernel, and so is the transpose of that. So the rules hold
to any order. Its operands are the job's open constants and then its lanes, as far as the kernel needs them.
"""

import secrets
import weakref
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from frigax.runtime import cache, compiler, devices, sharding
from frigax.runtime.job import Job, cannot_serve, forced
from frigax.runtime.kernel import Kernel, kernel_for
from frigax.runtime.native import custom_call, executable
from frigax.runtime.program import Kind, Shape

_kernel_p = Primitive("frigax_kernel")
_kernel_p.multiple_results = True


def obstacle(leaves: Sequence[Any], shape: Shape) -> str | None:
    """Why plain JAX must serve these arrays; None if machine code can."""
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


class _Call:
    """The primitive's parameter. There is one for each kernel and set of values, and so one name."""

    _known: ClassVar[weakref.WeakValueDictionary[Any, "_Call"]] = weakref.WeakValueDictionary()

    def __init__(self, job: Job, values: str) -> None:
        self.job, self.kernel, self.values = job, job.kernel, values
        self.first_lane, needed = len(job.constants), job.kernel.trace.needed
        opened = [k for k, leaf in enumerate(job.constants) if leaf is None]
        # The last lane gives the shape, and the last constant stands for it where there are no lanes.
        candidates = [*opened, *range(self.first_lane, len(needed))]
        self.places = [k for k in candidates if needed[k] or k == candidates[-1]]
        # JAX's persistent cache finds a program by this name, so it must tell all that the call does.
        self.name = "frigax_" + cache.digest(f"{job.kernel.key or secrets.token_hex()} {values} {opened}")

    @classmethod
    def of(cls, job: Job, values: str) -> "_Call":
        key = job.kernel, values, tuple(leaf is None for leaf in job.constants)
        return cls._known.get(key) or cls._known.setdefault(key, cls(job, values))

    def shape(self, operands: Sequence[Any]) -> Shape:
        lanes, shape = self.kernel.lanes, np.shape(operands[-1])
        return shape[: len(shape) - len(lanes[-1].shape)] if lanes else ()

    def by_place(self, operands: Iterable[Any]) -> dict[int, Any]:
        return dict(zip(self.places, operands, strict=True))

    def arguments(self, operands: dict[int, Any], shape: Shape) -> tuple[list[Any], list[Any]]:
        """The kernel's constants and lanes, with zeros for those that it does not need."""
        given = {k: x for k, x in enumerate(self.job.constants) if x is not None} | operands
        kinds = [*self.kernel.constants, *(Kind(shape + own, dtype) for own, dtype in self.kernel.lanes)]
        leaves = [
            given[k] if k in given else np.broadcast_to(np.zeros((), kind.dtype), kind.shape)
            for k, kind in enumerate(kinds)
        ]
        return leaves[: self.first_lane], leaves[self.first_lane :]

    def __repr__(self) -> str:
        return self.kernel.title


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
    own, leaves = _Call.of(job, values), jax.tree.leaves((constants, lanes))
    operands = [leaves[k] if k < own.first_lane else jnp.broadcast_to(leaves[k], shape) for k in own.places]
    return job.kernel.result.unflatten(_bind(own, operands))


def _derived(
    parent: _Call,
    function: Callable[..., Any],
    given: dict[int, Any],
    more: Sequence[tuple[Kind, Any, bool]],
    shape: Shape,
    **options: Any,
) -> list[Any]:
    """The outputs of `function` on the parent's `given` operands, and `more` that are constants or lanes.

    Those that are always zero are None.
    """
    job, count = parent.job, parent.first_lane
    kinds = list(job.kernel.constants), list(job.kernel.lanes)
    for kind, _, is_lane in more:
        kinds[is_lane].append(kind)
    structure = jax.tree.structure(tuple((0,) * len(part) for part in kinds))
    kernel = kernel_for(function, (("of", job.kernel), *options.items()), structure, *map(tuple, kinds))
    opened = (None,) * (len(kinds[0]) - count)
    own = _Call.of(Job(kernel, (*job.constants, *opened), job.form + opened), parent.values)
    if all(kernel.trace.zero):
        return [None] * len(kernel.trace.zero)
    constants, lanes = parent.arguments(given, shape)
    for _, value, is_lane in more:
        (lanes if is_lane else constants).append(value)
    outputs = _bind(own, [(constants + lanes)[k] for k in own.places])
    return [None if zero else x for x, zero in zip(outputs, kernel.trace.zero, strict=True)]


@_kernel_p.def_abstract_eval
def _kinds(*operands: Any, call: _Call) -> list[Any]:
    shape, like = call.shape(operands), operands[-1]
    placed = jax.sharding.NamedSharding(like.sharding.mesh, jax.sharding.PartitionSpec())
    return [
        like.update(shape=shape + own, dtype=dtype, weak_type=False, sharding=placed)
        for own, dtype in call.kernel.trace.outputs
    ]


@_kernel_p.def_impl
def _at_once(*operands: Any, call: _Call) -> list[Array]:
    """Outside `jit`, as under a bare `grad`, it is ordinary work on the host."""
    constants, lanes = call.arguments(call.by_place(map(np.asarray, operands)), call.shape(operands))
    job = (
        Job(call.kernel, constants, call.job.form) if any(x is None for x in call.job.constants) else call.job
    )
    return list(devices.put(job.on_host(lanes, call.shape(operands))))


def _in_plain_jax(*operands: Array, call: _Call) -> list[Array]:
    constants, lanes = call.arguments(call.by_place(operands), call.shape(operands))
    function: Callable[..., list[Array]] = partial(call.kernel.on_block, [*map(jnp.asarray, constants)])
    for _ in call.shape(operands):
        function = jax.vmap(function)
    return function(lanes)


_plain_lowering = mlir.lower_fun(_in_plain_jax, multiple_results=True)


def _cpu_lowering(context: Any, *operands: Any, call: _Call) -> Any:
    kernel = call.kernel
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
    read = [k for k, place in enumerate(call.places) if kernel.trace.used[place]]
    context = context.replace(avals_in=[context.avals_in[k] for k in read])
    return jax.ffi.ffi_lowering(call.name)(context, *(operands[k] for k in read))


mlir.register_lowering(_kernel_p, _plain_lowering)
mlir.register_lowering(_kernel_p, _cpu_lowering, platform="cpu")


def _mapped(axis: Any, operands: Sequence[Any], positions: Sequence[Any], *, call: _Call) -> tuple[Any, Any]:
    """A batch of states is more lanes. A batch of constants takes a call for each."""
    count = len(call.kernel.trace.outputs)
    if not (batched := [k for k, position in enumerate(positions) if position is not None]):
        return _bind(call, operands), [None] * count
    one_by_one = call.places[batched[0]] < call.first_lane
    places = batched if one_by_one else [k for k, place in enumerate(call.places) if place >= call.first_lane]
    ahead = [batching.bdim_at_front(operands[k], positions[k], axis.size) for k in places]

    def run(own: Sequence[Any]) -> list[Array]:
        return _bind(call, _replaced(operands, places, own))

    return lax.map(run, ahead) if one_by_one else run(ahead), [0] * count


batching.fancy_primitive_batchers[_kernel_p] = _mapped


def _is_real(x: Any) -> bool:
    return bool(x.dtype.kind == "f")


def _parted(
    constants: Sequence[Array], lanes: Sequence[Array], of: Kernel
) -> tuple[list[Array], list[Array]]:
    """The arguments of a derived kernel, as those of the kernel `of` and the rest."""
    count, width = len(of.constants), len(of.lanes)
    return [*constants[:count], *lanes[:width]], [*constants[count:], *lanes[width:]]


def _restricted(of: Kernel, arguments: Sequence[Array], inputs: Sequence[int], outputs: Sequence[int]) -> Any:
    """The kernel as a function from some of its arguments to some of its outputs."""

    def function(*moved: Array) -> list[Array]:
        results = jax.tree.leaves(of(*_replaced(arguments, inputs, moved)))
        return [results[k] for k in outputs]

    return function


def _tangents(constants: Any, lanes: Any, of: Kernel, inputs: Sequence[int], outputs: Sequence[int]) -> Any:
    arguments, steps = _parted(constants, lanes, of)
    return jax.jvp(_restricted(of, arguments, inputs, outputs), [arguments[k] for k in inputs], steps)[1]


def _jvp(operands: Sequence[Any], tangents: Sequence[Any], *, call: _Call) -> tuple[Any, Any]:
    results, kinds = _bind(call, operands), call.kernel.constants + call.kernel.lanes
    steps = {
        k: x
        for k, x in zip(call.places, tangents, strict=True)
        if type(x) is not ad.Zero and kinds[k].dtype.kind == "f"
    }
    outputs = tuple(k for k, x in enumerate(results) if x.dtype.kind == "f")
    changes: dict[int, Any] = {}
    if steps and outputs:
        more = [(kinds[k], x, k >= call.first_lane) for k, x in steps.items()]
        given = call.by_place(operands)
        changes |= zip(
            outputs,
            _derived(
                call, _tangents, given, more, call.shape(operands), inputs=tuple(steps), outputs=outputs
            ),
            strict=True,
        )
    return results, [
        ad.Zero(jax.typeof(x).to_tangent_aval()) if changes.get(k) is None else changes[k]
        for k, x in enumerate(results)
    ]


ad.primitive_jvps[_kernel_p] = _jvp


def _cotangents(constants: Any, lanes: Any, of: Kernel, inputs: Sequence[int], outputs: Sequence[int]) -> Any:
    """`of` is linear in the `inputs`, so their values are not read."""
    arguments, cotangents = _parted(constants, lanes, of)
    # A lane's share of a table that is never read would be a table of zeros.
    read = [k for k in inputs if of.trace.used[k]]
    arguments = _replaced(arguments, inputs, [jnp.zeros_like(arguments[k]) for k in inputs])
    shares = jax.linear_transpose(_restricted(of, arguments, read, outputs), *(arguments[k] for k in read))(
        cotangents
    )
    return _replaced([jnp.zeros(())] * len(inputs), [inputs.index(k) for k in read], shares)


def _transpose(cotangents: Sequence[Any], *operands: Any, call: _Call) -> list[Any]:
    kernel = call.kernel
    given = {k: x for k, x in zip(call.places, operands, strict=True) if not ad.is_undefined_primal(x)}
    inputs = tuple(k for k in call.places if k not in given)
    outputs = tuple(k for k, x in enumerate(cotangents) if type(x) is not ad.Zero)
    if not outputs:
        return [None] * len(operands)
    shape = call.shape([x.aval if ad.is_undefined_primal(x) else x for x in operands])
    more = [(kernel.trace.outputs[k], cotangents[k], bool(kernel.lanes)) for k in outputs]
    shares = dict(
        zip(
            inputs,
            _derived(call, _cotangents, given, more, shape, inputs=inputs, outputs=outputs),
            strict=True,
        )
    )
    for k, share in shares.items():
        if share is not None and k < call.first_lane:  # each lane has given its own
            shares[k] = share.sum(range(share.ndim - len(kernel.constants[k].shape)))
    return [shares.get(k) for k in call.places]


ad.primitive_transposes[_kernel_p] = _transpose
