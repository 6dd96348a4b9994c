"""`frigax grid` into a single file, and what any command says of a file that it cannot write."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import xarray as xr
from CoolProp.CoolProp import PropsSI

from frigax.batch import grid_file
from frigax.cli import main

GRID = ["grid", "R152a", "p=1bar:9bar:n=3", "T=100:400:n=4", "--properties", "rho,phase"]
P, T = np.meshgrid([1e5, 5e5, 9e5], [100.0, 200, 300, 400], indexing="ij")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_densities(rho):
    assert np.isnan(rho[:, 0]).all()
    expected = PropsSI("D", "T", T[:, 1:].ravel(), "P", P[:, 1:].ravel(), "R152a")
    np.testing.assert_allclose(rho[:, 1:].ravel(), expected, rtol=1e-6)


def assert_netcdf(path):
    with xr.open_dataset(path) as grid:
        assert_densities(grid["rho"].values)
        assert (grid["rho"].dims, grid["rho"].units, grid["p"].units) == (("p", "T"), "kg/m3", "Pa")
        np.testing.assert_array_equal(grid["T"], T[0])
        words = dict(zip(grid["status"].flag_values, grid["status"].flag_meanings.split(), strict=True))
        assert [words[code] for code in grid["status"].values[0, :2]] == ["BELOW_TRIPLE_POINT", "OK"]
        assert (grid.fluid, grid.format, grid.version) == ("R152a", "frigax-grid-netcdf", 1)


@pytest.mark.parametrize("states", [3, 8, 1000])
@pytest.mark.parametrize("name", ["t.csv", "t.TSV", "t.parquet", "t.nc"])
def test_a_file_by_its_ending(name, states, monkeypatch, capsys):
    monkeypatch.setattr(grid_file, "BAND_STATES", states)
    assert main([*GRID, "-o", name]) == 0
    assert "3 of 12 states are NaN" in capsys.readouterr().err
    assert list(Path().iterdir()) == [Path(name)]
    if name == "t.nc":
        return assert_netcdf(name)
    separator = "," if name == "t.csv" else "\t"
    rows = pl.read_parquet(name) if name == "t.parquet" else pl.read_csv(name, separator=separator)
    assert rows.columns == ["p [Pa]", "T [K]", "rho [kg/m3]", "phase", "status"]
    np.testing.assert_array_equal(rows[:, :2], np.column_stack([P.ravel(), T.ravel()]))
    assert_densities(rows["rho [kg/m3]"].to_numpy().reshape(3, 4))
    assert (rows["status"][0], rows.row(1)[3:]) == ("below_triple_point", ("liquid", "ok"))


def test_the_first_netcdf_layout():
    assert_netcdf(Path(__file__).parent / "samples" / "version1.nc")


def test_a_correlation_brings_its_status():
    assert main(["grid", "R134a", "T=300", "p=1bar", "--properties", "viscosity", "-o", "t.csv"]) == 0
    assert pl.read_csv("t.csv")["viscosity_status"].to_list() == ["ok"]


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.nc"])
def test_an_interrupted_run_keeps_the_old_file(name, monkeypatch):
    def solve(request, constants, axes, solve=grid_file.solve):
        if axes["p"][0] > 1e5:
            assert len(list(Path().iterdir())) > 1  # the first rows are being written already
            raise KeyboardInterrupt
        return solve(request, constants, axes)

    monkeypatch.setattr(grid_file, "BAND_STATES", 4)
    monkeypatch.setattr(grid_file, "solve", solve)
    Path(name).write_text("old")
    assert main([*GRID, "-o", name]) == 130
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(name, "old")]


def test_a_file_that_cannot_fit_is_refused_at_once(capsys):
    assert main(["grid", "R152a", "T=200:300:n=1e6", "p=1bar:2bar:n=9e5", "-o", "t.csv"]) == 1
    assert "t.csv needs up to" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "warns"), [("t.mat", True), ("t.XLSX", True), ("t.zarr", False), ("v1.2", False)]
)
def test_another_ending_gives_a_store(name, warns, capsys):
    assert main([*GRID, "-o", name]) == 0
    assert ("is a Zarr folder, not a" in capsys.readouterr().err) == warns
    assert_densities(xr.open_zarr(name)["rho"].values)


def test_a_store_named_like_a_file_is_still_resumed(capsys):
    main([*GRID, "-o", "t.zarr"])
    Path("t.zarr").rename("t.csv")
    assert main([*GRID, "-o", "t.csv"]) == 0
    said = capsys.readouterr().err
    assert "12 were there already" in said and "not a .csv file" in said


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_file_too_large_is_named(unbuffered):
    cycle = "cycle R152a --evaporating 0C --condensing 40C"
    commands = {name: f"{' '.join(GRID)} -o {name}" for name in ("t.csv", "t.parquet", "t.nc", "t.zarr")}
    commands |= {name: f"{cycle} -o {name}" for name in ("c.txt", "c.csv", "c.xlsx")}
    commands["standard output"] = cycle
    script = """
import resource, sys
from frigax.cli import main
from frigax.runtime import engines
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
with engines.only("numpy"):
    assert all(main(command.split()) == 1 for command in sys.argv[1:])
"""
    with Path("out").open("w") as out:
        run = [sys.executable, "-B", "-c", script, *commands.values()]
        env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        done = subprocess.run(run, env=env, stdout=out, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 0, done.stderr
    errors = [line for line in done.stderr.splitlines() if "error" in line]
    for name, line in zip(commands, errors, strict=True):
        assert "cannot write" in line and f"{name}: " in line and "too large" in line
    assert sorted(path.name for path in Path().iterdir()) == ["out", "t.zarr"]
