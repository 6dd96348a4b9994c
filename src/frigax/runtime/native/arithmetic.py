"""Arithmetic on single numbers: simplified as it is recorded, and written out only if it is used.

Every number is a double, whole numbers too, or else a truth value. Each is a vector, with one entry a lane.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from frigax.runtime.native import elementary
from frigax.runtime.native.assembly import Function
from frigax.runtime.native.llvm import C_MATHEMATICS
from frigax.runtime.operations import ELEMENTWISE, SMALLEST_NORMAL

_PREDICATES = {"eq": "oeq", "ne": "une", "lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge"}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "floor": "floor", "trunc": "trunc"}
_C_NAMES = {"fmod": "fmod"} | {name: name for name in C_MATHEMATICS}
_LARGEST_POWER = 64


class Node:
    """A number that is known only when the code runs. Known ones are Python's floats and bools."""

    __slots__ = ("age", "is_truth", "operands", "operation")

    def __init__(self, operation: Any, operands: tuple[Any, ...], is_truth: bool, age: int) -> None:
        self.operation, self.operands, self.is_truth, self.age = operation, operands, is_truth, age


Number = Node | float | bool


def is_truth(x: Number) -> bool:
    return x.is_truth if isinstance(x, Node) else isinstance(x, bool)


def _factored(x: Number) -> tuple[float, Node | None]:
    """A number as a known factor and an unknown one."""
    if not isinstance(x, Node):
        return x, None
    return x.operands if x.operation == "mul" and type(x.operands[0]) is float else (1.0, x)  # type: ignore[return-value]


class Arithmetic:
    def __init__(self, function: Function, width: int) -> None:
        self.function, self.width = function, width
        self.real, self.truth, self.index = (f"<{width} x {kind}>" for kind in ("double", "i1", "i32"))
        self._nodes: dict[Any, Node] = {}
        self._names: dict[Node, str] = {}

    def node(self, operation: Any, *operands: Any, truth: bool = False) -> Node:
        """`operation` is a name, or a function from the operands' text to that of the result."""
        key = operation, *[x if type(x) is Node else repr(x) for x in operands]  # as text, 0.0 is not −0.0
        if (node := self._nodes.get(key)) is None:
            node = self._nodes[key] = Node(operation, operands, truth, len(self._nodes))
        return node

    def apply(self, operation: str, *operands: Any) -> Any:
        """One of `operations.ELEMENTWISE`."""
        if Node not in map(type, operands):
            result = ELEMENTWISE[operation](*(np.array([x], _dtype(operation, x)) for x in operands)).item()
            return result if isinstance(result, bool) else float(result)
        if operation != "select" and is_truth(operands[0]):
            return self._logic(operation, *operands)
        if operation in _PREDICATES:
            return self.node(operation, *operands, truth=True)
        rule = getattr(self, f"_{operation}", None)
        return rule(*operands) if rule else self.node(operation, *operands)

    def convert(self, x: Any, before: np.dtype, after: np.dtype) -> Any:
        if after.kind == "b":
            return x if before.kind == "b" else self.apply("ne", x, 0.0)
        if before.kind == "b":
            return self.apply("select", x, 1.0, 0.0)
        if after.kind == "f":
            return self.node("single", x) if after == np.float32 else x
        if before.kind != "f":
            return x
        limits = np.iinfo(after)
        x = self.apply("select", self.apply("eq", x, x), x, 0.0)
        x = self.apply("min", self.apply("max", x, float(limits.min)), float(limits.max))
        return self.node("add", self.node("trunc", x), 0.0)  # which makes −0 a plain 0

    # What is simplified, or is made of other operations

    def _logic(self, operation: str, x: Any, y: Any = True) -> Any:
        if operation == "eq":
            return self.apply("not", self._logic("xor", x, y))
        operation = {"not": "xor", "ne": "xor", "max": "or", "min": "and"}.get(operation, operation)
        known, other = (y, x) if type(x) is Node else (x, y)
        if type(known) is bool and operation != "xor":
            return other if known == (operation == "and") else known
        return self.node(operation, x, y, truth=True)

    def _select(self, condition: Any, x: Any, y: Any) -> Any:
        if type(condition) is not Node or x is y:
            return x if condition else y
        return self.node("select", condition, x, y, truth=is_truth(x))

    def _add(self, x: Any, y: Any) -> Any:
        return y if x == 0 else x if y == 0 else self.node("add", x, y)

    def _sub(self, x: Any, y: Any) -> Any:
        return x if y == 0 else self._neg(y) if x == 0 else self.node("sub", x, y)

    def _neg(self, x: Any) -> Any:
        return self._mul(-1.0, x)

    def _mul(self, x: Any, y: Any) -> Any:
        """Known factors move outwards, where they meet. A known zero drops its term, as for a padded one."""
        (a, u), (b, v) = _factored(x), _factored(y)
        if a == 0 or b == 0:
            return 0.0
        if not 1e-100 < abs(a * b) < 1e100:
            return self.node("mul", x, y)
        product = self.node("mul", *sorted((u, v), key=lambda node: node.age)) if u and v else u or v
        return product if a * b == 1 else self.node("mul", a * b, product)

    def _div(self, x: Any, y: Any) -> Any:
        return x if y == 1 else self.node("div", x, y)

    def _extreme(self, comparison: str, x: Any, y: Any) -> Any:
        """A comparison with NaN is false, so against a known number one instruction passes NaN on."""
        x, y = (x, y) if type(y) is Node else (y, x)
        wins = self.apply("or", self.apply(comparison, x, y), self.apply("ne", x, x))
        return self._select(wins, x, y)

    def _max(self, x: Any, y: Any) -> Any:
        return self._extreme("gt", x, y)

    def _min(self, x: Any, y: Any) -> Any:
        return self._extreme("lt", x, y)

    def _sign(self, x: Any) -> Any:
        return self._select(self.apply("gt", x, 0.0), 1.0, self._select(self.apply("lt", x, 0.0), -1.0, x))

    def _is_finite(self, x: Any) -> Any:
        return self.apply("lt", self.apply("abs", x), math.inf)

    def _flushed(self, x: Any) -> Any:
        return self._select(
            self.apply("lt", self.apply("abs", x), SMALLEST_NORMAL), self.node("mul", x, 0.0), x
        )

    def _whole_div(self, x: Any, y: Any) -> Any:
        quotient = self.node("add", self.node("trunc", self._div(x, y)), 0.0)
        return self._select(self.apply("eq", y, 0.0), -1.0, quotient)

    def _whole_rem(self, x: Any, y: Any) -> Any:
        return self._sub(x, self._mul(self._whole_div(x, y), y))

    def _rem(self, x: Any, y: Any) -> Any:
        return self.node("fmod", x, y)

    def _not(self, x: Any) -> Any:
        return self._sub(-1.0, x)

    def _exp(self, x: Node) -> Any:
        """exp(c ln y + z) = y^c exp(z), by products and square roots where c is a multiple of ⅛.

        So the terms of an equation of state need few exponentials, and those of one kind share theirs.
        """
        powers, rest = [], []
        for sign, term in _terms(x, 1.0):
            c, y = _factored(term)
            if y and y.operation == "log" and (8 * c).is_integer() and abs(c) <= _LARGEST_POWER:
                base = y.operands[0]
                powers.append(
                    self._power(self._select(self.apply("lt", base, 0.0), math.nan, base), sign * c)
                )
            else:
                rest.append(self.apply("mul", sign, term))
        if not powers:
            return self.node("exp", x)
        exponent = reduce(lambda a, b: self.apply("add", a, b), rest, 0.0)
        factor = self.node("exp", exponent) if type(exponent) is Node else self.apply("exp", exponent)
        return reduce(self._mul, powers, factor)

    def _power(self, x: Any, c: float) -> Any:
        if c < 0:
            return self._power(self._div(1.0, x), -c)
        if c == 1:
            return x
        if c < 1:
            return self._power(self.node("sqrt", x), 2 * c)
        part = float(c // 2 if c.is_integer() else c // 1)
        return self._mul(self._power(x, part), self._power(x, c - part))

    # Writing out

    @contextmanager
    def scope(self) -> Iterator[None]:
        """What is written within a loop cannot be used after it."""
        outer, self._names = self._names, dict(self._names)
        yield
        self._names = outer

    def text(self, x: Number) -> str:
        """The name of a number, which is written out first if it has not been."""
        if not isinstance(x, Node):
            return (
                f"splat (i1 {str(x).lower()})"
                if isinstance(x, bool)
                else f"splat (double {elementary.hexadecimal(x)})"
            )
        names, waiting = self._names, [x]
        while waiting:
            node = waiting[-1]
            if unwritten := [y for y in node.operands if type(y) is Node and y not in names]:
                waiting += reversed(unwritten)
            elif waiting.pop() not in names:
                names[node] = self._written(node, [self.text(y) for y in node.operands])
        return names[x]

    def call(self, callee: str, *operands: str) -> str:
        return self.function.value(
            f"call {self.real} {callee}({', '.join(f'{self.real} {x}' for x in operands)})"
        )

    def _written(self, node: Node, operands: list[str]) -> str:
        operation, module, value, real = node.operation, self.function.module, self.function.value, self.real
        if callable(operation):
            return str(operation(*operands))
        if operation in ("add", "sub", "mul", "div"):
            return value(f"f{operation} contract {real} {operands[0]}, {operands[1]}")
        if operation == "select":
            kind = self.truth if node.is_truth else real
            return value(f"select {self.truth} {operands[0]}, {kind} {operands[1]}, {kind} {operands[2]}")
        if operation in _PREDICATES:
            return value(f"fcmp {_PREDICATES[operation]} {real} {operands[0]}, {operands[1]}")
        if node.is_truth:
            return value(f"{operation} {self.truth} {operands[0]}, {operands[1]}")
        if operation in ("exp", "log"):
            return self.call(elementary.defined(module, operation, self.width), *operands)
        if operation in _INTRINSICS:
            return self.call(
                module.declare(f"llvm.{_INTRINSICS[operation]}.v{self.width}f64", real, real), *operands
            )
        if operation == "single":
            single = f"<{self.width} x float>"
            return value(f"fpext {single} {value(f'fptrunc {real} {operands[0]} to {single}')} to {real}")
        if operation in ("and", "or", "xor"):
            whole = f"<{self.width} x i64>"
            x, y = (value(f"freeze {whole} {value(f'fptosi {real} {x} to {whole}')}") for x in operands)
            return value(f"sitofp {whole} {value(f'{operation} {whole} {x}, {y}')} to {real}")
        callee, result = module.declare(_C_NAMES[operation], "double", *["double"] * len(operands)), "poison"
        for lane in range(self.width):
            own = ", ".join(f"double {value(f'extractelement {real} {x}, i32 {lane}')}" for x in operands)
            result = value(
                f"insertelement {real} {result}, double {value(f'call double {callee}({own})')}, i32 {lane}"
            )
        return result


def _dtype(operation: str, x: float | bool) -> type:
    on_whole_numbers = operation in ("and", "or", "xor", "not", "whole_div", "whole_rem")
    return int if on_whole_numbers and not isinstance(x, bool) else type(x)


def _terms(x: Any, sign: float, depth: int = 4) -> Iterator[tuple[float, Any]]:
    if depth and type(x) is Node and x.operation in ("add", "sub"):
        yield from _terms(x.operands[0], sign, depth - 1)
        yield from _terms(x.operands[1], sign if x.operation == "add" else -sign, depth - 1)
    else:
        yield sign, x
