"""A fit as a problem in least squares, whatever the model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frigax.fit.measurements import Floats

Progress = Callable[[str], object]


class Loss(NamedTuple):
    """ρ(r), which is r² for small r; the weight ρ′(r)/2r; the largest r that counts in full as scatter."""

    value: Callable[[Floats], Floats]
    weight: Callable[[Floats], Floats]
    cap: float


_HUBER, _CAUCHY = 2.0, 3.0
LOSSES = {
    "huber": Loss(
        lambda r: np.where(np.abs(r) < _HUBER, r**2, _HUBER * (2 * np.abs(r) - _HUBER)),
        lambda r: _HUBER / np.maximum(np.abs(r), _HUBER),
        3.0,
    ),
    "cauchy": Loss(
        lambda r: _CAUCHY**2 * np.log1p((r / _CAUCHY) ** 2), lambda r: 1 / (1 + (r / _CAUCHY) ** 2), 3.0
    ),
    "squares": Loss(np.square, np.ones_like, np.inf),
}


@dataclass(frozen=True)
class Problem:
    """Minimise Σ ρ(r / scale) + |pull (θ − start)|² over the free θ, where r = (model − measured) / σ.

    `model(θ, linear_stage)` returns the predictions and their Jacobian first, with NaN where it has none.
    `constraints` are a matrix and a vector: matrix (θ − start) = vector, exactly.
    `floors` are the same with ≥. The search begins at `begin`, or else at the start.
    """

    model: Callable[[Floats, bool], tuple[Floats, ...]]
    start: Floats
    measured: Floats
    sigma: Floats
    pull: Floats
    free: NDArray[np.bool_]
    loss: Loss
    constraints: tuple[Floats, Floats] | None = None
    floors: tuple[Floats, Floats] | None = None
    begin: Floats | None = None

    def residuals(self, coefficients: Floats, linear_stage: bool = False) -> tuple[Floats, Floats]:
        value, jacobian, *_ = self.model(coefficients, linear_stage)
        return (value - self.measured) / self.sigma, jacobian / self.sigma[:, None]

    def objective(self, coefficients: Floats, residuals: Floats, scale: float) -> float:
        """Infinite if a prediction is missing."""
        total = self.loss.value(residuals / scale).sum() + np.sum(
            (self.pull @ (coefficients - self.start)) ** 2
        )
        return float(total) if np.isfinite(total) else np.inf

    def gradient(
        self, coefficients: Floats, residuals: Floats, jacobian: Floats, scale: float, basis: Floats
    ) -> Floats:
        """Of the objective, along the columns of `basis`."""
        scaled = residuals / scale
        of_data = (self.loss.weight(scaled) * scaled / scale) @ (jacobian @ basis)
        return 2 * (of_data + (self.pull @ (coefficients - self.start)) @ (self.pull @ basis))
