"""Running a kernel on traced, sharded and accelerator arrays, where they lie."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, NamedSharding, PartitionSpec

from frigax.runtime.kernel import Options

# So few states come back from an accelerator sooner than it could compile for them.
_FEW = 1 << 11


def is_on_host(leaf: Any) -> bool:
    if not isinstance(leaf, jax.Array):
        return True
    if isinstance(leaf, jax.core.Tracer):
        return False
    first, *others = leaf.devices()
    return not others and (first.platform == "cpu" or (leaf.size <= _FEW and not leaf.committed))


def mesh_axes(entry: Any) -> tuple[str, ...]:
    """The mesh axes in one entry of a `PartitionSpec`."""
    return () if entry is None else entry if isinstance(entry, tuple) else (entry,)


def spec_axes(spec: Iterable[Any]) -> set[str]:
    return {name for entry in spec for name in mesh_axes(entry)}


def common_sharding(arrays: Sequence[Any], shape: tuple[int, ...]) -> NamedSharding | None:
    """How arrays that broadcast to `shape` lie on a mesh, where that is known. The first has its way."""
    mesh = None
    spec: list[Any] = [None] * len(shape)
    for array in arrays:
        traced = isinstance(array, jax.core.Tracer)
        sharding = jax.typeof(array).sharding if traced else getattr(array, "sharding", None)
        if not isinstance(sharding, NamedSharding):
            continue
        # Along Auto axes, the compiler decides only after tracing.
        if (traced and AxisType.Explicit not in sharding.mesh.axis_types) or sharding.mesh.empty:
            continue
        mesh = sharding.mesh if mesh is None or not traced else mesh
        for axis, entry in enumerate(sharding.spec, len(shape) - array.ndim):
            if spec[axis] is None and spec_axes(spec).isdisjoint(mesh_axes(entry)):
                spec[axis] = entry
    return None if mesh is None else NamedSharding(mesh, PartitionSpec(*spec))


def broadcast_spec(spec: PartitionSpec, shape: tuple[int, ...]) -> PartitionSpec:
    """The spec of an array of this shape that broadcasts against one laid out as `spec`."""
    entries = tuple(spec)[len(spec) - len(shape) :]
    return PartitionSpec(*(None if size == 1 else e for e, size in zip(entries, shape, strict=True)))


def _on_explicit_mesh(leaf: Any) -> Any:
    """In JAX 0.10, the gradient in an array on no mesh would come back from `_by_shard` on an Auto one."""
    adrift = isinstance(leaf, jax.core.Tracer) and jax.typeof(leaf).sharding.mesh.empty
    if adrift and jax.sharding.get_abstract_mesh().explicit_axes:
        return jax.sharding.reshard(leaf, PartitionSpec())
    return leaf


def whole(kernel: Callable[..., Any], options: Options, constants: Any, lanes: Any) -> Any:
    shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(lanes)))
    return kernel(constants, jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, shape), lanes), **dict(options))


@partial(jax.jit, static_argnums=(0, 1, 2))
def _by_shard(
    kernel: Callable[..., Any],
    options: Options,
    sharding: NamedSharding,
    constants: Any,
    lanes: Any,
) -> Any:
    """Each device solves its own lanes, so no loop waits for another device."""
    mesh, spec = sharding.mesh, sharding.spec
    specs = jax.tree.map(lambda leaf: broadcast_spec(spec, leaf.shape), lanes)
    run: Callable[..., Any] = partial(whole, kernel, options)
    if axes := spec_axes(spec):
        run = jax.shard_map(
            run, in_specs=(PartitionSpec(), specs), out_specs=spec, axis_names=axes, check_vma=False
        )
    if explicit := mesh.explicit_axes:
        # Under vmap, lanes may be sharded along a batch axis, which table look-ups refuse if it is Explicit.
        entries = (tuple(name for name in mesh_axes(entry) if name in explicit) or None for entry in spec)
        typed = NamedSharding(mesh.abstract_mesh, PartitionSpec(*entries))
        run = jax.sharding.auto_axes(run, axes=explicit, out_sharding=typed)
    with jax.sharding.use_abstract_mesh(mesh.abstract_mesh):
        return run(constants, lanes)


def run_in_place(
    kernel: Callable[..., Any], options: Options, constants: Any, lanes: Any, shape: tuple[int, ...]
) -> Any:
    sharding, constants = (
        common_sharding(jax.tree.leaves(lanes), shape),
        jax.tree.map(lambda x: jnp.asarray(x) if isinstance(x, np.ndarray) else x, constants),
    )
    if sharding is None or 0 in shape:
        return whole(kernel, options, constants, lanes)
    constants, lanes = jax.tree.map(_on_explicit_mesh, (constants, lanes))
    return _by_shard(kernel, options, sharding, constants, lanes)
