"""The smoothed two-phase density of dynamic heat exchanger models.

Along an isobar it is the cubic in h that has the liquid's ρ and ∂ρ/∂h at the saturated liquid, and the
mixture's at a chosen quality.
"""

from collections.abc import Callable

Outputs = Callable[[str], float]


def splined_density(wanted: tuple[str, str, str], here: Outputs, liquid: Outputs, end: Outputs) -> float:
    """ρ, ∂ρ/∂h at constant p or ∂ρ/∂p at constant h, on either basis. As in CoolProp, ρ is (D, D, D)."""
    D = wanted[0]
    H = "H" + D[1:]
    if D not in ("Dmass", "Dmolar") or wanted[1:] not in ((D, D), (H, "P"), ("P", H)):
        raise ValueError("the spline gives (iDmass, iHmass, iP), (iDmass, iP, iHmass) and their molar forms")
    slope = f"d({D})/d({H})|P"
    width = end(H) - liquid(H)
    t = (here(H) - liquid(H)) / width

    def cubic(first: float, last: float, first_slope: float, last_slope: float) -> tuple[float, float]:
        """Hermite's, over 0 ≤ t ≤ 1, with its slope in t."""
        square = 3 * (last - first) - 2 * first_slope - last_slope
        cube = first_slope + last_slope - 2 * (last - first)
        value = first + t * (first_slope + t * (square + t * cube))
        return value, first_slope + t * (2 * square + 3 * t * cube)

    slopes = liquid(slope), end(f"~{slope}")
    density, by_t = cubic(liquid(D), end(D), slopes[0] * width, slopes[1] * width)
    if wanted[1] != "P":
        return density if wanted[1] == D else by_t / width

    # The cubic is linear in its four numbers, which move with p at constant quality, as t does.
    def by_p(key: str) -> str:
        return f"d({key})/d(P)|Qmass"

    widening = end(by_p(H)) - liquid(by_p(H))
    bends = liquid(by_p(slope)), end(f"~{by_p(slope)}")
    first, last = (bend * width + value * widening for bend, value in zip(bends, slopes, strict=True))
    at_fixed_t, _ = cubic(liquid(by_p(D)), end(by_p(D)), first, last)
    return at_fixed_t - by_t * (liquid(by_p(H)) + t * widening) / width
