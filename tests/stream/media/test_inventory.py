"""Whatever a file holds is kept or named, even what nobody has heard of."""

import io
import struct
import subprocess
import zlib

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image

import airlight
from tests.mp4 import ENTRY, add_boxes, box, with_telemetry
from tests.tools import AUDIO, H264, VIDEO, frame_times, probe, sound, streams

LONG = "-f lavfi -i testsrc2=s=96x64:r=25:d=4 -c:v libx264 -preset ultrafast -g 25"
PICTURE = Image.fromarray(np.random.default_rng(0).integers(0, 255, (32, 48, 3), np.uint8))
MP4_LEVELS = [(), *(ENTRY[:n] for n in (1, 2, 3, 4, 5, 7)), (b"moov", b"udta"), (*ENTRY[:2], b"edts")]
XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
judged = pytest.mark.needs("exiftool")


def copy(source, name, **settings):
    airlight.run(source, source.with_name(name), [], overwrite=True, **settings)
    return source.with_name(name)


def exiftool(*arguments):
    return subprocess.run(
        ["exiftool", "-q", "-q", "-s3", "-n", *arguments], capture_output=True
    ).stdout.decode()


def stranger(rng):
    """A tag that no format knows, and its content."""
    return b"q" + bytes(rng.choice(list(b"xyzXYZ"), 3).tolist()), rng.bytes(int(rng.integers(12, 300)))


def appended(path, data):
    path.write_bytes(path.read_bytes() + data)
    return path


def saved(kind, **options):
    PICTURE.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def png_chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


@pytest.mark.parametrize("level", MP4_LEVELS)
def test_an_unknown_box_at_any_level_is_kept_or_named(clips, caplog, level):
    rng, plain = np.random.default_rng(len(b"".join(level))), clips.make("plain.mp4").read_bytes()
    for name, settings in ("o.mp4", {}), ("o.mov", {}), ("o.mkv", {}), ("o.mp4", {"start": 0.4}):
        (tag, content), source = stranger(rng), clips.folder / "in.mp4"
        source.write_bytes(plain)
        add_boxes(source, box(tag, content), level) if level else appended(source, box(tag, content))
        caplog.clear()
        output = copy(source, name, **settings)
        is_kept = box(tag, content) in output.read_bytes()
        assert is_kept != (f"'{tag.decode()}' ({len(content) + 8} bytes)" in caplog.text)
        assert len(frame_times(output)) == 25 - 25 * settings.get("start", 0)
        if name != "o.mkv" and not settings and level in MP4_LEVELS[:4]:
            assert is_kept


@pytest.mark.parametrize("name", ["out.mp4", "out.mov", "out.mkv"])
@pytest.mark.parametrize("ext", ["mp4", "mov", "mkv", "webm"])
def test_an_ordinary_clip_draws_no_warning(clips, caplog, ext, name):
    codecs = "-deadline realtime" if ext == "webm" else H264
    output = copy(clips.make(f"in.{ext}", f"{VIDEO} {AUDIO} {codecs} -metadata title=Fog"), name)
    assert not caplog.text and probe(output, "-show_format")["format"]["tags"]["title"] == "Fog"


def element(identifier, content):
    return bytes.fromhex(identifier) + (len(content) | 1 << 56).to_bytes(8) + content


def with_element(path, parents, extra):
    """Within a tree of those parents, at the end of the segment."""
    data = path.read_bytes()
    for parent in reversed(parents):
        extra = element(parent, extra)
    at = data.index(bytes.fromhex("18538067")) + 4
    size = (int.from_bytes(data[at : at + 8]) + len(extra)).to_bytes(8)
    path.write_bytes(data[:at] + size + data[at + 8 :] + extra)
    return path


@pytest.mark.parametrize(
    "parents", [[], ["1254C367"], ["1254C367", "7373", "67C8"], ["1043A770", "45B9", "B6"], ["1941A469"]]
)
def test_an_unknown_matroska_element_is_named(clips, caplog, parents):
    content = stranger(np.random.default_rng(len(parents)))[1]
    copy(with_element(clips.make("in.mkv"), parents, element("6A6B", content)), "out.mkv")
    assert f"'6A6B' ({len(content)} bytes)" in caplog.text


def test_the_end_of_a_long_matroska_file_is_found(clips, caplog):
    source = clips.make("in.mkv", "-f lavfi -i testsrc2=s=32x32:r=50:d=5 -g 1 -cluster_size_limit 1")
    copy(
        appended(with_element(source, ["1254C367", "7373", "67C8"], element("4485", b"x")), b"log"), "out.mkv"
    )
    assert "a binary tag and a trailer (3 bytes)" in caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_an_unknown_chunk_segment_or_tag_of_a_photo_is_kept_or_named(tmp_path, caplog, seed):
    rng = np.random.default_rng(seed)
    tag, content = stranger(rng)
    png, jpeg, chunk = saved("PNG"), saved("JPEG"), png_chunk(tag[:2] + b"Q" + tag[3:], content)
    segment = struct.pack(">BBH", 0xFF, 0xE3 + seed, len(content) + 2) + content
    tifffile.imwrite(
        tiff := io.BytesIO(), np.asarray(PICTURE), extratags=[(60000 + seed, 7, len(content), content)]
    )
    pillow_heif.from_pillow(PICTURE).save(heic := io.BytesIO())
    files = [
        ("png", png[:33] + chunk + png[33:] if seed % 2 else png[:-12] + chunk + png[-12:]),
        ("jpg", jpeg[:2] + segment + jpeg[2:] if seed % 2 else jpeg[:-2] + segment + jpeg[-2:]),
        ("tif", tiff.getvalue()),
        ("heic", heic.getvalue() + box(tag, content)),
        *((ext, data + content) for ext, data in (("png", png), ("jpg", jpeg))),
    ]
    for ext, data in files:
        (source := tmp_path / f"in.{ext}").write_bytes(data)
        for written in ("png", "jpg", "tif"):
            caplog.clear()
            assert (content in copy(source, f"out.{written}").read_bytes()) != ("left out" in caplog.text)


def novatek_block(second):
    fix = struct.pack("<6I8s4f", 10, 0, second, 2020, 1, 1, b"ANE", 1030 + second, 2030, 5, 90)
    return box(b"free", (b"GPS " + bytes(36) + fix).ljust(256, b"\0"))


@judged
@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize(
    ("settings", "seconds"), [({}, "0123"), ({"segment": 1}, "0123"), ({"start": 2}, "23")]
)
def test_a_dash_cams_log_among_the_samples_is_carried_and_cut(clips, is_listed, settings, seconds):
    data, blocks = clips.make("plain.mp4", LONG).read_bytes(), [novatek_block(n) for n in range(4)]
    at = data.rindex(b"moov") - 4
    (source := clips.folder / "in.mp4").write_bytes(data[:at] + box(b"mdat", b"".join(blocks)) + data[at:])
    entries = b"".join(struct.pack(">II", at + 8 + n * len(blocks[0]), len(blocks[0])) for n in range(4))
    add_boxes(source, box(b"gps ", struct.pack(">II", 0x101, 4) + entries) * is_listed, [b"moov"])
    times = exiftool("-ee", "-GPSDateTime", copy(source, "out.mp4", **settings)).split()[1::2]
    assert times == [f"10:00:0{second}Z" for second in seconds]


@pytest.mark.parametrize(
    "log",
    [
        box(b"gps0", bytes(range(64))),
        box(b"free", box(b"gps ", b"[1]$GPRMC,100000.00,A,1030.000,N,02030.000,E\r\n")),
        b"\x01\x02gyro" * 9 + b"8db42d694ccc418790edff439fe026bf",
    ],
)
def test_a_log_after_the_samples_is_carried_unless_a_start_would_shift_it(clips, caplog, log):
    source = appended(clips.make("in.mp4", LONG), log)
    assert copy(source, "out.mp4", segment=1).read_bytes().endswith(log) and not caplog.text
    assert log not in copy(source, "out.mp4", start=1).read_bytes() and "--start" in caplog.text


def test_telemetry_that_states_a_timecode_is_no_timecode_track(clips):
    source = with_telemetry(clips.make("plain.mp4"), clips.folder / "in.mp4", b"rtmd")
    assert "timecode" in streams(source, "d")[0]["tags"]
    assert [track["codec_tag_string"] for track in streams(copy(source, "out.mp4"), "d")] == ["rtmd"]


@judged
def test_notes_that_ffmpeg_does_not_rewrite_are_carried_and_their_dates_moved(clips, caplog):
    source = add_boxes(clips.make("in.mp4", LONG), box(b"\xa9gpt", b"\0\5\0\0-30.5"), (b"moov", b"udta"))
    given = "-UserData:Author=Zoë", "-Keys:CreationDate=2020:01:01 10:00:00+01:00", "-XMP-dc:Subject=fog"
    exiftool("-overwrite_original", *given, source)
    wanted = "-CameraPitch", "-UserData:Author", "-Keys:CreationDate", "-Subject"
    assert exiftool(*wanted, copy(source, "out.mp4", start=2)).split() == [
        *("-30.5", "Zoë", "2020:01:01", "10:00:02+01:00", "fog")
    ]
    assert not caplog.text
    copy(source, "out.mkv")
    assert "©gpt" in caplog.text and "XMP" in caplog.text


def test_marks_in_time_are_moved_or_named(clips, caplog):
    markers = XMP_UUID + b"<r dc:title='kept'><xmpDM:Tracks><m xmpDM:startTime='3'/></xmpDM:Tracks></r>"
    highlights = box(b"HMMT", struct.pack(">4I", 3, 500, 1500, 3200))
    source = appended(
        add_boxes(clips.make("in.mp4", LONG), highlights, (b"moov", b"udta")), box(b"uuid", markers)
    )
    data = copy(source, "out.mp4", start=1).read_bytes()
    assert box(b"HMMT", struct.pack(">4I", 2, 500, 2200, 0)) in data
    assert b"<r dc:title='kept'></r>" in data and "markers" in caplog.text


def test_a_spatial_sound_mark_stays_with_its_track(clips, caplog):
    mark = box(b"SA3D", struct.pack(">BBIBB5I", 0, 0, 1, 0, 0, 4, 0, 1, 2, 3))
    source = add_boxes(
        clips.make("in.mp4", f"{AUDIO} {VIDEO} -map 0 -map 1 -ac 4"), mark, (*ENTRY[:6], b"mp4a")
    )
    data = (output := copy(source, "out.mp4")).read_bytes()
    assert data.index(b"mp4a") < data.index(mark) and len(sound(output)) > 7000 and not caplog.text
    copy(source, "out.mkv")
    assert "a spatial sound mark" in caplog.text


@pytest.mark.parametrize("mode", ["right_left", "bottom_top", "row_interleaved_rl", "checkerboard_lr"])
def test_stereo_that_mp4_cannot_state_is_named_and_not_swapped(clips, caplog, mode):
    source = clips.make("in.mkv", f"{VIDEO} {H264} -metadata:s:v stereo_mode={mode}")
    assert streams(copy(source, "out.mkv"))[0]["tags"]["stereo_mode"] == mode and not caplog.text
    assert b"st3d" not in copy(source, "out.mp4").read_bytes() and f"a stereo mark ({mode})" in caplog.text


def test_the_first_form_of_spherical_mark_reaches_matroska_and_none_outlives_a_turn(clips, caplog):
    words = {
        "Spherical": "true",
        "Stitched": "true",
        "StitchingSoftware": "x",
        "ProjectionType": "equirectangular",
    }
    text = "".join(f"<GSpherical:{key}>{value}</GSpherical:{key}>" for key, value in words.items())
    mark = box(b"uuid", bytes.fromhex("ffcc8263f8554a938814587a02521fdd") + text.encode())
    source = add_boxes(clips.make("in.mp4"), mark, ENTRY[:2])
    assert "equirectangular" in str(streams(copy(source, "out.mkv"))) and not caplog.text
    turned = add_boxes(
        clips.make("turned.mp4", "-i {} -c copy -metadata:s:v rotate=90", source), mark, ENTRY[:2]
    )
    assert "equirectangular" not in str(streams(copy(turned, "out.mp4"))) and "turned" in caplog.text


def test_a_message_within_the_video_stream_is_named_once(clips, caplog):
    note = "h264_metadata=sei_user_data=086f3693-b7b3-4f2c-9653-21492feee5b8+speed"
    copy(clips.make("in.mp4", f"{LONG} -bsf:v {note}"), "out.mp4")
    assert caplog.text.count("an SEI message '086f3693'") == 1


def test_tags_and_chapters_that_a_format_lacks_are_named(clips, caplog):
    (chapters := clips.folder / "c.txt").write_text(
        ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\n"
    )
    source = clips.make("in.mkv", f"{VIDEO} -i {{}} -metadata diver=Ana -metadata:s:v lens=wide", chapters)
    copy(source, "out.ts")
    assert all(word in caplog.text.lower() for word in ("'diver'", "'lens'", "chapters"))
