"""Fitting a fluid's coefficients to measurements, with their covariance."""

from frigax.fit.checks import Check, check
from frigax.fit.deviations import Deviations, compare
from frigax.fit.driver import fit_ancillary, refit
from frigax.fit.errors import FitError, FitWarning
from frigax.fit.from_data import new_fluid
from frigax.fit.measurements import Measurements
from frigax.fit.pair.driver import fit_pair
from frigax.fit.pair.measurements import PairMeasurements
from frigax.fit.pair.result import PairResult
from frigax.fit.record import Covariance, covariance
from frigax.fit.result import FitResult
from frigax.fit.sources import read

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
