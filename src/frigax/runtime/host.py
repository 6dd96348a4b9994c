"""Running a compiled kernel over host arrays on the CPU: one block at a time on every core."""

import math
import os
import threading
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.runtime import compiler
from frigax.runtime.flattening import flattened
from frigax.runtime.kernel import Kernel, abstract, apart_from_the_caller
from frigax.runtime.program import Kind

# Small enough that a block's few dozen intermediate arrays stay in a core's own cache.
BLOCK = 2048
_NARROWEST_BLOCK = 64
# A call from Python and its hand-over to XLA's thread cost 0.2 ms, so it takes up to this many blocks.
_BLOCKS_A_CALL = 32
# While one waits, for XLA or for fresh pages of memory, another has work ready.
_THREADS_A_CORE = 2
# Arrays that kernels write their results into, kept between calls: fresh memory costs a page fault a page.
_spare: defaultdict[Kind, deque[Array]] = defaultdict(lambda: deque(maxlen=32 * cores()))


def cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _unpacked(packed: Array, kinds: Sequence[Kind]) -> list[Array]:
    pieces = jnp.split(packed, np.cumsum([math.prod(shape) for shape, _ in kinds[:-1]], dtype=int))
    return [piece.reshape(shape).astype(dtype) for piece, (shape, dtype) in zip(pieces, kinds, strict=True)]


def lanes_a_block(kernel: Kernel) -> int:
    """Fewer where each lane has a row of outputs, such as a Jacobian's."""
    width = max(math.prod(shape) for shape, _ in kernel.trace.outputs)
    return max(BLOCK >> (width.bit_length() - 1), _NARROWEST_BLOCK)


def _in_blocks(kernel: Kernel, kinds: Sequence[Kind]) -> list[Kind]:
    return [Kind((_BLOCKS_A_CALL, lanes_a_block(kernel), *shape), dtype) for shape, dtype in kinds]


def _lowered(kernel: Kernel, device: Any, jit: Any) -> Any:
    def blocks_kernel(count: Array, packed: Array, lanes: list[Array], outputs: list[Array]) -> Any:
        constants = _unpacked(packed, kernel.constants)

        def fill(row: Array, outputs: list[Array]) -> list[Array]:
            arguments = constants, [lane[row] for lane in lanes]
            # A kernel that the other tiers can run has none but plain primitives.
            plain = kernel.trace.program is not None
            values = flattened(kernel.on_block, *arguments) if plain else kernel.on_block(*arguments)
            return [
                lax.dynamic_update_index_in_dim(*pair, row, 0) for pair in zip(outputs, values, strict=True)
            ]

        return lax.fori_loop(0, count, fill, outputs)

    with jax.default_device(device):
        return jit(blocks_kernel, donate_argnums=3).lower(
            jax.ShapeDtypeStruct((), np.int32),
            jax.ShapeDtypeStruct((sum(math.prod(shape) for shape, _ in kernel.constants),), np.float64),
            abstract(_in_blocks(kernel, [Kind((), dtype) for dtype in kernel.lanes])),
            abstract(_in_blocks(kernel, kernel.trace.outputs)),
        )


def filler(dtype: np.dtype) -> float:
    """For the spare lanes of a block: a bad element takes no steps."""
    return np.nan if dtype.kind == "f" else 0


def flat_view(array: Any, shape: tuple[int, ...]) -> Any:
    """The broadcast array's elements in order, for slicing. It is never made whole."""
    view = np.broadcast_to(np.asarray(array), shape)
    return view.reshape(-1) if view.flags.c_contiguous or view.ndim == 1 else view.flat


def _aligned_blocks(block: int, dtype: np.dtype) -> np.ndarray:
    """XLA reads an array in place only if it starts on a 64-byte line."""
    spare = np.empty(_BLOCKS_A_CALL * block + 64, dtype)
    return spare[-spare.ctypes.data % 64 // dtype.itemsize :][: _BLOCKS_A_CALL * block].reshape(-1, block)


def _blocks_a_call(blocks: int) -> int:
    """Such that every core gets as many calls."""
    share = max(math.ceil(blocks / cores()), 1)
    return math.ceil(share / math.ceil(share / _BLOCKS_A_CALL))


def _far_apart(starts: range, threads: int) -> Iterator[int]:
    """The starts in an order that gives each thread a region of its own, lest two clear one fresh page."""
    stride = max(math.ceil(len(starts) / threads), 1)
    return iter([start for first in range(stride) for start in starts[first::stride]])


def _scratch(kind: Kind, device: Any) -> Array:
    with suppress(IndexError):
        if (spare := _spare[kind].pop()).devices() == {device}:
            return spare
    return jax.device_put(np.zeros(*kind), device, may_alias=False)


def run_on_host(
    kernel: Kernel,
    device: Any,
    constants: Sequence[np.ndarray],
    arrays: Sequence[Any],
    shape: tuple[int, ...],
) -> list[Any]:
    """The flat outputs, as NumPy arrays."""
    compiled = compiler.executable(kernel, (device,), partial(_lowered, kernel, device))
    # Each argument of a call costs as much as a hundred states, so the constants travel as one.
    packed = np.concatenate(constants, axis=None, dtype=np.float64)

    size, kinds = math.prod(shape), _in_blocks(kernel, kernel.trace.outputs)
    outputs = [np.empty((size, *own), dtype) for own, dtype in kernel.trace.outputs]
    sources = [flat_view(array, shape) for array in arrays]
    block = lanes_a_block(kernel)
    span = block * _blocks_a_call(math.ceil(size / block))
    threads = max(min(_THREADS_A_CORE * cores(), math.ceil(size / span)), 1)
    starts = _far_apart(range(0, size, span), threads)  # shared: a thread takes the next when it is free
    abandoned = threading.Event()

    def work() -> None:
        buffers = [_aligned_blocks(block, dtype) for dtype in kernel.lanes]
        results = [_scratch(kind, device) for kind in kinds]
        for start in starts:
            if abandoned.is_set():
                return
            length = min(span, size - start)
            count = math.ceil(length / block)
            for source, buffer in zip(sources, buffers, strict=True):
                lanes = buffer[:count].reshape(-1)
                lanes[:length] = source[start : start + length]
                lanes[length:] = filler(lanes.dtype)
            results = compiled(np.int32(count), packed, buffers, results)
            for output, values in zip(outputs, results, strict=True):
                output[start : start + length] = np.asarray(values).reshape(-1, *output.shape[1:])[:length]
        for kind, values in zip(kinds, results, strict=True):
            _spare[kind].append(values)

    with ThreadPoolExecutor(threads) as pool, apart_from_the_caller():
        running = [pool.submit(work) for _ in range(threads - 1)]
        try:
            work()
        except BaseException:  # Ctrl-C above all, which must not wait for the whole batch
            abandoned.set()
            raise
        for future in running:
            future.result()
    return [output.reshape(shape + output.shape[1:]) for output in outputs]
