"""fx.evaluate against CoolProp for every shipped fluid, on shuffled states, NumPy in and out.

python benchmarks/every_fluid.py
python benchmarks/every_fluid.py --fluids R152a R134a R744 --pairs rho,u h,s T,s p,rho
python benchmarks/every_fluid.py --fluids R134a R744 --tables BICUBIC SVDSBTL
python benchmarks/every_fluid.py --fluids R454B --peer-states 100
"""

import argparse
import warnings
from statistics import geometric_mean

import numpy as np
import peers
from CoolProp.CoolProp import PropsSI
from throughput import difference, first_call, relative_errors, side_by_side
from workloads import SIX, Workload, print_table, shuffled_states

import frigax as fx
from frigax.fluids import catalog

MULTIPARAMETER = [f"{entry.name}:{entry.model}" for entry in catalog() if entry.form == "multiparameter"]
OUTPUTS = {
    "T,p": SIX,
    "p,h": ("T", "rho", "s"),
    "rho,u": ("T", "p", "s"),
    "h,s": ("T", "p", "rho"),
    "T,s": ("p", "rho", "h"),
    "p,rho": ("T", "h", "s"),
}


def in_coolprops_terms(label):
    """The fluid, its name in CoolProp, and what to add to its h, s and u there."""
    name, _, model = label.partition(":")
    fluid = fx.fluid(name, eos=model or None)
    peer = name if fluid.surface.mixture is None else f"{name}.mix"
    at = {"T": min(1.1 * float(fluid.critical.T), float(fluid.limits.T_max)), "p": 1e4}
    mine = fx.evaluate(fluid, ["h", "s"], **at)
    shifts = {key: PropsSI(key.upper(), "T", at["T"], "P", at["p"], peer) - mine[key] for key in "hs"}
    return fluid, peer, shifts | {"u": shifts["h"]}


def states_of(fluid, count):
    """One phase each, and the same with a quarter replaced by mixtures, which a blend and air do without."""
    low, critical = float(fluid.limits.T_min), float(fluid.critical.T)
    T_range = low, min(float(fluid.limits.T_max), 2 * critical)
    single = shuffled_states(count, T_range, min(float(fluid.limits.p_max), 60e6))
    single |= fx.evaluate(fluid, SIX, **single)
    usable = np.resize(np.flatnonzero(np.isfinite(single["cp"]) & (single["status"] == 0)), count)
    single = {name: single[name][usable] for name in ("T", "p", "rho", "h", "s")}
    mixed, rng = {name: values.copy() for name, values in single.items()}, np.random.default_rng(1)
    if fluid.surface.mixture is None and fluid.name != "Air":
        wet = np.flatnonzero(rng.random(count) < 0.25)
        at = {"T": rng.uniform(low, critical, len(wet)), "q": rng.random(len(wet))}
        for name, values in (fx.evaluate(fluid, ["p", "rho", "h", "s"], **at) | at).items():
            if name in mixed:
                mixed[name][wet] = values
    return single, mixed | {"u": mixed["h"] - mixed["p"] / mixed["rho"]}


def shifted(values, shifts):
    return {name: column + shifts.get(name, 0.0) for name, column in values.items()}


def against_table(work, theirs, result, backend, turns):
    """Both are timed on the states that the table answers, since it refuses the others at no cost."""
    values = peers.tables(theirs, backend)()()
    errors = relative_errors(
        *(np.column_stack([side[name][: theirs.size] for name in values]) for side in (values, result))
    )
    answered = np.flatnonzero(~np.isnan(errors))
    mine, time, ratio = side_by_side(
        work.picked(np.resize(answered, work.size)),
        peers.tables(theirs.picked(answered), backend),
        len(answered),
        turns,
    )
    spread = f"{np.nanmedian(errors):.0e} / {np.nanquantile(errors, 0.999):.0e}"
    return [
        work.title,
        backend,
        f"{mine:.0f}",
        f"{time:.0f}",
        f"{ratio:.1f}",
        spread,
        f"{np.isnan(errors).mean():.1%}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fluids", nargs="+", default=["R152a", *MULTIPARAMETER], metavar="NAME[:EOS]")
    parser.add_argument("--pairs", nargs="+", default=["T,p", "p,h"], choices=OUTPUTS)
    parser.add_argument("--states", type=int, default=2_000_000)
    parser.add_argument("--peer-states", type=int, default=5000, help="how many of them PropsSI is timed on")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--tables", nargs="+", default=[], help="CoolProp's: BICUBIC, SVDSBTL")
    options = parser.parse_args()
    warnings.simplefilter("ignore", fx.StateWarning)

    ratios, tables = {pair: {} for pair in options.pairs}, []
    print_table(["Fluid", *(f"({pair}): ns, ratio, difference" for pair in options.pairs)], [])
    for label in options.fluids:
        fluid, peer, shifts = in_coolprops_terms(label)
        (single, mixed), cells = states_of(fluid, options.states), []
        for pair in options.pairs:
            inputs = {name: (single if pair == "T,p" else mixed)[name] for name in pair.split(",")}
            work = Workload(f"{fluid.name} ({pair})", fluid, inputs, OUTPUTS[pair], peer)
            theirs = work._replace(inputs=shifted(inputs, shifts))
            sample, result = theirs.first(options.peer_states), shifted(first_call(work)[1], shifts)
            gap = difference(work, result, peers.exact(sample)())
            mine, _, ratio = side_by_side(work, peers.exact(sample), sample.size, options.turns)
            cells.append(f"{mine:.0f}, {ratio:.0f}, {gap:.0e}")
            if f"{fluid.name}:{fluid.model}" in MULTIPARAMETER:
                ratios[pair][fluid.name] = ratio
            for backend in options.tables:
                tables.append(against_table(work, theirs.first(200_000), result, backend, options.turns))
        print("| " + " | ".join([fluid.name, *cells]) + " |", flush=True)

    for pair, by_fluid in ratios.items():
        if by_fluid:
            mean, worst = geometric_mean(by_fluid.values()), min(by_fluid, key=by_fluid.get)
            print(f"({pair}), {len(by_fluid)} multiparameter fluids: geometric mean {mean:.0f}, ", end="")
            print(f"least {by_fluid[worst]:.0f} ({worst})")
    if tables:
        print_table(
            ["Work", "Table", "frigax, ns", "Table, ns", "Ratio", "Error, median / 99.9%", "No answer"],
            tables,
        )


if __name__ == "__main__":
    main()
