"""States crowded where flashes fail, and the verdict on recovering them from each pair of properties."""

from typing import NamedTuple

import numpy as np

from frigax import Status
from frigax.runtime.engines import elementwise, only
from frigax.solve.freezing import coldest_fluid
from frigax.status import has_values

NAMES = ("T", "p", "rho", "h", "s", "u", "q")
PAIRS = ("T,p", "T,rho", "T,s", "T,q", "p,q", "p,h", "p,s", "p,u", "p,rho", "h,s", "rho,u", "rho,h", "rho,s")
T_TOLERANCE, RHO_TOLERANCE = 1e-8, 1e-6


def solve(fluid, names, **inputs):
    state = fluid.state(**inputs)
    return {name: np.asarray(state[name]) for name in (*names, "status")}


def recover(fluid, states, inputs):
    """T, ρ and where the inputs are AMBIGUOUS. There, of the states that `phase` offers, the nearest."""
    found = solve(fluid, ["T", "rho"], **inputs)
    T, rho, ambiguous = found["T"].copy(), found["rho"].copy(), found["status"] == Status.AMBIGUOUS
    if ambiguous.any():
        inputs = {name: values[ambiguous] for name, values in inputs.items()}
        offers = [
            solve(fluid, ["T", "rho"], phase=f"{k}_pressure", **inputs) for k in ("low", "middle", "high")
        ]
        offers = np.array([[offer["T"], offer["rho"]] for offer in offers])
        distance = np.abs(offers / [states["T"][ambiguous], states["rho"][ambiguous]] - 1).sum(axis=1)
        nearest = np.argmin(np.nan_to_num(distance, nan=np.inf), axis=0)
        T[ambiguous], rho[ambiguous] = offers[nearest, :, np.arange(len(nearest))].T
    return T, rho, ambiguous


def hard_states(fluid, count, seed):
    """`count` states: two fifths spread over the whole range, the rest near or exactly on its edges."""
    rng = np.random.default_rng(seed)
    T_min, T_max, p_max = map(float, fluid.limits)
    T_c, p_c, rho_c = map(float, fluid.critical)
    n = -(-count // 20)

    def closeness(largest=-1.0):
        """From 1e-13 up, evenly in the logarithm, and one in ten exactly zero."""
        return 10 ** rng.uniform(-13, largest, n) * (rng.random(n) > 0.1)

    def either_side():
        return closeness() * rng.choice([-1, 1], n)

    def any_T(top=T_max):
        return rng.uniform(T_min, top, n)

    def any_p():
        return np.exp(rng.uniform(0, np.log(p_max), n))

    def any_q():
        return np.choose(rng.integers(3, size=n), [rng.random(n), closeness(), 1 - closeness()])

    def beside_saturation(T):
        offset = either_side()  # the vapour begins 1e-10 below the line
        line = np.nan_to_num(fluid.saturation(T=T).p, nan=p_c)  # a vapour-only model's ends early
        return T, line * (1 + offset - 2e-10 * (offset < 0))

    by_pressure = [
        *((any_T(), any_p()) for _ in range(4)),
        *((any_T(), rng.uniform(1, p_max, n)) for _ in range(2)),
        *(beside_saturation(any_T(T_c)) for _ in range(2)),
        beside_saturation(T_min * (1 + closeness())),
        (np.where(rng.random(n) < 0.5, T_min * (1 + closeness()), T_max * (1 - closeness())), any_p()),
        (np.choose(rng.integers(4, size=n), [any_T(), any_T(), T_min, T_max]), p_max * (1 - closeness())),
        (T_c * (1 + either_side()), p_c * (1 + either_side())),
    ]
    by_density = [(T_c * (1 + either_side()), rho_c * (1 + 5 * either_side())) for _ in range(2)]
    by_quality = [
        *((any_T(T_c), rng.random(n)) for _ in range(2)),
        (any_T(T_c), closeness()),
        (any_T(T_c), 1 - closeness()),
        (T_min * (1 + closeness()), any_q()),
        (T_c * (1 - closeness()), any_q()),
    ]
    groups = []
    for second, parts in (("p", by_pressure), ("rho", by_density), ("q", by_quality)):
        T, other = map(np.concatenate, zip(*parts, strict=True))
        groups.append(solve(fluid, NAMES, T=np.minimum(T, T_max), **{second: other}))
    if np.isfinite(fluid.surface.melting.T_coldest):
        # A liquid with a density maximum: around that, and on and above the melting line below T_min.
        p = np.exp(rng.uniform(np.log(1e3), np.log(6e8), 4 * n))
        melting = elementwise(coldest_fluid, fluid.surface, p, p.shape)
        above = np.concatenate([melting[:n] * closeness(-2.0), rng.uniform(0, 8, 3 * n)])
        groups.append(solve(fluid, NAMES, T=melting + above, p=p))
    order = rng.permutation(sum(len(group["T"]) for group in groups))[:count]
    return {name: np.concatenate([group[name] for group in groups])[order] for name in (*NAMES, "status")}


def lost(fluid, states):
    """Which of `hard_states` have no values, though the equation covers them."""
    return ~has_values(states["status"]) & (states["status"] != Status.NOT_COVERED)


def inputs_for(fluid, states, pair, count=None):
    """The states that the pair fixes, and their inputs."""
    mixed = np.isfinite(states["q"])
    usable = mixed if "q" in pair else ~mixed if pair == "T,p" else np.ones_like(mixed)
    usable = usable & has_values(states["status"])
    states = {name: values[usable][:count] for name, values in states.items()}
    inputs = {name: states[name] for name in pair.split(",")}
    if pair == "T,p":
        # Most of these states were made from T and p, so p is computed afresh, from T and ρ.
        inputs["p"] = solve(fluid, ["p"], T=states["T"], rho=states["rho"])["p"]
    return states, inputs


def ill_conditioned(fluid, states, pair):
    """Where round-off in the inputs alone moves ρ by more than its tolerance."""
    T, rho = states["T"], states["rho"]
    T_c, _, rho_c = map(float, fluid.critical)
    saturated, dew = (solve(fluid, ["p", "rho", "s"], T=np.minimum(T, T_c), q=q) for q in (0.0, 1.0))
    excused = np.zeros(T.shape, bool)
    if pair in ("T,p", "p,q"):
        # The isotherm is flat at the critical point.
        excused |= (np.abs(T / T_c - 1) < 1e-7) & (np.abs(rho / rho_c - 1) < 1e-2)
    if pair == "T,p":
        # Computed from ρ, a liquid's p is uncertain by 1e-4 Pa, and may fall on the vapour's side.
        excused |= (T_c > T) & (np.abs(states["p"] - saturated["p"]) < 1e-4 + 2e-10 * saturated["p"])
    if pair == "h,s":
        # Beside cold saturated liquid, a trace of vapour a million times lighter changes ρ but not h or s.
        excused |= (
            (saturated["p"] < 1e4) & (states["p"] < saturated["p"] + 1) & (rho > 1e-3 * saturated["rho"])
        )
        # Along an isentrope, q moves about half as much as T does.
        excused |= T_round_off(fluid, states, pair) * 0.5 * rho / dew["rho"] > RHO_TOLERANCE
    if pair in ("T,s", "p,h", "p,s", "p,u"):
        # Round-off moves q, and with it the volume of a vapour that may be 1e11 times the liquid's.
        latent = (dew["s"] - saturated["s"]) / float(fluid.eos.specific_gas_constant)
        moved = 12 * energy_scatter(fluid) * rho / dew["rho"]
        excused |= (states["q"] > 0) & (dew["p"] < 1e4) & (moved > RHO_TOLERANCE * latent)
    return excused


def energy_scatter(fluid):
    """The standard deviation of the round-off in the coldest liquid's h, over R T: that of the inputs.

    It is NumPy's in every run, so that the engines are judged alike.
    """
    T = float(fluid.limits.T_min) * (1 + 1e-11 * np.arange(1000))
    with only("numpy"):
        h = solve(fluid, ["h"], T=T, q=0.0)["h"] / (float(fluid.eos.specific_gas_constant) * T[0])
    return np.std(np.diff(h, 2)) / np.sqrt(6)


def T_round_off(fluid, states, pair):
    """How far round-off in h and s alone moves the T of a cold wet mixture, or of the liquid beside it.

    Along an isentrope dh = v dp. For a relative change x in T, that is δh/(R T) = Z x Δs/R + x² cp/(2 R),
    and no liquid's cp is below 5 R.
    """
    if pair != "h,s":
        return 0.0
    T = np.minimum(states["T"], float(fluid.critical.T))
    liquid, vapor = (solve(fluid, ["p", "s"], T=T, q=q) for q in (0.0, 1.0))
    R, miss = float(fluid.eos.specific_gas_constant), 6 * energy_scatter(fluid)
    slope = np.maximum(liquid["p"] / (states["rho"] * R * T) * (vapor["s"] - liquid["s"]) / R, 1e-300)
    wet = (liquid["p"] < 1e4) & (states["p"] < liquid["p"] + 1)
    return np.where(wet, np.minimum(miss / slope, np.sqrt(miss)), 0.0)


class Verdict(NamedTuple):
    count: int
    failed: int
    wrong: int
    excused: int
    worst_T: float
    worst_rho: float
    ambiguous: int = 0


def judge(states, T, rho, excused, T_blur=0.0):
    failed = ~(np.isfinite(T) & np.isfinite(rho))
    T_error = np.where(failed, 0, np.abs(T / states["T"] - 1))
    rho_error = np.where(failed | excused, 0, np.abs(rho / states["rho"] - 1))
    wrong = (T_error > np.maximum(T_blur, T_TOLERANCE)) | (rho_error > RHO_TOLERANCE)
    return Verdict(
        len(T), int(failed.sum()), int(wrong.sum()), int(excused.sum()), T_error.max(), rho_error.max()
    )


def round_trip(fluid, states, inputs):
    pair = ",".join(inputs)
    T, rho, ambiguous = recover(fluid, states, inputs)
    verdict = judge(states, T, rho, ill_conditioned(fluid, states, pair), T_round_off(fluid, states, pair))
    return verdict._replace(ambiguous=int(ambiguous.sum()))
