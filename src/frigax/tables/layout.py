"""Laying a table out: rounded for the terminal and Markdown, and in full for data files."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frigax.files.printable import printable
from frigax.files.units import column_label
from frigax.status import Phase, Status
from frigax.tables.contents import Column, Table
from frigax.tables.scales import Scales

SIGNIFICANT_DIGITS = 5
MISSING, DOUBTED = "-", "*"

# The zero of these is a convention, so they take a fixed number of decimals: in K and kJ, and in °F and Btu.
_DECIMALS = {"T": (2, 2), "s": (4, 5), "s_molar": (3, 3)}
_DECIMALS |= dict.fromkeys(("T_dew", "T_bubble", "superheat", "subcooling"), (2, 2))
_DECIMALS |= dict.fromkeys(("h", "u", "g", "a", "latent_heat"), (2, 3))
_DECIMALS |= dict.fromkeys(("h_molar", "u_molar", "g_molar"), (1, 1))


class Field(NamedTuple):
    """A column as it is printed. Neighbours of one `name` share a heading, and differ in `part`."""

    name: str
    unit: str
    part: str
    cells: Sequence[str]
    numeric: bool = True
    typed: bool = False  # the cells are a user's text


class Block(NamedTuple):
    heading: str
    fields: list[Field]


def _words(quantity: str, codes: NDArray[Any]) -> list[str] | None:
    if quantity != "phase" and not quantity.endswith("status"):
        return None
    kind = Phase if quantity == "phase" else Status
    return [kind(code).name.lower() for code in codes.tolist()]


def rounded(value: float, decimals: int | None) -> str:
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else str(value)
    if decimals is None:
        scientific = f"{value:.{SIGNIFICANT_DIGITS - 1}e}"
        exponent = int(scientific.partition("e")[2])
        if not -6 <= exponent < 9:
            return scientific
        decimals = max(SIGNIFICANT_DIGITS - 1 - exponent, 0)
    return f"{value:z.{decimals}f}"


def _cells(quantity: str, values: NDArray[Any], scales: Scales) -> list[str]:
    if words := _words(quantity, values):
        return words
    numbers = scales[quantity].from_si(values)
    decimals = _DECIMALS[quantity][scales.system == "ip"] if quantity in _DECIMALS else None
    if quantity == "T":  # a fine step needs more decimals; the median leaves the landmarks out of account
        steps = np.diff(np.unique(numbers[np.isfinite(numbers)]))
        decimals = min(max(2, -math.floor(math.log10(np.median(steps)) + 1e-3)), 9) if len(steps) else 2
    return [rounded(number, decimals) for number in numbers.tolist()]


def _marked(table: Table, column: Column, scales: Scales) -> list[str]:
    cells = _cells(column.quantity, table.columns[column], scales)
    codes = table.doubts.get(column, np.zeros(len(cells))).tolist()
    return [cell + DOUBTED * bool(code) for cell, code in zip(cells, codes, strict=True)]


def notes_of(table: Table) -> list[str]:
    """What the mark on a cell means."""
    codes = sorted({code for codes in table.doubts.values() for code in codes.tolist()} - {Status.OK})
    meanings = "; or ".join(Status(code).message for code in codes)
    return [f"A value with {DOUBTED} is {meanings}."] if codes else []


def _fields(table: Table, scales: Scales, leaving_out: Sequence[str] = ()) -> list[Field]:
    fields = [
        Field(
            name,
            scales[name].label,
            side,
            _marked(table, Column(name, side), scales),
            values.dtype.kind == "f",
        )
        for (name, side), values in table.columns.items()
        if name not in leaving_out
    ]
    if np.any(table.points != ""):
        prefix = "sat. " if table.kind == "isobar" else ""
        fields.insert(0, Field("", "", "", [point and prefix + point for point in table.points], False))
    if np.any(table.status != Status.OK):
        causes = ["" if code == Status.OK else Status(code).name.lower() for code in table.status.tolist()]
        fields.append(Field("status", "", "", causes, False))
    return fields


def _superheat_grid(table: Table, scales: Scales) -> list[Field]:
    """Superheats across the page, and a group of rows for each pressure."""
    superheats = np.unique(table["superheat"])
    across = len(superheats)
    quantities = [column.quantity for column in table.columns][3:]
    cells = np.array([_marked(table, Column(name), scales) for name in quantities])
    grid = cells.reshape(len(quantities), -1, across).transpose(2, 1, 0).reshape(across, -1)

    fields = []
    for column in list(table.columns)[:2]:
        firsts = _cells(column.quantity, table.columns[column][::across], scales)
        spaced = [cell for first in firsts for cell in [first, *[""] * (len(quantities) - 1)]]
        fields.append(Field(column.name, scales[column.quantity].label, "", spaced))
    labels = [column_label(name, scales[name].label) for name in quantities]
    fields.append(Field("", "", "", labels * (len(table.status) // across), False))
    unit = scales["superheat"]
    return fields + [
        Field("superheat", unit.label, f"{value:g}", column.tolist())
        for value, column in zip(unit.from_si(superheats), grid, strict=True)
    ]


def blocks_of(table: Table, scales: Scales) -> Iterator[Block]:
    if table.kind == "isobar":
        unit = scales["p"]
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(table["p"])) + 1, len(table.status)]):
            heading = f"p = {unit.from_si(table['p'][start]):.7g} {unit.label}"
            yield Block(heading, _fields(table.rows(np.arange(start, stop)), scales, ["p"]))
    else:
        yield Block("", (_superheat_grid if table.kind == "superheat" else _fields)(table, scales))


def _aligned(field: Field) -> list[str]:
    """The field's `part` and then its cells, all of one width, with the decimal points in line."""
    cells = list(map(printable, field.cells) if field.typed else field.cells)
    if field.numeric:
        tails = [len(cell) - cell.index(".") if "." in cell else cell.count(DOUBTED) for cell in cells]
        longest = max(tails)
        cells = [cell + " " * (longest - tail) for cell, tail in zip(cells, tails, strict=True)]
    width = max(map(len, [field.part, *cells]))
    return [cell.rjust(width) if field.numeric else cell.ljust(width) for cell in [field.part, *cells]]


def _text_block(fields: Sequence[Field]) -> list[str]:
    columns = []
    for (name, unit, numeric), group in groupby(
        fields, lambda field: (field.name, field.unit, field.numeric)
    ):
        part, *rows = ("  ".join(row) for row in zip(*map(_aligned, group), strict=True))
        width = max(len(name), len(unit), len(part))
        heads = [head.center(width) if numeric else head.ljust(width) for head in (name, unit)]
        body = [row.rjust(width) if numeric else row.ljust(width) for row in (part, "-" * width, *rows)]
        columns.append(heads + body)
    lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    return [line for line in lines if line]


def as_text(title: str, blocks: Iterable[Block], notes: Sequence[str] = ()) -> str:
    lines = [printable(title)]
    for heading, fields in blocks:
        lines += ["", *([heading] if heading else []), *_text_block(fields)]
    lines += ["", *map(printable, notes)] if notes else []
    return "\n".join(lines) + "\n"


def _markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(re.sub(r"(?<!\\)\|", r"\\|", cell) for cell in cells) + " |"


def _markdown_text(text: str) -> str:
    """The user's text, so that it stays text."""
    return re.sub(r"[\\`*_\[\]<>&|~$#]", r"\\\g<0>", printable(text))


def as_markdown(title: str, blocks: Iterable[Block], notes: Sequence[str] = ()) -> str:
    lines = ["## " + _markdown_text(title)]
    for heading, fields in blocks:
        lines += ["", f"### {heading}", ""] if heading else [""]
        lines.append(_markdown_row([column_label(f"{f.name} {f.part}".strip(), f.unit) for f in fields]))
        lines.append(_markdown_row(["---:" if field.numeric else "---" for field in fields]))
        columns = (map(_markdown_text, field.cells) if field.typed else field.cells for field in fields)
        lines += map(_markdown_row, zip(*columns, strict=True))
    lines += ["", *(f"- {_markdown_text(note)}" for note in notes)] if notes else []
    return "\n".join(lines) + "\n"


def as_columns(table: Table, scales: Scales) -> dict[str, Any]:
    """Every digit, under headers that carry their units."""
    columns: dict[str, Any] = {}
    if table.kind != "superheat":
        points = [point or None for point in table.points.tolist()]
        columns["saturated" if table.kind == "isobar" else "point"] = points
    for column, values in (table.columns | {Column("status"): table.status}).items():
        unit = scales[column.quantity]
        numbers = unit.from_si(values)
        if column.quantity in ("T", "p", "superheat"):  # or −40 °F would come back as −39.99999999999994
            numbers = (
                np.round(numbers, 10) + 0.0 if unit.offset else np.char.mod("%.15g", numbers).astype(float)
            )
        columns[column_label(column.name, unit.label)] = _words(column.quantity, values) or numbers
    return columns
