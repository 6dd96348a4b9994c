"""What frigax does not model, passed to an installed CoolProp: brines, IF97 water and humid air."""

from typing import Any

import jax
import numpy as np

from frigax.coolprop import library
from frigax.runtime.arrays import NUMBERS, is_traced

BACKENDS = ("INCOMP", "IF97")
_PREFIXES = tuple(f"{backend}::" for backend in BACKENDS)
_PLAIN = NUMBERS | {str}


def is_foreign(substance: Any) -> bool:
    return isinstance(substance, str) and substance.startswith(_PREFIXES)


def pass_on(function: str, subject: str, *arguments: Any) -> Any:
    """CoolProp's `function`. `subject` is what frigax does not model."""
    if not _PLAIN.issuperset(map(type, arguments)):
        if is_traced(arguments):
            raise TypeError(
                f"{subject} is computed by CoolProp, which JAX cannot trace: "
                "call it outside jit, vmap and grad, and pass in the result"
            )
        arguments = tuple(np.asarray(x)[()] if isinstance(x, jax.Array) else x for x in arguments)
    try:
        theirs = library.imported()
    except ImportError as error:
        raise ImportError(f"frigax does not model {subject}: {error}") from None
    return getattr(theirs, function)(*arguments)


def HAPropsSI(output: str, *arguments: Any) -> Any:
    """CoolProp's own function for humid air."""
    return pass_on("HAPropsSI", "humid air", output, *arguments)
