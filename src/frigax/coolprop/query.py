"""Asking CoolProp for a fluid's record. It imports nothing of frigax, so that it can run as a script."""

import json
import sys
from typing import Any


def ask(library: Any, spellings: list[str]) -> dict[str, Any] | None:
    """The record of the first spelling that CoolProp knows, with PURE, VERSION and FLUIDS added."""
    mixtures = library.get_global_param_string("predefined_mixtures").lower().split(",")
    if f"{spellings[0]}.mix".lower() in mixtures:
        return {"MIXTURE": True}
    for spelling in spellings:
        try:
            name = library.get_fluid_param_string(spelling, "name")
        except (ValueError, RuntimeError):
            continue
        (record,) = json.loads(library.get_fluid_param_string(name, "JSON"))
        for equation in record["EOS"]:
            equation["SUPERANCILLARY"] = equation.get("SUPERANCILLARY", {}).get("meta")  # the rest is large
        pure = library.get_fluid_param_string(name, "pure") == "true"
        version, names = map(library.get_global_param_string, ("version", "FluidsList"))
        return record | {"PURE": pure, "VERSION": version, "FLUIDS": names.split(",")}
    return None


if __name__ == "__main__":
    sys.path[:], asked = json.load(sys.stdin)
    from CoolProp import CoolProp

    print(f"\n{json.dumps(ask(CoolProp, asked))}")
