"""Compiling a kernel with XLA, or finding it compiled."""

import os
import secrets
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import jax
from jax.experimental import serialize_executable

from frigax.runtime import cache as kept
from frigax.runtime import forks
from frigax.runtime.kernel import Kernel, apart_from_the_caller

# Given a stand-in for `jax.jit`, it lowers a function with that.
Lowering = Callable[[Callable[..., Any]], Any]


@cache
def announce(what: str) -> None:
    """Tell a person at a terminal or a notebook, once, what the wait is for."""
    with suppress(AttributeError, OSError, ValueError):  # there is no stderr, or it is closed
        if sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
            print(f"frigax is compiling {what}.", file=sys.stderr, flush=True)


def key_of(kernel: Kernel, devices: Sequence[Any], block: int) -> str | None:
    hardware = [(device.platform, device.device_kind, device.id) for device in devices]
    settings = os.environ.get("XLA_FLAGS"), jax.config.values.get("jax_disable_most_optimizations")
    return kernel.key and f"{kernel.key} {block} {hardware} {devices[0].client.platform_version} {settings}"


def executable(kernel: Kernel, devices: tuple[Any, ...], block: int, lower: Lowering) -> Any:
    """What `lower` gives, compiled. It takes `block` lanes at a time."""
    forks.require_xla()
    if (block, devices) not in kernel.executables:
        with kernel.compiling, apart_from_the_caller():
            if (block, devices) not in kernel.executables:
                key = key_of(kernel, devices, block)
                kernel.executables[block, devices] = _loaded(key, devices) or _made(
                    kernel, key, devices, lower
                )
    return kernel.executables[block, devices]


def _loaded(key: str | None, devices: Sequence[Any]) -> Any:
    if stored := kept.load(key):
        with suppress(Exception):  # whatever keeps it from loading, compiling it again is the mend
            code, inputs, outputs = stored
            return serialize_executable.deserialize_and_load(
                code, inputs, outputs, devices[0].client, devices
            )
    return None


def _jit_afresh(function: Callable[..., Any], **options: Any) -> Any:
    """Under a name that JAX's own cache cannot know: what comes from there is serialised without its code."""

    def renamed(*arguments: Any) -> Any:
        return function(*arguments)

    renamed.__name__ = f"{function.__name__}_{secrets.token_hex(8)}"
    return jax.jit(renamed, **options)


def _made(kernel: Kernel, key: str | None, devices: Sequence[Any], lower: Lowering) -> Any:
    keeping = key is not None and kept.folder() is not None
    announce(f"{kernel.title}, which takes some seconds{' and is kept for later runs' if keeping else ''}")
    compiled = lower(_jit_afresh if keeping else jax.jit).compile()
    if keeping:
        with suppress(ValueError, NotImplementedError, jax.errors.JaxRuntimeError):  # not on every back end
            kept.store(key, serialize_executable.serialize(compiled))
    return compiled
