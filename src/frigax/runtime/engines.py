"""The one way to call a kernel, on the host, on devices, or under a caller's trace."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from frigax.runtime import cache, compiler, devices, forks, sharding, traced
from frigax.runtime.arrays import is_traced
from frigax.runtime.job import Job, cannot_serve, forced, only
from frigax.runtime.kernel import Options, own_settings, within_kernel
from frigax.runtime.program import Shape

__all__ = ["call", "elementwise", "job_for", "kept_call", "only"]

_REMEMBERED_JOBS = 256
_PLAIN_TYPES = {float, np.ndarray, np.float64, np.int32, np.int8, np.bool_}
_jobs: dict[Any, tuple[Job, Any]] = {}


def _is_frozen(part: Any) -> bool:
    return getattr(getattr(part, "__dataclass_params__", None), "frozen", False)


def _name(function: Callable[..., Any], options: Options, constants: Any, structure: Any) -> Any:
    return function, options, structure, *map(id, constants if type(constants) is tuple else (constants,))


def job_for(function: Callable[..., Any], constants: Any, lanes: Any, /, **options: Any) -> Job:
    """The job for lanes of this structure and these types. That of immutable constants is remembered."""
    name = _name(function, tuple(options.items()), constants, jax.tree.structure(lanes))
    if known := _jobs.get(name):
        return known[0]
    job = Job.of(function, tuple(options.items()), constants, lanes)
    parts = constants if type(constants) is tuple else (constants,)
    if all(map(_is_frozen, parts)) and all(leaf is not None for leaf in job.constants):
        for oldest in list(_jobs)[:-_REMEMBERED_JOBS]:
            _jobs.pop(oldest, None)
        _jobs[name] = job, constants  # whose identity is in the name, so they must outlive it
    return job


def _in_place(
    function: Callable[..., Any], options: Options, constants: Any, lanes: Any, shape: Shape
) -> Any:
    """For arrays that are traced, sharded or on an accelerator."""
    if within_kernel.value:
        return sharding.whole(function, options, constants, lanes)
    forks.require_xla()
    if forced() != "xla":
        obstacle = traced.obstacle(jax.tree.leaves((constants, lanes)), shape)
        if obstacle is None:
            job = job_for(function, constants, lanes, **dict(options))
            if (obstacle := traced.kernel_obstacle(job.kernel)) is None:
                return traced.call(job, constants, lanes, shape)
        if forced():
            raise cannot_serve("this call", str(obstacle))
    compiler.announce("its equations into your function, as JAX does once for each function and shape")
    with own_settings():
        return sharding.run_in_place(function, options, constants, lanes, shape)


def elementwise(
    function: Callable[..., Any], constants: Any, lanes: Any, shape: Shape, **options: Any
) -> Any:
    """`function(constants, lanes, **options)`, with the leaves of `lanes` broadcast to `shape`.

    Host arrays come back as NumPy's, and others as JAX's. `function` must be the same object in every call,
    with lanes of the same types, and must work for any shape of lanes. Its outputs may have more axes, after
    theirs.
    """
    leaves, structure = jax.tree.flatten(lanes)
    known = _jobs.get(_name(function, tuple(options.items()), constants, structure))
    on_host = _PLAIN_TYPES.issuperset(map(type, leaves)) or all(map(sharding.is_on_host, leaves))
    if not on_host or (known is None and is_traced(constants)):
        return _in_place(function, tuple(options.items()), constants, lanes, shape)
    job = known[0] if known else job_for(function, constants, lanes, **options)
    return job.kernel.result.unflatten(job.on_host(leaves, shape))


def _of_constants(arguments: Any, _: Any, function: Callable[..., Any], **options: Any) -> Any:
    return function(*arguments, **options)


def call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """`function(*arguments, **options)`, which has no lanes. Its options are static."""
    settings = (("function", function), *options.items())
    if is_traced(arguments):
        return _in_place(_of_constants, settings, arguments, (), ())
    job = Job.of(_of_constants, settings, arguments, ())
    return devices.put(job.kernel.result.unflatten(job.on_host((), ())))


def kept_call(function: Callable[..., Any], *arguments: Any) -> Any:
    """`call` on concrete arguments, whose result is kept for later processes."""
    job = Job.of(_of_constants, (("function", function),), arguments, ())
    values = cache.digest(b"".join(leaf.tobytes() for leaf in job.host_constants))
    key = job.kernel.key and f"{job.kernel.key} {values} {forced()}"
    if (result := cache.load(key)) is None:
        cache.store(key, result := job.kernel.result.unflatten(job.on_host((), ())))
    return devices.put(result)
