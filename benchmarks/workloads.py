"""The benchmarks' states, and how they are timed."""

import time
from typing import NamedTuple

import numpy as np

import frigax as fx

SIX = ("rho", "h", "s", "cp", "cv", "w")
COOLPROP_KEYS = {
    "T": "T",
    "p": "P",
    "rho": "D",
    "h": "H",
    "s": "S",
    "u": "U",
    "q": "Q",
    "cp": "C",
    "cv": "O",
    "w": "A",
}


class Workload(NamedTuple):
    title: str
    fluid: fx.Fluid
    inputs: dict[str, np.ndarray]
    outputs: tuple[str, ...]
    peer: str = "R152a"  # CoolProp's name for the fluid

    def picked(self, which):
        return self._replace(inputs={name: values[which] for name, values in self.inputs.items()})

    def first(self, count):
        return self.picked(slice(count))

    @property
    def size(self):
        return len(next(iter(self.inputs.values())))


def shuffled_states(count, T_range=(160.0, 500.0), p_max=60e6, seed=0):
    """T uniform, and p uniform in its logarithm from 1 kPa up."""
    rng = np.random.default_rng(seed)
    return {"T": rng.uniform(*T_range, count), "p": np.exp(rng.uniform(np.log(1e3), np.log(p_max), count))}


def workloads(count):
    fluid, rng = fx.fluid("R152a"), np.random.default_rng(1)
    states = shuffled_states(count)
    one_phase = fluid.state(**states)
    boiling = rng.uniform(160.0, float(fluid.critical.T), count)
    mixture = fluid.state(T=boiling, q=rng.random(count))
    mixed = rng.random(count) < 0.25
    by_enthalpy = {name: np.where(mixed, mixture[name], one_phase[name]) for name in ("p", "h")}
    by_density = {"T": states["T"], "rho": np.array(one_phase.rho)}
    with_mixtures = {name: np.where(mixed, mixture[name], one_phase[name]) for name in ("T", "rho")}
    return {
        "Tp": Workload("(T,p) to six properties", fluid, states, SIX),
        "ph": Workload("(p,h) to T, rho, s", fluid, by_enthalpy, ("T", "rho", "s")),
        "Trho": Workload("(T,rho) to six properties", fluid, by_density, ("p", *SIX[1:])),
        "Trho mixed": Workload(
            "(T,rho), a quarter two-phase, to p, h, s", fluid, with_mixtures, ("p", "h", "s")
        ),
        "saturation": Workload(
            "Saturation from T: p, rho, h, s",
            fluid,
            {"T": boiling, "q": np.zeros(count)},
            ("p", "rho", "h", "s"),
        ),
    }


def seconds(function, repeats=1):
    """The median time of a call, and its last result."""
    times = []
    for _ in range(repeats):
        result = None  # so that the previous result's memory is free again, as in a first call
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def print_table(header, rows):
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
