"""Carrying sensors' uncertainties through a calculation: to first order, by forward differentiation."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.batch.evaluate import checked_request, evaluate
from frigax.batch.kernel import Constants
from frigax.model import Fluid
from frigax.properties import compute, needed_transport
from frigax.properties.definition import Place
from frigax.runtime.engines import elementwise
from frigax.solve.phase_boundary import solve
from frigax.status import StateWarning

Outputs = tuple[Array, ...]


@dataclass(frozen=True)
class Measured:
    """Values, and how far an error of one standard uncertainty in each sensor would move them."""

    value: np.ndarray
    shifts: Mapping[str, Any] = field(default_factory=dict)  # by sensor, so that a shared one counts once

    @property
    def uncertainty(self) -> np.ndarray:
        """The root of the sum of squares: different sensors' errors are independent."""
        variance = sum((np.square(shift) for shift in self.shifts.values()), np.zeros(self.value.shape))
        return np.where(np.isnan(self.value), np.nan, np.sqrt(variance))

    def where(self, valid: np.ndarray) -> "Measured":
        return Measured(np.where(valid, self.value, np.nan), self.shifts)


def _with_slopes(
    constants: Any, lanes: dict[str, Array], differentiated: Callable[..., Outputs], **options: Any
) -> tuple[Outputs, dict[str, list[Array | None]]]:
    outputs, linear = jax.linearize(lambda moved: differentiated(constants, moved, **options), lanes)

    def along(name: str) -> list[Array | None]:
        slopes = linear({key: jnp.full_like(lane, key == name) for key, lane in lanes.items()})
        return [None if slope.dtype == jax.dtypes.float0 else slope for slope in slopes]

    return outputs, {name: along(name) for name in lanes}


def propagate(
    function: Callable[..., Outputs], constants: Any, inputs: Mapping[str, Measured], **options: Any
) -> list[Measured]:
    """The outputs of the kernel `function(constants, lanes, **options)`, for inputs of one shape."""
    lanes = {name: measured.value for name, measured in inputs.items()}
    shape = next(iter(lanes.values())).shape
    if not any(measured.shifts for measured in inputs.values()):
        return list(map(Measured, elementwise(function, constants, lanes, shape, **options)))
    outputs, slopes = elementwise(_with_slopes, constants, lanes, shape, **options, differentiated=function)
    results = []
    for index, value in enumerate(outputs):
        shifts: dict[str, Any] = {}
        for name, measured in inputs.items():
            if (slope := slopes[name][index]) is not None:
                with np.errstate(invalid="ignore", over="ignore"):
                    for sensor, shift in measured.shifts.items():
                        shifts[sensor] = shifts.get(sensor, 0.0) + slope * shift
        results.append(Measured(value, shifts))
    return results


def _properties(
    constants: Constants, given: dict[str, Array], names: Sequence[str], phase: str | None
) -> Outputs:
    """`kernel.properties_from` without the sparing solve, whose derivatives are slow to compile."""
    place = Place(*constants, solve(constants[0], given, phase))
    return *(compute(place, name) for name in names), place.solution.status.astype(jnp.int8)


def evaluate_measured(
    fluid: Fluid, names: Sequence[str], phase: str | None, inputs: Mapping[str, Measured]
) -> dict[str, Measured]:
    """`evaluate` on measured inputs, without its warning."""
    values: dict[str, Any] = {name: measured.value for name, measured in inputs.items()}
    if not any(measured.shifts for measured in inputs.values()):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", StateWarning)
            found = evaluate(fluid, list(names), phase=phase, **values)
        return {name: Measured(value) for name, value in found.items()}
    request = checked_request("evaluate", fluid, names, phase, values)
    constants = fluid.surface, needed_transport(request.names, fluid.transport)
    results = propagate(_properties, constants, inputs, names=request.names, phase=request.phase)
    return dict(zip((*request.names, "status"), results, strict=True))
