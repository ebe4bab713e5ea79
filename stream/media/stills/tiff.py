"""TIFF files in all their layouts, with the types, masks and further bands that mapping software needs."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from PIL.TiffImagePlugin import TiffImageFile
from tifffile import EXTRASAMPLE, FILETYPE, PHOTOMETRIC

from stream.frames.photo_metadata import PhotoMetadata
from stream.media.source import check_still_size, raw_photo
from stream.media.stills.claims import LeaveOut, reframed
from stream.media.stills.exif import ORIENTATION
from stream.media.stills.geo import MAP_PLACE, has_no_data, no_data_value
from stream.media.stills.ifd import LONG, Folder, folder_bytes
from stream.media.stills.reframing import Reframing, turned
from stream.media.stills.samples import as_unit, from_inks, straightened
from stream.media.stills.tiff_tags import DESCRIPTION, SOFTWARE, read_tags, tags_to_write
from stream.system.errors import AirlightError

COLOURS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.PALETTE: 1, PHOTOMETRIC.RGB: 3}
COLOURS |= {PHOTOMETRIC.YCBCR: 3, PHOTOMETRIC.CIELAB: 3, PHOTOMETRIC.SEPARATED: 4}
AS_STORED = PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB
RAW, DNG_VERSION, CANON_RAW = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW), 50706, b"CR\2"
MOST_PAGES = 64  # That are looked at. A map has a reduced copy and a mask for each halving.
LARGEST_CLASSIC = 2**32 - 2**25


def read_tiff(path: Path, leave_out: LeaveOut) -> tuple[list[np.ndarray], PhotoMetadata, np.ndarray | None]:
    """Upright planes of grey or RGB, then any alpha; the metadata; and the pixels with no data."""
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        others = [*islice(file.pages, 1, MOST_PAGES), *islice(page.pages or (), MOST_PAGES)]
        _check(path, file, page, others)
        # Map coordinates refer to the pixels as they are stored.
        is_map = any(code in page.tags for code in MAP_PLACE)
        orientation = 1 if is_map else int(page.tags.valueof(ORIENTATION, 1))
        samples = np.moveaxis(page.asarray(squeeze=False)[:, 0], 3, 1)
        planes = [turned(plane, orientation) for group in samples for plane in group]
        del samples
        mask = _mask(page, others, leave_out)
        metadata = read_tags(path, page, is_map, leave_out)
        count = COLOURS[PHOTOMETRIC(page.photometric)]
        stored, bands = planes[:count], planes[count:]
        colours = _colours(path, page, stored, metadata.icc_profile)
    mask, value = None if mask is None else turned(mask, orientation), no_data_value(metadata.tiff_tags)
    is_usual = stored[0].dtype in (np.uint8, np.uint16, bool) and value is None
    is_whole = page.bitspersample == 8 * stored[0].itemsize
    if is_whole and not is_usual and page.photometric in AS_STORED:
        metadata = replace(metadata, stored=tuple(stored))
    kinds = [*page.extrasamples, *[EXTRASAMPLE.UNSPECIFIED] * len(bands)][: len(bands)]
    if opacity := [n for n, kind in enumerate(kinds) if kind != EXTRASAMPLE.UNSPECIFIED][:1]:
        alpha = as_unit(bands.pop(opacity[0]), page.bitspersample)
        is_multiplied = kinds[opacity[0]] == EXTRASAMPLE.ASSOCALPHA
        colours = [*(straightened(colours, alpha) if is_multiplied else colours), alpha]
    bands = bands if is_whole else [as_unit(band, page.bitspersample) for band in bands]
    metadata = reframed(metadata, Reframing(stored[0].shape[::-1], orientation), leave_out)
    return colours, replace(metadata, bands=tuple(bands), mask=mask), _no_data(stored, value, mask)


def _check(path: Path, file: tifffile.TiffFile, page: Any, others: list[Any]) -> None:
    """A raw file's first page is often only its thumbnail."""
    file.filehandle.seek(8)
    is_canons = file.filehandle.read(len(CANON_RAW)) == CANON_RAW
    if is_canons or DNG_VERSION in page.tags or any(x.keyframe.photometric in RAW for x in (page, *others)):
        raise raw_photo(path)
    check_still_size(str(path), page.imagewidth, page.imagelength * max(page.samplesperpixel // 4, 1))
    if page.photometric not in COLOURS or page.dtype is None or page.dtype.kind == "c":
        raise AirlightError(f"{path} holds samples that are no colours; convert it to an RGB TIFF first")


def _mask(page: Any, others: list[Any], leave_out: LeaveOut) -> np.ndarray | None:
    """From the other pages. Reduced copies would show the input, and are passed over."""
    mask = None
    for other in others:
        role = other.keyframe.subfiletype
        if role == FILETYPE.MASK and mask is None and other.shape == (page.imagelength, page.imagewidth):
            mask = other.asarray() > 0
        elif not role & FILETYPE.REDUCEDIMAGE:
            leave_out("every page but the first")
    if page.imagedepth > 1:
        leave_out("every slice but the first")
    return mask


def _no_data(colours: list[np.ndarray], value: float | None, mask: np.ndarray | None) -> np.ndarray | None:
    """Those that the mask hides, or in which every colour has the stated value. None if there are none."""
    marks = [] if mask is None else [~mask]
    marks += [] if value is None else [np.logical_and.reduce([has_no_data(x, value) for x in colours])]
    pixels = np.logical_or.reduce(marks)
    return pixels if pixels.any() else None


def _colours(path: Path, page: Any, planes: list[np.ndarray], profile: bytes | None) -> list[np.ndarray]:
    if page.photometric == PHOTOMETRIC.PALETTE:
        table = page.colormap if page.colormap.max() > 255 else page.colormap * 257
        return [(channel >> 8).astype(np.uint8)[planes[0].astype(np.uint16, copy=False)] for channel in table]
    is_decoded = page.compression in (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
    if page.photometric == PHOTOMETRIC.CIELAB or (page.photometric == PHOTOMETRIC.YCBCR and not is_decoded):
        with TiffImageFile(path) as image, _without_pillows_limit():
            return [np.asarray(band) for band in image.convert("RGB").split()]
    planes = [as_unit(plane, page.bitspersample) for plane in planes]
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return [1 - planes[0] if planes[0].dtype.kind == "f" else ~planes[0]]
    return from_inks(planes, profile) if page.photometric == PHOTOMETRIC.SEPARATED else planes


@contextmanager
def _without_pillows_limit() -> Iterator[None]:
    """Ours has been checked, and is higher."""
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def encode_tiff(pixels: np.ndarray, has_alpha: bool, metadata: PhotoMetadata, leave_out: LeaveOut) -> bytes:
    """`pixels` is (h, w, channels): grey or RGB, then any alpha, then the metadata's bands."""
    (tags, folders), is_big = tags_to_write(metadata, leave_out), pixels.nbytes > LARGEST_CLASSIC
    if is_big and folders:
        leave_out("EXIF, in a file of over 4 GB")
        folders = {}
    # tifffile will not write a folder's tag, so the code before it holds its place.
    tags |= {code - 1: (code - 1, LONG, 1, 0) for code in folders}
    description, software = (tags.pop(code, (None,))[-1] for code in (DESCRIPTION, SOFTWARE))
    extras = ["unassalpha"] * has_alpha + ["unspecified"] * len(metadata.bands)
    file = io.BytesIO()
    with tifffile.TiffWriter(file, byteorder="<", bigtiff=is_big) as writer:
        common: dict[str, Any] = {"compression": "zlib", "metadata": None}
        writer.write(
            pixels if pixels.shape[2] > 1 else pixels[..., 0],
            photometric="rgb" if pixels.shape[2] - len(extras) == 3 else "minisblack",
            planarconfig="contig" if pixels.shape[2] > 1 else None,
            extrasamples=extras or None,
            iccprofile=metadata.icc_profile,
            resolution=metadata.dpi,
            description=description,
            software=software or False,
            extratags=[(*tag, True) for tag in tags.values()],
            **common,
        )
        if metadata.mask is not None:
            writer.write(
                metadata.mask, photometric="mask", subfiletype=FILETYPE.MASK, software=False, **common
            )
    for code, folder in folders.items():
        _append_folder(file, code, folder)
    return file.getvalue()


def _append_folder(file: io.BytesIO, code: int, folder: Folder) -> None:
    file.seek(0)
    entry = tifffile.TiffFile(file).pages.first.tags[code - 1].offset
    file.write(bytes(file.seek(0, io.SEEK_END) % 2))
    place = file.tell()
    file.write(folder_bytes(folder, place))
    file.seek(entry)
    file.write(struct.pack("<HHII", code, LONG, 1, place))
