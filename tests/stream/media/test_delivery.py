"""Editors' codecs, MXF and `--bitrate`, as ffprobe finds them."""

import numpy as np
import pytest

import airlight
from tests import tools
from tests.tools import AUDIO, H264, probe, streams

SOURCE = "-f lavfi -i testsrc2=s=320x180:r=25:d=1"


@pytest.mark.parametrize(
    ("codec", "layout", "profile", "stored"),
    [
        ("dnxhr", "yuv420p", "DNXHR HQ", "yuv422p"),
        ("dnxhr", "yuv420p10le", "DNXHR HQX", "yuv422p10le"),
        ("prores-proxy", "yuv420p", "Proxy", "yuv422p10le"),
        ("prores-lt", "yuv444p", "LT", "yuv422p10le"),
        ("prores-422", "yuva420p", "Standard", "yuv422p10le"),
    ],
)
@pytest.mark.parametrize("ext", ["mov", "mxf"])
def test_a_codec_has_its_profile(codec, layout, profile, stored, ext, clips):
    clip, output = clips.make("in.mkv", f"{SOURCE} -c:v ffv1 -pix_fmt {layout}"), clips.folder / f"out.{ext}"
    airlight.run(clip, output, [], codec=codec)
    assert [(x["profile"], x["pix_fmt"]) for x in streams(output)] == [(profile, stored)]
    assert np.abs(tools.shown(output) - tools.shown(clip)).mean() < 3


def test_dnxhd_takes_full_hd_and_says_what_it_cannot(clips):
    clip = clips.make("hd.mp4", f"-f lavfi -i testsrc2=s=1920x1080:r=25:d=0.08 {H264}")
    airlight.run(clip, clips.folder / "out.mov", [], codec="dnxhd")
    assert streams(clips.folder / "out.mov")[0]["profile"] == "DNXHD"
    for codec, scale, fix in ("dnxhd", "50%", "use --codec dnxhr"), ("dnxhr", "10%", "at least 256×120"):
        with pytest.raises(airlight.AirlightError, match=fix):
            airlight.run(clip, clips.folder / "small.mov", [], codec=codec, scale=scale)


def test_dnxhr_segments_join(clips):
    clip, output = clips.make("in.mp4", f"{SOURCE} {H264} -g 5"), clips.folder / "out.mov"
    airlight.run(clip, output, [], codec="dnxhr", segment=0.4)
    assert np.abs(tools.shown(output) - tools.shown(clip)).mean() < 3


def test_mxf_has_pcm_sound_and_the_timecode_of_its_first_frame(clips, caplog):
    clip = clips.make("in.mov", f"{SOURCE} {AUDIO} {H264} -timecode 10:00:00:20")
    output, again = clips.folder / "out.mxf", clips.folder / "again.mxf"
    airlight.run(clip, output, [], start=0.4)
    assert probe(output, "-show_format")["format"]["tags"]["timecode"] == "10:00:01:05"
    assert [(x["codec_name"], x["sample_rate"]) for x in streams(output, "a")] == [("pcm_s24le", "48000")]
    sound = tools.sound(output)
    assert len(sound) == pytest.approx(4800, abs=330) and sound[:4000].std() > 0.05
    airlight.run(output, again, [])
    assert probe(again, "-show_format")["format"]["tags"]["timecode"] == "10:00:01:05"
    assert len(tools.frame_times(again)) == 15 and "repeated" not in caplog.text


def test_mxf_repeats_frames_to_keep_a_varying_rate_in_time(clips, caplog):
    clip = clips.make("in.mp4", f"{SOURCE} -vf select=lt(n\\\\,5)+gt(n\\\\,14) -vsync vfr {H264}")
    airlight.run(clip, clips.folder / "out.mxf", [])
    source, written = tools.shown(clip), tools.shown(clips.folder / "out.mxf")
    assert (len(source), len(written)) == (15, 25) and "repeated" in caplog.text
    assert np.abs(written - source[[*range(5), *[4] * 10, *range(5, 15)]]).mean((1, 2, 3)).max() < 2


@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1", "mpeg4"])
def test_a_bit_rate_is_aimed_for_and_with_a_quality_is_a_cap(codec, clips):
    def rate(clip, **settings):
        airlight.run(clip, clips.folder / "out.mkv", [], codec=codec, overwrite=True, **settings)
        return 8 * (clips.folder / "out.mkv").stat().st_size / 6000

    noisy = clips.make("noisy.mp4", f"-f lavfi -i testsrc2=s=160x120:r=25:d=6,noise=alls=20:allf=t {H264}")
    assert rate(noisy, bitrate="300k") == pytest.approx(300, rel=0.35)
    if codec != "mpeg4":
        assert rate(noisy, crf=8, bitrate="0.3M") < 450 < rate(noisy, crf=8)
        assert rate(noisy, crf=45, bitrate="5M") < 500


@pytest.mark.parametrize("text", ["fast", "8", "-1M", "5T", "1e99"])
def test_a_bit_rate_that_is_none_is_refused(text, clips):
    with pytest.raises(airlight.AirlightError, match="such as 800k"):
        airlight.run("a.mp4", clips.folder / "o.mp4", bitrate=text)
