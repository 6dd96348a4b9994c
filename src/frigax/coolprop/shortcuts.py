"""A scalar `PropsSI` call that a script repeats, as one function of two floats.

The keys are parsed once, and nothing is computed that the output does not need.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from frigax.coolprop import kernels
from frigax.model import Fluid
from frigax.runtime.tiers import of_floats

# The output, the two inputs' keys and the fluid, as the caller wrote them.
Signature = tuple[str, str, str, Any]

_REPEATS = 50  # of a call, before its shortcut is made
_REMEMBERED = 512

_calls: Counter[Signature] = Counter()
_shortcuts: dict[Signature, Callable[[float, float], Any]] = {}


def look_up(signature: Signature, first: float, second: float) -> float:
    """The answer, or NaN if the call must go the whole way."""
    shortcut = _shortcuts.get(signature)
    result = shortcut and shortcut(first, second)
    return float(result[0]) if result else math.nan


def forget() -> None:
    _calls.clear()
    _shortcuts.clear()


def note_call(signature: Signature, fluid: Fluid, output: str, keys: tuple[str, ...]) -> None:
    """Count a call that succeeded. `output` and `keys` are the signature's, as they read for this fluid."""
    if len(_calls) > _REMEMBERED:
        forget()
    _calls[signature] += 1
    if _calls[signature] == _REPEATS:
        _shortcuts[signature] = of_floats(kernels.answer, fluid, (0.0, 0.0), key=output, pair=keys)
