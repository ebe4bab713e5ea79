import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from skimage import data

import airlight
from tests.tools import frame_times, shown, tool

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def copy(source, name):
    airlight.run(source, source.with_name(name), [])
    return source.with_name(name)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("ext", ["jpg", "tif"])
def test_exif_orientation_is_applied_once(tmp_path, orientation, ext):
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = orientation, "Maker"
    Image.fromarray(data.chelsea()).save(source := tmp_path / f"in.{ext}", exif=exif)
    with Image.open(source) as original, Image.open(copy(source, "out.png")) as output:
        np.testing.assert_array_equal(ImageOps.exif_transpose(output), ImageOps.exif_transpose(original))
        assert ext == "tif" or output.getexif()[0x010F] == "Maker"


@pytest.mark.parametrize("ext", ["png", "tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [(), (3,), (4,)])
def test_depth_and_alpha_are_lossless(tmp_path, ext, dtype, channels):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (21, 33, *channels), dtype)
    cv2.imwrite(str(source := tmp_path / "in.png"), pixels)
    twice = copy(copy(source, f"between.{ext}"), "out.png")
    np.testing.assert_array_equal(cv2.imread(str(twice), cv2.IMREAD_UNCHANGED), pixels)


@pytest.mark.parametrize("ext", ["png", "tif", "jpg", "webp"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_icc_profile_is_kept(tmp_path, ext, dtype):
    tifffile.imwrite(source := tmp_path / "in.tif", np.zeros((8, 8, 3), dtype), iccprofile=PROFILE)
    with Image.open(copy(source, f"out.{ext}")) as output:
        assert output.info["icc_profile"] == PROFILE


@pytest.mark.parametrize("ext", ["hdr", "exr", "pfm"])
def test_radiance_keeps_its_range(tmp_path, ext):
    light = np.exp(np.linspace(-6, 8, 16 * 24, dtype=np.float32)).reshape(16, 24, 1) * np.float32(
        (1, 0.8, 0.6)
    )
    cv2.imwrite(str(source := tmp_path / "in.hdr"), light)
    twice = copy(copy(source, f"between.{ext}"), "out.hdr")
    np.testing.assert_allclose(cv2.imread(str(twice), cv2.IMREAD_UNCHANGED), light, rtol=0.03)


def test_video_to_numbered_pictures_and_back(clips):
    source, pattern = clips.make("in.mp4"), clips.folder / "50% done" / "%04d.png"
    airlight.run(source, pattern, [])
    assert sorted(path.name for path in pattern.parent.iterdir()) == [f"{n:04}.png" for n in range(1, 26)]
    airlight.run(pattern, output := clips.folder / "out.mp4", [], fps=50, crf=10)
    assert frame_times(output) == pytest.approx(np.arange(25) / 50)
    assert np.abs(shown(output) - shown(source)).mean() < 2.5


def test_a_still_can_become_a_video(clips):
    tool(
        "ffmpeg",
        "-f",
        "lavfi",
        "-i",
        "color=0x3080C0:s=64x48",
        "-frames:v",
        1,
        source := clips.folder / "in.png",
    )
    assert np.abs(shown(copy(source, "out.mp4")) - shown(source)).mean() < 2


def test_leaving_out_the_rest_of_an_animation_is_told(tmp_path, caplog):
    first, second = (Image.new("RGB", (8, 8), colour) for colour in ("red", "blue"))
    first.save(source := tmp_path / "in.png", save_all=True, append_images=[second])
    copy(source, "out.png")
    assert "only the first" in caplog.text
