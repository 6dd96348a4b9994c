"""The functions that every kernel shares: memory, copying in and out, and choosing lanes.

Each vector of lanes has a frame of rows, and a lane is named by its offset from the first frame. A list of
such offsets says which lanes are in a branch or still in a loop. Only those are computed, packed into whole
vectors by the same code, so a lane neither waits for its neighbours nor depends on them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from frigax.runtime import cache as kept
from frigax.runtime.native import llvm
from frigax.runtime.native.assembly import Function, Module, Word
from frigax.runtime.native.records import BLOCK, DTYPES, WORKSPACES_KEPT, Column, Job, Workspace

_WRITERS: dict[str, Callable[..., Any]] = {}


def shared(write: Callable[..., Any]) -> Callable[..., Any]:
    """Define `frigax_NAME`. `write` takes the function and its arguments, and gives its result, if any."""
    _WRITERS[f"frigax{write.__name__}"] = write
    return write


def _aligned(address: Word) -> Word:
    return (address + 63) & -64


@shared
def _acquire(f: Function, job: Word) -> Word:
    with f.each(WORKSPACES_KEPT) as k:
        spare = f.word(f"atomicrmw xchg ptr {(job + 8 * (k + Job.spare)).pointer}, i64 0 acquire")
        f.leave_if(spare.differs(0), spare)
    width = llvm.vector_width()
    sizes = {
        Workspace.uniform: job[Job.uniform_bytes],
        Workspace.epochs: 8 * job[Job.routine_count],
        Workspace.lists: 8 * BLOCK * (job[Job.depth] + 1),
        Workspace.shadows: job[Job.shadow_bytes],
        Workspace.frames: job[Job.frame_bytes] * (BLOCK // width + 1),  # the last is for packed lanes
    }
    space = f.call("calloc", sum(sizes.values(), 8 * Workspace.size + 64 * len(sizes)), 1)
    f.leave_if(space.equals(0))
    end = space + 8 * Workspace.size
    for field, size in sizes.items():
        space[field] = _aligned(end)
        end = _aligned(end) + size
    space[Workspace.job], space[Workspace.epoch] = job, 1
    f.call("memcpy", space[Workspace.uniform], job[Job.image], job[Job.image_bytes])
    with f.each(BLOCK) as lane:
        space[Workspace.lists][lane] = lane // width * job[Job.frame_bytes] + 8 * (lane & (width - 1))
    return space


@shared
def _discard(f: Function, space: Word) -> None:
    f.leave_if(space.equals(0))
    f.call("free", space[Workspace.scratch])
    f.call("free", space)


@shared
def _release(f: Function, space: Word) -> None:
    with f.each(WORKSPACES_KEPT) as k:
        slot = (space[Workspace.job] + 8 * (k + Job.spare)).pointer
        swap = f.value(f"cmpxchg ptr {slot}, i64 0, i64 {space} release monotonic")
        f.leave_if(f.value(f"extractvalue {{i64, i1}} {swap}, 1"))
    f.call("frigax_discard", space)


@shared
def _reserve(f: Function, space: Word, size: Word) -> None:
    """Scratch memory, which holds nothing between segments. Like the rest, it gives 1 for a failure."""
    with f.when(size > space[Workspace.scratch_bytes]):
        f.call("free", space[Workspace.scratch])
        space[Workspace.scratch] = scratch = f.call("calloc", size + 64, 1)
        space[Workspace.scratch_bytes] = f.choose(scratch.equals(0), 0, size)
        f.leave_if(scratch.equals(0), 1)


@shared
def _routine(f: Function, space: Word, number: Word, count: Word) -> Word:
    job = space[Workspace.job]
    f.leave_if(count.equals(0))
    with f.when(job[Job.routines][number].equals(0)):
        compile_ = job[Job.compile][0]
        f.leave_if(compile_.equals(0), 1)
        f.call(compile_, job[Job.identity], number)
        f.leave_if(job[Job.routines][number].equals(0), 1)
    return f.call(job[Job.routines][number], space, count)


@shared
def _select(
    f: Function, space: Word, lanes: Word, count: Word, row: Word, wanted: Word, chosen: Word
) -> Word:
    """List the lanes in which a row has the wanted value, and count them."""
    found, first = f.variable(0), space[Workspace.frames] + row
    value = f.value(f"sitofp i64 {wanted} to double")
    with f.each(count) as k:
        chosen[found[0]] = lane = lanes[k]
        hit = f.value(f"fcmp oeq double {(first + lane).load('double')}, {value}")
        found[0] = found[0] + f.word(f"zext i1 {hit} to i64")
    return found[0]


@shared
def _sweep(f: Function, space: Word, lanes: Word, count: Word, segment: Word, rows: Word) -> None:
    """Run a segment on the listed lanes. `rows` has two counts, then the rows read and the rows written."""
    width, stride, frames = (
        llvm.vector_width(),
        space[Workspace.job][Job.frame_bytes],
        space[Workspace.frames],
    )
    others = space[Workspace.uniform], _aligned(space[Workspace.scratch])
    with f.when(count.equals(space[Workspace.lanes])):
        with f.each(count, width) as first:
            f.call(segment, frames + first // width * stride, *others)
        f.leave()
    packed, vector, last = frames + stride * (BLOCK // width), f"<{width} x i64>", count - 1
    reads, end = rows[0] + 2, rows[0] + rows[1] + 2
    with f.each(count, width) as first:
        sources = [frames + lanes[f.choose(first + k < count, first + k, last)] for k in range(width)]
        with f.each(reads, start=2) as k:
            row, entries = rows[k], "poison"
            for lane, source in enumerate(sources):
                entries = f.value(f"insertelement {vector} {entries}, i64 {(source + row)[0]}, i32 {lane}")
            (packed + row).store(vector, entries)
        f.call(segment, packed, *others)
        with f.each(end, start=reads) as k:
            row = rows[k]
            for lane, source in enumerate(sources):
                (source + row)[0] = (packed + row)[lane]


def _converted(f: Function, value: str, before: str, after: str) -> str:
    if before == after:
        return value
    if after == "double":
        return f.value(f"{'fpext' if before == 'float' else 'sitofp'} {before} {value} to double")
    if after == "float":
        return f.value(f"fptrunc double {value} to float")
    return f.value(
        f"call {after} {f.module.declare(f'llvm.fptosi.sat.{after}.f64', after, 'double')}(double {value})"
    )


def _transfer(f: Function, space: Word, column: Word, data: Word, count: Word, inwards: bool) -> None:
    """Between an array with `count` lanes and the column's place."""
    width, varying, entries = llvm.vector_width(), column[Column.varying].differs(0), column[Column.count]
    place = f.choose(varying, space[Workspace.frames], space[Workspace.uniform]) + column[Column.offset]
    lanes, step, whole = space[Workspace.lists], f.choose(varying, 8 * width, 8), f.variable(0)
    with f.when(varying), f.when((entries + 2 * column[Column.dtype]).equals(1)):  # one double a lane
        whole[0] = count & -width
        with f.each(count & -width, width) as lane:
            outer, inner = data + 8 * lane, place + lanes[lane]
            source, target = (outer, inner) if inwards else (inner, outer)
            target.store(vector := f"<{width} x double>", source.load(vector))
    for code, (dtype, kind) in enumerate(DTYPES.items()):
        with (
            f.when(column[Column.dtype].equals(code)),
            f.each(entries) as k,
            f.each(count, start=whole[0]) as lane,
        ):
            outer, inner = data + (lane * entries + k) * dtype.itemsize, place + lanes[lane] + k * step
            if inwards:
                inner.store("double", _converted(f, outer.load(kind), kind, "double"))
            else:
                outer.store(kind, _converted(f, inner.load("double"), "double", kind))


@shared
def _read(f: Function, space: Word, column: Word, data: Word, count: Word) -> None:
    _transfer(f, space, column, data, count, inwards=True)


@shared
def _write(f: Function, space: Word, column: Word, data: Word, count: Word) -> None:
    _transfer(f, space, column, data, count, inwards=False)


def _column(job: Word, k: Word) -> Word:
    return job[Job.columns] + 8 * Column.size * k


@shared
def _run(f: Function, job: Word, size: Word, arrays: Word) -> Word:
    """`arrays` has the addresses of the open constants, the inputs and the outputs."""
    space, failed = f.call("frigax_acquire", job), f.variable(0)
    f.leave_if(space.equals(0), 1)
    inputs = job[Job.open_count]
    outputs = inputs + job[Job.input_count]
    with f.each(inputs) as k:
        column = _column(job, k)
        shadow, length = (
            space[Workspace.shadows] + column[Column.shadow],
            column[Column.count] * column[Column.item_bytes],
        )
        with f.when((f.call("memcmp", shadow, arrays[k], length) & 0xFFFFFFFF).differs(0)):
            f.call("memcpy", shadow, arrays[k], length)
            f.call("frigax_read", space, column, shadow, 1)
            space[Workspace.epoch] = space[Workspace.epoch] + 1
    with f.each(size, BLOCK) as first, f.when(failed[0].equals(0)):
        space[Workspace.lanes] = count = f.choose(size - first < BLOCK, size - first, BLOCK)

        def transfer(direction: str, start: Word, stop: Word) -> None:
            with f.each(stop, start=start) as k:
                column = _column(job, k)
                f.call(
                    direction,
                    space,
                    column,
                    arrays[column[Column.argument]]
                    + first * column[Column.count] * column[Column.item_bytes],
                    count,
                )

        transfer("frigax_read", inputs, outputs)
        failed[0] = f.call("frigax_routine", space, 0, count)
        transfer("frigax_write", outputs, outputs + job[Job.output_count])
    f.call("frigax_release", space)
    return failed[0]


@shared
def _of_floats(f: Function, owner: Word, arguments: Word, count: Word) -> Word:
    """A built-in function of Python, from one lane's inputs to a tuple of its outputs.

    A call through ctypes would take longer than the state does. `owner` holds the job's address, and a
    function that raises the error of a failure.
    """
    job, width = f.call("PyLong_AsVoidPtr", f.call("PyTuple_GetItem", owner, 0)), llvm.vector_width()

    def fail() -> None:
        f.leave(f.call("PyObject_CallNoArgs", f.call("PyTuple_GetItem", owner, 1)))

    with f.when(count.differs(job[Job.input_count])):
        fail()
    with f.when((space := f.call("frigax_acquire", job)).equals(0)):
        fail()
    frame, space[Workspace.lanes] = space[Workspace.frames], 1
    with f.each(count) as k:
        number = f.value(
            f"call double {f.module.declare('PyFloat_AsDouble', 'double', 'i64')}(i64 {arguments[k]})"
        )
        one = f.value(f"insertelement <1 x double> poison, double {number}, i32 0")
        all_lanes = f.value(
            f"shufflevector <1 x double> {one}, <1 x double> poison, <{width} x i32> zeroinitializer"
        )
        (frame + _column(job, k)[Column.offset]).store(f"<{width} x double>", all_lanes)
    with f.when(f.call("PyErr_Occurred").differs(0)):
        f.call("frigax_release", space)
        f.leave()
    with f.when(f.call("frigax_routine", space, 0, 1).differs(0)):
        f.call("frigax_release", space)
        fail()
    length = job[Job.output_count]
    with f.when((result := f.call("PyTuple_New", length)).differs(0)), f.each(length) as k:
        number = (frame + _column(job, count + k)[Column.offset]).load("double")
        item = f.word(f"call i64 {f.module.declare('PyFloat_FromDouble', 'i64', 'double')}(double {number})")
        f.call("PyTuple_SetItem", result, k, item)
    f.call("frigax_release", space)
    return result


def assembled(name: str, write: Callable[[Module], None]) -> bytes:
    """The object file of a module that is the same for every kernel."""
    if (code := kept.load(key := f"{name} {llvm.identity()}")) is None:
        write(module := Module())
        kept.store(key, code := llvm.compiled(str(module)))
    return bytes(code)


def _write_all(module: Module) -> None:
    for name, write in _WRITERS.items():
        function = Function(module, name, write.__code__.co_argcount - 1)
        function.finish(write(function, *function.arguments) or 0)


@cache
def library() -> llvm.Library:
    loaded = llvm.Library(assembled("support", _write_all), lasting=True)
    for name in _WRITERS:
        loaded.export(name)
    return loaded
