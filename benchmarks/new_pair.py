"""The figures of docs/fitting-a-pair.md: `python benchmarks/new_pair.py [STUDY ...]`, by default every study.

The true values are CoolProp's, so they owe nothing to frigax's model or solvers.
"""

import argparse
import itertools
import time
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from CoolProp import CoolProp

import frigax as fx
from frigax.eos.multifluid import PairParameters
from frigax.fit import PairMeasurements, fit_pair

FLUIDS = ("R32", "R1234yf")
# Standard deviations of the noise: absolute in T and the mole fractions, and relative in p and rho.
NOISE = {"T": 0.02, "x": 0.001, "y": 0.002, "z": 0.0001, "p": 0.001, "rho": 0.0003}
ALL = PairParameters._fields


class Truth(NamedTuple):
    """Columns T, x, p and y of bubble points; T, y and p of dew points; T, z, p and rho of one phase."""

    bubble: np.ndarray
    dew: np.ndarray
    single: np.ndarray


def published(fluids: tuple[str, str] = FLUIDS) -> PairParameters:
    state = CoolProp.AbstractState("HEOS", "&".join(fluids))
    keys = ("betaT", "gammaT", "betaV", "gammaV", "Fij")
    return PairParameters(*(state.get_binary_interaction_double(0, 1, key) for key in keys))


def truth(fluids: tuple[str, str] = FLUIDS, isotherms: tuple[float, ...] = (253, 273, 293, 313)) -> Truth:
    """Seven bubble points and three dew points on each isotherm, and at those, two liquids and a vapour."""
    state, bubble, dew, single = CoolProp.AbstractState("HEOS", "&".join(fluids)), [], [], []

    def saturated(T: float, fraction: float, q: float) -> float:
        state.unspecify_phase()
        state.set_mole_fractions([fraction, 1 - fraction])
        state.update(CoolProp.QT_INPUTS, q, T)
        return float(state.p())

    for T, x in itertools.product(isotherms, np.linspace(0.08, 0.92, 7)):
        bubble.append((T, x, saturated(T, x, 0), state.mole_fractions_vapor()[0]))
    for T, z in itertools.product(isotherms, (0.25, 0.5, 0.75)):
        dew.append((T, z, p_dew := saturated(T, z, 1)))
        for p in (0.7 * p_dew, 5e6, 12e6):
            state.specify_phase(CoolProp.iphase_gas if p < p_dew else CoolProp.iphase_liquid)
            state.update(CoolProp.PT_INPUTS, p, T)
            single.append((T, z, p, state.rhomass()))
    return Truth(*(np.array(rows, dtype=float).T for rows in (bubble, dew, single)))


def measured(
    exact: Truth, rng: np.random.Generator, of: str = FLUIDS[0], size: float = 1.0
) -> list[PairMeasurements]:
    """Bubble pressures, their y, dew pressures and densities. Every column errs, the states too."""

    def noisy(names: str, table: np.ndarray) -> tuple[dict, dict]:
        true = dict(zip(names.split(), table, strict=True))
        u = {name: NOISE[name] * (x if name in ("p", "rho") else 1.0) for name, x in true.items()}
        return {name: x + size * u[name] * rng.standard_normal(len(x)) for name, x in true.items()}, u

    def one(quantity: str, column: str, states: str, table: tuple[dict, dict]) -> PairMeasurements:
        values, u = table
        uncertainty = {name: u[name] for name in states.split()} | {quantity: u[column]}
        given = {name: values[name] for name in states.split()}
        return PairMeasurements(
            quantity, values[column], uncertainty=uncertainty, of=of, basis="mole", **given
        )

    bubble = noisy("T x p y", exact.bubble)
    return [
        one("p_bubble", "p", "T x", bubble),
        one("y", "y", "T x", bubble),
        one("p_dew", "p", "T y", noisy("T y p", exact.dew)),
        one("rho", "rho", "T p z", noisy("T z p rho", exact.single)),
    ]


def _report(title: str, results: list, seconds: float, free: tuple[str, ...]) -> None:
    true = np.array(published())
    values, std = (np.array([getattr(result, name) for result in results]) for name in ("parameters", "std"))
    low, high = np.array([result.interval(0.95) for result in results]).transpose(1, 0, 2)
    covered = ((low <= true) & (true <= high)).mean(axis=0)
    flawed = sum(
        bool(r.failures or r.misfits or r.unsolved) or not all(c.passed for c in r.checks) for r in results
    )
    print(f"{title}: {len(results)} draws, {flawed} flagged, {seconds / len(results):.2f} CPU-s a fit")
    print("  parameter  published       mean  RMS error  mean std  95% intervals that cover")
    for k in map(ALL.index, free):
        error = np.sqrt(np.mean((values[:, k] - true[k]) ** 2))
        print(
            f"  {ALL[k]:<9} {true[k]:10.6f} {values[:, k].mean():10.6f} {error:10.2g} {std[:, k].mean():9.2g}"
            f"  {100 * covered[k]:.1f}%"
        )


def _draw(title: str, draws: int, seed: int, count: int, stated: bool, **options) -> None:
    exact, rng, results, began = truth(), np.random.default_rng(seed), [], time.process_time()
    for _ in range(draws):
        sets = [found if stated else replace(found, uncertainty={}) for found in measured(exact, rng)[:count]]
        results.append(fit_pair(*FLUIDS, sets, **options))
    _report(title, results, time.process_time() - began, options["parameters"])


def coverage(draws: int) -> None:
    start = {"beta_T": 1.0, "gamma_T": 1.0}
    _draw("equilibria, beta_T and gamma_T from 1", draws, 0, 3, True, parameters=ALL[:2], start=start)
    _draw("all data, all five from the plain rules", draws, 1, 4, True, parameters=ALL, start="plain")


def unstated(draws: int) -> None:
    _draw("all five, with no uncertainty stated", draws, 2, 4, False, parameters=ALL, start="plain")


def recovery(draws: int) -> None:
    """Without noise, what is left is the difference between the two programs."""
    result = fit_pair(
        *FLUIDS, measured(truth(), np.random.default_rng(0), size=0), parameters=ALL, start="plain"
    )
    errors = np.abs(np.subtract(result.parameters, published()))
    print(
        "no noise, errors:", ", ".join(f"{name} {error:.1g}" for name, error in zip(ALL, errors, strict=True))
    )


def unknown_form(draws: int) -> None:
    """As for a new pair, which has no departure function: the form cannot meet the truth."""
    exact = truth()
    for free, count in ((ALL[:2], 3), (ALL[:4], 4)):
        result = fit_pair(
            *FLUIDS, measured(exact, np.random.default_rng(0))[:count], parameters=free, start="plain"
        )
        blend, true = fx.blend({"R32": 0.689, "R1234yf": 0.311}, mixing=result), fx.fluid("R454B")
        states = {"T": np.linspace(253, 313, 13)[:, None], "q": np.array([0.0, 1.0])}
        ours, theirs = blend.state(**states), true.state(**states)
        p, rho = (
            100 * np.abs(a / b - 1).max(axis=0) for a, b in ((ours.p, theirs.p), (ours.rho, theirs.rho))
        )
        print(f"F = 0, {', '.join(free)}: R454B errs by {p.max():.2g}% in p, {rho[0]:.2g}% in rho_liquid")


STUDIES = {study.__name__: study for study in (recovery, coverage, unstated, unknown_form)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--draws", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study {min(unknown)}")
    warnings.simplefilter("ignore", fx.fit.FitWarning)  # they are counted
    for name in arguments.studies or STUDIES:
        STUDIES[name](arguments.draws)
