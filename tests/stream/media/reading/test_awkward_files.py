"""Damage, clocks and tracks as recorders leave them. FFmpeg's own programs are the judge."""

import numpy as np
import pytest

import airlight
from stream.media.reading.camcorder import MARK
from tests.mp4 import add_boxes, box
from tests.tools import frame_times, probe, shown, sound, streams

CODEC = "-c:v libx264 -preset ultrafast -pix_fmt yuv420p"


def pattern(seconds, size="160x120"):
    return f"-f lavfi -i testsrc2=s={size}:r=25:d={seconds}"


def copy(source, name="out.mp4", **settings):
    result = airlight.run(source, source.with_name(name), [], **settings).files[0]
    return source.with_name(name), result


def joined(clips, *parts):
    path = clips.folder / "in.ts"
    path.write_bytes(b"".join(clips.make(f"{n}.ts", part).read_bytes() for n, part in enumerate(parts)))
    return path


@pytest.mark.parametrize("segment", [0, 2])
@pytest.mark.parametrize("ext", ["ts", "mkv"])
def test_reading_goes_on_past_a_blank_stretch_and_the_loss_is_counted(clips, ext, segment):
    source = clips.make(f"in.{ext}", f"{pattern(8, '320x240')} {CODEC} -crf 10 -g 10")
    data = bytearray(source.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 200_000] = bytes(200_000)
    source.write_bytes(data)
    output, result = copy(source, segment=segment)
    kept = len(frame_times(output))
    assert len(frame_times(source)) - 1 <= kept < 195
    assert frame_times(output)[-1] == pytest.approx(7.96)
    assert 200 - kept <= result.damaged_frames <= 200 - kept + 3


def test_a_variable_rate_is_not_taken_for_damage(clips):
    source = clips.make("in.mkv", f"{pattern(3)} -vf \"select='lt(mod(n,20),9)'\" -vsync vfr {CODEC}")
    assert copy(source)[1].damaged_frames == 0


@pytest.mark.parametrize("seconds", [9, 100])  # Within FFmpeg's first look at the file, and beyond it.
def test_a_track_that_begins_midway_is_named_and_costs_no_frames(clips, caplog, seconds):
    late = f"{pattern(2, '64x64')} -f lavfi -i sine=d=2 {CODEC} -output_ts_offset {seconds} -tables_version 1"
    assert copy(joined(clips, f"{pattern(seconds, '64x64')} {CODEC}", late))[1].frames == 25 * (seconds + 2)
    assert "late-starting" in caplog.text


@pytest.mark.parametrize("ext", ["mp4", "mkv"])
def test_the_main_track_is_chosen_and_another_can_be(clips, ext, caplog):
    inputs = f"{pattern(0.04, '320x240')} {pattern(1)} {pattern(0.4, '80x60')} -map 0 -map 1 -map 2"
    source = clips.make(f"in.{ext}", f"{inputs} {CODEC}")
    assert copy(source)[1].frames == 25
    assert "only number 2 is used" in caplog.text
    assert copy(source, "rear.mp4", video_track=3)[1].frames == 10
    with pytest.raises(airlight.AirlightError, match="up to 3"):
        copy(source, "none.mp4", video_track=4)


def test_a_clock_that_jumps_ahead_leaves_no_gap(clips, caplog):
    part = f"{pattern(2)} -f lavfi -i sine=d=2 {CODEC}"
    output, _ = copy(joined(clips, part, f"{part} -output_ts_offset 3600"))
    assert len(frame_times(output)) == 100
    assert np.diff(frame_times(output)).max() < 0.1
    assert len(sound(output)) / 8000 == pytest.approx(4, abs=0.15)
    assert "jumps 3598 s ahead" in caplog.text


def test_a_pause_that_the_file_means_is_kept(clips):
    source = clips.make("in.mkv", f"{pattern(1)} -vf \"setpts='PTS+gt(N,12)*30/TB'\" -vsync vfr {CODEC}")
    assert np.diff(frame_times(copy(source)[0])).max() == pytest.approx(30.04)


@pytest.mark.parametrize("how", ["", "-movflags frag_keyframe+delay_moov"])
def test_frames_before_an_edit_list_stay_hidden(clips, how):
    whole = clips.make("whole.mp4", f"{pattern(3)} {CODEC} -g 50")
    output, _ = copy(clips.make("in.mp4", f"-ss 1.2 -i {{}} -c copy {how}", whole), crf=5)
    assert frame_times(output) == pytest.approx(np.arange(45) / 25)
    assert np.abs(shown(output) - shown(whole)[30:]).mean() < 1


def test_a_camcorders_date_is_found_in_its_stream(clips):
    records = bytes.fromhex("02 1824 202107 1931 235958")  # 31 July 2021, two hours west of Greenwich.
    note = (MARK[16:] + records).replace(b"\0", b"")
    source = clips.make(
        "in.ts",
        f"{pattern(4)} {CODEC} -g 25 -bsf:v h264_metadata=sei_user_data={MARK[:16].hex()}+{'x' * len(note)}",
    )
    source.write_bytes(source.read_bytes().replace(b"x" * len(note), note))
    for name, settings, second in (("a.mp4", {}, "01:59:58"), ("b.mp4", {"segment": 1}, "01:59:58")):
        tags = probe(copy(source, name, **settings)[0], "-show_format")["format"]["tags"]
        assert tags["creation_time"].startswith(f"2021-08-01T{second}")


def test_the_containers_crop_is_applied(clips):
    source = clips.make("in.mp4", f"{pattern(0.2)} {CODEC} -crf 0")
    expected = clips.make("cropped.mp4", "-i {} -vf crop=120:100:30:4 -crf 0", source)
    aperture = np.array([120, 1, 100, 1, 10, 1, -6, 1], ">i4").tobytes()  # The size, and the centre's offset.
    output, _ = copy(add_boxes(source, box(b"clap", aperture)), crf=0)
    assert (streams(output)[0]["width"], streams(output)[0]["height"]) == (120, 100)
    assert np.abs(shown(output) - shown(expected)).mean() < 0.5


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.y4m"])
@pytest.mark.parametrize("siting", ["left", "center", "topleft"])
def test_chroma_siting_is_kept(clips, name, siting):
    source = clips.make("in.mp4", f"{pattern(0.2)} {CODEC} -chroma_sample_location {siting}")
    assert streams(copy(source, name)[0])[0]["chroma_location"] == siting


@pytest.mark.parametrize("matrix", ["ycgco", "bt2020c", "chroma-derived-nc", "ictcp"])
def test_the_rarer_matrices_are_kept(clips, matrix):
    source = clips.make("in.mp4", f"{pattern(0.2)} {CODEC} -colorspace {matrix}")
    airlight.run(source, output := clips.folder / "out.mp4", "dehaze:method=dcp")
    assert streams(output)[0]["color_space"] == matrix
