"""Sound stays with its picture. Every clip has a flash and a beep together, one second in."""

import numpy as np
import pytest

import airlight
from tests.tools import H264, frame_times, probe, shown, sound, streams, tool

FLASH = "-f lavfi -i color=s=64x48:r=25:d=2,geq=lum=16+200*eq(N\\\\,25):cb=128:cr=128"
BEEP = "-f lavfi -i aevalsrc=sin(4000*t)*eq(floor(t*10)\\\\,10):s=48000:d={}"
CLIP = f"{FLASH} {BEEP.format(2)} {H264} -g 10"


def convert(source, ext, **settings):
    output = source.with_name(f"out.{ext}")
    airlight.run(source, output, [], **settings)
    return output


def lags(path):
    """How long after each flash its beep begins, for a player that follows the sound's timestamps."""
    flashes = frame_times(path)[shown(path).mean(axis=(1, 2, 3)) > 100]
    follow = "aresample=8000:async=1:min_hard_comp=0.01:first_pts=0"
    raw = tool("ffmpeg", "-copyts", "-i", path, "-vn", "-af", follow, "-ac", 1, "-f", "f32le", "-")
    loud = np.flatnonzero(np.abs(np.frombuffer(raw, np.float32)) > 0.1) / 8000
    return loud[np.diff(loud, prepend=-1) > 0.5] - flashes


@pytest.mark.parametrize(("seconds", "codec"), [(2, "aac"), (1.6, "aac"), (2.4, "mp2")])
def test_joined_recordings(clips, seconds, codec):
    part, joined = (
        clips.make("part.ts", f"{FLASH} {BEEP.format(seconds)} {H264} -c:a {codec}"),
        clips.folder / "in.ts",
    )
    joined.write_bytes(5 * part.read_bytes())
    assert lags(convert(joined, "mp4")) == pytest.approx([0] * 5, abs=0.03)


@pytest.mark.parametrize("segment", [0, 0.5])
@pytest.mark.parametrize(
    ("name", "offset"), [("wrap.ts", "95441"), ("negative.mkv", "-0.5 -avoid_negative_ts disabled")]
)
def test_clocks_that_start_below_zero(clips, name, offset, segment):
    output = convert(clips.make(name, f"{CLIP} -c:a aac -output_ts_offset {offset}"), "mp4", segment=segment)
    # FFmpeg reads Matroska's negative stamps as missing, so there one step is a guess.
    assert np.sort(np.diff(frame_times(output)))[: 48 + ("ts" in name)] == pytest.approx(0.04, abs=0.002)
    assert len(frame_times(output)) == 50
    assert lags(output) == pytest.approx([0], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "ext"),
    [
        ("-ac 2 -c:a truehd -strict -2", "mkv"),
        ("-af asetnsamples=960,aselect=not(between(n\\\\,10\\\\,13)) -c:a pcm_s16le", "webm"),
        ("-af pan=4c|c0=c0|c1=c0 -c:a pcm_s24le", "webm"),
        ("-af pan=stereo|c0=c0|c1=c0,pan=16c|c0=c0|c1=c1|c2=c0 -c:a pcm_s16le", "webm"),
    ],
    ids=["packets shorter than a tick", "a short gap", "four channels", "sixteen channels"],
)
def test_awkward_sound(clips, arguments, ext):
    assert lags(convert(clips.make("in.mkv", f"{CLIP} {arguments}"), ext)) == pytest.approx([0], abs=0.03)


def test_sound_that_an_edit_list_trims_stays_out(clips):
    trimmed = clips.make("in.mp4", "-ss 0.7 -i {} -c copy", clips.make("whole.mp4", f"{CLIP} -g 50"))
    assert len(sound(convert(trimmed, "mkv"))) / 8000 == pytest.approx(1.3, abs=0.15)


def test_subtitles_that_overlap_or_outlast_the_excerpt(clips):
    text = clips.folder / "a.srt"
    text.write_text("1\n00:00:00,200 --> 00:00:01,000\nOne\n\n2\n00:00:00,600 --> 00:00:01,900\nTwo\n")
    output = convert(clips.make("in.mkv", f"{FLASH} -i {{}} {H264}", text), "mp4", duration=1.4)
    cues = [
        p for p in probe(output, "-select_streams", "s", "-show_packets")["packets"] if int(p["size"]) > 2
    ]
    assert [(float(p["pts_time"]), float(p["duration_time"])) for p in cues] == [(0.2, 0.4), (0.6, 0.8)]
    assert len(streams(output, "s")) == 1
