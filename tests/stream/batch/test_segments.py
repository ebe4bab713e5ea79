"""A long file in segments must equal one pass, and survive what happens on the way."""

import json
import os
import resource
import signal
import subprocess
import time

import numpy as np
import pytest

import airlight
from tests import tools
from tests.tools import COMMAND, H264, frame_times, probe, shown, sound, streams

FOG = "lutyuv=y=val/2+110:u=val/2+64:v=val/2+64,eq=brightness=0.06*sin(t):eval=frame"
SOUND = "-f lavfi -i aevalsrc=sin(900*t*t):d=12"
CLIP = f"-f lavfi -i testsrc2=s=160x120:r=25:d=12,gblur=sigma=2,{FOG} {SOUND}"
CHAIN = "dehaze:smoothing=0.3"


class Trail(airlight.Stage):
    """Shows exactly which earlier frames and which guide frame it has seen."""

    @property
    def memory(self):
        return 1.0

    def reset(self):
        self._past = []

    def process(self, frame):
        self._past = [*self._past[-3:], frame.rgb]
        return frame.with_rgb((self._past[0] + (frame.guide or frame).rgb) / 2)


def both_ways(source, stages, ext="mp4", **settings):
    outputs = [source.with_name(f"{name}.{ext}") for name in ("whole", "split")]
    seen = set()

    def look(_):
        seen.update(path.name for path in source.parent.glob(".*/*/*.video"))

    airlight.run(source, outputs[0], stages, segment=0, **settings)
    airlight.run(source, outputs[1], stages, segment=3, progress=look, **settings)
    assert len(seen) > 1, "it was not split"
    assert not list(source.parent.glob(".*"))
    return outputs


def assert_same(whole, split, levels=1.0):
    np.testing.assert_allclose(frame_times(split), frame_times(whole), atol=1e-3)
    assert np.abs(shown(split) - shown(whole)).mean(axis=(1, 2, 3)).max() <= levels
    np.testing.assert_array_equal(sound(split), sound(whole))
    tags = ("codec_tag_string", "pix_fmt", "color_space", "color_range", "sample_aspect_ratio", "width")
    assert [streams(split)[0].get(tag) for tag in tags] == [streams(whole)[0].get(tag) for tag in tags]
    assert not subprocess.run(
        ["ffmpeg", "-v", "error", "-i", split, "-f", "null", "-vsync", "0", "-enc_time_base", "-1", "-"],
        capture_output=True,
    ).stderr


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("open_gop.mp4", f"{H264} -x264-params open-gop=1:keyint=30:b-adapt=0:scenecut=0"),
        ("open_gop.ts", "-c:v mpeg2video -q:v 2 -bf 2 -g 15 -flags +ildct+ilme -vf setfield=tff"),
        (
            "variable.mkv",
            f"{H264} -g 20 -vf select=lt(mod(n\\\\,50)\\\\,30)+not(mod(n\\\\,7)) -vsync vfr -c:a flac",
        ),
        ("intra.avi", "-c:v mjpeg -q:v 2 -c:a pcm_s16le -vf setsar=4/3"),
    ],
)
def test_no_frame_is_lost_doubled_or_moved(clips, name, arguments):
    guide = clips.make("guide.mp4", f"-f lavfi -i testsrc=s=160x120:r=10:d=5 {H264} -g 15")
    assert_same(*both_ways(clips.make(name, f"{CLIP} {arguments}"), Trail(), crf=0, guide=guide), levels=0)


def test_the_joins_are_within_a_grey_level_of_one_pass(clips):
    source = clips.make("in.mp4", f"{CLIP} {H264} -g 25")
    assert_same(*both_ways(source, CHAIN, "mkv", codec="ffv1"))


@pytest.mark.parametrize(
    ("codec", "ext"), [("h264", "mp4"), ("hevc", "mp4"), ("av1", "mkv"), ("vp9", "webm"), ("prores", "mov")]
)
def test_each_codec_joins_within_an_excerpt(clips, codec, ext):
    source = clips.make("in.mp4", f"{CLIP} {H264} -g 25 -colorspace bt709")
    settings = {
        "codec": codec,
        "crf": 8,
        "speed": "ultrafast" if codec != "h264" else "fast",
        "start": 2.5,
        "duration": 8,
    }
    assert_same(*both_ways(source, [], ext, **settings), levels=2)


def test_subtitles_are_taken_once(clips):
    subtitles = clips.folder / "a.srt"
    subtitles.write_text(
        "1\n00:00:02,000 --> 00:00:07,000\nOver a join\n\n2\n00:00:09,000 --> 00:00:10,000\nTwo\n"
    )
    _, split = both_ways(clips.make("in.mkv", f"{CLIP} -i {{}} {H264} -g 25 -c:a flac", subtitles), [], "mkv")
    packets = probe(split, "-select_streams", "s", "-show_packets")["packets"]
    assert [(float(p["pts_time"]), float(p["duration_time"])) for p in packets] == [(2, 5), (9, 1)]


def test_a_stage_of_unknown_memory_is_not_split(clips, caplog):
    airlight.run(
        clips.make("in.mp4", f"{CLIP} {H264} -g 25"), clips.folder / "out.mp4", lambda f: f, segment=3
    )
    assert "one piece" in caplog.text


def start_and_stall(clips, *options):
    """The command's arguments and its process, frozen once two segments are done."""
    source = clips.make("in.mp4", f"{CLIP} {H264} -g 25")
    arguments = [
        "run",
        source,
        "-o",
        clips.folder / "out.mkv",
        "--segment",
        1,
        "--codec",
        "ffv1",
        "--json",
        *options,
    ]
    process = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while not list(clips.folder.glob(".*/*/00001.json")):
        assert process.poll() is None
        time.sleep(0.002)
    process.send_signal(signal.SIGSTOP)
    return arguments, process


def finish(clips, arguments, stages):
    done = tools.airlight(*arguments)
    assert done.returncode == 0, done.stderr
    assert not list(clips.folder.glob(".*"))
    airlight.run(arguments[1], clips.folder / "whole.mkv", stages, codec="ffv1")
    assert_same(clips.folder / "whole.mkv", clips.folder / "out.mkv")
    return json.loads(done.stdout)["files"][0]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_the_same_command_carries_on(clips, number):
    arguments, process = start_and_stall(clips, "-s", CHAIN)
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    assert process.wait() != 0
    if number == signal.SIGINT:
        assert 50 <= len(frame_times(clips.folder / "out.mkv")) < 300
    assert finish(clips, arguments, CHAIN)["reused_frames"] >= 50


@pytest.mark.parametrize("change", ["chain", "input"])
def test_state_from_another_input_or_chain_is_not_reused(clips, change):
    arguments, process = start_and_stall(clips, "-s", CHAIN)
    process.kill()
    process.wait()
    if change == "chain":
        arguments[-1] += ",strength=0.5"
    else:
        clips.make("other.mp4", f"{CLIP} -vf hflip {H264} -g 25").replace(arguments[1])
    assert finish(clips, arguments, arguments[-1])["reused_frames"] == 0


def test_segments_outlast_a_disk_that_fills_at_the_join(clips):
    source = clips.make("in.mp4", f"{CLIP} {H264} -g 25")
    arguments = [
        "run",
        source,
        "-o",
        clips.folder / "out.mkv",
        "--segment",
        2,
        "--codec",
        "ffv1",
        "--json",
        "-s",
        CHAIN,
    ]

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    done = tools.airlight(
        *arguments, preexec_fn=limit_files, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    )
    tools.assert_one_line(done, "cannot write")
    assert finish(clips, arguments, CHAIN)["reused_frames"] == 300
