"""Encoding a picture file, with as much depth, alpha and metadata as its format holds."""

import io
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import cv2
import numpy as np
from PIL import Image

from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import Colour
from stream.frames.display import as_sdr
from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.media.inventory.naming import summary, unknown
from stream.media.locations import RADIANCE_EXTENSIONS
from stream.media.pixels import from_planes
from stream.media.profiles import in_srgb
from stream.media.stills import jpeg, png
from stream.media.stills.claims import LeaveOut, without_extended_xmp
from stream.media.stills.exif import HEADER
from stream.media.stills.geo import MAP_KEYS, NO_DATA, no_data_value
from stream.media.stills.samples import as_type, like_stored
from stream.system.errors import AirlightError, log

FORMATS = {"jpg": "JPEG", "jfif": "JPEG", "jpeg": "JPEG", "tif": "TIFF", "pgm": "PPM"}
OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": 0},
    "PNG": {"compress_level": 3},
    "WEBP": {"quality": 95},
}
DEEP, WITH_ALPHA = ("PNG", "TIFF", "PPM"), ("PNG", "TIFF", "WEBP")
WITH_METADATA = "JPEG", "PNG", "TIFF", "WEBP"
HDR_CURVES = b"\x10", b"\x12"  # PQ and HLG, in ITU-T H.273.
LONGEST_SIDE = {"JPEG": 65500, "WEBP": 16383}


def encode_still(
    frame: Frame,
    ext: str,
    pixel_aspect: Fraction = Fraction(1),
    leave_out: LeaveOut | None = None,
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
    metadata = _fitting(metadata, frame, leave_out)
    # Only a PNG that came with them is given HDR's code points: few programs read those.
    stays_hdr = kind == "PNG" and any(chunk.kind in png.HDR for chunk in metadata.png_chunks)
    if lost := summary(_unheld(frame, metadata, kind, stays_hdr or ext in RADIANCE_EXTENSIONS)):
        leave_out(lost)
    if ext in RADIANCE_EXTENSIONS:
        return _encode_radiance(frame.picture, ext)
    metadata = metadata if kind == "JPEG" else without_extended_xmp(metadata)
    picture = frame.picture if kind in WITH_METADATA else in_srgb(frame, metadata)
    picture = picture if stays_hdr or picture.colour.log else as_sdr(picture)
    if kind == "TIFF":
        from stream.media.stills.tiff import encode_tiff

        return encode_tiff(
            _tiff_samples(picture, frame.alpha, metadata), frame.alpha is not None, metadata, leave_out
        )
    pixels = _samples(picture, 16 if picture.colour.depth > 8 and kind in DEEP else 8)
    if frame.alpha is not None and kind in WITH_ALPHA:
        pixels = np.dstack([pixels, as_type(frame.alpha, pixels.dtype)])
    if pixels.dtype == np.uint8:
        image = Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])
        del pixels
        data = _saved(image, kind, metadata, leave_out)
    else:  # Pillow cannot write 16-bit colour.
        order = {1: [0], 2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}[pixels.shape[2]]
        data = cv2.imencode(".png" if kind == "PNG" else ".pnm", pixels[..., order])[1].tobytes()
    return png.with_metadata(data, metadata) if kind == "PNG" else data


def _fitting(metadata: PhotoMetadata, frame: Frame, leave_out: LeaveOut) -> PhotoMetadata:
    """Without what a stage or a view has made false, by changing the picture's size or its curve."""
    planes = [*metadata.bands, *([] if metadata.mask is None else [metadata.mask])]
    if any(plane.shape != (frame.height, frame.width) for plane in planes):
        leave_out("further bands or a mask of another size")
        metadata = replace(metadata, bands=(), mask=None)
    if (
        any(x.kind == b"cICP" and x.data[1:2] in HDR_CURVES for x in metadata.png_chunks)
        and not frame.colour.hdr
    ):
        return replace(metadata, png_chunks=tuple(x for x in metadata.png_chunks if x.kind not in png.COLOUR))
    return metadata


def _unheld(frame: Frame, metadata: PhotoMetadata, kind: str, holds_hdr: bool) -> Iterator[str]:
    codes = {tag[0] for tag in metadata.tiff_tags}
    held = {
        "transparency": (frame.alpha is not None and frame.alpha.min() < 1, WITH_ALPHA),
        "HDR's highlights": (frame.colour.hdr and not holds_hdr, ()),
        "EXIF": (metadata.exif, WITH_METADATA),
        "XMP": (metadata.xmp, WITH_METADATA),
        "IPTC": (metadata.photoshop, ("JPEG", "TIFF")),
        "a JPEG's comments and camera data": (metadata.jpeg_segments, ("JPEG",)),
        "a PNG's text": (any(chunk.kind in png.TEXT for chunk in metadata.png_chunks), ("PNG",)),
        "a place on the map": (MAP_KEYS in codes, ("TIFF",)),
        "further bands": (metadata.bands, ("TIFF",)),
        "the marking of pixels with no data": (NO_DATA in codes or metadata.mask is not None, ("TIFF",)),
        "a TIFF's own tags": (codes - {NO_DATA} and MAP_KEYS not in codes, ("TIFF",)),
    }
    yield from (what for what, (present, holders) in held.items() if present and kind not in holders)
    for chunk in metadata.png_chunks if kind != "PNG" else ():
        if chunk.kind not in (*png.TEXT, *png.COLOUR):  # The colours pass on as a profile.
            yield unknown("a chunk", chunk.kind, len(chunk.data))


def _samples(picture: Picture, depth: int) -> np.ndarray:
    return picture.as_rgb(depth)[..., : 1 if picture.colour.model == "grey" else 3]


def _tiff_samples(picture: Picture, alpha: np.ndarray | None, metadata: PhotoMetadata) -> np.ndarray:
    depth = picture.colour.depth
    pixels = _samples(picture, depth if depth == FLOAT_DEPTH and metadata.stored else 16 if depth > 8 else 8)
    if stored := metadata.stored:
        no_data = no_data_value(metadata.tiff_tags)
        pixels = np.dstack(
            [like_stored(pixels[..., n], stored[n % len(stored)], no_data) for n in range(pixels.shape[2])]
        )
    extras = [as_type(plane, pixels.dtype) for plane in (alpha, *metadata.bands) if plane is not None]
    return np.dstack([pixels, *extras]) if extras else pixels


def _saved(image: Image.Image, kind: str, metadata: PhotoMetadata, leave_out: LeaveOut) -> bytes:
    options: dict[str, Any] = (
        {} if kind == "PNG" else {"icc_profile": metadata.icc_profile, "dpi": metadata.dpi}
    )
    if kind == "JPEG":
        options["extra"] = b"".join(jpeg.segment_bytes(metadata, leave_out))
    elif kind == "WEBP":
        options |= {"exif": metadata.exif and HEADER + metadata.exif, "xmp": metadata.xmp}
    file = io.BytesIO()
    image.save(file, kind, **OPTIONS.get(kind, {}), **{key: value for key, value in options.items() if value})
    return file.getvalue()


def _encode_radiance(picture: Picture, ext: str) -> bytes:
    colour = Colour("rgb", FLOAT_DEPTH, transfer="linear")
    light = np.maximum(picture.colour.to_light(picture.rgb), 0)
    frame = from_planes(tuple(cv2.split(light)), colour)
    encoder = av.VideoCodecContext.create(ext, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.options = {"compression": "zip16"} if ext == "exr" else {}
    return b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))
