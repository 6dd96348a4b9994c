"""Keeping track of which cycles of an array have failed, and why."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from jax import Array

from frigax.model import Fluid
from frigax.runtime.arrays import is_traced
from frigax.status import StateWarning, Status, has_values
from frigax.tables.sampling import range_in_words


class Verdict:
    """The first thing that went wrong in each cycle. `numpy` is NumPy on the host, and otherwise JAX's."""

    def __init__(self, fluid: Fluid, shape: tuple[int, ...], numpy: Any) -> None:
        self._fluid, self.numpy = fluid, numpy
        self.remarks: list[str] = []  # on cycles that run; each follows the fluid's name
        self.status = numpy.zeros(shape, np.int8)
        self._findings: list[tuple[str, Array]] = []

    @property
    def ok(self) -> Array:
        return has_values(self.status)

    def note(self, status: Array, reason: str) -> None:
        """A `{}` in `reason` stands for the status's own message."""
        where = self.numpy.where
        worse = where(has_values(status), self.numpy.maximum(self.status, status), status)
        self.status = where(self.ok, worse, self.status)
        self._findings.append((reason, self.ok))

    def require(self, holds: Array | bool, otherwise: str, status: Status = Status.IMPOSSIBLE_CYCLE) -> None:
        self.note(self.numpy.where(holds, np.int8(0), np.int8(status)), otherwise)

    def failures(self, switch: str) -> Iterator[tuple[int, Status, str]]:
        """For each cause, how many cycles it stopped, their status, and the reason in words.

        `switch` is how the reader turns extrapolation on.
        """
        status = np.asarray(self.status)
        standing = np.ones(status.shape, bool)
        for reason, ok in self._findings:
            codes, counts = np.unique(status[standing & ~np.asarray(ok)], return_counts=True)
            for cause, count in zip(map(Status, codes), counts.tolist(), strict=True):
                limits = "" if is_traced(self._fluid) else range_in_words(self._fluid, cause, switch)
                yield count, cause, reason.format(cause.message + limits)
            standing = np.asarray(ok)

    @property
    def reason(self) -> str:
        """Why a single cycle failed, for the command line. Empty if it did not."""
        return "; ".join(reason for *_, reason in self.failures("--extrapolate"))

    def warn(self) -> None:
        """Give one warning that counts the failed cycles by cause, and one for each remark."""
        for remark in self.remarks:
            warnings.warn(f"{self._fluid.name} {remark}", StateWarning, stacklevel=3)
        if not is_traced(self.status) and (
            failures := list(self.failures("loading it with extrapolate=True"))
        ):
            causes = "; ".join(f"{count} {cause.name} ({reason})" for count, cause, reason in failures)
            message = f"{sum(count for count, *_ in failures)} of {self.status.size} cycles are NaN: {causes}"
            warnings.warn(message, StateWarning, stacklevel=3)
