"""Habits from other tools, and the shell's completion."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from stream.cli import completion
from tests import tools


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("foggy.mp4", "foggy.mp4 -o foggy-clear.mp4"),
        ("'my; day.HEIC' -s tonemap", "'my; day.HEIC' -s tonemap -o 'my; day-clear.jpg'"),
        ("-i foggy.mp4 clear.mkv", "foggy.mp4 -o clear.mkv"),
        ("foggy.mp4 -o out.mov", "foggy.mp4 -o out.mov"),
        ("run foggy.mp4 --crf 30", "foggy.mp4 --crf 30 -o foggy-clear.mp4"),
        ("run foggy.mp4 clear.mp4", "foggy.mp4 -o clear.mp4"),
        ("run foggy.mp4 other.mp4", "foggy.mp4 other.mp4 -o cleared/"),
        ("card", "card -o cleared/"),
    ],
)
def test_the_answer_is_the_command_that_was_meant(tmp_path, typed, meant):
    (tmp_path / "card").mkdir()
    (tmp_path / "other.mp4").touch()
    done = tools.airlight(*shlex.split(typed), cwd=tmp_path)
    tools.assert_one_line(done)
    assert done.returncode == 2 and done.stderr.strip().endswith(f"try: airlight run {meant}")


def test_a_misspelt_command_is_not_taken_for_a_file():
    done = tools.airlight("rnu", "foggy.mp4")
    tools.assert_one_line(done, "rnu")
    assert "-o" not in done.stderr


def test_bash_completes_commands_flags_and_names():
    script = tools.airlight(
        "--show-completion", env=os.environ | {"_AIRLIGHT_COMPLETE": "source_bash"}
    ).stdout
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for typed, offered in {"pre": "preview", "run --sca": "--scale", "run -s ton": "tonemap"}.items():
        press = (
            f"COMP_WORDS=(airlight {typed}); COMP_CWORD={len(typed.split())}; _airlight_completion airlight"
        )
        program = f'{script}\n{press}; echo "${{COMPREPLY[@]}}"'
        done = subprocess.run(
            ["bash", "-c", program], env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.stdout.split() == [offered]


def test_options_and_their_choices_are_offered():
    assert "dehaze:force=true,omega=" in completion.stages("dehaze:force=true,om")
    assert completion.stages("dehaze:method=") == [f"dehaze:method={name}" for name in ("auto", "dcp", "cap")]
    assert "low-light" in completion.configs("") and "transmission" in completion.views()
