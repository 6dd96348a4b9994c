"""The cost of `AbstractState`, and of TESPy's solves on frigax, against CoolProp in turns; and how far
the true blends lie from CoolProp's pseudo-pure fluids.

python benchmarks/compatibility.py [--only states] [--fluids R134a R290] [--states 100] [--turns 11]
"""

import argparse
import time
import timeit
from functools import partial

import CoolProp.CoolProp as CoolProp
import numpy as np
from tespy.components import Compressor, CycleCloser, SimpleHeatExchanger, Valve
from tespy.connections import Connection
from tespy.networks import Network
from tespy.tools.fluid_properties.wrappers import CoolPropWrapper
from workloads import print_table, seconds

import frigax.coolprop as CP
from frigax.tespy import FrigaxWrapper

HEAT_PUMPS = {"Propane": "R290", "R454B": "R454B.mix"}


def heat_pump(fluid, engine):
    """Dew point 0 °C with 5 K of superheat, bubble point 45 °C with 3 K of subcooling, and 10 kW."""
    network = Network(iterinfo=False)
    evaporator, condenser = SimpleHeatExchanger("evaporator"), SimpleHeatExchanger("condenser")
    compressor = Compressor("compressor")
    loop = [CycleCloser("closer"), evaporator, compressor, condenser, Valve("valve")]
    lines = [
        Connection(a, "out1", b, "in1", label=a.label) for a, b in zip(loop, loop[1:] + loop[:1], strict=True)
    ]
    network.add_conns(*lines)
    evaporator.set_attr(pr=0.98)
    condenser.set_attr(pr=0.98, Q=-10e3)
    compressor.set_attr(eta_s=0.75)
    lines[1].set_attr(fluid={fluid: 1}, fluid_engines={fluid: engine}, T=278.15, td_dew=5)
    lines[3].set_attr(T=315.15, td_bubble=3)
    return network


def solved_cop(network):
    network.solve("design", print_results=False)
    network.assert_convergence()
    return -network.get_comp("condenser").Q.val / network.get_comp("compressor").P.val


def by_state(library, name, pair, rows):
    state = library.AbstractState("HEOS", name)
    third = state.hmass if pair == "PT" else state.T
    pair = getattr(library, f"{pair}_INPUTS")

    def run():
        found = []
        for first, second in rows:
            state.update(pair, first, second)
            found.append((state.rhomass(), state.smass(), third()))
        return found

    return run


def by_keys(name, first, second, rows):
    return [CoolProp.PropsSI("D", first, a, second, b, name) for a, b in rows]


def states(options):
    table, random, count = [], np.random.default_rng(0), options.states
    for name in options.fluids:
        T_c, p_c = CoolProp.PropsSI("Tcrit", name), CoolProp.PropsSI("pcrit", name)
        T, p = T_c * random.uniform(0.75, 1.1, count), p_c * 10 ** random.uniform(-0.9, 0.2, count)
        if blend := CP.get_fluid_param_string(name, "pure") == "false":
            p = 0.4 * p  # CoolProp's mixtures often fail at higher pressures
        below, q = np.minimum(p, 0.9 * p_c), random.random(count)
        wet = np.arange(count) % 4 == 0
        h = np.where(wet, CP.PropsSI("H", "P", below, "Q", q, name), CP.PropsSI("H", "P", p, "T", T, name))
        for pair, keys, columns in (
            ("PT", "PT", (p, T)),
            ("HmassP", "HP", (h, np.where(wet, below, p))),
            ("PQ", "PQ", (below, q)),
        ):
            solved = np.isfinite(CoolProp.PropsSI("D", keys[0], columns[0], keys[1], columns[1], name))
            rows = np.transpose(columns)[solved].tolist()
            runs = [
                partial(by_keys, name, *keys, rows),
                *(by_state(x, name, pair, rows) for x in (CoolProp, CP)),
            ]
            for _ in range(3):  # until it runs as machine code
                runs[2]()
            np.testing.assert_allclose(runs[2](), runs[1](), rtol=0.03 if blend else 1e-6)
            times = np.array(
                [
                    [timeit.timeit(run, number=1, timer=time.thread_time) for run in runs]
                    for _ in range(options.turns)
                ]
            )
            micros, ratio = np.median(times, axis=0) / len(rows) * 1e6, np.median(times[:, 2] / times[:, 1])
            table.append([f"{name} {pair}", len(rows), *(f"{x:.1f}" for x in micros), f"{ratio:.2f}"])
    header = [
        "Update and three outputs",
        "States",
        "CoolProp's PropsSI, µs",
        "Its AbstractState, µs",
        "frigax's, µs",
    ]
    print_table([*header, "Times its AbstractState"], table)


def heat_pumps(options):
    table = []
    for title, fluid in HEAT_PUMPS.items():
        turns = [
            [
                seconds(lambda e=e, f=fluid: solved_cop(heat_pump(f, e)))
                for e in (CoolPropWrapper, FrigaxWrapper)
            ]
            for _ in range(options.warm_up + options.turns)
        ]
        times, cops = np.moveaxis(np.array(turns), -1, 0)
        later = np.median(times[options.warm_up :], axis=0)
        table.append(
            [title, *(f"{x:.9f}" for x in cops[0]), *(f"{1e3 * x:.0f}" for x in (*times[0], *later))]
        )
    columns = [
        f"{what}, {engine}" for what in ("COP", "First ms", "Later ms") for engine in ("CoolProp", "frigax")
    ]
    print_table(["Heat pump", *columns], table)


def largest_differences(name, outputs, key1, values1, key2, values2):
    """From CoolProp's pseudo-pure fluid, for each output: in per cent for P and D, and in kJ/kg for H."""
    first, second = (np.ravel(x) for x in np.broadcast_arrays(values1, values2))
    found = []
    for key in outputs:
        ours, theirs = (library.PropsSI(key, key1, first, key2, second, name) for library in (CP, CoolProp))
        scale = 100 / theirs if key in "PD" else 1e-3 if key == "H" else 1
        found.append(np.abs((ours - theirs) * scale).max())
    return np.array(found)


def pseudo_pure(_):
    T, q = np.linspace(233.15, 333.15, 21), np.linspace(0.1, 0.9, 9)[:, None]
    outside, inside = [], []
    for name in ("R410A", "R404A", "R407C", "R507A"):
        p = CoolProp.PropsSI("P", "T", T, "Q", 1, name)
        lines = largest_differences(name, "PDHS", "T", T, "Q", [[0.0], [1.0]])
        superheated = largest_differences(name, "PDHS", "T", T + 30, "P", p)
        outside.append([name, *(f"{x:.2g}" for x in np.maximum(lines, superheated))])
        h = [CoolProp.PropsSI("H", "P", p, "Q", quality, name) for quality in q[:, 0]]
        wet = [*largest_differences(name, "TDH", "P", p, "Q", q)]
        wet += [*largest_differences(name, "Q", "P", p, "H", h)]
        inside.append([name, *(f"{x:.2g}" for x in wet)])
    print_table(["Saturated and superheated", "p, %", "ρ, %", "h, kJ/kg", "s, J/(kg K)"], outside)
    print_table(["From (P, Q)", "T, K", "ρ, %", "h, kJ/kg", "Q, from (P, H)"], inside)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fluids", nargs="*", default=["R134a", "R290", "R32", "R744", "R410A", "R454B.mix"])
    parser.add_argument("--states", type=int, default=100)
    parser.add_argument("--turns", type=int, default=11)
    parser.add_argument("--warm-up", type=int, default=25, help="solves before the later ones are timed")
    parser.add_argument("--only", choices=["heat_pumps", "states", "pseudo_pure"])
    options = parser.parse_args()
    for part in (
        heat_pumps,
        states,
        pseudo_pure,
    ):  # in this order, so that the first solves find nothing ready
        if options.only in (None, part.__name__):
            part(options)


if __name__ == "__main__":
    main()
