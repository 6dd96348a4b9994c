"""Which of a pair's parameters are fitted, and from which values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from frigax.coolprop import mixtures
from frigax.eos.merging import Pair
from frigax.eos.multifluid import PairParameters
from frigax.fit.errors import FitError
from frigax.fit.measurements import Mask
from frigax.fluids import blends
from frigax.fluids.document import Document
from frigax.fluids.recipe import PLAIN


def _parameter(name: Any) -> str:
    """betaT, as CoolProp spells it, is beta_T."""
    spellings = {known.replace("_", "").lower(): known for known in PairParameters._fields}
    if (known := spellings.get(str(name).strip().replace("_", "").lower())) is None:
        raise FitError(f"unknown parameter {name!r}: choose from {', '.join(PairParameters._fields)}")
    return known


def free_parameters(parameters: Sequence[str]) -> Mask:
    if not (
        names := [_parameter(name) for name in ([parameters] if isinstance(parameters, str) else parameters)]
    ):
        raise FitError(f"name at least one parameter to fit, of {', '.join(PairParameters._fields)}")
    return np.isin(PairParameters._fields, names)


def starting_pair(components: list[Document], start: str | Mapping[str, float]) -> tuple[Pair, str]:
    """The pair with its starting values, and words for them. A published departure function is kept."""
    first, second = components
    if first.about.name == second.about.name:
        raise FitError(f"a pair is two fluids of different names, not {first.about.name} twice")
    if not isinstance(start, Mapping) and start not in ("published", "plain"):
        raise FitError(f"start must be 'published', 'plain' or values of parameters, not {start!r}")
    published = blends.shipped_pair(first, second) or mixtures.pair(first, second)
    pair, origin = published or PLAIN, "the published parameters"
    if published is None or start == "plain":
        pair, origin = pair._replace(parameters=PLAIN.parameters), "the plain combining rules"
    if isinstance(start, Mapping) and start:
        values = {_parameter(name): np.float64(value) for name, value in start.items()}
        for name, value in values.items():
            if not (np.isfinite(value) and (name == "F" or value > 0)):
                raise FitError(
                    f"{name} must start from a {'finite' if name == 'F' else 'positive'} number, not {value}"
                )
        pair = pair._replace(parameters=pair.parameters._replace(**values))
        origin += f", but for {', '.join(values)}"
    return pair, origin
