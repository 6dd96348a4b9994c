"""Pairs fitted to NIST's measurements: `python benchmarks/real_pairs.py FOLDER [--pairs R32/R1234yf ...]`.

FOLDER holds VLE.csv, PVT.csv and SOS.csv, as in data/JPCRD2023 of github.com/usnistgov/temo. Every fit starts
from the plain rules, with a departure function and the default options.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

import frigax as fx
from frigax import blending
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.predictions import Predictor

PAIRS = ["R32/R1234yf", "R32/R1234ze(E)", "R1234yf/R152a", "R125/R1234yf", "R1234ze(E)/R227ea"]
FOLDS = 5


def deviations(binary: Binary, found: fx.fit.PairMeasurements) -> np.ndarray:
    """In percent. NaN stands for a row without a state."""
    return 100 * (Predictor(binary, [found], binary.start).at_start.value / found.values - 1)


def as_binary(result: fx.fit.PairResult) -> Binary:
    return Binary(result._fitted.components, result._fitted.pair)


def held_out(names: list[str], sets: list) -> dict[str, np.ndarray]:
    """Every fifth isotherm, to the nearest 5 K, is left out of all the files at once."""
    folds = {found.name: np.round(found.T / 5) % FOLDS for found in sets}
    percent = {found.name: np.full(len(found), np.nan) for found in sets}
    for fold in range(FOLDS):
        rest = [found.select(folds[found.name] != fold) for found in sets]
        binary = as_binary(fx.fit.fit_pair(*names, rest, start="plain", departure=True))
        for found in sets:
            if (out := folds[found.name] == fold).any():
                percent[found.name][out] = deviations(binary, found.select(out))
    return percent


def envelopes(names: list[str], result: fx.fit.PairResult, count: int) -> str:
    """At each composition, bubble and dew points from 220 K to 0.98 Tc must be orderly and come back."""
    unsound = []
    for share in np.linspace(0.02, 0.98, count):
        try:
            own = fx.blend({names[0]: share, names[1]: 1 - share}, mixing=result)
        except ValueError:
            unsound.append(f"{share:.2f}")
            continue
        T = np.linspace(220.0, 0.98 * float(own.critical.T), 30)
        edges = own.state(T=T, q=np.array([[0.0], [1.0]]))
        p, rho = np.asarray(edges.p), np.asarray(edges.rho)
        back = np.asarray(own.state(p=p, q=np.array([[0.0], [1.0]])).T)
        orderly = (np.diff(p) > 0).all() and (p[0] >= p[1] * (1 - 1e-9)).all() and (rho[0] > rho[1]).all()
        if not (orderly and np.allclose(back, T, rtol=1e-7)):
            unsound.append(f"{share:.2f}")
    return f"{count - len(unsound)} of {count} sound" + f", not at {', '.join(unsound)}" * bool(unsound)


def study(names: list[str], files: list[Path], compositions: int, hold_out: bool) -> None:
    began = time.process_time()
    result = fx.fit.fit_pair(*names, files, start="plain", departure=True)
    flaws = [*result.failures, *result.misfits.values(), *result.unsolved]
    flaws += [check.detail for check in result.checks if not check.passed]
    print(f"{'/'.join(names)}: {time.process_time() - began:.0f} CPU-s; {'; '.join(flaws) or 'no flaw'}")
    components = [blending.component(name) for name in names]
    published = fx.fluids.blends.shipped_pair(*components)
    sets = [own.measurements for own in result.after.values()]
    unseen = held_out(names, sets) if hold_out else {}
    for found in sets:
        columns = {"fitted": result.after[found.name].percent, "held out": unseen.get(found.name)}
        columns["published"] = published and deviations(Binary(components, published), found)
        figures = [
            f"{label} {np.nanmean(np.abs(x)):.3f}%"
            + f" ({np.isnan(x).sum()} unsolved)" * bool(np.isnan(x).any())
            for label, x in columns.items()
            if x is not None
        ]
        print(f"  {len(found)} of {found.quantity}, AAD: {', '.join(figures)}")
    if published:
        T, x = (own.ravel() for own in np.meshgrid(np.linspace(250.0, 330.0, 5), np.linspace(0.1, 0.9, 5)))
        where = fx.fit.PairMeasurements("p_bubble", T, T, x=x, of=names[0], basis="mole")
        ours, theirs = (
            100 + deviations(b, where) for b in (as_binary(result), Binary(components, published))
        )
        gap = 100 * np.abs(ours / theirs - 1).max()
        print(f"  bubble pressures from 250 to 330 K: within {gap:.1f}% of the published")
    print(f"  envelopes: {envelopes(names, result, compositions)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pairs", nargs="+", default=PAIRS)
    parser.add_argument("--compositions", type=int, default=25, help="at which the envelope is tried")
    parser.add_argument("--quick", action="store_true", help="hold nothing out")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the study prints what fails
    paths = [arguments.folder / name for name in ("VLE.csv", "PVT.csv", "SOS.csv")]
    for pair in arguments.pairs:
        study(pair.split("/"), paths, arguments.compositions, not arguments.quick)
