"""What the fit of a pair returns."""

import os
from dataclasses import dataclass

import numpy as np

from frigax.eos.multifluid import PairParameters
from frigax.fit.checks import Check
from frigax.fit.deviations import Deviations
from frigax.fit.measurements import Floats
from frigax.fit.result import Report
from frigax.fluids.document import write_json
from frigax.fluids.pair_file import COUNT, FittedPair, format_fitted_pair


@dataclass(frozen=True, eq=False, repr=False)
class PairResult(Report):
    """It serves `frigax.blend` as `mixing`, and so does the file that `save` writes.

    The other attributes are those of `FitResult`. `before` and `after` hold the rows that have a state.

    Attributes:
        start: The parameters that the fit began from.
    """

    _fitted: FittedPair
    start: PairParameters
    before: dict[str, Deviations]
    after: dict[str, Deviations]
    objective: tuple[float, float]
    failures: list[str]
    checks: list[Check]
    notes: list[str]
    misfits: dict[str, str]
    unsolved: list[str]

    @property
    def fluids(self) -> tuple[str, ...]:
        """The order that the parameters are for. Swapping it inverts each β."""
        return tuple(self._fitted.names)

    @property
    def parameters(self) -> PairParameters:
        return PairParameters(*map(float, self._fitted.pair.parameters))

    @property
    def covariance(self) -> Floats:
        """Of all five parameters, with zeros for those that were held."""
        return np.asarray(self._fitted.factor[:COUNT] @ self._fitted.factor[:COUNT].T)

    @property
    def std(self) -> PairParameters:
        return PairParameters(*np.sqrt(np.diag(self.covariance)).tolist())

    def interval(self, level: float = 0.95) -> tuple[PairParameters, PairParameters]:
        """The bounds that hold each true parameter with this probability, if errors are normal."""
        from frigax.uncertainty import Estimate  # here, since it imports this package

        return Estimate(self.parameters, self.std, {}).interval(level)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pair as JSON, with both equations and the covariance."""
        write_json(format_fitted_pair(self._fitted), path)

    def _subject(self) -> str:
        return f"{' with '.join(self.fluids)} fitted from {self._fitted.record['start']}"

    def _findings(self) -> list[str]:
        lines = [
            f"parameters for {self.fluids[0]} first, with standard deviations (swapping inverts each beta):"
        ]
        for name, value, std, start in zip(
            PairParameters._fields, self.parameters, self.std, self.start, strict=True
        ):
            held = name not in self._fitted.record["parameters"]
            lines.append(
                f"  {name:<8} {value:9.6f}  " + ("held" if held else f"+- {std:.2g}, from {start:.6f}")
            )
        if len(self._fitted.factor) > COUNT:
            lines.append(f"  with a departure function of {len(self._fitted.factor) - COUNT} terms")
        return lines
