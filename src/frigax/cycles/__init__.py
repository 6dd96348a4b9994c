"""Refrigeration cycles, batched, and differentiable in their inputs and in the fluid's coefficients."""

from frigax.cycles.result import Cycle, CyclePoint
from frigax.cycles.single_stage import transcritical, vapor_compression

__all__ = ["Cycle", "CyclePoint", "transcritical", "vapor_compression"]
