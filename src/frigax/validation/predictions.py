"""What a fluid predicts for each kind of measurement."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from frigax.datasets import Dataset
from frigax.eos.polynomial import horner
from frigax.model import Fluid
from frigax.tables.sampling import Floats, sample

# For pressures printed as 0.000 MPa, and wherever a dilute gas is meant.
_DILUTE = 10.0  # Pa
# (T in K, run) of rows whose p is the vapour pressure, and whose ρ is a mixture's.
_IN_THE_DOME = {"r143a_pvt_gas": ((323.123, 2), (333.144, 2), (343.185, 2), (328.137, 3))}
# Haynes (1994), Eq. (1): cp°/R as a polynomial in °C, a fit apart from that of his equations of state.
_HAYNES_CP0 = {
    "R143a": (8.77910, 0.021896, 9.681e-6, -2.357e-7),
    "R152a": (7.6253, 0.02021, -2.626e-5, 1.035e-7),
}
_HAYNES_GAS_CONSTANT = 8.314471


class Prediction(NamedTuple):
    """The calculated values of one column of a data set."""

    column: str
    values: Floats
    variant: str = ""


def _ask(fluid: Fluid, *names: str, **inputs: Any) -> list[Floats]:
    found = sample(fluid, names, **inputs)
    return [found[name] for name in names]


def _as_measured(fluid: Fluid, data: Dataset, name: str) -> Floats:
    """At the measured T and p; a set without p is of saturated liquid."""
    second = {"p": np.maximum(data["p"], _DILUTE)} if "p" in data else {"q": 0.0}
    return _ask(fluid, name, T=data["T"], **second)[0]


def _direct(name: str) -> Callable[[Fluid, Dataset], Iterator[Prediction]]:
    def predict(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
        yield Prediction(name, _as_measured(fluid, data, name))

    return predict


def _pvt(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    rho = _as_measured(fluid, data, "rho")
    for T, run in _IN_THE_DOME.get(data.name, ()):
        rho[(data["T"] == T) & (data["run"] == run)] = np.nan
    yield Prediction("rho", rho)


def _vapor_pressure(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    yield Prediction("p_sat", _as_measured(fluid, data, "p"))
    if fluid.ancillary is not None:
        yield Prediction("p_sat", np.asarray(fluid.ancillary.vapor_pressure(data["T"])), "ancillary")


def _critical_point(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    critical = fluid.critical
    for name in ("T", "rho"):
        yield Prediction(name, np.full(len(data), float(getattr(critical, name))))


def _ideal_gas_cp(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    yield Prediction("cp0", _ask(fluid, "cp0", T=data["T"], p=_DILUTE)[0])
    if fluid.model == "haynes1994":
        R = _HAYNES_GAS_CONSTANT / float(fluid.molar_mass)
        yield Prediction("cp0", R * horner(_HAYNES_CP0[data.fluid], data["T"] - 273.15), "Eq. (1)")


def _acoustic_virial(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    # w² = w0² (1 + β p/(R T) + ...); at these pressures the terms left out change β by about 1e-5.
    low, high = (_ask(fluid, "w", T=data["T"], p=p)[0] for p in (_DILUTE, 2 * _DILUTE))
    RT = float(fluid.eos.specific_gas_constant) * data["T"]
    yield Prediction("acoustic_virial", ((high / low) ** 2 - 1) * RT / _DILUTE)


def _c_sat(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    # T ds/dT along the line is cp − T (α/ρ) dp/dT, and dp/dT is Clapeyron's.
    T = data["T"]
    cp, alpha, rho, s = _ask(fluid, "cp", "expansivity", "rho", "s", T=T, q=0.0)
    rho_vapor, s_vapor = _ask(fluid, "rho", "s", T=T, q=1.0)
    yield Prediction("c_sat", cp - T * alpha / rho * (s_vapor - s) / (1 / rho_vapor - 1 / rho))


def _transport(fluid: Fluid, data: Dataset) -> Iterator[Prediction]:
    correlation = fluid.transport.require(data.kind)
    values = _as_measured(fluid, data, data.kind)
    yield Prediction(data.kind, values)
    # The papers' claims rest on their own densities, which differ from any shipped equation's.
    if "rho" in data and correlation.name in data.claims and correlation.enhancement is None:
        columns: Any = (data["T"], data["rho"])
        printed, _ = correlation.formula(*columns)
        yield Prediction(data.kind, np.where(np.isfinite(values), printed, np.nan), "printed density")


PREDICTORS: dict[str, Callable[[Fluid, Dataset], Iterator[Prediction]]] = {
    "pvt": _pvt,
    "vapor_pressure": _vapor_pressure,
    "critical_point": _critical_point,
    "sound_speed": _direct("w"),
    "ideal_gas_cp": _ideal_gas_cp,
    "acoustic_virial": _acoustic_virial,
    "cv": _direct("cv"),
    "c_sat": _c_sat,
    "conductivity": _transport,
    "viscosity": _transport,
}
