"""Solving a fluid's boundary, guides and reference states, and keeping those of the shipped fluids.

Stored tables spare every process the seconds that their solver takes to compile.
After adding or changing a shipped model, run `python -m frigax.fluids`.
"""

import hashlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import jax
import numpy as np

from frigax.files.atomic import atomic_path
from frigax.fluids.document import Document, read_document
from frigax.runtime.engines import call, kept_call
from frigax.solve.boundary import Boundary, solve_boundary
from frigax.solve.critical import CriticalPoint
from frigax.solve.guides import Guides, solve_guides
from frigax.solve.reference import REFERENCES, reference_offsets
from frigax.solve.surface import Surface


def solve_surface(document: Document) -> Surface:
    """The surface, with the equation's native reference state."""
    eos, limits = document.eos.without_layout(), document.limits
    boundary = kept_call(
        solve_boundary, eos, limits, document.T_critical_estimate, document.rho_critical_estimate
    )
    if not np.isfinite(boundary.T_lowest):
        raise ValueError(
            f"the equation for {document.about.name} has no critical point and saturation curve near "
            f"{float(document.T_critical_estimate):g} K and {float(document.rho_critical_estimate):g} kg/m3: "
            "check the fields 'residual' and 'critical_estimate', and their units"
        )
    guides = kept_call(solve_guides, eos, boundary, limits)
    return Surface(eos, limits, boundary, guides, melting=document.melting, dew_line=document.dew_line)


def fingerprint_of(model: Any) -> str:
    numbers = np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(model)])
    # Twelve digits: a form may derive some of its numbers, with round-off that depends on the platform.
    return hashlib.sha256(" ".join(f"{number:.11e}" for number in numbers).encode()).hexdigest()


def load_tables(path: Path, fingerprint: str) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The tables and the offsets of each reference state, if they are stored for exactly this model."""
    if not path.exists():
        return None
    with np.load(path) as archive:
        stored = dict(archive)
    if stored["fingerprint"] != fingerprint:
        return None
    return stored, dict(zip(REFERENCES, stored["offsets"], strict=True))


def table_of(kind: Any, stored: dict[str, Any], prefix: str = "") -> Any:
    parts = {field.name: stored[prefix + field.name] for field in fields(kind)}
    return kind(**parts | ({"critical": CriticalPoint(*parts["critical"])} if "critical" in parts else {}))


def store_tables(path: Path, fingerprint: str, surface: Surface, **others: Any) -> None:
    arrays: dict[str, Any] = (
        vars(surface.boundary) | vars(surface.guides) | others | {"fingerprint": fingerprint}
    )
    arrays["offsets"] = [call(reference_offsets, surface, reference=reference) for reference in REFERENCES]
    with atomic_path(path) as scratch:
        np.savez_compressed(scratch, **arrays)


def stored_surface(document: Document, model_path: Path) -> tuple[Surface, dict[str, Any]] | None:
    """The surface and the offsets of each reference state, if they are stored for exactly this equation."""
    found = load_tables(model_path.with_suffix(".npz"), fingerprint_of((document.eos, document.limits)))
    if found is None:
        return None
    boundary, guides = (table_of(kind, found[0]) for kind in (Boundary, Guides))
    eos = document.eos.without_layout()
    lines: dict[str, Any] = {"melting": document.melting, "dew_line": document.dew_line}
    return Surface(eos, document.limits, boundary, guides, **lines), found[1]


def store_surface(model_path: Path) -> None:
    document = read_document(model_path)
    fingerprint = fingerprint_of((document.eos, document.limits))
    store_tables(model_path.with_suffix(".npz"), fingerprint, solve_surface(document))
