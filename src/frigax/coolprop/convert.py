"""Making a fluid from the equation that an installed CoolProp has for it."""

from functools import cache
from typing import Any

import jax
import numpy as np

from frigax import fluids
from frigax.coolprop.library import record_of
from frigax.coolprop.terms import ideal_gas_section, melting_section, residual_section
from frigax.coolprop.transport import transport_section
from frigax.fluids.document import FORMAT, VERSION, Document, parse_document
from frigax.fluids.tables import solve_surface
from frigax.loading import build
from frigax.model import Fluid
from frigax.runtime.arrays import require_float64
from frigax.runtime.engines import call
from frigax.solve.reference import reference_offsets
from frigax.solve.surface import Surface
from frigax.transport.selection import Transport


class UnknownToCoolProp(ValueError):
    """No fluid of CoolProp's has the name."""


class BlendError(ValueError):
    """A blend, where only a pure fluid will do."""


def from_coolprop(name: str, *, reference: str | None = None, extrapolate: bool = False) -> Fluid:
    """Any pure fluid of an installed CoolProp, with its critical point and saturation curve solved here.

    `reference` defaults to IIR if the fluid has a saturated liquid at 0 °C, and otherwise to "native",
    which is CoolProp's default. A shipped fluid gets its shipped transport correlations, and any other
    those of CoolProp's whose form frigax has, or else entropy scaling.
    """
    require_float64()
    document, surface = _solved(pure_name(name))
    offsets = None
    if reference is None:
        reference = "native"
        if document.limits.T_min <= 273.15 and surface.boundary.critical.T > 273.15:
            with jax.core.eval_context():
                shift = np.asarray(call(reference_offsets, surface, reference="IIR"))
            if np.isfinite(shift).all():
                reference, offsets = "IIR", {"IIR": shift}
    return build(document, reference, extrapolate, surface, offsets)


def pure_name(name: str) -> str:
    """A CoolProp fluid string without its backend. Mixtures and other backends are refused."""
    if not isinstance(name, str):
        raise TypeError(f"a fluid is named by text, not by {type(name).__name__}")
    backend, _, fluid = name.rpartition("::")
    if backend not in ("", "HEOS"):
        raise ValueError(f"frigax has only CoolProp's HEOS equations, not the backend {backend!r}")
    fluid = fluid.removesuffix("[1.0]").removesuffix("[1]")
    if "&" in fluid or "[" in fluid or fluid.lower().endswith(".mix"):
        raise _blend(name)
    return fluid


def _blend(name: str) -> ValueError:
    return BlendError(f"{name} is a blend, and this takes pure fluids only: use frigax.fluid or frigax.blend")


@cache
def _record(name: str) -> dict[str, Any]:
    fluid = pure_name(name)
    aliases = [alias for entry in fluids.matching(fluid) for alias in (entry.name, *entry.aliases)]
    record = record_of([fluid, fluid.upper(), fluid.upper().replace("-", ""), *aliases])
    if record is None:
        raise UnknownToCoolProp(f"CoolProp has no fluid {name!r}: CoolProp.__fluids__ lists its names")
    if "MIXTURE" in record:
        raise _blend(name)
    if record["INFO"]["NAME"] == "Air":
        raise ValueError("CoolProp's air is a pseudo-pure fluid: use frigax.fluid('Air'), which is the same")
    if not record["PURE"]:
        raise _blend(f"{name}, which CoolProp treats as a pseudo-pure fluid,")
    return record


def _critical_estimate(record: dict[str, Any]) -> dict[str, float]:
    """The equation's own critical point where the record has it, and otherwise the published one."""
    equation, published = record["EOS"][0], record["STATES"]["critical"]
    solved = equation["SUPERANCILLARY"] or {}
    rho_molar = solved.get("rhocrittrue / mol/m^3", published["rhomolar"])
    return {"T": solved.get("Tcrittrue / K", published["T"]), "rho": rho_molar * equation["molar_mass"]}


def file_content(name: str) -> dict[str, Any]:
    """What the fluid's file would hold."""
    record = _record(name)
    equation, cas = record["EOS"][0], record["INFO"]["CAS"]
    T_min = float(f"{equation['STATES']['sat_min_liquid']['T']:.12g}")
    shipped = fluids.matching(cas)
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": shipped[0].name if shipped else record["INFO"]["NAME"],
        "model": "coolprop",
        "aliases": [cas],
        "citation": f"{equation['BibTeX_EOS']} in the bibliography of CoolProp",
        "notes": f"Coefficients read from CoolProp {record['VERSION']}.",
        "molar_mass": equation["molar_mass"],
        "gas_constant": equation["gas_constant"],
        "limits": {"T_min": T_min, "T_max": equation["T_max"], "p_max": equation["p_max"]},
        "critical_estimate": _critical_estimate(record),
        "residual": residual_section(equation),
        "ideal_gas": ideal_gas_section(equation),
        "melting_line": melting_section(record),
        "transport": Transport.defaults(shipped[0].name).to_json() if shipped else _transport(record),
    }


def _transport(record: dict[str, Any]) -> dict[str, Any]:
    scaled = Transport.defaults(record["INFO"]["NAME"]).to_json()
    return scaled | transport_section(record, scaled.get("viscosity", {}).get("formula"))


@cache
def _solved(name: str) -> tuple[Document, Surface]:
    document = parse_document(file_content(name))
    with jax.core.eval_context():
        return document, solve_surface(document)
