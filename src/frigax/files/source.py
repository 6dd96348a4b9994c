"""What the reader needs from each file format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frigax.files.layout import Layout

BLOCK_ROWS = 1 << 17  # for formats that are read by rows

# How far the format alone tells that `1.234` is not a thousand and more.
PointIsDecimal = Literal["typed", "usually", "unknown"]


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a file, without the empty ones."""

    cells: pl.DataFrame  # one column for each of the layout's, under its label
    rows: NDArray[np.int64]  # the file's own row numbers
    done: float | None  # the share of the file read so far, if its size is known
    surplus: NDArray[np.int64] | None = None  # fields beyond the header's; negative if too few


class Source(Protocol):
    layout: Layout
    point_is_decimal: PointIsDecimal
    untyped: set[str]  # the labels of the columns whose text may stand for numbers or dates

    def blocks(self) -> Iterator[Block]:
        """Yield at least one block, which may be empty."""
