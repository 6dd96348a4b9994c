"""The units that tables and diagrams are printed in, and round numbers in those units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from frigax.files.units import BTU, POUND, RANKINE, Unit, kind_of, output_unit
from frigax.properties import DERIVATIVE, UNITS
from frigax.tables.sampling import Floats

# The Btu for which 1 Btu/(lb °F) is 4.184 kJ/(kg K).
THERMOCHEMICAL_BTU = 4184.0 * POUND * RANKINE

_SI_MULTIPLES = {"Pa": Unit("MPa", 1e6), "K/Pa": Unit("K/MPa", 1e-6), "1/Pa": Unit("1/MPa", 1e-6)} | {
    label: output_unit(label, "trade") for label in ("J/kg", "J/(kg K)", "Pa s", "W/(m K)", "m2/s", "N/m")
}


@dataclass(frozen=True)
class Scales:
    """A system of units. On paper, "si" takes the multiples that keep numbers short: MPa, kJ, µPa s."""

    system: str = "si"
    thermochemical: bool = False

    def __post_init__(self) -> None:
        output_unit("", self.system)  # refuses an unknown system

    def __getitem__(self, name: str) -> Unit:
        """The unit of a property or of a derivative."""
        if derivative := DERIVATIVE.fullmatch(name):
            top, bottom = (self[part] for part in derivative.group(1, 2))
            label = f"{top.label or 1} per {bottom.label}" if bottom.label else top.label
            return Unit(label, top.scale / bottom.scale)
        si_label = kind_of(name, UNITS.get("h" if name == "latent_heat" else name, ""))
        unit = output_unit(si_label, self.system)
        if self.system == "si":
            return _SI_MULTIPLES.get(si_label, unit)
        if self.thermochemical and unit.label.startswith("Btu"):
            return Unit(unit.label.replace("Btu", "Btu_th"), unit.scale * THERMOCHEMICAL_BTU / BTU)
        return unit


def even_steps(low: float, high: float, unit: Unit, most: int, step: float | None = None) -> Floats:
    """The multiples of `step` in `unit`, or of the finest round step that gives at most `most`. All in SI."""
    start, stop = unit.from_si([low, high])
    if step is None:
        finest = (stop - start) / most
        decade = 10.0 ** math.floor(math.log10(finest))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= finest)
    else:
        step = float(replace(unit, offset=0.0).from_si(step))
        if not stop - start <= step * most:
            raise ValueError(f"a step of {step:g} {unit.label} gives more than {most:,} rows")
    return unit.to_si(step * np.arange(math.ceil(start / step - 1e-9), math.floor(stop / step + 1e-9) + 1))


def decade_steps(low: float, high: float, unit: Unit, most: int) -> Floats:
    """Round numbers in `unit` for a logarithmic scale, such as 1, 2, 5, 10. All in SI."""
    start, stop = unit.from_si([low, high])
    if stop < 5 * start:
        return even_steps(low, high, unit, min(most, 8))
    decades = 10.0 ** np.arange(math.floor(math.log10(start)), math.ceil(math.log10(stop)) + 1)
    for factors in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        values = np.outer(decades, factors).reshape(-1)
        values = values[(values >= start * (1 - 1e-9)) & (values <= stop * (1 + 1e-9))]
        if len(values) <= most:
            break
    return unit.to_si(values[:: max(1, math.ceil(len(values) / most))])
