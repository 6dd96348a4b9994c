"""Each benchmark script runs to its end at a tiny size. No time is judged."""

import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[1] / "benchmarks"
SAMPLES = Path(__file__).resolve().parent / "fit" / "samples" / "temo"
TINY = {
    "compatibility": "--fluids R290 --states 8 --turns 1 --warm-up 1",
    "blends": "robustness speed first --blends R454B --states 60 --peer-states 2 --repeats 1 --pairs p,h",
    "coolprop_sweep": "R32 --states 8",
    "csv_speed": "--rows 100 --larger 2 --repeats 1",
    "every_fluid": "--fluids R32 --pairs T,p --states 2000 --peer-states 20 --turns 1",
    "grid_memory": "--states 1000",
    "latency": "script batches loops sizes --fluids R32 --turns 1 --largest 10",
    "new_fluid": "minimal --fluids R1243zf",
    "new_pair": "recovery coverage --draws 1",
    "process_models": "states heat_pump --states 1000 --work Tp --fluids R290 --turns 1",
    "real_pairs": "SAMPLES --pairs R32/R1234yf --compositions 1 --quick",
    "refit": "conductivity",
    "robustness": "--states 200 --engine numpy --peer-states 20 --fluids R152a R22 Water",
    "throughput": "--states 2000 --peer-states 100 --largest 2000 --work Tp",
    "transport": "--states 2000 --peer-states 100 --fluids R134a",
}


def test_no_script_is_left_out():
    scripts = {path.stem for path in FOLDER.glob("*.py") if "__main__" in path.read_text("utf-8")}
    assert scripts == set(TINY)


@pytest.mark.slow
@pytest.mark.parametrize("name", TINY)
def test_it_runs(name, tmp_path):
    words = [SAMPLES if word == "SAMPLES" else word for word in TINY[name].split()]
    command = [sys.executable, FOLDER / f"{name}.py", *words]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1200)
    assert run.returncode == 0, run.stdout + run.stderr
    assert any(character.isdigit() for character in run.stdout)
