"""Photos as cameras, scanners and mapping software write them. ExifTool judges their metadata."""

import io
import struct
import subprocess
import tracemalloc

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms
from skimage import data

import airlight
from stream.frames import picture
from stream.media.profiles import profile_for
from tests.scenes import hazy_pair
from tests.tools import shown

RAMP = np.dstack(np.broadcast_arrays(np.linspace(0.1, 0.9, 48), np.linspace(0.2, 0.8, 32)[:, None], 0.25))
GREY = RAMP[..., [0, 0, 0]]
TAGS = {"-XMP-drone-dji:GimbalYawDegree": "12.5", "-GPSLatitude": "51.5", "-Model": "Eye 2", "-ISO": "200"}
judged = pytest.mark.needs("exiftool")


def copy(source, name, stages=()):
    airlight.run(source, source.with_name(name), list(stages))
    return source.with_name(name)


def exiftool(*arguments):
    return subprocess.run(
        ["exiftool", "-q", "-q", "-s3", "-n", *arguments], capture_output=True, text=True
    ).stdout


def pixels(path):
    image = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
    return (image[..., [2, 1, 0]] if image.ndim == 3 else image[..., None]) / np.iinfo(image.dtype).max


def coded(values, dtype=np.uint8):
    return np.rint(values * np.iinfo(dtype).max).astype(dtype)


@judged
@pytest.mark.parametrize("written", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize(("read", "dtype"), [("jpg", np.uint8), ("png", np.uint16), ("tif", np.uint16)])
def test_exif_xmp_and_iptc_pass_between_formats(tmp_path, read, dtype, written, caplog):
    cv2.imwrite(str(source := tmp_path / f"in.{read}"), coded(RAMP, dtype))
    iptc = [] if read == "png" else ["-IPTC:Keywords=fog"]
    exiftool("-overwrite_original", *(f"{tag}={value}" for tag, value in TAGS.items()), *iptc, source)
    output = copy(source, f"out.{written}", ["dehaze"])
    assert exiftool(*TAGS, output).split("\n")[:-1] == list(TAGS.values())
    if iptc:
        assert (
            exiftool("-IPTC:Keywords", output) == "fog\n"
            if written in ("jpg", "tif")
            else "IPTC" in caplog.text
        )


@judged
@pytest.mark.parametrize("order", ["<", ">"])
def test_a_turned_photo_changes_only_in_what_says_so(tmp_path, order):
    def folder(*entries):
        packed = (struct.pack(f"{order}HHI" + ("H2x" if e[1] == 3 else "I"), *e) for e in entries)
        return struct.pack(f"{order}H", len(entries)) + b"".join(packed) + bytes(4)

    # Canon's notes point at their text from the start of the block, so they break if anything moves.
    exif = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(f"{order}I", 8)
    exif += folder((0x010F, 2, 6, 300), (0x0112, 3, 1, 6), (0x8769, 4, 1, 100))
    exif = exif.ljust(100, b"\0") + folder((0x927C, 7, 40, 200), (0xA002, 3, 1, 48), (0xA003, 4, 1, 32))
    exif = (exif.ljust(200, b"\0") + folder((9, 2, 8, 218)) + b"Someone\0").ljust(300, b"\0") + b"Canon\0"
    xmp = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><r tiff:Orientation="6"/></x:xmpmeta>'
    Image.fromarray(coded(RAMP)).save(
        source := tmp_path / "in.jpg", exif=b"Exif\0\0" + exif, xmp=xmp, comment="hi"
    )
    output = copy(source, "out.jpg")
    wanted = "-OwnerName", "-IFD0:Orientation", "-ExifImageWidth", "-ExifImageHeight", "-Comment"
    assert exiftool(*wanted, output).split() == ["Someone", "1", "32", "48", "hi"]
    assert xmp.replace(b'"6"', b'"1"') in output.read_bytes()


LAYOUTS = {
    "planar": (
        coded(RAMP, np.uint16).transpose(2, 0, 1),
        RAMP,
        {"photometric": "rgb", "planarconfig": "separate"},
    ),
    "white is zero": (coded(1 - GREY[..., 0], np.uint16), GREY, {"photometric": "miniswhite"}),
    "premultiplied": (
        coded(np.dstack([RAMP, 0 * GREY[..., 0] + 1]) / 2),
        RAMP,
        {"extrasamples": ["assocalpha"]},
    ),
    "inks": (
        coded(np.dstack([1 - RAMP, GREY[..., 0]]), np.uint16),
        RAMP * (1 - GREY),
        {"photometric": "separated"},
    ),
    "float": (np.float32(RAMP), RAMP, {"photometric": "rgb", "compression": "zlib", "predictor": True}),
    "half float": (np.float16(RAMP), RAMP, {"photometric": "rgb"}),
    "32 bits": (coded(RAMP, np.uint32), RAMP, {"photometric": "rgb"}),
    "signed": (coded(GREY[..., 0], np.int16), GREY, {}),
    "one bit": (GREY[..., 0] > 0.5, GREY > 0.5, {"photometric": "minisblack"}),
    "palette": (
        coded(GREY[..., 0]),
        GREY * (1, 0, 1),
        {"colormap": np.uint16(np.outer((257, 0, 257), range(256)))},
    ),
    "turned": (coded(RAMP, np.uint16), np.rot90(RAMP), {"extratags": [(274, "H", 1, 8, True)]}),
    "tiled LZW": (
        coded(RAMP),
        RAMP,
        {"tile": (16, 16), "compression": "lzw", "byteorder": ">", "bigtiff": True},
    ),
    "JPEG inside": (coded(RAMP), RAMP, {"compression": "jpeg"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tiff_of_any_layout_is_read_as_it_is_meant(tmp_path, layout):
    samples, meant, how = LAYOUTS[layout]
    tifffile.imwrite(source := tmp_path / "in.tif", samples, **how)
    assert np.abs(pixels(copy(copy(source, "between.tif"), "out.png")) - meant).mean() < 0.005


def test_a_map_keeps_its_place_and_its_infrared(tmp_path, caplog):
    place = {
        33550: (0.1, 0.1, 0.0),
        33922: (0.0, 0.0, 0.0, 5e5, 1e6, 0.0),
        34735: (1, 1, 0, 1, 3072, 0, 1, 32631),
    }
    tags = [(code, "H" if code == 34735 else "d", len(value), value) for code, value in place.items()]
    samples = coded(np.dstack([RAMP, RAMP[..., 1]]), np.uint16)
    how = {"photometric": "rgb", "extrasamples": ["unspecified"], "extratags": [*tags, (42113, "s", 0, "-9")]}
    tifffile.imwrite(source := tmp_path / "in.tif", samples, byteorder=">", **how)
    with tifffile.TiffFile(copy(source, "out.tif", ["dehaze:method=dcp"])) as file:
        page = file.pages.first
        assert {code: page.tags[code].value for code in (*place, 42113)} == place | {42113: "-9"}
        assert page.extrasamples == (0,)
        np.testing.assert_array_equal(page.asarray()[..., 3], samples[..., 3])
    assert np.abs(pixels(copy(source, "out.jpg")) - RAMP).mean() < 0.01
    assert "a place on the map, further bands" in caplog.text


def test_a_float_tiff_stays_float(tmp_path):
    tifffile.imwrite(source := tmp_path / "in.tif", np.float32(3 * RAMP), photometric="rgb")
    np.testing.assert_allclose(tifffile.imread(copy(source, "out.tif")), 3 * RAMP, rtol=1e-6)


@pytest.mark.parametrize("white", [65535, 4095])
@pytest.mark.parametrize(("ext", "mark", "meant"), [("ppm", "P6", RAMP), ("pgm", "P5", GREY[..., :1])])
def test_a_deep_ppm_stays_deep(tmp_path, white, ext, mark, meant):
    (source := tmp_path / f"in.{ext}").write_bytes(
        f"{mark} 48 32 {white}\n".encode() + np.rint(meant * white).astype(">u2").tobytes()
    )
    assert np.abs(pixels(copy(source, f"out.{ext}")) - meant).max() < 2e-4


def test_a_jpeg_may_lack_its_end_marker_but_not_its_end(tmp_path):
    Image.fromarray(data.chelsea()).save(source := tmp_path / "in.jpg")
    whole, meant = source.read_bytes(), pixels(source)
    source.write_bytes(whole[:-2])
    assert np.abs(pixels(copy(source, "out.png")) - meant).mean() < 0.002
    source.write_bytes(whole[:-500])
    with pytest.raises(airlight.AirlightError, match="damaged"):
        copy(source, "short.png")


@pytest.mark.parametrize("ext", ["heic", "avif"])
def test_a_phones_photo_is_whole_and_upright(tmp_path, ext):
    image, exif = Image.fromarray(data.chelsea()), Image.Exif()
    exif[0x0112], exif[0x0110] = 6, "Phone"
    if ext == "heic":
        pillow_heif.from_pillow(image).save(
            source := tmp_path / "in.heic", exif=exif.tobytes(), tile_size=128, quality=90
        )
    else:
        image.save(source := tmp_path / "in.avif", exif=exif.tobytes(), quality=90, speed=10)
    with Image.open(output := copy(source, "out.png")) as result:
        assert (result.getexif().get(0x0112, 1), result.getexif()[0x0110]) == (1, "Phone")
    assert np.abs(pixels(output) - np.rot90(data.chelsea(), -1) / 255).mean() < 0.015


def test_a_deep_avif_stays_deep(tmp_path):
    samples = np.rint(1023 * RAMP).astype(np.uint16)
    (source := tmp_path / "in.avif").write_bytes(imagecodecs.avif_encode(samples, 100, bitspersample=10))
    assert np.abs(pixels(copy(source, "out.png")) - RAMP).max() < 0.001


@pytest.mark.needs("ffmpeg")
@pytest.mark.parametrize("name", ["out.mp4", "out.y4m", "out.bmp"])
def test_display_p3_is_converted_where_its_profile_cannot_go(tmp_path, name):
    image, profile = Image.new("RGB", (64, 64), (200, 90, 60)), profile_for("smpte432")
    image.save(source := tmp_path / "in.png", icc_profile=profile)
    meant = ImageCms.profileToProfile(image, io.BytesIO(profile), ImageCms.createProfile("sRGB")).getpixel(
        (0, 0)
    )
    assert meant == pytest.approx((215, 82, 49), abs=2)  # By the two sets of primaries.
    assert shown(copy(source, name))[0, 9, 9] == pytest.approx(meant, abs=3)


def test_a_large_photo_comes_out_alike_in_a_third_of_the_memory(monkeypatch):
    frame, peaks, results = airlight.Frame.from_array(coded(hazy_pair(2400)[0])), [], []
    for large in (picture.LARGE, 0, 0):  # The last, with its kernel compiled, is the one measured.
        monkeypatch.setattr(picture, "LARGE", large)
        tracemalloc.start()
        results.append(airlight.Chain(["dehaze"]).process(frame).to_array())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert np.abs(results[0] - np.int16(results[2])).max() <= 1
    assert peaks[2] < peaks[0] / 3


def test_a_card_gives_its_camcorder_and_phone_files_but_not_its_bins(clips):
    card = clips.folder / "card"
    clips.make("card/a.MOD", "-f lavfi -i testsrc2=d=0.2 -c:v mpeg2video -f vob")
    for name in ("b.jpg", "b.avif", "c.avif", "@eaDir/d.jpg", "$RECYCLE.BIN/e.jpg", "#recycle/f.jpg"):
        (card / name).parent.mkdir(exist_ok=True)
        Image.fromarray(coded(RAMP)).save(card / name)
    assert not airlight.run(card, output := clips.folder / "out", []).failed
    assert sorted(path.name for path in output.rglob("[!.]*")) == ["a.mp4", "b.avif.jpg", "b.jpg", "c.jpg"]
