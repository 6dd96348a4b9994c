"""The log p-h and T-s charts."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from frigax.cycles import Cycle
from frigax.files.units import column_label
from frigax.model import Fluid
from frigax.plot.cycle import checked_cycles, corners_of, draw_cycles
from frigax.plot.labels import Aim, Labels, at_height, at_width
from frigax.plot.page import Limits, Page, Span, check_fluid, checked_levels, checked_limits
from frigax.plot.tracing import along, along_saturation, dome, on_page, trace
from frigax.tables.sampling import Extent, Floats, sample
from frigax.tables.scales import Scales, decade_steps, even_steps

# Dashes tell the families apart in black and white.
_STYLES: dict[str, dict[str, Any]] = {
    "T": {"color": "#b2182b", "linewidth": 0.6},
    "p": {"color": "#b2182b", "linewidth": 0.6},
    "s": {"color": "#2166ac", "linewidth": 0.6, "dashes": (9, 3)},
    "h": {"color": "#2166ac", "linewidth": 0.6, "dashes": (9, 3)},
    "rho": {"color": "#1b7837", "linewidth": 0.6, "dashes": (9, 2.5, 1.5, 2.5)},
    "q": {"color": "#555555", "linewidth": 0.6, "dashes": (2, 2)},
}


class _Family(NamedTuple):
    """Lines on which one property is constant."""

    most: int
    aims: tuple[Aim, ...]  # a label for each, if there is room


_PH = {
    "T": _Family(24, (at_height(0.05), at_height(0.94))),
    "q": _Family(9, (at_height(0.11),)),
    "rho": _Family(12, (at_width(0.95),)),
    "s": _Family(28, (at_height(0.84),)),
}
_TS = {
    "p": _Family(18, (at_height(0.94), at_width(0.42))),
    "q": _Family(9, (at_height(0.06),)),
    "rho": _Family(11, (at_height(0.84),)),
    "h": _Family(24, (at_width(0.95),)),
}


def usual_window(
    fluid: Fluid, extent: Extent, cycles: Sequence[Cycle] = ()
) -> dict[str, tuple[float, float]]:
    """The dome from well below atmospheric pressure up, the vapour beside it, and the whole of each cycle."""
    p_low, p_high = max(extent.p_min, extent.p_critical / 460), min(extent.p_max, 4.6 * extent.p_critical)
    # A large molecule's heat capacity would stretch a wide range of T until the dome looked small.
    cp0 = float(sample(fluid, ["cp0"], T=extent.T_top, q=1.0)["cp0"] / fluid.eos.specific_gas_constant)
    T_high = min(extent.T_max, extent.T_critical * (1 + min(0.5, 3.2 / cp0)))
    every = [corners_of(fluid, cycle) for cycle in cycles]
    corners = {name: np.concatenate([one[name] for one in every]) for name in "Tphs"} if every else None
    if corners:
        p_low, p_high = min(p_low, 0.6 * corners["p"].min()), max(p_high, 1.5 * corners["p"].max())
        T_high = max(T_high, 1.04 * corners["T"].max())
    cold = sample(fluid, ("T", "h", "s"), p=max(p_low, extent.p_min), q=0.0)
    hot = sample(fluid, ("h", "s"), T=min(T_high, extent.T_max), p=extent.p_critical / np.array([2, 50]))
    window = {"p": (p_low, p_high), "T": (float(cold["T"]), T_high)}
    for name, right in (("h", hot["h"][0]), ("s", hot["s"][1])):
        dew = sample(fluid, [name], T=np.linspace(window["T"][0], extent.T_top, 20), q=1.0)[name]
        left = float(cold[name])
        margin = 0.04 * (right - left)
        right = max(right, dew.max() + 2 * margin, corners[name].max() + margin if corners else right)
        window[name] = (left - margin, float(right))
    return window


def _usual_levels(fluid: Fluid, extent: Extent, page: Page, name: str, most: int) -> Floats:
    """Round values over what the page shows."""
    if name == "q":
        return np.arange(1, 10) / 10
    # These states need only the flashes that the lines themselves need.
    T = Span("T", extent.T_min, extent.T_max)
    p = Span("p", extent.p_min / 10, min(extent.p_max, 7 * extent.p_critical), True)
    spans = {"T": T, "p": p} | {page.y.name: page.y}
    shares = np.linspace(0, 1, 48)
    found = sample(fluid, [name, page.x.name], T=spans["T"].at(shares), p=spans["p"].at(shares)[:, None])
    values = found[name][np.abs(page.x.share(found[page.x.name]) - 0.5) <= 0.5]
    if len(values) < 2 or values.min() == values.max():
        return np.empty(0)
    low, high = values.min(), values.max()
    if name in ("p", "rho"):
        decades = np.log10(high / low)
        return decade_steps(
            low, high, page.scales[name], most if decades < 1.5 else min(most, int(3 * decades) + 2)
        )
    return even_steps(low, high, page.scales[name], most)


def _draw_family(
    fluid: Fluid,
    extent: Extent,
    page: Page,
    labels: Labels,
    name: str,
    levels: Floats,
    aims: tuple[Aim, ...],
    p_top: float,
) -> None:
    T_min, T_max, _ = (float(limit) for limit in fluid.surface.reach)
    spans = {"T": Span("T", T_min, T_max), "p": Span("p", 1e-14 * extent.p_critical, p_top, True)}
    spans[page.y.name] = page.y
    if name == "q":
        path = along_saturation(extent, levels)
    else:
        path = along(name, levels, spans["T" if name in ("rho", "p") else "p"])
    key = column_label({"rho": "ρ", "q": "quality"}.get(name, name), page.unit(name))
    lines = {
        level: page.line(line.x, line.y, key, gid=f"{name}={level:.10g}", zorder=1.5, **_STYLES[name])
        for level, line in zip(levels, trace(fluid, page.x, page.y, path, len(levels), p_top), strict=True)
        if on_page(line, page.x, page.y).any()
    }
    if name in ("T", "p") and not extent.has_liquid:
        # Without a liquid on the far side, the line would stop at the dew point.
        ends = sample(fluid, (page.x.name, page.y.name), q=[[0.0], [1.0]], **{name: levels})
        for x, y in zip(ends[page.x.name].T, ends[page.y.name].T, strict=True):
            page.line(x, y, zorder=1.5, **_STYLES[name])
    for aim in aims:
        for level, drawn in lines.items():
            labels.add(drawn, page.number(name, level), name, aim)


def draw_dome(fluid: Fluid, extent: Extent, page: Page, key: str | None = None) -> Line2D:
    """The saturation curve, with a mark at the critical point."""
    critical = sample(fluid, (page.x.name, page.y.name), T=extent.T_critical, q=1.0)
    mark: dict[str, Any] = {"marker": "o", "markersize": 4, "markerfacecolor": "white", "linestyle": "none"}
    page.line(critical[page.x.name], critical[page.y.name], color="black", zorder=3.6, gid="critical", **mark)
    return page.line(
        *dome(fluid, extent, page.x, page.y), key, color="black", linewidth=1.4, zorder=3.5, gid="dome"
    )


def _chart(
    fluid: Fluid,
    names: tuple[str, str],
    families: dict[str, _Family],
    ax: Axes | None,
    units: str,
    cycle: Cycle | Sequence[Cycle] | None,
    lines: Mapping[str, ArrayLike] | None,
    limits: Limits | None,
    title: str | None,
) -> Axes:
    check_fluid(fluid)
    scales, chosen = Scales(units), {}
    for name, values in (lines or {}).items():
        if name not in families:
            raise ValueError(f"this diagram has lines of {', '.join(families)}, not of {name!r}")
        chosen[name] = checked_levels(name, values)
    extent, cycles = Extent(fluid), checked_cycles(cycle)
    window = checked_limits(limits, names)
    window = usual_window(fluid, extent, cycles) | window
    page = Page(ax, scales, *(Span(name, *window[name], name == "p") for name in names))
    labels = Labels(page.ax)
    for name in families.keys() - chosen.keys():
        chosen[name] = _usual_levels(fluid, extent, page, name, families[name].most)
    # On a T-s chart the other lines end on the highest isobar, which makes a clean edge.
    p_top = float(fluid.surface.reach.p_max)
    if np.any(chosen.get("p", 0.0) > extent.p_critical):
        p_top = min(p_top, chosen["p"].max())
    for name, family in families.items():
        _draw_family(fluid, extent, page, labels, name, chosen[name], family.aims, p_top)
    labels.avoid(draw_dome(fluid, extent, page))
    draw_cycles(fluid, page, labels, cycles)
    return page.finish(title, fluid)


def ph(
    fluid: Fluid,
    *,
    ax: Axes | None = None,
    units: str = "si",
    cycle: Cycle | Sequence[Cycle] | None = None,
    lines: Mapping[str, ArrayLike] | None = None,
    limits: Limits | None = None,
    title: str | None = None,
) -> Axes:
    """The log p-h chart, with lines of constant T, s, rho and q.

    `lines` replaces the values of any of them, as in {"T": [250, 300], "rho": []}. `limits` sets the range of
    "p" or "h". `cycle` is a cycle of this fluid, or a list of up to six.
    `units` is "si" (K, MPa, kJ), "trade" or "ip".
    """
    return _chart(fluid, ("h", "p"), _PH, ax, units, cycle, lines, limits, title)


def ts(
    fluid: Fluid,
    *,
    ax: Axes | None = None,
    units: str = "si",
    cycle: Cycle | Sequence[Cycle] | None = None,
    lines: Mapping[str, ArrayLike] | None = None,
    limits: Limits | None = None,
    title: str | None = None,
) -> Axes:
    """The T-s chart, with lines of constant p, h, rho and q. The arguments are those of `ph`."""
    return _chart(fluid, ("s", "T"), _TS, ax, units, cycle, lines, limits, title)
