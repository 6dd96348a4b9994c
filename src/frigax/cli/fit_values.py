"""The text of `frigax fit`'s flags, as the arguments of a fit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from frigax.files.headers import SI_UNITS
from frigax.files.units import UnitError, parse_unit, parse_value


def parse_weights(entries: Sequence[str]) -> dict[str, float]:
    weights = {}
    for entry in entries:
        name, _, number = entry.rpartition("=")
        try:
            weights[name] = float(number if name else "")
        except ValueError:
            raise ValueError(f"--weight takes SET=NUMBER, as in pvt.csv=4, not '{entry}'") from None
    return weights


def _difference(text: str, si_label: str, molar_mass: float | None) -> float:
    """0.01C is 0.01 K, not 273.16 K."""
    number, unit = re.fullmatch(r"\s*([-+\d.]*(?:[eE][-+]?\d+)?)(.*)", text, re.S).groups()  # type: ignore[union-attr]
    size = parse_value(number or text, si_label)
    return float(parse_unit(unit.strip() or si_label, si_label, difference=True).to_si(size, molar_mass))


def parse_uncertainties(
    entries: Sequence[str], molar_mass: float | None, units: Mapping[str, str] = SI_UNITS
) -> dict[str, dict[str, Any]]:
    stated: dict[str, dict[str, Any]] = {}
    for entry in entries:
        target, _, text = entry.rpartition("=")
        name, _, column = target.rpartition(":")
        if not name or column not in units:
            raise ValueError(f"--uncertainty takes SET:COLUMN=VALUE, as in pvt.csv:rho=0.02%, not '{entry}'")
        try:
            u = text if text.endswith("%") else _difference(text, units[column], molar_mass)
        except UnitError as error:
            raise UnitError(f"--uncertainty {entry}: {error}") from None
        stated.setdefault(name, {})[column] = u
    return stated


def parse_frozen(entries: Sequence[str]) -> dict[str, Any]:
    frozen: dict[str, Any] = {}
    for entry in entries:
        part, listed, positions = entry.partition("=")
        if listed and not all(position.strip().isdecimal() for position in positions.split(",")):
            raise ValueError(f"--freeze takes PART or PART=POSITIONS, as in residual=0,1,2, not '{entry}'")
        whole = not listed or frozen.get(part) == "all"
        frozen[part] = "all" if whole else [*frozen.get(part, []), *map(int, positions.split(","))]
    return frozen


def parse_critical(text: str | None, molar_mass: float) -> Any:
    if text is None or text == "keep":
        return text
    point = {}
    for entry in text.split(","):
        name, _, value = entry.strip().partition("=")
        if name not in ("T", "p", "rho"):
            raise ValueError(
                f"--critical takes 'keep' or a point, as in T=346.75K,rho=432.7kg/m3, not '{text}'"
            )
        try:
            point[name] = parse_value(value, SI_UNITS[name], molar_mass=molar_mass)
        except UnitError as error:
            raise UnitError(f"--critical {entry}: {error}") from None
    return point


def parse_molar_mass(text: str) -> float:
    number, unit = re.fullmatch(r"(.*?)\s*(g/mol|kg/kmol|kg/mol|)\s*", text, re.S).groups()  # type: ignore[union-attr]
    try:
        value = float(number) / (1000 if unit in ("g/mol", "kg/kmol") else 1)
    except ValueError:
        value = None
    if value is None or (not unit and value >= 2):
        raise ValueError(f"--molar-mass takes a number and its unit, as in 96.051g/mol, not '{text}'")
    return value
