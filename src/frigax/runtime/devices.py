"""The XLA engine: running a kernel on accelerators and on several devices.

The kernel is compiled once, for one block on each device, whatever the size of the batch. Blocks are cut
from the inputs and pasted into the outputs, on the host or by two small programs on the devices.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from frigax.runtime import compiler, forks
from frigax.runtime.arrays import flat_view
from frigax.runtime.kernel import Kernel, abstract, apart_from_the_caller, own_settings
from frigax.runtime.program import Kind
from frigax.runtime.sharding import broadcast_spec, common_sharding

# States for an accelerator in one call: one for each of its threads, and enough work to hide the launches.
ACCELERATOR_BLOCK = 1 << 18
# For a CPU, and for a batch that would be mostly padding.
SMALL_BLOCK = 1 << 11
# Blocks under way at once: enough to copy while computing, and a bound on memory.
_IN_FLIGHT = 3
_LANES = PartitionSpec("lanes")


def block_size(platform: str, size: int) -> int:
    return SMALL_BLOCK if platform == "cpu" or size <= 8 * SMALL_BLOCK else ACCELERATOR_BLOCK


@cache
def _host() -> Any:
    """None if JAX is kept from the CPU."""
    with suppress(RuntimeError):
        return jax.local_devices(backend="cpu")[0]


def put(tree: Any) -> Any:
    """The tree with JAX arrays for leaves; or with NumPy's in a forked process, where JAX's would hang.

    They lie on the host, and so take none of an accelerator's memory, but are free to move to one.
    """
    if forks.xla_is_lost():
        return jax.tree.map(np.asarray, tree)
    with jax.core.eval_context(), jax.default_device(_host()), jax.transfer_guard("allow"), own_settings():
        return jax.device_put(tree)


def as_result(values: Any) -> Array:
    """`put` for one array. For a number a compiled function is quicker, if a caller's checks allow it."""
    if (
        isinstance(values, np.generic)
        and math.isfinite(values)
        and not forks.xla_is_lost()
        and not has_accelerator()
    ):
        try:
            return _unchanged(values)
        except RuntimeError:  # of `jax_transfer_guard`
            pass
    return put(values) if isinstance(values, np.ndarray | np.generic) else values


@jax.jit
def _unchanged(x: Any) -> Array:
    return jnp.asarray(x)


def has_accelerator() -> bool:
    return not forks.xla_is_lost() and _backend() != "cpu" and default_devices()[0].platform != "cpu"


_backend = cache(jax.default_backend)


def default_devices() -> tuple[Any, ...]:
    """The devices of the default back end, or the one chosen with `jax.default_device`."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        return tuple(jax.local_devices(backend=chosen))
    return (chosen,)


def spread_kernel(kernel: Kernel, mesh: Any) -> Callable[..., list[Array]]:
    """`kernel.on_block`, with each device of a one-axis mesh solving its own share of the lanes."""
    specs = (PartitionSpec(), _LANES)
    return jax.shard_map(kernel.on_block, mesh=mesh, in_specs=specs, out_specs=_LANES, check_vma=False)


def _block_runner(
    kernel: Kernel, constants: Sequence[Any], devices: tuple[Any, ...], block: int
) -> Callable[[Sequence[Any]], list[Array]]:
    """A function from `block` lanes of the inputs, lying anywhere, to the outputs spread over `devices`."""
    mesh = Mesh(devices, ("lanes",))
    shared, spread = NamedSharding(mesh, PartitionSpec()), NamedSharding(mesh, _LANES)

    def lower(jit: Any) -> Any:
        lanes = abstract([Kind((block, *own), dtype) for own, dtype in kernel.lanes], spread)
        function = spread_kernel(kernel, mesh) if lanes else kernel.on_block
        return jit(function).lower(abstract(kernel.constants, shared), lanes)

    compiled = compiler.executable(kernel, devices, block, lower)
    placed = jax.device_put(list(constants), shared)
    return lambda blocks: compiled(placed, jax.device_put(list(blocks), spread))


def run_to_host(
    kernel: Kernel, constants: Sequence[np.ndarray], arrays: Sequence[Any], shape: tuple[int, ...]
) -> list[Any]:
    """The flat outputs for host arrays, as NumPy arrays. Neither need fit in the devices' memory."""
    forks.require_xla()
    devices = default_devices() if arrays else default_devices()[:1]
    block = len(devices) * block_size(devices[0].platform, math.prod(shape))
    with apart_from_the_caller(), jax.transfer_guard("allow"):
        run = _block_runner(kernel, constants, devices, block)
        return _stream(kernel, run, block, arrays, shape) if arrays else jax.device_get(run([]))


def _stream(
    kernel: Kernel,
    run: Callable[[Sequence[Any]], list[Array]],
    block: int,
    arrays: Sequence[Any],
    shape: tuple[int, ...],
) -> list[Any]:
    size, sources = math.prod(shape), [flat_view(array, shape) for array in arrays]
    outputs = [np.empty((size, *own), dtype) for own, dtype in kernel.trace.outputs]
    under_way: deque[tuple[int, list[Array]]] = deque()

    def collect() -> None:
        start, results = under_way.popleft()
        for output, result in zip(outputs, results, strict=True):
            output[start : start + block] = np.asarray(result)[: size - start]

    for start in range(0, size, block):
        # The spare lanes are bad ones, which take no steps.
        blocks = [np.full(block, np.nan if dtype.kind == "f" else 0, dtype) for _, dtype in kernel.lanes]
        for part, source in zip(blocks, sources, strict=True):
            part[: size - start] = source[start : start + block]
        results = run(blocks)
        for result in results:
            result.copy_to_host_async()
        under_way.append((start, results))
        if len(under_way) == _IN_FLIGHT:
            collect()
    while under_way:
        collect()
    return [output.reshape(shape + output.shape[1:]) for output in outputs]


class _Layout(NamedTuple):
    """How a batch lies on the devices of `sharding`, each of which cuts `block` states at a time."""

    sharding: NamedSharding
    shard_shape: tuple[int, ...]
    block: int

    @property
    def lanes(self) -> PartitionSpec:
        return PartitionSpec(self.sharding.mesh.axis_names)

    def on_each_device(self, function: Callable[..., Any], in_specs: Any, out_specs: Any) -> Any:
        mesh = self.sharding.mesh
        return jax.shard_map(function, mesh=mesh, in_specs=in_specs, out_specs=out_specs, check_vma=False)

    def clamped(self, start: Array) -> Array:
        """The last block overlaps the one before it rather than run past the end."""
        return jnp.minimum(start, max(math.prod(self.shard_shape) - self.block, 0))


@partial(jax.jit, static_argnums=(0, 1))
def _begin(layout: _Layout, dtypes: tuple[Any, ...]) -> tuple[Array, list[Array]]:
    def blank() -> tuple[Array, list[Array]]:
        return jnp.int64(0), [jnp.zeros(layout.shard_shape, dtype) for dtype in dtypes]

    return layout.on_each_device(blank, (), (PartitionSpec(), layout.sharding.spec))()


@partial(jax.jit, static_argnums=0)
def _cut(layout: _Layout, start: Array, arrays: list[Array]) -> list[Array]:
    def cut(start: Array, arrays: list[Array]) -> list[Array]:
        shape = layout.shard_shape
        flat = jnp.minimum(layout.clamped(start) + jnp.arange(layout.block), math.prod(shape) - 1)
        index = jnp.unravel_index(flat, shape)

        def gathered(array: Array) -> Array:  # broadcasts without a copy of the whole
            own = zip(index[len(shape) - array.ndim :], array.shape, strict=True)
            values = array[tuple(i if size > 1 else 0 for i, size in own)]
            return jnp.broadcast_to(values, flat.shape).astype(jnp.float64)

        return [gathered(array) for array in arrays]

    specs = [broadcast_spec(layout.sharding.spec, array.shape) for array in arrays]
    return layout.on_each_device(cut, (PartitionSpec(), specs), layout.lanes)(start, arrays)


@partial(jax.jit, static_argnums=0, donate_argnums=2)
def _paste(layout: _Layout, start: Array, outputs: list[Array], blocks: list[Array]) -> Any:
    def paste(start: Array, outputs: list[Array], blocks: list[Array]) -> Any:
        at = (layout.clamped(start),)
        return start + layout.block, [
            lax.dynamic_update_slice(output.reshape(-1), block[: output.size], at).reshape(output.shape)
            for output, block in zip(outputs, blocks, strict=True)
        ]

    specs = (PartitionSpec(), layout.sharding.spec)
    return layout.on_each_device(paste, (*specs, layout.lanes), specs)(start, outputs, blocks)


def _collected(block: Array, device: Any) -> Array:
    """A spread block on one device. `device_put` of the whole would join the shards on the host."""
    shards = sorted(block.addressable_shards, key=lambda shard: shard.index[0].start)
    return lax.concatenate([jax.device_put(shard.data, device) for shard in shards], 0)


def run_on_devices(
    kernel: Kernel, constants: Sequence[Any], arrays: list[Any], shape: tuple[int, ...]
) -> list[Array]:
    """The outputs as JAX arrays that lie as the inputs do. Nothing passes through the host.

    Sharded and committed inputs are solved where they lie, and any others on all the default devices.
    """
    forks.require_xla()
    given = common_sharding(arrays, shape)
    if given is None:
        committed = [array for array in arrays if getattr(array, "committed", False)]
        devices = tuple(committed[0].devices()) if committed else default_devices()
        sharding = NamedSharding(Mesh(devices[:1], ("lanes",)), PartitionSpec(*[None] * len(shape)))
    else:
        sharding, devices = given, tuple(given.mesh.devices.flat)
    block = block_size(devices[0].platform, math.prod(shape)) * len(devices) // sharding.mesh.size
    layout = _Layout(sharding, sharding.shard_shape(shape), block)

    def placed(array: Any, spec: PartitionSpec) -> Any:
        return jax.device_put(array, NamedSharding(sharding.mesh, spec))

    with apart_from_the_caller():
        run = _block_runner(kernel, constants, devices, block * sharding.mesh.size)
        arrays = [placed(array, broadcast_spec(sharding.spec, array.shape)) for array in arrays]
        start, outputs = _begin(layout, tuple(dtype for _, dtype in kernel.trace.outputs))
        under_way: deque[Array] = deque()
        for _ in range(0, math.prod(layout.shard_shape), block):
            results = list(run(_cut(layout, start, arrays)))
            if len(devices) > sharding.mesh.size:
                results = [_collected(result, devices[0]) for result in results]
            start, outputs = _paste(layout, start, outputs, placed(results, layout.lanes))
            under_way.append(start)
            if len(under_way) == _IN_FLIGHT:
                under_way.popleft().block_until_ready()
    return [output.addressable_data(0) for output in outputs] if given is None else outputs
