import numpy as np
import pytest
import tifffile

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


@pytest.mark.parametrize(("raster_type", "corner"), [(1, 0), (2, -0.5)])
def test_a_geotiff_keeps_its_bands_and_covers_the_same_ground(tmp_path, raster_type, corner):
    place = {
        33550: (0.1, 0.2, 0),
        33922: (8, 4, 0, 500, 900, 0),
        34735: (1, 1, 0, 1, 1025, 0, 1, raster_type),
    }
    tags = [(code, "H" if code == 34735 else "d", len(value), value) for code, value in place.items()]
    bands = np.full((40, 80, 4), (10, 20, 30, 40), np.uint8)
    tifffile.imwrite(tmp_path / "in.tif", bands, photometric="rgb", extrasamples=[0], extratags=tags)
    airlight.run(tmp_path / "in.tif", tmp_path / "out.tif", [], scale="25%")

    def ground(name):
        with tifffile.TiffFile(tmp_path / name) as file:
            page = file.pages.first
            tie, step = np.array(page.tags[33922].value), np.multiply(page.tags[33550].value[:2], (1, -1))
            return np.array(
                [tie[3:5] + step * (np.add(end, corner) - tie[:2]) for end in (0, page.shape[1::-1])]
            )

    assert ground("out.tif") == pytest.approx(ground("in.tif"))
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), bands[::4, ::4])


def test_segments_are_scaled_alike(clips, tmp_path):
    source = clips.make("in.mp4", f"{tools.VIDEO} {tools.H264} -g 5")
    airlight.run(source, tmp_path / "out.mp4", [], scale="60p", segment=0.4)
    [video] = tools.streams(tmp_path / "out.mp4")
    assert (video["width"], video["height"], video["nb_frames"]) == (80, 60, "25")


@pytest.mark.parametrize("scale", ["0", "0.5", "200%", "0%", "4k", "1920x", "-1"])
def test_a_bad_scale_is_explained(scale):
    with pytest.raises(airlight.AirlightError, match="1080p"):
        airlight.run("in.mp4", "out.mp4", scale=scale)
