"""Dynamic finite-volume evaporator in (p, h); calibrates a boiling multiplier and the air-side UA.

    python benchmarks/models/evaporator.py FLUID frigax|coolprop [value] [forward|reverse] [OPTION ...]

scipy: only the right-hand side is jitted, under SciPy's BDF.
smooth: the density is smoothed at the bubble line. subcooled: the inlet is liquid, so that this matters.
chord: the stages are solved by the chord method, in place of Diffrax's default.
forward: calibrates; with coolprop, `reverse` gives the gradient alone, by differences.
One pressure, N cells with an enthalpy and a wall temperature each.
Liu-Winterton-type boiling, Dittus-Boelter vapour.
The valve opens by 12 % at t = 10 s, so that the dew point moves through the cells. Times are CPU seconds.
"""

import resource
import sys
import time

import numpy as np

NAME, STYLE, TASKS = sys.argv[1], sys.argv[2], sys.argv[3:]
N, D, LENGTH, C_WALL, T_AIR = 20, 0.008, 20.0, 1500.0, 283.15
AREA, VOLUME, SECTION = np.pi * D * LENGTH / N, np.pi * D**2 / 4 * LENGTH / N, np.pi * D**2 / 4
M_IN, SWEPT, P0, H_IN, H_OUT = {
    "R290": (0.008, 0.95e-3, 4.2e5, 2.9e5, 5.85e5),
    "R454B": (0.011, 0.5e-3, 6.5e5, 2.7e5, 4.7e5),
}[NAME]
if "subcooled" in TASKS:
    H_IN -= 1.4e5
TIMES = np.linspace(0.0, 60.0, 31)
TRUE, GUESS = np.log([1.0, 260.0]), np.log([0.7, 220.0])  # boiling multiplier, air-side UA in W/K
Y0 = np.r_[P0 / 1e5, np.linspace(H_IN, H_OUT, N + 1)[1:] / 1e5, np.full(N, 27.3)]  # p/bar, h/1e5, T_wall/10


def report(what, since):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{what}: {time.process_time() - since:.4g} CPU s, peak {peak:.2f} GB", flush=True)


def physics(xp, t, y, theta, cell, liquid, vapor, p_critical, molar_mass):
    """cell: T, rho, drho/dp|h, drho/dh|p, mu, k, cp.  liquid and vapor, saturated: h, rho, mu, k, cp."""
    p, h, Tw = y[0] * 1e5, y[1 : N + 1] * 1e5, y[N + 1 :] * 10
    T, rho, rho_p, rho_h, *transport = cell
    m_in = M_IN * (1 + 0.06 * (1 + xp.tanh(t - 10.0)))
    x = (h - liquid[0]) / (vapor[0] - liquid[0])  # state.q is NaN outside the dome
    mu, k, cp = (
        xp.where(x > 1 + 1e-9, own, saturated) for own, saturated in zip(transport, vapor[2:], strict=False)
    )

    def dittus(mu, k, cp):
        return 0.023 * (m_in / SECTION * D / mu) ** 0.8 * (mu * cp / k) ** 0.4 * k / D

    F = (1 + xp.clip(x, 0, 1) * liquid[2] * liquid[4] / liquid[3] * (liquid[1] / vapor[1] - 1)) ** 0.35
    S = 1 / (1 + 0.055 * F**0.1 * (m_in / SECTION * D / liquid[2]) ** 0.16)
    pr = p / p_critical
    pool = (55 * pr**0.12 * (-xp.log10(pr)) ** -0.55 * (1e3 * molar_mass) ** -0.5) ** 3 * (Tw - T) ** 2
    boiling = xp.exp(theta[0]) * xp.sqrt((F * dittus(*liquid[2:])) ** 2 + (S * pool) ** 2)
    dry = 0.5 * (1 + xp.tanh((x - 0.95) / 0.03))
    Q = ((1 - dry) * boiling + dry * dittus(mu, k, cp)) * AREA * (Tw - T)
    # The flows between cells are linear in dp/dt: m = m0 + m1 dp/dt, with m[i+1] = a[i] m[i] + b[i].
    dh = xp.concatenate([xp.array([H_IN]), h[:-1]]) - h
    growth = xp.cumprod(1 - rho_h * dh / rho)
    m0 = growth * (m_in + xp.cumsum(-rho_h * Q / rho / growth))
    m1 = growth * xp.cumsum(-VOLUME * (rho_p + rho_h / rho) / growth)
    dpdt = (SWEPT * rho[-1] - m0[-1]) / m1[-1]
    m = xp.concatenate([xp.stack([m_in]), (m0 + m1 * dpdt)[:-1]])
    dhdt = (m * dh + Q + VOLUME * dpdt) / (rho * VOLUME)
    dTdt = (xp.exp(theta[1]) / N * (T_AIR - Tw) - Q) / (C_WALL / N)
    return xp.concatenate([xp.stack([dpdt / 1e5]), dhdt / 1e5, dTdt / 10])


def observe(ys):
    return ys[:, np.array([0, N, N + 5])].ravel()  # pressure, outlet enthalpy and one wall temperature


def with_coolprop():
    import CoolProp.CoolProp as CP
    from scipy.integrate import solve_ivp
    from scipy.optimize import least_squares

    report("imports", 0)
    S = CP.AbstractState("HEOS", NAME)

    def rhs(t, y, theta):
        ends, cells = [], []
        for q in 0, 1:
            S.update(CP.PQ_INPUTS, y[0] * 1e5, q)
            ends.append((S.hmass(), S.rhomass(), S.viscosity(), S.conductivity(), S.cpmass()))
        for h in y[1 : N + 1]:
            S.update(CP.HmassP_INPUTS, h * 1e5, y[0] * 1e5)
            wet = S.phase() == CP.iphase_twophase
            d = S.first_two_phase_deriv if wet else S.first_partial_deriv
            transport = ends[1][2:] if wet else (S.viscosity(), S.conductivity(), S.cpmass())
            cells.append(
                (
                    S.T(),
                    S.rhomass(),
                    d(CP.iDmass, CP.iP, CP.iHmass),
                    d(CP.iDmass, CP.iHmass, CP.iP),
                    *transport,
                )
            )
        return physics(np, t, y, theta, np.array(cells).T, *ends, S.p_critical(), S.molar_mass())

    def solve(theta):
        return solve_ivp(rhs, (0, TIMES[-1]), Y0, "BDF", TIMES, args=(theta,), rtol=1e-6, atol=1e-8)

    t = time.process_time()
    sol = solve(TRUE)
    report(f"value ({sol.message} {sol.nfev} evaluations, {sol.njev} Jacobians)", t)
    print("p/bar", sol.y[0, ::5], "\nh_out/1e5", sol.y[N, ::5])
    if "forward" in TASKS or "reverse" in TASKS:

        def misfit(theta):
            return observe(solve(theta).y.T) - observe(sol.y.T)

        t = time.process_time()
        print(
            "gradient",
            [
                (np.sum(misfit(GUESS + e) ** 2) - np.sum(misfit(GUESS - e) ** 2)) / 2e-2
                for e in 1e-2 * np.eye(2)
            ],
        )
        report("gradient", t)
    if "forward" in TASKS:
        t = time.process_time()
        fit = least_squares(misfit, GUESS, diff_step=1e-3, xtol=1e-4)
        report(f"calibration to {np.exp(fit.x)}", t)


def with_frigax():
    import diffrax
    import jax
    import jax.numpy as jnp
    import optimistix

    import frigax as fx

    fluid, chord = fx.fluid(NAME), diffrax.with_stepsize_controller_tols(optimistix.Chord)()

    def rhs(t, y, theta):
        p = y[0] * 1e5
        s, sat = fluid.state(p=p, h=y[1 : N + 1] * 1e5), fluid.saturation(p=p)
        cell = (
            s.T,
            s.rho,
            s.partial("rho", "p", "h"),
            s.partial("rho", "h", "p"),
            s.viscosity,
            s.conductivity,
            s.cp,
        )
        if "smooth" in TASKS:
            cell = s.T, *s.smoothed_density(), *cell[4:]
        ends = [(e.h, e.rho, e.viscosity, e.conductivity, e.cp) for e in (sat.liquid, sat.vapor)]
        return physics(jnp, t, y, theta, cell, *ends, fluid.critical.p, fluid.molar_mass)

    def solve(theta, adjoint=None):
        sol = diffrax.diffeqsolve(
            diffrax.ODETerm(rhs),
            diffrax.Kvaerno5(root_finder=chord) if "chord" in TASKS else diffrax.Kvaerno5(),
            0.0,
            TIMES[-1],
            1e-3,
            jnp.asarray(Y0),
            theta,
            saveat=diffrax.SaveAt(ts=TIMES),
            stepsize_controller=diffrax.PIDController(rtol=1e-6, atol=1e-8),
            adjoint=adjoint or diffrax.RecursiveCheckpointAdjoint(),
            max_steps=4096,
            throw=False,
        )
        return sol.ys, (sol.stats["num_accepted_steps"], sol.stats["num_rejected_steps"])

    def staged(label, f, *args):
        t = time.process_time()
        lowered = jax.jit(f).lower(*args)
        report(f"{label}: trace and lower", t)
        t = time.process_time()
        compiled = lowered.compile()
        report(f"{label}: compile", t)
        t = time.process_time()
        out = jax.block_until_ready(compiled(*args))
        report(f"{label}: one call", t)
        return compiled, out

    if "scipy" in TASKS:
        from scipy.integrate import solve_ivp

        f, _ = staged("right-hand side", rhs, np.float64(0), Y0, TRUE)
        t = time.process_time()
        sol = solve_ivp(
            lambda t, y: np.asarray(f(np.float64(t), y, TRUE)),
            (0, TIMES[-1]),
            Y0,
            "BDF",
            TIMES,
            rtol=1e-6,
            atol=1e-8,
        )
        report(f"value ({sol.message} {sol.nfev} evaluations, {sol.njev} Jacobians)", t)
        print("p/bar", sol.y[0, ::5], "\nh_out/1e5", sol.y[N, ::5])
    if "value" in TASKS:
        _, (ys, steps) = staged("value", solve, TRUE)
        print("accepted, rejected", steps, "\np/bar", ys[::5, 0], "\nh_out/1e5", ys[::5, N])
    if "forward" in TASKS:  # Gauss-Newton

        def outputs(theta):
            ys, steps = solve(theta, diffrax.ForwardMode())
            return observe(ys), (observe(ys), steps)

        f, (_, (data, _)) = staged("Jacobian", jax.jacfwd(outputs, has_aux=True), TRUE)
        theta, t = GUESS, time.process_time()
        for _ in range(6):
            J, (model, steps) = jax.tree.map(np.asarray, f(theta))
            r = model - np.asarray(data)
            print(np.exp(theta), "loss", r @ r, "gradient", 2 * r @ J, "steps", steps, flush=True)
            theta = theta - np.linalg.lstsq(J, r)[0]
        report(f"calibration to {np.exp(theta)}", t)
    if "reverse" in TASKS:

        def loss(theta, data):
            ys, _ = solve(theta)
            return jnp.sum((observe(ys) - data) ** 2), observe(ys)

        f, ((_, data), _) = staged(
            "gradient", jax.value_and_grad(loss, has_aux=True), TRUE, np.zeros(3 * len(TIMES))
        )
        (value, _), grad = f(GUESS, data)
        print("loss", value, "gradient", grad)


with_coolprop() if STYLE == "coolprop" else with_frigax()
