"""Answering a habit from another tool with the command that was meant."""

import os
import shlex
import subprocess
from collections.abc import Collection
from pathlib import Path

from stream.media.locations import (
    PHONE_STILLS,
    STILL_EXTENSIONS,
    extension,
    is_camera,
    is_file_name,
    is_media,
    is_url,
)
from stream.system.errors import AirlightError

OUTPUT_FLAGS = "-o", "--output"
INPUT_FLAGS = "-i", "--input"


class UsageError(AirlightError):
    exit_code = 2


def check_command(arguments: list[str], commands: Collection[str]) -> None:
    """Raise if they begin with an input instead of a command."""
    words = arguments[1:] if arguments[:1] in ([flag] for flag in INPUT_FLAGS) else arguments
    if not words or words[0] in commands or not _is_input(words[0]):
        return
    if not any(word.startswith(OUTPUT_FLAGS) for word in words):
        inputs = words[: next((n for n, word in enumerate(words) if word.startswith("-")), None)]
        words = _with_output(inputs, words)
    raise UsageError(f"a command comes first; try: {_spelt(words)}")


def missing_output(inputs: list[str], words: list[str]) -> UsageError:
    return UsageError(f"no output is named; try: {_spelt(_with_output(inputs, words))}")


def _is_input(word: str) -> bool:
    return not word.startswith("-") and (
        is_url(word) or is_camera(word) or is_media(Path(word)) or os.path.lexists(word)
    )


def _with_output(inputs: list[str], words: list[str]) -> list[str]:
    first, last = inputs[0], inputs[-1]
    if len(inputs) > 1 and not os.path.lexists(last) and last in words:  # As FFmpeg takes it.
        return [word for word in words if word != last] + ["-o", last]
    if len(inputs) > 1 or Path(first).is_dir() or "*" in first:
        return [*words, "-o", "cleared/"]
    if not is_file_name(first) or "%" in first:
        return [*words, "-o", "clear.mp4"]
    ext = extension(first)
    ext = "jpg" if ext in PHONE_STILLS else ext if ext in STILL_EXTENSIONS else "mp4"
    return [*words, "-o", f"{Path(first).stem}-clear.{ext}"]


def _spelt(words: list[str]) -> str:
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["airlight", "run", *words])
