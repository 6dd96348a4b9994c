"""Talking to the user. Messages and progress go to standard error, and results to standard output."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from frigax.files.printable import printable

PROGRESS_DELAY = 0.5  # seconds; quicker work shows no bar
LOG_INTERVAL = 10.0  # seconds between lines of progress where there is no terminal to draw on


def say(message: str) -> None:
    """Write one line to standard error. Control characters from users' files are shown, not obeyed."""
    print("frigax:", printable(" ".join(message.split())), file=sys.stderr)


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    """Print rows of text to standard output in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def progress(description: str) -> Iterator[Callable[..., None]]:
    """Yield `update(share, text=None)`, where `share` runs from 0 to 1, or is None with no end in sight."""
    started = logged = time.monotonic()
    bar = None

    def update(share: float | None, text: str | None = None) -> None:
        nonlocal bar, logged
        now, text = time.monotonic(), text or description
        if not sys.stderr.isatty():
            if now - logged >= LOG_INTERVAL and share != 1:
                say(text if share is None else f"{text} ({share:.0%})")
                logged = now
        elif now - started >= PROGRESS_DELAY:
            if bar is None:
                from rich import progress as parts
                from rich.console import Console

                label = parts.TextColumn("{task.description}", markup=False)
                columns = (label, parts.BarColumn(), parts.TaskProgressColumn(), parts.TimeRemainingColumn())
                bar = parts.Progress(
                    *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
                )
                bar.add_task(text, total=None)
                stack.enter_context(bar)
            bar.update(bar.task_ids[0], description=text, completed=share, total=None if share is None else 1)

    with ExitStack() as stack:
        yield update
