"""A solved cycle: its points, and what follows from them."""

from typing import NamedTuple

from jax import Array

from frigax.runtime.arrays import is_traced
from frigax.runtime.pytree import pytree
from frigax.status import Status


class CyclePoint(NamedTuple):
    """The refrigerant between two components, in SI units. `q` is NaN outside the dome."""

    T: Array
    p: Array
    rho: Array
    h: Array
    s: Array
    q: Array


@pytree
class Cycle:
    """An array of cycles. Heat and work are in J per kg of refrigerant.

    Without an exchanger, `suction` is `evaporator_outlet` and `valve_inlet` is `condenser_outlet`.
    """

    suction: CyclePoint
    discharge: CyclePoint
    condenser_outlet: CyclePoint
    valve_inlet: CyclePoint
    evaporator_inlet: CyclePoint
    evaporator_outlet: CyclePoint
    status: Array

    @property
    def gas_cooler_outlet(self) -> CyclePoint:
        """`condenser_outlet`, by its name in a transcritical cycle."""
        return self.condenser_outlet

    @property
    def refrigerating_effect(self) -> Array:
        return self.evaporator_outlet.h - self.evaporator_inlet.h

    @property
    def work(self) -> Array:
        return self.discharge.h - self.suction.h

    @property
    def heat_rejected(self) -> Array:
        return self.discharge.h - self.condenser_outlet.h

    @property
    def cop(self) -> Array:
        """The coefficient of performance for cooling."""
        return self.refrigerating_effect / self.work

    @property
    def cop_heating(self) -> Array:
        return self.heat_rejected / self.work

    @property
    def volumetric_capacity(self) -> Array:
        """Cooling for each volume of suction gas, in J/m³."""
        return self.refrigerating_effect * self.suction.rho

    @property
    def pressure_ratio(self) -> Array:
        return self.discharge.p / self.suction.p

    def __repr__(self) -> str:
        if self.status.shape or is_traced(self):
            return f"Cycle(shape={self.status.shape})"
        return f"Cycle(cop={float(self.cop):.7g}, {Status(int(self.status)).name})"
