"""fx.evaluate on R152a against CoolProp and propax, NumPy in and out, and its throughput against batch size.

python benchmarks/throughput.py [--plot throughput.png]
"""

import argparse
import os
import time
import warnings
from functools import partial
from importlib.metadata import version

import jax
import numpy as np
import peers
from workloads import SIX, print_table, seconds, shuffled_states, workloads

import frigax as fx
from frigax.runtime import engines
from frigax.runtime.native.executable import cores

REPEATS = 5


def ours(work):
    return partial(fx.evaluate, work.fluid, work.outputs, **work.inputs)


def nanoseconds(run, count, repeats=REPEATS):
    elapsed, result = seconds(run, repeats)
    return 1e9 * elapsed / count, result


def relative_errors(found, expected):
    """The largest in each state. Near zero, where h and s pass, it is taken against 1% of the spread."""
    scale = np.maximum(np.abs(expected), 1e-2 * np.std(expected, axis=0))
    return np.max(np.abs(found - expected) / scale, axis=1)


def write_outputs(work):
    return [np.full(work.size, 1.0) for _ in work.outputs]


def side_by_side(work, run, count, turns=REPEATS):
    """Our time a state, a peer's, and their ratio: medians over turns, since a machine's speed drifts."""
    times = [(nanoseconds(ours(work), work.size, 1)[0], nanoseconds(run, count, 1)[0]) for _ in range(turns)]
    return *np.median(times, axis=0), np.median([theirs / mine for mine, theirs in times])


def first_call(work):
    """The seconds that it takes, and its result."""
    with engines.only("native"):
        elapsed, result = seconds(ours(work))
    assert not result["status"].any()
    return elapsed, result


def difference(work, result, expected):
    """From the peer's exact results for the first states, in 99.9% of those that it solved."""
    found = np.column_stack([result[name][: len(expected)] for name in work.outputs])
    solved = np.isfinite(expected).all(axis=1)
    return np.quantile(relative_errors(found[solved], expected[solved]), 0.999)


def compare(work, peer_states):
    """A row against CoolProp."""
    wait, result = first_call(work)
    sample, cpu = work.first(peer_states), time.process_time()
    wall, expected = seconds(peers.exact(sample))
    threads = max(round((time.process_time() - cpu) / wall), 1)
    mine, theirs, ratio = side_by_side(work, peers.exact(sample), sample.size)
    floor, _ = nanoseconds(partial(write_outputs, work), work.size)
    if run := peers.propax(sample):
        run()
        print(f"{work.title}: {side_by_side(work, run, sample.size)[2]:.0f} times as fast as propax")
    row = [
        work.title,
        f"{mine:.0f}",
        f"{theirs:.0f} ({threads})",
        f"{ratio:.0f}",
        f"{ratio * threads / cores():.0f}",
    ]
    return [*row, f"{difference(work, result, expected):.0e}", f"{floor:.0f}", f"{wait:.1f}"]


def transport_cost(work):
    both = work._replace(outputs=(*SIX, "viscosity", "conductivity"))
    ours(both)()
    return np.median([seconds(ours(both))[0] / seconds(ours(work))[0] for _ in range(REPEATS)])


def against_size(work, largest):
    """Nanoseconds a state: ours, ours in the first call of each turn, and CoolProp's.

    The first call may get memory that a virtual machine has handed back to its host, which is slow to touch.
    """
    sizes = [size for size in (1, 10, 100, 1000, 10_000, 100_000, 2_000_000) if size < largest] + [largest]
    work = work._replace(inputs=shuffled_states(largest))
    times = np.array(
        [
            [[nanoseconds(ours(work.first(size)), size, 1)[0] for _ in range(3)] for size in sizes]
            for _ in range(REPEATS)
        ]
    )
    mine = dict(zip(sizes, np.median(times, axis=(0, 2)), strict=True))
    theirs = {
        size: nanoseconds(peers.exact(work.first(size)), size, 3)[0] for size in sizes if size <= 100_000
    }
    return mine, np.median(times[..., 0], axis=0), theirs


def draw(mine, theirs, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for label, times in (("frigax.evaluate", mine), ("CoolProp PropsSI", theirs)):
        axes.loglog(list(times), [1e9 / time for time in times.values()], "o-", label=label)
    axes.set(xlabel="States in one call", ylabel="States a second", title="R152a, (T, p) to six properties")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=2_000_000)
    parser.add_argument(
        "--peer-states", type=int, default=50_000, help="how many of them PropsSI is timed on"
    )
    parser.add_argument("--largest", type=int, default=20_000_000, help="the largest batch in the plot")
    parser.add_argument("--plot", default="throughput.png")
    parser.add_argument("--work", nargs="+", help="names from workloads.py; by default all")
    options = parser.parse_args()
    warnings.simplefilter("ignore", fx.StateWarning)
    os.environ["FRIGAX_CACHE"] = "off"  # so that compiling is timed
    print(
        f"JAX {jax.__version__} on {jax.default_backend()}, {cores()} cores; CoolProp {version('CoolProp')}"
    )

    all_work = workloads(options.states)
    rows = [compare(all_work[name], options.peer_states) for name in options.work or all_work]
    header = [
        "Work",
        "frigax, ns",
        "PropsSI, ns (threads)",
        "Ratio",
        "Per core",
        "Difference",
        "Floor, ns",
        "First call, s",
    ]
    print_table(header, rows)

    print(
        f"\nWith viscosity and conductivity, (T,p) takes {transport_cost(all_work['Tp']):.2f} times as long."
    )
    mine, first_of_turn, theirs = against_size(all_work["Tp"], options.largest)
    rows = {"ns a state": mine.values(), "in the first of three calls": first_of_turn}
    print_table(["States", *mine], [[label, *(f"{x:.0f}" for x in row)] for label, row in rows.items()])
    draw(mine, theirs, options.plot)


if __name__ == "__main__":
    main()
