"""Fluids in one cycle, side by side: a panel for each figure, and a row for each fluid."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from frigax.cycles.comparison import Row, columns_of, unit_of
from frigax.files.printable import printable
from frigax.files.units import column_label
from frigax.fluids.warming import rounded_warming
from frigax.plot.page import typeset
from frigax.tables.sampling import Floats
from frigax.tables.scales import Scales

_PANELS = {
    "cop": "Cooling COP",
    "volumetric_capacity": "Volumetric capacity",
    "p_high": "Low and high pressure",
    "T_discharge": "Discharge temperature",
    "glide_low": "Glide at the low pressure",
    "gwp100": "GWP over 100 years",
}
_CONDENSER, _GAS_COOLER = "#2166ac", "#e66101"
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
_LABEL_WIDTH, _TITLE_WIDTH, _NOTE_WIDTH = 26, 115, 160  # characters


def _number(name: str, value: float) -> str:
    if name == "gwp100":
        return rounded_warming(value)
    if name.startswith("p_"):
        return f"{value:.0f}" if value >= 100 else f"{value:#.3g}"
    decimals = 2 if name == "cop" else 0 if name == "volumetric_capacity" and value >= 300 else 1
    return f"{value:z.{decimals}f}".replace("-", "−")


def _panel(ax: Axes, name: str, columns: dict[str, Floats], rows: Sequence[Row]) -> None:
    values, places = columns[name], np.arange(len(rows))
    colors = [_GAS_COOLER if row.has_gas_cooler else _CONDENSER for row in rows]
    starts = columns["p_low"] if name == "p_high" else np.zeros(len(rows))
    low, high = np.nanmin([0.0, *values]), np.nanmax([0.0, *values])
    if name == "T_discharge":  # its zero is a convention, so a bar's length would mean nothing
        ax.scatter(values, places, color=colors, gid=name)
        low, high = np.nanmin(values) - 5, np.nanmax(values)
    else:
        ax.barh(places, values - starts, 0.62, starts, color=colors, gid=name)
    ax.set_xlim(low, low + (high - low or 1.0) * (1.5 if name == "p_high" else 1.25))
    for place, row, start, value in zip(places, rows, starts, values, strict=True):
        if np.isnan(value):
            text, value, color = "no value" if row.runs or name == "gwp100" else "cannot run", low, "0.45"
        else:
            text, color = f"{_number(name, start)} to " * (name == "p_high") + _number(name, value), "black"
        ax.annotate(
            text, (value, place), (6, 0), textcoords="offset points", va="center", size=8, color=color
        )
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8)
    ax.tick_params("y", length=0, labelsize=9)
    ax.locator_params("x", nbins=5)


def draw(rows: list[Row], scales: Scales, title: str, notes: Sequence[str]) -> Figure:
    """At least one of the rows must have run."""
    labels = [
        textwrap.fill(printable(row.label).replace(",", ", "), _LABEL_WIDTH, max_lines=3, placeholder="…")
        for row in rows
    ]
    lines = [line for note in notes for line in textwrap.wrap(printable(note), _NOTE_WIDTH)]
    row_height = 0.16 + 0.14 * max(label.count("\n") + 1 for label in labels)  # inches
    figure = Figure((11, 1.7 + 2 * row_height * len(rows) + 0.14 * len(lines)), layout="constrained")
    panels, columns = figure.subplots(2, 3, sharey=True), columns_of(rows, scales)
    for ax, (name, caption) in zip(panels.flat, _PANELS.items(), strict=True):
        _panel(ax, name, columns, rows)
        ax.set_title(column_label(caption, typeset(unit_of(name, scales).label)), loc="left", fontsize=10)
        ax.set_yticks(range(len(rows)), labels, **_AS_TYPED)
        ax.set_ylim(len(rows) - 0.4, -0.6)
    heading = textwrap.fill(title.replace("deg", "°").replace("-", "−"), _TITLE_WIDTH)
    figure.suptitle(heading, x=0.01, ha="left", fontsize=11, **_AS_TYPED)
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8, color="0.3", **_AS_TYPED)
    return figure
