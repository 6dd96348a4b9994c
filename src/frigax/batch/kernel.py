"""The kernel of the batch path: from two inputs straight to the properties asked for."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax import properties
from frigax.batch.own_kernel import own_surface
from frigax.properties.definition import Place
from frigax.runtime import devices
from frigax.runtime.sharding import is_on_host
from frigax.runtime.tiers import Job, job_for
from frigax.solve.phase_boundary import solve
from frigax.solve.surface import Surface
from frigax.status import Status
from frigax.transport.selection import Transport

Constants = tuple[Surface, Transport]
# What an own kernel leaves is gathered from, and looked for among, so many states at once, to bound memory.
_SECOND_TRY, _SCAN = 1 << 21, 1 << 16


class Request(NamedTuple):
    """What a kernel is made for."""

    pair: tuple[str, str]
    names: tuple[str, ...]
    phase: str | None


def properties_from(
    constants: Constants, given: dict[str, Array], names: tuple[str, ...], phase: str | None
) -> tuple[Array, ...]:
    """The named properties, then the status."""
    solution = solve(constants[0], given, phase, sparing=True)
    place = Place(*constants, solution)
    return *(properties.compute(place, name) for name in names), solution.status.astype(jnp.int8)


def _job(request: Request, constants: Constants, arrays: list[Any]) -> tuple[Job, list[Any]]:
    """The job, and the inputs in its order. They become float64 block by block."""
    surface, transport = constants
    needed = surface, properties.needed_transport(request.names, transport)
    given = dict(zip(request.pair, arrays, strict=True))
    job = job_for(
        properties_from, needed, dict.fromkeys(given, 0.0), names=request.names, phase=request.phase
    )
    return job, [given[name] for name in sorted(given)]


def run_on_devices(
    request: Request, constants: Constants, arrays: list[Any], shape: tuple[int, ...]
) -> list[Any]:
    """The outputs as JAX arrays that lie as the inputs do."""
    job, lanes = _job(request, constants, arrays)
    return devices.run_on_devices(job.kernel, job.constants, lanes, shape)


def _unsettled(status: np.ndarray) -> np.ndarray:
    starts, code = range(0, len(status), _SCAN), Status.NOT_CONVERGED.value
    return np.concatenate([k + np.flatnonzero(status[k : k + _SCAN] == code) for k in starts])


def run_to_host(
    request: Request, constants: Constants, arrays: list[Any], shape: tuple[int, ...]
) -> list[Any]:
    """The outputs as NumPy arrays."""
    if not all(map(is_on_host, arrays)):
        return [np.array(output) for output in run_on_devices(request, constants, arrays, shape)]
    job, lanes = _job(request, constants, arrays)
    surface = own_surface(constants[0], job.kernel, request.pair, request.phase, math.prod(shape))
    if surface is None or not shape:
        return list(map(np.asarray, job.on_host(lanes, shape)))
    outputs = _job(request, (surface, constants[1]), arrays)[0].on_host(lanes, shape, paid=True)
    status = outputs[-1].reshape(-1)
    for first in range(0, status.size, _SECOND_TRY):
        if len(left := first + _unsettled(status[first : first + _SECOND_TRY])):
            places = np.unravel_index(left, shape)
            again = job.on_host([np.broadcast_to(lane, shape)[places] for lane in lanes], left.shape)
            for output, values in zip(outputs, again, strict=True):
                output[places] = values
    return list(outputs)
