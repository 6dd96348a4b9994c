"""How far a fluid is from measurements."""

from dataclasses import dataclass

import numpy as np

from frigax.fit.measurements import TRANSPORT, Floats, Measurements, propagated_uncertainty
from frigax.fit.observables import coefficients_of
from frigax.fit.residuals import Predictor
from frigax.fit.transport import predict_transport
from frigax.model import Fluid


@dataclass(frozen=True, eq=False)
class Deviations:
    """A fluid against one set. `rms`, `aad`, `bias` and `worst` are of `percent`, and NaN if any row is."""

    measurements: Measurements
    calculated: Floats
    sigma: Floats  # the propagated standard uncertainty of each measurement

    @property
    def percent(self) -> Floats:
        """100 (calculated / measured − 1)."""
        with np.errstate(divide="ignore"):
            return 100 * (self.calculated / self.measurements.values - 1)

    @property
    def formula(self) -> str:
        """What `percent` is, for an axis."""
        return "calculated / measured − 1 [%]"

    @property
    def residuals(self) -> Floats:
        """(calculated − measured) / σ."""
        return (self.calculated - self.measurements.values) / self.sigma

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.percent**2)))

    @property
    def aad(self) -> float:
        return float(np.mean(np.abs(self.percent)))

    @property
    def bias(self) -> float:
        return float(np.mean(self.percent))

    @property
    def worst(self) -> float:
        return float(self.percent[np.argmax(np.abs(self.percent))])

    def __repr__(self) -> str:
        return f"Deviations({self.measurements.name!r}: RMS {self.rms:.3g}%, bias {self.bias:+.3g}%)"


def deviations_from(fluid: Fluid, found: Measurements) -> Deviations:
    if found.quantity in TRANSPORT:
        at = predict_transport(fluid, [found])
    else:
        at = Predictor(fluid, [found])(coefficients_of(fluid.eos))
    return Deviations(
        found, at.value, propagated_uncertainty(found, np.nan_to_num(at.by_T), np.nan_to_num(at.by_state))
    )
