"""A new fluid's start: the MBWR nearest to a shipped fluid's surface, scaled to the new critical point.

Corresponding states: at equal T/Tc and ρ/ρc, two like fluids have the same residual a/(R T).
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from frigax import fluids, loading
from frigax.eos.equation import Equation
from frigax.eos.ideal_polynomial import PolynomialIdealGas
from frigax.eos.mbwr import MBWR
from frigax.fit.errors import FitError
from frigax.fit.first_equation import SATURATED_ROWS, linear_equation
from frigax.fit.measurements import Floats, Measurements, Substance, standard_uncertainty
from frigax.fit.observables import with_all_coefficients
from frigax.fit.solution import Settings
from frigax.fit.states import limits_of, require_whole_surface
from frigax.fluids.document import About, Document
from frigax.model import Fluid
from frigax.runtime.engines import elementwise
from frigax.solve.boundary import Boundary, Limits
from frigax.tables.sampling import sample

_GAS_CONSTANT = 8.314462618  # J/(mol K), CODATA 2018
_LARGEST_Z_CRITICAL = 0.3  # of refrigerants, so that a pc from it is never too low
# Air is no pure fluid, and the two Bender equations hold only near their data.
_UNSUITED = ("Air", "R114", "RC318")
# How far past its stated T_max and p_max a shipped equation may lend its shape.
_STRETCH_T, _STRETCH_P = 1.3, 3.0
# Vapour pressures further than this factor from those of the likest fluid are a mistake.
_UNLIKE = 2.0
# So many fluids with near vapour pressures are also compared in so many liquid densities.
_SHORTLIST, _TRIAL_ROWS = 8, 100
# A cubic, as in Outcalt & McLinden's Eq. (4), can miss cp° by 0.5% over the range of the liquid.
_IDEAL_TERMS = 5
# Of the terms past the linear one, as a share of cp°. It matters only if the data span little.
_CURVATURE_SPREAD = 0.5


def _curve(boundary: Boundary, T: Array) -> tuple[Array, ...]:
    return boundary.pressure(T), boundary.rho_liquid(T), boundary.rho_vapor(T)


class Scaled(NamedTuple):
    """A fluid, and the factors that take its T, ρ and specific gas constant to the new fluid's."""

    fluid: Fluid
    T: float
    rho: float
    R: float

    @property
    def p(self) -> float:
        return self.T * self.rho * self.R

    @property
    def is_the_same_substance(self) -> bool:
        return abs(self.R - 1) < 1e-3 and abs(self.T - 1) < 0.01

    def reaches(self, limits: Limits) -> bool:
        return bool(
            self.T * float(self.fluid.surface.reach.T_min) <= limits.T_min
            and self.T * float(self.fluid.limits.T_max) * _STRETCH_T >= limits.T_max
            and self.p * float(self.fluid.limits.p_max) * _STRETCH_P >= limits.p_max
        )

    def saturation(self, T: Floats) -> Floats:
        """Rows of T, p and both densities. They come from the tables, for which all fluids share a kernel."""
        p, liquid, vapor = elementwise(_curve, self.fluid.surface.boundary, T / self.T, T.shape)
        return np.stack([T, self.p * p, self.rho * liquid, self.rho * vapor])

    def density(self, T: Floats, p: Floats) -> Floats:
        return self.rho * sample(self.fluid, ["rho"], T=T / self.T, p=p / self.p)["rho"]

    def residual_cv(self, T: Floats, p: Floats) -> Floats:
        dense, dilute = sample(self.fluid, ["cv"], T=T / self.T, p=np.stack([p, 1e-12 * p]) / self.p)["cv"]
        return self.R * (dense - dilute)


def _scaled(name: str, substance: Substance, critical: Mapping[str, float]) -> Scaled:
    fluid = loading.fluid(name, extrapolate=True)
    require_whole_surface(fluid)
    T, _, rho = map(float, fluid.critical)
    R = _GAS_CONSTANT / substance.molar_mass / float(fluid.eos.specific_gas_constant)
    return Scaled(fluid, critical["T"] / T, critical["rho"] / rho, R)


def _candidates(
    substance: Substance, critical: Mapping[str, float], limits: Limits, like: str | None
) -> list[Scaled]:
    if like is None:
        names = [entry.name for entry in fluids.catalog() if entry.default and entry.name not in _UNSUITED]
        shipped = (_scaled(name, substance, critical) for name in names)
        candidates = [found for found in shipped if not found.is_the_same_substance]
    else:
        candidates = [_scaled(like, substance, critical)]
    if reaching := [found for found in candidates if found.reaches(limits)]:
        return reaching
    span = (
        f"the data, which span {limits.T_min / critical['T']:.2f} to {limits.T_max / critical['T']:.2f} "
        f"times the critical temperature and go up to {limits.p_max / 1e6:.4g} MPa"
    )
    if like is None:
        raise FitError(f"no shipped fluid corresponds to {span}: check the units and the critical point")
    raise FitError(f"the equation of {like} does not reach {span}: name another fluid, or none")


def _gap(calculated: Floats, measured: Floats) -> float:
    """The upper quartile of |ln ratio|, which sees where fluids differ most and passes over stray rows."""
    return float(np.quantile(np.nan_to_num(np.abs(np.log(calculated / measured)), nan=1.0), 0.75))


def _likest(candidates: list[Scaled], sets: list[Measurements], critical: Mapping[str, float]) -> Scaled:
    """Reduced vapour pressures match the acentric factor, and liquid densities the critical Z."""
    boiling = [found for found in sets if found.quantity == "p_sat"]
    T, p = np.concatenate([s.T for s in boiling]), np.concatenate([s.values for s in boiling])
    ranked = sorted(((_gap(c.saturation(T)[1], p), c) for c in candidates), key=lambda pair: pair[0])
    nearest = ranked[0][1]
    if not 1 / _UNLIKE < (ratio := np.median(p / nearest.saturation(T)[1])) < _UNLIKE:
        raise FitError(
            f"{', '.join(s.name for s in boiling)}: the vapour pressures are {ratio:.2g} times what "
            f"corresponding states with {nearest.fluid.name} give; check their unit, the molar mass and "
            "the critical point"
        )
    pvt = np.concatenate([[s.T, s.p, s.values] for s in sets if s.quantity == "rho"], axis=1)
    if not (liquid := pvt[:, pvt[2] > 2 * critical["rho"]]).size:
        return nearest
    T, p, rho = liquid[:, :: 1 + liquid.shape[1] // _TRIAL_ROWS]
    return min(ranked[:_SHORTLIST], key=lambda pair: pair[0] + 2 * _gap(pair[1].density(T, p), rho))[1]


def _ideal_gas(sets: list[Measurements], R: float, T_critical: float) -> PolynomialIdealGas:
    """A polynomial in T/Tc, fitted to cp0."""
    sets = [found for found in sets if found.quantity == "cp0"]
    for found in sets:
        found.require(
            found.values > 2.4 * R,
            f"cp0 is below a monatomic gas's {2.5 * R:.4g} J/(kg K)",
            "check its unit and the molar mass",
        )
    T, cp0 = np.concatenate([s.T for s in sets]) / T_critical, np.concatenate([s.values for s in sets]) / R
    sigma = np.concatenate([standard_uncertainty(s, "cp0") / np.sqrt(s.weights) for s in sets]) / R
    sigma = np.maximum(sigma, 1e-6 * cp0)
    centred = np.polynomial.Polynomial([-T.mean(), 1.0])
    prior = np.eye(_IDEAL_TERMS)[2:] / (_CURVATURE_SPREAD * cp0.mean())
    matrix = np.concatenate([np.vander(centred(T), _IDEAL_TERMS, increasing=True) / sigma[:, None], prior])
    c = np.linalg.lstsq(matrix, np.append(cp0 / sigma, np.zeros(len(prior))), rcond=None)[0]
    about_zero: Any = np.polynomial.Polynomial(c)(centred)
    parts: Any = np.append(about_zero.coef, np.zeros(len(c)))[: len(c)], np.float64(T_critical)
    return PolynomialIdealGas(*parts)


def _surface(like: Scaled, eos: Equation, limits: Limits, T_critical: float) -> list[Measurements]:
    """Densities and cv over the whole range, on both sides of the saturation line and its continuation."""
    T = np.linspace(limits.T_min, limits.T_max, 20)
    boiling = like.saturation(np.minimum(T, T_critical))[1] * (1 + 7 * np.maximum(T / T_critical - 1, 0))
    boiling = np.minimum(boiling, 0.95 * limits.p_max)[:, None]
    gas, dense = np.linspace(0.15, 0.95, 6), np.geomspace(0.01, 1, 8)
    p = np.concatenate([boiling * gas, boiling + (limits.p_max - boiling) * dense], axis=1)
    T, p = np.repeat(T, p.shape[1]), p.reshape(-1)
    cp0 = np.polynomial.polynomial.polyval(T / T_critical, np.asarray(eos.ideal.coefficients))
    rho, cv = like.density(T, p), like.residual_cv(T, p) + float(eos.specific_gas_constant) * (cp0 - 1)
    T, p, rho, cv = (column[cv > 0] for column in (T, p, rho, cv))  # NaN in the solid
    return [Measurements("rho", rho, T, p), Measurements("cv", cv, T, rho=rho)]


def corresponding_fluid(
    substance: Substance,
    sets: list[Measurements],
    critical: Mapping[str, float],
    like: str | None,
    settings: Settings,
) -> Fluid:
    """The data give only its limits and ideal gas, and choose the shipped fluid if `like` names none."""
    T, rho, R = critical["T"], critical["rho"], _GAS_CONSTANT / substance.molar_mass
    if "p" in critical and not 0.15 < (Z := critical["p"] / (rho * R * T)) < 0.35:
        raise FitError(
            f"the critical point and molar mass give p/(rho R T) = {Z:.3g}, where refrigerants have 0.23 to "
            "0.29: check their units"
        )
    limits = limits_of(sets, T, critical.get("p", _LARGEST_Z_CRITICAL * rho * R * T))
    settings.progress("choosing a fluid in corresponding states")
    chosen = _likest(_candidates(substance, critical, limits, like), sets, critical)

    numbers: Any = np.array([rho / substance.molar_mass, _GAS_CONSTANT, substance.molar_mass, 0.0, 0.0])
    blank: Any = np.zeros(32)
    eos = Equation(MBWR(blank, numbers[0]), _ideal_gas(sets, R, T), *numbers[1:])
    saturation = chosen.saturation(np.linspace(limits.T_min, 0.99 * T, SATURATED_ROWS))
    surface = _surface(chosen, eos, limits, T)
    eos = with_all_coefficients(
        eos, linear_equation(eos, surface, saturation, {"T": T, "rho": rho}, settings)
    )
    about = About(substance.name, f"corresponding states with {chosen.fluid.name}", "native")
    try:
        return loading.build(
            Document(about, eos, limits, np.float64(T), np.float64(rho), substance.transport, None)
        )
    except ValueError:
        raise FitError(f"{about.model} give no MBWR over the range of the data: name another fluid") from None
