"""Telling which of the compounds that a file names are the fluids of a fit."""

import re
from collections.abc import Sequence
from importlib.util import find_spec
from typing import NamedTuple

from frigax import fluids
from frigax.coolprop.library import record_of

# IUPAC's abridged atomic weights, in g/mol.
_ATOMS = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999, "F": 18.998, "S": 32.06, "Cl": 35.45}
_ATOMS |= {"Br": 79.904, "I": 126.90}
# Of refrigerants that have isomers, and no chemical name among their aliases.
CHEMICAL_NAMES = {
    "R124": "2-chloro-1,1,1,2-tetrafluoroethane",
    "R141b": "1,1-dichloro-1-fluoroethane",
    "R142b": "1-chloro-1,1-difluoroethane",
    "R236ea": "1,1,1,2,3,3-hexafluoropropane",
    "R236fa": "1,1,1,3,3,3-hexafluoropropane",
    "R245ca": "1,1,2,2,3-pentafluoropropane",
    "R245fa": "1,1,1,3,3-pentafluoropropane",
    "R365mfc": "1,1,1,3,3-pentafluorobutane",
    "R1233zd(E)": "trans-1-chloro-3,3,3-trifluoropropene",
    "R1234ze(Z)": "cis-1,3,3,3-tetrafluoropropene",
    "R1243zf": "3,3,3-trifluoropropene",
    "R1336mzz(E)": "trans-1,1,1,4,4,4-hexafluoro-2-butene",
    "R1336mzz(Z)": "cis-1,1,1,4,4,4-hexafluoro-2-butene",
}


class Identity(NamedTuple):
    names: tuple[str, ...]
    molar_mass: float | None = None  # kg/mol


def molar_mass_of(formula: str) -> float | None:
    atoms = re.findall(r"([A-Z][a-z]?)(\d{0,3})", formula)
    if not atoms or not all(symbol in _ATOMS for symbol, _ in atoms):
        return None
    return sum(_ATOMS[symbol] * int(count or 1) for symbol, count in atoms) / 1000


def _key(name: str) -> str:
    """`1-propene, 1,3,3,3-tetrafluoro-, (E)-` and `trans-1,3,3,3-tetrafluoropropene` are one name."""
    name = "".join(reversed(name.lower().split(", "))) if name.endswith("-") else name.lower()
    name = re.sub(r"^\(\d?([ez])\)", lambda side: {"e": "trans", "z": "cis"}[side[1]], name)
    return fluids.key_of(re.sub("1-propene|prop-1-ene", "propene", name).replace("but-2-ene", "2-butene"))


def _spellings(fluid: Identity) -> list[str]:
    shipped = (entry for name in fluid.names for entry in fluids.matching(name))
    names = [*fluid.names, *(name for entry in shipped for name in (entry.name, *entry.aliases))]
    return names + [name for own, name in CHEMICAL_NAMES.items() if _key(own) in map(_key, names)]


def _in_coolprop(fluid: Identity) -> list[str]:
    record = record_of(_spellings(fluid)) if find_spec("CoolProp") else None
    info = (record or {}).get("INFO", {})
    return [*info.get("ALIASES", []), *(info[k] for k in ("CAS", "INCHI_KEY", "REFPROP_NAME") if k in info)]


def may_be(compound: Identity, fluid: Identity) -> bool:
    """For a compound that has none of the fluid's names."""

    def all_have(pattern: str) -> bool:
        return all(
            any(re.search(pattern, _key(name)) for name in _spellings(own)) for own in (compound, fluid)
        )

    # Two refrigerant numbers that differ are two fluids, and so are two names with the places of halogens.
    if all_have(r"^rc?\d+[a-z]{0,4}$") or all_have(r"\d[a-z]*(fluoro|chloro)"):
        return False
    masses = compound.molar_mass, fluid.molar_mass
    return masses[0] is None or masses[1] is None or abs(masses[0] / masses[1] - 1) < 1e-3


def places(
    compounds: Sequence[Identity], wanted: Sequence[Identity], file: str, notes: list[str]
) -> list[int]:
    """For each compound its place among `wanted`, or -1. One that no name proves is taken with a note."""
    keys, found = [set(map(_key, own.names)) for own in compounds], [-1] * len(compounds)
    for place, fluid in enumerate(wanted):
        for spellings in (_spellings, _in_coolprop):
            known = set(map(_key, spellings(fluid)))
            found = [place if own & known else old for own, old in zip(keys, found, strict=True)]
            if place in found or -1 not in found:
                break
    for place, fluid in enumerate(wanted):
        unknown = [k for k, own in enumerate(found) if own < 0]
        # Without a formula, only a file that names no other fluid can be taken on trust.
        alone = len(compounds) == len(wanted)
        possible = [k for k in unknown if (alone or compounds[k].molar_mass) and may_be(compounds[k], fluid)]
        if place not in found and possible and (alone or len(possible) == 1):
            found[possible[0]] = place
            notes.append(f"{file}: {compounds[possible[0]].names[0]!r} is taken to be {fluid.names[0]}")
    return found
