"""Machine code as the target of one of XLA's custom calls. The offsets are those of jaxlib's `c_api.h`."""

import ctypes
import re
import weakref
from collections import deque
from functools import cache
from pathlib import Path

import jax

from frigax.runtime.native import llvm, support
from frigax.runtime.native.assembly import Function, Module
from frigax.runtime.native.executable import Executable
from frigax.runtime.native.records import Column, Job

# The versions of XLA's foreign function interface whose layout has been checked.
_KNOWN_VERSIONS = ((0, 3), (0, 5))
# In words: of XLA_FFI_CallFrame, XLA_FFI_Buffer, XLA_FFI_Api and XLA_FFI_Metadata_Extension.
_EXTENSION, _API, _ARGUMENT_COUNT, _ARGUMENTS, _RESULT_COUNT, _RESULTS = 1, 2, 7, 9, 12, 14
_DATA, _RANK, _DIMENSIONS = 3, 4, 5
_ERROR_CREATE, _METADATA = 6, 3
_METADATA_TYPE, _INTERNAL_ERROR = 1, 13
_MESSAGE = b"frigax could not compile or run a kernel: it was interrupted, or memory ran out\0"

_slots: dict[str, ctypes.c_int64] = {}  # XLA never forgets a target, so each reads its job from one of these
_serving: weakref.WeakValueDictionary[str, Executable] = weakref.WeakValueDictionary()
# JAX may drop a compiled function while XLA is still running it.
_recent: deque[Executable] = deque(maxlen=256)
llvm.make_immortal(_recent)


@cache
def _version() -> tuple[int, ...]:
    try:
        header = (Path(jax.ffi.include_dir()) / "xla/ffi/api/c_api.h").read_text("utf-8")
    except OSError:
        return ()
    return tuple(map(int, re.findall(r"#define XLA_FFI_API_M(?:AJ|IN)OR (\d+)", header)))


def obstacle() -> str | None:
    return (
        None
        if _version() in _KNOWN_VERSIONS
        else f"it does not know version {_version()} of XLA's custom calls"
    )


def _write_handler(module: Module) -> None:
    module.parts["job"] = "@job = global i64 0"
    f = Function(module, "handler", 1)
    (frame,), job = f.arguments, f.address("@job")[0]
    with (
        f.when(frame[_EXTENSION].differs(0)),
        f.when((frame[_EXTENSION][1] & 0xFFFFFFFF).equals(_METADATA_TYPE)),
    ):
        metadata, (major, minor) = frame[_EXTENSION][_METADATA], _version()  # XLA asks for it on registration
        metadata[1], metadata[2], metadata[3] = 24, 0, major | minor << 32
        (metadata + 32).store("i32", 0)  # no traits
        f.leave()
    with f.when(job.differs(0)):
        given, results = frame[_ARGUMENT_COUNT], frame[_RESULTS]
        arrays = f.address(f.value(f"alloca i64, i64 {given + frame[_RESULT_COUNT]}"))
        with f.each(given) as k:
            arrays[k] = frame[_ARGUMENTS][k][_DATA]
        with f.each(frame[_RESULT_COUNT]) as k:
            arrays[given + k] = results[k][_DATA]
        size = f.variable(1)
        with f.each(results[0][_RANK]) as k:
            size[0] = size[0] * results[0][_DIMENSIONS][k]
        lanes = (
            size[0]
            // (job[Job.columns] + 8 * Column.size * (job[Job.open_count] + job[Job.input_count]))[
                Column.count
            ]
        )
        f.leave_if(f.call("frigax_run", job, lanes, arrays).equals(0))
    error = f.variable(32, words=4)
    error[1], error[2], error[3] = 0, f.address(module.table("i8", _MESSAGE)), _INTERNAL_ERROR
    f.finish(f.call(frame[_API][_ERROR_CREATE], error))


@cache
def _handler() -> bytes:
    return support.assembled(f"handler {_version()}", _write_handler)


def _vacate(slot: ctypes.c_int64) -> None:
    slot.value = 0


def register(name: str, executable: Executable) -> Executable:
    """What serves the name: this, or an equal one that did before. It serves as long as it is kept."""
    with llvm.lock:
        if name not in _slots:
            library = llvm.Library(_handler(), lasting=True)
            jax.ffi.register_ffi_target(
                name, jax.ffi.pycapsule(ctypes.CFUNCTYPE(None)(library.address("handler")))
            )
            _slots[name] = ctypes.c_int64.from_address(library.address("job"))
        if (serving := _serving.get(name)) is None:
            serving = _serving[name] = executable
            _slots[name].value = serving.address
            weakref.finalize(serving, _vacate, _slots[name]).atexit = False
        if serving not in _recent:
            _recent.append(serving)
    return serving
