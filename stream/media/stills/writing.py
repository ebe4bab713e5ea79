"""Encoding a picture file, with as much depth, alpha and metadata as its format holds."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import cv2
import numpy as np
from PIL import Image, PngImagePlugin

from filters.colour.light import to_light
from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.media.locations import RADIANCE_EXTENSIONS
from stream.media.pixels import from_planes
from stream.media.profiles import in_srgb
from stream.media.stills import jpeg
from stream.media.stills.exif import HEADER
from stream.media.stills.geo import MAP_KEYS
from stream.media.stills.samples import as_type
from stream.system.errors import AirlightError, log

FORMATS = {"jpg": "JPEG", "jfif": "JPEG", "jpeg": "JPEG", "tif": "TIFF", "pgm": "PPM"}
OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": 0},
    "PNG": {"compress_level": 3},
    "WEBP": {"quality": 95},
}
DEEP, WITH_ALPHA = ("PNG", "TIFF", "PPM"), ("PNG", "TIFF", "WEBP")
WITH_METADATA = "JPEG", "PNG", "TIFF", "WEBP"
LONGEST_SIDE = {"JPEG": 65500, "WEBP": 16383}
PNG_HEADER = 33  # Bytes of the signature and the first chunk.


def encode_still(
    frame: Frame,
    ext: str,
    pixel_aspect: Fraction = Fraction(1),
    leave_out: Callable[[str], None] | None = None,
) -> bytes:
    """`leave_out` is told of each thing that the format cannot hold."""
    leave_out = leave_out or (lambda what: log.warning("left out what a .%s file cannot hold: %s", ext, what))
    if pixel_aspect != 1:  # Picture viewers take pixels to be square.
        size = max(1, round(frame.width * pixel_aspect)), frame.height
        alpha = None if frame.alpha is None else cv2.resize(frame.alpha, size)
        frame = replace(frame, picture=frame.picture.resized(*size[::-1]), alpha=alpha)
    kind, metadata = FORMATS.get(ext, ext.upper()), frame.metadata or PhotoMetadata()
    if max(frame.width, frame.height) > LONGEST_SIDE.get(kind, 1 << 31):
        raise AirlightError(f".{ext} holds at most {LONGEST_SIDE[kind]} pixels a side; write .png or .tif")
    if any(band.shape != (frame.height, frame.width) for band in metadata.bands):
        metadata = replace(metadata, bands=())
    if lost := list(_unheld(frame, metadata, kind)):
        leave_out(", ".join(lost))
    if ext in RADIANCE_EXTENSIONS:
        return _encode_radiance(frame.picture, ext)
    picture = (frame.picture if kind in WITH_METADATA else in_srgb(frame, metadata)).sdr()
    is_float = kind == "TIFF" and metadata.is_float and picture.colour.depth == FLOAT_DEPTH
    depth = FLOAT_DEPTH if is_float else 16 if picture.colour.depth > 8 and kind in DEEP else 8
    pixels = picture.as_rgb(depth)[..., : 1 if picture.colour.model == "grey" else 3]
    extras = [frame.alpha] if frame.alpha is not None and kind in WITH_ALPHA else []
    has_alpha, extras = bool(extras), extras + list(metadata.bands if kind == "TIFF" else ())
    if extras:
        pixels = np.dstack([pixels, *(as_type(plane, pixels.dtype) for plane in extras)])
    if kind == "TIFF":
        from stream.media.stills.tiff import encode_tiff

        return encode_tiff(pixels, has_alpha, metadata, leave_out)
    if depth == 8:
        image = Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])
        del pixels
        return _saved(image, kind, metadata, leave_out)
    order = {1: [0], 2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}[pixels.shape[2]]
    data = cv2.imencode(".png" if kind == "PNG" else ".pnm", pixels[..., order])[1].tobytes()
    if kind == "PNG":  # Pillow cannot write these pixels, so it lends the chunks that come before a dot's.
        dot = _saved(Image.new("L", (1, 1)), kind, metadata, leave_out)
        return data[:PNG_HEADER] + dot[PNG_HEADER : dot.rindex(b"IDAT") - 4] + data[PNG_HEADER:]
    return data


def _unheld(frame: Frame, metadata: PhotoMetadata, kind: str) -> Iterator[str]:
    held = {
        "transparency": (frame.alpha is not None and frame.alpha.min() < 1, WITH_ALPHA),
        "EXIF": (metadata.exif, WITH_METADATA),
        "XMP": (metadata.xmp, WITH_METADATA),
        "IPTC": (metadata.photoshop, ("JPEG", "TIFF")),
        "a JPEG's comments and camera data": (metadata.jpeg_segments, ("JPEG",)),
        "a PNG's text": (metadata.png_text, ("PNG",)),
        "a place on the map": (any(tag[0] == MAP_KEYS for tag in metadata.tiff_tags), ("TIFF",)),
        "further bands": (metadata.bands, ("TIFF",)),
    }
    yield from (what for what, (present, holders) in held.items() if present and kind not in holders)


def _saved(image: Image.Image, kind: str, metadata: PhotoMetadata, leave_out: Callable[[str], None]) -> bytes:
    options: dict[str, Any] = {"icc_profile": metadata.icc_profile, "dpi": metadata.dpi}
    if kind == "JPEG":
        options["extra"] = b"".join(jpeg.segment_bytes(metadata, leave_out))
    else:
        text = PngImagePlugin.PngInfo()
        for key, value in metadata.png_text:
            text.add_text(key, value)
        if metadata.xmp:
            text.add_itxt("XML:com.adobe.xmp", metadata.xmp)
        options |= {"exif": metadata.exif and HEADER + metadata.exif, "xmp": metadata.xmp, "pnginfo": text}
    file = io.BytesIO()
    image.save(file, kind, **OPTIONS.get(kind, {}), **{key: value for key, value in options.items() if value})
    return file.getvalue()


def _encode_radiance(picture: Picture, ext: str) -> bytes:
    colour = Colour("rgb", FLOAT_DEPTH, transfer="linear")
    light = np.maximum(to_light(picture.rgb, picture.colour.transfer, picture.colour.primaries), 0)
    frame = from_planes(tuple(cv2.split(light)), colour)
    encoder = av.VideoCodecContext.create(ext, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.options = {"compression": "zip16"} if ext == "exr" else {}
    return b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))
