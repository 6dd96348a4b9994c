"""A Martin-Hou equation from critical constants and the boiling point, for a fluid with no better one."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from frigax.eos.martin_hou import NAMES, K
from frigax.files.fields import plain
from frigax.files.units import ATMOSPHERE
from frigax.fluids.document import FORMAT, VERSION, parse_document
from frigax.loading import build
from frigax.model import Fluid

__all__ = ["coefficients", "fluid"]

_GAS_CONSTANT = 8.314462618
# Ambrose & Walton (1989): Tr ln(p/pc) = f0 + ω f1 + ω² f2, each a series in τ with these exponents.
_EXPONENTS = np.array([1.0, 1.5, 2.5, 5.0])
_VAPOR_PRESSURE = np.array(
    [
        [-5.97616, 1.29874, -0.60394, -1.06841],
        [-5.03365, 1.11505, -5.41217, -7.46628],
        [-0.64771, 2.41539, -4.26979, 3.25259],
    ]
)


def coefficients(
    *,
    T_critical: ArrayLike,
    p_critical: ArrayLike,
    rho_critical: ArrayLike,
    T_boiling: ArrayLike,
    molar_mass: ArrayLike,
    T_boyle: ArrayLike | None = None,
) -> Array:
    """b, A2, B2, C2, A3, B3, C3, A4 and B5 along the last axis, in SI units; differentiable in every input.

    The Boyle temperature defaults to the estimate 30 + 2.42 Tc − 5.67e-4 Tc².
    """
    Tc, pc, rho_c, Tb, M = (
        jnp.asarray(x, float) for x in (T_critical, p_critical, rho_critical, T_boiling, molar_mass)
    )
    TB = 30 + 2.42 * Tc - 5.67e-4 * Tc**2 if T_boyle is None else jnp.asarray(T_boyle, float)
    r = _GAS_CONSTANT / M
    Zc = pc / (rho_c * r * Tc)
    b = (1 - (20.533 - 31.883 * Zc) / 15) / rho_c
    x = 1 / rho_c - b
    isochore_slope = pc / Tc * Tb / (Tc - Tb) * jnp.log(pc / ATMOSPHERE)

    # On the critical isotherm p = pc, and its first four derivatives in v vanish.
    f2 = 9 * pc * x**2 - 3.8 * r * Tc * x
    f3 = 5.4 * r * Tc * x**2 - 17 * pc * x**3
    A4 = 12 * pc * x**4 - 3.4 * r * Tc * x**3
    B5 = (0.8 * r * Tc * x**4 - 3 * pc * x**5) / Tc

    # The second virial coefficient is fixed at Tc, at the Boyle temperature, and at T′.
    T_prime = Tc * (0.9869 - 0.6751 * Zc)
    e_c, e_prime, e_boyle = (jnp.exp(-K * T / Tc) for T in (Tc, T_prime, TB))
    at_prime, at_boyle = f2 + b * r * T_prime + (r * T_prime) ** 2 * (1 - Zc) / pc, f2 + b * r * TB
    C2 = (at_prime * (TB - Tc) + at_boyle * (Tc - T_prime)) / (
        (TB - Tc) * (e_c - e_prime) - (Tc - T_prime) * (e_boyle - e_c)
    )
    B2 = (-at_boyle - C2 * (e_boyle - e_c)) / (TB - Tc)
    # The critical isochore is straight.
    C3 = -C2 * x
    B3 = isochore_slope * x**3 - r * x**2 - B2 * x - B5 / x**2
    A2, A3 = f2 - B2 * Tc - C2 * e_c, f3 - B3 * Tc - C3 * e_c
    return jnp.stack(jnp.broadcast_arrays(b, A2, B2, C2, A3, B3, C3, A4, B5), axis=-1)


def fluid(
    name: str,
    *,
    T_critical: float,
    p_critical: float,
    rho_critical: float,
    T_boiling: float,
    molar_mass: float,
    cp0: ArrayLike,
    reference: str = "IIR",
) -> Fluid:
    """An estimated fluid, from 0.55 to 1.3 Tc. `cp0` holds the c_k of cp°/R = Σ c_k (T/Tc)^k.

    Its saturation line, which ends at 0.97 Tc, comes from corresponding states.
    """
    constants = {"T_critical": T_critical, "p_critical": p_critical, "rho_critical": rho_critical}
    if not (0 < T_boiling < T_critical and p_critical > ATMOSPHERE and rho_critical > 0 and molar_mass > 0):
        raise ValueError("the constants must be positive and in SI units, with T_boiling below T_critical")
    Zc = p_critical * molar_mass / (rho_critical * _GAS_CONSTANT * T_critical)
    if not 0.2 < Zc < 0.32:
        raise ValueError(f"these constants give Zc = {Zc:.3g}, not 0.2 to 0.32: use K, Pa, kg/m3 and kg/mol")

    # The acentric factor that puts the boiling point on the curve, by the stable root of the quadratic.
    f0, f1, f2 = _VAPOR_PRESSURE @ (1 - T_boiling / T_critical) ** _EXPONENTS
    f0 -= T_boiling / T_critical * np.log(ATMOSPHERE / p_critical)
    omega = 2 * f0 / (np.sqrt(f1**2 - 4 * f0 * f2) - f1)
    line = {key: float(value) for key, value in constants.items()} | {
        "T_min": 0.55 * T_critical,
        "specific_gas_constant": _GAS_CONSTANT / molar_mass,
        "vapor_pressure": {"c": plain(omega ** np.arange(3) @ _VAPOR_PRESSURE), "e": plain(_EXPONENTS)},
        "liquid_density": {"c": [plain(1.6916 + 0.9846 * omega), 0.85], "e": [1 / 3, 1.0]},  # Riedel (1954)
    }
    derived = plain(coefficients(**constants, T_boiling=T_boiling, molar_mass=molar_mass))
    content = {
        "format": FORMAT,
        "version": VERSION,
        "name": name,
        "model": "martin1955",
        "citation": "J. J. Martin and Y.-C. Hou, AIChE J. 1, 142 (1955)",
        "uncertainty": "estimated from critical constants and boiling point: expect a few percent",
        "molar_mass": float(molar_mass),
        "gas_constant": _GAS_CONSTANT,
        "limits": {"T_min": line["T_min"], "T_max": 1.3 * T_critical, "p_max": 3.0 * p_critical},
        "critical_estimate": {"T": float(T_critical), "rho": float(rho_critical)},
        "residual": {
            "form": "martin_hou",
            **dict(zip(NAMES, derived, strict=True)),
            "saturation": line,
            "T_saturation_max": 0.97 * T_critical,
        },
        "ideal_gas": {
            "form": "polynomial",
            "reducing_temperature": float(T_critical),
            "c": plain(np.ravel(cp0)),
        },
    }
    return build(parse_document(content), reference)
