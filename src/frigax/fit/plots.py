"""Plots that show whether a fit is good."""

from typing import TYPE_CHECKING, Any

import numpy as np

from frigax.files.extras import require
from frigax.fit.checks import isobars
from frigax.fit.deviations import Deviations
from frigax.model import Fluid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3


def _figure(rows: int, columns: int, height: float) -> tuple["Figure", Any]:
    figure = require("matplotlib.figure", "plot").Figure(
        figsize=(4.6 * columns, height * rows), layout="constrained"
    )
    return figure, figure.subplots(rows, columns, squeeze=False).reshape(-1)


def plot_deviations(before: dict[str, Deviations], after: dict[str, Deviations]) -> "Figure":
    figure, axes = _figure(-(-len(after) // _COLUMNS), min(len(after), _COLUMNS), 3.2)
    for ax, (name, new) in zip(axes, after.items(), strict=False):
        found, old = new.measurements, before[name]
        ax.axhline(0, color="0.3", linewidth=0.6)
        (label, along), (_, earlier) = found.abscissa, old.measurements.abscissa
        ax.plot(earlier, old.percent, "o", color="0.6", mfc="none", ms=4, label=f"before, RMS {old.rms:.3g}%")
        ax.plot(along, new.percent, ".", color="C0", ms=5, label=f"after, RMS {new.rms:.3g}%")
        # Neither a few outliers nor a poor start must flatten the rest, so the scale turns logarithmic.
        sizes = np.abs(np.concatenate([old.percent, new.percent]))
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        bulk = np.quantile(sizes, 0.9) if len(sizes) else 0.0
        bulk = np.fmin(bulk, max(3 * new.rms, bulk / 100))
        if len(sizes) and sizes.max() > 5 * bulk:
            ax.set_yscale("symlog", linthresh=10 ** np.round(np.log10(bulk)), linscale=2)
            ax.yaxis.set_major_formatter("{x:g}")
        ax.set_title(name[-48:], parse_math=False, fontsize="medium")
        ax.set_xlabel(label, parse_math=False)
        ax.set_ylabel(f"{found.quantity}: {new.formula}")
        ax.legend(fontsize="small")
    for ax in axes[len(after) :]:
        ax.remove()
    return figure


def plot_isobars(start: Fluid, refit: Fluid) -> "Figure":
    figure, axes = _figure(1, 3, 4.4)
    new = isobars(refit)
    old = isobars(start, new.p[:, 0])
    colors = require("matplotlib", "plot").colormaps["viridis"](np.linspace(0, 0.92, len(new.p)))
    for ax, (name, unit) in zip(axes, (("cv", "J/(kg K)"), ("cp", "J/(kg K)"), ("w", "m/s")), strict=True):
        for row, color in enumerate(colors):
            ax.plot(old.T[row], getattr(old, name)[row], ":", color=color, linewidth=1)
            ax.plot(
                new.T[row],
                getattr(new, name)[row],
                color=color,
                linewidth=1,
                label=f"{new.p[row, 0] / 1e6:.3g}",
            )
        ax.set(xlabel="T [K]", ylabel=f"{name} [{unit}]")
    axes[1].set_ylim(top=min(axes[1].get_ylim()[1], 2.5 * np.nanmedian(new.cp)))
    figure.legend(*axes[0].get_legend_handles_labels(), title="p [MPa]", loc="outside right center")
    figure.suptitle(f"{refit.name}: the fit (solid) and its start (dotted)", parse_math=False)
    return figure
