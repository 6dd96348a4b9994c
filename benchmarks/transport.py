"""Transport properties: their speed against CoolProp's, and how far entropy scaling is from the references.

python benchmarks/transport.py [speed] [scaling] [blends] [--states N] [--peer-states N] [--fluids R134a]
"""

import argparse
import warnings
from functools import partial

import CoolProp.CoolProp as CoolProp
import numpy as np
from workloads import print_table, seconds

import frigax as fx
from frigax.runtime import engines
from frigax.runtime.native.executable import cores
from frigax.transport.shipped import shipped_for

TURNS = 5
KEYS = {"rho": "D", "viscosity": "V", "conductivity": "L"}
SCALED = {"viscosity": "martinek2025", "conductivity": "yang2021"}


def speed_row(name, count, peer_count):
    """T is uniform from 240 to 440 K, and p uniform in its logarithm from 10 kPa to 30 MPa."""
    rng, fluid = np.random.default_rng(0), fx.fluid(name)
    T, p = rng.uniform(240, 440, count), np.exp(rng.uniform(np.log(1e4), np.log(30e6), count))
    *parts, ours = (
        partial(fx.evaluate, fluid, names, T=T, p=p) for names in (["rho"], ["rho", "cp"], list(KEYS))
    )
    theirs = partial(CoolProp.PropsSI, list(KEYS.values()), "T", T[:peer_count], "P", p[:peer_count], name)
    with engines.only("native"):
        *_, result = (run() for run in (*parts, ours))  # which compiles them
        turns = [
            [*(seconds(run)[0] / count for run in (*parts, ours)), seconds(theirs)[0] / peer_count]
            for _ in range(TURNS)
        ]
    found = np.column_stack([result[key] for key in KEYS])
    assert np.isfinite(found).all()
    difference = np.quantile(np.abs(found[:peer_count] / theirs() - 1).max(axis=1), 0.999)
    times = [f"{1e9 * time:,.0f}" for time in np.median(turns, axis=0)]
    ratio = np.median([peer / mine for *_, mine, peer in turns])
    return [name, *times, f"{ratio:.0f}", f"{ratio / cores():.0f}", f"{difference:.0e}"]


def scaling_row(name):
    """The mean and the largest deviation in percent, where the default model's status is OK."""
    reference = fx.fluid(name)
    offered = {
        key: model for key, model in SCALED.items() if model in (e.model for e in shipped_for(name, key))
    }
    scaled = fx.fluid(name, **offered)
    T_critical, p_critical = float(reference.critical.T), float(reference.critical.p)
    T = np.linspace(0.6, 0.95, 36) * T_critical
    hot, p = np.meshgrid(np.linspace(1.03, 1.15, 7) * T_critical, np.linspace(0.05, 2, 14) * p_critical)
    row = [name]
    for key in SCALED:
        for inputs in ({"T": T, "q": 0.0}, {"T": T, "q": 1.0}, {"T": hot.ravel(), "p": p.ravel()}):
            one, other = reference.state(**inputs), scaled.state(**inputs)
            deviation = 100 * (np.asarray(other[key]) / np.asarray(one[key]) - 1)
            deviation = deviation[(np.asarray(one[f"{key}_status"]) == 0) & np.isfinite(deviation)]
            known = key in offered and deviation.size
            row.append(summary(deviation) if known else "")
    return row


def blend_row(name):
    """The mixing rules against the fits to a blend's own measurements, from 250 K to 30 K below Tc."""
    fitted = fx.fluid(name)
    predicted = fitted.with_composition(fitted.mass_fractions)
    T, row = np.linspace(250, float(fitted.critical.T) - 30, 20), [name]
    for key, q in (*((key, q) for key in SCALED for q in (0.0, 1.0)), ("surface_tension", 0.0)):
        row.append(summary(100 * (predicted.state(T=T, q=q)[key] / fitted.state(T=T, q=q)[key] - 1)))
    return row


def summary(deviation):
    return f"{np.abs(deviation).mean():.1f} ({max(deviation, key=abs):+.0f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "scaling", "blends"])
    parser.add_argument("--states", type=int, default=2_000_000)
    parser.add_argument("--peer-states", type=int, default=30_000)
    parser.add_argument("--fluids", nargs="+")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fx.StateWarning)
    if "speed" in arguments.parts:
        header = ["Fluid", "ρ alone", "ρ, cp", "ρ, η, λ", "`PropsSI`", "Ratio", "Per core", "Difference"]
        sizes = arguments.states, min(arguments.peer_states, arguments.states)
        print_table(header, [speed_row(name, *sizes) for name in arguments.fluids or ("R134a", "R744")])
    if "scaling" in arguments.parts:
        names = arguments.fluids or dict.fromkeys(entry.name for entry in fx.fluids.catalog())
        regions = ("liquid", "vapour", "above Tc")
        with engines.only("numpy"):
            rows = [row for row in map(scaling_row, names) if any(row[1:])]
        print_table(["Fluid", *(f"{symbol} {region}" for symbol in "ηλ" for region in regions)], rows)
    if "blends" in arguments.parts:
        with engines.only("numpy"):
            rows = [blend_row(name) for name in ("R404A", "R407C", "R410A", "R507A")]
        print_table(["Blend", "η liquid", "η vapour", "λ liquid", "λ vapour", "σ"], rows)


if __name__ == "__main__":
    main()
