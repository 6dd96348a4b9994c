"""What a process model pays: fluid.state inside the caller's jit, and the models in `models/`.

python benchmarks/process_models.py [states] [heat_pump] [evaporator]
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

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
    peer = peers.one_by_one(work.first(CHAIN))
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


def states(options):
    all_work = workloads(options.states)
    header = [
        "Work",
        "States",
        "ns a state",
        "Times AbstractState",
        "With gradient / value",
        "First call, s: value / gradient",
    ]
    print_table(header, [row for name in options.work for row in costs(all_work[name])])
    command, bare = start_up()
    print(f"\nA repeated `frigax state` takes {command:.2f} s, {command / bare:.1f} times `import jax`.")


def model(name, *words, cache="off"):
    """The CPU seconds of a model's whole process, and what it prints."""
    environment = os.environ | {"FRIGAX_CACHE": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, Path(__file__).with_name("models") / f"{name}.py", *words]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE, text=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, run.stdout


def last(pattern, text):
    return np.array(re.findall(pattern, text)[-1].split(), float).squeeze()


PEAK = r"peak (\S+) GB"


def heat_pump(options):
    rows, gradient = [], r"dln\(design\) \[(.*?)\]"
    for fluid in options.fluids:
        turns = []
        for _ in range(options.turns):
            with tempfile.TemporaryDirectory() as folder:
                ours = partial(model, "heat_pump", fluid, "frigax", "grad", cache=folder)
                (cold, first), (twin, theirs), (warm, again) = (
                    ours(),
                    model("heat_pump", fluid, "coolprop"),
                    ours(),
                )
            np.testing.assert_allclose(last(gradient, again), last(gradient, theirs), rtol=1e-3, atol=1e-4)
            later, differences = last(r"(\S+) CPU ms a call", again), last(r"gradient: (\S+) CPU s", theirs)
            turns.append(
                [twin, cold / twin, warm / twin, later, 1e3 * differences / later, last(PEAK, first)]
            )
        rows.append([fluid, *(f"{x:.4g}" for x in np.median(turns, axis=0))])
    header = [
        "Twin, CPU s",
        "Empty cache, times",
        "Run again, times",
        "Later gradient, ms",
        "Faster by",
        "GB",
    ]
    print_table(["Heat pump", *header], rows)


def evaporator(_):
    rows, gradient = [], r"gradient \[(.*?)\]"
    twin, theirs = model("evaporator", "R290", "coolprop", "reverse")
    theirs = re.sub(r"np.float64|[(),]", "", theirs)
    for option in ((), ("chord",)):
        cold, ours = model("evaporator", "R290", "frigax", "reverse", *option)
        np.testing.assert_allclose(last(gradient, ours), last(gradient, theirs), rtol=1e-2)
        stages = [last(rf"{stage}: (\S+) CPU s", ours) for stage in ("lower", "compile", "one call")]
        rows.append(
            [*(option or ["default"]), *(f"{x:.3g}" for x in (twin, cold / twin, *stages, last(PEAK, ours)))]
        )
    header = ["Twin, CPU s", "Empty cache, times", "Tracing, s", "Compiling, s", "First call, s", "GB"]
    print_table(["Evaporator's root finder", *header], rows)


PARTS = {part.__name__: part for part in (states, heat_pump, evaporator)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--states", type=int, default=200_000)
    parser.add_argument("--work", nargs="+", default=["Tp", "ph"], choices=["Tp", "ph"])
    parser.add_argument("--fluids", nargs="+", default=["R290", "R454B"], help="for the heat pump")
    parser.add_argument("--turns", type=int, default=3, help="of the heat pump")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    jax.config.update("jax_enable_compilation_cache", False)
    for name in options.parts or PARTS:
        PARTS[name](options)


if __name__ == "__main__":
    main()
