"""Global warming potentials over 100 years, relative to carbon dioxide, by mass."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

AR6 = "IPCC Sixth Assessment Report (2021), Working Group I, Table 7.SM.7"
# As the chemicals library lists them. The table has no isobutane and no propylene.
_IN_AR6 = {
    "R12": 12500.0, "R22": 1960.0, "R23": 14600.0, "R32": 771.0, "R113": 6520.0, "R114": 9430.0,
    "R115": 9600.0, "R123": 90.4, "R125": 3740.0, "R134a": 1530.0, "R143a": 5810.0, "R152a": 164.0,
    "R170": 0.437, "R227ea": 3600.0, "R245fa": 962.0, "R290": 0.02, "RC318": 10200.0, "R600": 0.006,
    "R744": 1.0, "R1233zd(E)": 3.88, "R1234yf": 0.501, "R1234ze(E)": 1.37, "R1336mzz(Z)": 2.08,
}  # fmt: skip
_COUNTED_AS_ZERO = ("R717", "Water", "Nitrogen", "Air")


class Warming(NamedTuple):
    gwp100: float | None
    source: str


def warming_of(name: str) -> Warming:
    """Of the shipped fluid with exactly this name."""
    if name in _IN_AR6:
        return Warming(_IN_AR6[name], AR6)
    if name in _COUNTED_AS_ZERO:
        return Warming(0.0, "zero by convention: the IPCC assigns none")
    return Warming(None, f"frigax has no value for {name} from the {AR6}")


def mixed_warming(names: Sequence[str], mass_fractions: Any) -> Warming:
    each: list[Any] = [warming_of(name) for name in names]
    if lacking := [one for one in each if one.gwp100 is None]:
        return Warming(*lacking[0])
    return Warming(sum(w * one.gwp100 for w, one in zip(mass_fractions, each, strict=True)), AR6)


def rounded_warming(gwp100: float | None) -> str:
    """To the three figures that the IPCC gives, or in whole numbers."""
    if gwp100 is None or math.isnan(gwp100):
        return "-"
    return f"{gwp100:,.0f}" if gwp100 >= 100 else f"{gwp100:.3g}"
