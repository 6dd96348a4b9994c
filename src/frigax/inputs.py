"""Checking what a call's inputs are said to be, before any work."""

import itertools
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from frigax.files.units import UnitError, parse_unit, unit_key
from frigax.solve.flashes.by_phase import PHASES
from frigax.solve.locate import INPUTS
from frigax.solve.superheat import DIFFERENCES
from frigax.status import callers_level

_PHASE_SPELLINGS = {"vapour": "vapor", "gas": "vapor", "twophase": "two_phase", "mixture": "two_phase"}
# In lower case, as textbooks and other libraries name the inputs.
OTHER_SPELLINGS = {name.lower(): name for name in (*INPUTS, *DIFFERENCES)} | {
    "x": "q",
    "quality": "q",
    "d": "rho",
    "density": "rho",
    "temperature": "T",
    "pressure": "p",
    "enthalpy": "h",
    "entropy": "s",
    "sh": "superheat",
    "sc": "subcooling",
    "subcool": "subcooling",
}
_PLAIN = frozenset({float, int, np.float64, np.ndarray, type(None)})


def spelling_hint(name: str) -> str:
    meant = OTHER_SPELLINGS.get(name.lower(), name)
    return f" (for {name}, write {meant})" if meant != name else ""


def check_pair(inputs: Mapping[str, Any]) -> tuple[str, str]:
    """The names of the two inputs, in the order that the solvers use."""
    choices = ", ".join(INPUTS)
    for name in inputs:
        if name not in INPUTS and name not in DIFFERENCES:
            raise TypeError(
                f"unknown input {name!r}: give two of {choices}{spelling_hint(name)}, "
                "or p with superheat or subcooling"
            )
    for name in DIFFERENCES:
        if name in inputs:
            if inputs.keys() != {"p", name}:
                raise TypeError(f"{name} fixes a state together with p alone; got {', '.join(inputs)}")
            return "p", name
    if len(inputs) != 2:
        given = f" ({', '.join(inputs)})" if inputs else ""
        raise TypeError(f"a state needs exactly two of {choices}, not {len(inputs)}{given}")
    first, second = sorted(inputs, key=INPUTS.index)
    if (first, second) == ("h", "u"):
        raise ValueError("h and u do not fix one state: replace one of them with T, p, rho or s")
    return first, second


def check_phase(phase: Any) -> str | None:
    if phase is None:
        return None
    name = str(getattr(phase, "name", phase)).strip().lower().replace("-", "_").replace(" ", "_")
    name = _PHASE_SPELLINGS.get(name, name)
    if name not in PHASES:
        raise ValueError(f"unknown phase {phase!r}: choose from {', '.join(PHASES)}")
    return name


def is_instance(value: Any, module: str, kind: str) -> bool:
    """A value can be of a library's class only if that library is loaded, so none is imported."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def check_labels(inputs: Mapping[str, Any], units: Mapping[str, str], *, strict: bool = False) -> None:
    """Look at what inputs carry besides numbers, before it is dropped. `units` has the SI unit of each.

    A unit that is not SI is refused. An unknown one gives a warning, and so do labels that do not pair by
    position. `strict` is for callers that go by the labels: it refuses a DataArray's unknown unit too.
    """
    if _PLAIN.issuperset(map(type, inputs.values())):
        return
    for name, value in inputs.items():
        _check_unit(name, value, units[name], strict)
    if not strict:
        for (first, one), (second, other) in itertools.combinations(inputs.items(), 2):
            if difference := _difference_in_labels(one, other):
                what, mend = difference
                _warn(f"{first} and {second} have different {what}, but are paired by position: {mend}")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=callers_level())


def _check_unit(name: str, value: Any, si: str, strict: bool) -> None:
    if type(value) in _PLAIN or isinstance(value, jax.Array):
        return
    if isinstance(value, list | tuple):
        for item in () if _PLAIN.issuperset(map(type, value)) else value:
            _check_unit(name, item, si, strict)
        return
    if (unit := _attached_unit(value)) is not None and not _converts_unchanged(unit, si):
        raise TypeError(f"{name} carries a unit, {unit}: give plain numbers in {si or 'SI units'}")
    attrs = getattr(value, "attrs", None)
    text = str(attrs.get("units", "")).strip() if isinstance(attrs, Mapping) else ""
    if not text or (is_si := _spells(text, si, difference=name in DIFFERENCES)):
        return
    mend = f"convert it to {si or '1'}, and set its attrs['units'] so"
    if is_si is None and not (strict and is_instance(value, "xarray", "DataArray")):
        _warn(f"{name} has the unknown units {text!r}, and is taken as it stands: {mend}")
    else:
        raise ValueError(f"{name} has the units {text!r}: {mend}")


def _attached_unit(value: Any) -> Any:
    """That of a quantity of Pint, Astropy or unyt, also inside a DataArray or as a pandas column."""
    if is_instance(value, "xarray", "DataArray") or is_instance(value, "xarray", "Variable"):
        value = value.data
    if is_instance(value, "pandas", "Series"):
        return getattr(value.dtype, "units", None)
    if isinstance(value, np.ndarray) or hasattr(value, "magnitude"):
        return getattr(value, "units", getattr(value, "unit", None))
    return None


def _converts_unchanged(unit: Any, si: str) -> bool:
    try:
        one = (1.0 * unit).to(si.replace("m3", "m**3").replace(" ", "*"))
        return abs(float(one.magnitude if hasattr(one, "magnitude") else one.value) - 1) < 1e-12
    except Exception:  # each library has errors of its own for a unit that does not convert
        return False


def _spells(text: str, si: str, difference: bool) -> bool | None:
    """Whether `text` is the unit `si`, or None if it is no unit known for such a quantity."""
    try:
        unit, wanted = (
            parse_unit(label, si.replace("mol", "kg"), difference=difference) for label in (text, si)
        )
    except (UnitError, KeyError):
        return unit_key(text) == unit_key(si) or None
    return unit.same_as(wanted)


def _difference_in_labels(one: Any, other: Any) -> tuple[str, str] | None:
    """What differs, and the mend."""
    if all(is_instance(value, "xarray", "DataArray") for value in (one, other)):
        # NumPy pairs the last axes.
        axes = zip(one.dims[::-1], other.dims[::-1], one.shape[::-1], other.shape[::-1], strict=False)
        if any(a != b and min(sizes) > 1 for a, b, *sizes in axes):
            return "dimensions", "use xarray.broadcast or frigax.evaluate to go by name, or pass .values"
        shared = set(one.indexes) & set(other.indexes)
        if not all(one.indexes[name].equals(other.indexes[name]) for name in shared):
            return "coordinates", "align them, or pass .values"
    for kind in ("Series", "DataFrame"):
        both = is_instance(one, "pandas", kind) and is_instance(other, "pandas", kind)
        if both and not all(a.equals(b) for a, b in zip(one.axes, other.axes, strict=True)):
            return "indexes", "align them, or pass .to_numpy()"
    return None
