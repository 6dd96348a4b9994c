"""`frigax fluids`: what is shipped."""

import textwrap
from typing import Annotated, Any

import typer

from frigax import fluids
from frigax.blend_model import Blend
from frigax.cli.console import print_columns
from frigax.cli.options import MixingFlag, Units, UnitsFlag, choose_fluid
from frigax.cli.results import property_unit
from frigax.fluids.warming import AR6, mixed_warming, rounded_warming, warming_of
from frigax.model import Fluid
from frigax.properties import UNITS
from frigax.transport.shipped import shipped_for

_LETTERS = {"viscosity": "V", "conductivity": "C", "surface_tension": "S"}
_KEY = "V viscosity, C conductivity (with V, the Prandtl number), S surface tension"


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[FLUID]", help="Give this fluid's sources and uncertainties too.")
    ] = None,
    properties: Annotated[bool, typer.Option("--properties", help="List the properties instead.")] = False,
    units: UnitsFlag = Units.si,
    mixing: MixingFlag = None,
) -> None:
    """List the fluids and blends, with their ranges, warming potentials and transport properties."""
    if properties:
        print_columns([("property", "unit"), *((key, property_unit(key, units).label) for key in UNITS)])
    elif name is None:
        _print_equations([_shipped_row(entry, units) for entry in fluids.catalog()], units)
        print()
        _print_blends()
        print(f"\n{_KEY}\nGWP100: {AR6}")
    elif not mixing and (entries := fluids.matching(name)):
        _print_equations([_shipped_row(entry, units) for entry in entries], units)
        print(f"\n{_KEY}\nGWP100: {warming_of(entries[0].name).source}")
        print(f"\nAlso known as: {'; '.join(entries[0].aliases)}")
        for entry in entries:
            _print_source(entry.model, entry)
        for quantity in _LETTERS:
            for found in (choices := shipped_for(entries[0].name, quantity)):
                mark = " (default)" * (found.default and len(choices) > 1)
                _print_source(f"{quantity.replace('_', ' ')} {found.model}{mark}", found.correlation)
    else:
        _describe(choose_fluid(name, mixing=mixing), units)


def _print_equations(rows: list[tuple[str, ...]], units: Units) -> None:
    T, p = property_unit("T", units), property_unit("p", units)
    titles = (
        "fluid",
        "equation (--eos)",
        "form",
        f"T [{T.label}]",
        f"p max [{p.label}]",
        "GWP100",
        "transport",
    )
    print_columns([titles, *rows])


def _shipped_row(entry: fluids.Entry, units: Units) -> tuple[str, ...]:
    model = entry.model + " (default)" * (entry.default and len(fluids.matching(entry.name)) > 1)
    gwp100 = rounded_warming(warming_of(entry.name).gwp100)
    return entry.name, model, entry.form, *_limits(entry, units), gwp100, _shipped_letters(entry.name)


def _limits(limits: Any, units: Units) -> tuple[str, str]:
    T, p = property_unit("T", units), property_unit("p", units)
    T_min, T_max = (T.from_si(float(value)) for value in (limits.T_min, limits.T_max))
    return f"{T_min:.6g} to {T_max:.6g}", f"{p.from_si(float(limits.p_max)):,.0f}"


def _shipped_letters(*names: str) -> str:
    """Of the properties that all these fluids have."""
    return " ".join(
        letter for key, letter in _LETTERS.items() if all(shipped_for(name, key) for name in names)
    )


def _print_blends() -> None:
    rows = [("blend", "components", "% by mass", "GWP100", "transport")]
    for name, shares in sorted(fluids.blend_compositions().items()):
        gwp100 = rounded_warming(
            mixed_warming(list(shares), [share / 100 for share in shares.values()]).gwp100
        )
        percentages = "/".join(f"{share:g}" for share in shares.values())
        rows.append((name, "/".join(shares), percentages, gwp100, _shipped_letters(*shares)))
    print_columns(rows)


def _describe(fluid: Fluid, units: Units) -> None:
    """A blend, a saved fluid or one of CoolProp's."""
    models = {key: model for key in _LETTERS if (model := getattr(fluid.transport, key))}
    form = "blend" if isinstance(fluid, Blend) else fluid.eos.residual.to_json()["form"]
    letters = " ".join(_LETTERS[key] for key in models)
    limits = _limits(fluid.surface.stated, units)
    row = fluid.name, fluid.model, form, *limits, rounded_warming(fluid.gwp100), letters
    _print_equations([row], units)
    print(f"\n{_KEY}\nGWP100: {fluid.gwp_source}")
    if isinstance(fluid, Blend):
        shares = zip(fluid.components, fluid.mass_fractions.tolist(), strict=True)
        print(f"\nBy mass: {', '.join(f'{100 * share:.6g}% {name}' for name, share in shares)}")
    _print_source(fluid.model, fluid)
    for key, model in models.items():
        _print_source(f"{key.replace('_', ' ')} {model.name}", model)


def _print_source(title: str, source: Any) -> None:
    print(f"\n{title}")
    for text in (source.citation, f"Uncertainty: {source.uncertainty or 'not stated'}"):
        print(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  "))
