"""Grids on a Dask cluster of real worker processes, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from batch.faults import before_renaming, fill_disk_after, hide_folders, undo_patches, wait_until
from batch.grids import NAMES, P, T, assert_complete, expected, finished_states, make, snapshot
from distributed import Client, LocalCluster

import frigax as fx
from frigax.batch import store
from frigax.cli import main
from frigax.runtime import cache

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")


@pytest.fixture(scope="module")
def client(tmp_path_factory, pytestconfig):
    home = tmp_path_factory.mktemp("cluster")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FRIGAX_CACHE", str(home))
        patch.setenv("FRIGAX_ENGINE", pytestconfig.getoption("--engine"))  # for equal bits
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
        workers = {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(home)}
        with LocalCluster(**loopback, **workers) as cluster, Client(cluster, set_as_default=False) as client:
            yield client


@pytest.fixture
def path(tmp_path, client):
    client.wait_for_workers(2, timeout=120)
    yield tmp_path / "grid.zarr"
    client.run(undo_patches)


def running_tasks(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executing_count).values())


def arguments(client, path):
    grid = ["grid", "R152a", "T=250:400:n=7", "p=1e5:5e6:n=5", "--chunks", "3,2", "--properties", "rho,h"]
    return [*grid, "-o", str(path), "--scheduler", client.scheduler.address]


def test_results_equal_the_local_ones(client, path):
    assert main(arguments(client, path)) == 0
    make(local := path.with_name("local.zarr"))
    contents = [{name: file[0] for name, file in snapshot(folder).items()} for folder in (path, local)]
    assert contents[0] == contents[1]
    assert all(client.run(lambda: any(cache.folder().iterdir())).values())


def test_lazy_arrays_compute_on_workers(client):
    result = fx.evaluate(fx.fluid("R152a"), NAMES, T=da.from_array(T[:, None], 4), p=P)
    np.testing.assert_array_equal(client.compute(result["h"]).result(), expected()["h"])


def test_a_killed_driver_loses_nothing(client, path):
    stalled, released = path.with_name("stalled"), path.with_name("released")

    def stall():
        stalled.touch()
        wait_until(released.exists)

    client.run(before_renaming, "rho/c.1.1", stall)
    driver = subprocess.Popen([sys.executable, "-m", "frigax", *arguments(client, path)])
    try:
        wait_until(lambda: driver.poll() is not None or (stalled.exists() and any(path.glob("status/c.*"))))
        assert driver.poll() is None
    finally:
        driver.kill()
        driver.wait()
    try:
        # The other worker may be in the middle of a chunk: let it end that one.
        wait_until(lambda: running_tasks(client) == 1)
        assert 0 < finished_states(path) < 35
        before = snapshot(path)
        assert_complete(make(path))
    finally:
        released.touch()
    wait_until(lambda: running_tasks(client) == 0)
    assert before.items() < snapshot(path).items()
    assert not (path / store.STAGING).exists()


def test_a_full_disk_on_the_workers(client, path, capsys):
    client.run(fill_disk_after, 4)
    assert main(arguments(client, path)) == 1
    assert f"error: the disk is full, writing {path}" in capsys.readouterr().err
    wait_until(lambda: running_tasks(client) == 0)
    assert 0 < finished_states(path) < 35
    client.run(undo_patches)
    assert_complete(make(path, scheduler=client))


def test_a_worker_that_cannot_see_the_store(client, path):
    client.run(hide_folders)
    with pytest.raises(FileNotFoundError, match="disk that all workers share"):
        make(path, scheduler=client)
    assert finished_states(path) == 0


def test_a_killed_worker_loses_nothing(client, path):
    killed = path.with_name("killed")

    def die_once():
        if not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    client.run(before_renaming, "status/c.1.1", die_once)
    assert_complete(make(path, scheduler=client))
    assert killed.exists()
    client.wait_for_workers(2, timeout=120)


def test_no_scheduler_there(tmp_path):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="cannot reach the Dask scheduler"):
            make(tmp_path / "grid.zarr", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert not list(tmp_path.iterdir())
