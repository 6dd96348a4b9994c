"""The headers that only a mixture's table has: compositions, and bubble and dew pressures."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

from frigax.files.headers import Heading, bare_unit, parse_header, parse_with
from frigax.files.units import Unit, UnitError, unit_key

_SHARE = r"%|percent|pct"
_FRACTION_UNIT = re.compile(
    rf"(?P<before>{_SHARE})?(?:by)?"
    r"(?:(?P<mole>k?mol(?:es?|ar)?(?:k?mole?)?)|(?P<mass>mass|wt|weight|kgkg|gg|lblb))?"
    rf"(?:(?P<after>{_SHARE})|frac(?:tion)?|1)?"
)
_UNCERTAIN = re.compile(r"(?:u|σ|sigma|sd|std|unc|uncertainty)(?:\s*\((.+)\)|[_ ]+(.+))", re.I)
_EDGE = re.compile(
    r"(?<![a-z])(?:p[ _,.]?(bubble|bub|dew)(?![a-z])|(bubble|dew)[ _-]?(?:point[ _]?)?pressure)", re.I
)


@dataclass(frozen=True)
class FractionHeading(Heading):
    """`letter` is x, y or z, and `number` is the place of a fluid, or empty if none is named."""

    letter: str = "x"
    number: str = ""
    by_name: bool = False  # the header names the fluid, and not its place
    indexed: bool = False  # as in x[0]

    @property
    def subject(self) -> str:
        return self.letter + self.number

    @property
    def basis(self) -> str | None:
        parts = self._unit_parts()
        return "mole" if parts["mole"] else "mass" if parts["mass"] else None

    def _written_unit(self) -> Unit:
        parts = self._unit_parts()
        return Unit(self.unit_text, 0.01 if parts["before"] or parts["after"] else 1.0)

    def _unit_parts(self) -> re.Match[str]:
        if not (parts := _FRACTION_UNIT.fullmatch(unit_key(self.unit_text))):
            raise UnitError(
                f"'{self.unit_text}' is not a unit of a composition (use mol/mol, mol%, kg/kg or wt%)"
            )
        return parts


def _fraction(stem: str, place_of: Callable[[str], int | None]) -> FractionHeading | None:
    if uncertain := _UNCERTAIN.fullmatch(stem):
        stem = uncertain[1] or uncertain[2]
    letter, whose = stem[:1].lower(), bare_unit(stem[1:])
    numbered = whose in ("", "0", "1", "2", "3")
    place = None if numbered else place_of(whose)
    if letter not in ("x", "y", "z") or (place is None and not numbered):
        return None
    # As a pure number, it goes under the reader's one quantity of that kind.
    return FractionHeading(
        "q",
        uncertainty=bool(uncertain),
        letter=letter,
        number=whose if place is None else str(place + 1),
        by_name=place is not None,
        indexed=numbered and stem[1:2] == "[",
    )


def parse_mixture_header(text: str, place_of: Callable[[str], int | None]) -> Heading | None:
    """As `parse_header`, but also `x_R32 [mol/mol]`, `y1 (wt%)`, `u(x)` and `p_dew [bar]`."""
    return parse_with(lambda plain: _heading(plain, place_of), text)


def _heading(text: str, place_of: Callable[[str], int | None]) -> Heading | None:
    if (edge := _EDGE.search(text)) and (heading := parse_header(_EDGE.sub("p", text))):
        return replace(heading, side="dew" if (edge[1] or edge[2]).lower() == "dew" else "bubble")
    plain = unicodedata.normalize("NFKC", text)  # x₁
    for cut in [len(plain), *reversed([match.start() for match in re.finditer(r"[\s_/,\[({]", plain)])]:
        if fraction := _fraction(plain[:cut].strip(), place_of):
            fraction = replace(fraction, unit_text=bare_unit(plain[cut:]))
            if fraction.has_known_unit() or plain[cut:].lstrip().startswith("["):
                return fraction
    return parse_header(text)
