"""What a column header says: which quantity, in which unit."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from frigax.files.units import DELTA_K, DIFFERENCES, Unit, UnitError, parse_unit, unit_key

LONGEST_HEADER = 100
STATE_QUANTITIES = ("T", "p", "rho", "h", "s", "u", "q")
PAIRS = f"two of {', '.join(STATE_QUANTITIES)}, or p with {' or '.join(DIFFERENCES)}"

# Name: (SI unit, other names). Names are compared without case, spaces or punctuation.
_QUANTITIES = {
    "T": ("K", "temperature, temp, temperatur, T90"),
    "p": ("Pa", "pressure, press, pres, druck"),
    "rho": ("kg/m3", "density, dens, mass density, ρ, Dmass"),
    "h": ("J/kg", "enthalpy, specific enthalpy, Hmass"),
    "s": ("J/(kg K)", "entropy, specific entropy, Smass"),
    "u": ("J/kg", "internal energy, specific internal energy, Umass"),
    "q": ("", "quality, vapor quality, vapor fraction, dryness fraction"),
    "cv": ("J/(kg K)", "isochoric heat capacity, heat capacity at constant volume, Cvmass"),
    "cp": ("J/(kg K)", "isobaric heat capacity, heat capacity at constant pressure, Cpmass"),
    "w": ("m/s", "speed of sound, sound speed, sound spd, sound velocity"),
    "p_sat": ("Pa", "vapor pressure, saturation pressure, p vap, vapor or sublimation pressure"),
    "rho_liquid": ("kg/m3", "liquid density, saturated liquid density, rho liq, rho', ρ'"),
    "rho_vapor": ("kg/m3", "vapor density, saturated vapor density, rho vap, rho'', ρ''"),
    "c_sat": (
        "J/(kg K)",
        "saturated heat capacity, saturated liquid heat capacity, heat capacity at saturation pressure, "
        "c sigma, cσ",
    ),
    "cp0": ("J/(kg K)", "ideal gas heat capacity, ideal gas cp, cp ideal"),
    "B": ("m3/kg", "second virial, second virial coefficient, 2nd virial coefficient"),
    "acoustic_virial": (
        "m3/kg",
        "second acoustic virial, second acoustic virial coefficient, 2nd acoustic virial coefficient, "
        "beta a, βa",
    ),
    "conductivity": ("W/(m K)", "thermal conductivity, therm cond, lambda, λ"),
    "viscosity": ("Pa s", "dynamic viscosity, eta, η, mu, μ"),
}
# These count only in a log, or where the user names them. Beside a plain T and p they are copied as text.
_OF_LOGS = {
    "superheat": (DELTA_K, "SH, superheating"),
    "subcooling": (DELTA_K, "SC, subcool"),
    "mass_flow": ("kg/s", "mass flow rate, m dot"),
}
_QUANTITIES |= _OF_LOGS
SI_UNITS = {name: unit for name, (unit, _) in _QUANTITIES.items()}

# In a rig's log `t [s]` is time, `h [m]` a height, `u [m/s]` a velocity and `P [kW]` a power.
_OTHER_UNITS = re.compile(
    r"s|ms|secs?|seconds?|min|minutes?|h|hr|hours?|d|days?|(hh)?mm(ss)?|m|cm|ft|in|[km]?w|hp|k?wh|v|a|hz|rpm"
    r"|(kg|g|l|m3|lb|btu)(s|min|h|hr)|gpm|cfm|k?wm2k?|%|%?rh"
)
# The NIST WebBook marks the two sides of the dome as in `Density (l, kg/m3)`.
_SIDE = re.compile(r"(.+?) ?[(（]([lv])[,，] ?(.+)[)）]", re.I)
_BRACKETED = re.compile(r"(.*?)\s*([\[({].*[\])}])")


def _name_key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("vapour", "vapor").replace("′", "'")
    return re.sub(r"[\s_.,\-#]", "", text)


_NAMES = {
    _name_key(spelling): name
    for name, (_, others) in _QUANTITIES.items()
    for other in [name, *others.split(", ")]
    for spelling in ([other] if other == name else [other, other + name])  # also "Temperature T"
}
_PRESSURE_KINDS = {
    _name_key(spelling): kind
    for kind in ("abs", "absolute", "gauge", "gage")
    for name in ("p", "pressure")
    for spelling in (kind + name, name + kind)
}
_NAMES |= {"specific" + key: name for key, name in _NAMES.items() if key.startswith("heatcapacity")}
_MOLAR_NAMES = {"amountdensity": "rho"} | {
    spelling: name
    for key, name in _NAMES.items()
    if "kg" in SI_UNITS[name]
    for spelling in ("molar" + key, key + "molar")
}
_UNCERTAINTY_WORD = r"(?:u|σ|sigma|sd|std|unc|uncertainty)"
_UNCERTAINTY_FORMS = [
    re.compile(form, re.I)
    for form in (
        rf"{_UNCERTAINTY_WORD}(?P<relative>_?r(?:el)?)?\s*\((?P<of>[^()]+)\)(?P<unit>.*)",
        rf"{_UNCERTAINTY_WORD}[_ ]+(?:(?:of|in) )?(?P<of>.+)",
        rf"(?P<of>.+?)[_ ]+{_UNCERTAINTY_WORD}(?P<unit>(?![a-z]).*)",
    )
]
# `U_{k=2}(p)`, `u(p) (k=2)`, `U95(p)`, and `uc(p)` or `Uc(p)` for a combined uncertainty.
_COVERAGE = re.compile(r"[_ ,]*[({\[]? ?\bk ?= ?([1-3](?:[.,]\d+)?)(?: ?[)}\]])?|(?<=^U)_?\{?95 ?%?\}?", re.I)
_COMBINED = re.compile(r"u[_ ]?\{?c(?:omb)?\}?(?=,?_?r?\s*\()", re.I)
# What a model gives, printed beside what was measured.
_CALCULATED = re.compile(r"\((eos|calc|calculated|model|fit|fitted|predicted)\)", re.I)


@dataclass(frozen=True)
class Heading:
    """A header's meaning. `name` is a quantity, or its uncertainty as in `u(rho)`."""

    quantity: str
    unit_text: str = ""
    uncertainty: bool = False
    gauge: bool = False  # the name says so, whatever the unit
    molar: bool = False
    side: str = ""  # "liquid" or "vapor", for a property of one saturated phase
    coverage: float = 1.0  # an expanded uncertainty is so many standard ones
    combined: bool = False  # an uncertainty that includes those of the state

    @property
    def subject(self) -> str:
        """The name of what the column holds, or holds the uncertainty of."""
        return f"{self.quantity}_{self.side}" if self.side else self.quantity

    @property
    def name(self) -> str:
        return f"u({self.subject})" if self.uncertainty else self.subject

    def unit(self) -> Unit:
        """The column's unit, SI if it names none. It makes an uncertainty standard. Raises `UnitError`."""
        unit = self._written_unit()
        return replace(unit, scale=unit.scale / self.coverage)

    def _written_unit(self) -> Unit:
        si_label = SI_UNITS[self.quantity]
        if self.uncertainty and self.unit_text == "relative":
            return Unit("relative", relative=True)
        text = self.unit_text or (si_label.replace("kg", "mol") if self.molar else si_label)
        unit = parse_unit(text, si_label, difference=self.uncertainty)
        return replace(unit, gauge=True) if self.gauge and not self.uncertainty else unit

    def has_known_unit(self) -> bool:
        try:
            self.unit()
        except UnitError:
            return False
        return True

    def is_something_else(self) -> bool:
        """Whether the unit shows that the column only shares a letter with the quantity."""
        return not self.has_known_unit() and bool(_OTHER_UNITS.fullmatch(unit_key(self.unit_text)))


def fix_a_state(names: Collection[str]) -> bool:
    given = set(names)
    return len(names) == len(given) == 2 and (
        given <= set(STATE_QUANTITIES) or any(given == {"p", name} for name in DIFFERENCES)
    )


def bare_unit(text: str) -> str:
    """Strip what sets a unit off from a name: `/ (kg/m3)` gives `kg/m3`."""
    text = re.sub(r"^\s+in\s+(?![\[(])", "", text).strip().lstrip("/_,:- ")
    return text[1:-1].strip() if re.fullmatch(r"\[[^\[\]]*\]|\{.*\}|\(([^()]|\([^()]*\))*\)", text) else text


def _named(text: str) -> Heading | None:
    key = _name_key(text)
    if key in _PRESSURE_KINDS:
        return Heading("p", gauge=_PRESSURE_KINDS[key].startswith("g"))
    if key in _MOLAR_NAMES:
        return Heading(_MOLAR_NAMES[key], molar=True)
    return Heading(_NAMES[key]) if key in _NAMES else None


def _name_and_unit(text: str, uncertainty: bool = False) -> Heading | None:
    cuts = [match.start() for match in re.finditer(r"[\s_/,:\[({°º℃℉]", text)]
    for cut in [len(text), *reversed(cuts)]:
        if (heading := _named(text[:cut])) is None or text[:cut].endswith((" ", "_", ",")):
            continue
        rest = text[cut:]
        heading = replace(heading, unit_text=bare_unit(rest), uncertainty=uncertainty)
        if not rest or rest.lstrip()[0] in "[({/°º":
            return heading
        # After a mere space or underscore only a known unit counts: `T_in`, `q_1` and `T_r` are other things.
        if heading.unit_text not in ("1", "r") and (heading.has_known_unit() or "mPa" in rest):
            return heading
    return None


def parse_header(text: str) -> Heading | None:
    """Read a header such as `T/K`, `P_bar` or `u(rho) [%]`. None for a column of anything else."""
    heading = parse_meaning(text)
    return None if heading and heading.quantity in _OF_LOGS else heading


def parse_meaning(text: str) -> Heading | None:
    """`parse_header`, for every quantity that a user may name."""
    return parse_with(_meaning, text)


def parse_with(parse: Callable[[str], Heading | None], text: str) -> Heading | None:
    """Let `parse` read a header, from which the marks of an expanded or combined uncertainty are taken."""
    text = " ".join(text.split()).lstrip("# ")
    if len(text) > LONGEST_HEADER or _CALCULATED.search(text):
        return None
    plain = re.sub("_(?=k ?=)", " ", unicodedata.normalize("NFKC", text), flags=re.I)
    stated, plain = _COVERAGE.search(plain), _COVERAGE.sub("", plain, 1)
    if combined := _COMBINED.match(plain):
        plain = "u" + plain[combined.end() :].lstrip(",")
    if stated or combined:
        heading = parse(re.sub(r"\([rR]\)", "(rho)", plain))
        if heading and heading.uncertainty:
            # By the GUM, a capital U is expanded, and its usual factor is 2.
            factor = (stated and stated[1]) or ("2" if stated or text[0] == "U" else "1")
            return replace(heading, coverage=float(factor.replace(",", ".")), combined=bool(combined))
    return parse(text)


def _meaning(text: str) -> Heading | None:
    if (sided := _SIDE.fullmatch(text)) and (heading := _named(sided[1])):
        return replace(heading, unit_text=sided[3], side="liquid" if sided[2] in "lL" else "vapor")
    plain = _name_and_unit(text)
    if not (plain and plain.has_known_unit()):
        for form in _UNCERTAINTY_FORMS:
            parts = match.groupdict() if (match := form.fullmatch(text)) else {}
            if parts and (heading := _name_and_unit(parts["of"] + parts.get("unit", ""), uncertainty=True)):
                share = parts.get("relative") and heading.unit_text in ("", "-", "1")
                return replace(heading, unit_text="relative") if share else heading
    return None if plain is None or plain.is_something_else() else plain


def without_unit(label: str) -> str:
    """`TC1 [°C]` gives `TC1`."""
    return match[1] if (match := _BRACKETED.fullmatch(label)) else label


def assign_header(label: str, meaning: Heading) -> Heading:
    """Give a column the meaning that the user states. Unless that has a unit, the label's unit holds."""
    if meaning.unit_text:
        return meaning
    if (own := parse_meaning(label)) and own.name == meaning.name:
        return own
    if sided := _SIDE.fullmatch(label):
        return replace(meaning, unit_text=sided[3])
    gauge = meaning.quantity in ("p", "p_sat") and bool(re.search("gau?ge", label, re.I))
    meaning = replace(meaning, gauge=meaning.gauge or gauge)
    for cut in re.finditer(r"[\s_/,\[({°]", label):
        candidate = replace(meaning, unit_text=bare_unit(label[cut.start() :]))
        if candidate.has_known_unit():
            return candidate
    if match := _BRACKETED.fullmatch(label) or re.fullmatch("(.*?)/(.+)", label):
        return replace(meaning, unit_text=bare_unit(match[2]))
    return meaning


def unit_in_label(label: str, quantity: str) -> Heading | None:
    """What the label says of its unit, if that is a unit of the quantity or marks a gauge pressure."""
    own = assign_header(label, Heading(quantity))
    return own if (own.unit_text or own.gauge) and own.has_known_unit() else None
