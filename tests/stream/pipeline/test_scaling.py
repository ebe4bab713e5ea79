import pytest

import airlight
from tests import tools
from tests.scenes import psnr


@pytest.mark.parametrize(
    ("size", "scale", "wanted"),
    [
        ("384x216", "108p", (192, 108)),
        ("216x384", 108, (108, 192)),
        ("384x216", "100X100", (100, 56)),
        ("384x216", "33%", (126, 72)),
        ("384x216", "1080p", (384, 216)),
    ],
)
def test_stages_and_output_get_the_smaller_size(clips, tmp_path, size, scale, wanted):
    source = clips.make(
        "in.mp4", f"-f lavfi -i testsrc2=s={size}:d=0.2,gblur=sigma=2 {tools.AUDIO} {tools.H264}"
    )
    seen = set()

    def note(frame):
        seen.add((frame.width, frame.height))
        return frame

    airlight.run(source, tmp_path / "out.mp4", note, scale=scale, crf=8)
    [video] = tools.streams(tmp_path / "out.mp4")
    assert seen == {(video["width"], video["height"])} == {wanted}
    assert tools.streams(tmp_path / "out.mp4", "a")
    assert psnr(tools.shown(tmp_path / "out.mp4", 32) / 255, tools.shown(source, 32) / 255) > 33


def test_a_picture_keeps_its_alpha_and_may_have_odd_sides(clips, tmp_path):
    source = clips.make("in.png", "-f lavfi -i color=red@0.5:s=90x50,format=rgba -frames:v 1")
    airlight.run(source, tmp_path / "out.png", [], scale="50%")
    [picture] = tools.streams(tmp_path / "out.png")
    assert (picture["width"], picture["height"], picture["pix_fmt"]) == (45, 25, "rgba")


@pytest.mark.parametrize("scale", ["0", "0.5", "200%", "0%", "4k", "1920x", "-1"])
def test_a_bad_scale_is_explained(scale):
    with pytest.raises(airlight.AirlightError, match="1080p"):
        airlight.run("in.mp4", "out.mp4", scale=scale)
