"""Encoders beyond the usual ones. Hardware is absent, so what would be asked of it is checked instead."""

import os

import pytest

import airlight
from stream.frames.colour import Colour
from stream.media.hdr_metadata import HdrMetadata
from stream.media.settings import OutputSettings
from stream.media.writing import codecs
from tests import tools
from tests.tools import H264, VIDEO, frame_times


def options(encoder, crf):
    return codecs.encoder_options(encoder, OutputSettings(crf=crf), Colour("yuv"), HdrMetadata())


@pytest.mark.parametrize(
    ("encoder", "key", "better", "worse"),
    [
        ("h264_videotoolbox", "global_quality", 75 * 118, 25 * 118),
        ("av1_amf", "qp_i", 75, 200),
        ("hevc_amf", "qp_i", 15, 40),
        ("h264_nvenc", "cq", 15, 40),
        ("h264_mf", "quality", 75, 25),
    ],
)
def test_crf_is_put_on_each_encoders_own_scale(encoder, key, better, worse):
    assert [int(options(encoder, crf)[key]) for crf in (15, 40)] == [better, worse]
    assert not codecs.needs_bit_rate(encoder, options(encoder, 15))


def test_hardware_h264_is_given_eight_bits():
    deep = Colour("yuv", 10, subsampling=(2, 2))
    assert [codecs.stored_colour(name, deep, 1080).depth for name in ("h264_nvenc", "hevc_nvenc")] == [8, 10]


@pytest.mark.parametrize("codec", ["mpeg4", "mpeg2video", "mjpeg", "libvpx"])
def test_crf_reaches_an_unlisted_encoder(clips, codec):
    source, sizes = clips.make("in.ts"), []  # Its clock is finer than MPEG-4 can count.
    for crf in (12, 45):
        airlight.run(source, output := clips.folder / f"{crf}.mkv", [], codec=codec, crf=crf)
        sizes.append(output.stat().st_size)
        assert frame_times(output) == pytest.approx(frame_times(source) - frame_times(source)[0], abs=1e-3)
    assert sizes[0] > 1.3 * sizes[1]


@pytest.mark.parametrize("codec", ["ffv1", "huffyuv"])
def test_crf_that_can_do_nothing_is_told(clips, codec, caplog):
    airlight.run(clips.make("in.mp4"), clips.folder / "out.avi", [], codec=codec, crf=20)
    assert "--crf does nothing" in caplog.text


@pytest.mark.parametrize(
    ("codec", "name", "cause"),
    [
        ("h263", "out.avi", "picture size"),
        ("mpeg1video", "out.mkv", "at 7 frames a second.*does not support"),
        ("av1", "out.mov", "only supported in MP4"),
    ],
)
def test_a_limit_is_named(clips, codec, name, cause):
    source = clips.make("in.mp4", f"{VIDEO} -r 7 {H264}")
    for _ in range(2):
        with pytest.raises(airlight.AirlightError, match=cause):
            airlight.run(source, clips.folder / name, [], codec=codec)


def test_a_rate_with_many_digits_is_rounded(clips):
    clips.make("%d.png", f"{VIDEO} -frames:v 3")
    airlight.run(clips.folder / "%d.png", output := clips.folder / "out.mp4", [], fps=29.970029971)
    assert frame_times(output) == pytest.approx([0, 1 / 29.97, 2 / 29.97], abs=1e-4)


def test_a_system_that_will_not_tell_its_scheduler_can_encode(clips, monkeypatch):
    def refuse(_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(os, "sched_getscheduler", refuse)
    assert airlight.run(clips.make("in.mp4"), clips.folder / "out.mp4", []).frames == 25


def test_h264_is_the_same_on_every_run(clips, tmp_path):
    source, written = clips.make("in.mp4"), set()
    for filling in ("1", "77", "130"):  # glibc fills new memory from this.
        output, environment = tmp_path / f"{filling}.mp4", os.environ | {"MALLOC_PERTURB_": filling}
        assert tools.airlight("run", source, "-o", output, "-s", "dehaze", env=environment).returncode == 0
        written.add(output.read_bytes())
    assert len(written) == 1
