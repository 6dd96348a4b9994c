"""Gathering the commands, and turning whatever goes wrong into one line and an exit code."""

import errno
import importlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Annotated

import typer

from frigax import __version__
from frigax.cli.console import say

# Each is a module of this package with a function `command`, whose docstring is its help.
COMMANDS = ("state", "eval", "table", "plot", "cycle", "grid", "fit", "fluids", "validate")

_EXPECTED = (ValueError, TypeError, OSError, ImportError)
_UNWRITABLE = [os.strerror(code) for code in (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"frigax {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Refrigerant properties. Try: frigax state R152a T=25C p=5bar"""


def _app(names: Sequence[str]) -> typer.Typer:
    # Rich's markup would swallow the brackets of "T [K]" in help texts.
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_root)
    for name in names:
        app.command(name)(importlib.import_module(f"frigax.cli.{name}").command)
    return app


@contextmanager
def _whole_writes() -> Iterator[None]:
    """Under PYTHONUNBUFFERED, a write to standard output that the disk cuts short would raise nothing."""
    out = sys.__stdout__
    if out is None or sys.stdout is not out or not isinstance(out.buffer, io.RawIOBase):
        yield
        return
    buffered = os.fdopen(out.fileno(), "w", 1, out.encoding, out.errors, closefd=False)
    with redirect_stdout(buffered):
        yield
    with suppress(OSError):  # `main` has flushed it, and has reported any failure
        buffered.close()


@contextmanager
def _as_a_command() -> Iterator[None]:
    """Warnings become plain lines, and SIGTERM unwinds so that scratch files are removed."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread:
        previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings(), _whole_writes():
            warnings.simplefilter("ignore", DeprecationWarning)  # nothing that a user could act on
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    finally:
        if in_main_thread and previous is not None:
            signal.signal(signal.SIGTERM, previous)


def _abandon_stdout() -> None:
    """Keep Python from failing on it again when it flushes at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _report(error: Exception) -> int:
    if hasattr(error, "format_message"):  # a usage error; its class differs between versions of Typer
        path = getattr(getattr(error, "ctx", None), "command_path", "frigax")
        say(f"error: {error.format_message()} (see '{path} --help')")
        return 2
    if isinstance(error, OSError) and not error.filename and error.strerror in _UNWRITABLE:
        say(f"error: cannot write standard output: {error.strerror}")  # every other file is named by now
    elif isinstance(error, OSError) and error.strerror:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error.strerror}")
    elif isinstance(error, _EXPECTED):
        say(f"error: {error}")
    else:
        say(f"error: {type(error).__name__}: {error} (FRIGAX_DEBUG=1 shows where)")
    try:
        sys.stdout.flush()
    except OSError:
        _abandon_stdout()
    return 1


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line on `argv` (by default the process's arguments) and return the exit code."""
    args = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    with _as_a_command():
        try:
            command = typer.main.get_command(_app(args[:1] if args[0] in COMMANDS else COMMANDS))
            code = command.main(args, prog_name="frigax", standalone_mode=False)
            sys.stdout.flush()
        except BrokenPipeError:
            _abandon_stdout()
            return 1
        except (KeyboardInterrupt, typer.Abort):
            return 130
        except Exception as error:
            if os.environ.get("FRIGAX_DEBUG"):
                raise
            return _report(error)
    return code if isinstance(code, int) else 0
