"""The page that a diagram is drawn on: its axes, units, title and key, and its file."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from frigax.files.atomic import atomic_path
from frigax.files.units import column_label
from frigax.inputs import check_labels
from frigax.model import Fluid
from frigax.properties import UNITS
from frigax.runtime.arrays import real_array
from frigax.tables.sampling import Floats
from frigax.tables.scales import Scales

FIGURE: dict[str, Any] = {"figsize": (9.0, 6.2), "layout": "constrained"}
MAX_LINES = 200
MAX_DPI = 1200
_KEY_COLUMNS = 6
REFERENCED = ("h", "s", "u", "g", "a")  # their zero is a convention

Limits = Mapping[str, tuple[float, float]]

_NAMES = {
    "T": "Temperature",
    "p": "Pressure",
    "rho": "Density",
    "v": "Specific volume",
    "h": "Enthalpy",
    "s": "Entropy",
    "u": "Internal energy",
    "g": "Gibbs energy",
    "a": "Helmholtz energy",
    "q": "Quality",
    "cp": "Isobaric heat capacity",
    "cv": "Isochoric heat capacity",
    "cp0": "Ideal-gas heat capacity",
    "w": "Speed of sound",
    "w_equilibrium": "Equilibrium speed of sound",
    "Z": "Compressibility factor",
    "joule_thomson": "Joule–Thomson coefficient",
    "conductivity": "Thermal conductivity",
    "prandtl": "Prandtl number",
}
_TYPOGRAPHY = {"deg": "°", "uPa": "µPa", " R)": " °R)", " F)": " °F)", "2": "²", "3": "³", "6": "⁶"}


def long_name(name: str) -> str:
    return _NAMES.get(name) or (name if "|" in name else name.replace("_", " ").capitalize())


def typeset(unit: str) -> str:
    for plain, printed in _TYPOGRAPHY.items():
        unit = unit.replace(plain, printed)
    return unit


def plain_number(value: float) -> str:
    return f"{value:z.6g}".replace("-", "−")


class Span(NamedTuple):
    """What one axis shows, in SI units."""

    name: str
    low: float
    high: float
    logarithmic: bool = False

    def at(self, share: ArrayLike) -> Floats:
        """The values at these shares of the axis's length."""
        share = np.asarray(share, dtype=np.float64)
        if self.logarithmic:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share

    def share(self, values: Floats) -> Floats:
        if self.logarithmic:
            return np.log(np.maximum(values, 1e-300) / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)


def checked_limits(limits: Limits | None, names: Sequence[str]) -> dict[str, tuple[float, float]]:
    checked = {}
    for name, ends in (limits or {}).items():
        if name not in names:
            raise ValueError(f"this diagram has limits for {' and '.join(names)}, not for {name!r}")
        check_labels({name: ends}, UNITS)
        values = np.asarray(real_array(f"the limits of {name}", ends), dtype=np.float64)
        if values.shape != (2,) or not (np.isfinite(values).all() and values[0] < values[1]):
            raise ValueError(f"the limits of {name} must be two finite numbers, the lower one first")
        if name in ("T", "p") and values[0] <= 0:
            raise ValueError(f"the limits of {name} must be positive in SI units")
        checked[name] = (float(values[0]), float(values[1]))
    return checked


def checked_levels(name: str, values: ArrayLike) -> Floats:
    check_labels({name: values}, UNITS)
    levels = np.unique(np.asarray(real_array(f"the lines of {name}", values), dtype=np.float64))
    if len(levels) > MAX_LINES or not np.isfinite(levels).all():
        raise ValueError(f"the lines of {name} must be at most {MAX_LINES} finite numbers")
    return levels


def check_fluid(fluid: Fluid) -> None:
    if not isinstance(fluid, Fluid):
        raise TypeError(f"a diagram needs a fluid, not {fluid!r}: make one with frigax.fluid(name)")


def label_decades(axis: Axis, low: float, high: float) -> None:
    """Plain numbers on a logarithmic axis, as many as there is room for."""
    decades = np.log10(high / low)
    if decades < 0.8:
        axis.set_major_locator(ticker.AutoLocator())
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 5 else (1,), numticks=30))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: plain_number(value)))
    axis.set_minor_formatter(ticker.NullFormatter())


def _usual_title(fluid: Fluid, names: Sequence[str], shown: str, how: str) -> str:
    subject = f"{long_name(shown)} of {fluid.name}" if shown else fluid.name
    referenced = any(name.removesuffix("_molar") in REFERENCED for name in names)
    sources = [fluid.model]
    if correlation := getattr(fluid.transport, shown, None):
        sources.append(f"correlation {correlation.name}")
    if referenced:
        sources.append(f"{fluid.reference} reference state")
    return f"{subject}{how} ({', '.join(sources)})"


class Page:
    """Axes that take SI values."""

    def __init__(self, ax: Axes | None, scales: Scales, x: Span, y: Span) -> None:
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(**FIGURE).add_subplot()
        self.ax, self.scales, self.x, self.y = ax, scales, x, y
        self._key: dict[str, Line2D] = {}
        for letter, span, axis in (("x", x, ax.xaxis), ("y", y, ax.yaxis)):
            ends = scales[span.name].from_si([span.low, span.high])
            ax.set(**{f"{letter}scale": "log" if span.logarithmic else "linear"})
            ax.set(**{f"{letter}lim": ends, f"{letter}label": self.caption(span.name)})
            if span.logarithmic:
                label_decades(axis, *ends)
            else:
                axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
                axis.set_minor_locator(ticker.AutoMinorLocator())
        ax.tick_params(which="both", direction="in", top=True, right=True, pad=5)

    def unit(self, name: str) -> str:
        return typeset(self.scales[name].label)

    def number(self, name: str, value: float) -> str:
        unit = self.scales[name]
        shown = float(unit.from_si(value))
        return plain_number(round(shown, 9) if unit.offset else shown)  # 0 °F comes back as 4e-13

    def caption(self, name: str) -> str:
        return column_label(long_name(name), self.unit(name))

    def shown(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return self.scales[self.x.name].from_si(x), self.scales[self.y.name].from_si(y)

    def line(self, x: ArrayLike, y: ArrayLike, key: str | None = None, **style: Any) -> Line2D:
        (line,) = self.ax.plot(*self.shown(x, y), **style)
        if key:
            self._key.setdefault(key, line)
        return line

    def finish(self, title: str | None, fluid: Fluid, shown: str = "", how: str = "") -> Axes:
        """Add the key and the title above the axes, where they hide nothing."""
        rows = -(-len(self._key) // _KEY_COLUMNS)
        if self._key:
            self.ax.legend(
                self._key.values(),
                self._key,
                loc="lower left",
                bbox_to_anchor=(0, 1),
                ncols=-(-len(self._key) // rows),
                frameon=False,
                fontsize=8,
                borderpad=0,
                borderaxespad=0.5,
                columnspacing=1.4,
                handletextpad=0.5,
            )
        if title is None:
            title = _usual_title(fluid, (self.x.name, self.y.name, shown), shown, how)
        self.ax.set_title(title, loc="left", pad=8 + 12 * rows, fontsize=11, parse_math=False, usetex=False)
        return self.ax


def file_format(path: str | os.PathLike[str]) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot tell the format of {os.fspath(path)}: end it in .png, .pdf or .svg")
    return ending


def save(diagram: Axes | Figure, path: str | os.PathLike[str], *, dpi: float = 200) -> None:
    """Write the diagram's figure in the format of the file's ending, whole or not at all."""
    if not 10 <= dpi <= MAX_DPI:
        raise ValueError(f"dpi must be from 10 to {MAX_DPI}, not {dpi}")
    ending = file_format(path)
    figure: Any = diagram
    while not isinstance(figure, Figure):
        figure = figure.figure
    # Matplotlib's PDF writer hides a full disk behind an error of its own, so Python writes the file.
    figure.savefig(drawn := io.BytesIO(), format=ending, dpi=dpi)
    with atomic_path(path) as scratch:
        scratch.write_bytes(drawn.getvalue())
