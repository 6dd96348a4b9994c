"""Reading an installed CoolProp's records without waiting for its import.

That import takes as long as JAX's, nearly all of it for saturation curves that frigax solves for itself.
CoolProp can be told to skip them, but only for a whole process, so a process of its own does the reading.
"""

import importlib.util
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from frigax.coolprop import query
from frigax.files.extras import require
from frigax.runtime import cache

_PATIENCE_SECONDS = 20


def imported() -> Any:
    """CoolProp itself, for what its records do not hold."""
    return require("CoolProp.CoolProp", "coolprop")


def record_of(spellings: list[str]) -> dict[str, Any] | None:
    """As `query.ask`. A CoolProp that is loaded is asked itself: it may hold the user's own fluids."""
    if "CoolProp" not in sys.modules and (found := importlib.util.find_spec("CoolProp")) and found.origin:
        with suppress(OSError, ValueError, subprocess.SubprocessError):
            key = f"CoolProp {found.origin} {Path(found.origin).stat().st_mtime_ns} {spellings}"
            if (record := cache.load(key)) is None and (record := _from_another_process(spellings)):
                cache.store(key, record)
            return record
    return query.ask(imported(), spellings)


def _from_another_process(spellings: list[str]) -> Any:
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("Python is embedded in another program")
    run = subprocess.run(
        [sys.executable, "-P", query.__file__],
        input=json.dumps([list(map(str, sys.path)), spellings]),
        env=os.environ | {"COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY": "1"},
        capture_output=True,
        text=True,
        check=True,
        timeout=_PATIENCE_SECONDS,
    )
    # CoolProp prints a notice of its own, before the answer or after it.
    return json.loads(next((line for line in run.stdout.splitlines() if line.startswith(("{", "null"))), ""))
