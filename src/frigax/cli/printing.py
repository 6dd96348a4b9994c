"""Writing a small table: laid out for people to read, or with every digit in a data file."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from frigax.files.atomic import atomic_path
from frigax.tables import layout

LAYOUTS = {"text": layout.as_text, "markdown": layout.as_markdown}
_LAYOUT_ENDINGS = {".txt": "text", ".md": "markdown"}

FormatFlag = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="text, markdown, csv, tsv, json, parquet or xlsx; by default, by ending.",
    ),
]


def table_format(output: str | None, stated: str | None) -> str:
    """The `stated` format, else that of the file's ending, else text for standard output."""
    from frigax.files.writers import output_format

    form = stated or ("text" if output in (None, "-") else _LAYOUT_ENDINGS.get(Path(output).suffix.lower()))
    try:
        return form if form in LAYOUTS else output_format(output, form)
    except ValueError as error:
        raise ValueError(f"{error}; a table can also be text (.txt) or markdown (.md)") from None


def write_laid_out(
    title: str, blocks: Iterable[layout.Block], output: str | None, form: str, notes: Sequence[str] = ()
) -> None:
    text = LAYOUTS[form](title, blocks, notes)
    if output is None or output == "-":
        sys.stdout.write(text)
    else:
        with atomic_path(output) as scratch:
            scratch.write_text(text, encoding="utf-8")


def write_columns(columns: Mapping[str, Any], output: str | None, form: str) -> None:
    import polars as pl

    from frigax.files.writers import write_table

    write_table([pl.DataFrame(columns).cast({pl.Null: pl.String})], output, form)
