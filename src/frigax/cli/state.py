"""`frigax state`: the properties of one state."""

import json
import math
from collections.abc import Sequence
from typing import Annotated

import typer

import frigax as fx
from frigax.cli import rounding
from frigax.cli.bare_numbers import doubt_of_argument
from frigax.cli.console import print_columns, say
from frigax.cli.options import (
    AmbientFlag,
    PhaseFlag,
    PropertiesFlag,
    Units,
    UnitsFlag,
    ambient_pressure,
    choose_fluid,
    with_flags,
)
from frigax.cli.results import (
    code_names,
    correlation_statuses,
    evaluate_quietly,
    input_names,
    property_names,
    property_unit,
)
from frigax.files.headers import SI_UNITS
from frigax.files.units import UnitError, column_label, parse_value, split_value
from frigax.properties import UNITS, check_name
from frigax.status import has_values
from frigax.tables.sampling import range_in_words

DEFAULT_PROPERTIES = ("phase", "T", "p", "rho", "q", "h", "s", "u", "cp", "cv", "w", "Z")
DEFAULT_IF_AVAILABLE = ("viscosity", "conductivity")


def _parse_inputs(entries: Sequence[str], fluid: fx.Fluid, ambient: float | None) -> dict[str, float]:
    for entry in entries:
        if "=" not in entry:
            raise ValueError(f"expected NAME=VALUE without spaces, as in T=25C p=5bar, not '{entry}'")
    inputs = {}
    for name, entry in zip(input_names([entry.split("=")[0] for entry in entries]), entries, strict=True):
        try:
            text = entry.partition("=")[2]
            inputs[name] = parse_value(
                text, SI_UNITS[name], molar_mass=float(fluid.molar_mass), ambient=ambient
            )
        except UnitError as error:
            raise UnitError(f"{entry}: {error}") from None
    return inputs


def _unit_doubts(texts: dict[str, str], inputs: dict[str, float], fluid: fx.Fluid) -> list[str]:
    bare = [name for name, text in texts.items() if split_value(text, SI_UNITS[name])[1] is None]
    return [doubt for name in bare if (doubt := doubt_of_argument(name, texts[name], inputs[name], fluid))]


def _saturated_as_rounded(texts: dict[str, str], inputs: dict[str, float], fluid: fx.Fluid) -> bool:
    if inputs.keys() != {"T", "p"}:
        return False
    typed = (split_value(texts[name], SI_UNITS[name]) for name in ("T", "p"))
    halves = (rounding.half_digit(number) * (unit.scale if unit else 1.0) for number, unit in typed)
    return bool(rounding.SaturationLine(fluid).within(inputs["T"], inputs["p"], *halves))


def _default_properties(fluid: fx.Fluid) -> list[str]:
    names = list(DEFAULT_PROPERTIES)
    for name in DEFAULT_IF_AVAILABLE:
        try:
            check_name(name, fluid.name, fluid.transport)
        except ValueError:
            continue
        names.append(name)
    return names


def _failure(fluid: fx.Fluid, inputs: dict[str, float], status: fx.Status) -> str:
    given = ", ".join(f"{name} = {value:.10g} {UNITS[name]}".strip() for name, value in inputs.items())
    return f"{fluid.name} at {given}: {status.message}{range_in_words(fluid, status)}"


@with_flags(fluid=choose_fluid)
def command(
    *,
    fluid: fx.Fluid,
    entries: Annotated[
        list[str],
        typer.Argument(
            metavar="NAME=VALUE NAME=VALUE",
            help="Two of T p rho h s u q, or p with superheat or subcooling. A bare number is SI.",
        ),
    ],
    properties: PropertiesFlag = None,
    units: UnitsFlag = Units.si,
    phase: PhaseFlag = None,
    ambient: AmbientFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")] = False,
) -> None:
    """Print the properties of one state.

    For example: frigax state R152a T=25C p=5bar
    """
    inputs = _parse_inputs(entries, fluid, ambient_pressure(ambient))
    names = _default_properties(fluid) if properties is None else property_names(properties)
    results = evaluate_quietly(fluid, [*names, *correlation_statuses(names)], phase, inputs)
    status = fx.Status(int(results["status"]))
    texts = {name: entry.partition("=")[2] for name, entry in zip(inputs, entries, strict=True)}
    doubts = _unit_doubts(texts, inputs, fluid)
    if not has_values(status):
        bare = [e for name, e in zip(inputs, entries, strict=True) if name == "T" and e[-1].isdigit()]
        too_cold = bare and inputs["T"] < float(fluid.limits.T_min)
        hint = f"; a bare number is in kelvin, so for Celsius write {bare[0]}C" if too_cold else ""
        raise ValueError("; ".join([_failure(fluid, inputs, status) + hint, *doubts]))

    shown: list[tuple[str, float | str | None, str]] = []
    for name in names:
        unit, words = property_unit(name, units), code_names(name)
        number = float(unit.from_si(results[name]))
        value = words[int(number)] if words else number if math.isfinite(number) else None
        shown.append((name, value, unit.label))
    if as_json:
        record = {column_label(name, unit): value for name, value, unit in shown}
        print(json.dumps(record | {"status": status.name.lower()}))
    else:
        print(f"{fluid.name} ({fluid.model}, {fluid.reference} reference state)")
        print_columns(
            [
                (
                    name,
                    f"{value:.10g}" if isinstance(value, float) else value or "not defined here",
                    unit * (value is not None),
                )
                for name, value, unit in shown
                if value is not None or properties is not None
            ]
        )
    for doubt in doubts:
        say(f"warning: {doubt}")
    if phase is None and _saturated_as_rounded(texts, inputs, fluid):
        say(
            "warning: this state lies on the saturation line within the rounding of T and p, so rounding "
            f"decides between liquid and vapour; {rounding.MEND}"
        )
    if status != fx.Status.OK:
        say(f"warning: {status.message}")
    explained = names if properties else [name for name, value, _ in shown if value is not None]
    for code in correlation_statuses(explained):
        if (own := fx.Status(int(results[code]))) != status:
            say(f"warning: {code.removesuffix('_status')}: {own.message}")
