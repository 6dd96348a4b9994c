"""ThermoML, the IUPAC format of NIST's archive of published measurements, as plain numbers and names."""

import os
from collections.abc import Sequence
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from frigax.files.options import TableError

MAX_BYTES = 32_000_000
_MAX_VALUES = 2_000_000  # in one data set, with its constraints repeated for each row


class Compound(NamedTuple):
    names: tuple[str, ...]  # a common name first; also its CAS number and InChIKey, if the file has them
    formula: str


class Series(NamedTuple):
    """A property, a variable or a constraint, with one value for each row. NaN stands for none."""

    name: str  # with its unit, as in "Mass density, kg/m3"
    is_property: bool
    phase: str
    compound: str  # the key of the compound whose fraction it is
    values: NDArray[np.float64]
    uncertainty: NDArray[np.float64]  # standard
    combined: bool  # the uncertainty includes those of the variables


class DataSet(NamedTuple):
    compounds: tuple[str, ...]  # keys of `DataReport.compounds`
    phases: frozenset[str]
    series: list[Series]


class DataReport(NamedTuple):
    citation: str
    compounds: dict[str, Compound]
    data_sets: list[DataSet]


def is_xml(path: str | os.PathLike[str]) -> bool:
    """By content. A pipe is never looked into, since that would use it up."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as stream:
            start = stream.read(512).replace(b"\0", b"")
    except OSError:
        return False
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith((b"<?xml", b"<!", b"<DataReport"))


def read_thermoml(path: str | os.PathLike[str]) -> DataReport:
    try:
        if (root := _tree(Path(path))).tag != "DataReport":
            raise ValueError(f"its root element is {root.tag[:40]}, not DataReport")
        compounds = {_key(own): _compound(own) for own in root.findall("Compound")}
        data_sets = [_data_set(own) for own in root.findall("PureOrMixtureData")]
        if not all(key in compounds for own in data_sets for key in own.compounds):
            raise ValueError("a data set names a compound that the file does not describe")
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise TableError(f"{os.fspath(path)} cannot be read as ThermoML: {error}") from None
    return DataReport(_citation(root), compounds, data_sets)


def _tree(path: Path) -> Element:
    """Without namespaces. A document type is refused, since only one can declare entities."""

    def refuse(*_: object) -> None:
        raise ValueError("it has a DOCTYPE, which could declare entities; ThermoML needs none, so remove it")

    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"it is larger than {MAX_BYTES // 10**6} MB")
    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator=" ")
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, _: builder.start(tag.rpartition(" ")[2], {})
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(" ")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(path.read_bytes(), True)
    return builder.close()


def _texts(element: Element, *paths: str) -> list[str]:
    found = (" ".join((own.text or "").split()) for path in paths for own in element.iterfind(path))
    return [text for text in found if text]


def _text(element: Element, *paths: str) -> str:
    return next(iter(_texts(element, *paths)), "")


def _key(element: Element) -> str:
    """Files refer to a compound by any one of these numbers."""
    return _text(element, "nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum")


def _compound(element: Element) -> Compound:
    names = _texts(element, "sCommonName", "sIUPACName", "sCASName", "RegNum/nCASRNum", "sStandardInChIKey")
    formula = _text(element, "sFormulaMolec")
    return Compound(tuple(names or [formula or "an unnamed compound"]), formula)


def _citation(root: Element) -> str:
    def field(tag: str) -> str:
        return _text(root, f"Citation/{tag}")

    authors = "; ".join(name.partition("[")[0].strip() for name in _texts(root, "Citation/sAuthor"))
    journal = f"{field('sPubName')} {field('sVol')}".strip()
    parts = [authors, field("sTitle"), journal, field("sPage"), field("yrPubYr")]
    return ", ".join(filter(None, [*parts, field("sDOI") and f"doi:{field('sDOI')}"]))


def _uncertainty(cell: Element, definition: Element, tag: str) -> float:
    """The first that is given, as a standard one. Its coverage may be stated once for the whole series."""
    n = "nComb" if tag == "CombinedUncertainty" else "n"
    for own in cell.iterfind(tag):
        if standard := _text(own, f"{n}StdUncertValue"):
            return float(standard)
        if expanded := _text(own, f"{n}ExpandUncertValue"):
            number = _text(own, f"{n}UncertAssessNum")
            terms = [own, *(d for d in definition.iterfind(tag) if _text(d, f"{n}UncertAssessNum") == number)]
            factors, levels = (
                [float(text) for term in terms for text in _texts(term, n + name)]
                for name in ("CoverageFactor", "UncertLevOfConfid")
            )
            if not all(k > 0 for k in factors) or not all(50 <= level < 100 for level in levels):
                raise ValueError("a coverage factor is not positive, or a level is not from 50 to 100%")
            by_level = [NormalDist().inv_cdf(0.5 + level / 200) for level in levels]
            return float(expanded) / [*factors, *by_level, 2.0][0]
    return np.nan


def _series(definition: Element, cells: Sequence[Element | None]) -> Series:
    short = {"Property": "Prop", "Variable": "Var", "Constraint": "Constraint"}[definition.tag]
    identity = next(
        (own for own in definition if own.tag.endswith(("MethodID", "bleID", "ntID"))), definition
    )
    name = _text(identity, ".//ePropName", "VariableType/*", "ConstraintType/*")
    if (presentation := _text(definition, "ePresentation")) and not presentation.startswith("Direct"):
        name = f"{presentation} of {name}"
    values = [np.nan if cell is None else float(_text(cell, f"n{short}Value") or "nan") for cell in cells]
    combined, own = (
        np.array([np.nan if cell is None else _uncertainty(cell, definition, tag) for cell in cells])
        for tag in ("CombinedUncertainty", f"{short.removesuffix('aint')}Uncertainty")
    )
    uncertainty, phase = np.where(np.isnan(combined), own, combined), _text(definition, f".//e{short}Phase")
    is_combined = bool(np.isfinite(combined[np.isfinite(values)]).all())
    return Series(name, short == "Prop", phase, _key(identity), np.array(values), uncertainty, is_combined)


def _data_set(element: Element) -> DataSet:
    rows, series = element.findall("NumValues"), []
    if len(rows) * sum(own.tag in ("Property", "Variable", "Constraint") for own in element) > _MAX_VALUES:
        raise ValueError(f"a data set has more than {_MAX_VALUES:,} values")
    for tag, key in (("Property", "nPropNumber"), ("Variable", "nVarNumber")):
        cells = [{_text(cell, key): cell for cell in row.iterfind(f"{tag}Value")} for row in rows]
        series += [_series(own, [row.get(_text(own, key)) for row in cells]) for own in element.iterfind(tag)]
    for own in element.iterfind("Constraint"):
        one = _series(own, [own])
        values, uncertainty = (np.repeat(x, len(rows)) for x in (one.values, one.uncertainty))
        series.append(one._replace(values=values, uncertainty=uncertainty))
    phases = frozenset(_texts(element, "PhaseID/ePhase", "Property/PropPhaseID/ePropPhase"))
    return DataSet(tuple(map(_key, element.iterfind("Component"))), phases, series)
