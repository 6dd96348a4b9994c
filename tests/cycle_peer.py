"""The cycles again, from CoolProp's states."""

from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq


def between(fluid, low, high, T_vapor, T_cooled, efficiency, effectiveness, cooled=""):
    """From T and p at the evaporator's and the cooler's outlet. `cooled` may impose the latter's phase."""

    def compressed(output, name, value):
        if not fluid.endswith(".mix"):
            return PropsSI(output, "P", high, name, value, fluid)
        # CoolProp's own flashes of a blend are slow, and may fail.
        T = brentq(
            lambda T: PropsSI(name, "T", T, "P|gas", high, fluid) - value, T_cooled + 5, 450, xtol=1e-9
        )
        return PropsSI(output, "T", T, "P|gas", high, fluid)

    T_suction = T_vapor + effectiveness * (T_cooled - T_vapor)
    h_vapor = PropsSI("H", "T", T_vapor, "P|gas", low, fluid)
    h_cooled = PropsSI("H", "T", T_cooled, f"P{cooled}", high, fluid)
    h, s, rho = PropsSI(["H", "S", "D"], "T", T_suction, "P|gas", low, fluid)
    work = (compressed("H", "S", s) - h) / efficiency
    h_valve = h_cooled - (h - h_vapor)
    found = {
        "cop": (h_vapor - h_valve) / work,
        "cop_heating": (h + work - h_cooled) / work,
        "work": work,
        "volumetric_capacity": (h_vapor - h_valve) * rho,
        "p_low": low,
        "p_high": high,
        "pressure_ratio": high / low,
        "T_discharge": compressed("T", "H", h + work),
    }
    if not fluid.endswith(".mix"):
        found["T_valve"] = PropsSI("T", "P", high, "H", h_valve, fluid)
        found["q_inlet"] = PropsSI("Q", "P", low, "H", h_valve, fluid)
    return found


def subcritical(fluid, T_low, T_high, superheat, subcooling, efficiency, effectiveness=0, q_condensing=1):
    low, high = PropsSI("P", "T", T_low, "Q", 1, fluid), PropsSI("P", "T", T_high, "Q", q_condensing, fluid)
    T_liquid = PropsSI("T", "P", high, "Q", 0, fluid) - subcooling
    return between(fluid, low, high, T_low + superheat, T_liquid, efficiency, effectiveness, "|liquid")


def transcritical(T_low, T_outlet, superheat, efficiency, effectiveness, high):
    low = PropsSI("P", "T", T_low, "Q", 1, "CO2")
    return between("CO2", low, high, T_low + superheat, T_outlet, efficiency, effectiveness)


def best_pressure(T_low, T_outlet, superheat, efficiency, effectiveness):
    """Of CO2, from differences of the COP alone."""

    def rise(high):
        inputs = T_low, T_outlet, superheat, efficiency, effectiveness
        cops = [transcritical(*inputs, high + step)["cop"] for step in (-4e3, -2e3, 2e3, 4e3)]
        return cops[0] - 8 * cops[1] + 8 * cops[2] - cops[3]

    return brentq(rise, 7.4e6, 3e7, xtol=1e-2)


def outcomes(cycle):
    """The same figures of one of frigax's cycles."""
    direct = ("cop", "cop_heating", "work", "volumetric_capacity", "pressure_ratio")
    return {name: getattr(cycle, name) for name in direct} | {
        "p_low": cycle.suction.p,
        "p_high": cycle.discharge.p,
        "T_discharge": cycle.discharge.T,
        "T_valve": cycle.valve_inlet.T,
        "q_inlet": cycle.evaporator_inlet.q,
    }
