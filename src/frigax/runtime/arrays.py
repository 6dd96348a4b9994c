"""Taking a caller's numbers as arrays."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from frigax.runtime import forks

# A scalar of these types needs no checks.
NUMBERS = frozenset({float, int, np.float64})


def require_float64() -> None:
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            "frigax needs JAX's 64-bit mode, since in float32 a liquid's pressure is wrong by up to 300%: "
            'call jax.config.update("jax_enable_x64", True)'
        )


def is_traced(tree: Any) -> bool:
    return any(issubclass(kind, jax.core.Tracer) for kind in set(map(type, jax.tree.leaves(tree))))


def real_array(name: str, value: Any) -> Any:
    """A JAX or NumPy array of real numbers, without a copy where `value` is one. Missing entries are NaN."""
    if hasattr(value, "units") and hasattr(value, "magnitude"):
        raise TypeError(f"{name} carries a unit: give plain numbers in SI units")
    if isinstance(value, list | tuple) and is_traced(value):
        value = jax.numpy.asarray(value)
    elif isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(np.float64), np.nan)
    elif hasattr(value, "isna") and getattr(getattr(value, "dtype", None), "kind", "O") in "iuf":
        value = value.to_numpy(dtype=np.float64, na_value=np.nan)  # pandas, whose NA is not a float
    if isinstance(value, jax.core.Tracer):
        forks.require_xla()
    elif not isinstance(value, jax.Array) or forks.xla_is_lost():
        try:
            value = np.asarray(value)
            if (
                value.dtype == object
                and value.ndim
                and not any(isinstance(x, str | bytes) for x in value.flat)
            ):
                value = value.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{name} must be a number or a rectangular array of numbers: {error}") from None
    if not any(jax.dtypes.issubdtype(value.dtype, kind) for kind in (np.floating, np.integer)):
        raise TypeError(f"{name} must hold real numbers in SI units, not {value.dtype.name} values")
    return value


def flat_view(array: Any, shape: tuple[int, ...], own: tuple[int, ...] = ()) -> Any:
    """The lanes of a broadcast array in order, for slicing. Only `own` axes make it a copy."""
    if (view := np.asarray(array)).shape != shape + own:
        view = np.broadcast_to(view, shape + own)
    return view.reshape(-1, *own) if own or view.flags.c_contiguous or view.ndim == 1 else view.flat


def coefficients_like(name: str, values: Any, old: Any) -> jax.Array:
    """`values` as the coefficients that replace the `old` ones."""
    values = real_array(name, values)
    if values.shape != old.shape:
        raise ValueError(f"{name} must have shape {old.shape}, not {values.shape}; use vmap for a batch")
    return jax.numpy.asarray(values, dtype=np.float64)


def common_shape(arrays: Mapping[str, Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"{shapes} do not broadcast: make them alike, or add an axis, as in x[:, None]"
        ) from None
