"""From a jaxpr to a program: one rule for each of JAX's primitives that frigax's kernels use."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import compress
from typing import Any

import numpy as np
from jax import lax
from jax.extend.core import Literal

from frigax.runtime.program import Block, Builder, Kind, Shape, Unsupported

Rule = Callable[..., Any]
_LITERAL: Any = Literal
_RULES: dict[str, Rule] = {}


def translate(closed: Any, lanes: int) -> Block:
    """The program of a jaxpr, whose last so many inputs differ from lane to lane."""
    build, kinds = Builder(), _kinds(closed.jaxpr.invars)
    with build.scope(kinds) as scope:
        inputs = [_flushed(build, x) if k >= len(kinds) - lanes else x for k, x in enumerate(scope.inputs)]
        scope.outputs.extend(_call_whole(build, closed, inputs))
    return build.finished(scope)


def needed_inputs(jaxpr: Any, wanted: tuple[bool, ...]) -> tuple[bool, ...]:
    """Those that the wanted outputs may depend on. A custom derivative may read any input of its function."""
    live = {id(variable) for variable in compress(jaxpr.outvars, wanted)}
    for equation in reversed(jaxpr.eqns):
        if any(outputs := tuple(id(variable) in live for variable in equation.outvars)):
            inputs = equation.invars
            if equation.primitive.name == "jit":
                inputs = compress(inputs, _needed_by_call(equation.params["jaxpr"].jaxpr, outputs))
            live.update(map(id, inputs))
    return tuple(id(variable) in live for variable in jaxpr.invars)


_needed_by_call = lru_cache(maxsize=256)(needed_inputs)


def _flushed(build: Builder, x: int) -> int:
    """XLA takes a subnormal number for a zero of its sign."""
    return build.elementwise("flushed", np.float64, x) if build.kinds[x].dtype == np.float64 else x


def _kinds(variables: Sequence[Any]) -> list[Kind]:
    return [Kind(variable.aval.shape, variable.aval.dtype) for variable in variables]


def _call(build: Builder, closed: Any, arguments: Sequence[int]) -> list[int]:
    """The outputs of a jaxpr, written out in place."""
    jaxpr = getattr(closed, "jaxpr", closed)
    key = id(jaxpr), *arguments
    if key in build.seen:
        return build.seen[key]
    values = dict(zip(jaxpr.constvars, map(build.constant, getattr(closed, "consts", ())), strict=True))
    values.update(zip(jaxpr.invars, arguments, strict=True))

    def read(variables: Sequence[Any]) -> list[int]:
        return [build.constant(v.val, v.aval.dtype) if type(v) is _LITERAL else values[v] for v in variables]

    for equation in jaxpr.eqns:
        name, results = equation.primitive.name, equation.outvars
        if name not in _RULES:
            values[results[0]] = build.elementwise(name, results[0].aval.dtype, *read(equation.invars))
        elif equation.primitive.multiple_results:
            values.update(zip(results, _RULES[name](build, equation, *read(equation.invars)), strict=True))
        else:
            values[results[0]] = _RULES[name](build, equation, *read(equation.invars))
    build.seen[key] = outputs = read(jaxpr.outvars)
    return outputs


def _all_whole(build: Builder, values: Sequence[int], variables: Sequence[Any]) -> list[int]:
    return [build.whole(x, variable.aval.shape) for x, variable in zip(values, variables, strict=True)]


def _call_whole(build: Builder, closed: Any, arguments: Sequence[int]) -> list[int]:
    return _all_whole(build, _call(build, closed, arguments), closed.jaxpr.outvars)


def _rule(*names: str) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        _RULES.update(dict.fromkeys(names, rule))
        return rule

    return register


def _shape(equation: Any, argument: int = 0) -> Shape:
    return equation.invars[argument].aval.shape


def _result(equation: Any) -> Any:
    return equation.outvars[0].aval


# Calls, and what only steers derivatives


@_rule("jit", "closed_call", "custom_jvp_call", "custom_vmap_call")
def _called(build: Builder, equation: Any, *arguments: int) -> list[int]:
    (closed,) = (equation.params[key] for key in ("jaxpr", "call_jaxpr", "call") if key in equation.params)
    return _call(build, closed, arguments)


_rule("stop_gradient", "copy", "copy_p", "frigax_once")(lambda build, equation, x: x)
_rule("empty", "empty2")(lambda build, equation: build.constant(0, _result(equation).dtype))
_rule("device_put")(lambda build, equation, *values: values)


# Arithmetic

_rule("add_any")(lambda build, equation, x, y: build.elementwise("add", _result(equation).dtype, x, y))
_rule("square")(lambda build, equation, x: build.elementwise("mul", _result(equation).dtype, x, x))
_rule("convert_element_type")(lambda build, equation, x: build.converted(x, _result(equation).dtype))


@_rule("div", "rem")
def _divide(build: Builder, equation: Any, x: int, y: int) -> int:
    dtype, name = _result(equation).dtype, equation.primitive.name
    return build.elementwise(name if dtype.kind == "f" else f"whole_{name}", dtype, x, y)


@_rule("integer_pow")
def _whole_power(build: Builder, equation: Any, x: int) -> int:
    dtype, exponent = _result(equation).dtype, equation.params["y"]
    result = one = build.constant(1, dtype)
    for bit in bin(abs(exponent))[:1:-1]:
        if bit == "1":
            result = build.elementwise("mul", dtype, result, x)
        x = build.elementwise("mul", dtype, x, x)
    return result if exponent >= 0 else build.elementwise("div", dtype, one, result)


@_rule("select_n")
def _select(build: Builder, equation: Any, which: int, *cases: int) -> int:
    chosen, dtype = cases[0], build.kinds[which].dtype
    for k, case in enumerate(cases[1:], 1):
        taken = which if dtype.kind == "b" else build.elementwise("eq", bool, which, build.constant(k, dtype))
        chosen = build.elementwise("select", _result(equation).dtype, taken, case, chosen)
    return chosen


@_rule("clamp")
def _clamp(build: Builder, equation: Any, low: int, x: int, high: int) -> int:
    dtype = build.kinds[x].dtype
    return build.elementwise("min", dtype, build.elementwise("max", dtype, x, low), high)


# Moving elements


@_rule("broadcast_in_dim")
def _broadcast(build: Builder, equation: Any, x: int) -> int:
    shape, own = [1] * _result(equation).ndim, build.kinds[x].shape
    for axis, length in zip(equation.params["broadcast_dimensions"][::-1], own[::-1], strict=False):
        shape[axis] = length
    return build.aligned(x, tuple(shape))


@_rule("iota")
def _iota(build: Builder, equation: Any) -> int:
    result = _result(equation)
    return build.constant(np.indices(result.shape, sparse=True)[equation.params["dimension"]], result.dtype)


@_rule("reshape", "squeeze")
def _reshape(build: Builder, equation: Any, x: int) -> int:
    order = equation.params["dimensions"] if equation.primitive.name == "reshape" else None
    shape = _result(equation).shape
    return build.rearranged(
        x, _shape(equation), lambda a: (a.transpose(order) if order else a).reshape(shape)
    )


@_rule("transpose")
def _transpose(build: Builder, equation: Any, x: int) -> int:
    return build.rearranged(x, _shape(equation), lambda a: a.transpose(equation.params["permutation"]))


@_rule("rev")
def _reverse(build: Builder, equation: Any, x: int) -> int:
    return build.rearranged(x, _shape(equation), partial(np.flip, axis=equation.params["dimensions"]))


@_rule("slice")
def _slice(build: Builder, equation: Any, x: int) -> int:
    starts, stops, strides = (equation.params[key] for key in ("start_indices", "limit_indices", "strides"))
    window = tuple(map(slice, starts, stops, strides or [1] * len(starts)))
    return build.rearranged(x, _shape(equation), lambda a: a[window])


@_rule("split", "unstack")
def _split(build: Builder, equation: Any, x: int) -> list[int]:
    axis, pieces, start = equation.params["axis"], [], 0
    for size in equation.params.get("sizes", [None] * len(equation.outvars)):
        picked = start if size is None else np.arange(start, start + size)
        pieces.append(build.rearranged(x, _shape(equation), partial(np.take, indices=picked, axis=axis)))
        start += 1 if size is None else size
    return pieces


@_rule("concatenate", "stack")
def _concatenate(build: Builder, equation: Any, *parts: int) -> int:
    axis = equation.params["axis" if equation.primitive.name == "stack" else "dimension"]
    join = partial(getattr(np, equation.primitive.name), axis=axis)
    return build.joined(parts, [variable.aval.shape for variable in equation.invars], join)


@_rule("pad")
def _pad(build: Builder, equation: Any, x: int, filler: int) -> int:
    def padded(parts: Sequence[np.ndarray]) -> np.ndarray:
        array = parts[0]
        for axis, (low, _, inner) in enumerate(equation.params["padding_config"]):
            source, between = np.divmod(np.arange(_result(equation).shape[axis]) - low, inner + 1)
            own = (between == 0) & (source >= 0) & (source < array.shape[axis])
            array = np.insert(array, array.shape[axis], parts[1], axis).take(np.where(own, source, -1), axis)
        return array

    return build.joined((x, filler), (_shape(equation), ()), padded)


# Indexing: all of it is `take` and `put` at flat positions


def _strides(shape: Shape) -> list[int]:
    return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]


def _positions(
    build: Builder, shape: Shape, window: Shape, starts: dict[int, int], offsets: Any, clamp: bool = True
) -> tuple[int, int]:
    """The flat positions of windows that begin at `starts` along some axes, and whether those lie inside."""
    position, inside = None, build.constant(True)
    for axis, given in starts.items():
        start = moved = build.converted(given, np.int64)
        if clamp:
            moved = _clamp(build, None, build.constant(0), start, build.constant(shape[axis] - window[axis]))
            inside = build.elementwise("and", bool, inside, build.elementwise("eq", bool, moved, start))
        step = build.elementwise("mul", np.int64, moved, build.constant(_strides(shape)[axis]))
        position = step if position is None else build.elementwise("add", np.int64, position, step)
    offsets = build.constant(offsets, np.int64)
    if position is None:
        return offsets, inside
    moves = build.constants[offsets].any()
    return build.elementwise("add", np.int64, position, offsets) if moves else position, inside


def _window(build: Builder, shape: Shape, window: Shape, starts: Sequence[int]) -> int:
    offsets = sum(map(np.multiply, np.indices(window, sparse=True), _strides(shape)))
    return _positions(build, shape, window, dict(enumerate(starts)), offsets)[0]


def _put(build: Builder, x: int, shape: Shape, positions: int, values: int) -> int:
    positions = build.whole(
        positions, np.broadcast_shapes(*(build.kinds[v].shape for v in (positions, values)))
    )
    return build.apply("put", None, (build.whole(x, shape), positions, values), shape, build.kinds[x].dtype)


@_rule("dynamic_slice")
def _dynamic_slice(build: Builder, equation: Any, x: int, *starts: int) -> int:
    shape = _shape(equation)
    return build.taken(build.whole(x, shape), _window(build, shape, _result(equation).shape, starts))


@_rule("dynamic_update_slice")
def _dynamic_update(build: Builder, equation: Any, x: int, update: int, *starts: int) -> int:
    shape = _shape(equation)
    return _put(build, x, shape, _window(build, shape, _shape(equation, 1), starts), update)


def _indexed(build: Builder, equation: Any, indices: int, picked: Shape) -> tuple[int, int]:
    """`_positions` for a gather or a scatter, whose dimension numbers differ only in their names."""
    window_axes, dropped, indexed, batched, batched_indices = equation.params["dimension_numbers"]
    shape, grid = _shape(equation), np.indices(picked, sparse=True)
    batch_axes = [axis for axis in range(len(picked)) if axis not in window_axes]
    spanned = [axis for axis in range(len(shape)) if axis not in (*dropped, *batched)]
    source = dict(zip(spanned, window_axes, strict=True))
    window = tuple(picked[source[axis]] if axis in source else 1 for axis in range(len(shape)))
    source.update((axis, batch_axes[k]) for axis, k in zip(batched, batched_indices, strict=True))
    offsets = sum(grid[picked_axis] * _strides(shape)[axis] for axis, picked_axis in source.items())

    def column(k: int, array: np.ndarray) -> np.ndarray:
        return np.expand_dims(array[..., k], tuple(window_axes))

    starts = {
        axis: build.rearranged(indices, _shape(equation, 1), partial(column, k))
        for k, axis in enumerate(indexed)
    }
    promised = equation.params["mode"] == lax.GatherScatterMode.PROMISE_IN_BOUNDS
    return _positions(build, shape, window, starts, offsets, clamp=not promised)


def _drops_outsiders(equation: Any) -> bool:
    return equation.params["mode"] == lax.GatherScatterMode.FILL_OR_DROP


@_rule("gather")
def _gather(build: Builder, equation: Any, x: int, indices: int) -> int:
    result = _result(equation)
    positions, inside = _indexed(build, equation, indices, result.shape)
    values = build.taken(build.whole(x, _shape(equation)), positions)
    if not _drops_outsiders(equation):
        return values
    filler = build.constant(equation.params["fill_value"], result.dtype)
    return build.elementwise("select", result.dtype, inside, values, filler)


@_rule("scatter", "scatter-add")
def _scatter(build: Builder, equation: Any, x: int, indices: int, values: int) -> int:
    positions, inside = _indexed(build, equation, indices, _shape(equation, 2))
    if _drops_outsiders(equation):
        positions = build.elementwise(
            "select", np.int64, inside, positions, build.constant(_result(equation).size)
        )
    if equation.primitive.name == "scatter":
        return _put(build, x, _shape(equation), positions, values)
    # The transpose of a gather, whose positions may repeat: each entry adds the values that name it.
    shape, picked, dtype = _shape(equation), _shape(equation, 2), _result(equation).dtype
    places = build.constant(np.arange(math.prod(shape)).reshape(shape + (1,) * len(picked)))
    shares = build.elementwise(
        "select", dtype, build.elementwise("eq", bool, positions, places), values, build.constant(0, dtype)
    )
    added = _reduced(build, "add", shares, shape + picked, range(len(shape), len(shape + picked)))
    return build.elementwise("add", dtype, x, added)


# Sums and their like

_REDUCTIONS = {"sum": "add", "prod": "mul", "max": "max", "min": "min", "and": "and", "or": "or"}


def _reduced(build: Builder, operation: str, x: int, shape: Shape, axes: Sequence[int]) -> int:
    if not axes:
        return x
    left = tuple(length for axis, length in enumerate(shape) if axis not in axes)
    return build.apply(
        "reduce", (operation, tuple(axes)), (build.whole(x, shape),), left, build.kinds[x].dtype
    )


@_rule(*(f"reduce_{name}" for name in _REDUCTIONS))
def _reduce(build: Builder, equation: Any, x: int) -> int:
    operation = _REDUCTIONS[equation.primitive.name.removeprefix("reduce_")]
    return _reduced(build, operation, x, _shape(equation), equation.params["axes"])


@_rule("cumsum", "cumprod", "cummax", "cummin")
def _accumulate(build: Builder, equation: Any, x: int) -> int:
    operation = _REDUCTIONS[equation.primitive.name.removeprefix("cum")]
    shape, axis = _shape(equation), equation.params["axis"]
    flip = partial(np.flip, axis=axis if equation.params["reverse"] else ())
    ordered = build.whole(build.rearranged(x, shape, flip), shape)
    running = build.apply("accumulate", (operation, axis), (ordered,), shape, build.kinds[x].dtype)
    return build.rearranged(running, shape, flip)


@_rule("argmax", "argmin")
def _first_extreme(build: Builder, equation: Any, x: int) -> int:
    shape, (axis,), dtype = _shape(equation), equation.params["axes"], _result(equation).dtype
    extreme = _reduced(build, equation.primitive.name.removeprefix("arg"), x, shape, (axis,))
    extreme = build.reshaped(extreme, (*shape[:axis], 1, *shape[axis + 1 :]))
    is_nan, is_extreme = build.elementwise("ne", bool, x, x), build.elementwise("eq", bool, x, extreme)
    found = build.elementwise("or", bool, is_nan, is_extreme)
    places, nowhere = (build.constant(k, dtype) for k in (np.indices(shape, sparse=True)[axis], shape[axis]))
    return _reduced(build, "min", build.elementwise("select", dtype, found, places, nowhere), shape, (axis,))


@_rule("dot_general")
def _dot(build: Builder, equation: Any, *factors: int) -> int:
    result, matrices = _result(equation), []
    for side, (factor, summed, batch) in enumerate(
        zip(factors, *equation.params["dimension_numbers"], strict=True)
    ):
        shape = _shape(equation, side)
        free = [axis for axis in range(len(shape)) if axis not in (*summed, *batch)]
        groups = (batch, summed, free) if side else (batch, free, summed)
        order = [axis for group in groups for axis in group]
        moved = build.rearranged(
            build.converted(factor, result.dtype), shape, partial(np.transpose, axes=order)
        )
        moved = build.whole(moved, tuple(shape[axis] for axis in order))
        matrices.append(build.reshaped(moved, tuple(math.prod(shape[axis] for axis in g) for g in groups)))
    left, right = (build.kinds[matrix].shape for matrix in matrices)
    product = build.apply("dot", None, tuple(matrices), (*left[:2], right[2]), result.dtype)
    return build.reshaped(product, result.shape)


# Control flow


@_rule("cond")
def _branch(build: Builder, equation: Any, index: int, *arguments: int) -> list[int]:
    scopes = []
    for branch in equation.params["branches"]:
        with build.scope() as scope:
            scope.outputs.extend(_call_whole(build, branch, arguments))
        scopes.append(scope)
    return build.control("branch", scopes, [index], _kinds(equation.outvars))


def _loop(build: Builder, first: Sequence[int], *parts: Callable[[list[int]], list[int]]) -> list[int]:
    """`parts` are the loop's test and its body."""
    kinds, scopes = [build.kinds[value] for value in first], []
    for part in parts:
        with build.scope(kinds) as scope:
            scope.outputs.extend(part(scope.inputs))
        scopes.append(scope)
    return build.control("loop", scopes, first, kinds)


@_rule("while")
def _while(build: Builder, equation: Any, *arguments: int) -> list[int]:
    params = equation.params
    if params["cond_jaxpr"].out_avals[0].shape:
        raise Unsupported("a loop under vmap, whose test has axes")
    in_test, fixed = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
    return _loop(
        build,
        _all_whole(build, arguments[fixed:], equation.outvars),
        lambda now: _call_whole(build, params["cond_jaxpr"], [*arguments[:in_test], *now]),
        lambda now: _call_whole(build, params["body_jaxpr"], [*arguments[in_test:fixed], *now]),
    )


@_rule("scan")
def _scan(build: Builder, equation: Any, *arguments: int) -> list[int]:
    """A loop over a counter, the carried values and the stacked outputs."""
    body, length, reverse = (equation.params[key] for key in ("jaxpr", "length", "reverse"))

    def unstacked(outer: Sequence[Any], inner: Sequence[Any]) -> int:
        return sum(a.aval.shape == b.aval.shape for a, b in zip(outer, inner, strict=True))

    sliced, carried = (
        unstacked(equation.invars, body.jaxpr.invars),
        unstacked(equation.outvars, body.jaxpr.outvars),
    )
    fixed, stacks = sliced - carried, _all_whole(build, arguments[sliced:], equation.invars[sliced:])

    def row(stack: int, turn: int) -> int:
        shape = build.kinds[stack].shape
        return build.reshaped(
            build.whole(_window(build, shape, (1, *shape[1:]), [turn]), (1, *shape[1:])), shape[1:]
        )

    def advance(now: list[int]) -> list[int]:
        count, carry, filled = now[0], now[1 : carried + 1], now[carried + 1 :]
        turn = build.elementwise("sub", np.int64, build.constant(length - 1), count) if reverse else count
        rows = [build.taken(stack, row(stack, turn)) for stack in stacks]
        outputs = _call_whole(build, body, [*arguments[:fixed], *carry, *rows])
        filled = [
            _put(build, stack, build.kinds[stack].shape, row(stack, turn), value)
            for stack, value in zip(filled, outputs[carried:], strict=True)
        ]
        return [build.elementwise("add", np.int64, count, build.constant(1)), *outputs[:carried], *filled]

    blanks = [build.constant(0, variable.aval.dtype) for variable in equation.outvars[carried:]]
    first = [build.constant(0), *_all_whole(build, [*arguments[fixed:sliced], *blanks], equation.outvars)]
    return _loop(
        build, first, lambda now: [build.elementwise("lt", bool, now[0], build.constant(length))], advance
    )[1:]
