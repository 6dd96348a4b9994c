"""Tracing a function again with its calls inlined and each repeated step taken once.

XLA does the same, but only after dozens of passes over every copy, which can be most of its compile time.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from frigax.runtime.translation import CALLS, called

_BODIES = {"while": ("cond_jaxpr", "body_jaxpr"), "scan": ("jaxpr",)}


def _identity(value: Any) -> Any:
    if isinstance(value, jax.core.Tracer) or np.ndim(value):
        return id(value)
    return jax.typeof(value), np.asarray(value).tobytes()


def _run(closed: Any, arguments: Sequence[Any], seen: dict[Any, Any]) -> list[Any]:
    jaxpr = getattr(closed, "jaxpr", closed)
    values = dict(zip(jaxpr.constvars, getattr(closed, "consts", ()), strict=True))
    values.update(zip(jaxpr.invars, arguments, strict=True))

    def read(variables: Sequence[Any]) -> list[Any]:
        return [v.val if isinstance(v, Literal) else values[v] for v in variables]

    for equation in jaxpr.eqns:
        primitive, inputs = equation.primitive, read(equation.invars)
        is_call = primitive.name in CALLS
        what = id(called(equation)) if is_call else (primitive, *equation.params.items())
        key = what, *map(_identity, inputs)
        if key not in seen:
            if is_call:
                results = _run(called(equation), inputs, seen)
            else:
                results = primitive.bind(*inputs, **_with_flat_bodies(equation))
            # The inputs are kept, lest another object take an identity that is in a key.
            seen[key] = inputs, results if primitive.multiple_results else [results]
        values.update(zip(equation.outvars, seen[key][1], strict=True))
    return read(jaxpr.outvars)


def _flat(closed: Any) -> Any:
    return jax.make_jaxpr(lambda *arguments: _run(closed, arguments, {}))(*closed.in_avals)


def _with_flat_bodies(equation: Any) -> dict[str, Any]:
    name, parameters = equation.primitive.name, equation.params
    if name == "cond":
        return parameters | {"branches": tuple(map(_flat, parameters["branches"]))}
    return parameters | {key: _flat(parameters[key]) for key in _BODIES.get(name, ())}


def flattened(function: Callable[..., list[Any]], *arguments: Any) -> list[Any]:
    """`function(*arguments)`, under a trace. Its rules for derivatives and for `vmap` are lost."""
    return _run(jax.make_jaxpr(function)(*arguments), jax.tree.leaves(arguments), {})
