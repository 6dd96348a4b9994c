"""Solving a grid's chunks and writing them, in this process or on a Dask cluster."""

import itertools
import pickle
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import jax

import frigax
from frigax.batch import store_format
from frigax.batch.kernel import Constants, Request, run_to_host
from frigax.batch.plan import Plan, Position
from frigax.batch.store import Writer
from frigax.files.extras import require
from frigax.runtime.arrays import require_float64
from frigax.status import count_on_host

# Chunks that a scheduler knows of at once, so that its memory does not grow with the grid.
_MAX_SUBMITTED = 2048
_RESUME = "The finished chunks are kept: run again to resume"


def solve(request: Request, constants: Constants, axes: dict[str, Any]) -> list[Any]:
    """The outputs at every combination of the two axes."""
    (first, rows), (second, columns) = axes.items()
    arrays = {first: rows[:, None], second: columns[None, :]}
    return run_to_host(request, constants, [arrays[name] for name in request.pair], (len(rows), len(columns)))


@dataclass(frozen=True)
class _Job:
    """What every chunk of a run shares."""

    request: Request
    constants: Constants
    variables: list[str]
    writer: Writer
    version: str

    @classmethod
    def of(cls, plan: Plan, writer: Writer) -> "_Job":
        constants = jax.device_get((plan.fluid.surface, plan.fluid.transport))
        return cls(plan.request, constants, store_format.variables(plan), writer, frigax.__version__)

    def solve(self, axes: dict[str, Any]) -> list[Any]:
        return solve(self.request, self.constants, axes)

    def write(self, position: Position, outputs: list[Any]) -> Any:
        self.writer.add_chunk(position, self.variables, outputs)
        return count_on_host(outputs[-1])


def run_here(plan: Plan, writer: Writer, positions: Sequence[Position]) -> Generator[Any, None, None]:
    """Yield each chunk's counts by status once it is stored. One is written while the next is solved."""
    job, writing = _Job.of(plan, writer), None
    with ThreadPoolExecutor(1) as pool:
        for position in positions:
            outputs = job.solve(plan.axes_at(position))
            if writing:
                yield writing.result()
            writing = pool.submit(job.write, position, outputs)
        if writing:
            yield writing.result()


def _on_worker(position: Position, axes: dict[str, Any], job: _Job) -> Any:
    require_float64()
    if job.version != frigax.__version__:
        raise ValueError(f"a worker has frigax {frigax.__version__}, not {job.version}: install the same")
    if not job.writer.staging.is_dir():
        raise FileNotFoundError(
            f"a worker cannot see {job.writer.path}: the store must lie on a disk that all workers share, "
            "under the same path"
        )
    return job.write(position, job.solve(axes))


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client of the scheduler, or None for none. A caller's own client stays open."""
    if scheduler is None:
        yield None
        return
    distributed = require("distributed", "grid")
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not getattr(scheduler, "scheduler_address", isinstance(scheduler, str) and scheduler):
        raise TypeError(f"scheduler must be an address, or a Dask client or cluster, not {scheduler!r}")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
    try:
        yield client
    finally:
        client.close()


def run_on_cluster(
    client: Any, plan: Plan, writer: Writer, positions: Sequence[Position]
) -> Generator[Any, None, None]:
    """Like `run_here`. Workers write to the store, and Dask repeats the chunks of one that dies."""
    distributed = require("distributed", "grid")
    if positions and not client.nthreads():
        warnings.warn("the Dask cluster has no workers: waiting for one", stacklevel=3)
    # As a task of its own, the fluid is sent once to each worker. Pickled, it is safe from Dask, which
    # rebuilds the dataclasses and tuples among a task's arguments.
    job = client.submit(pickle.loads, pickle.dumps(_Job.of(plan, writer)), pure=False)
    waiting, submitted = iter(positions), set()
    finished = distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for position in itertools.islice(waiting, count):
            future = client.submit(_on_worker, position, plan.axes_at(position), job, pure=False)
            submitted.add(future)
            finished.add(future)

    try:
        submit(_MAX_SUBMITTED)
        for future in finished:
            counts = future.result()
            submitted.remove(future)
            future.release()
            submit(1)
            yield counts
    except distributed.KilledWorker:
        raise OSError(
            f"workers died again and again on one chunk, perhaps for lack of memory. {_RESUME}"
        ) from None
    except (CancelledError, distributed.comm.CommClosedError):
        raise ConnectionError(f"the Dask scheduler is lost, or has cancelled the work. {_RESUME}") from None
    finally:
        for future in (*submitted, job):
            future.release()
