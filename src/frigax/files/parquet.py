"""Parquet, read a slice at a time with its types kept."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from frigax.files.layout import Layout, describe_columns
from frigax.files.options import ReadOptions
from frigax.files.source import BLOCK_ROWS, Block, PointIsDecimal


class ParquetSource:
    point_is_decimal: PointIsDecimal = "typed"

    def __init__(self, data: Path | bytes, options: ReadOptions, name: str) -> None:
        self._scan = pl.scan_parquet(data, glob=False, hive_partitioning=False)
        self.layout = Layout(describe_columns(self._scan.collect_schema().names(), options, name), 0, 0)
        self.untyped: set[str] = set()

    def blocks(self) -> Iterator[Block]:
        total = self._scan.select(pl.len()).collect().item()
        for start in range(0, max(total, 1), BLOCK_ROWS):
            cells = self._scan.slice(start, BLOCK_ROWS).collect()
            cells.columns = [column.label for column in self.layout.columns]
            end = start + len(cells)
            yield Block(cells, np.arange(start, end) + 1, end / max(total, 1))
