"""The NumPy engine: a program for one lane, run on many by NumPy.

Each lane takes only its own branches and its own turns of a loop, so a hard state does not slow the others.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from frigax.runtime.operations import OPERATIONS, widened
from frigax.runtime.program import Block, Step

Arrays = Sequence[np.ndarray]

# What a step and an element cost. Counting these, not the clock, makes the choice of engine repeatable.
_STEP_SECONDS, _ELEMENT_SECONDS = 0.7e-6, 0.5e-9


class Meter:
    """About how long the work so far has taken."""

    seconds = 0.0


class Interpreter:
    """Runs a block on arrays whose last axis is the lanes, or has length 1. The caller silences NumPy."""

    def __init__(self, block: Block, meter: Meter) -> None:
        self._block, self._meter = block, meter
        self._steps = [(_function_of(step, meter), *step[2:]) for step in block.steps]

    def __call__(self, inputs: Sequence[Any]) -> list[np.ndarray]:
        block = self._block
        slots = [*inputs, *block.slots[len(inputs) :]]
        read, elements = slots.__getitem__, 0
        for function, arguments, results, finished in self._steps:
            value = function(*map(read, arguments))
            if isinstance(value, list):
                for slot, part in zip(results, value, strict=True):
                    slots[slot] = part
            else:
                slots[results[0]] = value
                elements += value.size
            for slot in finished:  # NumPy then reuses memory that is still in the cache
                slots[slot] = None
        self._meter.seconds += len(self._steps) * _STEP_SECONDS + elements * _ELEMENT_SECONDS
        return list(map(read, block.outputs))


def _function_of(step: Step, meter: Meter) -> Callable[..., np.ndarray | list[np.ndarray]]:
    if step.operation == "branch":
        return partial(_branch, [Interpreter(block, meter) for block in step.parameter])
    if step.operation == "loop":
        test, body = (Interpreter(block, meter) for block in step.parameter)
        return partial(_loop, test, body, len(step.results))
    return OPERATIONS[step.operation](step.parameter)


def _lanes_where(condition: np.ndarray) -> np.ndarray:
    """A lone lane is taken twice: NumPy would add its terms in another order than among neighbours."""
    lanes = np.flatnonzero(condition)
    return lanes.repeat(2) if len(lanes) == 1 else lanes


def _only(lanes: np.ndarray, arrays: Arrays) -> list[np.ndarray]:
    return [x if x.shape[-1] == 1 else x.take(lanes, axis=-1) for x in arrays]


def _fill(results: Arrays, lanes: np.ndarray, values: Arrays) -> None:
    for result, value in zip(results, values, strict=True):
        result[..., lanes] = value


def _branch(branches: list[Interpreter], *arguments: np.ndarray) -> list[np.ndarray]:
    *captured, index = arguments
    if (index == index[0]).all():
        return branches[index[0]](captured)
    results: list[np.ndarray] = []
    for k, branch in enumerate(branches):
        if len(lanes := _lanes_where(index == k)):
            values = branch(_only(lanes, captured))
            results = results or [np.empty((*x.shape[:-1], len(index)), x.dtype) for x in values]
            _fill(results, lanes, values)
    return results


def _loop(test: Interpreter, body: Interpreter, carried: int, *arguments: np.ndarray) -> list[np.ndarray]:
    captured, now = list(arguments[:-carried]), list(arguments[-carried:])
    results: list[np.ndarray] = []  # made once the lanes part ways
    places = np.arange(0)  # in them, of the lanes that go on
    while (going := test(captured + now)[0]).any():
        if not going.all():
            if results:
                _fill(results, places, now)
            else:
                results, places = [widened(x, len(going)).copy() for x in now], np.arange(len(going))
            lanes = _lanes_where(going)
            places, captured, now = places[lanes], _only(lanes, captured), _only(lanes, now)
        now = body(captured + now)
    if results:
        _fill(results, places, now)
    return results or now
