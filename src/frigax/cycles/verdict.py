"""Keeping track of which cycles of an array have failed, and why."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from jax import Array

from frigax.runtime.arrays import is_traced
from frigax.status import StateWarning, Status, has_values


class Verdict:
    """The first thing that went wrong in each cycle. `numpy` is NumPy on the host, and otherwise JAX's."""

    def __init__(self, shape: tuple[int, ...], numpy: Any) -> None:
        self.numpy = numpy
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

    def failures(self) -> Iterator[tuple[int, Status, str]]:
        """For each cause, how many cycles it stopped, their status, and the reason in words."""
        status = np.asarray(self.status)
        standing = np.ones(status.shape, bool)
        for reason, ok in self._findings:
            codes, counts = np.unique(status[standing & ~np.asarray(ok)], return_counts=True)
            for cause, count in zip(map(Status, codes), counts.tolist(), strict=True):
                yield count, cause, reason.format(cause.message)
            standing = np.asarray(ok)

    @property
    def reason(self) -> str:
        """Why a single cycle failed. Empty if it did not."""
        return "; ".join(reason for *_, reason in self.failures())

    def warn(self) -> None:
        """Give one warning that counts the failed cycles by cause."""
        if not is_traced(self.status) and (failures := list(self.failures())):
            causes = "; ".join(f"{count} {cause.name} ({reason})" for count, cause, reason in failures)
            message = f"{sum(count for count, *_ in failures)} of {self.status.size} cycles are NaN: {causes}"
            warnings.warn(message, StateWarning, stacklevel=3)
