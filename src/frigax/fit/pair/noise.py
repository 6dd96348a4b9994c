"""The errors of a mixture's measurements. Those of one row share its errors in T and in the composition."""

from collections import defaultdict

import numpy as np

from frigax.fit.measurements import Floats, Mask, standard_uncertainty
from frigax.fit.pair.measurements import FRACTIONS, PairMeasurements
from frigax.fit.pair.predictions import Prediction
from frigax.fit.residuals import split

# Keeps a row's correlations regular when its only errors are the shared ones.
_LEAST_OWN_SHARE = 1e-6


class Noise:
    """σ² = u(y)² + (∂y/∂T u(T))² + (∂y/∂x u(x))² + (∂y/∂p u(p))², with the slopes of one prediction.

    `floor` is a share of each value but a composition, which is added to u(y) in quadrature.
    """

    def __init__(self, sets: list[PairMeasurements], at: Prediction, floor: float = 0.0) -> None:
        def uncertainty(names: list[str | None]) -> Floats:
            return np.concatenate(list(map(standard_uncertainty, sets, names)))

        own = uncertainty([found.quantity for found in sets])
        own = np.hypot(own, floor * np.concatenate([s.values * (s.quantity not in FRACTIONS) for s in sets]))
        of_p = at.by_p * uncertainty([None if found.p is None else "p" for found in sets])
        shared = np.c_[
            at.by_T * uncertainty(["T"] * len(sets)), at.by_fraction * uncertainty([s.given for s in sets])
        ]
        self.sigma = np.sqrt(own**2 + of_p**2 + (shared**2).sum(axis=1))
        for found, sigma in zip(sets, split(self.sigma, sets), strict=True):
            found.require(sigma != 0, "the uncertainty is zero, which would give an infinite weight")
        self._shared = shared / self.sigma[:, None]
        self._states = [state for s in sets for state in zip(s.rows, s.T, s.fraction, strict=True)]

    def decorrelation(self, used: Mask) -> list[tuple[np.ndarray, Floats]]:
        """For each size of group: the places of its members among the used, and the inverse Cholesky factors.

        Values are one group if they have the same row number, T and composition.
        """
        groups, by_size = defaultdict(list), defaultdict(list)
        for place, index in enumerate(np.flatnonzero(used)):
            groups[self._states[index]].append(place)
        for members in groups.values():
            by_size[len(members)].append(members)
        blocks = []
        for size, places in by_size.items():
            shared, own = self._shared[used][np.array(places)], np.eye(size)
            correlations = (1 - _LEAST_OWN_SHARE) * (1 - own) * (shared @ shared.transpose(0, 2, 1)) + own
            blocks.append((np.array(places), np.linalg.inv(np.linalg.cholesky(correlations))))
        return blocks


def decorrelated(blocks: list[tuple[np.ndarray, Floats]], columns: Floats) -> Floats:
    """Residuals in σ, or their slopes, as independent ones."""
    result = np.empty_like(columns)
    for places, inverses in blocks:
        result[places] = inverses @ columns[places]
    return result
