"""Reading a picture file: upright, at its own depth, and with its metadata."""

import io
import warnings
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from PIL import Image
from PIL.AvifImagePlugin import AvifImageFile
from PIL.BmpImagePlugin import BmpImageFile
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.PpmImagePlugin import PpmImageFile
from PIL.WebPImagePlugin import WebPImageFile

from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import UNSPECIFIED, Colour
from stream.frames.frame import DEPTHS, Frame, finite
from stream.frames.photo_metadata import PhotoMetadata
from stream.frames.picture import Picture
from stream.media.inventory.heif import lost_in_heif
from stream.media.locations import RADIANCE_EXTENSIONS, RAW_STILLS, extension
from stream.media.panoramas import is_full_panorama
from stream.media.pixels import PRIMARIES, TRANSFERS
from stream.media.profiles import WIDE_GAMUTS, profile_for
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings
from stream.media.source import LENIENT_TAGS, check_readable, check_still_size, raw_photo
from stream.media.stills import jpeg, png
from stream.media.stills.claims import LeaveOut, reframed, without_attachments
from stream.media.stills.exif import HEADER, orientation_of
from stream.media.stills.reframing import Reframing, turned
from stream.media.stills.samples import as_type, as_unit, from_inks, straightened
from stream.system.errors import AirlightError, log, reason

# Tried one by one, since `Image.open` refuses pictures of the sizes that drones and phones make.
# WebP's comes last: in Pillow 11 it takes any file for its own.
READERS = JpegImageFile, BmpImageFile, PpmImageFile, WebPImageFile
TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
SEVERAL = "%s holds several pictures; only the first is used"
Decoded = tuple[list[np.ndarray], PhotoMetadata]  # Grey or RGB, and then alpha if there is any.


def read_still(path: Path) -> Frame:
    check_readable(path)
    if extension(path) in RAW_STILLS:
        raise raw_photo(path)
    if extension(path) in RADIANCE_EXTENSIONS:
        with closing(VideoSource(str(path), InputSettings())) as source, closing(source.items()) as items:
            return next(item for item in items if isinstance(item, Frame))
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(path, cache(partial(log.warning, "%s: left out %s", path)))
    except (AirlightError, MemoryError):
        raise
    except Exception as error:  # Damaged files raise nearly anything in image libraries.
        raise AirlightError(f"{path} is damaged ({reason(error)}); try another copy") from None


def _read(path: Path, leave_out: LeaveOut) -> Frame:
    with path.open("rb") as file:
        head = file.read(64)
    if head.startswith(TIFF_MARKS):
        from stream.media.stills.tiff import read_tiff

        planes, metadata, no_data = read_tiff(path, leave_out)
        return replace(_as_frame(planes, metadata), no_data=no_data)
    if head.startswith(png.SIGNATURE):
        return _read_png(path, leave_out)
    if head[4:8] == b"ftyp":
        for thing in lost_in_heif(path):
            leave_out(thing)
        return (_read_avif if b"avi" in head[8 : int.from_bytes(head[:4])] else _read_heif)(path, leave_out)
    for reader in READERS:
        with suppress(SyntaxError):  # Pillow's word for a file of another format.
            image = reader(path)
            break
    else:
        raise AirlightError(f"{path} is not a picture in a known format; check the file")
    with closing(image):
        metadata = _metadata(image.info)
        if isinstance(image, JpegImageFile):
            metadata = jpeg.with_segments(path.read_bytes(), metadata, leave_out)
        return _as_frame(*_upright(_decode(path, image, metadata), metadata, leave_out))


def _read_png(path: Path, leave_out: LeaveOut) -> Frame:
    contents = png.read_png(path.read_bytes(), leave_out)
    with closing(PngImageFile(io.BytesIO(contents.pixels))) as image:
        planes = _decode(path, image, contents.metadata, contents.pixels)
    return _as_frame(*_upright(planes, contents.metadata, leave_out), *contents.code_points)


def _decode(path: Path, image: ImageFile, metadata: PhotoMetadata, data: bytes = b"") -> list[np.ndarray]:
    """`data` is what the image was opened from, if that is not the file itself."""
    _check(path, image)
    if _is_deep(image):
        return list(cv2.split(_decode_deep(data or path.read_bytes(), image)))
    with closing(_loaded(path, image)) as loaded:
        return _planes(loaded, metadata.icc_profile)


def _check(path: Path, image: ImageFile) -> None:
    check_still_size(str(path), *image.size)
    if getattr(image, "is_animated", False):
        log.warning(SEVERAL, path)


def _upright(planes: list[np.ndarray], metadata: PhotoMetadata, leave_out: LeaveOut) -> Decoded:
    orientation = orientation_of(metadata.exif)
    planes = [turned(plane, orientation) for plane in planes]
    return planes, reframed(metadata, Reframing(planes[0].shape[::-1], orientation), leave_out)


def _is_deep(image: ImageFile) -> bool:
    """Pillow cuts 16-bit colour to 8 bits; only how it would decode the file tells."""
    how = image.tile[0].args if image.tile else ""
    if image.format == "PPM":
        return image.mode != "F" and (";16" in str(how) or (isinstance(how, tuple) and how[-1] > 255))
    return image.format == "PNG" and ";16" in str(how)


def _decode_deep(data: bytes, image: ImageFile) -> np.ndarray:
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if image.format == "PPM" and isinstance(how := image.tile[0].args, tuple) and how[-1] > 255:
        pixels = cv2.multiply(pixels, (65535 / how[-1],) * 4)
    return pixels if pixels.ndim == 2 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]


def _loaded(path: Path, image: ImageFile) -> ImageFile:
    try:
        image.load()
    except OSError:
        if not (image.format == "JPEG" and (mended := jpeg.with_end_marker(path.read_bytes()))):
            raise
        log.warning("%s has no end marker, and is read without one", path)
        return mended
    return image


def _planes(image: Image.Image, profile: bytes | None) -> list[np.ndarray]:
    if image.mode == "F":
        return [np.asarray(image)]
    if image.mode != "CMYK":
        mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data
        image = image if image.mode == mode else image.convert(mode)
    planes = [np.asarray(image.getchannel(n)) for n in range(len(image.getbands()))]
    return from_inks(planes, profile) if image.mode == "CMYK" else planes


def _metadata(info: dict[Any, Any]) -> PhotoMetadata:
    exif, xmp, dpi = info.get("exif"), info.get("xmp"), info.get("dpi")
    dpi = (float(dpi[0]), float(dpi[1])) if dpi and all(0 < side < 65536 for side in dpi) else None
    return PhotoMetadata(info.get("icc_profile") or None, exif and exif.removeprefix(HEADER), xmp, dpi=dpi)


def _read_avif(path: Path, leave_out: LeaveOut) -> Frame:
    """Pillow reads the metadata and eight bits, imagecodecs all the bits, and FFmpeg what they mean."""
    import imagecodecs

    with closing(AvifImageFile(path)) as image:
        _check(path, image)
        pixels = imagecodecs.avif_decode(path.read_bytes(), index=0)
        with av.open(f"file:{path}", "r", **LENIENT_TAGS) as container:
            coded = container.streams.video[0].codec_context
            bits = coded.format.components[0].bits if coded.format else 8
            tags = coded.color_primaries, coded.color_trc
        planes = list(cv2.split(as_unit(pixels, bits)))
        return _as_frame(*_upright(planes, _metadata(image.info), leave_out), *tags)


def _read_heif(path: Path, leave_out: LeaveOut) -> Frame:
    """libheif joins the tiles, and turns the picture as the container says, whatever its EXIF does."""
    import pillow_heif

    try:
        file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
    except (ValueError, RuntimeError) as error:
        if "security limit" not in str(error).lower():
            raise
        # A valid picture may have more tiles than libheif allows. Our own limit is checked before decoding.
        pillow_heif.options.DISABLE_SECURITY_LIMITS = True
        try:
            file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
        finally:
            pillow_heif.options.DISABLE_SECURITY_LIMITS = False
    check_still_size(str(path), *file.size)
    if len(file) > 1:
        log.warning(SEVERAL, path)
    planes, metadata = list(cv2.split(np.asarray(file))), _metadata(file.info)
    if file.premultiplied_alpha:
        planes = [*straightened(planes[:-1], planes[-1]), planes[-1]]
    metadata = reframed(metadata, Reframing(file.size, orientation_of(metadata.exif)), leave_out)
    tags = file.info.get("nclx_profile") or {}
    return _as_frame(planes, metadata, tags.get("color_primaries"), tags.get("transfer_characteristics"))


def _as_frame(
    planes: list[np.ndarray],
    metadata: PhotoMetadata,
    primaries: int | None = None,
    transfer: int | None = None,
) -> Frame:
    """`primaries` and `transfer` are code points of ITU-T H.273, which count where there is no profile."""
    metadata = without_attachments(metadata)
    alpha = as_type(planes.pop(), np.dtype(np.float32)) if len(planes) % 2 == 0 else None
    if planes[0].dtype.kind == "f":
        planes = list(map(finite, planes))
    colour = Colour("grey" if len(planes) == 1 else "rgb", DEPTHS.get(planes[0].dtype, FLOAT_DEPTH))
    if (metadata.icc_profile or b"")[16:20] != (b"GRAY" if len(planes) == 1 else b"RGB "):
        metadata = replace(metadata, icc_profile=None)  # It described the inks that the picture no longer is.
        named = PRIMARIES.get(primaries or 2, UNSPECIFIED), TRANSFERS.get(transfer or 2, UNSPECIFIED)
        colour = replace(colour, primaries=named[0], transfer=named[1])
        if named[0] in WIDE_GAMUTS and not colour.hdr:
            metadata = replace(metadata, icc_profile=profile_for(named[0]))
    return Frame(
        Picture(tuple(planes), colour), alpha=alpha, metadata=metadata, wraps=is_full_panorama(metadata.xmp)
    )
