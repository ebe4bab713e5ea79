"""Everything said to the user. It goes to standard error, which leaves standard output for data."""

import logging
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache, partial

from stream.pipeline.report import OnProgress, Progress
from stream.system.errors import log, redact


def printable(text: str, shows_token: bool = False) -> str:
    """File names and metadata may hold line breaks and escape codes; show those as text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in (text if shows_token else redact(text)))


def print_message(text: str, shows_token: bool = False) -> None:
    with suppress(OSError):  # A terminal that has hung up must not cost the output.
        print(printable(text, shows_token), file=sys.stderr, flush=True)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print_message(level + record.getMessage(), getattr(record, "shows_token", False))


def show_log() -> None:
    log.addHandler(_Handler())
    log.setLevel(logging.INFO)


def announcing_compilation() -> AbstractContextManager[None]:
    """Explain the pause of a first run, once."""
    from filters.compiled import on_compiling

    message = "compiling for this processor, and caching the result for later runs"
    return on_compiling(cache(partial(log.info, message)))


@contextmanager
def progress_bar() -> Iterator[OnProgress | None]:
    """A bar with the rate and the time left, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.fields[rate]:.0f} fps"),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=None, rate=0)

        def update(state: Progress) -> None:
            name, total = printable(state.input)[-32:], state.total and max(state.total, state.frames)
            bar.update(
                task, description=name, completed=state.frames, total=total, rate=bar.tasks[0].speed or 0
            )

        yield update
