"""The kernel of the batch path: from two inputs straight to the properties asked for."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax import properties
from frigax.properties.definition import Place
from frigax.runtime import devices
from frigax.runtime.engines import job_for
from frigax.runtime.forks import require_xla
from frigax.runtime.job import Job, forced
from frigax.runtime.sharding import common_sharding, is_on_host
from frigax.solve.phase_boundary import solve
from frigax.solve.surface import Surface
from frigax.transport.selection import Transport

Constants = tuple[Surface, Transport]


class Request(NamedTuple):
    """What a kernel is made for."""

    pair: tuple[str, str]
    names: tuple[str, ...]
    phase: str | None


def properties_from(
    constants: Constants, given: dict[str, Array], names: tuple[str, ...], phase: str | None
) -> tuple[Array, ...]:
    """The named properties, then the status."""
    solution = solve(constants[0], given, phase)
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
    require_xla()
    job, lanes = _job(request, constants, arrays)
    cpu_alone = jax.device_count() == 1 and not devices.has_accelerator()
    if cpu_alone and forced() != "xla" and common_sharding(arrays, shape) is None:
        return list(devices.put(job.on_host(lanes, shape)))
    return devices.run_on_devices(job.kernel, job.constants, lanes, shape)


def run_to_host(
    request: Request, constants: Constants, arrays: list[Any], shape: tuple[int, ...]
) -> list[Any]:
    """The outputs as NumPy arrays."""
    if not all(map(is_on_host, arrays)):
        return [np.array(output) for output in run_on_devices(request, constants, arrays, shape)]
    job, lanes = _job(request, constants, arrays)
    return list(map(np.asarray, job.on_host(lanes, shape)))
