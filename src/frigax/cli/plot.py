"""`frigax plot`: a diagram in a file."""

from enum import StrEnum
from typing import Annotated, Any

import typer

import frigax as fx
from frigax.cli.console import say
from frigax.cli.cycle import read_input
from frigax.cli.options import Units, choose_fluid, flag, with_flags
from frigax.cli.results import property_names
from frigax.cli.sequences import PrintUnitsFlag, ValueReader, by_name
from frigax.cycles import Cycle
from frigax.cycles.single_stage import INPUT_UNITS, OF_CONDENSER, OF_GAS_COOLER, solve_cycle


class Kind(StrEnum):
    ph = "ph"
    ts = "ts"
    isobars = "isobars"
    map = "map"
    tx = "tx"


_LINES = {
    Kind.ph: ("T", "s", "rho", "q"),
    Kind.ts: ("p", "h", "rho", "q"),
    Kind.isobars: ("p",),
    Kind.tx: ("p",),
}
_AXES = {"ph": ("p", "h"), "ts": ("T", "s"), "isobars": ("T",), "tp": ("T", "p"), "tx": ("T",)}
_CYCLE_EXAMPLE = "T_evaporating=-10C,T_condensing=40C,superheat=5K,subcooling=5K,efficiency=0.7"


def _cycle(fluid: fx.Fluid, text: str, reader: ValueReader) -> Cycle:
    texts = by_name(text.split(","), [*INPUT_UNITS, "temperatures"], _CYCLE_EXAMPLE)
    temperatures = texts.pop("temperatures", "dew").strip().lower()
    if "T_evaporating" not in texts or not texts.keys() & {"T_condensing", "T_gas_cooler_outlet"}:
        raise ValueError(f"--cycle needs both temperatures, as in {_CYCLE_EXAMPLE}")
    if (one := texts.keys() & OF_CONDENSER) and (other := texts.keys() & OF_GAS_COOLER):
        raise ValueError(
            f"--cycle: {min(one)} is for a condenser and {min(other)} for a gas cooler, so drop one"
        )
    inputs = {name: read_input(reader, name, value, f"{name}=") for name, value in texts.items()}
    cycle, verdict = solve_cycle(fluid, inputs, temperatures)
    if verdict.reason:
        raise ValueError(f"--cycle: {verdict.reason}")
    for remark in verdict.remarks:
        say(f"warning: {fluid.name} {remark}")
    return cycle


@with_flags(fluid=choose_fluid)
def command(
    *,
    context: typer.Context,
    fluid: fx.Fluid,
    kind: Annotated[
        Kind, typer.Argument(metavar="[KIND]", case_sensitive=False, help="ph, ts, isobars, map or tx.")
    ] = Kind.ph,
    quantity: Annotated[
        str | None, typer.Argument(metavar="[PROPERTY]", help="What isobars or map shows, such as cp.")
    ] = None,
    output: Annotated[str, flag("--output", "FILE", "Where to write: .png, .pdf or .svg.", "-o")],
    units: PrintUnitsFlag = Units.si,
    cycle: Annotated[
        list[str] | None,
        flag(
            "--cycle",
            "INPUTS",
            f"Draw a cycle on ph or ts, as in {_CYCLE_EXAMPLE}. "
            "With T_gas_cooler_outlet, and p_high if wanted, it is transcritical. "
            "For a blend, add temperatures=midpoint or another kind. May be repeated.",
        ),
    ] = None,
    lines: Annotated[
        list[str] | None,
        flag("--lines", "NAME=VALUES", "Lines to draw, as in T=-40:100:20C or rho=none. May be repeated."),
    ] = None,
    limits: Annotated[
        list[str] | None,
        flag("--limits", "NAME=LOW:HIGH", "The range of an axis, as in p=0.5:60bar. May be repeated."),
    ] = None,
    plane: Annotated[str | None, flag("--plane", "NAME", "The axes of a map: Tp (default) or ph.")] = None,
    title: Annotated[str | None, flag("--title", "TEXT", "In place of the fluid and its model.")] = None,
    dpi: Annotated[int, typer.Option("--dpi", min=10, max=1200, help="Pixels an inch, of a PNG.")] = 200,
) -> None:
    """Draw a log p-h or T-s chart, a property along isobars, a map of a property, or a pair's T-x diagram.

    For example: frigax plot R152a ph --units trade -o chart.pdf
    """
    from frigax import plot
    from frigax.files.writers import refuse_overwriting
    from frigax.plot.page import FIGURE, MAX_LINES, Figure, file_format

    file_format(output)
    refuse_overwriting(output, [context.params["fluid"]])
    chart = kind in (Kind.ph, Kind.ts)
    if (plain := chart or kind == Kind.tx) == (quantity is not None):
        raise ValueError(
            f"{kind} takes no property" if plain else f"{kind} needs a property, as in '{kind} cp'"
        )
    for option, value, fits in (
        ("cycle", cycle, chart),
        ("lines", lines, kind in _LINES),
        ("plane", plane, kind == Kind.map),
    ):
        if value and not fits:
            raise ValueError(f"--{option} does not apply to {kind}")
    names = [] if quantity is None else property_names(quantity)
    if len(names) > 1:
        raise ValueError(f"a diagram shows one property, not {len(names)}")

    plane = (plane or "tp").lower()
    if plane not in ("tp", "ph"):
        raise ValueError(f"unknown plane '{plane}': choose Tp or ph")
    reader = ValueReader(units, fluid, MAX_LINES)
    spans = by_name(limits or [], (*_AXES[plane if kind == Kind.map else kind], *names), "p=0.5:60bar")
    levels: dict[str, Any] = {
        name: [] if text.lower() == "none" else reader.many(name, text)
        for name, text in by_name(lines or [], _LINES.get(kind, ()), "T=-40:100:20C").items()
    }
    ax = Figure(**FIGURE).add_subplot()
    common: dict[str, Any] = {"ax": ax, "units": units.value, "title": title}
    common["limits"] = {name: reader.span(name, text) for name, text in spans.items()}
    if chart:
        draw = plot.ph if kind == Kind.ph else plot.ts
        draw(fluid, cycle=[_cycle(fluid, text, reader) for text in cycle or []], lines=levels, **common)
    elif kind == Kind.tx:
        plot.tx(fluid, p=levels.get("p"), **common)
    elif kind == Kind.isobars:
        plot.isobars(fluid, names[0], p=levels.get("p"), **common)
    else:
        plot.property_map(fluid, names[0], plane=plane, **common)
    plot.save(ax, output, dpi=dpi)
