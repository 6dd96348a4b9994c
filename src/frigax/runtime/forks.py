"""A forked process inherits XLA without its threads, so whatever it asks of XLA waits for ever."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from jax._src.xla_bridge import backends_are_initialized


def _was_forked_before_import() -> bool:
    """Whether this is a worker in which XLA has started but has no threads, as Linux can tell."""
    workers = sys.modules.get("multiprocessing")
    with suppress(OSError):
        if workers and workers.parent_process() and backends_are_initialized():
            return not any("XLA" in (task / "comm").read_text() for task in Path("/proc/self/task").iterdir())
    return False


_xla_is_lost = _was_forked_before_import()
_xla_had_started = False


def xla_is_lost() -> bool:
    return _xla_is_lost


def require_xla() -> None:
    if _xla_is_lost:
        raise RuntimeError(
            "this process was forked after JAX had started, so JAX would hang in it: "
            "start workers with multiprocessing.get_context('spawn')"
        )


def _before_fork() -> None:
    global _xla_had_started
    _xla_had_started = backends_are_initialized()  # which takes a lock that a child might find held


def _in_child() -> None:
    global _xla_is_lost
    _xla_is_lost = _xla_had_started


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_child)
