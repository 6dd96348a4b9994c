"""Workers and subprocesses share one fresh cache for each run, and every test runs in a known engine."""

import gc
import math
import os
import shutil
import tempfile

import pytest

_OWN_CACHE = "FRIGAX_CACHE" not in os.environ
if _OWN_CACHE:
    os.environ["FRIGAX_CACHE"] = tempfile.mkdtemp(prefix="frigax-tests-")
os.environ.setdefault("MPLBACKEND", "Agg")
# Tracing makes millions of objects, and JAX hooks every collection.
gc.set_threshold(100_000, 20, 100)


def pytest_addoption(parser):
    parser.addoption("--engine", default="numpy", choices=["numpy", "native"], help="what runs host work")


def pytest_unconfigure():
    if _OWN_CACHE:
        shutil.rmtree(os.environ["FRIGAX_CACHE"], ignore_errors=True)


@pytest.fixture(scope="session", autouse=True)
def usual_price(request):
    """Left to itself, the engine would depend on the tests that ran before."""
    from frigax.runtime import job

    usual, job.PRICE = job.PRICE, math.inf if request.config.getoption("--engine") == "numpy" else 0.0
    return usual


@pytest.fixture
def any_engine(usual_price, monkeypatch):
    """frigax chooses, as it does for a user."""
    monkeypatch.setattr("frigax.runtime.job.PRICE", usual_price)


@pytest.fixture(scope="session")
def r152a():
    import frigax

    return frigax.fluid("R152a")


@pytest.fixture(scope="session", params=["R152a outcalt1996", "R152a haynes1994", "R143a haynes1994"])
def mbwr(request):
    import frigax

    name, model = request.param.split()
    return frigax.fluid(name, eos=model)
