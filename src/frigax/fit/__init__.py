"""Fitting a fluid's coefficients to measurements, with their covariance."""

from frigax.fit.checks import Check, check
from frigax.fit.deviations import Deviations
from frigax.fit.errors import FitError, FitWarning
from frigax.fit.from_data import new_fluid
from frigax.fit.measurements import Measurements
from frigax.fit.pair.fit import fit_pair
from frigax.fit.pair.measurements import PairMeasurements
from frigax.fit.pair.result import PairResult
from frigax.fit.phases import compare
from frigax.fit.reading.sources import read
from frigax.fit.record import Covariance, covariance
from frigax.fit.refitting import fit_ancillary, refit
from frigax.fit.result import FitResult

__all__ = [
    "Check",
    "Covariance",
    "Deviations",
    "FitError",
    "FitResult",
    "FitWarning",
    "Measurements",
    "PairMeasurements",
    "PairResult",
    "check",
    "compare",
    "covariance",
    "fit_ancillary",
    "fit_pair",
    "new_fluid",
    "read",
    "refit",
]
