"""What a player shows and plays comes out as it went in, as ffmpeg and ffprobe see it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import av
import numpy as np
import pytest

import airlight
from tests.tools import AUDIO, H264, VIDEO, frame_times, probe, shown, sound, streams, tool

BT709 = "-colorspace bt709 -color_primaries bt709 -color_trc bt709"
HDR10 = (
    "-c:v libx265 -pix_fmt yuv420p10le -colorspace bt2020nc -color_primaries bt2020 -color_trc smpte2084"
    " -x265-params log-level=none:master-display=G(13250,34500)B(7500,3000)R(34000,16000)"
    "WP(15635,16450)L(10000000,50):max-cll=900,300"
)
SUBTITLES = "1\n00:00:00,200 --> 00:00:00,500\nMagla, šuma\n\n2\n00:00:00,600 --> 00:00:00,900\nTwo\n\n"
CHAPTERS = ";FFMETADATA1\ntitle=Jutro 霧\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={start + 500}\ntitle={title}\n"
    for start, title in ((0, "a"), (500, "b"))
)


def copy(source, name="out.mp4", **settings):
    output = source.with_name(name)
    airlight.run(source, output, [], **{"crf": 10} | settings)
    return output


def assert_plays_alike(source, output, tolerance=2.5):
    before, after = frame_times(source), frame_times(output)
    np.testing.assert_allclose(after - after[0], before - before[0], atol=0.002)
    assert np.abs(shown(source) - shown(output)).mean() < tolerance
    assert len(streams(source, "a")) == len(streams(output, "a"))
    if streams(source, "a"):
        leads = [
            frame_times(path, "a:0")[0] - video[0] for path, video in ((source, before), (output, after))
        ]
        assert leads[1] == pytest.approx(leads[0], abs=0.03)
        assert len(sound(output)) == pytest.approx(len(sound(source)), abs=0.06 * 8000)
        assert sound(output).std() == pytest.approx(sound(source).std(), rel=0.15)


@pytest.mark.parametrize(
    ("name", "arguments", "output"),
    [
        ("ntsc.mp4", f"{VIDEO} {AUDIO} -r 30000/1001 {H264}", "mp4"),
        (
            "variable.mp4",
            f"{VIDEO} {AUDIO} -vf select=lt(n\\\\,9)+not(mod(n\\\\,4)) -vsync vfr {H264}",
            "mkv",
        ),
        ("late_sound.mkv", f"{VIDEO} -itsoffset 0.4 {AUDIO} {H264} -c:a pcm_s24le", "mp4"),
        ("late_picture.mkv", f"-itsoffset 0.4 {VIDEO} {AUDIO} {H264} -c:a flac", "mp4"),
        ("broadcast.ts", f"{VIDEO} {AUDIO} {H264} -c:a mp2 -output_ts_offset 500", "mp4"),
        ("adts.ts", f"{VIDEO} {AUDIO} {H264} -c:a aac", "mkv"),
        ("to_broadcast.mp4", f"{VIDEO} {AUDIO} {H264}", "ts"),
        ("surround.mov", f"{VIDEO} {AUDIO} {H264} -ac 6 -ar 96000 -c:a pcm_s16le", "webm"),
        ("camera.avi", f"{VIDEO} {AUDIO} -c:v mjpeg -q:v 2 -pix_fmt yuvj422p -c:a pcm_mulaw -ar 8000", "mp4"),
        ("phone.3gp", f"{VIDEO} {AUDIO} -c:v mpeg4 -q:v 2 -c:a aac", "mov"),
        ("windows.wmv", f"{VIDEO} {AUDIO} -q:v 2", "mkv"),
        ("bottom_up.avi", f"{VIDEO} -c:v rawvideo -pix_fmt bgr24 -flipped_raw_rgb 1", "mp4"),
        ("packed.avi", f"{VIDEO} -c:v rawvideo -pix_fmt yuyv422", "avi"),
        ("grey.mkv", f"{VIDEO} -c:v ffv1 -pix_fmt gray", "mp4"),
        ("deep_grey.mkv", f"{VIDEO} -c:v ffv1 -pix_fmt gray16le", "mp4"),
        ("tape.mkv", f"{VIDEO} -c:v ffv1 -pix_fmt yuv411p", "mp4"),
        ("palette.gif", VIDEO, "mp4"),
        ("odd.mkv", f"{VIDEO} -vf format=yuv444p,scale=161:121 -c:v ffv1 -pix_fmt yuv420p", "mkv"),
        ("odd_for_phones.mkv", f"{VIDEO} -vf format=yuv444p,scale=161:121 -c:v ffv1", "mp4"),
        ("one.mp4", f"{VIDEO} -frames:v 1 {H264}", "mp4"),
        ("Šuma 霧: 50% [1].MP4", f"{VIDEO} {H264}", "mp4"),
    ],
)
def test_cameras_and_editors(clips, name, arguments, output):
    source = clips.make(name, arguments)
    assert_plays_alike(source, copy(source, f"out.{output}"), tolerance=4 if "gif" in name else 2.5)


def test_the_default_output_plays_everywhere(clips):
    output = copy(clips.make("in.mkv", f"{VIDEO} {AUDIO} -c:v ffv1 -pix_fmt yuv444p -c:a pcm_s16le"))
    video, data = streams(output)[0], output.read_bytes()
    assert (video["codec_name"], video["pix_fmt"], streams(output, "a")[0]["codec_name"]) == (
        "h264",
        "yuv420p",
        "aac",
    )
    assert data.index(b"moov") < data.index(b"mdat")
    assert float(video["duration"]) == pytest.approx(1)


def test_sound_is_copied_untouched(clips):
    source = clips.make("in.mp4", f"{VIDEO} {AUDIO} {H264}")
    np.testing.assert_array_equal(sound(copy(source)), sound(source))


@pytest.mark.parametrize(
    "arguments",
    [f"{H264} {BT709} -color_range tv", f"{H264} -pix_fmt yuvj420p {BT709}", f"{H264} -vf setsar=4/3", HDR10],
)
@pytest.mark.parametrize("ext", ["mp4", "mkv"])
def test_colour_depth_and_pixel_aspect(clips, arguments, ext):
    source = clips.make("in.mp4", f"{VIDEO} {arguments}")
    before, after = streams(source)[0], streams(copy(source, f"out.{ext}"))[0]
    tags = [
        "pix_fmt",
        "color_space",
        "color_transfer",
        "color_primaries",
        "sample_aspect_ratio",
        "codec_name",
    ]
    assert [after.get(tag) for tag in tags] == [before.get(tag) for tag in tags]


@pytest.mark.parametrize("codec", ["hevc", "av1"])
def test_hdr10_metadata(clips, codec):
    output = copy(clips.make("in.mp4", f"{VIDEO} {HDR10}"), codec=codec)
    side = probe(output, "-show_frames", "-read_intervals", "%+#9")["frames"][0]["side_data_list"]
    found = {key: value for entry in side for key, value in entry.items()}
    ratios = [np.divide(*map(int, found[key].split("/"))) for key in ("green_y", "red_x", "max_luminance")]
    assert [*ratios, found["max_content"]] == pytest.approx([0.69, 0.68, 1000, 900], rel=1e-3)


@pytest.mark.parametrize(("height", "matrix"), [(576, "bt601"), (578, "bt709")])
def test_untagged_video_by_its_height(clips, height, matrix):
    red = f"-f lavfi -i color=0xC02040:s=64x{height}:d=0.1,format=rgb24"
    red += f" -vf scale=out_color_matrix={matrix},format=yuv420p"
    frame = next(airlight.frames(clips.make("in.y4m", red), []))
    assert frame.to_array()[9, 9] == pytest.approx((0xC0, 0x20, 0x40), abs=2)


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_every_orientation(clips, degrees, mirrored):
    plain, source = clips.make("plain.mp4"), clips.folder / "turned.mp4"
    with av.open(plain) as reader, av.open(source, "w") as writer:
        track = writer.add_stream_from_template(reader.streams.video[0])
        track.set_display_rotation(degrees, hflip=mirrored)
        for packet in reader.demux():
            if packet.size:
                packet.stream = track
                writer.mux(packet)
    expected = np.rot90(shown(plain), degrees // 90, (1, 2))[:, :, :: -1 if mirrored else 1]
    assert np.abs(shown(copy(source)) - expected).mean() < 2.5


def test_interlaced_video_loses_its_combing(clips):
    moving = "-f lavfi -i color=s=160x120:r=50:d=1,geq=lum='128+100*sin(X/6+N)':cb=128:cr=128"
    source = clips.make(
        "in.ts", f"{moving} -vf interlace=lowpass=0 -flags +ildct+ilme -c:v mpeg2video -q:v 2"
    )
    lumas = np.array([frame.planes[0] for frame in airlight.frames(source, [])], float)
    with av.open(source) as container:
        combed = np.array([frame.to_ndarray()[:120] for frame in container.decode()], float)
    assert lumas.shape == combed.shape
    assert np.abs(np.diff(lumas, axis=1)).mean() < np.abs(np.diff(combed, axis=1)).mean() / 5
    assert np.diff(frame_times(copy(source))) == pytest.approx(0.04)


def test_joined_recordings_of_two_sizes(clips):
    parts = [
        clips.make(f"{n}.ts", f"{VIDEO} {AUDIO} -s {size} {H264} -c:a aac".replace("d=1", "d=2"))
        for n, size in enumerate(("160x120", "320x240"))
    ]
    joined = clips.folder / "joined.ts"
    joined.write_bytes(b"".join(part.read_bytes() for part in parts))
    output = copy(joined)
    assert np.abs(shown(output) - np.concatenate([shown(part) for part in parts])).mean() < 2.5
    assert np.diff(frame_times(output)) == pytest.approx(0.04, abs=0.001)
    sounds = frame_times(output, "a:0")
    assert sounds[len(sounds) // 2 + 1] == pytest.approx(2, abs=0.1)


def test_a_raw_stream_takes_the_rate_given(clips):
    assert frame_times(copy(clips.make("in.h264"), fps=10)) == pytest.approx(np.arange(25) / 10)


@pytest.mark.parametrize(
    ("before", "after"), [("mkv", "mkv"), ("mkv", "mp4"), ("mp4", "mkv"), ("mp4", "mp4"), ("mkv", "webm")]
)
def test_tracks_chapters_and_tags(clips, before, after):
    (subtitles := clips.folder / "a.srt").write_text(SUBTITLES, "utf-8")
    (chapters := clips.folder / "a.txt").write_text(CHAPTERS, "utf-8")
    arguments = f"{VIDEO} {AUDIO} -i {{}} -i {{}} -map 0 -map 1 -map 1 -map 2 -map_metadata 3"
    arguments += f" {H264} -c:a flac -strict -2"
    arguments += (
        " -metadata:s:a:1 language=hrv -metadata:s:s language=deu -disposition:a:0 0 -disposition:a:1 default"
    )
    source = clips.make(f"in.{before}", arguments + " -c:s mov_text" * (before == "mp4"), subtitles, chapters)
    output = copy(source, f"out.{after}")
    found = probe(output, "-show_chapters", "-show_format")
    assert [(c["start_time"][:3], c["tags"]["title"]) for c in found["chapters"]] == [
        ("0.0", "a"),
        ("0.5", "b"),
    ]
    assert found["format"]["tags"]["title"] == "Jutro 霧"
    second = streams(output, "a")[1]
    assert (second["tags"]["language"], second["disposition"]["default"]) == ("hrv", 1)
    assert streams(output, "s")[0]["tags"]["language"] in ("deu", "ger")
    text = tool("ffmpeg", "-copyts", "-i", output, "-f", "srt", "-").decode()
    assert "Magla, šuma" in text and "00:00:00,60" in text and "--> 00:00:00,90" in text


@pytest.mark.parametrize(
    ("codec", "ext", "pixels"),
    [
        ("hevc", "mp4", "yuv420p"),
        ("av1", "mp4", "yuv420p"),
        ("vp9", "webm", "yuv420p"),
        ("prores", "mov", "yuv422p10le"),
    ],
)
def test_codecs_on_request(clips, codec, ext, pixels):
    source = clips.make("in.mp4")
    output = copy(source, f"out.{ext}", codec=codec)
    assert (streams(output)[0]["codec_name"], streams(output)[0]["pix_fmt"]) == (codec, pixels)
    assert_plays_alike(source, output)


@pytest.mark.parametrize(
    "pixels", ["yuv420p", "yuv422p10le", "yuva444p", "gray", "gray16le", "gbrp10le", "bgra"]
)
def test_ffv1_is_lossless(clips, pixels):
    source = clips.make("in.mkv", f"{VIDEO} -c:v ffv1 -pix_fmt {pixels}")
    raw = [
        tool("ffmpeg", "-i", path, "-f", "rawvideo", "-")
        for path in (source, copy(source, "out.mkv", codec="ffv1"))
    ]
    assert raw[0] == raw[1]


@pytest.mark.parametrize("ext", ["mp4", "mkv", "ts"])
def test_an_excerpt_has_the_right_frames_and_its_sound(clips, ext):
    inputs = f"{VIDEO} -f lavfi -i aevalsrc=sin(3000*t)*floor(t/6.5):d=9".replace("d=1", "d=9")
    source = clips.make(f"in.{ext}", f"{inputs} {H264} -g 90 -c:a aac")
    output = copy(source, start=5.99, duration="0:01.6")
    assert np.abs(shown(output) - shown(source)[150:190]).mean() < 1.5
    assert len(sound(output)) / 8000 == pytest.approx(1.6, abs=0.06)
    assert np.argmax(np.abs(sound(output)) > 0.5) / 8000 == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("ext", ["mp4", "mkv"])
def test_a_cut_off_file_gives_every_frame_that_ffmpeg_gets(clips, caplog, ext):
    source = clips.make(f"in.{ext}", f"{VIDEO} {AUDIO} {H264} -movflags +faststart")
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 3 // 4])
    result = airlight.run(source, clips.folder / "out.mp4", []).files[0]
    assert result.frames == len(frame_times(source)) == len(frame_times(result.output)) < 25
    assert result.damaged_frames > 0 and f"{result.frames} decoded" in caplog.text


def test_a_damaged_middle_is_skipped(clips, caplog):
    source = clips.make("in.mp4", f"{VIDEO} {H264} -g 5")
    data, middle = bytearray(source.read_bytes()), source.stat().st_size // 2
    data[middle : middle + 2500] = bytes(2500)
    source.write_bytes(data)
    assert frame_times(copy(source))[-1] == pytest.approx(0.96)
    assert "damaged" in caplog.text


def test_a_sound_file_gets_no_warning(clips, caplog):
    copy(clips.make("in.mkv", f"{VIDEO} -f lavfi -i sine=d=3 {H264} -c:a flac"))
    assert not caplog.text


def test_tags_in_an_old_code_page(clips):
    source = clips.make("in.mkv", f"{VIDEO} {AUDIO} {H264} -metadata title=Caf@@ -metadata:s:a title=Caf@@")
    source.write_bytes(source.read_bytes().replace(b"Caf@@", b"Caf\xe9s"))
    assert b"Caf" in copy(source, "out.mkv").read_bytes()


@pytest.mark.parametrize(
    ("name", "codec"), [("a.webm", None), ("a.mkv", "ffv1"), ("a.y4m", None), ("a.png", None)]
)
def test_anamorphic_video_keeps_its_shape_in_every_format(clips, name, codec):
    video = streams(
        copy(clips.make("in.mp4", f"{VIDEO} {H264} -vf setsar=3/2 -frames:v 1"), name, codec=codec)
    )[0]
    across, down = map(int, video.get("sample_aspect_ratio", "1:1").split(":"))
    assert video["width"] / video["height"] * across / down == pytest.approx(2)


def test_depth_is_kept_in_webm_or_its_loss_is_told(clips, caplog):
    source = clips.make("in.mp4", f"{VIDEO} {HDR10}")
    assert streams(copy(source, "default.webm"))[0]["pix_fmt"] == "yuv420p10le"
    assert "8 of the 10" not in caplog.text
    kept = streams(copy(source, "vp9.webm", codec="vp9"))[0]["pix_fmt"] == "yuv420p10le"
    assert kept != ("8 of the 10" in caplog.text)


@pytest.mark.parametrize(("codec", "ext"), [("av1", "ts"), ("vp9", "ts"), ("h264", "y4m"), ("h264", "webm")])
def test_a_codec_that_the_container_cannot_hold_is_refused(clips, codec, ext):
    with pytest.raises(airlight.AirlightError, match="cannot hold"):
        copy(clips.make("in.mp4"), f"out.{ext}", codec=codec)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's scheduling policies")
def test_av1_leaves_no_thread_at_real_time_priority(clips):
    policies = set()

    def look(_):
        for thread in Path("/proc/self/task").iterdir():
            with suppress(ProcessLookupError):
                policies.add(os.sched_getscheduler(int(thread.name)))

    own = os.sched_getscheduler(0)
    airlight.run(clips.make("in.mp4"), clips.folder / "out.mkv", [], codec="av1", progress=look)
    assert policies == {own}
