"""The temperature-composition diagram of a pair of fluids."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from frigax.blend_model import Blend
from frigax.model import Fluid
from frigax.plot.labels import Labels, at_width
from frigax.plot.page import Limits, Page, Span, check_fluid, checked_levels, checked_limits
from frigax.runtime.engines import elementwise
from frigax.solve.blend.tie_lines import tie_lines
from frigax.tables.scales import Scales

_USUAL_PRESSURES = (1e5, 5e5, 2e6)


def tx(
    blend: Fluid,
    *,
    p: ArrayLike | None = None,
    ax: Axes | None = None,
    units: str = "si",
    limits: Limits | None = None,
    title: str | None = None,
) -> Axes:
    """The bubble and dew temperatures of a blend's two fluids against composition, at the pressures `p`.

    Each pressure must lie below the blend's own critical one. `limits` sets the range of "T".
    """
    check_fluid(blend)
    if not isinstance(blend, Blend) or len(blend.components) != 2:
        raise ValueError(
            f"a temperature-composition diagram needs a blend of two fluids, which {blend.name} is not"
        )
    scales, window = Scales(units), checked_limits(limits, ("T",))
    levels = checked_levels("p", _USUAL_PRESSURES if p is None else p)
    if not len(levels):
        raise ValueError("a temperature-composition diagram needs at least one pressure")
    T, liquid, vapor = elementwise(tie_lines, blend.surface, levels, levels.shape)
    if (empty := np.isnan(T).all(axis=1)).any():
        raise ValueError(
            f"{blend.name} has no bubble point at {levels[empty][0]:g} Pa to start the diagram from"
        )
    margin = 0.08 * (np.nanmax(T) - np.nanmin(T)) + 0.05
    y = Span("T", *window.get("T", (np.nanmin(T) - margin, np.nanmax(T) + margin)))
    page = Page(ax, scales, Span("q", 0.0, 1.0), y)  # a fraction has the scale of a quality
    page.ax.set_xlabel(f"Mass fraction of {blend.components[0]}", parse_math=False)
    page.ax.grid(color="0.92", linewidth=0.5)
    labels = Labels(page.ax)
    for level, *line in zip(levels, T, liquid, vapor, strict=True):
        page.line(line[1], line[0], "bubble", color="#2166ac", linewidth=1.2, gid=f"bubble p={level:.10g}")
        dew = page.line(
            line[2], line[0], "dew", color="#b2182b", linewidth=1.2, dashes=(6, 2), gid=f"dew p={level:.10g}"
        )
        labels.add(dew, f"{page.number('p', level)} {page.unit('p')}", "p", at_width(0.3))
    own = float(blend.mass_fractions[0])
    page.line([own, own], [y.low, y.high], "this blend", color="0.4", linewidth=0.6, dashes=(2, 2))
    return page.finish(title, blend, how=f": {' with '.join(blend.components)}")
