"""A photo's metadata and values stay true, or are dropped with a warning. ExifTool is the judge."""

import io
import struct
import zlib

import cv2
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import airlight
from tests.mp4 import box
from tests.scenes import hazy_pair
from tests.stream.media.test_inventory import PICTURE, appended, copy, exiftool, png_chunk, saved

pytestmark = pytest.mark.needs("exiftool")
FACE = (
    "{AppliedToDimensions={W=48,H=32,Unit=pixel},RegionList=[{Area={X=0.25,Y=0.125,W=0.1,H=0.2},Type=Face}]}"
)


def tagged(path, *tags, picture=PICTURE):
    picture.save(path)
    exiftool("-overwrite_original", *tags, path)
    return path


def png_with(path, *chunks, data=None):
    data = data or saved("PNG")
    path.write_bytes(data[:33] + b"".join(png_chunk(*chunk) for chunk in chunks) + data[33:])
    return path


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_face_and_a_subject_follow_their_pixels_when_turned_and_scaled(tmp_path, orientation):
    dot = Image.fromarray(cv2.rectangle(np.zeros((32, 48, 3), np.uint8), (10, 2), (13, 5), (255,) * 3, -1))
    tags = f"-Orientation={orientation}", f"-RegionInfo={FACE}", "-SubjectArea=12 4 8 4", "-ExifImageWidth=48"
    lens = "-FocalPlaneXResolution=100", "-FocalPlaneYResolution=300"
    output = copy(tagged(tmp_path / "in.jpg", *tags, *lens, picture=dot), "out.png", scale="50%")
    light = cv2.imread(str(output), 0).astype(float)
    centre = [
        np.average(places + 0.5, weights=light * (light > 99)) for places in np.indices(light.shape)[::-1]
    ]

    def numbers(*names):
        return [float(word) for word in exiftool(*(f"-{name}" for name in names), output).split()]

    order = 1 if orientation < 5 else -1
    assert np.multiply(numbers("RegionAreaX", "RegionAreaY"), light.shape[::-1]) == pytest.approx(
        centre, abs=0.3
    )
    assert numbers("RegionAreaW", "RegionAreaH") == [0.1, 0.2][::order]
    assert numbers("SubjectArea") == pytest.approx([*centre, *[4, 2][::order]], abs=0.3)
    assert numbers("RegionAppliedToDimensionsW", "ExifImageWidth") == [light.shape[1]] * 2
    assert numbers("FocalPlaneXResolution", "FocalPlaneYResolution") == [50, 150][::order]


def test_a_panorama_is_rescaled_and_a_calibration_is_dropped(tmp_path, caplog):
    tags = (
        "-FullPanoWidthPixels=96",
        "-CroppedAreaTopPixels=10",
        "-CalibratedFocalLength=36",
        "-GimbalYawDegree=5",
    )
    output = copy(tagged(tmp_path / "in.jpg", *tags), "out.jpg", scale="50%")
    assert exiftool(*(tag.partition("=")[0] for tag in tags), output).split() == ["48", "5", "5"]
    assert "a lens calibration" in caplog.text


@pytest.mark.parametrize("ext", ["jpg", "heic"])
def test_a_photo_does_not_claim_the_clip_or_gain_map_that_it_lost(tmp_path, caplog, ext):
    xmp = b"""<r dc:format="kept" Camera:MotionPhoto="1" hdrgm:Version='1.0'><Container:Directory><x/>
        </Container:Directory><GCamera:MicroVideoOffset>9</GCamera:MicroVideoOffset></r>"""
    clip, source = box(b"ftyp", b"mp42") + box(b"mdat", b"frames"), tmp_path / f"in.{ext}"
    (PICTURE if ext == "jpg" else pillow_heif.from_pillow(PICTURE)).save(source, xmp=xmp)
    output = copy(appended(source, clip if ext == "jpg" else box(b"mpvd", clip)), "out.jpg")
    assert b'<r dc:format="kept"></r>' in output.read_bytes() and "a motion clip" in caplog.text


@pytest.mark.parametrize("order", ["II", "MM"])
def test_accents_and_rare_tags_pass_into_tiff_and_out_again(tmp_path, order):
    given = {
        "-Copyright": "© Šime",
        "-LensModel": "Léger 霧",
        "-XPTitle": "brume",
        "-GPSAreaInformation": "Øy",
    }
    tags = [f"{tag}={text}" for tag, text in given.items()]
    between = copy(tagged(tmp_path / "in.jpg", f"-ExifByteOrder={order}", *tags), "between.tif")
    for output in between, copy(between, "out.jpg"):
        assert exiftool(*given, output).splitlines() == list(given.values())


@pytest.mark.parametrize(("name", "head"), [("exif", b"Exif\0\0"), ("APP1", b"Exif\0\0"), ("exif", b"")])
def test_exif_in_a_pngs_text_is_exif(tmp_path, name, head):
    exif, text = Image.Exif(), PngImagePlugin.PngInfo()
    exif[0x010F], exif[0x0112] = "Maker", 6
    block = head + exif.tobytes()[6:]
    text.add_text(f"Raw profile type {name}", f"\n{name}\n{len(block):8}\n{block.hex()}\n", zip=True)
    PICTURE.save(source := tmp_path / "in.png", pnginfo=text)
    for written in "png", "jpg":
        assert exiftool("-Make", "-Orientation", "-ImageWidth", copy(source, f"out.{written}")).split() == [
            *("Maker", "1", "32")
        ]


def test_a_pngs_gamma_is_kept_or_applied(tmp_path):
    Image.new("RGB", (8, 8), (46, 46, 46)).save(file := io.BytesIO(), "PNG")
    source = png_with(tmp_path / "in.png", (b"gAMA", struct.pack(">I", 100_000)), data=file.getvalue())
    assert exiftool("-Gamma", copy(source, "out.png")) == "1\n"
    assert cv2.imread(str(copy(source, "out.bmp")))[0, 0] == pytest.approx([118] * 3, abs=1)  # 18% in sRGB.


def test_an_hdr_png_stays_hdr_until_its_tones_are_mapped(tmp_path, caplog):
    deep = np.asarray(PICTURE).astype(np.uint16) * 200
    source = png_with(
        tmp_path / "in.png", (b"cICP", b"\x09\x10\0\1"), data=cv2.imencode(".png", deep)[1].tobytes()
    )
    output = copy(source, "out.png")
    assert b"cICP\x09\x10" in output.read_bytes()
    np.testing.assert_array_equal(cv2.imread(str(output), cv2.IMREAD_UNCHANGED), deep)
    airlight.run(source, output, "tonemap", overwrite=True)
    assert b"cICP" not in output.read_bytes() and not caplog.text
    copy(source, "out.jpg")
    assert "HDR's highlights" in caplog.text


def test_files_beyond_a_librarys_default_limits_are_read(tmp_path, monkeypatch):
    text = (b"zTXt", b"workflow\0\0" + zlib.compress(b"node " * 2_000_000))
    assert png_chunk(*text) in copy(png_with(tmp_path / "in.png", text), "out.png").read_bytes()
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    PICTURE.convert("YCbCr").save(source := tmp_path / "in.tif", compression="tiff_lzw")
    assert np.abs(cv2.imread(str(copy(source, "out.png")))[..., ::-1] - np.int16(PICTURE)).mean() < 2


@pytest.mark.parametrize("settings", [{}, {"scale": "50%"}])
@pytest.mark.parametrize(
    ("dtype", "white", "no_data"),
    [("i2", 32767, -9999), ("i4", 2**31 - 1, -1), ("u4", 2**32 - 1, 0), ("f4", 1, -9999), ("f8", 1, np.nan)],
)
def test_a_map_keeps_its_type_its_no_data_and_its_bands(tmp_path, dtype, white, no_data, settings):
    colours = (hazy_pair(96)[0].astype(float) * white).astype(dtype)
    colours[:16] = no_data
    samples = np.dstack(
        [colours, (0 * colours[..., 0] if dtype[0] == "u" else np.full(colours.shape[:2], -7)).astype(dtype)]
    )
    how = {
        "photometric": "rgb",
        "extrasamples": ["unspecified"],
        "extratags": [(42113, "s", 0, str(no_data))],
    }
    tifffile.imwrite(source := tmp_path / "in.tif", samples, **how)
    np.testing.assert_array_equal(tifffile.imread(copy(source, "same.tif")), samples, strict=True)
    airlight.run(source, output := tmp_path / "out.tif", "dehaze:method=dcp", **settings)
    result, step = tifffile.imread(output), 2 if settings else 1
    meant = samples[step - 1 :: step, step - 1 :: step]
    assert (
        result.dtype == dtype and np.abs(result[16:, :, :3] / white - meant[16:, :, :3] / white).mean() > 0.02
    )
    for image in result, meant:
        marked = np.isnan(image) if np.isnan(no_data) else image == no_data
        assert marked[: 16 // step, :, :3].all() and not marked[16 // step :, :, :3].any()
    np.testing.assert_array_equal(result[..., 3], meant[..., 3])


def test_a_mask_page_hides_its_pixels_and_is_written_again(tmp_path, caplog):
    colours = np.uint8(255 * hazy_pair(96)[0])
    mask = np.indices(colours.shape[:2])[1] > 20
    with tifffile.TiffWriter(source := tmp_path / "in.tif") as file:
        file.write(colours, metadata=None)
        file.write(mask, photometric="mask", subfiletype=4, metadata=None)
        file.write(colours[::2, ::2], subfiletype=1, metadata=None)
    airlight.run(source, output := tmp_path / "out.tif", "dehaze:method=dcp")
    result, written_mask = (tifffile.imread(output, key=n) for n in (0, 1))
    assert (written_mask == mask).all() and (result == colours)[~mask].all() and (result != colours).any()
    assert not caplog.text
    tifffile.imwrite(source, colours, append="force", subfiletype=2, metadata=None)
    copy(source, "out.tif")
    assert "every page but the first" in caplog.text


@pytest.mark.parametrize("name", ["in.dng", "in.NEF", "in.tif"])
def test_a_raw_photo_is_refused_as_raw(tmp_path, name):
    with tifffile.TiffWriter(source := tmp_path / name) as file:
        file.write(np.asarray(PICTURE), subfiletype=1, subifds=1)
        file.write(np.zeros((64, 96), np.uint16), photometric="cfa")
    with pytest.raises(airlight.AirlightError, match="is a raw photo; develop"):
        copy(source, "out.png")


@pytest.mark.parametrize("ext", ["jpg", "png"])
def test_garbled_exif_and_xmp_never_cost_the_picture(tmp_path, ext):
    tags = (
        "-Orientation=6",
        f"-RegionInfo={FACE}",
        "-SubjectArea=1 2 3",
        "-GPSLatitude=5",
        "-FocalPlaneXResolution=9",
    )
    with Image.open(tagged(source := tmp_path / "plain.jpg", *tags)) as image:
        blocks = image.info["exif"], image.info["xmp"]
    rng = np.random.default_rng(0)
    for _ in range(60):
        exif, xmp = (np.frombuffer(block, np.uint8).copy() for block in blocks)
        for block in exif, xmp:
            block[rng.integers(10, len(block), 6)] = rng.integers(0, 256, 6)
        PICTURE.save(source := tmp_path / f"in.{ext}", exif=exif.tobytes(), xmp=xmp.tobytes())
        for name in "out.tif", "out.jpg":
            assert sorted(cv2.imread(str(copy(source, name, scale="50%"))).shape) == [3, 16, 24]
