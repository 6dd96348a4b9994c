"""A program cut into straight stretches of arithmetic, with a place in memory for what passes between them.

A value is known, uniform or varying. A known one follows from the program's literals and the form of its
constants, and is folded in. A uniform one is the same in every lane, and is computed once for each set of
constants. A varying one has a row in the frame that each vector of lanes owns.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from frigax.runtime.operations import OPERATIONS
from frigax.runtime.program import Block, Kind, Step

# A longer varying array is computed again where it is needed, so that its known entries stay known.
_LONGEST_KEPT = 12
_LONGEST_VIEW = 256
_SHORT_SEGMENT = 20


@dataclass(eq=False)
class Segment:
    """Steps without a branch. `stores` pairs each value whose place is written with the value put there."""

    steps: list[Step] = field(default_factory=list)
    stores: list[tuple[int, int]] = field(default_factory=list)
    reads: set[int] = field(default_factory=set)
    computed: set[int] = field(default_factory=set)


class Branch(NamedTuple):
    selector: int
    routines: dict[int, int]  # by the selector's value; a case that only passes values on has none


class Loop(NamedTuple):
    going: int
    body: list[Any]


class Routine(NamedTuple):
    """What is compiled at once, when a lane first needs it: the whole program, or one case of a branch."""

    prelude: list[Any]  # uniform work
    body: list[Any]
    depth: int  # of nested branches and loops
    is_uniform: bool


class Plan:
    def __init__(self, program: Block, form: Sequence[np.ndarray | None], lanes: int) -> None:
        """`form` has, for each constant, None or its known entries with NaN for the others."""
        self.kinds: list[Kind] = []
        self.known: dict[int, np.ndarray] = {}
        self.partly_known: dict[int, np.ndarray] = {}
        self.varying: set[int] = set()
        self.places: dict[int, int] = {}  # a row of the frame, or a cell of the uniform memory
        self.rows = self.cells = self.depth = 0
        self.routines = [root := Routine([], [], 0, False)]
        self._homes: dict[int, Segment] = {}
        self._repeatable: dict[int, Step] = {}

        self.inputs = [
            self._placed(kind, k >= len(form)) for k, kind in enumerate(program.kinds[: len(form) + lanes])
        ]
        for value, entries in zip(self.inputs, form, strict=False):
            if entries is not None:
                (self.partly_known if np.isnan(entries).any() else self.known)[value] = entries[..., None]
        results = self._follow(program, self.inputs, root, root.body, 0, False)
        self.outputs = [self._placed(self.kinds[value], bool(lanes)) for value in results]
        self._assign(root.body if lanes else root.prelude, self.outputs, results)

    def size(self, value: int) -> int:
        return math.prod(self.kinds[value].shape)

    def _fresh(self, kind: Kind, varying: bool) -> int:
        self.kinds.append(kind)
        if varying:
            self.varying.add(len(self.kinds) - 1)
        return len(self.kinds) - 1

    def _place(self, value: int) -> int:
        if value in self.varying:
            self.places[value], self.rows = self.rows, self.rows + self.size(value)
        else:
            self.places[value], self.cells = self.cells, self.cells + self.size(value)
        return value

    def _placed(self, kind: Kind, varying: bool) -> int:
        return self._place(self._fresh(kind, varying))

    def _constant(self, array: np.ndarray, kind: Kind) -> int:
        self.known[value := self._fresh(kind, False)] = array
        return value

    def _use(self, segment: Segment, value: int) -> None:
        if value in segment.computed or value in self.known:
            return
        if step := self._repeatable.get(value):
            return self._add(segment, step)
        if value not in self.places:
            self._homes[value].stores.append((self._place(value), value))
        segment.reads.add(value)

    def _add(self, segment: Segment, step: Step) -> None:
        for value in step.arguments:
            self._use(segment, value)
        segment.steps.append(step)
        segment.computed.add(step.results[0])

    def _assign(self, items: list[Any], targets: Sequence[int], values: Sequence[int]) -> None:
        for target, value in zip(targets, values, strict=True):
            if target != value:
                self._use(segment := _last_segment(items), value)
                segment.stores.append((target, value))

    def _is_view(self, step: Step) -> bool:
        """Whether it only names entries of another array. A table that lies scattered is copied, once."""
        if step.operation != "take" or (positions := self.known.get(step.arguments[1])) is None:
            return step.operation in ("reshape", "broadcast")
        return positions.size <= _LONGEST_VIEW or bool((np.diff(positions.reshape(-1)) == 1).all())

    def _follow(
        self,
        block: Block,
        inputs: Sequence[int],
        routine: Routine,
        items: list[Any],
        depth: int,
        uniform: bool,
    ) -> list[int]:
        """Add the block's steps to `items`, or those that are the same in every lane to the prelude."""
        slots = dict(enumerate(inputs))
        slots |= {k: self._constant(x, block.kinds[k]) for k, x in enumerate(block.slots) if x is not None}
        for step in block.steps:
            arguments, kinds = tuple(slots[k] for k in step.arguments), [block.kinds[k] for k in step.results]
            varying = not self.varying.isdisjoint(arguments)
            target = items if varying or uniform else routine.prelude
            if step.operation == "branch" and arguments[-1] in self.known:
                case = step.parameter[self.known[arguments[-1]].item()]
                results = self._follow(case, arguments[:-1], routine, items, depth, uniform)
            elif step.operation in ("branch", "loop"):
                results = [self._placed(kind, varying) for kind in kinds]
                self.depth = max(self.depth, depth + 1)
                if step.operation == "branch":
                    self._branch(step.parameter, arguments, results, target, depth + 1, varying)
                else:
                    self._loop(step.parameter, arguments, results, routine, target, depth + 1, varying)
            elif all(value in self.known for value in arguments):
                folded = OPERATIONS[step.operation](step.parameter)(*(self.known[x] for x in arguments))
                results = [self._constant(folded, kinds[0])]
            else:
                results = [self._fresh(kinds[0], varying)]
                self._compute(Step(step.operation, step.parameter, arguments, tuple(results)), target)
            slots.update(zip(step.results, results, strict=True))
        return [slots[k] for k in block.outputs]

    def _compute(self, step: Step, items: list[Any]) -> None:
        (value,) = step.results
        if self._is_view(step):
            self._repeatable[value] = step
            return
        # An exponential must see the logarithms in its argument, to make powers of them.
        if value in self.varying and (step.operation == "log" or self.size(value) > _LONGEST_KEPT):
            self._repeatable[value] = step
        # A chain of look-ups mostly waits. In short segments, those of several vectors overlap.
        looks_up = step.operation == "take" and items is self.routines[0].body
        if looks_up and len(_last_segment(items).steps) > _SHORT_SEGMENT:
            items.append(Segment())
        self._homes[value] = _last_segment(items)
        self._add(self._homes[value], step)

    def _branch(
        self,
        cases: Sequence[Block],
        arguments: Sequence[int],
        results: list[int],
        items: list[Any],
        depth: int,
        varying: bool,
    ) -> None:
        *captured, index = arguments
        branch = Branch(self._placed(self.kinds[index], varying), {})
        self._assign(items, [branch.selector], [index])
        plain = next((k for k, case in enumerate(cases) if not case.steps), None)
        for k, case in enumerate(cases):
            routine = Routine([], [], depth, not varying)
            outputs = self._follow(case, captured, routine, routine.body, depth, not varying)
            # The plain case is given to every lane beforehand, and the others overwrite it.
            self._assign(items if k == plain else routine.body, results, outputs)
            if k != plain:
                branch.routines[k] = len(self.routines)
                self.routines.append(routine)
        items.append(branch)

    def _loop(
        self,
        parts: Sequence[Block],
        arguments: Sequence[int],
        carried: list[int],
        routine: Routine,
        items: list[Any],
        depth: int,
        varying: bool,
    ) -> None:
        """The test follows the step before it in one segment, both ahead of the loop and within it."""
        (test, body), captured = parts, arguments[: -len(carried)]
        loop = Loop(self._placed(Kind((), np.dtype(bool)), varying), [])

        def hand_on(items: list[Any], depth: int, values: Sequence[int]) -> None:
            going = self._follow(test, [*captured, *values], routine, items, depth, not varying)
            self._assign(items, [*carried, loop.going], [*values, *going])

        hand_on(items, depth - 1, arguments[-len(carried) :])
        hand_on(
            loop.body,
            depth,
            self._follow(body, [*captured, *carried], routine, loop.body, depth, not varying),
        )
        items.append(loop)


def _last_segment(items: list[Any]) -> Segment:
    if not items or not isinstance(items[-1], Segment):
        items.append(Segment())
    segment: Segment = items[-1]
    return segment
