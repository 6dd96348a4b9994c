"""A routine as a module: a function for each segment, and one that calls them on the right lanes."""

from typing import Any

from frigax.runtime.native.assembly import Function, Module, Word
from frigax.runtime.native.plan import Branch, Loop, Plan, Segment
from frigax.runtime.native.records import BLOCK, Workspace
from frigax.runtime.native.segment import SegmentWriter


class _Writer:
    def __init__(self, plan: Plan, width: int) -> None:
        self.module, self._plan, self._width = Module(), plan, width
        self.function = Function(self.module, "body", 2)
        self.space = self.function.arguments[0]
        self.scratch_bytes = 0

    def _segment(self, segment: Segment, width: int) -> Word:
        name = f"segment{len(self.module.parts)}"
        writer = SegmentWriter(self.module, name, self._plan, width)
        writer.write(segment)
        self.scratch_bytes = max(self.scratch_bytes, 8 * width * writer.scratch_entries)
        return self.function.address(f"@{name}")

    def _routine(self, number: int, count: Any) -> None:
        self.function.leave_if(self.function.call("frigax_routine", self.space, number, count).differs(0), 1)

    def uniform(self, items: list[Any]) -> None:
        f, memory = self.function, self.space[Workspace.uniform]

        def holds(value: int, wanted: int) -> str:
            return f.value(
                f"fcmp oeq double {(memory + 8 * self._plan.places[value]).load('double')}, {wanted}.0"
            )

        for item in items:
            if isinstance(item, Branch):
                for case, number in item.routines.items():
                    with f.when(holds(item.selector, case)):
                        self._routine(number, 1)
            elif isinstance(item, Loop):
                with f.repeat(lambda: holds(item.going, 1)):  # noqa: B023
                    self.uniform(item.body)
            elif item.stores:
                f.call(self._segment(item, 1), 0, memory, (self.space[Workspace.scratch] + 63) & -64)

    def _rows(self, values: Any) -> list[int]:
        plan = self._plan
        rows = {plan.places[x] + k for x in values if x in plan.varying for k in range(plan.size(x))}
        return [8 * self._width * row for row in sorted(rows)]

    def varying(self, items: list[Any], depth: int, count: Word) -> None:
        f, space = self.function, self.space
        lanes = space[Workspace.lists] + 8 * BLOCK * depth
        inner = lanes + 8 * BLOCK

        def select(lanes: Word, count: Word, value: int, wanted: int) -> Word:
            return f.call("frigax_select", space, lanes, count, *self._rows([value]), wanted, inner)

        for item in items:
            if isinstance(item, Branch):
                for case, number in item.routines.items():
                    self._routine(number, select(lanes, count, item.selector, case))
            elif isinstance(item, Loop):
                going = f.variable(select(lanes, count, item.going, 1))
                with f.repeat(lambda: going[0] > 0):  # noqa: B023
                    self.varying(item.body, depth + 1, going[0])
                    going[0] = select(inner, going[0], item.going, 1)
            elif item.stores:
                reads, writes = self._rows(item.reads), self._rows(target for target, _ in item.stores)
                rows = f.address(self.module.table("i64", [len(reads), len(writes), *reads, *writes]))
                f.call("frigax_sweep", space, lanes, count, self._segment(item, self._width), rows)


def assembly(plan: Plan, number: int, width: int) -> str:
    """The text of `routine(workspace, count of lanes)`."""
    routine, writer = plan.routines[number], _Writer(plan, width)
    body, space = writer.function, writer.space
    if routine.is_uniform:
        writer.uniform(routine.body)
    else:
        with body.when(space[Workspace.epochs][number].differs(space[Workspace.epoch])):
            writer.uniform(routine.prelude)
            space[Workspace.epochs][number] = space[Workspace.epoch]
        writer.varying(routine.body, routine.depth, body.arguments[1])
    body.finish()

    entry = Function(writer.module, "routine", 2)
    if writer.scratch_bytes:
        entry.leave_if(entry.call("frigax_reserve", entry.arguments[0], writer.scratch_bytes).differs(0), 1)
    entry.finish(entry.call("body", *entry.arguments))
    return str(writer.module)
