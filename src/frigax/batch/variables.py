"""What is known of an output before it is computed: its type, unit and meaning."""

import re
from typing import Any

import numpy as np

from frigax.batch.kernel import Request
from frigax.properties import UNITS, without_phase
from frigax.status import Phase, Status


def is_code(name: str) -> bool:
    return without_phase(name) == "phase" or name.endswith("status")


def output_dtypes(request: Request) -> tuple[Any, ...]:
    return tuple(np.dtype(np.int8 if is_code(name) else np.float64) for name in (*request.names, "status"))


def parts_of(name: str) -> list[str]:
    """The properties in a name: itself, or the three of a derivative such as `d(h)/d(T)|p`."""
    name = without_phase(name)
    return [name] if "|" not in name else re.findall(r"(?<=[(|])\w+", name)


def attributes(name: str) -> dict[str, Any]:
    """The labels of a variable, after the CF conventions."""
    if is_code(name):
        codes = Phase if without_phase(name) == "phase" else Status
        return {
            "flag_values": [int(code) for code in codes],
            "flag_meanings": " ".join(code.name for code in codes),
        }
    units = [UNITS.get(part) or "1" for part in parts_of(name)]
    return {"units": units[0] if len(units) == 1 else f"({units[0]})/({units[1]})"}
