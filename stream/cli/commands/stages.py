"""`airlight stages`."""

import json
import shutil
import textwrap
from dataclasses import asdict
from typing import Annotated

from typer import Argument

from stream.cli import flags, terminal

NAME_WIDTH = 16


def stages(
    name: Annotated[str | None, Argument(metavar="[STAGE]", help="Show only this stage.")] = None,
    as_json: flags.Json = False,
) -> None:
    """List the stages with their options, and the presets."""
    from stream.jobs.config import preset_notes
    from stream.stages.catalogue import catalogue, describe
    from stream.stages.registry import stage_class

    listed = [describe(stage_class(name))] if name else catalogue()
    if as_json:
        print(json.dumps({"stages": [asdict(stage) for stage in listed], "presets": list(preset_notes())}))
        return
    for stage in listed:
        print(terminal.printable(f"{stage.name}: {stage.help}"))
        for option in stage.options:
            _row(option.name, f"{option.full_help} [{option.accepts}; default {option.shown_default}]")
        if stage.maps:
            _row("--show", ", ".join(stage.maps))
        print()
    if not name:
        print("presets, for -c:")
        for preset, note in preset_notes().items():
            _row(preset, note)


def _row(name: str, text: str) -> None:
    lead = f"  {name} ".ljust(NAME_WIDTH)
    width = min(shutil.get_terminal_size().columns, 110)
    print(
        textwrap.fill(
            terminal.printable(text), width, initial_indent=lead, subsequent_indent=" " * NAME_WIDTH
        )
    )
