"""What a clip holds beside its picture reaches the output, or the run says that it did not."""

import numpy as np
import pytest
from PIL import Image

import airlight
from stream.media.writing.tags import later_timecode
from tests.mp4 import add_boxes, box, with_telemetry
from tests.tools import AUDIO, H264, VIDEO, frame_times, probe, shown, sound, streams, tool
from tests.tools import airlight as command

LONG = "-f lavfi -i testsrc2=s=96x64:r=25:d=4 -c:v libx264 -preset ultrafast -g 25"
SPHERE = box(
    b"sv3d", box(b"svhd", bytes(5)) + box(b"proj", box(b"prhd", bytes(16)) + box(b"equi", bytes(20)))
)
TOP_AND_BOTTOM = box(b"st3d", bytes([0, 0, 0, 0, 1]))


def copy(source, name="out.mp4", **settings):
    airlight.run(source, source.with_name(name), [], **settings)
    return source.with_name(name)


def telemetry(path):
    """The track's tag, and each packet's time and number."""
    [track] = streams(path, "d")
    times = [float(p["pts_time"]) for p in probe(path, "-select_streams", "d", "-show_packets")["packets"]]
    numbers = tool("ffmpeg", "-copyts", "-i", path, "-map", "0:d", "-c", "copy", "-f", "data", "-").split(
        b"sample"
    )
    return track["codec_tag_string"], track["tags"]["handler_name"], times, [int(n) for n in numbers[1:]]


@pytest.mark.parametrize("name", ["out.mp4", "out.mov"])
@pytest.mark.parametrize("tag", [b"gpmd", b"djmd", b"camm"])
def test_telemetry_is_carried_whole_in_one_pass_and_in_segments(clips, tag, name):
    source = with_telemetry(clips.make("plain.mp4", LONG), clips.folder / "in.mp4", tag)
    for segment in (0, 1):
        output = copy(source, name, segment=segment, overwrite=True)
        assert telemetry(output) == telemetry(source)
        assert streams(output)[0]["tags"]["handler_name"] == "VideoHandler"
        assert np.abs(shown(output) - shown(source)).mean() < 3


def test_telemetry_stays_in_step_after_a_start(clips):
    source = with_telemetry(clips.make("plain.mp4", LONG), clips.folder / "in.mp4", b"djmd")
    *_, times, numbers = telemetry(copy(source, start=1.2, duration=1.5))
    assert numbers == [2, 3, 4, 5]
    assert times == pytest.approx([max(n / 2 - 1.2, 0) for n in numbers], abs=0.002)


def test_telemetry_that_has_ended_before_the_start_does_no_harm(clips):
    short = with_telemetry(clips.make("plain.mp4"), clips.folder / "short.mp4", b"gpmd")
    source = clips.make(
        "in.mp4", "-i {} -i {} -map 0:v -map 1:d -c copy", clips.make("long.mp4", LONG), short
    )
    assert len(frame_times(copy(source, start=3))) == 25


def test_a_cameras_own_notes_are_carried(clips):
    notes = box(b"GPMF", b"lens" * 2000) + box(b"HMMT", bytes(8))
    assert notes in copy(add_boxes(clips.make("in.mp4"), notes, (b"moov", b"udta"))).read_bytes()


def test_what_a_format_cannot_hold_is_named(clips, caplog):
    source = with_telemetry(clips.make("plain.mp4"), clips.folder / "in.mp4", b"camm")
    copy(add_boxes(source, SPHERE), "out.ts")
    assert "data track (camm), which is left out" in caplog.text
    assert "projection, which is left out" in caplog.text


@pytest.mark.parametrize("settings", [{}, {"segment": 1}, {"codec": "hevc"}])
@pytest.mark.parametrize("between", ["mp4", "mov", "mkv"])
def test_projection_survives_any_container_that_holds_it(clips, between, settings):
    source = add_boxes(clips.make("in.mp4", LONG), TOP_AND_BOTTOM + SPHERE)
    first = copy(source, f"between.{between}", **settings)
    for output in (first, copy(first)):
        described = str(streams(output)[0]["side_data_list"])
        assert "equirectangular" in described and "top and bottom" in described
        assert np.abs(shown(output) - shown(source)).mean() < 4


def test_stereo_that_only_the_stream_tells_of_is_kept(clips):
    source = clips.make("in.ts", f"{VIDEO} {H264} -x264-params frame-packing=3")
    assert "side by side" in str(streams(copy(source))[0]["side_data_list"])


@pytest.mark.parametrize("settings", [{}, {"start": 2}, {"segment": 1}])
@pytest.mark.parametrize("name", ["out.mp4", "out.mkv"])
def test_cover_art_is_kept(clips, name, settings):
    Image.new("RGB", (20, 30), "red").save(cover := clips.folder / "cover.png")
    how = "-i {} -i {} -map 0 -map 1 -c copy -disposition:v:1 attached_pic"
    output = copy(clips.make("in.mp4", how, clips.make("plain.mp4", LONG), cover), name, **settings)
    assert (
        tool("ffmpeg", "-i", output, "-map", "0:v:1", "-c", "copy", "-f", "image2pipe", "-")
        == cover.read_bytes()
    )


@pytest.mark.parametrize(
    ("source", "ext"),
    [
        (("in.ts", "-c:a aac -mpegts_flags latm"), "mp4"),
        (("in.ts", "-c:a aac -mpegts_flags latm"), "mkv"),
        (("in.avi", "-c:a libmp3lame -ar 8000"), "mp4"),
        (("in.ts", "-c:a aac"), "mkv"),
        (("in.ts", "-c:a aac"), "nut"),
        (("in.mov", "-c:a pcm_s8"), "mkv"),
    ],
)
@pytest.mark.parametrize("piped", [False, True])
def test_sound_that_the_muxer_refuses_is_converted(clips, source, ext, piped):
    path, output = clips.make(source[0], f"{VIDEO} {AUDIO} {H264} {source[1]}"), clips.folder / f"out.{ext}"
    if piped:
        done = command(
            "run", path, "-o", "-", "--ext", ext, "-s", "dehaze:strength=0", text=False, check=True
        )
        output.write_bytes(done.stdout)
    else:
        copy(path, output.name)
    heard = sound(output)
    assert np.abs(np.fft.rfft(heard)).argmax() * 8000 / len(heard) == pytest.approx(440, abs=3)
    assert len(heard) / 8000 == pytest.approx(1, abs=0.3)  # A pipe cannot hide the encoder's padding.


def test_a_start_moves_the_timecode_and_the_date(clips):
    source = clips.make(
        "in.mov", f"{LONG} -timecode 00:59:58:20 -metadata creation_time=2020-12-31T23:59:59Z"
    )
    output = copy(source, "out.mov", start=2.4)
    assert streams(output)[0]["tags"]["timecode"] == "01:00:01:05"
    assert probe(output, "-show_format")["format"]["tags"]["creation_time"].startswith("2021-01-01T00:00:01")


def test_drop_frame_timecode_counts_as_the_standard_does():
    labels = [
        f"00:{minute:02}:{second:02};{frame:02}"
        for minute in range(22)
        for second in range(60)
        for frame in range(30)
        if second or frame > 1 or minute % 10 == 0
    ]
    for start, step in np.random.default_rng(0).integers(len(labels) // 2, size=(300, 2)).tolist():
        assert later_timecode(labels[start], step, 30) == labels[start + step]
    assert later_timecode("00:00:59;29", 1, 30) == "00:01:00;02"


def test_y4m_repeats_frames_to_keep_a_variable_rate_in_time(clips):
    uneven = "-f lavfi -i testsrc2=s=96x64:r=50:d=2 -vf \"select='lt(n,10)+not(mod(n,5))'\" -vsync vfr -crf 0"
    source = clips.make("in.mkv", uneven)
    pictures, times = shown(copy(source, "out.y4m")), frame_times(source)
    assert len(pictures) == pytest.approx(96, abs=4)
    assert np.abs(pictures[np.rint(times * 50).astype(int)] - shown(source)).max() < 3
