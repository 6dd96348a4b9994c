"""Properties for tables, diagrams and validation, in which states out of range are expected."""

from collections.abc import Iterable
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from frigax.model import Fluid
from frigax.solve.phase_boundary import boundary_of
from frigax.status import Status

Floats = NDArray[np.float64]


def sample(fluid: Fluid, names: Iterable[str], **inputs: ArrayLike) -> dict[str, NDArray[Any]]:
    """The named properties and the "status", in the inputs' broadcast shape, without a warning."""
    given = {name: np.asarray(values, dtype=np.float64) for name, values in inputs.items()}
    state = fluid.state(phase=None, warn=False, outside="nan", **given)
    return {name: np.array(state._values(name)) for name in (*names, "status")}


def range_in_words(fluid: Fluid, status: int, switch: str = "--extrapolate") -> str:
    """What follows the message of a status that is about the limits, and else nothing."""
    if status not in (Status.BELOW_TRIPLE_POINT, Status.ABOVE_LIMITS):
        return ""
    surface = jax.device_get(fluid.surface)
    (T_min, T_max, p_max), far = surface.reach, surface.limits.extended()
    # Rounded inwards, so that both can be typed back.
    cold, hot = np.ceil(100 * T_min - 1e-8) / 100, np.floor(100 * T_max + 1e-8) / 100
    words = f"{fluid.name} covers {cold:g} to {hot:g} K, up to {p_max / 1e6:.5g} MPa"
    if status == Status.ABOVE_LIMITS and not surface.extrapolate:
        words += f"; {switch} goes past them, to {far.T_max:.5g} K and {far.p_max / 1e6:.5g} MPa"
    if status == Status.BELOW_TRIPLE_POINT and surface.mixture and T_min == surface.mixture.envelope.T_lowest:
        words += "; any colder, this blend may separate into two liquids, which frigax does not solve"
    return f": {words}"


class Extent:
    """A fluid's stated range and critical point, as plain numbers."""

    def __init__(self, fluid: Fluid) -> None:
        surface = fluid.surface
        self.T_min, self.T_max, self.p_max = (float(limit) for limit in surface.stated)
        critical = surface.critical
        self.T_critical, self.p_critical = float(critical.T), float(critical.p)
        # An equation of the vapour alone has a saturation line that stops short of the critical point.
        boundary = boundary_of(surface)
        self.has_liquid, self.has_glide = boundary.has_liquid, boundary.has_glide
        self.T_top = float(boundary.T_top)
        self.p_min = float(sample(fluid, ["p"], T=self.T_min, q=1.0)["p"])
        if not np.isfinite(self.p_min):
            raise ValueError(f"{fluid.name} ({fluid.model}) has no saturation curve to tabulate or draw")
