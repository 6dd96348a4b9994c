"""Evaluating a product grid into a Zarr store, a chunk at a time."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from frigax.batch.chunks import connected, run_here, run_on_cluster
from frigax.batch.evaluate import checked_request
from frigax.batch.plan import make_plan
from frigax.batch.store import check_path, claimed
from frigax.files.extras import require
from frigax.model import Fluid
from frigax.status import Status, warn_of_counts

if TYPE_CHECKING:
    import xarray

__all__ = ["evaluate_grid"]

Progress = Callable[[int, int], object]


@contextmanager
def _reporter(progress: bool | Progress) -> Iterator[Progress]:
    if callable(progress):
        yield progress
        return
    from rich import console
    from rich import progress as bars

    screen = console.Console(stderr=True)
    if not (progress and (screen.is_terminal or screen.is_jupyter)):
        yield lambda done, total: None
        return
    with bars.Progress(console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("evaluating", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def evaluate_grid(
    fluid: Fluid,
    properties: str | Iterable[str],
    store: str | os.PathLike[str],
    *,
    phase: str | None = None,
    chunks: tuple[int, int] | None = None,
    scheduler: Any = None,
    progress: bool | Progress = True,
    **axes: Any,
) -> "xarray.Dataset":
    """Properties at every combination of two axes, written to the Zarr folder `store` and opened lazily.

    The axes are two of T, p, rho, h, s, u and q, or p with superheat or subcooling. They are in SI units,
    and in the order of the grid's dimensions.
    The same call resumes an interrupted run; a store made with other settings is refused.
    `scheduler` is the address of a Dask scheduler, or a client or cluster, whose workers share the disk.
    `progress` shows a bar on a terminal, or is a function of the number of states done and their total.
    """
    axes = {name: values for name, values in axes.items() if values is not None}
    request = checked_request("evaluate_grid", fluid, properties, phase, axes)
    plan = make_plan(fluid, request, axes, chunks)
    path = check_path(store, plan)
    xarray, _ = require("xarray", "grid"), require("dask.array", "grid")

    total, counts = math.prod(plan.shape), np.zeros(len(Status), np.int64)
    with connected(scheduler) as client, claimed(path, plan) as (writer, left), _reporter(progress) as report:
        earlier = total - sum(map(plan.states_at, left))
        report(earlier, total)
        results = (
            run_here(plan, writer, left) if client is None else run_on_cluster(client, plan, writer, left)
        )
        with closing(results):
            for chunk_counts in results:
                counts += chunk_counts
                report(earlier + int(counts.sum()), total)
    warn_of_counts(counts, stacklevel=2)
    return xarray.open_zarr(path)
