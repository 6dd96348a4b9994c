"""A cycle drawn over a chart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from frigax.cycles import Cycle
from frigax.model import Fluid
from frigax.plot.labels import Labels
from frigax.plot.page import Page
from frigax.plot.tracing import trace
from frigax.status import Status, has_values
from frigax.tables.sampling import Floats, sample

_COLORS = ("#e66101", "#5e3c99", "#018571", "#d01c8b", "#8c510a", "#404040")
_NUMBER_DISTANCE = 10.0  # points


def checked_cycles(given: Cycle | Sequence[Cycle] | None) -> list[Cycle]:
    cycles = [] if given is None else list(given) if isinstance(given, Sequence) else [given]
    if len(cycles) > len(_COLORS):
        raise ValueError(f"a diagram shows at most {len(_COLORS)} cycles, not {len(cycles)}")
    return cycles


def corners_of(fluid: Fluid, cycle: Cycle) -> dict[str, Floats]:
    """T, p, h and s round the cycle from the suction, without the two points of an idle exchanger."""
    if not isinstance(cycle, Cycle):
        raise TypeError(f"cycle must come from frigax.cycles, not be a {type(cycle).__name__}")
    if cycle.status.shape:
        raise ValueError(f"give one cycle or a list of them, not an array of shape {cycle.status.shape}")
    if not has_values(cycle.status):
        raise ValueError(f"the cycle has no states to draw: its status is {Status(int(cycle.status)).name}")
    points = [cycle.suction, cycle.discharge, cycle.condenser_outlet, cycle.evaporator_inlet]
    if cycle.suction.T != cycle.evaporator_outlet.T:
        points = [*points[:3], cycle.valve_inlet, points[3], cycle.evaporator_outlet]
    corners = {name: np.array([float(getattr(point, name)) for point in points]) for name in "Tphs"}
    here = sample(fluid, ["T"], p=corners["p"], h=corners["h"])["T"]
    if not np.allclose(here, corners["T"], rtol=1e-6):
        raise ValueError(
            "the cycle was computed with another fluid, equation or reference state than the diagram's"
        )
    return corners


def _legs(fluid: Fluid, page: Page, corners: dict[str, Floats], name: str, starts: range) -> Floats:
    """The legs from these corners to the next, straight in ln p and `name`."""
    first = np.array(starts)
    last = (first + 1) % len(corners["p"])
    p, other = corners["p"], corners[name]

    def path(line: NDArray[np.intp], position: Floats) -> dict[str, Floats]:
        a, b = first[line], last[line]
        return {"p": p[a] * (p[b] / p[a]) ** position, name: other[a] + (other[b] - other[a]) * position}

    return np.hstack([[leg.x, leg.y] for leg in trace(fluid, page.x, page.y, path, len(first))])


def _clear_direction(corner: Floats, outline: Floats) -> Floats:
    """The way from a corner that leads farthest from the cycle's lines."""
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    distances = np.linalg.norm((corner + 0.025 * directions)[:, None] - outline, axis=-1)
    outwards = directions @ (corner - np.nanmean(outline, axis=0))
    return directions[np.argmax(np.nanmin(distances, axis=1) + 0.01 * outwards)]


def draw_cycles(fluid: Fluid, page: Page, labels: Labels, cycles: list[Cycle]) -> None:
    """Each is thinner than the one before, so that a leg that they share shows both."""
    paths, every = [], [corners_of(fluid, cycle) for cycle in cycles]
    for index, (cycle, corners, color) in enumerate(zip(cycles, every, _COLORS, strict=False)):
        compression = _legs(fluid, page, corners, "s", range(1))
        x, y = np.hstack([compression, _legs(fluid, page, corners, "h", range(1, len(corners["p"])))])
        name = f"cycle {index + 1}" if len(cycles) > 1 else "cycle"
        width = 2.0 if len(cycles) == 1 else 3.0 - 1.8 * index / (len(cycles) - 1)
        key = f"{name}, COP {float(cycle.cop):.2f}"
        labels.avoid(page.line(x, y, key, color=color, linewidth=width, zorder=4, gid=name))
        marks = corners[page.x.name], corners[page.y.name]
        page.line(*marks, color=color, marker="o", markersize=2.5 + width, linestyle="none", zorder=4)
        paths.append(np.stack([page.x.share(x), page.y.share(y)], axis=1))
    if cycles:
        _number_corners(page, labels, every[0], np.vstack(paths))


def _number_corners(page: Page, labels: Labels, corners: dict[str, Floats], outline: Floats) -> None:
    x_corners, y_corners = corners[page.x.name], corners[page.y.name]
    box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": _COLORS[0], "linewidth": 0.6}
    shares = np.stack([page.x.share(x_corners), page.y.share(y_corners)], axis=1)
    for number, (share, *place) in enumerate(zip(shares, *page.shown(x_corners, y_corners), strict=True), 1):
        direction = _clear_direction(share, outline)
        outline = np.vstack([outline, share + 0.025 * direction])  # the next number keeps clear of this one
        text = page.ax.annotate(
            str(number),
            (place[0], place[1]),
            tuple(_NUMBER_DISTANCE * direction),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            fontsize=8,
            fontweight="bold",
            bbox=box,
            zorder=5,
            in_layout=False,
        )
        labels.avoid(text)
