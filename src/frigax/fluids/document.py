"""The fluid file: a versioned JSON document, the same for shipped and for saved fluids."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from frigax.eos.ancillary import Ancillary
from frigax.eos.equation import Equation
from frigax.eos.forms import IDEAL_GAS_FORMS, RESIDUAL_FORMS
from frigax.files.atomic import atomic_path
from frigax.files.fields import Fields, FluidFileError, plain
from frigax.solve.boundary import Limits
from frigax.solve.dew_line import DewLine
from frigax.solve.melting import NO_MELTING_LINE, MeltingLine
from frigax.solve.reference import REFERENCES
from frigax.solve.vapor_only import vapor_only
from frigax.transport.selection import Transport

FORMAT = "frigax-fluid"
# Version 2 adds the melting line; 3 the dew line, degenerate terms, and new forms and ranges of correlations.
# A fluid is written as the lowest version that holds it, which older releases read.
VERSION = 3
MAX_BYTES = 16_000_000

_TEXTS = ("citation", "uncertainty", "notes")
_ALTERED = " (altered)"

Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class About:
    """What a fluid is called and where it comes from."""

    name: str
    model: str
    reference: str
    aliases: tuple[str, ...] = ()
    citation: str = ""
    uncertainty: str = ""
    notes: str = ""
    fit: str | None = None  # the JSON text of a refit's record, which `frigax.fit` reads

    def altered(self) -> "About":
        """For other coefficients, of which the source's claims and a refit's record no longer hold."""
        return replace(self, model=self.model.removesuffix(_ALTERED) + _ALTERED, uncertainty="", fit=None)

    @lru_cache(maxsize=256)  # noqa: B019
    def shared(self, name: str | None = None) -> "About":
        """What holds for every refit too, and under `name` for every composition."""
        return About(name or self.name, self.model.removesuffix(_ALTERED), self.reference)


class Document(NamedTuple):
    """A fluid before its phase boundary is solved."""

    about: About
    eos: Equation
    limits: Limits
    T_critical_estimate: Any
    rho_critical_estimate: Any
    transport: Transport
    ancillary: Ancillary | None
    melting: MeltingLine = NO_MELTING_LINE
    dew_line: DewLine | None = None


def parse_document(content: Any) -> Document:
    fields = Fields(content)
    fields.choice("format", (FORMAT,))
    if (version := fields.number("version")) not in range(1, VERSION + 1):
        raise fields.error(
            "version", f"is {version:g}, and this frigax reads versions 1 to {VERSION}: upgrade frigax"
        )
    fields.only(
        *("format", "version", "name", "model", "aliases", *_TEXTS, "molar_mass", "gas_constant", "limits"),
        *("critical_estimate", "reference", "residual", "ideal_gas", "ancillary", "transport", "fit"),
        *("melting_line", "dew_line"),
    )
    if "melting_line" in fields and version < 2:
        raise fields.error("version", "must be 2 or more for a file with a melting line")
    about = About(
        name=fields.text("name"),
        model=fields.text("model", "custom"),
        reference=fields.choice("reference", REFERENCES, "IIR"),
        aliases=fields.texts("aliases"),
        fit=json.dumps(fields.section("fit").content) if "fit" in fields else None,
        **{key: fields.text(key, "") for key in _TEXTS},
    )
    estimate = fields.section("critical_estimate")
    estimate.only("T", "rho")
    return Document(
        about,
        _parse_equation(fields),
        _parse_limits(fields.section("limits"), estimate.number("T", positive=True)),
        estimate.number("T", positive=True),
        estimate.number("rho", positive=True),
        Transport.from_json(fields.section("transport")) if "transport" in fields else Transport(),
        Ancillary.from_json(fields.section("ancillary")) if "ancillary" in fields else None,
        MeltingLine.from_json(fields, "melting_line") if "melting_line" in fields else NO_MELTING_LINE,
        DewLine.from_json(fields.section("dew_line")) if "dew_line" in fields else None,
    )


def _parse_equation(fields: Fields) -> Equation:
    molar_mass, gas_constant = fields.number("molar_mass", positive=True), fields.number("gas_constant")
    # Papers print these in g/mol and bar L/(mol K); taken as SI they would give plausible wrong numbers.
    if molar_mass >= 2:
        raise fields.error("molar_mass", f"is {molar_mass:g}: give it in kg/mol")
    if not 8.2 < gas_constant < 8.4:
        raise fields.error("gas_constant", f"is {gas_constant:g}: give it in J/(mol K), about 8.314")
    residual, ideal = fields.section("residual"), fields.section("ideal_gas")
    zero: Any = np.float64(0.0)
    eos = Equation(
        RESIDUAL_FORMS[residual.choice("form", RESIDUAL_FORMS)](residual),
        IDEAL_GAS_FORMS[ideal.choice("form", IDEAL_GAS_FORMS)](ideal),
        gas_constant,
        molar_mass,
        zero,
        zero,
    )
    if (model := vapor_only(eos)) and abs(
        eos.specific_gas_constant / model.line.specific_gas_constant - 1
    ) > 1e-12:
        expected = float(model.line.specific_gas_constant * molar_mass)
        raise fields.error(
            "gas_constant", f"must be molar_mass times the specific gas constant, {expected!r}"
        )
    return eos


def _parse_limits(fields: Fields, T_critical: float) -> Limits:
    fields.only(*Limits._fields)
    limits = Limits(*(fields.number(key, positive=True) for key in Limits._fields))
    if limits.T_min >= min(float(limits.T_max), T_critical):
        raise fields.error("T_min", "must lie below T_max and below the critical temperature")
    return limits


def read_document(path: str | os.PathLike[str]) -> Document:
    return read_json(path, parse_document)


def read_json(path: str | os.PathLike[str], parse: Callable[[Any], Parsed]) -> Parsed:
    with Path(path).open("rb") as file:
        text = file.read(MAX_BYTES + 1)
    try:
        if len(text) > MAX_BYTES:
            raise FluidFileError(f"a fluid file may hold at most {MAX_BYTES:,} bytes")
        return parse(json.loads(text))
    except FluidFileError as error:
        raise FluidFileError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        if b"{" not in text.lstrip()[:8]:  # after any byte-order mark
            raise FluidFileError(f"{path}: not a fluid file, which is JSON as Fluid.save writes it") from None
        raise FluidFileError(f"{path}: not valid JSON: {error}") from None


def format_document(document: Document) -> dict[str, Any]:
    about, eos, melting = document.about, document.eos, document.melting.to_json()
    recent = document.dew_line or document.transport.is_recent or "degenerate" in eos.ideal.to_json()
    content = {
        "format": FORMAT,
        "version": 3 if recent else 2 if melting else 1,
        "name": about.name,
        "model": about.model,
        "aliases": list(about.aliases),
        **{key: getattr(about, key) for key in _TEXTS},
        "molar_mass": plain(eos.molar_mass),
        "gas_constant": plain(eos.gas_constant),
        "limits": {key: plain(value) for key, value in document.limits._asdict().items()},
        "critical_estimate": {
            "T": plain(document.T_critical_estimate),
            "rho": plain(document.rho_critical_estimate),
        },
        "reference": about.reference,
        "residual": eos.residual.to_json(),
        "ideal_gas": eos.ideal.to_json(),
        "melting_line": melting or None,
        "dew_line": document.dew_line and document.dew_line.to_json(),
        "ancillary": document.ancillary and document.ancillary.to_json(),
        "transport": document.transport.to_json() or None,
        "fit": about.fit and json.loads(about.fit),
    }
    return {key: value for key, value in content.items() if value is not None}


def write_document(document: Document, path: str | os.PathLike[str]) -> None:
    write_json(format_document(document), path)


def write_json(content: dict[str, Any], path: str | os.PathLike[str]) -> None:
    text = json.dumps(content, indent=1, allow_nan=False) + "\n"
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
