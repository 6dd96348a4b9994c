"""Units at the edges: reading them as people type them, and the systems that results are written in."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Exact by definition (NIST Special Publication 811, appendix B). The Btu and calorie are International Table.
POUND = 0.45359237
FOOT = 0.3048
BTU = 1055.05585262
POUND_FORCE = POUND * 9.80665
PSI = POUND_FORCE / 0.0254**2
RANKINE = 5 / 9
ATMOSPHERE = 101325.0

# These properties are differences of temperature, a kind of their own: 1 °C of superheat is 1 K.
DIFFERENCES = ("superheat", "subcooling")
DELTA_K = "ΔK"


class UnitError(ValueError):
    """A unit that is unknown, or that cannot be converted without knowing more."""


@dataclass(frozen=True)
class Unit:
    """SI value = (value · scale + offset) · (molar mass)^molar_power."""

    label: str
    scale: float = 1.0
    offset: float = 0.0
    molar_power: int = 0
    gauge: bool = False  # the offset is the ambient pressure, which the unit does not tell
    relative: bool = False  # an uncertainty given as a share of the value

    def to_si(self, values: ArrayLike, molar_mass: float | None = None) -> NDArray[np.float64]:
        """Convert to SI per kilogram. `molar_mass` is in kg/mol."""
        if self.gauge:
            raise UnitError(
                f"'{self.label}' is a gauge pressure; give the ambient pressure, as in --ambient 1.01325bar"
            )
        scale = self.scale
        if self.molar_power:
            if molar_mass is None:
                raise UnitError(f"'{self.label}' is a molar unit, and the molar mass is not known")
            scale *= molar_mass**self.molar_power
        with np.errstate(over="ignore"):
            si = np.asarray(values, dtype=np.float64) * scale
            # Rounded so that −118.59 °C is 154.56 K, a triple point, and not one bit below it.
            return np.round(si + self.offset, 12) if self.offset else si

    def from_si(self, values: ArrayLike) -> NDArray[np.float64]:
        """Convert from SI to a unit given by `output_unit`."""
        return (np.asarray(values, dtype=np.float64) - self.offset) / self.scale

    def same_as(self, other: "Unit") -> bool:
        """Whether the two differ at most in spelling."""
        return replace(self, label="") == replace(other, label="")

    def above(self, ambient: float | None) -> "Unit":
        """The absolute unit that a gauge unit becomes once the ambient pressure (Pa) is known."""
        return replace(self, offset=ambient, gauge=False) if self.gauge and ambient is not None else self


def unit_key(text: str) -> str:
    """Reduce spellings to one key: `kJ/(kg·K)`, `kJ kg⁻¹ K⁻¹` and `KJ_KG_K` all give `kjkgk`.

    Dropping the slashes is safe because a key is only looked up among the units of one quantity.
    """
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).casefold().replace("°", "")
    text = re.sub(r"[-−–]1(?!\d)|deg(rees?)?|(?<![a-z])per(?![a-z])", "", text)
    return re.sub(r"[\s\-−–_/*^.,:·⋅∙×()\[\]{}]", "", text).replace("μ", "u").replace("micro", "u")


def _table(scales: dict[str, float], **fields: Any) -> dict[str, Unit]:
    return {key: Unit(key, scale, **fields) for keys, scale in scales.items() for key in keys.split()}


def _ratio(top: dict[str, float], bottom: dict[str, float]) -> dict[str, float]:
    return {a + b: x / y for tops, x in top.items() for a in tops.split()
            for bottoms, y in bottom.items() for b in bottoms.split()}  # fmt: skip


def _specific(top: dict[str, float], per: dict[str, float] | None = None) -> dict[str, Unit]:
    by_mass, by_mole = _ratio(top, _MASS), _ratio(top, _AMOUNT)
    if per:
        by_mass, by_mole = _ratio(by_mass, per), _ratio(by_mole, per)
    return _table(by_mass) | _table(by_mole, molar_power=-1)


_MASS = {"kg": 1.0, "g": 1e-3, "lb lbm": POUND}
_AMOUNT = {"mol": 1.0, "kmol": 1e3, "lbmol lbmole": 1e3 * POUND}
_VOLUME = {"m3": 1.0, "dm3 l": 1e-3, "cm3 ml cc": 1e-6, "ft3 cuft": FOOT**3}
_ENERGY = {"j": 1.0, "kj": 1e3, "mj": 1e6, "btu": BTU, "cal": 4.1868, "kcal": 4186.8}
_DEGREE = {"k c": 1.0, "f r": RANKINE}
_PRESSURE = {
    "pa pascal nm2": 1.0,
    "hpa mbar": 1e2,
    "kpa": 1e3,
    "bar": 1e5,
    "mpa": 1e6,
    "atm": ATMOSPHERE,
    "psi lbfin2": PSI,
    "torr": ATMOSPHERE / 760,
    "mmhg": 133.322387415,
    "kgfcm2": 98066.5,
}
_SHARE = {"% percent pct": 1e-2, "ppm": 1e-6}


def _pressures(before: str, after: str) -> dict[str, float]:
    return {
        spelling: scale
        for keys, scale in _PRESSURE.items()
        for key in keys.split()
        for spelling in [word + key for word in before.split()] + [key + word for word in after.split()]
    }


# The units of each kind of quantity, under the label of its SI unit.
_UNITS: dict[str, dict[str, Unit]] = {
    "K": _table({"k kelvin k90": 1.0, "mk": 1e-3, "r rankine": RANKINE})
    | _table({"c oc celsius centigrade": 1.0}, offset=273.15)
    | _table({"f of fahrenheit": RANKINE}, offset=459.67 * RANKINE),
    DELTA_K: _table(_ratio({"delta δ d": 1.0}, {"k c": 1.0, "f r": 1 / RANKINE}))
    | _table({"k kelvin c oc celsius": 1.0, "mk": 1e-3, "r rankine f of fahrenheit": RANKINE}),
    "Pa": _table(_PRESSURE | _pressures("abs absolute", "a abs absolute"))
    | _table(_pressures("gauge gage rel", "g ü gauge gage rel"), gauge=True),
    "kg/m3": _table(_ratio(_MASS, _VOLUME)) | _table(_ratio(_AMOUNT, _VOLUME), molar_power=1),
    "m3/kg": _specific(_VOLUME),
    "J/kg": _specific(_ENERGY),
    "J/(kg K)": _specific(_ENERGY, _DEGREE),
    "kg/s": _table(_ratio(_MASS | {"lbs": POUND, "t": 1e3}, {"s sec": 1.0, "min": 60.0, "h hr": 3600.0})),
    "m/s": _table({"ms": 1.0, "kms": 1e3, "fts": FOOT}),
    "Pa s": _table({"pas kgms": 1.0, "mpas cp": 1e-3, "upas": 1e-6, "up": 1e-7})
    | _table(_ratio({"lbft lbmft": POUND / FOOT}, {"s": 1.0, "h": 3600.0})),
    "W/(m K)": _table(
        _ratio({"wm": 1.0, "mwm": 1e-3, "kwm": 1e3, "btuhft btuhrft": BTU / 3600 / FOOT}, _DEGREE)
    ),
    "": _table({"1 kgkg molmol lblb fraction": 1.0} | _SHARE) | {"": Unit("")},
}
_EXAMPLES = {
    "K": "K, degC, degF or degR",
    DELTA_K: "K, degC, degF or degR",
    "Pa": "Pa, kPa, MPa, bar, atm or psia",
    "kg/m3": "kg/m3, g/cm3, mol/L or lb/ft3",
    "m3/kg": "m3/kg, cm3/mol or L/mol",
    "J/kg": "J/kg, kJ/kg, J/mol or Btu/lb",
    "J/(kg K)": "J/(kg K), kJ/(kg K), J/(mol K) or Btu/(lb R)",
    "kg/s": "kg/s, g/s, kg/h, lb/min or lb/h",
    "m/s": "m/s or ft/s",
    "Pa s": "Pa s, mPa s, uPa s or cP",
    "W/(m K)": "W/(m K), mW/(m K) or Btu/(h ft F)",
    "": "% or no unit",
}
# The key of J/K/mol would be that of J/kmol, so such a unit is first put in the usual order.
_KELVIN_FIRST = re.compile(r"J[\s/·⋅*.(]+K(\^?[-−⁻][1¹])?[\s/·⋅*.]+(k?mol|k?g)")


def parse_unit(text: str, si_label: str, *, difference: bool = False) -> Unit:
    """Read `text` as a unit of the quantity whose SI unit is `si_label`.

    A `difference`, such as an uncertainty, converts without an offset and may be relative (%, ppm).
    """
    key, label = unit_key(_KELVIN_FIRST.sub(r"J \2 K", text)), text.strip()
    if difference and si_label and key in (shares := _table(_SHARE, relative=True)):
        return replace(shares[key], label=label)
    unit = _UNITS[si_label].get(key)
    # What follows the name in `p_m [bar]` is no millibar.
    if unit is None or re.match(r"[mkh]\s*[\[({]", label, re.I):
        raise UnitError(f"'{label}' is not a unit known for this quantity (use {_EXAMPLES[si_label]})")
    # Letter case is otherwise free, but these spell a unit a billion times smaller than the likely one.
    if si_label != "Pa s" and (milli := re.search("m(Pa|J)", text)):
        raise UnitError(f"'{milli[0]}' means milli, not mega (write M{milli[1]} if that is meant)")
    return replace(unit, label=label, offset=0.0, gauge=False) if difference else replace(unit, label=label)


def split_value(text: str, si_label: str) -> tuple[str, Unit | None]:
    """The number of `25C` or `5 bar`, with a decimal point, and its unit if it has one."""
    match = re.fullmatch(
        r"\s*([-+]?(?:[\d.,]*\d\.?(?:e[-+]?\d+)?|nan|inf))(.*)", text.replace("−", "-"), re.I
    )
    if match and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):
        raise UnitError(f"the comma in '{match[1]}' may mark decimals or thousands; use a point or nothing")
    if not match or len(re.findall("[.,]", match[1])) > 1:
        raise UnitError(f"'{text}' is not a number with an optional unit, such as 298.15 or 25C")
    return match[1].replace(",", "."), parse_unit(match[2], si_label) if match[2].strip() else None


def parse_value(
    text: str, si_label: str, *, molar_mass: float | None = None, ambient: float | None = None
) -> float:
    """Read a number with an optional unit into SI."""
    number, unit = split_value(text, si_label)
    return float((unit or Unit(si_label)).above(ambient).to_si(float(number), molar_mass))


_SYSTEMS: dict[str, dict[str, Unit]] = {
    "si": {DELTA_K: Unit("K")},
    "trade": {
        DELTA_K: Unit("K"),
        "K": Unit("degC", offset=273.15),
        "Pa": Unit("bar", 1e5),
        "J/kg": Unit("kJ/kg", 1e3),
        "J/(kg K)": Unit("kJ/(kg K)", 1e3),
        "J/mol": Unit("kJ/kmol"),
        "J/(mol K)": Unit("kJ/(kmol K)"),
        "mol/m3": Unit("kmol/m3", 1e3),
        "K/Pa": Unit("K/bar", 1e-5),
        "Pa/K": Unit("bar/K", 1e5),
        "1/Pa": Unit("1/bar", 1e-5),
        "Pa s": Unit("uPa s", 1e-6),
        "W/(m K)": Unit("mW/(m K)", 1e-3),
        "m2/s": Unit("mm2/s", 1e-6),
        "N/m": Unit("mN/m", 1e-3),
        "W": Unit("kW", 1e3),
    },
    "ip": {
        DELTA_K: Unit("degF", RANKINE),
        "K": Unit("degF", RANKINE, 459.67 * RANKINE),
        "Pa": Unit("psia", PSI),
        "kg/m3": Unit("lb/ft3", POUND / FOOT**3),
        "m3/kg": Unit("ft3/lb", FOOT**3 / POUND),
        "m6/kg2": Unit("ft6/lb2", (FOOT**3 / POUND) ** 2),
        "J/kg": Unit("Btu/lb", BTU / POUND),
        "J/(kg K)": Unit("Btu/(lb R)", BTU / POUND / RANKINE),
        "J/mol": Unit("Btu/lbmol", BTU / (1e3 * POUND)),
        "J/(mol K)": Unit("Btu/(lbmol R)", BTU / (1e3 * POUND) / RANKINE),
        "mol/m3": Unit("lbmol/ft3", 1e3 * POUND / FOOT**3),
        "m3/mol": Unit("ft3/lbmol", FOOT**3 / (1e3 * POUND)),
        "m6/mol2": Unit("ft6/lbmol2", (FOOT**3 / (1e3 * POUND)) ** 2),
        "m/s": Unit("ft/s", FOOT),
        "K/Pa": Unit("R/psi", RANKINE / PSI),
        "Pa/K": Unit("psi/R", PSI / RANKINE),
        "1/Pa": Unit("1/psi", 1 / PSI),
        "1/K": Unit("1/R", 1 / RANKINE),
        "Pa s": Unit("lb/(ft h)", POUND / FOOT / 3600),
        "W/(m K)": Unit("Btu/(h ft F)", BTU / 3600 / FOOT / RANKINE),
        "m2/s": Unit("ft2/h", FOOT**2 / 3600),
        "N/m": Unit("lbf/ft", POUND_FORCE / FOOT),
        "W": Unit("Btu/h", BTU / 3600),
    },
}


def kind_of(name: str, si_label: str) -> str:
    """The `si_label` under which to read or write the property `name`."""
    return DELTA_K if name in DIFFERENCES else si_label


def output_unit(si_label: str, system: str) -> Unit:
    """The unit that `system` (si, trade or ip) uses in place of an SI unit."""
    if system not in _SYSTEMS:
        raise UnitError(f"unknown system of units '{system}'; choose from {', '.join(_SYSTEMS)}")
    return _SYSTEMS[system].get(si_label, Unit(si_label))


def column_label(name: str, unit: str) -> str:
    """A header such as `rho [kg/m3]`; a pure number has no brackets."""
    return f"{name} [{unit}]" if unit else name
