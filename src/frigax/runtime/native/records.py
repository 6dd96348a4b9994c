"""The records that Python and the machine code share. Every field is one 64-bit word."""

from enum import IntEnum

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


def _fields(name: str, fields: str) -> type[IntEnum]:
    return IntEnum(name, fields, start=0)  # type: ignore[return-value]


# A kernel with the values of its constants. The spare workspaces follow these fields.
Job = _fields(
    "Job",
    "routines compile identity "  # a table of addresses, and the function that fills a gap in it
    "image image_bytes uniform_bytes routine_count depth frame_bytes "
    "columns open_count input_count output_count shadow_bytes spare",
)
# An array that is passed in or out. An open constant is compared with its `shadow`, a copy from the last call.
# `argument` is its place among those passed. An input that is never read is not passed, and has no entries.
Column = _fields("Column", "offset count dtype item_bytes varying shadow argument size")
# The memory of one call. A routine's prelude runs again whenever `epoch` has moved on.
Workspace = _fields(
    "Workspace", "job lanes epoch scratch scratch_bytes uniform epochs lists frames shadows size"
)
