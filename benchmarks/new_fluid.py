"""The figures of docs/new-fluid.md: `python benchmarks/new_fluid.py [STUDY ...]`, by default every study."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from CoolProp.CoolProp import PropsSI
from refit import aad, rms, runs_of

import frigax as fx
from frigax import fit
from frigax.files.headers import SI_UNITS
from frigax.fit.observables import coefficients_of
from frigax.fit.residuals import Predictor

# The defaults were chosen on the first five, and the others were run only afterwards.
FLUIDS = ["R1243zf", "R32", "R290", "R1233zd(E)", "R717"]
FLUIDS += ["R134a", "R1234yf", "R744", "R600a", "R125", "R1336mzz(Z)", "R161"]
NOISE, CV_NOISE = 2e-4, 5e-3
KEYS = {"rho": "D", "cp": "C", "cv": "O", "w": "A"}
BOUNDS = {"rho": 0.05, "p_sat": 0.05, "cp": 1.0, "w": 1.0}  # AAD in percent

R152A_KINDS = ("pvt_liquid", "vapor_pressure", "sound_speed", "ideal_gas_cp", "cv", "c_sat")
R152A_SETS = [f"r152a_{kind}" for kind in R152A_KINDS]
# The critical point that Higashi measured, from Table 1 of Outcalt & McLinden (1996).
R152A = {"molar_mass": 0.066051, "critical": {"T": 386.411, "p": 4.5198e6, "rho": 368.0}}


class Reference:
    """A reference equation in CoolProp, over the range that a laboratory would cover."""

    def __init__(self, name: str) -> None:
        self.name, self.molar_mass = name, PropsSI("M", name)
        self.critical = {"T": PropsSI("Tcrit", name), "rho": PropsSI("rhocrit", name)}
        self.T_min = max(PropsSI("Tmin", name) + 1, 0.45 * self.critical["T"])
        self.T_max = min(PropsSI("Tmax", name), 1.2 * self.critical["T"])
        self.p_max = min(PropsSI("pmax", name), 35e6)

    def __call__(self, output: str, T: np.ndarray, given: str, values: np.ndarray | float) -> np.ndarray:
        return PropsSI(output, "T", T, given, values, self.name)

    def boiling(self, count: int) -> np.ndarray:
        return np.linspace(self.T_min, 0.995 * self.critical["T"], count)

    def states(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """T and p: about a third of gas above 20 kPa, and the rest liquid or supercritical."""
        T, share = rng.uniform(self.T_min, self.T_max, 3 * count), rng.uniform(size=3 * count)
        edge = self("P", np.minimum(T, 0.9999 * self.critical["T"]), "Q", 0)
        lowest = np.maximum(1.02 * edge, 5e5)
        gas = rng.uniform(size=len(T)) < 0.4
        p = np.where(gas, 0.98 * edge * share, lowest * (self.p_max / lowest) ** share)
        kept = np.flatnonzero((p > 2e4) & np.isfinite(self("D", T, "P", p)))[:count]  # not the solid
        return T[kept], p[kept]


def measurements(truth: Reference, *, full: bool, densities: int = 400) -> list[fit.Measurements]:
    """Densities, vapour pressures and cp0; if `full`, also saturated liquid densities, w and cv."""
    rng = np.random.default_rng(0)

    def noisy(quantity: str, exact: np.ndarray, *state: np.ndarray) -> fit.Measurements:
        noise = CV_NOISE if quantity == "cv" else NOISE
        return fit.Measurements(quantity, exact * (1 + noise * rng.standard_normal(len(exact))), *state)

    def single_phase(quantity: str, count: int) -> fit.Measurements:
        T, p = truth.states(count, rng)
        return noisy(quantity, truth(KEYS[quantity], T, "P", p), T, p)

    boiling, ideal = truth.boiling(40), np.linspace(truth.T_min, truth.T_max, 12)
    sets = [
        single_phase("rho", densities),
        noisy("p_sat", truth("P", boiling, "Q", 0), boiling),
        noisy("cp0", truth("Cp0mass", ideal, "Dmass", 1e-6), ideal),
    ]
    if full:
        sets.append(noisy("rho_liquid", truth("D", boiling[::2], "Q", 0), boiling[::2]))
        sets += [single_phase("w", 100), single_phase("cv", 50)]
    return sets


def write_files(sets: list[fit.Measurements], folder: Path) -> list[str]:
    paths = [str(folder / f"{found.quantity}.csv") for found in sets]
    for path, found in zip(paths, sets, strict=True):
        header = ",".join(f"{name} [{SI_UNITS[name]}]" for name in found.columns)
        np.savetxt(
            path, np.column_stack([*found.columns.values()]), delimiter=",", header=header, comments=""
        )
    return paths


class Errors(NamedTuple):
    percent: np.ndarray
    in_std: np.ndarray  # their size in the standard deviations that the covariance gives


def unseen_errors(fluid: fx.Fluid, truth: Reference, count: int = 2000) -> dict[str, Errors]:
    """By the fluid's own solves, at states drawn as the data were; NaN where it has none."""
    rng = np.random.default_rng(1)
    T, p = truth.states(count, rng)
    T_min, T_max, p_max = map(float, fluid.limits)
    inside = (T_min <= T) & (T_max >= T) & (p <= p_max)
    T, p = T[inside], p[inside]
    boiling = rng.uniform(T_min, 0.995 * truth.critical["T"], count // 10)
    exact = [fit.Measurements(name, truth(KEYS[name], T, "P", p), T, p) for name in ("rho", "cp", "w")]
    exact.insert(1, fit.Measurements("p_sat", truth("P", boiling, "Q", 0), boiling))
    state, factor = fluid.state(T=T, p=p), fit.covariance(fluid)[0].factor
    errors = {}
    for found in exact:
        values = np.asarray(fluid.saturation(T=boiling).p if found.p is None else state[found.quantity])
        std = np.linalg.norm(Predictor(fluid, [found])(coefficients_of(fluid.eos)).jacobian @ factor, axis=1)
        errors[found.quantity] = Errors(
            100 * (values / found.values - 1), np.abs(values - found.values) / std
        )
    return errors


def coverage_of(errors: dict[str, Errors]) -> str:
    """The share of 95% intervals that hold the truth: of rho, cp and w together, then of each."""
    shares = {quantity: 100 * np.mean(found.in_std < 1.96) for quantity, found in errors.items()}
    each = ", ".join(f"{quantity} {share:.0f}" for quantity, share in shares.items())
    return f"{np.mean([shares[quantity] for quantity in ('rho', 'cp', 'w')]):.1f}% ({each})"


def synthetic(names: list[str], *, full: bool) -> None:
    print("| Fluid | Start | rho | p_sat | cp | w | Worst rho | Worst cp | Covered | Falls short in |")
    for name in names:
        truth = Reference(name)
        sets = measurements(truth, full=full)
        result = fit.new_fluid(name, sets, molar_mass=truth.molar_mass, critical=truth.critical)
        errors = unseen_errors(result.fluid, truth)
        means = {quantity: aad([found.percent]) for quantity, found in errors.items()}
        short = [quantity for quantity, bound in BOUNDS.items() if not means[quantity] <= bound]
        short += [*result.failures, *result.misfits, *(c.detail for c in result.checks if not c.passed)]
        cells = [name, result.start.model.split()[-1]]
        cells += [f"{mean:.{3 if BOUNDS[quantity] < 1 else 2}f}" for quantity, mean in means.items()]
        cells += [f"{np.abs(errors[quantity].percent).max():.1f}" for quantity in ("rho", "cp")]
        cells.append(coverage_of(errors))
        print(f"| {' | '.join(cells)} | {', '.join(short)} |", flush=True)


def minimal(names: list[str]) -> None:
    synthetic(names, full=False)


def full(names: list[str]) -> None:
    synthetic(names, full=True)


def held(names: list[str]) -> None:
    """The fluid of the minimal data is refitted to the full data, with its critical point held."""
    for name in names:
        truth = Reference(name)
        constants = {"molar_mass": truth.molar_mass, "critical": truth.critical}
        first = fit.new_fluid(name, measurements(truth, full=False), extrapolate=True, **constants)
        result = fit.refit(first.fluid, measurements(truth, full=True), critical=truth.critical)
        verdict = "; ".join([*result.failures, *(c.detail for c in result.checks if not c.passed)]) or "met"
        print(f"{name}: {verdict}; intervals cover {coverage_of(unseen_errors(result.fluid, truth))}")


def r152a(names: list[str]) -> None:
    """Each isochore of density or cv is held out in turn."""
    published = fx.fluid("R152a")
    whole = fit.new_fluid("R152a", R152A_SETS, **R152A)
    print(whole.summary())
    print("published:", *fit.compare(published, R152A_SETS).values(), sep="\n  ")
    sets = [found.measurements for found in whole.after.values()]
    for found in (found for found in sets if found.quantity in ("rho", "cv")):
        runs, columns = runs_of(found), {"published": [], "fitted": [], "held out": []}
        for run in np.unique(runs):
            rest = [other.select(runs != run) if other is found else other for other in sets]
            # The isochore may lie past the limits of an equation that never saw it.
            result = fit.new_fluid("R152a", rest, extrapolate=True, **R152A)
            if short := [*result.failures, *(c.detail for c in result.checks if not c.passed)]:
                print(f"  without run {run:g} of {found.name}: {'; '.join(short)}")
            for percent, fluid in zip(columns.values(), (published, whole.fluid, result.fluid), strict=True):
                percent.append(fit.compare(fluid, found.select(runs == run))[found.name].percent)
        for label, percent in columns.items():
            each = " ".join(f"{aad([x]):.3f}" for x in percent)
            print(
                f"{found.name}, {label}: AAD {aad(percent):.3f}%, RMS {rms(percent):.3f}%; AAD by run {each}"
            )

    # The published equation rests on a thousand more densities, so it can judge the regions without data.
    truth = Reference("R152a")
    truth.T_min, truth.T_max, truth.p_max = map(float, whole.fluid.limits)
    T, p = truth.states(2000, np.random.default_rng(1))
    ours, theirs = whole.fluid.state(T=T, p=p), published.state(T=T, p=p)
    delta = np.asarray(theirs.rho) / R152A["critical"]["rho"]
    regions = {"liquid": delta > 1.5, "gas": delta < 0.5, "between": np.abs(delta - 1) <= 0.5}
    for region, inside in regions.items():
        gaps = {k: 100 * np.abs(np.asarray(ours[k] / theirs[k]) - 1)[inside] for k in ("rho", "cp", "w")}
        print(region, ", ".join(f"{k} AAD {x.mean():.3f}% (worst {x.max():.2f}%)" for k, x in gaps.items()))
    T = truth.boiling(100)
    gap = 100 * np.abs(np.asarray(whole.fluid.saturation(T=T).p / published.saturation(T=T).p) - 1)
    print(f"p_sat AAD {gap.mean():.3f}% (worst {gap.max():.2f}% at {T[gap.argmax()]:.0f} K)")


def timing(names: list[str]) -> None:
    """The command on the full data, in a new process with an empty cache."""
    for name in names:
        truth = Reference(name)
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "frigax", "fit", "--new", name, "-o", f"{folder}/new.json"]
            command += ["--molar-mass", str(truth.molar_mass)]
            command += ["--critical", ",".join(f"{key}={x}" for key, x in truth.critical.items())]
            command += write_files(measurements(truth, full=True), Path(folder))
            started, used = time.perf_counter(), sum(os.times()[2:4])
            environment = os.environ | {"FRIGAX_CACHE": f"{folder}/cache"}
            subprocess.run(command, env=environment, check=True, capture_output=True)
        print(f"{name}: {time.perf_counter() - started:.0f} s, {sum(os.times()[2:4]) - used:.0f} CPU-s")


STUDIES = {study.__name__: study for study in (minimal, full, held, r152a, timing)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--fluids", nargs="+", default=FLUIDS, help="by their names in CoolProp")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study {unknown.pop()!r}: choose from {', '.join(STUDIES)}")
    warnings.simplefilter("ignore", fit.FitWarning)  # the studies print what fails
    for study in arguments.studies or STUDIES:
        print(f"== {study}", flush=True)
        STUDIES[study](arguments.fluids)
