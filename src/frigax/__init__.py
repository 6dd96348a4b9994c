"""Refrigerant properties in JAX: exact, fast, and differentiable in every input and coefficient."""

import importlib
from types import ModuleType

import jax

from frigax.batch.evaluate import evaluate
from frigax.batch.grid import evaluate_grid
from frigax.blend_model import Blend
from frigax.blending import blend
from frigax.coolprop.convert import from_coolprop
from frigax.files.fields import FluidFileError
from frigax.loading import fluid
from frigax.model import Fluid
from frigax.state import Saturation, State, to_dataframe
from frigax.status import Phase, StateWarning, Status
from frigax.version import VERSION

# No module above makes a JAX array on import, so this comes in time.
jax.config.update("jax_enable_x64", True)

__version__ = VERSION
__all__ = [
    "Blend",
    "Fluid",
    "FluidFileError",
    "Phase",
    "Saturation",
    "State",
    "StateWarning",
    "Status",
    "blend",
    "evaluate",
    "evaluate_grid",
    "fluid",
    "from_coolprop",
    "to_dataframe",
]

_SUBMODULES = ("coolprop", "cycles", "datasets", "fit", "martin_hou", "plot", "uncertainty")


def __getattr__(name: str) -> ModuleType:
    """`frigax.plot` and its like load when first used."""
    if name in _SUBMODULES:
        return importlib.import_module(f"frigax.{name}")
    raise AttributeError(f"module 'frigax' has no attribute {name!r}")
