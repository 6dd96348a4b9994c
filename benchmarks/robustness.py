"""Round trips through 13 input pairs, for every shipped equation but that of air.

    python benchmarks/robustness.py [--states N] [--fluids R152a R143a:lemmon2000 ...] [--peer-states N]

The exit status is 1 if a state fails or comes back wrong.
"""

import argparse
import sys
import warnings

import numpy as np
import round_trips
from workloads import COOLPROP_KEYS, print_table

import frigax as fx
from frigax.fluids import catalog, matching
from frigax.runtime import engines

# Air has no saturation curve, about which the states crowd.
EVERY_FLUID = [f"{entry.name}:{entry.model}" for entry in catalog() if entry.name != "Air"]
HEADER = ["States", "Failed", "Wrong", "Ambiguous", "rho not judged", "Worst T", "Worst rho"]


def load(label):
    name, _, model = label.partition(":")
    return fx.fluid(name, eos=model or None) if matching(name) else fx.from_coolprop(name)


def coolprop_verdict(states, inputs, excused, count):
    from CoolProp.CoolProp import PropsSI

    arguments = [part for name, values in inputs.items() for part in (COOLPROP_KEYS[name], values[:count])]
    T, rho = np.atleast_2d(PropsSI(["T", "D"], *arguments, "R152a")).T  # a failure gives inf
    return round_trips.judge(
        {name: values[:count] for name, values in states.items()}, T, rho, excused[:count]
    )


def row(verdicts):
    count, failed, wrong, excused, worst_T, worst_rho, ambiguous = zip(*verdicts, strict=True)
    sums = (f"{sum(column):,}" for column in (count, failed, wrong, ambiguous))
    return [*sums, f"{sum(excused) / sum(count):.1%}", f"{max(worst_T):.0e}", f"{max(worst_rho):.0e}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--states", type=int, default=100_000, help="round trips for each pair and equation")
    parser.add_argument(
        "--fluids", nargs="+", default=EVERY_FLUID, metavar="NAME[:EOS]", help="shipped ones, or CoolProp's"
    )
    parser.add_argument("--pairs", nargs="+", default=round_trips.PAIRS, choices=round_trips.PAIRS)
    parser.add_argument(
        "--peer-states", type=int, default=20_000, help="how many of R152a's CoolProp is given; 0 for none"
    )
    parser.add_argument("--engine", choices=["numpy", "native", "xla"], help="by default, frigax chooses")
    options = parser.parse_args()
    warnings.simplefilter("ignore", fx.StateWarning)
    with engines.only(options.engine):
        return run(options)


def run(options):
    by_fluid, by_pair, peer, faults = {}, {pair: [] for pair in options.pairs}, {}, 0
    for label in options.fluids:
        fluid, verdicts = load(label), by_fluid.setdefault(label.replace(":", " "), [])
        # A third of the states have a quality, so draw enough for the pairs that need one.
        pool = round_trips.hard_states(fluid, int(3.2 * options.states), seed=2024)
        if lost := np.count_nonzero(round_trips.lost(fluid, pool)):
            print(f"{label}: {lost} states could not be made", flush=True)
            faults += lost
        for pair in options.pairs:
            states, inputs = round_trips.inputs_for(fluid, pool, pair, options.states)
            ours = round_trips.round_trip(fluid, states, inputs)
            verdicts.append(ours)
            by_pair[pair].append(ours)
            if ours.failed or ours.wrong:
                print(f"{label} ({pair}): {ours.failed} failed, {ours.wrong} wrong", flush=True)
                faults += ours.failed + ours.wrong
            if (fluid.name, fluid.model) == ("R152a", "outcalt1996") and options.peer_states:
                excused = round_trips.ill_conditioned(fluid, states, pair)
                peer[pair] = coolprop_verdict(states, inputs, excused, options.peer_states)

    print_table(
        ["Equation", *HEADER], [[label, *row(verdicts)] for label, verdicts in by_fluid.items() if verdicts]
    )
    print_table(["Pair", *HEADER], [[pair, *row(verdicts)] for pair, verdicts in by_pair.items() if verdicts])
    if peer:
        print_table(["CoolProp, R152a", *HEADER[:3]], [[pair, *row([one])[:3]] for pair, one in peer.items()])
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
