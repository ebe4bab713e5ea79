"""Picture files. Pillow handles 8 bits and metadata, OpenCV and tifffile 16 bits, FFmpeg radiance."""

import io
import warnings
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import av
import cv2
import numpy as np
from PIL import ExifTags, Image, ImageFile

from filters.colour.light import to_light
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.media.locations import RADIANCE_EXTENSIONS, extension
from stream.media.pixels import from_planes
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings
from stream.media.source import Source, check_readable, check_size, too_large
from stream.system.errors import AirlightError, log, reason

READ_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "PPM")
WRITE_FORMATS = {"jpg": "JPEG", "jfif": "JPEG", "jpeg": "JPEG", "tif": "TIFF", "pgm": "PPM"}
WRITE_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": 0},
    "PNG": {"compress_level": 3},
    "TIFF": {"compression": "tiff_adobe_deflate"},
    "WEBP": {"quality": 95},
}
DEEP, WITH_ALPHA = ("PNG", "TIFF"), ("PNG", "TIFF", "WEBP")
# For each EXIF orientation: swap the axes first? Then the steps down and across.
ORIENTATIONS = {
    **{2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1)},
    **{5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1)},
}


@dataclass(frozen=True)
class Still:
    frame: Frame
    icc_profile: bytes | None = None
    exif: bytes | None = None
    pixel_aspect: Fraction = Fraction(1)

    @classmethod
    def of(cls, frame: Frame, source: Source) -> Self:
        return cls(frame, source.icc_profile, source.exif, source.pixel_aspect)


def read_still(path: Path) -> Still:
    """The picture, turned upright."""
    check_readable(path)
    if extension(path) in RADIANCE_EXTENSIONS:
        with closing(VideoSource(str(path), InputSettings())) as source, closing(source.items()) as items:
            return Still(next(item for item in items if isinstance(item, Frame)))
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=READ_FORMATS) as image:
            check_size(str(path), *image.size)
            if (
                getattr(image, "is_animated", False) and image.format != "MPO"
            ):  # A JPEG's others are previews.
                log.warning("%s holds several pictures; only the first is used", path)
            return _decode(path, image)
    except Image.DecompressionBombError:
        raise too_large(str(path)) from None
    except Image.UnidentifiedImageError:
        raise AirlightError(f"{path} is not a picture in a known format; check the file") from None
    except (AirlightError, MemoryError):
        raise
    except Exception as error:  # Damaged files raise nearly anything in image libraries.
        raise AirlightError(f"{path} is damaged ({reason(error)}); try another copy") from None


def _decode(path: Path, image: ImageFile.ImageFile) -> Still:
    profile = image.info.get("icc_profile")
    # Pillow cuts 16-bit colour to 8 bits; only the raw mode that it would decode tells.
    if any(";16" in str(tile.args) for tile in image.tile) and image.format in DEEP:
        pixels = _swap_red_and_blue(cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED))
    elif image.mode in ("I", "F"):
        pixels = np.asarray(image, np.float32 if image.mode == "F" else np.uint16)
    else:
        grey = image.mode in ("1", "L")
        pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "L" if grey else "RGB"))
    if profile and profile[16:20] != (b"GRAY" if pixels.ndim == 2 else b"RGB "):
        profile = None  # It describes the ink or grey that the picture no longer is.
    if image.format == "TIFF":  # Its readers turn it themselves, and its tags describe the old file.
        return Still(Frame.from_array(pixels), profile)
    exif = image.getexif()
    swap, down, across = ORIENTATIONS.get(exif.pop(ExifTags.Base.Orientation, 1), (False, 1, 1))
    upright = (pixels.swapaxes(0, 1) if swap else pixels)[::down, ::across]
    return Still(Frame.from_array(upright), profile, _exif_bytes(exif))


def _exif_bytes(exif: Image.Exif) -> bytes | None:
    try:
        return exif.tobytes() if exif else None
    except Exception:  # A malformed tag should not cost the picture.
        return None


def encode_still(still: Still, ext: str) -> bytes:
    """The file's bytes, with as much depth, alpha and metadata as its format holds."""
    if still.pixel_aspect != 1:  # Picture viewers take pixels to be square.
        frame = still.frame
        size = max(1, round(frame.width * still.pixel_aspect)), frame.height
        alpha = None if frame.alpha is None else cv2.resize(frame.alpha, size)
        still = replace(still, frame=replace(frame, picture=frame.picture.resized(*size[::-1]), alpha=alpha))
    if ext in RADIANCE_EXTENSIONS:
        return _encode_radiance(still.frame.picture, ext)
    kind, picture = WRITE_FORMATS.get(ext, ext.upper()), still.frame.picture.sdr()
    depth = 16 if picture.colour.depth > 8 and kind in DEEP else 8
    pixels = picture.as_rgb(depth)
    alpha = still.frame.alpha_at(depth)
    if alpha is not None and kind in WITH_ALPHA:
        pixels = np.dstack([pixels, alpha])
    elif picture.colour.model == "grey":
        pixels = pixels[..., 0]
    file = io.BytesIO()
    if depth == 8:
        metadata = {"icc_profile": still.icc_profile, "exif": None if kind == "TIFF" else still.exif}
        options = WRITE_OPTIONS.get(kind, {}) | {key: value for key, value in metadata.items() if value}
        Image.fromarray(pixels).save(file, kind, **options)
    elif kind == "TIFF":
        import tifffile

        photometric = "rgb" if pixels.ndim == 3 else "minisblack"
        tifffile.imwrite(
            file, pixels, photometric=photometric, compression="zlib", iccprofile=still.icc_profile
        )
    else:
        file.write(_encode_deep_png(pixels, still))
    return file.getvalue()


def _encode_deep_png(pixels: np.ndarray, still: Still) -> bytes:
    exif = still.exif and still.exif.removeprefix(b"Exif\0\0")
    present = {
        k: v for k, v in ((cv2.IMAGE_METADATA_ICCP, still.icc_profile), (cv2.IMAGE_METADATA_EXIF, exif)) if v
    }
    blocks = [np.frombuffer(block, np.uint8) for block in present.values()]
    return cv2.imencodeWithMetadata(".png", _swap_red_and_blue(pixels), list(present), blocks)[1].tobytes()


def _encode_radiance(picture: Picture, ext: str) -> bytes:
    colour = Colour("rgb", FLOAT_DEPTH, transfer="linear")
    light = np.maximum(to_light(picture.rgb, picture.colour.transfer, picture.colour.primaries), 0)
    frame = from_planes(tuple(cv2.split(light)), colour)
    encoder = av.VideoCodecContext.create(ext, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.options = {"compression": "zip16"} if ext == "exr" else {}
    return b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))


def _swap_red_and_blue(pixels: np.ndarray) -> np.ndarray:
    return pixels if pixels.ndim == 2 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]
