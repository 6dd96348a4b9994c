"""Asking the core for properties by the names that users type, and giving them their units."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

import frigax as fx
from frigax.files.headers import PAIRS, fix_a_state, parse_meaning
from frigax.files.units import Unit, kind_of, output_unit
from frigax.inputs import OTHER_SPELLINGS, spelling_hint
from frigax.properties import DERIVATIVE, UNITS, is_fraction, without_phase

DEFAULT_PROPERTIES = ("T", "p", "rho", "h", "s", "cp", "cv", "w")


# The correlations behind a derived transport property.
_DERIVED_FROM = {
    "prandtl": ("viscosity", "conductivity"),
    "kinematic_viscosity": ("viscosity",),
    "thermal_diffusivity": ("conductivity",),
}


def plain_name(text: str) -> str | None:
    """The quantity that a name such as `P` or `density` stands for."""
    heading = parse_meaning(text)
    return heading.name if heading and not (heading.unit_text or heading.gauge or heading.molar) else None


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def property_names(text: str) -> list[str]:
    """Read the value of --properties. Letter case is free, and long names such as `density` will do."""
    by_lower_case = {name.lower(): name for name in UNITS}
    names = []
    for word in split_names(text):
        if (own := without_phase(word)) != word and own != "status":
            names.append(word if is_fraction(word) else word.removesuffix(own) + property_names(own)[0])
            continue
        name = word if word in UNITS else by_lower_case.get(word.lower()) or plain_name(word) or word
        derivative = DERIVATIVE.fullmatch(word)
        if name in UNITS or (derivative and set(derivative.group(1, 2)) <= set(UNITS)):
            names.append(name)
        elif word != "status":  # always given
            known = OTHER_SPELLINGS.get(word.lower())
            close = [known] if known else get_close_matches(word, UNITS, n=1)
            hint = f"did you mean {close[0]}? " if close else ""
            raise ValueError(f"unknown property '{word}'; {hint}'frigax fluids --properties' lists them")
    if not names:
        raise ValueError("--properties needs at least one name, as in --properties rho,h,cp")
    return list(dict.fromkeys(names))


def input_names(words: Sequence[str]) -> list[str]:
    """Check that `words` name two different quantities that can fix a state."""
    names = [plain_name(word) or word for word in words]
    if not fix_a_state(names):
        hints = "".join(map(spelling_hint, names))
        raise ValueError(f"a state takes {PAIRS}; got {', '.join(words) or 'none'}{hints}")
    return names


def property_unit(name: str, system: str) -> Unit:
    """The unit in which `system` gives a property, or a derivative such as `d(h)/d(T)|p`."""
    if not (derivative := DERIVATIVE.fullmatch(name := without_phase(name))):
        return output_unit(kind_of(name, UNITS.get(name, "")), system)
    top, bottom = (property_unit(part, system) for part in derivative.group(1, 2))
    above, below = (
        f"({unit.label})" if re.search("[/ ]", unit.label) else unit.label for unit in (top, bottom)
    )
    return Unit(f"{above or 1}/{below}" if below else top.label, top.scale / bottom.scale)


def code_names(name: str) -> dict[int, str] | None:
    """For a result that is a code and not a number, the word written for each value."""
    codes: type[IntEnum] | None = (
        fx.Phase if without_phase(name) == "phase" else fx.Status if name.endswith("status") else None
    )
    return {int(code): code.name.lower() for code in codes} if codes else None


def correlation_statuses(names: Collection[str]) -> list[str]:
    """The codes that say how far to trust those of `names` that come from a transport correlation."""
    parts = [(name.removesuffix(own := without_phase(name)), own) for name in names]
    codes = (f"{phase}{source}_status" for phase, own in parts for source in _DERIVED_FROM.get(own, (own,)))
    return [code for code in dict.fromkeys(codes) if without_phase(code) in UNITS]


def evaluate_quietly(
    fluid: fx.Fluid, names: Collection[str], phase: str | None, inputs: Mapping[str, Any]
) -> dict[str, NDArray[Any]]:
    """`fx.evaluate` without its warning: the commands report bad states themselves, by row."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fx.StateWarning)
        return fx.evaluate(fluid, list(names), phase=phase, **inputs)
