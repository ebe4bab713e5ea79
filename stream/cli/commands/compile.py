"""`airlight compile`."""

from time import perf_counter
from typing import Annotated

from typer import Argument

from stream.cli import terminal


def compile(
    names: Annotated[list[str] | None, Argument(metavar="[STAGE]...", help="By default, all.")] = None,
) -> None:
    """Compile the stages for this processor now, so that no first run has to."""
    from stream.tools.precompiling import precompile

    began = perf_counter()
    precompile(names, lambda name: terminal.print_message(f"{name} is ready"))
    terminal.print_message(f"done in {perf_counter() - began:.0f} s")
