"""`frigax fit`: a refit, a new fluid or a pair, from measurements."""

import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

import frigax as fx
from frigax.cli.console import progress, say
from frigax.cli.fit_pair import pair_flags, pair_start
from frigax.cli.fit_values import (
    parse_critical,
    parse_frozen,
    parse_molar_mass,
    parse_uncertainties,
    parse_weights,
)
from frigax.cli.options import choose_fluid, flag, read_options, with_flags
from frigax.files.atomic import atomic_path
from frigax.files.extras import require
from frigax.files.options import ReadOptions
from frigax.files.writers import refuse_overwriting
from frigax.fit import (
    FitResult,
    FitWarning,
    Measurements,
    PairMeasurements,
    PairResult,
    fit_pair,
    new_fluid,
    read,
    refit,
)
from frigax.fit.from_data import substance_of
from frigax.fit.measurements import Substance
from frigax.fit.result import Report
from frigax.fit.states import without_two_phase

_PICTURES = (".png", ".svg", ".pdf")


def _refuse(flags: dict[str, Any], reason: str) -> None:
    for name, value in flags.items():
        if value is not None:
            raise ValueError(f"--{name} {reason}")


@functools.wraps(choose_fluid)
def _fluid_flags(**given: Any) -> dict[str, Any]:
    """The fluid's flags as typed, since with --new the first argument is no fluid."""
    return given


def _read(
    files: Sequence[str], fluid: fx.Fluid | Substance, reading: ReadOptions, drop_two_phase: bool
) -> list[Measurements]:
    notes: list[str] = []
    sets = [found for file in files for found in read(file, fluid, options=reading, notes=notes)]
    if drop_two_phase and isinstance(fluid, fx.Fluid):
        sets = [without_two_phase(fluid, found, notes) for found in sets]
    for note in dict.fromkeys(notes):
        say(f"note: {note}")
    return sets


def _check_outputs(output: Path | None, pictures: Sequence[Path], files: Sequence[str]) -> None:
    """Before the fit, which is slow."""
    if output is not None and output.suffix.lower() != ".json":
        raise ValueError(f"the result is a fluid file: end its name with .json, not '{output}'")
    for picture in pictures:
        if picture.suffix.lower() not in _PICTURES:
            raise ValueError(f"a plot's name must end with one of {', '.join(_PICTURES)}, not '{picture}'")
        require("matplotlib", "plot")
    for path in [*pictures, *([output] if output else [])]:
        refuse_overwriting(path, files)
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder, or its folder does not exist")


def _keep_start(start: str, output: Path) -> None:
    """If the refit is about to replace the file that it began from, copy that to a free name beside it."""
    if not (output.exists() and Path(start).exists() and output.samefile(start)):
        return
    names = (output.with_name(f"{output.stem}.before{n if n > 1 else ''}.json") for n in itertools.count(1))
    kept = next(name for name in names if not (name.exists() or name.is_symlink()))
    with atomic_path(kept) as scratch:
        scratch.write_bytes(output.read_bytes())
    say(f"{output} was the start of this fit: the earlier file is kept as {kept}")


def _run(
    fit: Callable[..., Report],
    save: Callable[[Any, Path], None],
    output: Path | None,
    save_anyway: bool,
    pictures: dict[str, Path],
) -> None:
    """Fit, save, report and draw. `pictures` has a path for each method of the result that is to draw."""
    with ExitStack() as stack:
        update = stack.enter_context(progress("fitting"))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings(
            "ignore", "the fit (did not converge|does not reach)", FitWarning
        )  # it is the error below
        result = fit(progress=lambda text: update(None, text))

    complaint = "; ".join(result._complaints())
    if output is not None and (save_anyway or not complaint):
        save(result, output)
    print(result.summary())
    for method, path in pictures.items():
        with atomic_path(path) as scratch:
            getattr(result, method)().savefig(scratch, dpi=150)
    if complaint and not save_anyway:
        raise ValueError(f"{complaint}. No fluid was saved; --save-anyway accepts it as it is")
    if complaint:
        say(f"warning: {complaint}")
    say(f"saved {output}" if output else "nothing was saved: name a file with -o NAME.json")


@with_flags(choice=_fluid_flags, pair=pair_flags, reading=read_options)
def command(
    *,
    choice: dict[str, Any],
    pair: dict[str, Any] | None,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="Tables, ThermoML files, or names of shipped data sets."),
    ] = None,
    new: Annotated[
        str | None, flag("--new", "NAME", "Make an equation for a fluid that has none; leave out FLUID.")
    ] = None,
    molar_mass: Annotated[
        str | None, flag("--molar-mass", "MASS", "Of a new fluid, as in 96.051g/mol.")
    ] = None,
    like: Annotated[
        str | None, flag("--like", "FLUID", "Start a new fluid from corresponding states with this one.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to save the fluid, as JSON.")
    ] = None,
    weight: Annotated[
        list[str] | None, flag("--weight", "SET=NUMBER", "Weight a file or a quantity; 0 only compares it.")
    ] = None,
    uncertainty: Annotated[
        list[str] | None,
        flag(
            "--uncertainty",
            "SET:COLUMN=VALUE",
            "A standard uncertainty, as in pvt.csv:rho=0.02% or cv:T=5mK.",
        ),
    ] = None,
    loss: Annotated[str, flag("--loss", "NAME", "huber (default), cauchy or squares.")] = "huber",
    freeze: Annotated[
        list[str] | None,
        flag(
            "--freeze",
            "PART[=POSITIONS]",
            "Keep coefficients, counted from 0, as in ideal_gas or residual=0,1.",
        ),
    ] = None,
    pull: Annotated[
        float, flag("--pull", "NUMBER", "The pull toward the start: 1 by default, 0 for none.")
    ] = 1.0,
    critical: Annotated[
        str | None,
        flag("--critical", "POINT", "Meet it exactly: keep, or T=346.75K,rho=432.7kg/m3 with p optional."),
    ] = None,
    start: Annotated[
        str | None,
        flag(
            "--start",
            "FROM",
            "fluid (default), or ancillary for none of its residual terms; for a pair, plain.",
        ),
    ] = None,
    max_steps: Annotated[
        int, flag("--max-steps", "N", "The most steps of refinement, 300 by default.")
    ] = 300,
    name: Annotated[str | None, flag("--name", "TEXT", "The fitted model's name.")] = None,
    drop_two_phase: Annotated[
        bool, typer.Option("--drop-two-phase", help="Leave out rows inside the dome instead of stopping.")
    ] = False,
    save_anyway: Annotated[
        bool,
        typer.Option("--save-anyway", help="Accept a fit that stays far from a set, or has not converged."),
    ] = False,
    plot: Annotated[Path | None, flag("--plot", "FILE", "Plot the deviations, before and after.")] = None,
    plot_isobars: Annotated[
        Path | None, flag("--plot-isobars", "FILE", "Plot cv, cp and w along isobars.")
    ] = None,
    reading: ReadOptions,
) -> None:
    """Refit a fluid to measurements, or make a new one, and print the deviations and physical checks.

    For example: frigax fit R143a pvt.csv sound.csv -o refit.json

    Or: frigax fit --new R1243zf --molar-mass 96.051g/mol --critical T=376.93K,rho=413.02kg/m3 pvt.csv
    vapor_pressure.csv cp0.csv -o r1243zf.json

    Or, for a pair: frigax fit --pair R32 R1234yf vle.csv --basis mole -o pair.json
    """
    drawn = {"plot_deviations": plot, "plot_isobars": plot_isobars}
    pictures = {method: path for method, path in drawn.items() if path}
    if pair is not None:
        first, (second, *tables) = choice.pop("fluid"), files or [""]
        others = choice | {"new": new, "molar-mass": molar_mass, "like": like, "freeze": freeze, "name": name}
        others |= {"critical": critical, "pull": pull != 1, "drop-two-phase": drop_two_phase}
        others |= {"plot-isobars": plot_isobars}
        _refuse({key: value or None for key, value in others.items()}, "does not apply to a pair")
        if not tables:
            raise typer.BadParameter(
                "name two fluids and then the measurements, as in --pair R32 R125 vle.csv"
            )
        _check_outputs(output, list(pictures.values()), [first, second, *tables])
        pair |= {"start": pair_start(start), "weights": parse_weights(weight or []), "options": reading}
        pair |= {"uncertainties": parse_uncertainties(uncertainty or [], None, PairMeasurements.units)}
        of_pair = functools.partial(fit_pair, first, second, tables, loss=loss, max_steps=max_steps, **pair)
        _run(of_pair, PairResult.save, output, save_anyway, pictures)
        return
    subject: fx.Fluid | Substance
    fit: Callable[..., Any]
    if new is None:
        _refuse({"molar-mass": molar_mass, "like": like}, "goes with --new")
        subject = choose_fluid(**choice)
        if not files:
            raise typer.BadParameter("name the measurements after the fluid")
        fit = functools.partial(
            refit, subject, frozen=parse_frozen(freeze or []), start=start or "fluid", name=name or "refit"
        )
    else:
        of_a_start = {key: choice[key] for key in ("eos", "conductivity", "viscosity", "mixing")}
        _refuse(of_a_start | {"freeze": freeze or None, "start": start}, "does not apply to a new fluid")
        if molar_mass is None or critical in (None, "keep"):
            raise ValueError(
                "a new fluid needs --molar-mass and --critical, as in "
                "--molar-mass 96.051g/mol --critical T=376.93K,rho=413.02kg/m3"
            )
        subject, files = substance_of(new, parse_molar_mass(molar_mass)), [choice["fluid"], *(files or [])]
        own = {key: choice[key] for key in ("reference", "extrapolate")}
        own |= {"molar_mass": subject.molar_mass, "like": like, "drop_two_phase": drop_two_phase}
        fit = functools.partial(new_fluid, new, model=name or "fit", **own)
    options: dict[str, Any] = {
        "weights": parse_weights(weight or []),
        "uncertainties": parse_uncertainties(uncertainty or [], float(subject.molar_mass)),
        "critical": parse_critical(critical, float(subject.molar_mass)),
    }
    options |= {"loss": loss, "pull": pull, "max_steps": max_steps}
    _check_outputs(output, list(pictures.values()), files)
    sets = _read(files, subject, reading, drop_two_phase)

    def save(result: FitResult, path: Path) -> None:
        _keep_start(like or choice["fluid"], path)
        result.fluid.save(path)

    _run(functools.partial(fit, sets, **options), save, output, save_anyway, pictures)
