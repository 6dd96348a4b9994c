"""CoolProp's `AbstractState`: one state that is updated in place, in plain floats."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import jax
import numpy as np

from frigax.coolprop import coexisting, constants, foreign, keys, props, substances
from frigax.coolprop.constants import key_of, meaning
from frigax.coolprop.kernels import AT_ONCE, DOUBT, bare, laid_out, output, update
from frigax.coolprop.methods import METHODS
from frigax.coolprop.names import spelling_of
from frigax.coolprop.substances import Substance
from frigax.coolprop.unsupported import advice_on_method
from frigax.fluids.recipe import checked_fractions
from frigax.model import Fluid
from frigax.properties.smoothing import smoothed_density
from frigax.runtime.arrays import NUMBERS, is_traced, require_float64
from frigax.runtime.engines import elementwise, job_for
from frigax.runtime.job import Job
from frigax.solve.solution import Solution

_IMPOSED = {0: "|liquid", 5: "|gas", 6: "|twophase"}


def _keys_of(substance: Substance, pair: int, imposed: str) -> tuple[str, str]:
    first, second = map(substance.key, meaning(constants.KEYS_OF_PAIR, pair, "PT_INPUTS"))
    return first, second + ("" if "Q" in first + second else imposed)


@lru_cache(maxsize=512)
def _updating(substance: Substance, pair: int, imposed: str) -> Job:
    require_float64()
    return job_for(update, bare(substance.fluid), (0.0, 0.0), pair=_keys_of(substance, pair, imposed))


@lru_cache(maxsize=512)
def _reading(substance: Substance, last: tuple[int, str], label: str) -> Job | None:
    """A label is a key, after "~" if its derivatives are the two-phase mixture's. A constant has no job."""
    key, two_phase = substance.key(label.lstrip("~")), label.startswith("~")
    if not (needs := keys.parse_output(key, two_phase).needs):
        return None
    like = _solution(_updating(substance, *last), itertools.repeat(0))
    return job_for(output, bare(substance.fluid, *needs), like, key=key, two_phase=two_phase)


@lru_cache(maxsize=512)
def _constant(substance: Substance, key: str) -> float:
    return float(props.PropsSI(key, substance.fluid))


def _solution(job: Job, numbers: Iterable[float]) -> Solution:
    """Among the outputs of an update."""
    leaves = (kind.dtype.type(x) for kind, x in zip(job.kernel.trace.outputs, numbers, strict=False))
    solution: Solution = job.kernel.result.unflatten(leaves)[-1]
    return solution


class AbstractState:
    """`AbstractState("HEOS", fluid)`, as in CoolProp. `fluid` is a name or a `frigax.Fluid`.

    It takes and gives plain floats. For arrays, `jit` and `grad`, use `PropsSI` or `Fluid.state`.
    """

    _last: tuple[int, str] = constants.input_pairs.PT_INPUTS, ""  # the last update's pair and imposed phase

    def __new__(cls, backend: str = "HEOS", fluid: Any = None) -> Any:
        if backend in foreign.BACKENDS:
            return foreign.pass_on("AbstractState", backend, backend, fluid)
        return super().__new__(cls)

    def __init__(self, backend: str, fluid: str | Fluid) -> None:
        require_float64()
        substances.check_backend(backend)
        self._imposed = ""
        # The fluids of "R32&R134a" wait for their fractions.
        self._names = (
            tuple(fluid.split("&")) if isinstance(fluid, str) and "&" in fluid and "[" not in fluid else ()
        )
        if self._names:
            self._names = tuple(substances.named(name).fluid.name for name in self._names)
            self.clear()
        else:
            self._become(substances.substance_of(fluid))

    def _become(self, substance: Substance) -> None:
        if is_traced(substance.fluid):
            raise TypeError("AbstractState holds plain floats: under jit, vmap or grad, use PropsSI")
        self._substance, fluid = substance, substance.fluid
        self._names = getattr(fluid, "components", ()) if substance.is_mixture else (fluid.name,)
        self.clear()

    def clear(self) -> bool:
        self._now: Sequence[float] | None = None
        return True

    def update(self, pair: int, first: float, second: float) -> None:
        """Move to the state with these two values, in the order of the name of `pair`."""
        self._now = None
        if type(first) not in NUMBERS or type(second) not in NUMBERS:
            first, second = _number(first), _number(second)
        self._last = pair, self._imposed
        job = _updating(self._substance, pair, self._imposed)
        now = job.of_floats(first, second)
        if now[DOUBT]:
            now = self._settle(pair, (float(first), float(second)), int(_solution(job, now).status))
        self._now = now

    def _settle(self, pair: int, values: tuple[float, float], status: int) -> Sequence[float]:
        """The way of `PropsSI`, with its errors, its warnings and its choice among states."""
        fluid, given = self._substance.fluid, _keys_of(self._substance, pair, self._imposed)
        solution = props.one_state(fluid, given, values)._place.solution
        return tuple(map(float, jax.tree.leaves(laid_out(solution, True))))

    def specify_phase(self, phase: int) -> None:
        """As with `PropsSI`, frigax finds the side of a supercritical state itself."""
        meaning(constants.NAME_OF_PHASE, phase, "iphase_gas")
        self._imposed = _IMPOSED.get(phase, "")

    def unspecify_phase(self) -> None:
        self._imposed = ""

    def _state(self) -> Sequence[float]:
        if self._now is None:
            raise ValueError("there is no state: update has not been called, or its last call failed")
        return self._now

    def _solution(self) -> Solution:
        now = self._state()
        return _solution(_updating(self._substance, *self._last), now)

    def _value(self, label: str) -> float:
        if (job := _reading(self._substance, self._last, label)) is None:
            return _constant(self._substance, label)
        (value,) = job.of_floats(*self._state()[DOUBT + 1 :])
        if value != value:
            raise props.undefined(label.lstrip("~"), self._substance.fluid)
        return value

    def keyed_output(self, parameter: int) -> float:
        key = key_of(parameter)
        return float(self._state()[AT_ONCE.index(key)]) if key in AT_ONCE else self._value(key)

    def trivial_keyed_output(self, parameter: int) -> float:
        return _constant(self._substance, key_of(parameter))

    def phase(self) -> Any:
        if self._now is None:
            return constants.phases.iphase_unknown
        return constants.phases(int(self._value("Phase")))

    def Qmass(self) -> float:
        self._require_two_phases("Qmass")
        return self._value("Qmass")

    def _require_two_phases(self, what: str) -> None:
        if self._value("Qmass") < 0:
            raise ValueError(f"{what} needs a saturated or two-phase state, and this one has one phase")

    def saturated_liquid_keyed_output(self, parameter: int) -> float:
        return self._of_a_phase(0, parameter)

    def saturated_vapor_keyed_output(self, parameter: int) -> float:
        return self._of_a_phase(1, parameter)

    def _of_a_phase(self, side: int, parameter: int) -> float:
        self._require_two_phases("the output of a saturated phase")
        if not self._substance.is_mixture or self._value("Qmass") == side:
            return self._side(side).keyed_output(parameter)
        value = coexisting.output(self._substance, self._solution(), side, key_of(parameter))
        if value != value:
            raise props.undefined(key_of(parameter), self._substance.fluid)
        return value

    def _side(self, quality: float) -> "AbstractState":
        """The state of this quality by mass at the same pressure."""
        side, (T, p) = object.__new__(AbstractState), self._state()[:2]
        side._substance, side._imposed = self._substance, ""
        if self._substance.fluid.surface.mixture is None:
            side.update(constants.input_pairs.QT_INPUTS, quality, T)
        else:
            side.update(constants.input_pairs.PQmass_INPUTS, p, quality)
        return side

    def first_partial_deriv(self, of: int, by: int, constant: int) -> float:
        return self._value(_derivative(of, by, constant))

    def second_partial_deriv(self, of: int, by: int, constant: int, by2: int, constant2: int) -> float:
        return self._value(_derivative(of, by, constant, by2, constant2))

    def first_saturation_deriv(self, of: int, by: int) -> float:
        self._require_two_phases("a saturation derivative")
        return self._value(_derivative(of, by, _Q))

    def second_saturation_deriv(self, of: int, by: int, by2: int) -> float:
        self._require_two_phases("a saturation derivative")
        return self._value(_derivative(of, by, _Q, by2, _Q))

    def first_two_phase_deriv(self, of: int, by: int, constant: int) -> float:
        self._require_two_phases("a two-phase derivative")
        return self._value("~" + _derivative(of, by, constant))

    def second_two_phase_deriv(self, of: int, by: int, constant: int, by2: int, constant2: int) -> float:
        self._require_two_phases("a two-phase derivative")
        return self._value("~" + _derivative(of, by, constant, by2, constant2))

    def first_two_phase_deriv_splined(self, of: int, by: int, constant: int, x_end: float) -> float:
        """Of a density that is smoothed from the saturated liquid to the quality `x_end`."""
        self._require_two_phases("a two-phase derivative")
        if not (0 < x_end <= 1 and self._value("Qmass") <= x_end):
            raise ValueError(
                f"the spline needs 0 ≤ Q ≤ x_end ≤ 1, not Q = {self._value('Qmass')} and {x_end}"
            )
        density, *variables = key_of(of), key_of(by), key_of(constant)
        enthalpy, fluid = "H" + density[1:], self._substance.fluid
        choices = (
            [density, density],
            ["P", enthalpy],
            [enthalpy, "P"],
        )  # as in CoolProp, ρ itself is (D, D, D)
        if density not in ("Dmass", "Dmolar") or variables not in choices:
            raise ValueError(
                "the spline gives (iDmass, iHmass, iP), (iDmass, iP, iHmass) and their molar forms"
            )
        found = elementwise(smoothed_density, fluid.surface, (self._solution(), float(x_end)), ())
        which, per_mole = (
            choices.index(variables),
            1 / float(fluid.molar_mass) if density == "Dmolar" else 1.0,
        )
        return float(found[which]) * per_mole ** (2 if which == 2 else 1)

    def backend_name(self) -> str:
        return "HelmholtzEOSMixtureBackend" if len(self._names) > 1 else "HelmholtzEOSBackend"

    def fluid_names(self) -> list[str]:
        return list(map(spelling_of, self._names))

    def name(self) -> str:
        if len(self._names) > 1:
            raise ValueError("a mixture has no one name: use fluid_names")
        return spelling_of(self._names[0])

    def set_mole_fractions(self, fractions: Sequence[float]) -> None:
        self._compose(fractions, "mole")

    def set_mass_fractions(self, fractions: Sequence[float]) -> None:
        self._compose(fractions, "mass")

    def _compose(self, given: Sequence[float], basis: str) -> None:
        fractions = np.array([_number(fraction) for fraction in given])
        if len(fractions) != len(self._names):
            raise ValueError(f"give one fraction for each of {', '.join(self._names)}, not {len(fractions)}")
        fractions = checked_fractions(fractions)
        if len(fractions) == 1:
            return
        if "_substance" not in vars(self) or self._substance.mixture_keys:
            self._become(substances.mixed(self._names, tuple(fractions.tolist()), basis))
        else:  # the caller's own blend keeps its pairs and its convention
            own: Any = self._substance.fluid
            masses = fractions * own.surface.eos.residual.molar_masses if basis == "mole" else fractions
            self._become(substances.substance_of(own.with_composition(masses / masses.sum())))

    def get_mass_fractions(self) -> list[float]:
        blend: Any = self._substance.fluid
        return np.asarray(blend.mass_fractions).tolist() if self._substance.is_mixture else [1.0]

    def get_mole_fractions(self) -> list[float]:
        return self._by_moles(self.get_mass_fractions())

    def mole_fractions_liquid(self) -> list[float]:
        return self._mole_fractions_of(0)

    def mole_fractions_vapor(self) -> list[float]:
        return self._mole_fractions_of(1)

    def _mole_fractions_of(self, side: int) -> list[float]:
        self._require_two_phases("the composition of a saturated phase")
        return self._by_moles(coexisting.mass_fractions(bare(self._substance.fluid), self._solution(), side))

    def _by_moles(self, mass_fractions: Any) -> list[float]:
        if not self._substance.is_mixture:
            return [1.0]
        residual: Any = self._substance.fluid.surface.eos.residual
        moles = np.asarray(mass_fractions) / residual.molar_masses
        return list((moles / moles.sum()).tolist())

    def __getattr__(self, name: str) -> Any:
        if name == "_substance":
            raise ValueError("a mixture needs its fractions: call set_mole_fractions or set_mass_fractions")
        raise AttributeError(advice_on_method(name))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Versions up to 0.2.1 had another name for the substance, and held NumPy's numbers."""
        vars(self).update({"_substance" if name == "_kernels" else name: x for name, x in state.items()})
        self._now = self._now and tuple(map(float, self._now))


_Q = constants.parameters.iQmass


def _number(value: Any) -> float:
    if is_traced(value):
        raise TypeError("AbstractState holds plain floats: under jit, vmap or grad, use PropsSI")
    if getattr(value, "ndim", 0) or hasattr(value, "units") or not hasattr(value, "__float__"):
        raise TypeError(
            f"AbstractState takes plain numbers in SI units, not {value!r}; for arrays, use PropsSI"
        )
    return float(value)


@lru_cache(maxsize=1024)
def _derivative(of: int, *pairs: int) -> str:
    """The key of `PropsSI` for a parameter differentiated by each pair's first, at constant second."""
    key = key_of(of)
    for by, constant in zip(pairs[::2], pairs[1::2], strict=True):
        key = f"d({key})/d({key_of(by)})|{key_of(constant)}"
    return key


def _method(name: str, key: str) -> Callable[[AbstractState], float]:
    index = AT_ONCE.index(key) if key in AT_ONCE else None

    def method(self: AbstractState) -> float:
        return self._value(key) if index is None else (self._now or self._state())[index]

    method.__name__, method.__doc__ = name, f"The output {key!r} of `PropsSI`."
    return method


for _name, _key in METHODS.items():
    setattr(AbstractState, _name, _method(_name, _key))
