"""The one way to call a kernel: at once without XLA, and with it when the work has paid for compiling.

Which tier runs changes the results only by round-off, and each call runs in one.
"""

import hashlib
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Literal

import jax
import numpy as np

from frigax.runtime import cache, compiler, devices, forks, sharding, with_floats
from frigax.runtime.arrays import is_traced
from frigax.runtime.host import flat_view, lanes_a_block
from frigax.runtime.kernel import Kernel, Options, kernel_for
from frigax.runtime.program import Kind, Shape, Unsupported

Tier = Literal["numpy", "floats", "xla"]

# Seconds of NumPy's work, done or asked for, that pay for a compiled kernel. One that will be kept is
# charged a third of its cost, since later runs gain too.
_PRICE_TO_LOAD, _PRICE_TO_KEEP, _PRICE_TO_USE_ONCE = 0.2, 2.0, 6.0
# A program this short gains less from XLA than copying its arguments costs.
_SHORT_PROGRAM = 60
# Calls of up to so many lanes go through plain floats, once so many have paid for writing that function.
_FEW_LANES, _CALLS_FOR_FLOATS = 8, 20
_REMEMBERED_JOBS = 256

_PLAIN_TYPES = {float, np.ndarray, np.float64, np.int32, np.int8, np.bool_}
_only_tier: Tier | None = None
_uncompiled = ContextVar("uncompiled", default=False)
_jobs: dict[Any, "Job"] = {}


@contextmanager
def only(tier: Tier | None) -> Iterator[None]:
    """Run every call that can in this tier, in all threads. For tests and benchmarks."""
    global _only_tier
    before, _only_tier = _only_tier, tier
    try:
        yield
    finally:
        _only_tier = before


@contextmanager
def without_compiling() -> Iterator[None]:
    """For work that never pays for XLA. It holds in this thread alone."""
    token = _uncompiled.set(True)
    try:
        yield
    finally:
        _uncompiled.reset(token)


def _pays(kernel: Kernel, seconds_to_come: float = 0.0) -> bool:
    """Whether XLA should take over."""
    program, seconds = kernel.trace.program, kernel.meter.seconds + seconds_to_come
    if program is not None and _uncompiled.get():
        return False
    if program is None or _only_tier:
        return program is None or _only_tier == "xla"
    if len(program.steps) < _SHORT_PROGRAM or (seconds < _PRICE_TO_LOAD and not kernel.executables):
        return False
    if forks.xla_is_lost():
        if seconds > _PRICE_TO_USE_ONCE:
            message = f"frigax cannot compile in a forked process, so large batches are slow: {forks.ADVICE}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return False
    if kernel.executables or seconds > _PRICE_TO_USE_ONCE:
        return True
    if seconds > _PRICE_TO_KEEP and kernel.key and cache.folder():
        return True
    return cache.holds(compiler.key_of(kernel, devices.default_devices()))


def _kind(leaf: Any) -> Kind:
    return Kind(np.shape(leaf), np.dtype(getattr(leaf, "dtype", type(leaf))))


class Job:
    """A kernel with the values of its constants."""

    def __init__(self, function: Callable[..., Any], options: Options, constants: Any, lanes: Any) -> None:
        self.constants = jax.tree.leaves(constants)
        self._owner = constants  # its identity is the job's name, so it must outlive the job
        kinds = tuple(map(_kind, self.constants))
        dtypes = tuple(_kind(leaf).dtype for leaf in jax.tree.leaves(lanes))
        self.kernel = kernel_for(function, options, jax.tree.structure((constants, lanes)), kinds, dtypes)
        self._small_calls = 0

    @cached_property
    def _host_constants(self) -> list[np.ndarray]:
        return [np.asarray(leaf) for leaf in self.constants]

    @cached_property
    def _lane_constants(self) -> list[np.ndarray]:
        return [leaf[..., None] for leaf in self._host_constants]

    @cached_property
    def of_floats(self) -> Callable[..., Sequence[Any]] | None:
        if (program := self.kernel.trace.program) is not None:
            with suppress(Unsupported):
                return with_floats.specialized(program, self._lane_constants, len(self.kernel.lanes))
        return None

    def on_host(self, lanes: Sequence[Any], shape: Shape, *, paid: bool = False) -> Sequence[Any]:
        """The flat outputs in NumPy, for flat inputs that broadcast to `shape`.

        With `paid`, the caller has found the work to be worth compiling for.
        """
        size = math.prod(shape)
        if 0 < size <= _FEW_LANES and lanes:
            self._small_calls += 1
            ready = _only_tier == "floats" if _only_tier else self._small_calls > _CALLS_FOR_FLOATS
            if ready and self.of_floats:
                try:
                    return self._with_floats(self.of_floats, lanes, shape)
                except with_floats.FAILURES:
                    pass
        compiling = size and ((paid and not _only_tier) or _pays(self.kernel))
        outputs = None if compiling else self._with_numpy(lanes, shape)
        if outputs is None:
            outputs = devices.run_to_host(self.kernel, self._host_constants, lanes, shape)
        return outputs

    def _with_floats(self, function: Callable[..., Any], lanes: Sequence[Any], shape: Shape) -> Sequence[Any]:
        if not shape:
            return function(*lanes)
        table = np.empty((len(lanes), *shape))
        for row, lane in zip(table, lanes, strict=True):
            row[...] = lane
        rows = [function(*row) for row in table.reshape(len(lanes), -1).T.tolist()]
        return [np.array(column).reshape(shape) for column in zip(*rows, strict=True)]

    def _with_numpy(self, lanes: Sequence[Any], shape: Shape) -> list[np.ndarray] | None:
        """None if the first blocks show that the whole is worth compiling for."""
        kernel, size = self.kernel, math.prod(shape)
        outputs = [np.empty((size, *own), dtype) for own, dtype in kernel.trace.outputs]
        if size:
            used = kernel.interpreter.used[len(self.constants) :]
            sources = [
                flat_view(lane, shape) if read else None for lane, read in zip(lanes, used, strict=False)
            ]
        before, stride = kernel.meter.seconds, lanes_a_block(kernel)
        for first in range(0, size, stride):
            if first and _pays(kernel, (kernel.meter.seconds - before) * (size - first) / first):
                return None
            start, stop = max(min(first, size - 2), 0), first + stride  # a lone lane would round otherwise
            block = [
                None if source is None else source[start:stop].astype(dtype, copy=False)
                for source, dtype in zip(sources, kernel.lanes, strict=True)
            ]
            with np.errstate(all="ignore"):
                results = kernel.interpreter([*self._lane_constants, *block])
            for output, result in zip(outputs, results, strict=True):
                output[start:stop] = result if result.ndim == 1 else np.moveaxis(result, -1, 0)
        return [output.reshape(shape + output.shape[1:]) for output in outputs]


def _is_frozen(part: Any) -> bool:
    return getattr(getattr(part, "__dataclass_params__", None), "frozen", False)


def _name(function: Callable[..., Any], options: Options, constants: Any, structure: Any) -> Any:
    return function, options, structure, *map(id, constants if type(constants) is tuple else (constants,))


def job_for(function: Callable[..., Any], constants: Any, lanes: Any, **options: Any) -> Job:
    """The job for lanes of this structure and these types. That of immutable constants is remembered."""
    name = _name(function, tuple(options.items()), constants, jax.tree.structure(lanes))
    if (job := _jobs.get(name)) is None:
        job = Job(function, tuple(options.items()), constants, lanes)
        if all(map(_is_frozen, constants if type(constants) is tuple else (constants,))):
            for oldest in list(_jobs)[:-_REMEMBERED_JOBS]:
                _jobs.pop(oldest, None)
            _jobs[name] = job
    return job


def elementwise(
    function: Callable[..., Any], constants: Any, lanes: Any, shape: Shape, **options: Any
) -> Any:
    """`function(constants, lanes, **options)`, with the leaves of `lanes` broadcast to `shape`.

    Host arrays come back as NumPy's. Traced and accelerator arrays go to the function whole, and sharded
    ones shard by shard. `function` must be the same object in every call, with lanes of the same types,
    and must work for any shape of lanes. Its outputs may have more axes, after theirs.
    """
    leaves, structure = jax.tree.flatten(lanes)
    job = _jobs.get(_name(function, tuple(options.items()), constants, structure))
    on_host = _PLAIN_TYPES.issuperset(map(type, leaves)) or all(map(sharding.is_on_host, leaves))
    if not on_host or (job is None and is_traced(constants)):
        return sharding.run_in_place(function, tuple(options.items()), constants, lanes, shape)
    job = job or job_for(function, constants, lanes, **options)
    return job.kernel.result.unflatten(job.on_host(leaves, shape))


def of_floats(function: Callable[..., Any], constants: Any, lanes: Any, **options: Any) -> Callable[..., Any]:
    """For a caller's hot loop: a function from the leaves of one lane to the flat outputs, or to None."""
    plain = Job(function, tuple(options.items()), constants, lanes).of_floats

    def run(*leaves: float) -> Sequence[Any] | None:
        try:
            return plain(*leaves) if plain and _only_tier in (None, "floats") else None
        except with_floats.FAILURES:
            return None

    return run


def _of_constants(arguments: Any, _: Any, function: Callable[..., Any], **options: Any) -> Any:
    return function(*arguments, **options)


def _job_without_lanes(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Job:
    return Job(_of_constants, (("function", function), *options.items()), arguments, ())


def call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """A jitted `function(*arguments, **options)` that has no lanes, with its options static."""
    if is_traced(arguments):
        return function(*arguments, **options)
    job = _job_without_lanes(function, arguments, options)
    return devices.put(job.kernel.result.unflatten(job.on_host((), ())))


def kept_call(function: Callable[..., Any], *arguments: Any) -> Any:
    """`call` on concrete arguments, whose result is kept for later processes."""
    job = _job_without_lanes(function, arguments, {})
    values = hashlib.sha256(b"".join(np.asarray(leaf).tobytes() for leaf in job.constants))
    key = job.kernel.key and f"{job.kernel.key} {values.hexdigest()}"
    if (result := cache.load(key)) is None:
        cache.store(key, result := job.kernel.result.unflatten(job.on_host((), ())))
    return devices.put(result)
