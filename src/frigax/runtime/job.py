"""A kernel with the values of its constants, and the policy that chooses its engine.

NumPy answers at once, and machine code takes over when the work has paid for compiling it. XLA gets what
only it can run, and large batches where there is an accelerator. The choice changes results by round-off.
"""

import math
import operator
import os
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import jax
import numpy as np

from frigax.runtime import devices
from frigax.runtime.arrays import flat_view
from frigax.runtime.kernel import Kernel, Options, kernel_for
from frigax.runtime.native import executable
from frigax.runtime.native.executable import Executable, Form
from frigax.runtime.program import Kind, Shape

ENGINES = ("numpy", "native", "xla")
# Seconds of NumPy's work, done or asked for, that pay for machine code.
PRICE = 0.1
# A call is charged at least this, since one that has been repeated will probably be repeated again.
_LEAST_CHARGE = 0.005
# The entries of NumPy's arrays, which then stay in a core's own cache.
_NUMPY_BLOCK = 2048
_REMEMBERED_FORMS = 1024

_forced = os.environ.get("FRIGAX_ENGINE", "").strip().lower() or None
_with_shortcuts: weakref.WeakSet["Job"] = weakref.WeakSet()


def forced() -> str | None:
    if _forced is not None and _forced not in ENGINES:
        raise ValueError(f"FRIGAX_ENGINE is {_forced!r}: unset it, or choose from {', '.join(ENGINES)}")
    return _forced


@contextmanager
def only(engine: str | None) -> Iterator[None]:
    """As FRIGAX_ENGINE, in all threads. For tests and benchmarks."""

    def force(engine: str | None) -> None:
        global _forced
        _forced = engine
        for job in list(_with_shortcuts):
            vars(job).pop("of_floats", None)

    before = _forced
    force(engine)
    try:
        yield
    finally:
        force(before)


def cannot_serve(what: str, reason: str) -> RuntimeError:
    return RuntimeError(f"the {_forced} engine cannot run {what}, since {reason}: unset FRIGAX_ENGINE")


def _kind(leaf: Any) -> Kind:
    return Kind(np.shape(leaf), np.dtype(getattr(leaf, "dtype", type(leaf))))


def _form(constants: Any) -> Form:
    """What machine code may take as known. A part of the constants says so by its `fixed_entries`.

    That method pairs arrays with masks. It names what refits leave alone, such as exponents.
    """
    parts = jax.tree.leaves(constants, is_leaf=lambda part: hasattr(type(part), "fixed_entries"))
    known = {
        id(array): np.where(mask(np.asarray(array)), array, np.nan).astype(float).tobytes()
        for part in parts
        if hasattr(type(part), "fixed_entries")
        for array, mask in part.fixed_entries()
        if not isinstance(array, jax.core.Tracer)
    }
    return tuple(known.get(id(leaf)) for leaf in jax.tree.leaves(constants))


class Job:
    """A constant that is being traced is None here, and is said to be open."""

    def __init__(self, kernel: Kernel, constants: Sequence[Any], form: Form) -> None:
        self.kernel, self.constants, self.form = kernel, constants, form
        self._form_hash = hash(form)

    @classmethod
    def of(cls, function: Callable[..., Any], options: Options, constants: Any, lanes: Any) -> "Job":
        leaves, inputs = jax.tree.leaves(constants), jax.tree.leaves(lanes)
        kinds = tuple(map(_kind, leaves)), tuple(Kind((), _kind(leaf).dtype) for leaf in inputs)
        kernel = kernel_for(function, options, jax.tree.structure((constants, lanes)), *kinds)
        leaves = [None if isinstance(leaf, jax.core.Tracer) else leaf for leaf in leaves]
        # Work without lanes is done once for each fluid, so code for all fluids pays better.
        return cls(kernel, leaves, _form(constants) if inputs else (None,) * len(leaves))

    @cached_property
    def host_constants(self) -> list[Any]:
        return [None if leaf is None else np.asarray(leaf) for leaf in self.constants]

    @cached_property
    def executable(self) -> Executable:
        return Executable(self.kernel, self.host_constants, self.form)

    def _engine(self, size: int, seconds_to_come: float = 0.0) -> str:
        kernel, engine = self.kernel, forced()
        if engine is not None:
            obstacle = {"numpy": lambda: kernel.trace.obstacle, "native": lambda: executable.obstacle(kernel)}
            if engine in obstacle and "executable" not in vars(self) and (reason := obstacle[engine]()):
                raise cannot_serve(kernel.title, reason)
            return engine
        if kernel.trace.obstacle or (size >= devices.ACCELERATOR_BLOCK and devices.has_accelerator()):
            return "xla"
        if (seconds := kernel.seconds_by_form[self._form_hash] + seconds_to_come) < PRICE:
            return "numpy"
        if "executable" not in vars(self) and (reason := executable.obstacle(kernel)):
            if seconds > 100 * PRICE:
                warnings.warn(
                    f"frigax is slow here, since it cannot make machine code: {reason}", RuntimeWarning, 1
                )
            return "numpy"
        if seconds_to_come:
            self._spend(seconds_to_come)
        return "native"

    def _spend(self, seconds: float) -> None:
        if len(spent := self.kernel.seconds_by_form) > _REMEMBERED_FORMS:
            spent.clear()
        spent[self._form_hash] += seconds

    def on_host(self, lanes: Sequence[Any], shape: Shape) -> Sequence[Any]:
        """The flat outputs in NumPy, for flat inputs that broadcast to `shape`."""
        if not (size := math.prod(shape)):
            return [np.empty((*shape, *own), dtype) for own, dtype in self.kernel.trace.outputs]
        engine = self._engine(size)
        if engine == "xla":
            return devices.run_to_host(self.kernel, self.host_constants, lanes, shape)
        if engine == "numpy" and (outputs := self._with_numpy(lanes, shape)) is not None:
            return outputs
        if shape or not self._scalar_types:
            return self.executable(lanes, shape)
        return list(map(operator.call, self._scalar_types, self._native_of_floats(*lanes)))

    def of_floats(self, *numbers: float) -> Sequence[float]:
        """For a caller's hot loop: one lane, with floats for all inputs and outputs.

        Once there is machine code, a built-in function takes the place of this method.
        """
        outputs = self.on_host(
            [dtype.type(x) for x, (_, dtype) in zip(numbers, self.kernel.lanes, strict=True)], ()
        )
        if self._engine(1) == "native":
            vars(self)["of_floats"] = self._native_of_floats
            _with_shortcuts.add(self)
        return tuple(map(float, outputs))

    @cached_property
    def _native_of_floats(self) -> Callable[..., tuple[float, ...]]:
        return self.executable.of_floats()

    @cached_property
    def _scalar_types(self) -> list[Any]:
        """Of the outputs, if they and the inputs are single numbers."""
        lanes, outputs = self.kernel.lanes, self.kernel.trace.outputs
        plain = lanes and not any(kind.shape for kind in (*lanes, *outputs))
        return [kind.dtype.type for kind in outputs] if plain else []

    def _with_numpy(self, lanes: Sequence[Any], shape: Shape) -> list[np.ndarray] | None:
        """None if the first blocks show that the whole is worth compiling for."""
        kernel, size = self.kernel, math.prod(shape)
        outputs = [np.empty((size, *own), dtype) for own, dtype in kernel.trace.outputs]
        constants = [leaf[..., None] for leaf in self.host_constants]
        inputs = zip(lanes, kernel.lanes, kernel.trace.used[len(constants) :], strict=True)
        sources = [flat_view(lane, shape, kind.shape) if used else None for lane, kind, used in inputs]
        width = max((math.prod(output.shape[1:]) for output in outputs), default=1)
        before, stride = kernel.meter.seconds, max(_NUMPY_BLOCK // max(width, 1), 64)
        for first in range(0, size, stride):
            if first and self._engine(0, (kernel.meter.seconds - before) * size / first) != "numpy":
                return None
            start, stop = max(min(first, size - 2), 0), first + stride  # a lone lane would round otherwise
            block = [
                None if source is None else _lanes_last(source[start:stop].astype(kind.dtype, copy=False))
                for source, kind in zip(sources, kernel.lanes, strict=True)
            ]
            with np.errstate(all="ignore"):
                results = kernel.interpreter([*constants, *block])
            for output, result in zip(outputs, results, strict=True):
                output[start:stop] = result if result.ndim == 1 else np.moveaxis(result, -1, 0)
        self._spend(max(kernel.meter.seconds - before, _LEAST_CHARGE))
        return [output.reshape(shape + output.shape[1:]) for output in outputs]


def _lanes_last(array: np.ndarray) -> np.ndarray:
    return array if array.ndim == 1 else np.moveaxis(array, 0, -1)
