"""What a process model pays: fluid.state inside the caller's jit, its gradient, and the command's start-up.

python benchmarks/process_models.py
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial

import jax
import numpy as np
import peers
from workloads import print_table, seconds, workloads

CHAIN = 1000
TURNS = 9


def total(fluid, outputs, inputs):
    state = fluid.state(**inputs)
    return sum(state[name].sum() for name in outputs)


def compiled(function, inputs):
    """A call of the compiled function, and the seconds that its first call took."""
    run = partial(jax.jit(function), jax.device_put(inputs))

    def finished():
        return jax.block_until_ready(run())

    return finished, seconds(finished)[0]


def costs(work):
    value = partial(total, work.fluid, work.outputs)
    peer = peers.exact(work.first(CHAIN))
    # One state at a time, as an integrator calls it, and then a whole array at once.
    ways = (
        ("one at a time", lambda f: partial(jax.lax.map, f), work.first(CHAIN)),
        (f"{work.size:,} at once", lambda f: f, work),
    )
    for label, arrange, part in ways:
        of_value, first = compiled(arrange(value), part.inputs)
        of_both, first_gradient = compiled(arrange(jax.value_and_grad(value)), part.inputs)
        # In turns, since a machine's speed drifts.
        runs = ((of_value, part.size), (of_both, part.size), (peer, CHAIN))
        turns = [[1e9 * seconds(run, 3)[0] / count for run, count in runs] for _ in range(TURNS)]
        alone, both, theirs = np.transpose(turns)
        yield [
            work.title,
            label,
            f"{np.median(alone):.0f}",
            f"{np.median(theirs / alone):.1f}",
            f"{np.median(both / alone):.1f}",
            f"{first:.0f} / {first_gradient:.0f}",
        ]


def start_up():
    """Seconds for a repeated `frigax state`, and for importing JAX."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"FRIGAX_CACHE": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        run = partial(subprocess.run, env=environment, check=True, capture_output=True)
        commands = (
            [sys.executable, "-m", "frigax", "state", "R152a", "T=25C", "p=5bar"],
            [sys.executable, "-c", "import jax"],
        )
        run(commands[0])
        return np.median(
            [[seconds(partial(run, command))[0] for command in commands] for _ in range(7)], axis=0
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=200_000)
    parser.add_argument("--work", nargs="+", default=["Tp", "ph"], help="names from workloads.py")
    options = parser.parse_args()
    jax.config.update("jax_enable_compilation_cache", False)
    all_work = workloads(options.states)
    header = [
        "Work",
        "States",
        "ns a state",
        "Times PropsSI",
        "With gradient / value",
        "First call, s: value / gradient",
    ]
    print_table(header, [row for name in options.work for row in costs(all_work[name])])
    command, bare = start_up()
    print(f"\nA repeated `frigax state` takes {command:.2f} s, {command / bare:.1f} times `import jax`.")


if __name__ == "__main__":
    main()
