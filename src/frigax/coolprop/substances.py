"""CoolProp's fluid strings as fluids, on the reference states that `set_reference_state` has chosen."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import numpy as np

from frigax import fluids, loading
from frigax.blending import blend
from frigax.coolprop import foreign, kernels, mixtures
from frigax.coolprop.convert import BlendError, from_coolprop, pure_name
from frigax.eos.derivatives import bulk
from frigax.fluids import blends
from frigax.model import Fluid
from frigax.runtime.arrays import is_traced, require_float64
from frigax.runtime.engines import call
from frigax.runtime.job import Job
from frigax.solve.reference import CONVENTIONS, with_offsets

# CoolProp's tables approximate HEOS, so its exact values serve for them.
_BACKENDS = ("", "?", "HEOS", "TTSE", "BICUBIC", "TTSE&HEOS", "BICUBIC&HEOS")
_SHARE = re.compile(r"([^\[\]]+)\[\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\]")

_in_numpy: WeakKeyDictionary[Fluid, Fluid] = WeakKeyDictionary()
_shifts: dict[str, np.ndarray] = {}  # of u and s from their defaults, by the fluid's name


class Substance(NamedTuple):
    """A fluid in NumPy, since JAX's arithmetic on its constants would be slow."""

    fluid: Fluid
    mixture_keys: bool = False  # whether Q and Phase mean what they do for CoolProp's mixtures
    pseudo_pure: bool = False  # a blend under its bare name, which passes for one component
    offsets: tuple[tuple[float, float], ...] = ()  # of u and s, of each component of a mixture

    @property
    def is_mixture(self) -> bool:
        return self.fluid.surface.mixture is not None and not self.pseudo_pure

    def key(self, key: Any) -> Any:
        """`key`, spelt so that it means the same for every fluid."""
        if not (self.mixture_keys and isinstance(key, str)):
            return key
        return "_mixture_phase" if key in ("Phase", "PHASE") else re.sub(r"\bQ\b", "Qmolar", key)


def check_backend(backend: str) -> None:
    if backend not in _BACKENDS:
        raise ValueError(
            f"frigax does not have the backend {backend!r}: use HEOS, or import CoolProp itself. "
            f"Only {' and '.join(foreign.BACKENDS)} are passed on to it"
        )


def without_backend(text: str) -> str:
    backend, _, name = text.rpartition("::")
    check_backend(backend)
    return name


def is_mixture(name: str) -> bool:
    return "&" in name or name.lower().endswith(".mix")


def _named_blend(name: str, reference: str) -> Any:
    if shipped := blends.matching(name):
        return loading.fluid(shipped, reference=reference)
    if listed := mixtures.blend_name(name):
        return loading.fluid(listed, reference=reference)
    raise ValueError(
        f"{name} is no refrigerant blend that frigax knows: write it as in 'R32[0.4]&R134a[0.6]'"
    )


@cache
def _default(name: str) -> Fluid:
    """With CoolProp's equation and default reference state. That of its pseudo-pure refrigerants is IIR."""
    entries = fluids.matching(name := pure_name(name))
    for entry in entries:
        if entry.form == "multiparameter":
            return jax.device_get(loading.fluid(name, eos=entry.model, reference="native"))
    if entries or blends.matching(name):
        return jax.device_get(loading.fluid(name, reference="IIR"))
    try:
        return jax.device_get(from_coolprop(name, reference="native"))
    except BlendError:
        return jax.device_get(_named_blend(name, "IIR"))


def _offsets_of(fluid: Fluid) -> tuple[float, float]:
    return float(fluid.surface.eos.energy_offset), float(fluid.surface.eos.entropy_offset)


def _shifted(fluid: Fluid, shift: np.ndarray | None) -> Fluid:
    if shift is None:
        return fluid
    return replace(fluid, surface=with_offsets(fluid.surface, np.array(_offsets_of(fluid)) + shift))


def _mixture(native: Any) -> Substance:
    """With CoolProp's conventions: Q by moles, and each component on its own reference state."""
    native = jax.device_get(native)
    offsets = tuple(_offsets_of(named(name).fluid) for name in native.components)
    shift = np.asarray(native.mass_fractions) @ np.array(offsets)
    return Substance(_shifted(native, shift), mixture_keys=True, offsets=offsets)


@lru_cache(maxsize=64)
def mixed(names: tuple[str, ...], fractions: tuple[float, ...], basis: str) -> Substance:
    if len(set(names)) < len(names):
        raise ValueError(f"a fluid is named twice in {'&'.join(names)}: add its fractions together")
    return _mixture(blend(dict(zip(names, fractions, strict=True)), basis=basis, reference="native"))


def _composition(parts: Sequence[str]) -> tuple[tuple[str, ...], tuple[float, ...]]:
    shares = [found for part in parts if (found := _SHARE.fullmatch(part.strip()))]
    if len(shares) < len(parts):
        raise ValueError(
            f"give each fluid of {'&'.join(parts)!r} its mole fraction, as in 'R32[0.4]&R134a[0.6]'"
        )
    return tuple(share[1] for share in shares), tuple(float(share[2]) for share in shares)


@lru_cache(maxsize=512)
def named(text: str) -> Substance:
    name = without_backend(text)
    if "&" in name:
        return mixed(*_composition(name.split("&")), "mole")
    if is_mixture(name):
        return _mixture(_named_blend(name[: -len(".mix")], "native"))
    fluid = _default(name)
    return Substance(_shifted(fluid, _shifts.get(fluid.name)), pseudo_pure=fluid.surface.mixture is not None)


def substance_of(given: Any) -> Substance:
    """Of a fluid string, or of the caller's own fluid, which stays as it is if it is traced."""
    if isinstance(given, str):
        return named(str(given))
    if not isinstance(given, Fluid):
        raise TypeError(f"a fluid is named by text, not by {type(given).__name__}")
    if given not in _in_numpy:
        if is_traced(given):
            return Substance(given)
        _in_numpy[given] = jax.device_get(given)
    return Substance(_in_numpy[given])


@lru_cache(maxsize=512)
def scalar_call(output: str, first: str, second: str, given: str | Fluid) -> Job | None:
    """The job of a `PropsSI` call on two numbers, if it asks for a state's property."""
    with suppress(ValueError, TypeError):  # the call itself will say what is wrong
        if not foreign.is_foreign(given) and not is_traced((found := substance_of(given)).fluid):
            return kernels.answering(found.fluid, *map(found.key, (output, first, second)))
    return None


def set_reference_state(name: str, *state: Any) -> None:
    """After the name, give "IIR", "ASHRAE", "NBP" or "DEF"; or else T, rhomolar, hmolar and smolar.

    It holds for later calls in `frigax.coolprop`, and for each `AbstractState` made later, and no further.
    """
    require_float64()
    if not isinstance(name, str):
        raise TypeError("set_reference_state takes a name: a Fluid has its own, from fx.fluid(reference=...)")
    if is_mixture(name := without_backend(name)):
        raise ValueError(
            f"{name} takes its reference state from its components, as in CoolProp. To give the blend one of "
            f"its own, write {_as_one_fluid(name, state)} in later calls, where Q is then by mass"
        )
    fluid = _default(name)
    if len(state) == 1 and state[0] in ("DEF", "RESET"):
        _shifts.pop(fluid.name, None)
    else:
        _shifts[fluid.name] = _shift_to(fluid, state)
    named.cache_clear()
    mixed.cache_clear()
    scalar_call.cache_clear()


def _as_one_fluid(name: str, state: tuple[Any, ...]) -> str:
    """How to spell a mixture so that it has this reference state."""
    if "&" not in name:
        return f"{name[: -len('.mix')]!r} here and"
    composition = dict(zip(*_composition(name.split("&")), strict=True))
    reference = state[0] if len(state) == 1 and state[0] in CONVENTIONS else "IIR"
    return f"frigax.blend({composition}, basis='mole', reference={reference!r})"


def _shift_to(fluid: Fluid, state: tuple[Any, ...]) -> np.ndarray:
    if len(state) == 1:
        if state[0] not in CONVENTIONS:
            raise ValueError(
                f"unknown reference state {state[0]!r}: choose from {', '.join(CONVENTIONS)}, DEF"
            )
        name, value, h, s = CONVENTIONS[state[0]]
        liquid = fluid.state(phase=None, warn=False, outside="nan", q=0.0, **{name: value})
        now, problem = [liquid._values(name) for name in "hs"], f"saturated liquid at the {state[0]} state"
    elif len(state) == 4:
        molar_mass, (T, rho, h, s) = float(fluid.molar_mass), map(float, state)
        phase = jax.device_get(call(bulk, fluid.surface.eos, np.float64(T), np.float64(rho * molar_mass)))
        h, s, now = h / molar_mass, s / molar_mass, [phase.h, phase.s]
        problem = f"state with T, rhomolar, hmolar and smolar of {state}"
    else:
        raise ValueError(
            "give set_reference_state a convention such as 'IIR', or T, rhomolar, hmolar and smolar"
        )
    shift = np.array([h, s]) - np.array(now)
    if not np.isfinite(shift).all():
        raise ValueError(f"{fluid.name} has no {problem}")
    return shift
