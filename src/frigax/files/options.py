"""What can be wrong with a file, and what a user can say to settle what it leaves open."""

import codecs
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from frigax.files.headers import Heading, parse_header

MAX_HEADER_ROW = 100_000


class TableError(ValueError):
    """A file that cannot be read or written as asked. The message says where, and what settles it."""


class Fault(IntEnum):
    """Why a row gave no numbers."""

    NONE = 0
    EMPTY_CELL = 1
    NOT_A_NUMBER = 2
    TOO_FEW_FIELDS = 3
    TOO_MANY_FIELDS = 4
    OVERLOAD = 5


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line flag of the same name. None means: tell from the file."""

    columns: Mapping[str, str] = field(default_factory=dict)  # header or column number → "T [degC]"
    decimal: str | None = None  # "point" or "comma"
    separator: str | None = None  # one character, "tab", or "spaces" for aligned columns
    encoding: str | None = None
    header_row: int | None = None  # counted from 1; 0 for a file without a header
    sheet: str | None = None  # a name, or a number counted from 1
    ambient: float | None = None  # Pa, added to gauge pressures
    # No flag: a caller that knows more quantities than `parse_header` does reads the headers itself.
    read_header: Callable[[str], Heading | None] = field(default=parse_header, repr=False)

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise TableError(f"--decimal takes point or comma, not '{self.decimal}'")
        mark = self.separator_mark
        if (
            mark is not None
            and mark != "spaces"
            and (len(mark.encode()) != 1 or mark.isalnum() or mark in '"\r\n')
        ):
            raise TableError(f"--separator takes one punctuation mark, tab or spaces, not '{self.separator}'")
        if self.header_row is not None and not 0 <= self.header_row <= MAX_HEADER_ROW:
            raise TableError(
                f"--header-row counts from 1 to {MAX_HEADER_ROW:,}; 0 says that there is no header"
            )
        if self.ambient is not None and not 1e4 <= self.ambient <= 1e6:
            raise TableError(
                f"an ambient pressure of {self.ambient:g} Pa is not credible; "
                "give it with its unit, as in --ambient 1.01325bar"
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise TableError(f"unknown --encoding '{self.encoding}'; try cp1252 or utf-16") from None

    @property
    def separator_mark(self) -> str | None:
        return "\t" if self.separator in ("tab", "\\t") else self.separator

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)
