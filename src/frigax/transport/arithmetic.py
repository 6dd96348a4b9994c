"""Turning a parsed formula into JAX operations that stay finite at zero density and past a pole."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from frigax.transport.syntax import Formula, names_in

# A state is at a pole once a divisor has fallen to this share of its value at zero density.
POLE_MARGIN = 0.02
# Roots are taken of no less, so that their derivatives are finite at zero.
_LEAST_BASE = 1e-60
_LARGEST_WHOLE_POWER = 64
_PLAIN = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


def evaluate(formula: Formula, given: Mapping[str, Callable[[], Any]]) -> tuple[Array, Array | bool]:
    """The value, and where it is clear of poles and of roots of negative numbers."""
    at_zero_density = _Walk(formula, {**given, "rho": lambda: 0.0}, None)
    walk = _Walk(formula, given, at_zero_density)
    with np.errstate(all="ignore"):
        return walk.value(formula.value, None), walk.clear


class _Walk:
    def __init__(
        self, formula: Formula, given: Mapping[str, Callable[[], Any]], thin: "_Walk | None"
    ) -> None:
        self._formula, self._given, self._thin = formula, given, thin
        self._known: dict[Any, Any] = {}
        self.clear: Array | bool = True

    def _once(self, key: Any, compute: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def value(self, node: Any, term: int | None) -> Any:
        """`term` is the index within a sum. What does not depend on it is computed once."""
        result = self._once(self._key(node, term), lambda: self._compute(node, term))
        return np.float64(result) if isinstance(result, int | float) else result

    def _key(self, node: ast.expr, term: int | None) -> Any:
        return ast.dump(node), term if self._lists(node) else None

    def _lists(self, node: ast.expr) -> set[str]:
        return names_in(node) & self._formula.lengths.keys()

    def _compute(self, node: Any, term: int | None) -> Any:
        match node:
            case ast.Constant(number):
                return number
            case ast.Name(name) if name in self._formula.definitions:
                return self.value(self._formula.definitions[name], None)
            case ast.Name(name):
                return self._given[name]()[term] if name in self._formula.lengths else self._given[name]()
            case ast.UnaryOp(_, operand):
                return -self.value(operand, term)
            case ast.BinOp(left, ast.Div(), right):
                return self.value(left, term) * self._reciprocal(right, term)
            case ast.BinOp(left, ast.Pow(), right):
                return self._power(left, self.value(right, term), term)
            case ast.BinOp(left, sign, right):
                return _PLAIN[type(sign)](self.value(left, term), self.value(right, term))
            case ast.Call(ast.Name("sum"), [each]):
                count = self._formula.lengths[self._lists(each).pop()]
                return sum((self.value(each, k) for k in range(1, count)), self.value(each, 0))
            case ast.Call(ast.Name("sqrt"), [argument]):
                return self._power(argument, np.float64(0.5), term)
            case ast.Call(ast.Name("log"), [argument]):
                return self._of_positive(argument, term, "log")
        exponent = self.value(node.args[0], term)
        return np.exp(exponent) if _is_fixed(exponent) else jnp.exp(exponent)

    def _reciprocal(self, node: ast.expr, term: int | None) -> Any:
        def guarded() -> Any:
            divisor = self.value(node, term)
            if self._thin is None or not names_in(node) & self._formula.dense:
                return 1 / divisor
            thin = self._thin.value(node, term)
            clear = divisor * thin >= POLE_MARGIN * thin * thin
            self.clear &= clear
            return 1 / jnp.where(clear, divisor, thin)

        return self._once(("reciprocal", self._key(node, term)), guarded)

    def _of_positive(self, node: ast.expr, term: int | None, function: str) -> Any:
        """The "log" or the fourth "root"."""

        def guarded() -> Any:
            base = self.value(node, term)
            if _is_fixed(base):
                base = base or _LEAST_BASE
                return np.log(base) if function == "log" else np.power(base, 0.25)
            self.clear &= base >= 0
            base = jnp.maximum(base, _LEAST_BASE)
            return jnp.log(base) if function == "log" else jnp.sqrt(jnp.sqrt(base))

        return self._once((function, self._key(node, term)), guarded)

    def _power(self, node: ast.expr, exponent: Any, term: int | None) -> Any:
        base = self.value(node, term)
        if _is_fixed(exponent) and _is_fixed(base):
            return base**exponent
        if _is_fixed(exponent) and abs(exponent) <= _LARGEST_WHOLE_POWER:
            if exponent == 0:
                return 1.0
            if exponent.is_integer():
                base = self._reciprocal(node, term) if exponent < 0 else base
                return lax.integer_pow(base, abs(int(exponent)))
            if (4 * exponent).is_integer():
                root = self._of_positive(node, term, "root")
                if exponent < 0:
                    root = self._once(("inverse root", self._key(node, term)), lambda: 1 / root)
                return lax.integer_pow(root, abs(int(4 * exponent)))
        return jnp.exp(exponent * self._of_positive(node, term, "log"))


def _is_fixed(number: Any) -> bool:
    """Whether it comes from the text and the constants alone, and so is known while tracing."""
    return isinstance(number, float)
