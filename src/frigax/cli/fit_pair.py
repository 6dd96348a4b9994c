"""The flags of `frigax fit --pair`."""

from typing import Annotated, Any

import typer

from frigax.cli.options import flag


def pair_flags(
    pair: Annotated[
        bool,
        typer.Option("--pair", help="Fit the mixing parameters of two fluids; name both in place of FLUID."),
    ] = False,
    parameters: Annotated[
        str | None,
        flag("--parameters", "NAMES", "Of a pair: beta_T,gamma_T by default; also beta_v, gamma_v and F."),
    ] = None,
    departure: Annotated[
        bool, typer.Option("--departure", help="Fit a departure function for the pair too.")
    ] = False,
    basis: Annotated[
        str | None,
        flag("--basis", "BASIS", "Of a pair's compositions, if their headers do not say: mole or mass."),
    ] = None,
) -> dict[str, Any] | None:
    """The arguments of `fit_pair` that these give, or None without --pair."""
    given: dict[str, Any] = {
        "parameters": None if parameters is None else parameters.split(","),
        "basis": basis,
    }
    given |= {"departure": departure or None}
    given = {name: value for name, value in given.items() if value is not None}
    if given and not pair:
        raise ValueError(f"--{next(iter(given))} goes with --pair")
    return given if pair else None


def pair_start(text: str | None) -> str | dict[str, float]:
    if text is None or text in ("published", "plain"):
        return text or "published"
    try:
        return {name: float(value) for name, value in (entry.split("=") for entry in text.split(","))}
    except ValueError:
        raise ValueError(
            f"--start takes published, plain or values, as in gamma_T=0.97,F=0, for a pair; not '{text}'"
        ) from None
