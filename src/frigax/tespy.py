"""A fluid engine for TESPy: `set_attr(fluid={"R290": 1}, fluid_engines={"R290": FrigaxWrapper})`."""

from collections.abc import Callable, Sequence
from typing import Any

from frigax.coolprop.abstract_state import AbstractState
from frigax.coolprop.constants import MEMBERS, input_pairs, parameters
from frigax.files.extras import require
from frigax.solve.surface import Surface
from frigax.status import Status

_wrappers: Any = require("tespy.tools.fluid_properties.wrappers", "tespy")

# For the inputs in the name of a method: the pair, and whether it takes them the other way round.
_INPUTS = {
    "ph": ("HmassP", True),
    "ps": ("PSmass", False),
    "pT": ("PT", False),
    "pQ": ("PQmass", False),
    "QT": ("QmassT", False),
    "TQ": ("QmassT", True),
}
_OUTPUTS = {"T": "T", "p_sat": "p", "h": "hmass", "s": "smass", "d": "rhomass"}
_METHODS = """
T_ph T_ps h_pT h_ps h_QT h_pQ s_ph s_pT s_QT d_ph d_pT d_QT p_sat_TQ viscosity_ph viscosity_pT viscosity_pQ
conductivity_ph conductivity_pT
"""
_CONSTANTS = {
    "_T_min": "iT_min",
    "_T_max": "iT_max",
    "_p_max": "iP_max",
    "_T_crit": "iT_critical",
    "_p_crit": "iP_critical",
    "_molar_mass": "imolar_mass",
}
_THINNEST_AIR = 100.0  # Pa
_PHASES = {
    MEMBERS[f"iphase_{name}"]: letters
    for letters, names in {
        "l": ("liquid", "supercritical_liquid"),
        "g": ("gas", "supercritical_gas"),
        "tp": ("twophase",),
        "sc": ("supercritical",),
    }.items()
    for name in names
}
_QUALITIES = {MEMBERS["iphase_liquid"]: 0.0, MEMBERS["iphase_gas"]: 1.0}


class _Probe(AbstractState):
    """TESPy finds the limits of a fluid by trying states, and expects a solid to be refused."""

    @property
    def surface(self) -> Surface:
        return self._substance.fluid.surface

    def _settle(self, pair: int, values: tuple[float, float], status: int) -> Sequence[Any]:
        if status == Status.SOLID:
            raise ValueError(f"{input_pairs(pair).name} of {values} lie past the melting line")
        return super()._settle(pair, values, status)


@_wrappers.wrapper_registry
class FrigaxWrapper(_wrappers.FluidPropertyWrapper):
    """The fluids of `frigax.coolprop`, under the names that TESPy's CoolProp engine takes.

    `model`, passed through TESPy's `fluid_wrapper_kwargs`, is a `frigax.Fluid` to use whatever the name.
    """

    mixture_type: str | None

    def __init__(self, fluid: str, back_end: str | None = None, model: Any = None) -> None:
        super().__init__(fluid, back_end or "HEOS")
        self._identify_mixture()
        self._state: Any = _Probe(self.back_end, self.fluid if model is None else model)
        if self.mixture_type == "volume":
            raise ValueError("frigax takes the fractions of a blend by '|mass' or '|molar', not by volume")
        if self.mixture_type is not None:
            by_mass = self.mixture_type == "mass"
            (self._state.set_mass_fractions if by_mass else self._state.set_mole_fractions)(self.fractions)
        elif self._state.surface.mixture is not None:
            self.mixture_type = "mass"  # without one, TESPy takes a fluid to have no glide
        self._last: tuple[int, float, float] | None = None
        for name, parameter in _CONSTANTS.items():
            setattr(self, name, self._state.trivial_keyed_output(parameters[parameter]))
        gas_alone = self._state.surface.dew_line is not None
        self._p_min = _THINNEST_AIR if gas_alone else self._state.trivial_keyed_output(parameters.iP_min)

    def _at(self, pair: int, first: float, second: float) -> Any:
        """TESPy asks for several outputs of one state in a row."""
        if (pair, first, second) != self._last:
            self._last = None
            self._state.update(pair, first, second)
            self._last = pair, first, second
        return self._state

    def _is_below_T_critical(self, T: float) -> bool:
        return bool(self._T_crit > T)

    def get_T_max(self, p: float) -> float:
        return float(self._T_max)

    def isentropic(self, p_1: float, h_1: float, p_2: float) -> float:
        return float(self.h_ps(p_2, self.s_ph(p_1, h_1)))

    def T_bubble(self, p: float) -> float:
        return float(self._at(input_pairs.PQmass_INPUTS, p, 0.0).T())

    def T_dew(self, p: float) -> float:
        return float(self._at(input_pairs.PQmass_INPUTS, p, 1.0).T())

    def p_bubble(self, T: float) -> float:
        return float(self.p_sat_TQ(T, 0.0))

    def p_dew(self, T: float) -> float:
        return float(self.p_sat_TQ(T, 1.0))

    # For a blend, these two are at the qualities of TESPy's own engine.
    T_sat = T_bubble

    def p_sat(self, T: float) -> float:
        return float(self.p_sat_TQ(T, 0.5))

    def phase_ph(self, p: float, h: float) -> str:
        state = self._at(input_pairs.HmassP_INPUTS, h, p)
        phase = _PHASES[state.phase()]
        if phase != "tp" and p > self._p_crit:  # a mixture's own phase is never supercritical
            return "sc" if state.T() > self._T_crit else "l"
        return phase

    def Q_ph(self, p: float, h: float) -> float:
        """By mass; 0 for a liquid, 1 for a gas, and −1 past the critical temperature or pressure."""
        state = self._at(input_pairs.HmassP_INPUTS, h, p)
        phase = state.phase()
        return float(state.Qmass()) if _PHASES[phase] == "tp" else _QUALITIES.get(phase, -1.0)


def _method(name: str) -> Callable[..., float]:
    output, _, inputs = name.rpartition("_")
    stem, reverse = _INPUTS[inputs]
    pair, read = input_pairs[f"{stem}_INPUTS"], getattr(AbstractState, _OUTPUTS.get(output, output))

    def method(self: FrigaxWrapper, first: float, second: float) -> Any:
        return read(self._at(pair, second, first) if reverse else self._at(pair, first, second))

    method.__name__ = name
    return method


for _name in _METHODS.split():
    setattr(FrigaxWrapper, _name, _method(_name))
