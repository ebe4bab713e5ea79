"""The system's ffmpeg and ffprobe as independent makers and judges of media, and our own command."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

COMMAND = [sys.executable, "-c", "from stream.cli.main import main; main()"]
VIDEO = "-f lavfi -i testsrc2=s=160x120:r=25:d=1,gblur=sigma=2"
AUDIO = "-f lavfi -i sine=d=1"
H264 = "-c:v libx264 -preset veryfast -crf 12 -pix_fmt yuv420p"


def airlight(*arguments, **options):
    """Run the command as a user would."""
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([*COMMAND, *map(str, arguments)], **options)


def assert_one_line(done, *words):
    lines = [line for line in done.stderr.splitlines() if not line.startswith("compiling")]
    assert done.returncode != 0
    assert len(lines) == 1, done.stderr
    assert lines[0].startswith("error: ") and "unexpected" not in lines[0]
    for word in words:
        assert word in lines[0]


def tool(program, *arguments):
    return subprocess.run(
        [program, "-v", "error", *map(str, arguments)], check=True, capture_output=True
    ).stdout


class Clips:
    def __init__(self, folder):
        self.folder = folder

    def make(self, name, arguments=f"{VIDEO} {H264}", *inputs):
        """`{}` in the arguments stands for the next of `inputs`."""
        path, remaining = self.folder / name, iter(inputs)
        path.parent.mkdir(parents=True, exist_ok=True)
        tool("ffmpeg", *[next(remaining) if word == "{}" else word for word in shlex.split(arguments)], path)
        return path


def probe(path, *options):
    return json.loads(tool("ffprobe", "-of", "json", *options, path))


def streams(path, kind="V"):
    return probe(path, "-select_streams", kind, "-show_streams")["streams"]


def frame_times(path, kind="V:0"):
    frames = probe(path, "-select_streams", kind, "-show_entries", "frame=best_effort_timestamp_time")[
        "frames"
    ]
    return np.array([float(frame.get("best_effort_timestamp_time", "nan")) for frame in frames])


def shown(path: Path, size=64):
    """The frames as a player would turn and convert them, (n, size, size, 3)."""
    scale = f"scale={size}:{size}:flags=area+accurate_rnd+full_chroma_int"
    raw = tool(
        "ffmpeg",
        "-i",
        path,
        "-map",
        "0:V:0",
        "-vsync",
        0,
        "-vf",
        scale,
        "-f",
        "rawvideo",
        "-pix_fmt",
        "rgb24",
        "-",
    )
    return np.frombuffer(raw, np.uint8).reshape(-1, size, size, 3).astype(float)


def sound(path, track=0):
    """Mono samples at 8 kHz."""
    raw = tool("ffmpeg", "-i", path, "-map", f"0:a:{track}", "-ac", 1, "-ar", 8000, "-f", "f32le", "-")
    return np.frombuffer(raw, np.float32)
