"""Steady air-to-water heat pump; gradient of a seasonal COP in five design parameters.

    python benchmarks/models/heat_pump.py FLUID frigax|coolprop [value] [grad] [starts] [continue]

coolprop: the same physics with AbstractState, scipy.optimize.root and central differences.
starts: solves again from worse first guesses. continue: states past the limits are continued.
Three-zone condenser, two-zone evaporator (LMTD), fixed superheat and subcooling. Times are CPU seconds.
"""

import resource
import sys
import time
from functools import partial

import numpy as np

NAME, STYLE, TASKS = sys.argv[1], sys.argv[2], sys.argv[3:]
OUTSIDE = "continue" if "continue" in TASKS else "nan"
T_AIR = 273.15 + np.array([-10.0, -7.0, 2.0, 7.0, 12.0])
T_WATER = 273.15 + np.array([32.0, 31.0, 27.0, 24.0, 21.0])  # return temperature
WEIGHT = np.array([0.05, 0.2, 0.35, 0.28, 0.12])
C_AIR, C_WATER = 2000.0, 1500.0  # W/K
# swept volume m3/s, UA condenser, UA evaporator W/K, superheat, subcooling K
DESIGN = np.array([3.0e-3 if NAME == "R290" else 1.9e-3, 900.0, 500.0, 5.0, 2.0])


def report(what, since):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{what}: {time.process_time() - since:.4g} CPU s, peak {peak:.2f} GB", flush=True)


def compressor(pe, pc):
    ratio = pc / pe
    return 0.97 - 0.035 * ratio, 0.72 - 0.004 * (ratio - 3.0) ** 2  # volumetric, isentropic


def balances(xp, design, Ta, Tw, m, dew_e, dew_c, bub_c, s1, s2, s3, s4):
    """Points are (T, h). Returns the two UA residuals, and heat and power."""

    def lmtd(a, b):
        return (a - b) / xp.log(a / b)

    h_top = xp.minimum(dew_c[1], s2[1])
    Q_sub, Q_con, Q_des = m * (bub_c[1] - s3[1]), m * (h_top - bub_c[1]), m * (s2[1] - h_top)
    w1, w2, w3 = Tw + Q_sub / C_WATER, Tw + (Q_sub + Q_con) / C_WATER, Tw + (Q_sub + Q_con + Q_des) / C_WATER
    UA_c = (
        Q_sub / lmtd(s3[0] - Tw, bub_c[0] - w1)
        + Q_con / lmtd(bub_c[0] - w1, dew_c[0] - w2)
        + Q_des / lmtd(dew_c[0] - w2, s2[0] - w3)
    )
    Q_sup, Q_eva = m * (s1[1] - dew_e[1]), m * (dew_e[1] - s4[1])
    a1, a2 = Ta - Q_sup / C_AIR, Ta - (Q_sup + Q_eva) / C_AIR
    UA_e = Q_sup / lmtd(Ta - s1[0], a1 - dew_e[0]) + Q_eva / lmtd(a1 - dew_e[0], a2 - s4[0])
    return xp.stack([design[2] / UA_e - 1, design[1] / UA_c - 1]), (m * (s2[1] - s3[1]), m * (s2[1] - s1[1]))


def with_coolprop():
    import CoolProp.CoolProp as CP
    from scipy.optimize import root

    S = CP.AbstractState("HEOS", "R32&R1234yf" if NAME == "R454B" else NAME)
    if NAME == "R454B":
        S.set_mass_fractions([0.689, 0.311])

    def at(pair, a, b, phase=CP.iphase_not_imposed):
        S.specify_phase(phase)
        S.update(pair, a, b)
        return S.T(), S.hmass(), S.smass(), S.rhomass(), S.p()

    def residual(x, design, Ta, Tw):
        pe, pc = np.exp(x)
        dew_e, dew_c, bub_c = at(CP.PQ_INPUTS, pe, 1), at(CP.PQ_INPUTS, pc, 1), at(CP.PQ_INPUTS, pc, 0)
        s1 = at(CP.PT_INPUTS, pe, dew_e[0] + design[3], CP.iphase_gas)
        s3 = at(CP.PT_INPUTS, pc, bub_c[0] - design[4], CP.iphase_liquid)
        eta_v, eta_s = compressor(pe, pc)
        h2 = s1[1] + (at(CP.PSmass_INPUTS, pc, s1[2])[1] - s1[1]) / eta_s
        s2, s4 = at(CP.HmassP_INPUTS, h2, pc), at(CP.HmassP_INPUTS, s3[1], pe)
        return balances(np, design, Ta, Tw, eta_v * design[0] * s1[3], dew_e, dew_c, bub_c, s1, s2, s3, s4)

    def scop(design):
        out = []
        for Ta, Tw in zip(T_AIR, T_WATER, strict=False):
            x0 = np.log([at(CP.QT_INPUTS, 1, T)[4] for T in (Ta - 14, Tw + 14)])
            sol = root(
                lambda x, *rest: residual(x, *rest)[0],
                x0,
                (design, Ta, Tw),
                tol=1e-10,
                options={"factor": 0.01},
            )
            assert np.abs(sol.fun).max() < 1e-6, sol
            out.append(residual(sol.x, design, Ta, Tw)[1])
        Q, W = WEIGHT @ np.array(out)
        return Q / W

    report("imports", 0)
    t = time.process_time()
    print("SCOP", scop(DESIGN))
    report("value", t)
    t = time.process_time()
    print(
        "dSCOP/dln(design)",
        np.array([(scop(DESIGN * (1 + e)) - scop(DESIGN * (1 - e))) / 2e-4 for e in 1e-4 * np.eye(5)]),
    )
    report("gradient", t)


def with_frigax():
    import jax
    import jax.numpy as jnp
    import optimistix as optx

    import frigax as fx

    def residual(x, args):
        fluid, design, Ta, Tw = args
        state = partial(fluid.state, outside=OUTSIDE)
        pe, pc = jnp.exp(x)
        dew_e, sat_c = state(p=pe, q=1.0), fluid.saturation(p=pc, outside=OUTSIDE)
        s1, s3 = state(p=pe, superheat=design[3]), state(p=pc, subcooling=design[4])
        eta_v, eta_s = compressor(pe, pc)
        s2 = state(p=pc, h=s1.h + (state(p=pc, s=s1.s).h - s1.h) / eta_s)
        s4 = state(p=pe, h=s3.h)
        points = [(s.T, s.h) for s in (dew_e, sat_c.vapor, sat_c.liquid, s1, s2, s3, s4)]
        return balances(jnp, design, Ta, Tw, eta_v * design[0] * s1.rho, *points)

    def scop(design, fluid, x0):
        def point(x0, Ta, Tw):
            args = (fluid, design, Ta, Tw)
            sol = optx.root_find(
                lambda x, a: residual(x, a)[0], optx.Newton(1e-9, 1e-9), x0, args, max_steps=30, throw=False
            )
            return residual(sol.value, args)[1], (
                sol.result == optx.RESULTS.successful,
                sol.stats["num_steps"],
            )

        (Q, W), info = jax.vmap(point)(x0, T_AIR, T_WATER)
        return WEIGHT @ Q / (WEIGHT @ W), info

    def staged(label, f, *args):
        t = time.process_time()
        lowered = jax.jit(f).lower(*args)
        report(f"{label}: trace and lower", t)
        t = time.process_time()
        compiled = lowered.compile()
        report(f"{label}: compile", t)
        out = jax.block_until_ready(compiled(*args))
        t = time.process_time()
        for _ in range(20):
            jax.block_until_ready(compiled(*args))
        print(f"{label}: {(time.process_time() - t) / 20 * 1e3:.3g} CPU ms a call", flush=True)
        return compiled, out

    fluid = fx.fluid(NAME)

    def start(below, above):
        return jnp.log(fluid.state(T=np.stack([T_AIR - below, T_WATER + above], 1), q=1.0).p)

    x0 = start(14, 14)
    report("imports and start values", 0)
    if "value" in TASKS or "starts" in TASKS:
        f, out = staged("value", scop, DESIGN, fluid, x0)
        print("SCOP, (converged, steps)", out)
    if "grad" in TASKS:
        _, (out, grad) = staged("gradient", jax.value_and_grad(scop, has_aux=True), DESIGN, fluid, x0)
        print("SCOP, (converged, steps)", out, "\ndSCOP/dln(design)", grad * DESIGN)
    if "starts" in TASKS:
        for below, above in (10, 8), (15, 15), (20, 20), (30, 30), (10, 45):
            print(
                "start",
                below,
                above,
                jax.tree.map(lambda a: np.asarray(a).tolist(), f(DESIGN, fluid, start(below, above))),
            )
        for UA in 600.0, 300.0, 150.0, 100.0:  # a small condenser drives the pressure towards critical
            print(
                "UA_c",
                UA,
                jax.tree.map(
                    lambda a: np.asarray(a).tolist(), f(np.r_[DESIGN[0], UA, DESIGN[2:]], fluid, x0)
                ),
            )


with_coolprop() if STYLE == "coolprop" else with_frigax()
