"""The "fit" section of a fluid file: what was fitted, how well, and the covariance."""

import json
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from frigax.files.fields import Fields, plain
from frigax.fit.measurements import Floats
from frigax.fit.parts import PARTS, parts_of
from frigax.model import Fluid

VERSION = 1


class Covariance(NamedTuple):
    """The covariance of the concatenated `parts` is `factor @ factor.T`.

    Work with the factor: the product is too ill-conditioned for float64 to hold what matters of it.
    """

    parts: dict[str, Floats]
    factor: Floats


def _parse_block(fields: Fields, known: Collection[str]) -> Covariance:
    section = fields.section("parts")
    section.only(*known)
    parts = {name: section.numbers(name) for name in known if name in section}
    columns, size = fields.content.get("factor"), sum(map(len, parts.values()))
    if not isinstance(columns, list) or not 1 <= len(columns) <= size:
        raise fields.error("factor", f"must be a list of 1 to {size} columns")
    return Covariance(
        parts, np.stack([Fields({"factor": c}, fields.place).numbers("factor", size) for c in columns], 1)
    )


def covariance(fluid: Fluid) -> list[Covariance]:
    """The independent blocks of a refit's covariance: the equation of state's, and each correlation's.

    A block whose coefficients are no longer the fluid's is left out. A published fluid has none.
    """
    if fluid.about.fit is None:
        return []
    fields = Fields(json.loads(fluid.about.fit), "fit")
    if (version := fields.number("version")) != VERSION:
        raise fields.error(
            "version", f"is {version:g}, and this frigax reads version {VERSION}: upgrade frigax"
        )
    if not isinstance(stored := fields.content.get("covariance"), list):
        raise fields.error("covariance", "must be a list")
    present = parts_of(fluid)
    blocks = [
        _parse_block(Fields(block, "fit.covariance"), dict.fromkeys([*PARTS, *present])) for block in stored
    ]
    return [b for b in blocks if all(np.array_equal(present.get(name, ()), x) for name, x in b.parts.items())]


def format_record(summary: dict[str, Any], blocks: list[Covariance]) -> str:
    stored = [
        {"parts": {name: plain(part) for name, part in block.parts.items()}, "factor": plain(block.factor.T)}
        for block in blocks
    ]
    return json.dumps({"version": VERSION, **summary, "covariance": stored}, allow_nan=False)
