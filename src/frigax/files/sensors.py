"""What the header of a log's column says: which quantity, where on the rig, in which unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from frigax.files.headers import LONGEST_HEADER, Heading, bare_unit, without_unit
from frigax.files.units import DIFFERENCES

# The words that name a quantity wherever they stand, and the symbols that do so first or last.
_NAMES = {
    "T": ("temperature temp temperatur", "t"),
    "p": ("pressure press pres druck", "p"),
    "q": ("quality", ""),
    "h": ("enthalpy", "h"),
    "s": ("entropy", "s"),
    "rho": ("density", "rho ρ"),
    "superheat": ("superheat superheating überhitzung", "sh"),
    "subcooling": ("subcooling subcool unterkühlung", "sc"),
}
_ALL_NAMES = {word for names, _ in _NAMES.values() for word in names.split()} | {"sh", "sc"}
# Without a unit, `h_1` or `s_2` may be anything.
_NEED_A_UNIT = ("h", "s", "rho")
_FILLERS = {"at", "of", "the", "line", "sensor", "refrigerant"}
_ABSOLUTE, _GAUGE, _GAUGE_LETTERS = {"abs", "absolute"}, {"gauge", "gage", "rel"}, {"g", "ü"}

# An instrument's tag, such as PT1 or TC-04, or a logger's channel. Its number says nothing of the place.
_TAG = r"[(\[]?(?:(?P<letter>[PT])(?:[TIECRS]|I[TCR])|RTD|CH|AI)[-_ ]?[0-9]+[A-Z]?[)\]]?"
_TAGS = [re.compile(form, re.I) for form in (rf"^{_TAG}[-_ :.]+(?=\w)", rf"[-_ ]{_TAG}(?![^\W_])")]

_CUT = re.compile(r"[\s_/,:\[({°º℃℉]")
_PIECE = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|[^\W_]{2,}")
_WORD_END = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)")
# `T_m_K` is not in millikelvin, and `T_r` not in degrees Rankine.
_NO_UNIT = re.compile(r"[\s_]+([mkhod][\s_\[(].*|[r1])", re.I)


@dataclass(frozen=True)
class Sensor:
    heading: Heading
    place: tuple[str, ...]  # the header's other words
    conflict: str = ""  # why its unit cannot be trusted
    tagged: bool = False  # a tag was taken from the header

    @property
    def has_unit(self) -> bool:
        return bool(self.heading.unit_text) and self.heading.has_known_unit()


def _words(text: str) -> tuple[str, ...]:
    return tuple(word for word in _WORD_END.split(text) if word)


@lru_cache(maxsize=1024)
def _in_unit(quantity: str, text: str) -> Heading | None:
    heading = Heading(quantity, bare_unit(text))
    return heading if heading.unit_text and heading.has_known_unit() else None


def _name_and_units(label: str, quantity: str) -> tuple[str, list[Heading]]:
    """The label without the units of `quantity` that it holds. The one at its end comes first."""
    name, units = label, []
    for cut in _CUT.finditer(label, 1):
        rest = label[cut.start() :]
        if not _NO_UNIT.fullmatch(rest) and (last := _in_unit(quantity, rest)):
            name, units = label[: cut.start()], [last]
            break

    def take(piece: re.Match[str]) -> str:
        if piece[0].lower() in ("of", "atm") or not (inner := _in_unit(quantity, piece[0])):
            return piece[0]
        units.append(inner)
        return " "

    name = _PIECE.sub(take, name) if quantity != "q" else name
    # As in `T1_C [degC]`, which a row of units makes.
    if units and len(words := _words(name)) > 2 and (letter := _in_unit(quantity, words[-1])):
        name = " ".join(words[:-1]) if letter.unit().same_as(units[0].unit()) else name
    return name, units


def read_as(label: str, quantity: str) -> Sensor:
    """The label of a column that holds `quantity`. Its `place` still has the words that name that."""
    name, units = _name_and_units(label, quantity)
    if not units and (name := without_unit(label)) != label:
        units = [Heading(quantity, bare_unit(label[len(name) :]))]
    heading, words = units[0] if units else Heading(quantity), _words(name)
    others = [other.unit_text for other in units[1:] if not other.unit().same_as(heading.unit())]
    if quantity == "p":
        gauge = _GAUGE | (_GAUGE_LETTERS if len(words) > 2 else set())
        heading = replace(heading, gauge=any(word.casefold() in gauge for word in words))
        words = tuple(word for word in words if word.casefold() not in gauge | _ABSOLUTE)
    return Sensor(heading, words, f"it names a second unit, '{others[0]}'" if others else "")


def _place(words: Sequence[str], quantity: str, has_unit: bool) -> list[str] | None:
    """The words that are left once the quantity is named, or None if it is not."""
    (names, symbols), keys = (text.split() for text in _NAMES[quantity]), [word.casefold() for word in words]
    if any(key in names for key in keys):
        return [key for key in keys if key not in names + symbols]
    if keys and keys[0] in symbols:
        return list(words[1:])
    if keys and keys[-1] in symbols:
        return list(words[:-1])
    # As in `Tsuc [C]`, but not `Total superheat [K]`.
    if keys and has_unit and quantity in ("T", "p") and keys[0][0] in symbols and _ALL_NAMES.isdisjoint(keys):
        return [words[0][1:], *words[1:]]
    return None


@lru_cache(maxsize=1 << 15)
def parse_sensor(label: str) -> Sensor | None:
    """Read a header such as `T_suc [degC]`, `P1_kPa` or `Suction pressure (psig)`."""
    label = " ".join(label.split()).lstrip("# ")
    if len(label) > LONGEST_HEADER or not re.search(r"[^\W\d_]", label):
        return None
    found, keys = [], {word.casefold() for word in _words(label.replace("º", " "))}
    for quantity, spellings in _NAMES.items():
        if quantity not in ("T", "p") and keys.isdisjoint(" ".join(spellings).split()):
            continue
        sensor = read_as(label, quantity)
        place = _place(sensor.place, quantity, sensor.has_unit)
        if place is None or sensor.heading.is_something_else():
            continue
        if sensor.has_unit or quantity not in _NEED_A_UNIT:
            found.append(replace(sensor, place=tuple(w for w in place if w.casefold() not in _FILLERS)))
    found = [sensor for sensor in found if sensor.has_unit] or found
    if len(found) > 1 and found[0].heading.quantity == "T" and found[-1].heading.quantity in DIFFERENCES:
        # `T_sh` may be the superheat, or the temperature of the superheated vapour.
        return replace(found[0], conflict=f"it may hold T or {found[-1].heading.quantity}")
    return found[0] if found else without_tag(label)


def without_tag(label: str) -> Sensor | None:
    """`PT1_p_suc` or `PT1_suc [bar]` as `p_suc`. None for a header with no tag, or no place beside it."""
    if not (tag := _TAGS[0].search(label) or _TAGS[1].search(label)):
        return None
    rest = label[: tag.start()] + label[tag.end() :]
    sensor = parse_sensor(rest)
    if not sensor and tag["letter"] and (sensor := parse_sensor(f"{tag['letter']}_{rest}")):
        sensor = sensor if sensor.has_unit else None
    return replace(sensor, tagged=True) if sensor and sensor.place else None


def is_sensor_unit(text: str) -> bool:
    """Whether a cell holds only a unit of temperature or pressure."""
    return len(text) < LONGEST_HEADER and any(_in_unit(quantity, text) for quantity in ("T", "p"))
