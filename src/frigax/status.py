"""What happened to each element of a calculation."""

import inspect
import warnings
from enum import IntEnum
from typing import Any

import numpy as np


class Status(IntEnum):
    """Why an element has the values it has. All but OK, EXTRAPOLATED, ESTIMATED and SOLID mean NaN."""

    OK = 0
    EXTRAPOLATED = 1
    NOT_FINITE = 2
    NOT_POSITIVE = 3
    BELOW_TRIPLE_POINT = 4
    ABOVE_LIMITS = 5
    ABOVE_CRITICAL_POINT = 6
    QUALITY_OUT_OF_RANGE = 7
    AMBIGUOUS = 8
    NOT_CONVERGED = 9
    NO_SOLUTION = 10
    NO_SUCH_PHASE = 11
    UNSTABLE = 12
    NOT_COVERED = 13
    TWO_PHASE = 14
    OUTSIDE_CORRELATION = 15
    ESTIMATED = 16
    IMPOSSIBLE_CYCLE = 17
    SOLID = 18
    WRONG_SIDE = 19

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Status.OK: "ok",
    Status.EXTRAPOLATED: "extrapolated past the model's stated limits",
    Status.NOT_FINITE: "an input is not finite",
    Status.NOT_POSITIVE: "temperature, pressure or density is not positive",
    Status.BELOW_TRIPLE_POINT: "below the triple point or the model's lowest temperature",
    Status.ABOVE_LIMITS: "above the model's limits of temperature or pressure",
    Status.ABOVE_CRITICAL_POINT: "no saturation above the critical point",
    Status.QUALITY_OUT_OF_RANGE: "quality outside 0 to 1",
    Status.AMBIGUOUS: "ambiguous: more than one state fits, so choose with phase",
    Status.NOT_CONVERGED: "the solve has not converged",
    Status.NO_SOLUTION: "no state within the model's range fits the inputs",
    Status.NO_SUCH_PHASE: "no state of the phase asked for fits the inputs",
    Status.UNSTABLE: "the equation is unstable at this state",
    Status.NOT_COVERED: (
        "the model does not cover compressed liquid or the critical region, nor air that could condense"
    ),
    Status.TWO_PHASE: "the property is not defined for a two-phase mixture",
    Status.OUTSIDE_CORRELATION: "outside the range of the correlation",
    Status.ESTIMATED: "an estimate: the correlation is not known to have been fitted here",
    Status.IMPOSSIBLE_CYCLE: "the inputs describe no working cycle",
    Status.SOLID: "past the melting line, so the values are those of the supercooled liquid",
    Status.WRONG_SIDE: "superheat or subcooling is negative; if that is meant, say which phase it is",
}


def has_values(status: Any) -> Any:
    """Whether a status comes with numbers, not NaN: for an int, or each element of a NumPy or JAX array."""
    return (
        (status <= int(Status.EXTRAPOLATED))
        | (status == int(Status.ESTIMATED))
        | (status == int(Status.SOLID))
    )


class Phase(IntEnum):
    """Where a state lies. Saturated liquid is LIQUID and saturated vapour is VAPOR."""

    UNKNOWN = 0
    LIQUID = 1
    VAPOR = 2
    TWO_PHASE = 3
    SUPERCRITICAL = 4


class StateWarning(UserWarning):
    """Some elements of a result are NaN, or may not be the state that was meant. The message counts them."""


def callers_level() -> int:
    """The `stacklevel` at which the caller warns at the user's line, however deep in frigax it is."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("frigax."):
        level, frame = level + 1, frame.f_back
    return level


def count_on_host(status: Any) -> Any:
    """How many elements of an array have each `Status`."""
    codes, counts = np.asarray(status).reshape(-1), np.zeros(len(Status), np.int64)
    step = 1 << 16  # bincount widens its input, so count in pieces
    for start in range(0, codes.size, step):
        counts += np.bincount(codes[start : start + step], minlength=len(Status))
    return counts


def warn_of_failures(status: Any, stacklevel: int) -> None:
    """Give one warning that counts the failed elements by cause, and those in the solid."""
    if np.asarray(status).max(initial=0) > Status.EXTRAPOLATED:
        warn_of_counts(count_on_host(status), stacklevel + 1)


def warn_of_counts(counts: Any, stacklevel: int) -> None:
    """The same warning, from the number of elements with each status."""
    failures = {code: counts[code] for code in Status if not has_values(code) and counts[code]}
    findings = []
    if failures:
        causes = "; ".join(f"{count} {code.name} ({code.message})" for code, count in failures.items())
        findings.append(f"{sum(failures.values())} of {sum(counts)} states are NaN: {causes}")
    if solid := counts[Status.SOLID]:
        findings.append(f"{solid} of {sum(counts)} states are SOLID ({Status.SOLID.message})")
    if findings:
        warnings.warn(". ".join(findings), StateWarning, stacklevel + 1)
