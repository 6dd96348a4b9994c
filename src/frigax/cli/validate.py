"""`frigax validate`: the models against the published measurements."""

from typing import Annotated

import typer

from frigax.cli.console import print_columns, say
from frigax.files.extras import require
from frigax.validation import save_plots, validate
from frigax.validation.table import text_rows


def command(
    fluid: Annotated[
        str | None,
        typer.Argument(
            metavar="[FLUID]",
            help="R143a or R152a (default: both), or a saved fluid's file.",
            show_default=False,
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind", metavar="KIND", help="Only one kind of measurement, such as pvt or viscosity."
        ),
    ] = None,
    plots: Annotated[
        str | None,
        typer.Option("--plots", metavar="FOLDER", help="Write a deviation plot of each data set here."),
    ] = None,
) -> None:
    """Compare the models with the published measurements.

    Deviations are 100 (calculated / measured - 1), beside the papers' own figures.
    """
    if plots is not None:
        require("matplotlib", "plot")  # before the work, not after it
    comparisons = validate(fluid, kind)
    if not comparisons:
        raise ValueError(f"{fluid} has no model that these measurements can test")
    print_columns(text_rows(comparisons))
    if plots is not None:
        say(f"plots written to {plots}: {len(save_plots(comparisons, plots))}")
