"""A kernel as machine code, with the values of its constants. A routine is compiled when first reached."""

import atexit
import ctypes
import itertools
import math
import os
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, NoReturn

import numpy as np

from frigax.runtime import cache as kept
from frigax.runtime.arrays import flat_view
from frigax.runtime.kernel import Kernel, without_collections
from frigax.runtime.native import llvm, routine, support
from frigax.runtime.native.plan import Plan
from frigax.runtime.native.records import DTYPES, WORKSPACES_KEPT, Job
from frigax.runtime.program import Shape

# The lanes of one call from Python, which sees Ctrl-C between calls, and the fewest that repay a thread.
_LARGEST_CALL, _SMALLEST_CALL = 16384, 2048
_WORD = ctypes.c_int64
_FASTCALL = 0x80  # CPython's METH_FASTCALL

Form = tuple[bytes | None, ...]  # the known entries of each constant, as `Plan` takes them


def cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def obstacle(kernel: Kernel) -> str | None:
    """Why this engine cannot run the kernel; None if it can."""
    kinds = (*kernel.constants, *kernel.lanes, *kernel.trace.outputs)
    return (
        kernel.trace.obstacle
        or next((f"it takes {dtype}" for _, dtype in kinds if dtype not in DTYPES), None)
        or llvm.obstacle()
    )


class _Layout(NamedTuple):
    """What a process needs of a plan to run code that is compiled already."""

    places: list[int]  # of the constants, the inputs and the outputs
    rows: int
    cells: int
    depth: int
    routines: int


_identities = itertools.count()
_alive: weakref.WeakValueDictionary[int, "Code"] = weakref.WeakValueDictionary()


@ctypes.CFUNCTYPE(None, _WORD, _WORD)
def _compile(identity: int, number: int) -> None:
    code = _alive[identity]
    try:
        code.load(number)
    except BaseException as error:  # Ctrl-C too: nothing can be raised through the machine code
        code.error = error


_compiler = np.array([ctypes.cast(_compile, ctypes.c_void_p).value], np.int64)
llvm.make_immortal(_compiler)


@atexit.register
def _stop_compiling() -> None:
    """XLA may still be running a call that nobody waits for, which must not enter Python as that ends."""
    _compiler[0] = 0
    time.sleep(0.001)  # so that a thread that has asked already gets the lock first
    with llvm.lock:
        pass


class Code:
    """Shared by all the fluids, refits and compositions whose constants have one form."""

    def __init__(self, kernel: Kernel, form: Form) -> None:
        self.kernel, self._form = kernel, form
        self.key = kernel.key and f"{kernel.key} native {kept.digest(repr(form))}"
        self.identity, self.width = next(_identities), llvm.vector_width()
        self.error: BaseException | None = None
        if (layout := kept.load(self.key)) is None:
            plan = self._plan
            places = [plan.places[value] for value in (*plan.inputs, *plan.outputs)]
            kept.store(
                self.key, layout := _Layout(places, plan.rows, plan.cells, plan.depth, len(plan.routines))
            )
        self.layout: _Layout = layout
        self.routines = np.zeros(self.layout.routines, np.int64)
        self._libraries: list[llvm.Library] = []
        _alive[self.identity] = self
        support.library()
        self.load(0)

    @cached_property
    def _plan(self) -> Plan:
        kinds = self.kernel.constants
        form = [
            None if known is None else np.frombuffer(known).reshape(shape)
            for known, (shape, _) in zip(self._form, kinds, strict=True)
        ]
        with without_collections(), np.errstate(all="ignore"):
            return Plan(self.kernel.program, form, len(self.kernel.lanes))

    def load(self, number: int) -> None:
        with llvm.lock:
            if self.routines[number]:
                return
            if (code := kept.load(key := self.key and f"{self.key} {llvm.identity()} {number}")) is None:
                with without_collections(), np.errstate(all="ignore"):
                    kept.store(key, code := llvm.compiled(routine.assembly(self._plan, number, self.width)))
            self._libraries.append(library := llvm.Library(code))
            self.routines[number] = library.address("routine")


_code_for = lru_cache(maxsize=256)(Code)


@cache
def _function(name: str, count: int) -> Callable[..., int]:
    """ctypes lets go of the GIL for the call."""
    return ctypes.CFUNCTYPE(_WORD, *[_WORD] * count)(support.library().address(name))


@cache
def _method() -> Any:
    """CPython's PyMethodDef of `frigax_of_floats`."""

    class Method(ctypes.Structure):
        _fields_ = (
            ("name", ctypes.c_char_p),
            ("code", ctypes.c_void_p),
            ("flags", ctypes.c_int),
            ("doc", ctypes.c_char_p),
        )

    method = Method(b"of_floats", support.library().address("frigax_of_floats"), _FASTCALL, None)
    llvm.make_immortal(method)
    return method


def _free(record: np.ndarray) -> None:
    for workspace in filter(None, record[Job.spare :].tolist()):
        _function("frigax_discard", 1)(workspace)


class Executable:
    """A constant of None is open: each call passes it before the inputs. What is not read is left out."""

    def __init__(self, kernel: Kernel, constants: Sequence[np.ndarray | None], form: Form) -> None:
        self.kernel, self._code = kernel, (code := _code_for(kernel, form))
        layout, count, row = code.layout, len(constants), 8 * code.width
        kinds = [*kernel.constants, *kernel.lanes, *kernel.trace.outputs]
        self._image = np.zeros(sum(math.prod(shape) for shape, _ in kernel.constants))
        columns, shadows, passed = [], 0, 0
        for k, (place, (shape, dtype)) in enumerate(zip(layout.places, kinds, strict=True)):
            size, varying = math.prod(shape), k >= count and bool(kernel.lanes)
            used = k >= len(kernel.trace.used) or kernel.trace.used[k]
            if k < count and (constant := constants[k]) is not None:
                self._image[place : place + size] = constant.reshape(-1)
            elif used or k >= count:
                offset, code_of_type = place * (row if varying else 8), list(DTYPES).index(dtype)
                columns.append((offset, size * used, code_of_type, dtype.itemsize, varying, shadows, passed))
                shadows, passed = shadows + size * dtype.itemsize * (k < count), passed + used
        self._columns = np.array(columns, np.int64)
        fields = {
            Job.routines: code.routines.ctypes.data,
            Job.compile: _compiler.ctypes.data,
            Job.identity: code.identity,
            Job.image: self._image.ctypes.data,
            Job.image_bytes: self._image.nbytes,
            Job.uniform_bytes: 8 * layout.cells,
            Job.routine_count: layout.routines,
            Job.depth: layout.depth,
            Job.frame_bytes: row * (layout.rows | 1),  # odd, so that frames share no lines of the cache
            Job.columns: self._columns.ctypes.data,
            Job.open_count: len(columns) - len(kinds) + count,
            Job.input_count: len(kernel.lanes),
            Job.output_count: len(kernel.trace.outputs),
            Job.shadow_bytes: shadows,
        }
        self._record = np.zeros(Job.spare + WORKSPACES_KEPT, np.int64)
        self._record[list(fields)] = list(fields.values())
        self.address: int = self._record.ctypes.data
        weakref.finalize(self, _free, self._record).atexit = False

    def _fail(self) -> NoReturn:
        error, self._code.error = self._code.error, None
        raise error or MemoryError(f"frigax has no memory left for {self.kernel.title}")

    def of_floats(self) -> Callable[..., tuple[float, ...]]:
        """For one lane of single numbers."""
        make = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
        function: Callable[..., tuple[float, ...]] = make(("PyCFunction_NewEx", ctypes.pythonapi))(
            ctypes.addressof(_method()), (self.address, self._fail), None
        )
        return function

    def __call__(self, lanes: Sequence[Any], shape: Shape) -> list[np.ndarray]:
        size, used = math.prod(shape), self.kernel.trace.used[len(self.kernel.constants) :]
        lanes, kinds = (
            list(itertools.compress(lanes, used)),
            list(itertools.compress(self.kernel.lanes, used)),
        )
        outputs = [np.empty((*shape, *own), dtype) for own, dtype in self.kernel.trace.outputs]
        targets = [(_address(output), output.nbytes // size) for output in outputs]
        sources = [flat_view(lane, shape, own) for lane, (own, _) in zip(lanes, kinds, strict=True)]
        run, abandoned = _function("frigax_run", 3), False

        def work(starts: range) -> None:
            for start in starts:
                if abandoned:
                    return
                stop = min(start + starts.step, size)
                inputs = [
                    np.ascontiguousarray(x[start:stop], kind.dtype)
                    for x, kind in zip(sources, kinds, strict=True)
                ]
                addresses = [*map(_address, inputs), *(first + start * step for first, step in targets)]
                arrays = (_WORD * len(addresses))(*addresses)
                if run(self.address, stop - start, ctypes.addressof(arrays)):
                    self._fail()

        threads = min(cores(), size // _SMALLEST_CALL) if size >= 2 * _SMALLEST_CALL else 1
        starts = range(0, size, min(_LARGEST_CALL, -(-size // threads)))
        if threads == 1:
            work(starts)
            return outputs
        # Pieces are long, so that two threads seldom clear one fresh page, but many enough to share.
        length = -(-len(starts) // (8 * threads))
        with ThreadPoolExecutor(threads) as pool:
            try:
                list(pool.map(work, [starts[k : k + length] for k in range(0, len(starts), length)]))
            finally:  # Ctrl-C must not wait for the whole batch
                abandoned = True
        return outputs


def _address(array: np.ndarray) -> int:
    return int(array.__array_interface__["data"][0])
