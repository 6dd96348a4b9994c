"""How soon frigax answers, against CoolProp: whole processes, cold and warm, and scalar loops.

python benchmarks/latency.py [PART ...] [--plot latency.png]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial

import CoolProp.CoolProp as CoolProp
import numpy as np
from workloads import print_table, seconds

import frigax as fx
from frigax.coolprop import PropsSI
from frigax.fluids import catalog

IMPORTS = {
    "frigax": "from frigax.coolprop import PropsSI",
    "CoolProp": "from CoolProp.CoolProp import PropsSI",
}

# A cycle with five input pairs, between temperatures that suit the fluid.
CYCLE = """
p0, p1 = PropsSI("P", "T", {low}, "Q", 1, {fluid!r}), PropsSI("P", "T", {high}, "Q", 0, {fluid!r})
h1, s1 = (PropsSI(key, "T", {low} + 5, "P", p0, {fluid!r}) for key in "HS")
h2 = h1 + (PropsSI("H", "P", p1, "S", s1, {fluid!r}) - h1) / 0.7
T2 = PropsSI("T", "P", p1, "H", h2, {fluid!r})
h3 = PropsSI("H", "P", p1, "Q", 0, {fluid!r})
q4 = PropsSI("Q", "P", p0, "H", h3, {fluid!r})
print((h1 - h3) / (h2 - h1) * T2 * q4)
"""
STATES = """
import numpy as np
random = np.random.default_rng(0)
p = np.exp(random.uniform(np.log(5e4), np.log(3e6), {count}))
x = random.uniform(*{span}, {count})
"""
# CoolProp refuses the odd state beside the saturation line, so only the first answers are compared.
ONE_CALL = STATES + 'print(np.mean(np.ravel(PropsSI("D", "P", p, {key!r}, x, "R600a"))[:100]))'
SCALAR_CALLS = STATES + 'print(np.mean([PropsSI("D", "P", a, {key!r}, b, "R600a") for a, b in zip(p, x)]))'
SPANS = {"T": (250.0, 450.0), "H": (1.5e5, 8e5)}  # a third of the (p,h) states are two-phase

FIRST_CALL = """
import time, jax, jax.numpy as jnp, frigax as fx
def cop(fluid, subcooling=0.0):
    return fx.cycles.vapor_compression(fluid, 263.15, 313.15, subcooling=subcooling, efficiency=0.7).cop
{}
start = time.process_time()
jax.block_until_ready(jax.jit(function)(x, fluid))
print(time.process_time() - start)
"""
DERIVATIVES = {
    "A cycle's gradient in the coefficients": """
fluid = fx.fluid("R152a")
x = 0.0, fluid.eos.coefficients
function = jax.grad(lambda x, fluid: cop(fluid.with_coefficients(x[1]), x[0]))
""",
    "A cycle's gradient in the composition": """
fluid, x = fx.fluid("R454B"), 0.689
function = jax.grad(lambda x, fluid: cop(fluid.with_composition(jnp.stack([x, 1 - x]))))
""",
    "The Hessian of rho(p,h)": """
fluid, x = fx.fluid("R290"), jnp.array([5e5, 6.5e5])
function = jax.hessian(lambda x, fluid: fluid.state(p=x[0], h=x[1]).rho)
""",
}


def process(script, **variables):
    """The seconds that a whole process takes, and the number that it prints."""
    environment = os.environ | variables
    for name in ("PYTHONDONTWRITEBYTECODE", "JAX_COMPILATION_CACHE_DIR"):
        environment.pop(name, None)
    command = [sys.executable, "-c", script]
    elapsed, run = seconds(
        partial(subprocess.run, command, env=environment, stdout=subprocess.PIPE, check=True)
    )
    return elapsed, float(run.stdout)


def in_turns(script, turns):
    """Seconds of CoolProp, of frigax with an empty cache, and of frigax again: a row for each turn."""
    rows = []
    for _ in range(turns):
        with tempfile.TemporaryDirectory() as folder:
            ours = partial(process, f"{IMPORTS['frigax']}\n{script}", FRIGAX_CACHE=folder)
            cold = ours()
            peer = process(f"{IMPORTS['CoolProp']}\n{script}")
            times, answers = zip(peer, cold, ours(), strict=True)
        np.testing.assert_allclose(answers, answers[0], rtol=1e-6)
        rows.append(times)
    return np.array(rows)


def row_of(title, times):
    cold, warm = np.median(times[:, 1:] / times[:, :1], axis=0)
    return [title, f"{np.median(times[:, 0]):.1f}", f"{cold:.2f}", f"{warm:.2f}"]


HEADER = ["Whole process", "CoolProp, s", "Empty cache, times CoolProp", "Run again, times CoolProp"]


def script(options):
    shipped = [e.name for e in catalog() if e.default and e.form != "martin_hou" and e.name != "Air"]
    rows = []
    for fluid in options.fluids or [*dict.fromkeys(shipped), "HeavyWater", "Toluene"]:
        T_min, T_critical = (CoolProp.PropsSI(key, fluid) for key in ("Tmin", "Tcrit"))
        low = max(0.7 * T_critical, T_min + 10)
        times = in_turns(CYCLE.format(fluid=fluid, low=low, high=low + 0.07 * T_critical), options.turns)
        rows.append(
            row_of(f"Cycle script, {fluid}{'' if fluid in shipped else ', read from CoolProp'}", times)
        )
    print_table(HEADER, rows)


def batches(options):
    rows = []
    for key, span in SPANS.items():
        for title, text, count in (
            ("scalar calls", SCALAR_CALLS, 1000),
            ("states in one call", ONE_CALL, 1000),
            ("states in one call", ONE_CALL, 100_000),
            ("states in one call", ONE_CALL, 1_000_000),
        ):
            count = min(count, options.largest)
            times = in_turns(text.format(key=key, span=span, count=count), options.turns)
            rows.append(row_of(f"{count:,} {title}, (P,{key})", times))
    print_table(HEADER, rows)


def loop_over(function, columns):
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    return lambda: [function(*row) for row in rows]


def loops(options):
    rows, random = [], np.random.default_rng(0)
    for name in options.fluids or ("R600a", "R134a", "R32", "R290", "R744", "R717", "R152a"):
        fluid, count = fx.fluid(name, reference="IIR" if name == "R152a" else "native"), 200
        T_c, p_c, _ = map(float, fluid.critical)
        T, p = T_c * random.uniform(0.75, 1.1, count), p_c * 10 ** random.uniform(-1.3, 0.2, count)
        mixed = fluid.state(p=np.minimum(p, 0.9 * p_c).clip(0.1 * p_c), q=random.random(count))
        by_h = [np.where(np.arange(count) % 4, fluid.state(T=T, p=p)[k], mixed[k]) for k in ("p", "h")]
        for pair, output, columns in ((("T", "p"), "h", (T, p)), (("p", "h"), "T", by_h)):
            (first, second), keys = pair, [key.upper() for key in (output, *pair)]

            def by_keys(props, a, b, keys=keys, name=name):
                return props(keys[0], keys[1], a, keys[2], b, name)

            def by_state(a, b, fluid=fluid, first=first, second=second, output=output):
                return getattr(fluid.state(**{first: a, second: b}), output)

            ways = (partial(by_keys, CoolProp.PropsSI), partial(by_keys, PropsSI), by_state)
            runs = [loop_over(way, columns) for way in ways]
            expected, *found = (np.array(run()) for run in runs)
            np.testing.assert_allclose(found, [expected] * 2, rtol=1e-6)
            times = np.array(
                [[timeit.timeit(run, number=1) for run in runs] for _ in range(5 * options.turns)]
            )
            ratios = np.median(times[:, 1:] / times[:, :1], axis=0)
            rows.append([f"{name} ({first},{second})", f"{np.median(times[:, 0]) / count * 1e6:.0f}"])
            rows[-1] += [f"{ratio:.2f}" for ratio in ratios]
    print_table(
        ["Scalar loop", "CoolProp, µs", "PropsSI, times CoolProp", "fluid.state, times CoolProp"], rows
    )


def sizes(options):
    from matplotlib.figure import Figure

    counts = 10 ** np.arange(len(str(options.largest)))
    scripts = [ONE_CALL.format(key="T", span=SPANS["T"], count=count) for count in counts]
    turns = [options.turns if count < 1e6 else 1 for count in counts]
    times = np.array([np.median(in_turns(*each), axis=0) for each in zip(scripts, turns, strict=True)])
    labels = ("CoolProp", "frigax, empty cache", "frigax, run again")
    rows = [[label, *(f"{x:.1f}" for x in row)] for label, row in zip(labels, times.T, strict=True)]
    print_table(["Seconds for states", *counts], rows)
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for label, row in zip(labels, times.T, strict=True):
        axes.loglog(counts, row, "o-", label=label)
    axes.set(
        xlabel="States in one call", ylabel="Whole process, s", title="PropsSI of R600a, (T, p) to density"
    )
    axes.set_yticks(ticks := [1, 2, 5, 10, 20, 50], map(str, ticks))
    axes.tick_params("y", which="minor", labelleft=False)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(options.plot, dpi=110)


def gradient(options):
    sources = {"this tree": {}} | (
        {options.against: {"PYTHONPATH": options.against}} if options.against else {}
    )
    rows = []
    for title, text in DERIVATIVES.items():
        cold = partial(process, FIRST_CALL.format(text), FRIGAX_CACHE="off")
        times = [[cold(**variables)[1] for variables in sources.values()] for _ in range(options.turns)]
        rows.append([title, *np.median(times, axis=0).round(1)])
    print_table(["First jitted call, CPU s", *sources], rows)


PARTS = {part.__name__: part for part in (script, batches, loops, sizes, gradient)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--fluids", nargs="*", help="for the script and the loops")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--largest", type=int, default=10_000_000, help="the most states in one call")
    parser.add_argument(
        "--against", help="the src folder of another release, whose gradient is timed in turns"
    )
    parser.add_argument("--plot", default="latency.png")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}: choose from {', '.join(PARTS)}")
    process(f"{IMPORTS['frigax']}\nprint(0)")  # so that Python has compiled the source
    for name in options.parts or PARTS:
        PARTS[name](options)


if __name__ == "__main__":
    main()
