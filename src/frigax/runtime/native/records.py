"""The records that Python and the machine code share. Every field is one 64-bit word."""

import numpy as np

# The lanes that go through a segment before the next one starts. Their frames stay in a core's own cache.
BLOCK = 128
WORKSPACES_KEPT = 64
# The types of inputs and outputs, numbered in this order, with LLVM's names.
DTYPES = {
    np.dtype(dtype): name
    for dtype, name in (
        ("f8", "double"),
        ("f4", "float"),
        ("i8", "i64"),
        ("i4", "i32"),
        ("i1", "i8"),
        ("?", "i8"),
    )
}


class Job:
    """A kernel with the values of its constants. The spare workspaces follow these fields."""

    routines, compile, identity = range(3)  # a table of addresses, and the function that fills a gap in it
    image, image_bytes, uniform_bytes, routine_count, depth, frame_bytes = range(3, 9)
    columns, open_count, input_count, output_count, shadow_bytes, spare = range(9, 15)


class Column:
    """An array that is passed in or out, as the `argument` of that number. If unread, it is empty.

    An open constant is compared with its `shadow`, a copy from the last call.
    """

    offset, count, dtype, item_bytes, varying, shadow, argument, size = range(8)


class Workspace:
    """The memory of one call. A routine's prelude runs again whenever `epoch` has moved on."""

    job, lanes, epoch, scratch, scratch_bytes, uniform, epochs, lists, frames, shadows, size = range(11)
