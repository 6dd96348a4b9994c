"""A set of measurements of one quantity, with their states and uncertainties."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frigax.files.headers import SI_UNITS
from frigax.files.units import Unit
from frigax.fit.errors import FitError
from frigax.inputs import check_labels
from frigax.transport.selection import Transport

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

SINGLE_PHASE = ("rho", "w", "cv", "cp")
SATURATED = ("p_sat", "rho_liquid", "rho_vapor", "c_sat")
DILUTE = ("B", "acoustic_virial", "cp0")
TRANSPORT = ("viscosity", "conductivity")
QUANTITIES = (*SINGLE_PHASE, *SATURATED, *DILUTE, *TRANSPORT)
SIGNED = ("B", "acoustic_virial")
PHASES = ("liquid", "vapor")
MAX_ROWS = 200_000

# Standard uncertainties as (share of the value, absolute part), added in quadrature.
DEFAULT_UNCERTAINTY = {
    "T": (0.0, 0.01),
    "p": (2e-4, 0.0),
    "rho": (5e-4, 0.0),
    "w": (5e-4, 0.0),
    "cv": (0.01, 0.0),
    "cp": (0.01, 0.0),
    "p_sat": (5e-4, 0.0),
    "rho_liquid": (1e-3, 0.0),
    "rho_vapor": (5e-3, 0.0),
    "p_bubble": (1e-3, 0.0),
    "p_dew": (1e-3, 0.0),
    "x": (0.0, 2e-3),
    "y": (0.0, 2e-3),
    "z": (0.0, 2e-4),
    "c_sat": (0.01, 0.0),
    "B": (0.01, 2e-5),
    "acoustic_virial": (0.01, 2e-5),
    "cp0": (2e-3, 0.0),
    "viscosity": (0.02, 0.0),
    "conductivity": (0.02, 0.0),
}


class Substance(NamedTuple):
    """What reading measurements needs to know of a fluid that has no equation yet."""

    name: str
    molar_mass: float

    @property
    def transport(self) -> Transport:
        return Transport()


@dataclass(frozen=True, eq=False)
class Measurements:
    """Values of one quantity in SI per kilogram: `Measurements("rho", rho, T=T, p=p)`.

    Attributes:
        quantity: rho, w, cv, cp, p_sat, rho_liquid, rho_vapor, c_sat, B, acoustic_virial, cp0,
            conductivity or viscosity.
        values: What was measured.
        T, p, rho: The states. Density needs `p`; other single-phase quantities need `p` or `rho`.
        uncertainty: Standard uncertainties of the quantity and of the states, by name. Each is a number,
            an array or a share such as "0.1%". NaN and missing names take the defaults.
        weight: Multiplies the set's squared residuals. With 0 the set is compared but not fitted.
        name: For reports. It defaults to the quantity.
        rows: The row numbers for messages, by default from 1.
        read_as: The units that a file's columns were converted from, for messages.
        phase: "liquid" or "vapor", for all rows or for each, even where it is metastable; "" if not known.
        row_weights: Multiply the squared residual of each row. They are positive.
        citation: The publication, for the report and the fit's record.
    """

    quantity: str
    values: Any
    T: Any
    p: Any = None
    rho: Any = None
    uncertainty: Mapping[str, Any] = field(default_factory=dict)
    weight: float = 1.0
    name: str = ""
    rows: Any = None
    read_as: Mapping[str, Unit] = field(default_factory=dict)
    phase: Any = ""
    row_weights: Any = 1.0
    citation: str = ""

    # A mixture's measurements have others.
    known_quantities: ClassVar[tuple[str, ...]] = QUANTITIES
    known_states: ClassVar[tuple[str, ...]] = ("T", "p", "rho")
    units: ClassVar[Mapping[str, str]] = SI_UNITS

    def __post_init__(self) -> None:
        def store(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if self.quantity not in self.known_quantities:
            raise FitError(f"cannot fit {self.quantity!r}: choose from {', '.join(self.known_quantities)}")
        check_labels(self.columns, self.units)
        store("name", self.name or self.quantity)
        store("values", np.array(self.values, dtype=np.float64, ndmin=1))
        if self.values.ndim != 1:
            raise FitError(f"{self.name}: the values must be one-dimensional, not {self.values.shape}")
        store(
            "rows", np.arange(1, len(self) + 1) if self.rows is None else self._column("rows", self.rows, int)
        )
        self._check_states()
        for name in self.known_states:
            if getattr(self, name) is not None:
                store(name, self._column(name, getattr(self, name)))
        for name, column in self.columns.items():
            self.require(np.isfinite(column), f"{name} is not finite")
            self._check_range(name, column)
        store("uncertainty", {name: self._absolute(name, u) for name, u in self.uncertainty.items()})
        store("phase", self._column("phase", self.phase, str))
        self.require(np.isin(self.phase, ("", *PHASES)), "the phase must be 'liquid', 'vapor' or ''")
        store("row_weights", self._column("row_weights", self.row_weights))
        self.require((self.row_weights > 0) & (self.row_weights < np.inf), "the weight is not positive")
        if not 0 <= self.weight < np.inf:
            raise FitError(f"{self.name}: the weight must be finite and not negative, not {self.weight}")

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"Measurements({self.name!r}: {len(self)} of {self.quantity})"

    @property
    def columns(self) -> dict[str, Floats]:
        """The states and the values, by name."""
        states = {name: getattr(self, name) for name in self.known_states}
        return {name: x for name, x in states.items() if x is not None} | {self.quantity: self.values}

    @property
    def weights(self) -> Floats:
        """Of each row, with that of the set."""
        return np.broadcast_to(self.weight * self.row_weights, len(self))

    @property
    def file(self) -> str:
        """The name without the quantity, which the sets of one table share."""
        return re.sub(f":{self.quantity}(_liquid|_vapor)?$", "", self.name)

    @property
    def abscissa(self) -> tuple[str, Floats]:
        """What to plot the deviations against, with its label."""
        return "T [K]", self.T

    def column_called(self, name: str) -> str | None:
        """The key in `columns` of what a user calls so."""
        return name if name in self.columns else None

    def select(self, which: ArrayLike) -> Self:
        """The rows that a mask or an array of positions picks."""
        index = np.asarray(which)
        by_row = ("values", "rows", "phase", "row_weights", *self.known_states)
        chosen = {name: x[index] for name in by_row if np.ndim(x := getattr(self, name))}
        return replace(self, uncertainty={name: u[index] for name, u in self.uncertainty.items()}, **chosen)

    def require(self, holds: NDArray[np.bool_], complaint: str, mend: str = "") -> None:
        """Raise a `FitError` that names the first rows where `holds` is false."""
        if not np.all(holds):
            raise FitError(f"{self.where(~holds)}: {complaint}{mend and '; ' + mend}")

    def where(self, which: NDArray[np.bool_]) -> str:
        """The set and the rows of a mask, as in "pvt.csv, rows 4, 9"."""
        return f"{self.name}, {listed(self.rows[which])}"

    def _check_range(self, name: str, column: Floats) -> None:
        self.require((column > 0) | (name in SIGNED), f"{name} is not positive")

    def _check_states(self) -> None:
        if self.quantity == "rho":
            if self.p is None or self.rho is not None:
                raise FitError(f"{self.name}: the states of measured densities are T and p")
        elif self.quantity in (*SATURATED, *DILUTE):
            if self.p is not None or self.rho is not None:
                raise FitError(f"{self.name}: {self.quantity} depends on T alone, so leave out p and rho")
        elif self.p is None and self.rho is None:
            raise FitError(f"{self.name}: {self.quantity} needs p or rho beside T")

    def _column(self, name: str, given: Any, dtype: type = np.float64) -> Any:
        column: Any = np.asarray(given, dtype=dtype)
        if column.shape not in ((), self.values.shape):
            raise FitError(
                f"{self.name}: {name} has shape {column.shape}, and the values {self.values.shape}"
            )
        return np.broadcast_to(column, self.values.shape).copy()

    def _absolute(self, name: str, given: Any) -> Floats:
        if name not in self.columns:
            raise FitError(
                f"{self.name} has no {name} to give an uncertainty: it has {', '.join(self.columns)}"
            )
        if isinstance(given, str):
            try:
                share = float(given.removesuffix("%")) / 100 if given.endswith("%") else None
            except ValueError:
                share = None
            if share is None:
                raise FitError(
                    f"{self.name}: u({name}) must be a number or a share such as '0.1%', not {given!r}"
                )
            given = share * np.abs(self.columns[name])
        u: Floats = self._column(f"u({name})", given)
        self.require(~(u < 0) & ~np.isinf(u), f"u({name}) is negative or infinite")
        return u


def listed(rows: NDArray[np.int64]) -> str:
    more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"


def states_of(quantity: str, available: Collection[str]) -> list[str]:
    """The columns that fix the state of a pure fluid's measurement."""
    if quantity in (*SATURATED, *DILUTE):
        return ["T"]
    others = [name for name in ("p", "rho") if name in available and name != quantity]
    return ["T", *(others or ["p"])]


def given_state(measurements: Measurements) -> str | None:
    """Which of p and rho fixes the state beside T. A calorimeter holds its density; other rigs, pressure."""
    order = ("rho", "p") if measurements.quantity == "cv" else ("p", "rho")
    return next((name for name in order if getattr(measurements, name) is not None), None)


def standard_uncertainty(measurements: Measurements, name: str | None) -> Floats:
    """Of one column. A stated uncertainty of the value counts as combined, so the states' default to 0."""
    unstated = np.full(len(measurements), np.nan)
    if name is None:
        return np.zeros(len(measurements))
    default = np.hypot(
        DEFAULT_UNCERTAINTY[name][0] * measurements.columns[name], DEFAULT_UNCERTAINTY[name][1]
    )
    default = np.where(np.isnan(measurements.uncertainty.get(measurements.quantity, unstated)), default, 0.0)
    stated = measurements.uncertainty.get(name, unstated)
    return np.where(np.isnan(stated), default, stated)


def propagated_uncertainty(measurements: Measurements, by_T: Floats, by_state: Floats) -> Floats:
    """σ² = u(y)² + (∂y/∂T u(T))² + (∂y/∂x u(x))², where x is the given p or rho."""
    own, of_T, of_state = (
        standard_uncertainty(measurements, name)
        for name in (measurements.quantity, "T", given_state(measurements))
    )
    sigma = np.sqrt(own**2 + (by_T * of_T) ** 2 + (by_state * of_state) ** 2)
    measurements.require(sigma > 0, "the uncertainty is zero, which would give an infinite weight")
    return sigma


def states_uncertainty(measurements: Measurements) -> bool:
    """Whether the user has given the uncertainty of any value."""
    return bool(np.isfinite(measurements.uncertainty.get(measurements.quantity, np.nan)).any())
