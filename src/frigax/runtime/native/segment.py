"""A segment as one function on one vector of lanes.

A short array is taken apart into single numbers, which stay in registers. A long one lies in memory, and the
elementwise steps on long arrays of one shape share a loop.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from frigax.runtime.native.arithmetic import Arithmetic, Node, is_truth
from frigax.runtime.native.assembly import Function, Module, Word
from frigax.runtime.native.elementary import hexadecimal
from frigax.runtime.native.plan import Plan, Segment
from frigax.runtime.operations import ELEMENTWISE, OPERATIONS
from frigax.runtime.program import Shape, Step

# An array is taken apart up to the first size. In varying work it is up to the second, unless all that is
# long in it comes from memory: that is how known exponents unroll an equation, and unknown ones do not.
_SHORT, _UNROLLED = 16, 8192
_SHORT_SUM = 256
_IDENTITIES = {"add": 0.0, "mul": 1.0, "max": -math.inf, "min": math.inf, "and": True, "or": False}


class _Stored(NamedTuple):
    """Like every array here, `offsets` has a last axis of length 1, so that NumPy's operations move it."""

    base: str
    varying: bool  # whether an entry is a vector
    offsets: np.ndarray
    is_truth: bool

    @property
    def shape(self) -> Shape:
        return self.offsets.shape

    def moved(self, move: Callable[[np.ndarray], np.ndarray]) -> "_Stored":
        return self._replace(offsets=move(self.offsets))


@dataclass(eq=False)
class _Pending:
    """An elementwise result that waits for its loop."""

    function: Callable[..., Any]
    arguments: Sequence[Any]
    shape: Shape
    stored: _Stored | None = None


def _counting(shape: Shape, first: int = 0) -> np.ndarray:
    return np.arange(first, first + math.prod(shape)).reshape(shape)


def _each(function: Callable[..., Any], *arrays: np.ndarray) -> np.ndarray:
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


class SegmentWriter:
    """Writes `name(frame, uniform memory, scratch)`. With a `width` of 1 the work is uniform."""

    def __init__(self, module: Module, name: str, plan: Plan, width: int) -> None:
        self._function = Function(module, name, 3, "ptr noalias")
        self._math, self._plan, self._width = Arithmetic(self._function, width), plan, width
        self._frame, self._uniform, self._scratch = map(str, self._function.arguments)
        self._values: dict[int, Any] = {}
        self._loads: dict[Any, Node] = {}
        self._spill = self._function.variable(0, words=8)
        self.scratch_entries = 0

    def write(self, segment: Segment) -> None:
        live, steps = {value for _, value in segment.stores}, []
        for step in reversed(segment.steps):
            if step.results[0] in live:
                steps.append(step._replace(finished=tuple(set(step.arguments) - live)))
                live.update(step.arguments)
        for step in reversed(steps):
            self._values[step.results[0]] = self._step(step, *map(self._read, step.arguments))
            for value in step.finished:
                del self._values[value]
        # Everything is read before anything is written, since a loop's values replace one another.
        moves = [(self._place(target), self._settled(self._read(value))) for target, value in segment.stores]
        for target, source in moves:
            self._copy(target, source)
        self._function.finish()

    def _place(self, value: int) -> _Stored:
        (shape, dtype), varying = self._plan.kinds[value], value in self._plan.varying
        offsets = _counting((*shape, 1), self._plan.places[value])
        return _Stored(self._frame if varying else self._uniform, varying, offsets, dtype.kind == "b")

    def _read(self, value: int) -> Any:
        if value not in self._values:
            if (array := self._plan.known.get(value)) is not None:
                self._values[value] = array if array.dtype == bool else array.astype(float, copy=False)
            elif self._width > 1 and (array := self._plan.partly_known.get(value)) is not None:
                self._values[value] = np.where(np.isnan(array), self._numbers(self._place(value)), array)
            else:
                self._values[value] = self._place(value)
        return self._values[value]

    # Memory

    def _address(self, array: _Stored, offset: Any) -> str:
        entry = self._math.real if array.varying else "double"
        return self._function.value(f"getelementptr {entry}, ptr {array.base}, i64 {offset}")

    def _load(self, array: _Stored, offset: Any) -> Any:
        def written() -> str:
            real, value = self._math.real, self._function.value
            if array.varying:
                return value(f"load {real}, ptr {self._address(array, offset)}, align 8")
            one = value(f"load <1 x double>, ptr {self._address(array, offset)}, align 8")
            return value(
                f"shufflevector <1 x double> {one}, <1 x double> poison, {self._math.index} zeroinitializer"
            )

        number = self._loads.get(key := (array.base, str(offset))) or self._loads.setdefault(
            key, self._math.node(written)
        )
        return self._math.apply("ne", number, 0.0) if array.is_truth else number

    def _as_real(self, x: Any) -> str:
        return self._math.text(self._math.apply("select", x, 1.0, 0.0) if is_truth(x) else x)

    def _store(self, array: _Stored, offset: Any, x: Any) -> None:
        self._function.do(
            f"store {self._math.real} {self._as_real(x)}, ptr {self._address(array, offset)}, align 8"
        )

    def _temporary(self, shape: Shape, truth: bool) -> _Stored:
        offsets = _counting(shape, self.scratch_entries)
        self.scratch_entries += offsets.size
        return _Stored(self._scratch, self._width > 1, offsets, truth)

    def _numbers(self, array: Any) -> np.ndarray:
        """The array taken apart."""
        array = self._ready(array)
        return (
            _each(partial(self._load, array), array.offsets)
            if isinstance(array, _Stored)
            else array.astype(object)
        )

    def _in_memory(self, array: Any) -> _Stored:
        if isinstance(array := self._ready(array), _Stored):
            return array
        own = array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]  # if broadcast
        if own.dtype == object:
            stored = self._copied(own)
        else:
            name = self._function.module.table("double", map(hexadecimal, own.flat))
            stored = _Stored(name, False, _counting(own.shape), own.dtype == bool)
        return stored.moved(lambda offsets: np.broadcast_to(offsets, array.shape))

    def _copied(self, array: Any) -> _Stored:
        array = self._ready(array)
        truth = array.is_truth if isinstance(array, _Stored) else is_truth(array.item(0))
        self._copy(copy := self._temporary(array.shape, truth), array)
        return copy

    def _copy(self, target: _Stored, source: Any) -> None:
        source = self._ready(source)
        if target.offsets.size <= _SHORT or (isinstance(source, np.ndarray) and self._is_apart(source)):
            numbers = np.broadcast_to(self._numbers(source), target.shape)
            for offset, x in zip(target.offsets.flat, numbers.flat, strict=True):
                self._store(target, offset, x)
        else:
            with self._loop(target.shape, [source]) as (entry, offset):
                self._store(target, offset(target), entry(source))

    def _is_apart(self, array: np.ndarray) -> bool:
        return (
            array.dtype == object
            and all(array.strides[k] for k, n in enumerate(array.shape) if n > 1)
            and array.size > 1
        )

    def _settled(self, array: Any) -> Any:
        """The array as it is now, whatever is later written to the frame or the uniform memory."""
        if isinstance(array := self._ready(array), _Stored) and array.offsets.size > _SHORT:
            return array if array.base == self._scratch else self._copied(array)
        if isinstance(array, _Stored) or array.dtype == object:
            _each(self._math.text, array := self._numbers(array))
        return array

    # Loops

    @contextmanager
    def _loop(
        self, shape: Shape, arrays: Sequence[Any]
    ) -> Iterator[tuple[Callable[..., Any], Callable[..., Any]]]:
        """Over the entries of `shape`, with functions that give an array's entry and its offset."""
        sources = {id(array): self._for_a_loop(array) for array in arrays}

        def offset(array: _Stored) -> Any:
            offsets = np.broadcast_to(array.offsets, shape)
            first = int(offsets.flat[0])
            strides = [int(offsets.take(1, k).flat[0]) - first if n > 1 else 0 for k, n in enumerate(shape)]
            if (offsets == sum(map(np.multiply, np.indices(shape, sparse=True), strides), first)).all():
                return sum((i * stride for i, stride in zip(counters, strides, strict=True) if stride), first)
            table = self._function.address(self._function.module.table("i64", array.offsets.flat))
            return table[offset(array._replace(offsets=_counting(array.shape)))]

        def entry(array: Any) -> Any:
            source = sources.get(id(array), array)
            return self._load(source, offset(source)) if isinstance(source, _Stored) else source

        with self._math.scope(), ExitStack() as stack:
            counters: list[Word | int] = [
                stack.enter_context(self._function.each(n)) if n > 1 else 0 for n in shape
            ]
            yield entry, offset

    def _for_a_loop(self, array: Any) -> Any:
        """In memory, or one number that is computed ahead of the loop."""
        array = self._ready(array)
        if isinstance(array, _Stored) or any(
            n > 1 and stride for n, stride in zip(array.shape, array.strides, strict=True)
        ):
            return self._in_memory(array)
        self._math.text(number := array.item(0))
        return number

    def _ready(self, array: Any) -> Any:
        """The array, no longer pending. All others of its shape that are still wanted share its loop."""
        if not isinstance(array, _Pending):
            return array
        if array.stored is None:
            live = [x for x in self._values.values() if isinstance(x, _Pending) and x.stored is None]
            self._run(list(dict.fromkeys([array, *(x for x in live if x.shape == array.shape)])))
        return array.stored

    def _run(self, wanted: list[_Pending]) -> None:
        order: dict[_Pending, None] = {}
        leaves, waiting = [], list(wanted)
        while waiting:
            inner = [x for x in waiting[-1].arguments if isinstance(x, _Pending) and x.stored is None]
            if missing := [x for x in inner if x not in order]:
                waiting += missing
            else:
                leaves += [x for x in waiting[-1].arguments if not any(x is y for y in inner)]
                order[waiting.pop()] = None
        with self._loop(wanted[0].shape, list({id(x): x for x in leaves}.values())) as (entry, offset):
            numbers: dict[int, Any] = {}
            for pending in order:
                operands = [numbers[id(x)] if id(x) in numbers else entry(x) for x in pending.arguments]
                numbers |= dict(zip(map(id, pending.arguments), operands, strict=True))
                numbers[id(pending)] = pending.function(*operands)
            for pending in wanted:
                pending.stored = self._temporary(pending.shape, is_truth(numbers[id(pending)]))
                self._store(pending.stored, offset(pending.stored), numbers[id(pending)])

    # Steps

    def _unrolls(self, size: int, arrays: Sequence[Any]) -> bool:
        long = [array for array in arrays if math.prod(array.shape) > _SHORT]
        if self._width == 1 or size > _UNROLLED:
            return size <= _SHORT
        return not long or any(isinstance(array, np.ndarray) for array in long)

    def _map(self, function: Callable[..., Any], *arrays: Any) -> Any:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        if self._unrolls(math.prod(shape), arrays):
            return _each(function, *map(self._numbers, arrays))
        return _Pending(function, [x if x.shape == shape else self._ready(x) for x in arrays], shape)

    def _moved(self, move: Callable[[np.ndarray], np.ndarray], array: Any) -> Any:
        return array.moved(move) if isinstance(array := self._ready(array), _Stored) else move(array)

    def _step(self, step: Step, *arrays: Any) -> Any:
        operation, kinds = step.operation, self._plan.kinds
        if operation in ELEMENTWISE:
            return self._map(partial(self._math.apply, operation), *arrays)
        if operation == "convert":
            return self._map(
                partial(self._math.convert, before=kinds[step.arguments[0]].dtype, after=step.parameter),
                *arrays,
            )
        if operation in ("reshape", "broadcast"):
            return self._moved(OPERATIONS[operation](step.parameter), *arrays)
        if operation == "take" and (positions := self._plan.known.get(step.arguments[1])) is not None:
            return self._moved(lambda array: array.take(positions, mode="clip"), arrays[0])
        return getattr(self, f"_{operation}")(step.parameter, *arrays)

    def _clamped(self, position: Any, last: int) -> Any:
        """Within its table, even if it is NaN."""
        apply = self._math.apply
        return apply("min", apply("select", apply("gt", position, 0.0), position, 0.0), float(last))

    def _pointers(self, table: _Stored, position: str) -> Iterator[str]:
        """The address of each lane's entry. Single loads are quicker than a processor's own gather."""
        value, index = self._function.value, self._math.index
        positions = value(f"fptosi {self._math.real} {position} to {index}")
        self._function.do(
            f"store volatile {index} {positions}, ptr {(spill := self._spill.pointer)}, align 4"
        )
        for lane in range(self._width):
            own = value(f"load volatile i32, ptr {value(f'getelementptr i32, ptr {spill}, i32 {lane}')}")
            row = self._address(table, self._function.word(f"zext i32 {own} to i64") + table.offsets.flat[0])
            yield value(f"getelementptr double, ptr {row}, i32 {lane * table.varying}")

    def _take(self, _: None, table: Any, positions: Any) -> Any:
        table, real, value = self._in_memory(table), self._math.real, self._function.value
        if (np.diff(table.offsets.reshape(-1)) != 1).any():
            table = self._copied(table)

        def gathered(position: str) -> str:
            vector = "poison"
            for lane, pointer in enumerate(self._pointers(table, position)):
                own = value(f"load double, ptr {pointer}")
                vector = value(f"insertelement {real} {vector}, double {own}, i32 {lane}")
            return vector

        def entry(position: Any) -> Any:
            number = self._math.node(gathered, self._clamped(position, table.offsets.size - 1))
            return self._math.apply("ne", number, 0.0) if table.is_truth else number

        return self._map(entry, positions)

    def _put(self, _: None, array: Any, positions: Any, values: Any) -> Any:
        result = self._copied(array)
        self._temporary((1,), False)  # for the values that are dropped
        with self._loop(positions.shape, [positions, values]) as (entry, _offset):
            position = self._math.text(self._clamped(entry(positions), result.offsets.size))
            vector = self._as_real(entry(values))
            for lane, pointer in enumerate(self._pointers(result, position)):
                own = self._function.value(f"extractelement {self._math.real} {vector}, i32 {lane}")
                self._function.do(f"store double {own}, ptr {pointer}")
        return result

    def _join(self, _: None, *parts: Any) -> Any:
        sizes, parts = [math.prod(part.shape) for part in parts], tuple(map(self._ready, parts))
        if self._unrolls(sum(sizes), parts):
            return OPERATIONS["join"](None)(*map(self._numbers, parts))
        first = parts[0]
        whole = self._temporary(
            (sum(sizes), 1), first.is_truth if isinstance(first, _Stored) else is_truth(first.item(0))
        )
        for part, offsets in zip(parts, np.split(whole.offsets, np.cumsum(sizes[:-1])), strict=True):
            self._copy(whole._replace(offsets=offsets.reshape(part.shape)), part)
        return whole

    def _sum(self, operation: str, term: Callable[..., Any], axes: int, *arrays: Any) -> Any:
        """`operation` over the first so many axes of `term(*arrays)`."""
        shape, combine = (
            np.broadcast_shapes(*(array.shape for array in arrays)),
            partial(self._math.apply, operation),
        )
        if self._unrolls(size := math.prod(shape), arrays) or (self._width > 1 and size <= _SHORT_SUM):
            terms = _each(term, *map(self._numbers, arrays))
            return reduce(partial(_each, combine), terms.reshape(-1, *shape[axes:]))
        identity = _IDENTITIES[operation]
        total = self._temporary(shape[axes:], isinstance(identity, bool))
        self._copy(total, np.array([identity]))
        with self._loop(shape, arrays) as (entry, offset):
            self._store(total, offset(total), combine(entry(total), term(*map(entry, arrays))))
        return total

    def _reduce(self, parameter: tuple[str, tuple[int, ...]], array: Any) -> Any:
        operation, axes = parameter
        ahead = self._moved(lambda x: np.moveaxis(x, axes, range(len(axes))), array)
        return self._sum(operation, lambda x: x, len(axes), ahead)

    def _dot(self, _: None, left: Any, right: Any) -> Any:
        left = self._moved(lambda x: np.moveaxis(x, 2, 0)[:, :, :, None], left)
        right = self._moved(lambda x: np.moveaxis(x, 1, 0)[:, :, None], right)
        return self._sum("add", partial(self._math.apply, "mul"), 1, left, right)

    def _accumulate(self, parameter: tuple[str, int], array: Any) -> Any:
        result = self._copied(array)
        ahead = np.moveaxis(result.offsets, parameter[1], 0)
        before, after = result._replace(offsets=ahead[:-1]), result._replace(offsets=ahead[1:])
        if after.offsets.size:
            with self._loop(after.shape, []) as (entry, offset):
                self._store(after, offset(after), self._math.apply(parameter[0], entry(before), entry(after)))
        return result
