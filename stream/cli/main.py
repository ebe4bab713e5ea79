"""The entry point: commands, and the one place where faults become a line and an exit code."""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from stream.cli import commands, hints, terminal
from stream.system.errors import AirlightError, reason
from stream.system.memory import keep_freed_memory

FAILED, INTERRUPTED = 1, 130
GC_THRESHOLD = 50_000  # At Python's default, collecting during imports takes a sixth of the start.

app = typer.Typer(rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
for name in sorted(names, key=lambda name: name != "run"):
    app.command()(getattr(importlib.import_module(f"{commands.__name__}.{name}"), name))


@app.callback(invoke_without_command=True)
def airlight(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Clear haze from video, keeping its sound and timing.

    Start with: airlight run foggy.mp4 -o clear.mp4
    """
    if version:
        from importlib.metadata import version as installed

        print(f"airlight {installed('airlight')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    # Our matrices are tiny, and idle threads of BLAS and OpenCV spin on the cores that the decoder needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_THREAD_POOL_ACTIVE_WAIT_WORKER", "0")
    os.environ.setdefault("OPENCV_LOG_LEVEL", "OFF")
    keep_freed_memory()
    terminal.show_log()
    gc.set_threshold(GC_THRESHOLD)
    code = _dispatch()
    gc.freeze()  # Spare the exit a last collection.
    sys.exit(code)


def _dispatch() -> int:
    arguments = sys.argv[1:]
    try:
        hints.check_command(arguments, names)
        return app(arguments, prog_name="airlight", standalone_mode=False) or 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as raised:
        # The parser takes any `EOFError` for the user's leaving a prompt, and we have none.
        error = raised.__cause__ if isinstance(raised, typer.Abort) else raised
        if not isinstance(error, Exception):
            return INTERRUPTED
        if os.environ.get("AIRLIGHT_DEBUG"):
            raise
        terminal.print_message(f"error: {_explain(error)}")
        return getattr(error, "exit_code", FAILED)


def _explain(error: Exception) -> str:
    if isinstance(error, AirlightError):
        return str(error)
    if hasattr(error, "format_message"):  # A usage error from the parser.
        return f"{error.format_message().rstrip('.')}; see --help"
    if isinstance(error, MemoryError):
        return "out of memory; close other programs or use a smaller picture"
    if isinstance(error, OSError):
        return f"{error.filename or 'the system'}: {reason(error)}; check the name and its permissions"
    return f"unexpected {type(error).__name__} ({error}); run with AIRLIGHT_DEBUG=1 and report the traceback"
