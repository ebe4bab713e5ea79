import json
import os
import pty
import resource
import shlex
import signal
import struct
import subprocess
import sys
import time
import zlib
from contextlib import suppress

import numpy as np
import psutil
import pytest

from tests.tools import AUDIO, COMMAND, H264, VIDEO, airlight, assert_one_line, frame_times, shown, streams

NEUTRAL = ("-s", "dehaze:strength=0")


def test_help_and_version_import_nothing_heavy():
    code = "import sys, stream.cli.main; print({'numpy', 'av', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    assert airlight("--version").stdout.startswith("airlight 0.")
    assert "--overwrite" in airlight("run", "--help").stdout


def test_the_demo_shows_a_clearer_right_half(clips):
    output = clips.folder / "demo.mp4"
    assert airlight("demo", "-o", output).returncode == 0
    frames = shown(output)
    assert frames[:, :, 32:].std() > 1.2 * frames[:, :, :32].std()


def test_json_is_all_that_standard_output_holds(clips):
    done = airlight(
        "run", clips.make("in.mp4"), "-o", clips.folder / "t.mp4", "--show", "transmission", "--json"
    )
    assert json.loads(done.stdout)["files"][0]["frames"] == 25
    assert np.ptp(shown(clips.folder / "t.mp4"), axis=3).max() <= 2
    assert "dehaze" in [stage["name"] for stage in json.loads(airlight("stages", "--json").stdout)["stages"]]


@pytest.mark.parametrize(("sent", "returned"), [("yuv4mpegpipe", ()), ("matroska", ("--ext", "nut"))])
def test_pipes_from_and_to_ffmpeg(clips, sent, returned):
    source, output = clips.make("in.mp4", f"{VIDEO} {AUDIO} {H264}"), clips.folder / "out.mkv"
    commands = (
        ["ffmpeg", "-v", "error", "-i", source, "-f", sent, "-crf", 8, "-"],
        [*COMMAND, "run", "-", "-o", "-", *NEUTRAL, *returned],
        ["ffmpeg", "-v", "error", "-i", "-", "-c:v", "ffv1", output],
    )
    subprocess.run(" | ".join(shlex.join(map(str, command)) for command in commands), shell=True, check=True)
    assert np.abs(shown(output) - shown(source)).mean() < 1.5
    assert len(streams(output, "a")) == len(returned) // 2


def test_a_terminal_gets_a_progress_bar(clips):
    source, (reader, writer) = clips.make("[red]\x1b[2J.mp4"), pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    process = subprocess.Popen(
        [*COMMAND, "run", source, "-o", clips.folder / "o.mp4"], stderr=writer, env=environment
    )
    os.close(writer)
    screen = b""
    with suppress(OSError):
        while chunk := os.read(reader, 4096):
            screen += chunk
    assert process.wait() == 0
    assert b"25/25" in screen and b"[red]\\x1b[2J.mp4" in screen and b"\x1b[2J" not in screen


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("missing\n.mp4", None, "does not exist"),
        ("empty.mp4", b"", "is empty"),
        ("notes.txt", b"Some words.\n" * 300, "not a video"),
        ("junk.mp4", bytes(range(256)) * 20, "not a video"),
        ("junk.png", b"junk", "not a picture"),
        ("vast.y4m", b"YUV4MPEG2 W12000 H12000 F25:1\nFRAME\n", "limit"),
    ],
)
def test_bad_input(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert_one_line(airlight("run", tmp_path / name, "-o", tmp_path / "out.mp4"), words)
    assert len(list(tmp_path.iterdir())) == (content is not None)


def test_a_picture_that_claims_to_be_vast(tmp_path):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 60_000, 60_000, 8, 2, 0, 0, 0))
    (tmp_path / "vast.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", b""))
    assert_one_line(airlight("run", tmp_path / "vast.png", "-o", tmp_path / "out.png"), "limit")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("in.mp4 -o out.mp4 -s dehase", "did you mean 'dehaze'"),
        ("in.mp4 -o out.mp4 -s dehaze:strength", "key=value"),
        ("in.mp4 -o out.mp4 -s dehaze:strength=lots", "number"),
        ("in.mp4 -o out.mp4 -c defualt", "did you mean 'default'"),
        ("in.mp4 -o out.mp4 --codec prores", ".mov"),
        ("in.mp4 -o out.mp4 --codec hvec", "hevc"),
        ("in.mp4 -o out.mp4 --speed warp", "ultrafast"),
        ("in.mp4 -o out.mp4 --show transmision", "did you mean 'transmission'"),
        ("in.mp4 -o out.mp4 --start 9", "--start"),
        ("in.mp4 -o out.mp4 --bogus", "--help"),
        ("in.mp4 -o out.mp5", "cannot write .mp5"),
        ("in.mp4 -o out.png", "%04d.png"),
        ("in.mp4 -o nowhere/out.mp4", "make the folder"),
        ("in.mp4 -o in.mp4/out.mp4", "cannot write"),
        ("in.mp4 -o link.mp4 --overwrite", "never overwritten"),
        ("in.mp4 -o old.mp4", "--overwrite"),
        ("sound.m4a -o out.mp4", "sound but no picture"),
    ],
)
def test_bad_requests_change_nothing(clips, arguments, words):
    (clips.folder / "link.mp4").symlink_to(clips.make("in.mp4"))
    (clips.folder / "old.mp4").write_text("old")
    clips.make("sound.m4a", AUDIO)
    before = {path: path.read_bytes() for path in clips.folder.iterdir()}
    assert_one_line(airlight("run", *arguments.split(), cwd=clips.folder), words)
    assert {path: path.read_bytes() for path in clips.folder.iterdir()} == before


@pytest.mark.parametrize("ext", ["mp4", "y4m"])
def test_a_disk_that_fills_leaves_the_old_output(clips, ext):
    source, output = clips.make("in.mp4"), clips.folder / f"out.{ext}"
    output.write_text("old")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    # Python would cut its own bytecode files short under the limit.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = airlight(
        "run", source, "-o", output, "--overwrite", *NEUTRAL, preexec_fn=limit_files, env=environment
    )
    assert_one_line(done, "cannot write")
    assert output.read_text() == "old" and sorted(clips.folder.iterdir()) == [source, output]


@pytest.mark.parametrize(("number", "existing"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_an_interrupt_leaves_a_playable_file_even_while_input_is_silent(clips, number, existing):
    source, output = clips.make("in.y4m", VIDEO.replace("d=1", "d=12")), clips.folder / "out.mp4"
    if existing:
        output.write_text("old")
    process = subprocess.Popen([*COMMAND, "run", "-", "-o", output, "--overwrite"], stdin=subprocess.PIPE)
    process.stdin.write(source.read_bytes())  # Returns only once most of it has been taken.
    process.stdin.flush()
    process.send_signal(number)
    assert process.wait(60) == 128 + number
    process.stdin.close()
    assert len(frame_times(output.with_stem("out.partial") if existing else output)) > 100
    assert not existing or output.read_text() == "old"


def test_queues_hold_the_reader_back_when_output_stalls(clips):
    source = clips.make("in.y4m", VIDEO.replace("d=1", "d=20"))
    with subprocess.Popen(
        [*COMMAND, "run", source, "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.read(1)
        time.sleep(1)
        position = next(
            file.position for file in psutil.Process(process.pid).open_files() if file.path == str(source)
        )
        process.stdout.close()
        assert position < source.stat().st_size / 5
        assert b"broken pipe" in process.stderr.read()
