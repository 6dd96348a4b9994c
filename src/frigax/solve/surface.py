"""Everything that the flashes need to know of a fluid."""

import jax.numpy as jnp

from frigax.eos.equation import Equation
from frigax.runtime.pytree import pytree, static
from frigax.solve.blend.envelope import Mixture
from frigax.solve.boundary import Boundary, Limits
from frigax.solve.critical import CriticalPoint
from frigax.solve.dew_line import DewLine
from frigax.solve.guides import Guides
from frigax.solve.melting import NO_MELTING_LINE, MeltingLine


@pytree
class Surface:
    """It carries no names, so fluids of one form share their compiled kernels."""

    eos: Equation
    limits: Limits
    boundary: Boundary
    guides: Guides
    extrapolate: bool = static(default=False)
    melting: MeltingLine = NO_MELTING_LINE  # also that of a fluid pickled before there were any
    dew_line: DewLine | None = None
    # With it, `boundary` is the dome of a pure fluid with the blend's equation, inside the envelope.
    mixture: Mixture | None = None

    @property
    def critical(self) -> CriticalPoint:
        """As tabulated, without derivatives."""
        return (self.boundary if self.mixture is None else self.mixture.envelope).critical

    @property
    def stated(self) -> Limits:
        return self._down_to_curve(self.limits)

    @property
    def reach(self) -> Limits:
        """The limits within which states have values."""
        return self._down_to_curve(self.limits.extended()) if self.extrapolate else self.stated

    def for_liquid(self, limits: Limits) -> Limits:
        """`limits`, down to the coldest liquid: under pressure, water's is colder than its triple point."""
        return self._down_to_curve(limits._replace(T_min=jnp.minimum(limits.T_min, self.melting.T_coldest)))

    def _down_to_curve(self, limits: Limits) -> Limits:
        lowest = self.boundary.T_lowest
        if self.mixture is not None:
            lowest = jnp.maximum(lowest, self.mixture.envelope.T_lowest)
        return limits._replace(T_min=jnp.maximum(limits.T_min, lowest))
