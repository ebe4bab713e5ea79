"""Frames that are held, times that were rounded, and sound that changes midway."""

from fractions import Fraction

import av
import numpy as np
import pytest

from tests.stream.media.test_inventory import copy
from tests.tools import frame_times, probe, shown, sound, streams

PAUSED = "-f lavfi -i testsrc2=96x64:30:d=8 -f lavfi -i sine=d=8 -vf \"select='lt(t,1)+gt(t,6)'\" -vsync vfr"


def seconds(path):
    return float(probe(path, "-show_format")["format"]["duration"])


@pytest.mark.parametrize("ext", ["mp4", "mkv"])
@pytest.mark.parametrize(("start", "duration", "frames"), [(3, 4, 30), (2, 3, 1), (0.5, 2, 15)])
def test_a_cut_within_a_held_frame_keeps_its_time(clips, ext, start, duration, frames):
    source = clips.make(f"in.{ext}", PAUSED)
    output = copy(source, "out.mp4", start=start, duration=duration)
    assert float(streams(output)[0]["duration"]) == pytest.approx(duration, abs=0.07)
    assert len(sound(output)) / 8000 == pytest.approx(duration, abs=0.1)
    assert len(shown(output)) == pytest.approx(frames, abs=1)
    assert np.abs(shown(source) - shown(output)[0]).mean((1, 2, 3)).argmin() == min(30 * start, 29)


@pytest.mark.parametrize("settings", [{}, {"segment": 1}])
@pytest.mark.parametrize("between", ["mp4", "mkv"])
def test_the_last_frame_keeps_its_length(clips, caplog, between, settings):
    with av.open(str(source := clips.folder / "in.mp4"), "w") as file:
        track = file.add_stream("libx264", 25, {"bf": "0", "g": "25"}, width=64, height=64)
        frames = [av.VideoFrame.from_ndarray(np.full((64, 64, 3), n, np.uint8)) for n in range(75)]
        for packet in [packet for frame in (*frames, None) for packet in track.encode(frame)]:
            packet.duration = 76 if packet.pts * packet.time_base == Fraction(74, 25) else 1
            file.mux(packet)
    first = copy(source, f"between.{between}", **settings)
    for output in first, copy(first, "out.mp4"):
        assert seconds(output) == pytest.approx(6, abs=0.05) and len(frame_times(output)) == 75
    assert not caplog.text


@pytest.mark.parametrize("settings", [{}, {"segment": 1}, {"start": 0.5, "codec": "prores"}])
@pytest.mark.parametrize(("ext", "rate"), [("mkv", "30000/1001"), ("mkv", "24"), ("flv", "60")])
def test_a_constant_rate_in_milliseconds_comes_out_constant(clips, ext, rate, settings):
    source = clips.make(f"in.{ext}", f"-f lavfi -i testsrc2=96x64:{rate}:d=3 -c:v libx264 -g 20")
    times = frame_times(copy(source, "out.mov", **settings))
    assert np.diff(times) == pytest.approx(float(1 / Fraction(rate)), abs=2e-6)
    assert (
        len(times) == (frame_times(source) - frame_times(source)[0] >= settings.get("start", 0) - 1e-4).sum()
    )


def pitch(samples):
    return np.abs(np.fft.rfft(samples)).argmax() * 8000 / len(samples)


@pytest.mark.parametrize(
    ("codec", "name"),
    [("aac", "out.mp4"), ("aac", "out.mkv"), ("aac", "out.webm"), ("mp2", "out.mkv"), ("ac3", "out.mp4")],
)
@pytest.mark.parametrize(
    "forms", [((2, 48000), (1, 48000)), ((1, 48000), (1, 44100)), ((2, 44100), (2, 48000))]
)
def test_sound_that_changes_and_changes_back_is_whole_and_at_its_pitch(clips, codec, name, forms):
    with (source := clips.folder / "in.ts").open("wb") as file:
        for n, (channels, rate) in enumerate([*forms, forms[0]]):
            inputs = f"-f lavfi -i testsrc2=64x64:25:d=2 -f lavfi -i sine={500 * (n + 1)}:d=2:r={rate}"
            how = f"-ac {channels} -c:v libx264 -c:a {codec} -output_ts_offset {2.1 * n + 1}"
            file.write(clips.make(f"{n}.ts", f"{inputs} {how}").read_bytes())
    heard = sound(copy(source, name))
    assert len(heard) / 8000 == pytest.approx(6.2, abs=0.2)
    for n in range(3):
        second = heard[round(8000 * (2.1 * n + 0.5)) :][:8000]
        assert pitch(second) == pytest.approx(500 * (n + 1), abs=3)
        assert np.abs(second).reshape(-1, 40).max(1).min() > 0.04  # No dropouts.
