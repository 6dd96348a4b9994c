"""Arguments and flags that several commands share.

@with_flags(fluid=choose_fluid, reading=read_options)
def command(fluid: Fluid, file: str, reading: ReadOptions, units: UnitsFlag = Units.si) -> None: ...
"""

import functools
import inspect
import os
import re
from collections.abc import Callable, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import frigax as fx
from frigax import fluids
from frigax.blending import component
from frigax.files.options import ReadOptions
from frigax.files.units import UnitError, parse_value
from frigax.loading import read_mixing
from frigax.solve.flashes.by_phase import PHASES


class Units(StrEnum):
    si = "si"
    trade = "trade"
    ip = "ip"


def flag(name: str, metavar: str, text: str, *short: str) -> Any:
    return typer.Option(name, *short, metavar=metavar, help=text, show_default=False)


UnitsFlag = Annotated[
    Units,
    typer.Option(
        "--units",
        case_sensitive=False,
        help="Units of the results: SI, the trade's kJ, °C and bar, or inch-pound.",
    ),
]
PhaseFlag = Annotated[
    str | None,
    flag("--phase", "SIDE", f"One of {', '.join(PHASES)}. liquid and vapor include metastable states."),
]
PropertiesFlag = Annotated[
    str | None,
    flag(
        "--properties", "NAMES", "What to compute, as in rho,h,cp. 'frigax fluids --properties' lists them."
    ),
]
MixingFlag = Annotated[
    list[str] | None,
    flag("--mixing", "FILE", "A pair from 'frigax fit --pair', for a blend. May be repeated."),
]
AmbientFlag = Annotated[
    str | None, flag("--ambient", "PRESSURE", "What to add to gauge pressures, as in 1.01325bar.")
]


def with_flags(**groups: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Replace each named parameter of a command by the parameters of the function that builds its value."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        members = {name: inspect.signature(build, eval_str=True).parameters for name, build in groups.items()}

        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            built = {
                name: groups[name](**{key: given.pop(key) for key in keys}) for name, keys in members.items()
            }
            return command(**given, **built)

        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command, eval_str=True).parameters.items()
            for parameter in (members[name].values() if name in members else [own])
        ]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return gathered

    return decorate


def _refuse_table(fluid: str) -> None:
    """A table in the fluid's place means that the fluid was left out, or comes second."""
    if fluids.matching(fluid) or fluid.lower().endswith(".json"):
        return
    is_table = Path(fluid).suffix.lower() in (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet")
    if os.path.isfile(fluid):  # noqa: PTH113
        with Path(fluid).open("rb") as file:
            is_table = b"{" not in file.read(4096).lstrip()[:8]
    if is_table:
        raise ValueError(
            f"{fluid} is not a fluid: the fluid comes first, as a name such as R134a or a saved fluid's "
            ".json file, and tables come after it"
        )


def _is_composition(fluid: str) -> bool:
    return "=" in fluid and not fluid.lower().endswith(".json") and not os.path.isfile(fluid)  # noqa: PTH113


def _composition(text: str) -> dict[str, float]:
    """Mass fractions, from R32=60%,R1234yf=40% or R32=0.6,R1234yf=0.4."""
    fractions = {}
    for part in text.split(","):
        found = re.fullmatch(
            r"\s*([^=]*[^=\s])\s*=\s*([0-9]+\.?[0-9]*|\.[0-9]+)([eE]-?[0-9]+)?\s*(%?)\s*", part
        )
        if not found:
            raise ValueError(f"cannot read {part!r} in a composition: write it as in R32=60%,R1234yf=40%")
        if found[1] in fractions:
            raise ValueError(f"{found[1]} is named twice: add its fractions together")
        fractions[found[1]] = float(found[2] + (found[3] or "")) / (100 if found[4] else 1)
    if "%" not in text and abs(sum(fractions.values()) - 100) < 1:
        raise ValueError("the fractions do not sum to 1; for percentages, write % after each")
    return fractions


def choose_fluid(
    fluid: Annotated[
        str,
        typer.Argument(
            metavar="FLUID",
            help="A name such as R454B, R32=60%,R1234yf=40% by mass, or a saved fluid's file.",
        ),
    ],
    eos: Annotated[str | None, flag("--eos", "MODEL", "The equation of state; see 'frigax fluids'.")] = None,
    reference: Annotated[
        str | None,
        flag("--reference", "STATE", "The reference state of h and s: IIR (default), ASHRAE or NBP."),
    ] = None,
    conductivity: Annotated[
        str | None, flag("--conductivity", "MODEL", "The conductivity correlation.")
    ] = None,
    viscosity: Annotated[str | None, flag("--viscosity", "MODEL", "The viscosity correlation.")] = None,
    extrapolate: Annotated[
        bool, typer.Option("--extrapolate", help="Give values past the model's stated limits.")
    ] = False,
    mixing: MixingFlag = None,
) -> fx.Fluid:
    _refuse_table(fluid)
    choices: dict[str, Any] = {
        "eos": eos,
        "reference": reference,
        "conductivity": conductivity,
        "viscosity": viscosity,
        "extrapolate": extrapolate,
        "mixing": mixing,
    }
    chosen = {key: choice for key, choice in choices.items() if choice}
    if not _is_composition(fluid):
        return fx.fluid(fluid, **chosen)
    if others := chosen.keys() - {"reference", "extrapolate", "mixing"}:
        raise ValueError(f"--{min(others)} does not apply to a composition")
    return fx.blend(_composition(fluid), **chosen)


def choose_fluids(words: Sequence[str], extrapolate: bool, mixing: Sequence[str]) -> list[fx.Fluid]:
    """Each fitted pair goes to the blends that hold both its fluids."""
    pairs, chosen, unused = read_mixing(list(mixing)), [], list(mixing)
    for word in words:
        names: Sequence[str] = ()
        if pairs and _is_composition(word):
            names = [component(name, pairs).about.name for name in _composition(word)]
        elif pairs:
            names = getattr(choose_fluid(word), "components", ())
        own = [path for path, pair in zip(mixing, pairs, strict=True) if set(pair.names) <= set(names)]
        chosen.append(choose_fluid(word, extrapolate=extrapolate, mixing=own))
        unused = [path for path in unused if path not in own]
    if unused:
        raise ValueError(f"--mixing {unused[0]}: none of these fluids is a blend with that pair")
    return chosen


def ambient_pressure(text: str | None) -> float | None:
    """The value of --ambient in Pa."""
    try:
        return None if text is None else ReadOptions(ambient=parse_value(text, "Pa")).ambient
    except UnitError as error:
        raise UnitError(f"--ambient {text}: {error}") from None


def read_options(
    column: Annotated[
        list[str] | None,
        flag("--column", "HEADER=MEANING", "Say what a column holds, as in 'TC1=T [degC]'. May be repeated."),
    ] = None,
    decimal: Annotated[str | None, flag("--decimal", "MARK", "The decimal mark: point or comma.")] = None,
    separator: Annotated[
        str | None, flag("--separator", "MARK", "Between fields, such as ';', tab or spaces.")
    ] = None,
    encoding: Annotated[str | None, flag("--encoding", "NAME", "Of a text file, such as cp1251.")] = None,
    header_row: Annotated[
        int | None, flag("--header-row", "N", "The row of the header, counted from 1; 0 if there is none.")
    ] = None,
    sheet: Annotated[
        str | None, flag("--sheet", "NAME", "The sheet of a workbook, by name or number.")
    ] = None,
    ambient: AmbientFlag = None,
) -> ReadOptions:
    columns = {}
    for entry in column or []:
        header, _, meaning = entry.rpartition("=")
        if not header:
            raise ValueError(f"--column takes HEADER=MEANING, as in 'TC1=T [degC]', not '{entry}'")
        columns[header] = meaning
    return ReadOptions(columns, decimal, separator, encoding, header_row, sheet, ambient_pressure(ambient))
