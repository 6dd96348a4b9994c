"""CoolProp's `PropsSI`, `Props1SI` and `PhaseSI`."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from frigax.batch.evaluate import evaluate
from frigax.blend_model import Blend
from frigax.coolprop import constants, doubts, foreign, quantities
from frigax.coolprop.keys import Output, parse_input, parse_inputs, parse_output
from frigax.coolprop.substances import scalar_call, substance_of
from frigax.inputs import check_labels
from frigax.model import Fluid
from frigax.properties import UNITS
from frigax.runtime.arrays import NUMBERS, common_shape, is_traced, real_array, require_float64
from frigax.state import State
from frigax.status import StateWarning, Status, callers_level, has_values, warn_of_failures

# From this many states up, a kernel for just these outputs repays its tracing.
_BATCH = 20_000
_UNDEFINED = "the state is a two-phase mixture, or lies outside the range of the property or its correlation"


def PropsSI(output: str | Sequence[str], *arguments: Any) -> Any:
    """`PropsSI(output, key1, value1, key2, value2, fluid)`, or `PropsSI(constant, fluid)`, as in CoolProp.

    It works under `jit`, `vmap` and `grad`. `fluid` is a name or a `frigax.Fluid`. A scalar state that
    fails raises ValueError; in an array, and when traced, it is NaN.
    """
    require_float64()
    if len(arguments) == 5 and not math.isnan(answer := _of_two_numbers(output, *arguments)):
        return answer
    if len(arguments) not in (1, 5):
        raise TypeError(f"PropsSI takes 2 or 6 arguments, not {len(arguments) + 1}")
    *given, substance = arguments
    if foreign.is_foreign(substance) or (not given and foreign.is_foreign(output)):
        subject = substance if foreign.is_foreign(substance) else output
        return foreign.pass_on("PropsSI", str(subject), output, *arguments)
    if not given and _is_output(substance):
        output, substance = substance, output  # CoolProp takes the two in either order
    keys = [output] if isinstance(output, str) else list(output)
    if not keys:
        raise ValueError("PropsSI needs at least one output")
    fluid, as_meant = (found := substance_of(substance)).fluid, found.key
    outputs, pair = [parse_output(as_meant(key)) for key in keys], tuple(map(as_meant, given[::2]))
    if not given and any(wanted.needs for wanted in outputs):
        raise ValueError(f"{output} depends on the state: give two inputs, as in 'T', 300, 'P', 1e5")

    if not NUMBERS.issuperset(map(type, given[1::2])):
        units = {key: _si_unit(key) for key in given[::2]}
        check_labels(dict(zip(given[::2], given[1::2], strict=True)), units)
    values = [real_array(str(key), value) for key, value in zip(given[::2], given[1::2], strict=True)]
    shape = common_shape(dict(zip(("value1", "value2"), values, strict=False)))
    traced = is_traced(values) or (fluid is substance and is_traced(fluid))
    numpy: Any = jnp if traced else np
    if traced or all(wanted.needs for wanted in outputs):
        columns = _compute(fluid, outputs, pair, values, shape, traced)
    else:
        with jax.core.eval_context():  # constants use JAX, and a caller's jit may be tracing something else
            columns = _compute(fluid, outputs, pair, values, shape, traced)
    if not traced and not shape:
        for key, column in zip(keys, columns, strict=True):
            if math.isnan(column):
                raise undefined(key, fluid)
        if isinstance(output, str):
            return float(columns[0])

    table = numpy.stack([numpy.broadcast_to(column, shape) for column in columns], axis=-1)
    # CoolProp drops the axis of a single output, or else that of a single state.
    if len(keys) == 1 and (shape or isinstance(output, str)):
        return table[..., 0]
    return table[0] if shape == (1,) else table


def Props1SI(first: Any, second: Any) -> float:
    """A constant of a fluid, with the two in either order. As in CoolProp, a failure gives infinity."""
    try:
        return float(PropsSI(first, second))
    except ValueError as error:
        warnings.warn(f"Props1SI gives inf: {error}", StateWarning, 2)
        return math.inf


def PhaseSI(key1: str, value1: float, key2: str, value2: float, fluid: Any) -> str:
    """Such as "gas" or "twophase". As in CoolProp, a failure gives "unknown: " and its cause."""
    if is_traced((value1, value2)) or np.ndim(value1) or np.ndim(value2):
        raise TypeError("PhaseSI takes plain numbers: for arrays and under jit, use PropsSI('Phase', ...)")
    try:
        return constants.NAME_OF_PHASE[int(PropsSI("Phase", key1, value1, key2, value2, fluid))]
    except ValueError as error:
        return f"unknown: {error}"


def undefined(key: str, fluid: Fluid) -> ValueError:
    return ValueError(f"{key} of {fluid.name} is not defined here: {_UNDEFINED}")


def _of_two_numbers(output: Any, key1: Any, value1: Any, key2: Any, value2: Any, substance: Any) -> float:
    """NaN for any other call, and for a state that needs an error or a warning."""
    scalar = type(value1) in NUMBERS and type(value2) in NUMBERS
    named = type(output) is type(key1) is type(key2) is str and type(substance) in (str, Fluid, Blend)
    job = scalar and named and scalar_call(output, key1, key2, substance)
    return job.of_floats(value1, value2)[0] if job else math.nan


def _si_unit(key: str) -> str:
    plain, _ = parse_input(key)
    return UNITS[plain.name].replace("kg", "mol") if plain.power else UNITS[plain.name]


def _is_output(key: Any) -> bool:
    try:
        parse_output(key)
    except (TypeError, ValueError):
        return False
    return True


def _compute(
    fluid: Fluid,
    outputs: list[Output],
    keys: Sequence[str],
    values: list[Any],
    shape: tuple[int, ...],
    traced: bool,
) -> list[Any]:
    names = list(dict.fromkeys(name for output in outputs for name in output.needs))
    found = _properties(fluid, names, keys, values, shape, traced) if names else {}
    return [output.formula(fluid, *(found[name] for name in output.needs)) for output in outputs]


def _properties(
    fluid: Fluid,
    names: list[Any],
    keys: Sequence[str],
    values: list[Any],
    shape: tuple[int, ...],
    traced: bool,
) -> Any:
    if shape or traced:
        inputs, phase = parse_inputs(fluid, keys, values)
        phase = phase or doubts.unimposed_phase(fluid, inputs, traced)
        if not traced and math.prod(shape) >= _BATCH and all(map(quantities.is_property, names)):
            return evaluate(fluid, names, phase=phase, **inputs)
        state = fluid.state(phase=phase, **inputs)
    else:
        state = one_state(fluid, keys, values)
    numpy: Any = jnp if traced else np
    return {name: numpy.asarray(quantities.values_of(fluid, state, name)) for name in names}


def one_state(fluid: Fluid, keys: Sequence[str], values: Sequence[Any]) -> State:
    """The state with two plain values. A failure raises, in place of the warning."""
    inputs, phase = parse_inputs(fluid, keys, values)
    state = fluid.state(phase=phase or doubts.unimposed_phase(fluid, inputs, False), warn=False, **inputs)
    if not has_values(code := int(state._place.solution.status)):
        place = " and ".join(f"{key} = {float(value):g}" for key, value in zip(keys, values, strict=True))
        if code == Status.AMBIGUOUS:
            raise ValueError(f"{fluid.name} at {place}: {doubts.how_to_choose(fluid, inputs, list(keys))}")
        raise ValueError(f"{fluid.name} has no state at {place}: {Status(code).message}")
    if code:
        warn_of_failures(code, callers_level())
    return state
