"""The operations of a program, in NumPy. This is their specification, which is StableHLO's at the edges too.

An engine may differ from it by round-off, and in three ways: it may take a subnormal number for zero, and a
product with a constant zero for zero, and whole numbers that overflow or exceed 2^53 are not defined.

Every array has one more axis than its value, the last, for the lanes. It has length 1 where they all agree.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Function = Callable[..., np.ndarray]

SMALLEST_NORMAL = float(np.finfo(np.float64).tiny)


def _whole_quotient(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Towards zero, and −1 for a divisor of 0."""
    return np.where(y == 0, -1, (x - np.fmod(x, y)) // y)


def _converted(dtype: np.dtype, x: np.ndarray) -> np.ndarray:
    """A real number becomes whole towards zero. NaN becomes 0, and one out of range the nearest in range."""
    if x.dtype.kind == "f" and dtype.kind in "iu":
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        return np.where(x >= high, high, np.where(x > low, x, low * (x == x)).astype(dtype))
    return x.astype(dtype)


ELEMENTWISE: dict[str, Function] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "whole_div": _whole_quotient,
    "whole_rem": lambda x, y: x - _whole_quotient(x, y) * y,
    "rem": np.fmod,
    "neg": np.negative,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "max": np.maximum,
    "min": np.minimum,
    "pow": np.power,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log1p": np.log1p,
    "tanh": np.tanh,
    "atan": np.arctan,
    "flushed": lambda x: np.where(np.abs(x) < SMALLEST_NORMAL, 0 * x, x),
    "is_finite": np.isfinite,
    "eq": np.equal,
    "ne": np.not_equal,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "not": np.invert,
    "select": np.where,
}


def widened(x: np.ndarray, lanes: int) -> np.ndarray:
    return x if x.shape[-1] == lanes else np.broadcast_to(x, (*x.shape[:-1], lanes))


def _flat(x: np.ndarray) -> np.ndarray:
    return x.reshape(-1, x.shape[-1])


def _take(x: np.ndarray, positions: np.ndarray) -> np.ndarray:
    if x.shape[-1] == 1:
        return x.take(positions, mode="clip")
    if positions.shape[-1] == 1:
        return _flat(x).take(positions[..., 0], axis=0, mode="clip")
    return x.take(positions * x.shape[-1] + np.arange(x.shape[-1]), mode="clip")


def _put(x: np.ndarray, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A copy of `x` with `values` at these flat positions. One past the end drops its value."""
    lanes = max(array.shape[-1] for array in (x, positions, values))
    size = x.size // x.shape[-1]
    result = np.empty((size + 1, lanes), x.dtype)
    result[:size] = _flat(x)
    result[positions, np.arange(lanes)] = values
    return result[:size].reshape(*x.shape[:-1], lanes)


def _join(*parts: np.ndarray) -> np.ndarray:
    lanes = max(part.shape[-1] for part in parts)
    return np.concatenate([widened(_flat(part), lanes) for part in parts])


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(batch, m, k) with (batch, k, n). BLAS would round a lane according to its place among the others."""
    return np.einsum("bmk...,bkn...->bmn...", left, right)


def _reduce(parameter: tuple[str, tuple[int, ...]]) -> Function:
    function: Any = ELEMENTWISE[parameter[0]]
    return lambda x: function.reduce(x, axis=parameter[1], dtype=x.dtype)


def _accumulate(parameter: tuple[str, int]) -> Function:
    function: Any = ELEMENTWISE[parameter[0]]
    return lambda x: function.accumulate(x, axis=parameter[1], dtype=x.dtype)


def _plain(function: Function, _: None) -> Function:
    return function


# Each gives the function for a step's parameter.
OPERATIONS: dict[str, Callable[[Any], Function]] = {
    **{name: partial(_plain, function) for name, function in ELEMENTWISE.items()},
    "convert": lambda dtype: partial(_converted, dtype),
    "reshape": lambda shape: lambda x: x.reshape(*shape, x.shape[-1]),
    "broadcast": lambda shape: lambda x: np.broadcast_to(x, (*shape, x.shape[-1])),
    "take": lambda _: _take,
    "put": lambda _: _put,
    "join": lambda _: _join,
    "dot": lambda _: _dot,
    "reduce": _reduce,
    "accumulate": _accumulate,
}
