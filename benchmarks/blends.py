"""Blends against CoolProp's same model: round trips, speed, and the time to a first answer.

python benchmarks/blends.py robustness [--states 100000] [--peer-states 200] [--keep FOLDER]
python benchmarks/blends.py speed [--states 500000] [--peer-states 200]
python benchmarks/blends.py first
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
import warnings
from functools import cache, partial
from itertools import compress
from pathlib import Path

import numpy as np

import frigax as fx
from frigax.fluids import blend_compositions
from frigax.fluids.blends import departure_function
from frigax.runtime import engines

NAMES = ("T", "p", "rho", "h", "s", "u", "q")
PAIRS = ("T,p", "p,h", "p,s", "p,u", "T,q", "p,q", "T,rho", "T,s", "p,rho", "h,s", "rho,u")
PAIRS += ("rho,h", "rho,s", "s,u")
PEER_KEYS = {"T": "iT", "p": "iP", "rho": "iDmass", "h": "iHmass", "s": "iSmass", "u": "iUmass", "q": "iQ"}
# In T and in density. A false root is far further off.
SAME = 1e-5
# In T, h/(R T) and s/R. The equations of R22 and R12 have more, which frigax measures.
ROUND_OFF = 2e-11


def solve(fluid, **inputs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fx.StateWarning)
        return dict(fx.evaluate(fluid, NAMES, **inputs))


def joined(*parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def picked(states, chosen):
    return {name: values[chosen] for name, values in states.items()}


def spread(rng, low, high, size):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def wet_states(fluid, count, rng, given):
    """From q and the `given` T or p, from the lowest T to 0.98 pc. The last third lie at the edges."""
    coldest = solve(fluid, T=float(fluid.surface.stated.T_min), q=0.0)
    highest = solve(fluid, p=0.98 * float(fluid.critical.p), q=0.0)
    low, high = float(coldest[given]) * 1.001, float(highest[given])
    values = np.where(rng.random(count) < 0.5, spread(rng, low, high, count), rng.uniform(low, high, count))
    q, hair = rng.random(count), spread(rng, 1e-9, 1e-2, count) * (rng.random(count) < 0.8)
    q = np.where(np.arange(count) < count - count // 3, q, np.where(q < 0.5, hair, 1 - hair))
    return solve(fluid, q=q, **{given: values})


def known_states(fluid, count, rng):
    """A third from T and p over the whole range, a third in the envelope, a third at its edges and top.

    A state that could not be made keeps its status, and counts as a failure of every pair.
    """
    T_min, T_max, p_max = map(float, fluid.surface.stated)
    T_c, _, rho_c = map(float, fluid.critical)
    p_min, twelfth = float(solve(fluid, T=T_min, q=1.0)["p"]), max(count // 12, 1)
    by_T, by_p = (wet_states(fluid, 3 * twelfth, rng, given) for given in "Tp")
    edge = picked(by_p, slice(-twelfth, None))
    offset = np.where(edge["q"] < 0.5, -1, 1) * spread(rng, 1e-8, 1e-2, twelfth)
    beside = solve(fluid, T=np.clip(edge["T"] * (1 + offset), T_min, T_max), p=edge["p"])
    T, rho = T_c * rng.uniform(0.985, 1.003, twelfth), rho_c * rng.uniform(0.5, 1.6, twelfth)
    rest = max(count - 8 * twelfth, 1)
    anywhere = solve(fluid, T=rng.uniform(T_min, T_max, rest), p=spread(rng, p_min, p_max, rest))
    return joined(anywhere, by_T, by_p, beside, solve(fluid, T=T, rho=rho))


def misfit(fluid, given, found, within):
    """How far the mixtures `found` are from having the `given` (T,p) or (h,s), by a flash from their q.

    One phase counts as saturated. A density that is not that mixture's gives an infinite misfit.
    """
    held = "p" if "p" in given else "T"
    q = np.where(np.isnan(found["q"]), found["rho"] < float(fluid.critical.rho), found["q"])
    again, R = solve(fluid, q=q, **{held: found[held]}), float(fluid.eos.specific_gas_constant)
    scales = {"T": again["T"], "p": again["p"], "h": R * again["T"], "s": R}
    worst = np.max([np.abs(again[name] - value) / scales[name] for name, value in given.items()], axis=0)
    return np.where(np.abs(again["rho"] / found["rho"] - 1) < within, worst, np.inf)


def compared(fluid, pair, truth, back, within=SAME):
    """Where the states are the same; and where only the density differs, but both fit the inputs."""
    same_T, same_rho = (np.abs(back[name] / truth[name] - 1) < within for name in ("T", "rho"))
    blurred = same_T & ~same_rho & (pair in ("T,p", "h,s"))
    if blurred.any():
        given = {name: truth[name][blurred] for name in pair.split(",")}
        round_off = max(ROUND_OFF, 5 * float(fluid.surface.boundary.liquid_noise))
        blurred[blurred] = misfit(fluid, given, picked(back, blurred), within) < round_off
    return same_T & same_rho, blurred


def kept(options, name, make):
    """`make()`, a dict of arrays, which `--keep` saves for a later run with the same sample."""
    if options.keep is None:
        return make()
    path = options.keep / f"{name} {options.states} {options.seed}.npz"
    if not path.exists():
        options.keep.mkdir(parents=True, exist_ok=True)
        np.savez(draft := path.with_name(f"draft {path.name}"), **make())
        draft.replace(path)
    with np.load(path) as arrays:
        return dict(arrays)


def states_for(fluid, pair, options):
    rng = np.random.default_rng(options.seed)
    states = kept(options, fluid.name, lambda: known_states(fluid, options.states, rng))
    if "q" not in pair:
        return states
    # The top of the envelope, and the rest made from the other pair: the same one would repeat its error.
    top = picked(states, np.isfinite(states["q"]) & (states["p"] > 0.98 * float(fluid.critical.p)))
    rng, other = np.random.default_rng(options.seed + 1), "p" if "T" in pair else "T"
    return joined(wet_states(fluid, options.states - len(top["T"]), rng, other), top)


def round_trips(fluid, pair, options):
    """Each outcome's counts up to 0.98 pc and above."""
    truth = states_for(fluid, pair, options)
    back = solve(fluid, **{key: truth[key] for key in pair.split(",")})
    same, blurred = compared(fluid, pair, truth, back)
    high, ambiguous = truth["p"] > 0.98 * float(fluid.critical.p), back["status"] == fx.Status.AMBIGUOUS
    failed, wrong = (back["status"] != 0) & ~ambiguous, (back["status"] == 0) & ~same & ~blurred
    for k in np.flatnonzero(wrong | failed | (ambiguous & ~high))[: options.show]:
        for label, states in ((f"{fluid.name} ({pair}) of", truth), ("   gave", back)):
            print(label, {key: states[key][k].item() for key in ("T", "p", "rho", "q", "status")})
    outcomes = {"states": np.ones_like(high), "failed": failed, "ambiguous": ambiguous, "wrong": wrong}
    outcomes["blurred"] = blurred
    return {kind: np.bincount(high[chosen], minlength=2) for kind, chosen in outcomes.items()}


# Where CoolProp 8.1 departs from NIST's refrigerant mixing file of 2024-10-22.
MENDED = {
    ("R1234yf", "R1234ze(E)"): {"gammaT": 0.993309, "function": "R1234yf-R1234ze(E)"},
    ("R32", "R134a"): {"function": "R32-R134a"},
    ("R22", "R115"): {
        "betaT": 1.0,
        "gammaT": 0.945323,
        "gammaV": 1.0146614,
        "Fij": -1.082,
        "function": "GeneralizedHFC",
    },
    ("R12", "R152a"): {"betaT": 1.0, "gammaT": 0.942583, "gammaV": 1.002577},
}


@cache
def mended_departure(CP, function):
    """The name under which CoolProp has the published function."""
    name = f"{function} as published"
    entry = {"Name": name, "aliases": [], "BibTeX": "", "type": "Exponential"}
    CP.set_departure_functions(json.dumps([entry | departure_function(function)]))
    return name


def peer_state(fluid):
    """With the parameters mended in which CoolProp departs from NIST."""
    import CoolProp.CoolProp as CP

    state = CP.AbstractState("HEOS", "&".join(name.replace("R152a", "R152A") for name in fluid.components))
    state.set_mole_fractions(np.asarray(fluid.mole_fractions).tolist())
    for pair, parameters in MENDED.items():
        if set(pair) <= set(fluid.components):
            places = [fluid.components.index(name) for name in pair]
            for key, value in parameters.items():
                if key == "function":
                    state.set_binary_interaction_string(*places, key, mended_departure(CP, value))
                else:
                    state.set_binary_interaction_double(*places, key, value)
    return CP, state


def peer_inputs(fluid, states, pair):
    """With h, s and u from CoolProp's explicit evaluation of each phase: its ideal gas is not quite ours."""
    CP, peer = peer_state(fluid)
    peer.specify_phase(CP.iphase_gas)
    with engines.only("numpy"):
        ours = fluid.state(T=states["T"], rho=states["rho"])
        at, q = ours._place.solution, np.nan_to_num(ours.q)
        liquid, vapor = (
            np.where(np.isnan(x), fluid.mass_fractions, x)
            for x in (ours.liquid_composition, ours.vapor_composition)
        )
        values = states | {"q": np.array(ours.q_molar)}
    energies = np.zeros((3, len(q)))
    for share, fractions, rho in ((1 - q, liquid, at.rho_liquid), (q, vapor, at.rho_vapor)):
        for k, T in enumerate(states["T"]):
            peer.set_mass_fractions(fractions[k].tolist())
            peer.update(CP.DmassT_INPUTS, rho[k], T)
            energies[:, k] += share[k] * np.array([peer.hmass(), peer.smass(), peer.umass()])
    values |= dict(zip("hsu", energies, strict=True))
    values["q"] = np.where(np.isnan(values["q"]), np.round(states["q"]), values["q"])  # on the very edge
    (first, a), (second, b) = ((getattr(CP, PEER_KEYS[name]), values[name]) for name in pair.split(","))
    return [CP.generate_update_pair(first, x, second, y) for x, y in zip(a, b, strict=True)]


def run_peer(state, inputs):
    results = np.full((len(inputs), 2), np.nan)
    for row, given in zip(results, inputs, strict=True):
        try:
            state.update(*given)
            row[:] = state.T(), state.rhomass()
        except (ValueError, RuntimeError):
            pass
    return results.T


def peer_round_trips(fluid, pair, options):
    """On some of the same states, up to 0.98 pc. A mixture's density is not compared."""
    rng = np.random.default_rng(options.seed)
    states = kept(options, fluid.name, lambda: known_states(fluid, options.states, rng))
    usable = (states["p"] <= 0.98 * float(fluid.critical.p)) & (np.isfinite(states["q"]) | ("q" not in pair))
    count = -(-options.peer_states // 20) if pair == "h,s" else options.peer_states  # which takes seconds
    some = picked(states, np.random.default_rng(0).permutation(np.flatnonzero(usable))[:count])
    T, rho = run_peer(peer_state(fluid)[1], peer_inputs(fluid, some, pair))
    far = (np.abs(T / some["T"] - 1) > 5e-3) | ((np.abs(rho / some["rho"] - 1) > 0.05) & np.isnan(some["q"]))
    return {"states": len(T), "failed": np.isnan(T + rho).sum(), "far off": far.sum()}


def robustness(options):
    blends = [fx.fluid(name) for name in options.blends or blend_compositions()]
    print(
        "pair | to 0.98 pc: all, failed, ambiguous, wrong, blurred | above | CoolProp: all, failed, far off"
    )
    for pair in options.pairs or PAIRS:
        ours, theirs = [], []
        for fluid in blends:
            name = f"{fluid.name} {pair}"
            ours.append(kept(options, f"{name} {options.engine}", partial(round_trips, fluid, pair, options)))
            if options.peer_states:
                run = partial(peer_round_trips, fluid, pair, options)
                theirs.append(kept(options, f"{name} CoolProp {options.peer_states}", run))
        ours, theirs = (np.sum([list(row.values()) for row in rows], axis=0) for rows in (ours, theirs))
        columns = [*ours.T, theirs] if options.peer_states else ours.T
        print(f"({pair})", *(" ".join(f"{n:,}" for n in column) for column in columns), sep=" | ", flush=True)


def working_states(fluid, count, rng):
    """From 1 bar to 0.8 pc: a quarter two-phase, the rest up to 40 K subcooled or 60 K superheated."""
    p = np.exp(rng.uniform(np.log(1e5), np.log(0.8 * float(fluid.critical.p)), count))
    kind, share = rng.random(count), rng.random(count)
    q = np.where(kind < 0.25, share, np.where(kind < 0.625, 0.0, 1.0))
    wet = solve(fluid, p=p, q=q)
    single = solve(
        fluid,
        p=p,
        T=np.minimum(wet["T"] + (0.01 + share) * np.where(q == 0, -40, 60), float(fluid.limits.T_max)),
    )
    return {name: np.where(kind < 0.25, wet[name], single[name]) for name in wet}


def times_in_turns(fluid, given, state, inputs, turns):
    """frigax's and CoolProp's µs a state in each turn."""
    wanted, times = [key for key in ("T", "rho", "h", "s") if key not in given], []
    status = fx.evaluate(fluid, wanted, **given)["status"]
    assert not status.any()
    for _ in range(turns):
        start = time.perf_counter()
        fx.evaluate(fluid, wanted, **given)
        between = time.perf_counter()
        run_peer(state, inputs)
        times.append([(between - start) / len(status), (time.perf_counter() - between) / len(inputs)])
    return 1e6 * np.transpose(times)


def speed(options):
    print("blend | pair | frigax, us a state | CoolProp, us | ratio | CoolProp's failures")
    for name in options.blends or ("R454B", "R448A", "R410A"):
        fluid, rng = fx.fluid(name), np.random.default_rng(options.seed)
        with engines.only("numpy"):
            mixed = working_states(fluid, min(options.states, 4096), rng)
        wet = np.isfinite(mixed["q"])
        for pair in options.pairs or (
            ("p,h",) if name == "R410A" and not options.blends else ("p,h", "T,p", "p,q")
        ):
            states = picked(mixed, {"p,q": wet, "T,p": ~wet}.get(pair, slice(None)))
            given = {key: np.resize(states[key], options.states) for key in pair.split(",")}
            some = picked(states, slice(options.peer_states))
            CP, state = peer_state(fluid)
            peers = {name: (state, peer_inputs(fluid, some, pair))}
            if name == "R410A" and pair == "p,h":
                shift = CP.PropsSI("H", "T", 273.15, "Q", 0, "R410A") - 200e3
                inputs = [(CP.HmassP_INPUTS, h + shift, p) for h, p in zip(some["h"], some["p"], strict=True)]
                peers["R410A, pseudo-pure"] = CP.AbstractState("HEOS", "R410A"), inputs
            for label, (state, inputs) in peers.items():
                # A failure can take CoolProp many times as long as an answer, so those are not timed.
                answered = list(compress(inputs, np.isfinite(run_peer(state, inputs)[0])))
                ours, theirs = times_in_turns(fluid, given, state, answered, options.repeats)
                print(
                    f"{label} | ({pair}) | {np.median(ours):.2f} | {np.median(theirs):,.0f} |",
                    f"{np.median(theirs / ours):,.0f} | {len(inputs) - len(answered)} of {len(inputs)}",
                    flush=True,
                )


def first(options):
    """A whole process that imports frigax and solves one (p, h) state, with nothing kept from before."""
    environment = os.environ | {"FRIGAX_CACHE": "off"}
    for name in ("R32", *(options.blends or ("R454B", "R448A"))):
        script = f"import frigax as fx; float(fx.fluid({name!r}).state(p=8e5, h=3e5).T)"
        times = []
        for _ in range(options.repeats):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", script], check=True, env=environment)
            times.append(time.perf_counter() - start)
        print(f"{name}: {statistics.median(times):.2f} s")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = {part.__name__: part for part in (robustness, speed, first)}
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--blends", nargs="+")
    parser.add_argument("--pairs", nargs="+", choices=PAIRS)
    parser.add_argument("--states", type=int, default=100_000)
    parser.add_argument("--peer-states", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--show", type=int, default=0, help="print so many bad states of each pair")
    parser.add_argument("--keep", type=Path, help="a folder for the counts so far, to resume from")
    parser.add_argument("--engine", choices=("numpy", "native", "xla"), help="by default, frigax chooses")
    options = parser.parse_args()
    with engines.only(options.engine):
        for part in options.parts:
            parts[part](options)


if __name__ == "__main__":
    main()
