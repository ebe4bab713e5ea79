"""Writing a file safely, with stand-ins for what other systems do."""

import errno
import fcntl
import os
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

import airlight
from stream.media.writing.destination import Destination, write_whole


def test_a_second_run_is_turned_away_until_the_first_ends_or_dies(tmp_path):
    holder = "import sys, pathlib, stream.media.writing.destination as d\n"
    holder += "held = d.Destination(pathlib.Path(sys.argv[1]), False); print(flush=True); input()"
    output, pipe = tmp_path / "out.bin", subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", holder, output], stdin=pipe, stdout=pipe) as first:
        first.stdout.readline()
        with pytest.raises(airlight.AirlightError, match="another run"):
            Destination(output, overwrite=True)
        first.kill()
    write_whole(output, b"ours", overwrite=False)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"ours"]


def test_a_memory_card_whose_inodes_change_can_be_written(tmp_path, monkeypatch):
    real, inodes = os.stat, count(1)

    def provisional(*arguments, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, next(inodes), *rest))

    monkeypatch.setattr(Path, "stat", provisional)
    write_whole(tmp_path / "out.bin", b"ours", overwrite=False)
    assert (tmp_path / "out.bin").read_bytes() == b"ours"


def test_a_disk_with_no_locks_can_be_written(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    write_whole(tmp_path / "out.bin", b"ours", overwrite=False)
    assert [path.name for path in tmp_path.iterdir()] == ["out.bin"]


def test_the_result_is_kept_when_a_player_holds_the_old_one(clips, monkeypatch, caplog):
    source, output, real = clips.make("in.mp4"), clips.folder / "out.mp4", Path.replace
    output.write_bytes(b"old")

    def as_on_windows(path, target):
        if target == output:
            raise PermissionError(errno.EACCES, "Access is denied")
        return real(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    [result] = airlight.run(source, output, [], overwrite=True).files
    assert Path(result.output).name == "out.new.mp4" and Path(result.output).stat().st_size > 1000
    assert output.read_bytes() == b"old" and "in use" in caplog.text
