"""`frigax cycle`: one cycle with several fluids, side by side."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from frigax.cli.console import progress, say
from frigax.cli.options import MixingFlag, Units, choose_fluids, flag
from frigax.cli.printing import LAYOUTS, FormatFlag, table_format, write_columns, write_laid_out
from frigax.cli.sequences import PrintUnitsFlag, ValueReader
from frigax.cycles.comparison import Row, columns_of, run, unit_of
from frigax.cycles.single_stage import TEMPERATURES
from frigax.files.units import column_label
from frigax.fluids.warming import AR6, rounded_warming
from frigax.model import Fluid
from frigax.solve.phase_boundary import boundary_of
from frigax.status import Status
from frigax.tables.layout import Block, Field, rounded
from frigax.tables.scales import Scales

MAX_FLUIDS = 100
_CHART_ENDINGS = (".png", ".pdf", ".svg")

_FLAGS = {
    "T_evaporating": "--evaporating",
    "T_condensing": "--condensing",
    "T_gas_cooler_outlet": "--gas-cooler-outlet",
    "p_high": "--high-pressure",
    "superheat": "--superheat",
    "subcooling": "--subcooling",
    "efficiency": "--efficiency",
    "exchanger_effectiveness": "--exchanger-effectiveness",
}
# A printed column's heading, the word under that, and its decimals in SI, trade and inch-pound units.
_PRINTED = {
    "cop": ("COP", "cooling", (3, 3, 3)),
    "cop_heating": ("COP", "heating", (3, 3, 3)),
    "volumetric_capacity": ("capacity", "", (0, 0, 2)),
    "cop_relative": ("relative", "COP", (1, 1, 1)),
    "capacity_relative": ("relative", "capacity", (1, 1, 1)),
    "p_low": ("p", "low", (4, 3, 2)),
    "p_high": ("p", "high", (4, 3, 2)),
    "pressure_ratio": ("p ratio", "", (2, 2, 2)),
    "T_discharge": ("T discharge", "", (1, 1, 1)),
    "glide_low": ("glide", "low", (1, 1, 1)),
    "glide_high": ("glide", "high", (1, 1, 1)),
}


def read_input(reader: ValueReader, name: str, text: str, typed: str) -> float:
    """An input of a cycle, in SI units. An error begins with `typed`, which is what stood before `text`."""
    try:
        return reader.one("p" if name == "p_high" else name, text)
    except ValueError as error:
        raise ValueError(re.sub(r"^\w+=", typed, str(error))) from None


def _check_flags(texts: dict[str, str], temperatures: str) -> None:
    if not texts.keys() & {"T_condensing", "T_gas_cooler_outlet"}:
        raise ValueError("give --condensing, or --gas-cooler-outlet for a transcritical cycle, or both")
    for name, needed in (("subcooling", "T_condensing"), ("p_high", "T_gas_cooler_outlet")):
        if name in texts and needed not in texts:
            raise ValueError(f"{_FLAGS[name]} goes with {_FLAGS[needed]}")
    if temperatures not in TEMPERATURES:
        raise ValueError(f"--temperatures is one of {', '.join(TEMPERATURES)}, not '{temperatures}'")


def _labels(words: list[str], fluids: list[Fluid]) -> list[str]:
    """The fluids' names; or what was typed, where a name is shared, as by a fluid and its refit."""
    names = [fluid.name for fluid in fluids]
    return [name if names.count(name) == 1 else word for name, word in zip(names, words, strict=True)]


def _conditions(inputs: dict[str, float], scales: Scales) -> str:
    parts = []
    for name, value in inputs.items():
        unit, words = unit_of(name, scales), _FLAGS[name].removeprefix("--").replace("-", " ")
        parts.append(f"{words} {round(float(unit.from_si(value)), 9):z.6g} {unit.label}".strip())
    return "E" + ", ".join(parts)[1:]


def _in_flags(text: str) -> str:
    for name, typed in _FLAGS.items():
        text = text.replace(name, typed) if "_" in name else text
    return text


def _failure(row: Row) -> str:
    reason = _in_flags(row.reason)
    if row.status == Status.ABOVE_CRITICAL_POINT and reason.startswith("condenser"):
        reason += "; --gas-cooler-outlet gives it a transcritical cycle"
    return f"{row.label} cannot run this cycle ({reason})"


def _remarks(row: Row, inputs: dict[str, float]) -> list[str]:
    if not row.runs:
        return [_failure(row)]
    pressure = "" if "p_high" in inputs else ", at that of best COP"
    side = "above" if math.isnan(row.figures["glide_high"]) else "below"
    remarks = {
        f"has a gas cooler {side} its critical pressure{pressure}": row.has_gas_cooler,
        "leaves the compressor wet": row.wet,
        f"has a point that is {row.status.message}": row.status != Status.OK,
        **dict.fromkeys(row.remarks, True),
    }
    return [f"{row.label} {remark}" for remark, holds in remarks.items() if holds]


def _refuse_all_failed(rows: list[Row], texts: dict[str, str]) -> None:
    if not any(row.runs for row in rows):
        first_of_each = {row.reason: row for row in reversed(rows)}.values()
        bare = any(name.startswith("T_") and text.rstrip()[-1].isdigit() for name, text in texts.items())
        hint = "; a temperature without a unit is in K, so write one, as in 45C" if bare else ""
        raise ValueError("; ".join(_failure(row) for row in rows if row in first_of_each) + hint)


def _fields(rows: list[Row], scales: Scales) -> list[Field]:
    columns, system = columns_of(rows, scales), list(Units).index(Units(scales.system))
    fields = [Field("fluid", "", "", [row.label for row in rows], numeric=False, typed=True)]
    for name, (heading, part, decimals) in _PRINTED.items():
        if len(rows) > 1 or not name.endswith("_relative"):
            cells = [rounded(value, decimals[system]) for value in columns[name].tolist()]
            fields.append(Field(heading, unit_of(name, scales).label, part, cells))
    return [
        *fields,
        Field("GWP100", "", "", [rounded_warming(value) for value in columns["gwp100"].tolist()]),
    ]


def _data(rows: list[Row], scales: Scales) -> dict[str, Any]:
    figures = columns_of(rows, scales)
    return {
        "fluid": [row.label for row in rows],
        "cooler": ["gas_cooler" if row.has_gas_cooler else "condenser" for row in rows],
        **{column_label(name, unit_of(name, scales).label): values for name, values in figures.items()},
        "status": [row.status.name.lower() for row in rows],
        "reason": [row.reason or None for row in rows],
    }


def _flag(name: str, metavar: str, text: str) -> Any:
    return flag(_FLAGS[name], metavar, text)


def command(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="FLUID...",
            help="Names such as R454B, compositions by mass such as R32=60%,R1234yf=40%, or saved fluids.",
        ),
    ],
    evaporating: Annotated[str, _flag("T_evaporating", "T", "The evaporating temperature, as in -10C.")],
    condensing: Annotated[str | None, _flag("T_condensing", "T", "The condensing temperature.")] = None,
    gas_cooler_outlet: Annotated[
        str | None,
        _flag(
            "T_gas_cooler_outlet", "T", "Run the fluids that cannot condense, such as CO2, transcritically."
        ),
    ] = None,
    high_pressure: Annotated[
        str | None, _flag("p_high", "P", "Of the gas cooler; by default, that of best COP.")
    ] = None,
    superheat: Annotated[str, _flag("superheat", "DT", "At the evaporator's outlet; by default 0.")] = "0K",
    subcooling: Annotated[str | None, _flag("subcooling", "DT", "At the condenser's; by default 0.")] = None,
    efficiency: Annotated[str, _flag("efficiency", "SHARE", "Isentropic, as in 0.7; by default 1.")] = "1",
    exchanger_effectiveness: Annotated[
        str | None, _flag("exchanger_effectiveness", "SHARE", "Of a suction-line heat exchanger.")
    ] = None,
    temperatures: Annotated[
        str,
        typer.Option(
            "--temperatures",
            metavar="KIND",
            help="A blend's saturation points: dew, midpoint (the fairest to compare by), mean or outlet.",
        ),
    ] = "dew",
    extrapolate: Annotated[
        bool, typer.Option("--extrapolate", help="Give values past the models' stated limits.")
    ] = False,
    mixing: MixingFlag = None,
    units: PrintUnitsFlag = Units.si,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A table's file, or .png, .pdf or .svg for a chart."
        ),
    ] = None,
    form: FormatFlag = None,
) -> None:
    """Compare fluids in one cycle: COP, capacity, pressures, discharge temperature, glide and GWP.

    For example: frigax cycle R410A R454B R32 R290 --evaporating 0C --condensing 45C --efficiency 0.7
    """
    from frigax.files.writers import refuse_overwriting

    typed = (evaporating, condensing, gas_cooler_outlet, high_pressure, superheat, subcooling, efficiency)
    texts = {
        name: text
        for name, text in zip(_FLAGS, (*typed, exchanger_effectiveness), strict=True)
        if text is not None
    }
    _check_flags(texts, temperatures)
    if len(words := list(dict.fromkeys(words))) > MAX_FLUIDS:
        raise ValueError(f"a comparison holds at most {MAX_FLUIDS} fluids, not {len(words)}")
    refuse_overwriting(output, words)
    if output and Path(output).suffix.lower() in _CHART_ENDINGS:
        if form:
            raise ValueError("--format does not apply to a chart")
        from frigax.plot import comparison, save  # before the work, since Matplotlib may be missing
    else:
        form = table_format(output, form)

    fluids = choose_fluids(words, extrapolate, mixing or [])
    reader, scales, rows = ValueReader(units, fluids[0], 2), Scales(units), []
    inputs = {name: read_input(reader, name, text, f"{_FLAGS[name]} ") for name, text in texts.items()}
    with progress("Computing the cycles") as update:
        for label, fluid in zip(_labels(words, fluids), fluids, strict=True):
            try:
                rows.append(run(label, fluid, inputs, temperatures))
            except ValueError as error:
                raise ValueError(_in_flags(str(error))) from None
            update(len(rows) / len(fluids))
    _refuse_all_failed(rows, texts)

    remarks = [remark for row in rows for remark in _remarks(row, inputs)]
    if form not in LAYOUTS or output not in (None, "-"):  # or the remarks are in sight already
        for row in rows:
            if not row.runs:
                say(f"warning: {_failure(row)}")
            for remark in row.remarks:
                say(f"warning: {row.label} {remark}")
    if gas_cooler_outlet and not any(row.has_gas_cooler for row in rows):
        say("warning: every fluid can condense, so none has the gas cooler: leave out --condensing")
    if any(boundary_of(fluid.surface).has_glide for fluid in fluids):
        remarks.append(f"A blend's saturation temperatures are {TEMPERATURES[temperatures]}")
    title, notes = _conditions(inputs, scales), [*(f"{remark}." for remark in remarks), f"GWP100: {AR6}."]
    if form is None:
        save(comparison.draw(rows, scales, title, notes), str(output))
    elif form in LAYOUTS:
        write_laid_out(title, [Block("", _fields(rows, scales))], output, form, notes)
    else:
        write_columns(_data(rows, scales), output, form)
