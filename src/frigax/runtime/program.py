"""A traced function as a flat list of a few simple operations, which needs no compiler to run.

Values have their true shapes, not JAX's: what was only broadcast stays small. Equal operations are merged,
constant ones folded and unused ones dropped, which leaves about a tenth of the trace.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from frigax.runtime.operations import ELEMENTWISE, OPERATIONS

Shape = tuple[int, ...]


class Unsupported(Exception):
    """Only XLA can run this function."""


class Kind(NamedTuple):
    shape: Shape
    dtype: np.dtype


class Step(NamedTuple):
    """`branch` and `loop` have blocks as their parameter and several results; the rest have one result."""

    operation: str
    parameter: Any
    arguments: tuple[int, ...]
    results: tuple[int, ...]
    finished: tuple[int, ...] = ()  # slots that no later step reads


class Block(NamedTuple):
    """Steps on numbered slots. The inputs fill the first slots."""

    slots: list[Any]  # the constants, and None elsewhere
    kinds: list[Kind]
    steps: list[Step]
    outputs: list[int]


class Scope(NamedTuple):
    """A block under construction, in the builder's numbering."""

    inputs: list[int]
    steps: list[Step]
    outputs: list[int]


def _trimmed(shape: Shape) -> Shape:
    while shape and shape[0] == 1:
        shape = shape[1:]
    return shape


class Builder:
    """Collects operations. A value is a number that indexes `kinds`."""

    def __init__(self) -> None:
        self.kinds: list[Kind] = []
        self.constants: dict[int, np.ndarray] = {}
        self.seen: dict[Any, Any] = {}  # results that the present scope may reuse
        self._interned: dict[Any, int] = {}
        self._ones: set[int] = set()
        self._steps: list[Step] = []

    def fresh(self, shape: Shape, dtype: Any) -> int:
        self.kinds.append(Kind(shape, np.dtype(dtype)))
        return len(self.kinds) - 1

    def constant(self, value: Any, dtype: Any = None) -> int:
        array = np.asarray(value, dtype)
        key = array.dtype, array.shape, array.tobytes()
        if key not in self._interned:
            self._interned[key] = made = self.fresh(array.shape, array.dtype)
            self.constants[made] = array[..., None]
            if not array.ndim and array == 1:
                self._ones.add(made)
        return self._interned[key]

    def apply(
        self, operation: str, parameter: Any, arguments: tuple[int, ...], shape: Shape, dtype: Any
    ) -> int:
        key = operation, parameter, arguments
        if key not in self.seen:
            if all(map(self.constants.__contains__, arguments)):
                with np.errstate(all="ignore"):
                    value = OPERATIONS[operation](parameter)(*map(self.constants.__getitem__, arguments))
                self.seen[key] = self.constant(value[..., 0], dtype)
            else:
                self.seen[key] = made = self.fresh(shape, dtype)
                self._steps.append(Step(operation, parameter, arguments, (made,)))
        return self.seen[key]

    def elementwise(self, operation: str, dtype: Any, *arguments: int) -> int:
        if (known := self.seen.get((operation, None, arguments))) is not None:
            return known
        if operation not in ELEMENTWISE:
            raise Unsupported(operation)
        if dtype == np.float32 and operation != "select":
            raise Unsupported("arithmetic in single precision")
        if operation == "mul" and arguments[0] in self._ones:
            return arguments[1]
        if operation in ("mul", "div") and arguments[1] in self._ones:
            return arguments[0]
        if operation == "select" and arguments[1] == arguments[2]:
            return arguments[1]
        shapes = {self.kinds[argument].shape for argument in arguments} - {()}
        shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
        return self.apply(operation, None, arguments, shape, dtype)

    def converted(self, value: int, dtype: Any) -> int:
        shape, before = self.kinds[value]
        return value if before == dtype else self.apply("convert", np.dtype(dtype), (value,), shape, dtype)

    def reshaped(self, value: int, shape: Shape) -> int:
        before, dtype = self.kinds[value]
        return value if before == shape else self.apply("reshape", shape, (value,), shape, dtype)

    def aligned(self, value: int, shape: Shape) -> int:
        """The value reshaped for broadcasting, to which leading axes of length 1 mean nothing."""
        return self.reshaped(value, _trimmed(shape))

    def whole(self, value: int, shape: Shape) -> int:
        """The value broadcast to `shape` in fact."""
        before, dtype = self.kinds[value]
        if math.prod(before) == math.prod(shape):
            return self.reshaped(value, shape)
        return self.apply("broadcast", shape, (value,), shape, dtype)

    def taken(self, value: int, positions: int) -> int:
        """The elements at these positions of the flattened value."""
        return self.apply(
            "take", None, (value, positions), self.kinds[positions].shape, self.kinds[value].dtype
        )

    def rearranged(self, value: int, shape: Shape, move: Callable[[np.ndarray], np.ndarray]) -> int:
        """`move` of a value that stands for an array of `shape`, for any `move` that only moves elements."""
        own = self.kinds[value].shape
        size = math.prod(own)
        if size == 1:
            return self.reshaped(value, ())
        positions = np.asarray(move(np.broadcast_to(np.arange(size).reshape(own), shape)))
        if positions.size == size and (positions.reshape(-1) == np.arange(size)).all():
            return self.aligned(value, positions.shape)
        return self.taken(value, self.constant(positions.reshape(_trimmed(positions.shape))))

    def joined(self, values: Sequence[int], shapes: Sequence[Shape], join: Callable[..., np.ndarray]) -> int:
        """`join` of the values, for any `join` that only moves their elements into one array."""
        positions, start = [], 0
        for value, shape in zip(values, shapes, strict=True):
            size = math.prod(own := self.kinds[value].shape)
            positions.append(np.broadcast_to(np.arange(start, start + size).reshape(own), shape))
            start += size
        flat = self.apply("join", None, tuple(values), (start,), self.kinds[values[0]].dtype)
        return self.rearranged(flat, (start,), lambda _: join(positions))

    @contextmanager
    def scope(self, inputs: Sequence[Kind] = ()) -> Iterator[Scope]:
        """Steps made within go to the scope, whose outputs the caller fills. It may read outer values."""
        outer = self._steps, self.seen
        inner = Scope([self.fresh(*kind) for kind in inputs], [], [])
        self._steps, self.seen = inner.steps, dict(self.seen)
        yield inner
        self._steps, self.seen = outer

    def control(
        self, operation: str, scopes: Sequence[Scope], own: Sequence[int], results: Sequence[Kind]
    ) -> list[int]:
        """A branch, whose `own` argument is its index, or a loop, whose `own` are its first values.

        Each block takes the outer values that any of them reads, and then its own inputs.
        """
        pruned = [self._pruned(scope) for scope in scopes]
        captured = sorted({value for _, reads in pruned for value in reads})
        blocks = tuple(self._numbered(scope, captured) for scope, _ in pruned)
        made = [self.fresh(*kind) for kind in results]
        self._steps.append(Step(operation, blocks, (*captured, *own), tuple(made)))
        return made

    def finished(self, scope: Scope) -> Block:
        return self._numbered(self._pruned(scope)[0], [])

    def _pruned(self, scope: Scope) -> tuple[Scope, set[int]]:
        """The scope without its unused steps, and the outer values that it reads."""
        live, steps = set(scope.outputs), []
        for step in reversed(scope.steps):
            if not live.isdisjoint(step.results):
                last_read = set(step.arguments) - live
                live |= last_read
                live.difference_update(step.results)
                steps.append(step._replace(finished=tuple(last_read)))
        return scope._replace(steps=steps[::-1]), live - self.constants.keys() - set(scope.inputs)

    def _numbered(self, scope: Scope, captured: list[int]) -> Block:
        slots = {value: slot for slot, value in enumerate((*captured, *scope.inputs))}

        def placed(values: Sequence[int]) -> tuple[int, ...]:
            return tuple([slots.setdefault(value, len(slots)) for value in values])

        steps = [Step(*step[:2], *map(placed, step[2:])) for step in scope.steps]
        outputs = list(placed(scope.outputs))
        kinds = [self.kinds[value] for value in slots]
        return Block([self.constants.get(value) for value in slots], kinds, steps, outputs)
