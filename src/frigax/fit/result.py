"""What a fit returns."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from frigax.files.printable import printable
from frigax.fit.checks import Check, check
from frigax.fit.deviations import Deviations
from frigax.fit.plots import plot_deviations, plot_isobars
from frigax.fit.record import Covariance, covariance
from frigax.model import Fluid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTLIER = 5.0  # in σ, or in the set's own scatter if that is larger


class Report(ABC):
    """What every kind of fit tells of itself. `FitResult` describes the attributes."""

    before: dict[str, Deviations]
    after: dict[str, Deviations]
    objective: tuple[float, float]
    failures: list[str]
    checks: list[Check]
    notes: list[str]
    misfits: dict[str, str]
    unsolved: Sequence[str]

    @abstractmethod
    def _subject(self) -> str:
        """What was fitted, and from which start."""

    @abstractmethod
    def _findings(self) -> list[str]:
        """The lines on the fitted model."""

    @property
    def converged(self) -> bool:
        return not self.failures

    def _complaints(self) -> list[str]:
        """Why the fit has failed."""
        texts = [f"the fit did not converge: {failure}" for failure in self.failures]
        return texts + [f"the fit does not reach its data: {text}" for text in self.misfits.values()]

    def _warnings(self) -> list[str]:
        left_out = [f"the fit left out {text}" for text in self.unsolved]
        return self._complaints() + left_out + self._failed_checks()

    def _failed_checks(self) -> list[str]:
        return [f"the fit fails the check '{c.name}': {c.detail}" for c in self.checks if not c.passed]

    def summary(self) -> str:
        """The deviations of each set, the outliers and the checks, as text."""
        table: list[tuple[str, ...]] = [
            ("set", "quantity", "points", "RMS before", "RMS after", "AAD", "bias", "worst", "RMS/sigma")
        ]
        outliers = []
        for name, after in self.after.items():
            found, sizes = after.measurements, np.abs(after.residuals)
            shares = (self.before[name].rms, after.rms, after.aad, after.bias, after.worst)
            label = name + ("" if found.weight == 1 else f" (weight {found.weight:g})")
            in_sigma = f"{np.sqrt(np.mean(sizes**2)):.2g}"
            table.append((label, found.quantity, str(len(found)), *(f"{x:.3g}%" for x in shares), in_sigma))
            if (far := sizes > _OUTLIER * max(1.0, 1.5 * float(np.median(sizes)))).any():
                outliers.append(f"outliers: {found.where(far)}")
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        verdict = "converged" if self.converged else "NOT CONVERGED: " + "; ".join(self.failures)
        flaws = ["DOES NOT FIT its data"] * bool(self.misfits)
        flaws += ["FAILS A PHYSICAL CHECK"] * (not all(c.passed for c in self.checks))
        lines = [
            f"{self._subject()}: {verdict}"
            + (f", but {' and '.join(flaws)}" if self.converged and flaws else ""),
            *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table),
            f"objective: {self.objective[0]:.5g} before, {self.objective[1]:.5g} after",
            *outliers,
            *(f"FAR OFF: {text}" for text in self.misfits.values()),
        ]
        lines += [f"NOT SOLVED, and left out: {text}" for text in self.unsolved]
        lines += [f"note: {note}" for note in self.notes]
        lines += [f"source: {text}" for text in citations(self.after)]
        lines += self._findings()
        lines += [f"check {c.name}: {'passed' if c.passed else 'FAILED: ' + c.detail}" for c in self.checks]
        # Names come from users' files, and may hold control characters.
        return "\n".join(map(printable, lines))

    def plot_deviations(self) -> "Figure":
        """Each set's deviations before and after."""
        return plot_deviations(self.before, self.after)

    def __repr__(self) -> str:
        return self.summary()


def citations(deviations: dict[str, Deviations]) -> list[str]:
    return list(dict.fromkeys(filter(None, (own.measurements.citation for own in deviations.values()))))


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Report):
    """Attributes:
    fluid: The fitted fluid. `fluid.save(path)` keeps its covariance too.
    start: The fluid that the fit began from.
    before, after: The deviations of `start` and of `fluid` from each set, by name.
    objective: The weighted loss of the data before and after, without the pull.
    failures: Why the fit did not converge, ended worse or missed its critical point; empty if all is well.
    checks: The physical checks of a fitted equation of state.
    notes: What the reading of the data assumed or left out, and where a new fluid has no data.
    misfits: The fitted sets that stay far off, by name, each with a sentence on the likely cause.
    unsolved: The rows that the model cannot solve, and that are left out, with the reasons.
    """

    fluid: Fluid
    start: Fluid
    before: dict[str, Deviations]
    after: dict[str, Deviations]
    objective: tuple[float, float]
    failures: list[str]
    checks: list[Check]
    notes: list[str]
    misfits: dict[str, str] = field(default_factory=dict)
    unsolved: Sequence[str] = ()

    @property
    def covariance(self) -> list[Covariance]:
        return covariance(self.fluid)

    def _subject(self) -> str:
        return f"{self.fluid.name} fitted from {self.start.model}"

    def _failed_checks(self) -> list[str]:
        if all(found.passed for found in self.checks):
            return []
        also = {c.name: " (so does its start)" for c in check(self.start) if not c.passed}
        return [
            f"the fitted equation fails the check '{c.name}'{also.get(c.name, '')}: {c.detail}"
            for c in self.checks
            if not c.passed
        ]

    def _findings(self) -> list[str]:
        if not self.checks:
            return []
        T, p, rho = map(float, self.fluid.critical)
        T_min, T_max, p_max = map(float, self.fluid.limits)
        return [
            f"limits: {T_min:.5g} to {T_max:.5g} K, up to {p_max / 1e6:.4g} MPa",
            f"critical point: {T:.3f} K, {p / 1e6:.5f} MPa, {rho:.2f} kg/m3",
        ]

    def plot_isobars(self) -> "Figure":
        """cv, cp and w along isobars, of the fitted fluid and of the start."""
        return plot_isobars(self.start, self.fluid)
