"""TIFF files in all their layouts, with the tags and further bands that mapping software needs."""

import io
import struct
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import ExifTags, Image, TiffImagePlugin
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from stream.frames.photo_metadata import PhotoMetadata, TiffTag
from stream.media.source import check_still_size
from stream.media.stills.exif import HEADER, ORIENTATION, turned, upright_xmp
from stream.media.stills.geo import MAP_PLACE, NO_DATA, no_data_pixels
from stream.media.stills.samples import as_unit, from_inks, straightened
from stream.system.errors import AirlightError

XMP, IPTC, PHOTOSHOP, ICC_PROFILE = 700, 33723, 34377, 34675
FOLDERS = ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo
# Description, make, model, software, date, artist and copyright, which EXIF holds too.
DESCRIPTIVE = 270, 271, 272, 305, 306, 315, 33432
# How the old file was laid out, and what is carried in other ways.
LAYOUT = {*range(254, 269), 273, *range(277, 285), 288, 289, 292, 293, 296, 317, *range(320, 326), 330}
LAYOUT |= {*range(332, 343), 347, *range(512, 533), 32997, 32998, 37724, 50674}
LAYOUT |= {XMP, IPTC, PHOTOSHOP, ICC_PROFILE, ORIENTATION, *FOLDERS}
COLOURS = {PHOTOMETRIC.MINISWHITE: 1, PHOTOMETRIC.MINISBLACK: 1, PHOTOMETRIC.PALETTE: 1, PHOTOMETRIC.RGB: 3}
COLOURS |= {PHOTOMETRIC.YCBCR: 3, PHOTOMETRIC.CIELAB: 3, PHOTOMETRIC.SEPARATED: 4}
IPTC_RESOURCE = b"8BIM\x04\x04\0\0"
LeaveOut = Callable[[str], None]


def read_tiff(path: Path, leave_out: LeaveOut) -> tuple[list[np.ndarray], PhotoMetadata, np.ndarray | None]:
    """Upright planes of grey or RGB, then any alpha; the metadata; and the pixels with no data."""
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        check_still_size(str(path), page.imagewidth, page.imagelength * max(page.samplesperpixel // 4, 1))
        if any(not getattr(other, "subfiletype", 0) for other in file.pages[1:3]):
            leave_out("every page but the first")
        if page.photometric not in COLOURS:
            raise AirlightError(f"{path} holds raw or unusual samples; develop it to an RGB TIFF first")
        samples = np.moveaxis(page.asarray(squeeze=False)[:, 0], 3, 1)
        # Map coordinates refer to the pixels as they are stored.
        is_map = any(code in page.tags for code in MAP_PLACE)
        orientation = 1 if is_map else int(page.tags.valueof(ORIENTATION, 1))
        planes = [turned(plane, orientation) for group in samples for plane in group]
        del samples
        metadata = _metadata(file, page, LAYOUT - {ORIENTATION} if is_map else LAYOUT, leave_out)
        count = COLOURS[PHOTOMETRIC(page.photometric)]
        no_data = no_data_pixels(planes[:count], page.tags.valueof(NO_DATA))
        colours, bands = _colours(path, page, planes[:count], metadata.icc_profile), planes[count:]
    kinds = [*page.extrasamples, *[EXTRASAMPLE.UNSPECIFIED] * len(bands)][: len(bands)]
    if opacity := [n for n, kind in enumerate(kinds) if kind != EXTRASAMPLE.UNSPECIFIED][:1]:
        alpha = as_unit(bands.pop(opacity[0]), page.bitspersample)
        colours = [
            *(straightened(colours, alpha) if kinds[opacity[0]] == EXTRASAMPLE.ASSOCALPHA else colours),
            alpha,
        ]
    bands = [as_unit(band, page.bitspersample) for band in bands]
    return colours, replace(metadata, bands=tuple(bands), is_float=colours[0].dtype.kind == "f"), no_data


def _colours(path: Path, page: Any, planes: list[np.ndarray], profile: bytes | None) -> list[np.ndarray]:
    if page.photometric == PHOTOMETRIC.PALETTE:
        table = page.colormap if page.colormap.max() > 255 else page.colormap * 257
        return [(channel >> 8).astype(np.uint8)[planes[0].astype(np.uint16, copy=False)] for channel in table]
    is_decoded = page.compression in (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)
    if page.photometric == PHOTOMETRIC.CIELAB or (page.photometric == PHOTOMETRIC.YCBCR and not is_decoded):
        with Image.open(path) as image:
            return [np.asarray(band) for band in image.convert("RGB").split()]
    planes = [as_unit(plane, page.bitspersample) for plane in planes]
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return [1 - planes[0] if planes[0].dtype.kind == "f" else ~planes[0]]
    return from_inks(planes, profile) if page.photometric == PHOTOMETRIC.SEPARATED else planes


def _metadata(file: tifffile.TiffFile, page: Any, skipped: set[int], leave_out: LeaveOut) -> PhotoMetadata:
    def raw(code: int) -> bytes | None:
        if (tag := page.tags.get(code)) is None:
            return None
        file.filehandle.seek(tag.valueoffset)
        return file.filehandle.read(tag.valuebytecount)

    def portable(tag: Any) -> TiffTag:
        data, kind = raw(tag.code) or b"", tag.dataformat
        if kind[-1] in "sB":
            return tag.code, int(tag.dtype), len(data), data
        return (
            tag.code,
            int(tag.dtype),
            tag.count,
            tuple(np.frombuffer(data, file.byteorder + kind[-1]).tolist()),
        )

    resources, iptc = raw(PHOTOSHOP), raw(IPTC)
    if iptc and IPTC_RESOURCE not in (resources or b""):
        resources = (
            (resources or b"") + IPTC_RESOURCE + struct.pack(">I", len(iptc)) + iptc + bytes(len(iptc) % 2)
        )
    is_shape = page.is_shaped or page.is_imagej or page.is_ome  # A description of the old layout.
    tags = tuple(
        portable(tag) for tag in page.tags if tag.code not in skipped and not (tag.code == 270 and is_shape)
    )
    dpi = page.get_resolution("inch") if page.tags.valueof(296, 1) != 1 else None
    exif = _exif(file, tags, leave_out)
    return PhotoMetadata(raw(ICC_PROFILE), exif, upright_xmp(raw(XMP)), resources, dpi, tiff_tags=tags)


def _exif(file: tifffile.TiffFile, tags: tuple[TiffTag, ...], leave_out: LeaveOut) -> bytes | None:
    """A TIFF's EXIF is spread over its own tags, and is gathered here into the block that others hold."""
    stored, exif, page = Image.Exif(), Image.Exif(), file.pages.first
    exif.update(
        {code: text.rstrip(b"\0") for code, kind, _, text in tags if code in DESCRIPTIVE and kind == 2}
    )
    if folders := [code for code in FOLDERS if code in page.tags]:
        with Path(file.filehandle.path).open("rb") as handle:
            try:
                stored.bigtiff, stored.endian = file.is_bigtiff, file.byteorder
                stored.load_from_fp(handle, page.offset)
                exif.update({code: _folder(stored, code) for code in folders})
            except (struct.error, SyntaxError, OSError):
                leave_out("EXIF that cannot be read")
    return exif.tobytes().removeprefix(HEADER) if exif else None


def _folder(exif: Image.Exif, code: int) -> dict[int, Any]:
    return {tag: value for tag, value in exif.get_ifd(code).items() if tag != ExifTags.IFD.Interop}


def encode_tiff(pixels: np.ndarray, has_alpha: bool, metadata: PhotoMetadata, leave_out: LeaveOut) -> bytes:
    """`pixels` is (h, w, channels): grey or RGB, then any alpha, then the metadata's bands."""
    exif = Image.Exif()
    exif.load(metadata.exif or b"")
    tags = {code: (code, 2, 0, str(exif[code]).encode()) for code in DESCRIPTIVE if code in exif}
    blocks = {XMP: metadata.xmp, PHOTOSHOP: metadata.photoshop, IPTC: _iptc(metadata.photoshop or b"")}
    tags |= {code: (code, 7, len(data), data) for code, data in blocks.items() if data}
    every: dict[int, TiffTag] = {**tags, **{tag[0]: tag for tag in metadata.tiff_tags}}
    folders = {code: folder for code in FOLDERS if (folder := _folder(exif, code))}
    if ExifTags.Base.MakerNote in folders.get(ExifTags.IFD.Exif, {}):
        del folders[ExifTags.IFD.Exif][ExifTags.Base.MakerNote]
        leave_out("maker notes")
    # tifffile will not write a folder's tag, so the code before it holds its place.
    every |= {code - 1: (code - 1, 4, 1, 0) for code in folders}
    description, software = (every.pop(code, (None,))[-1] for code in (270, 305))
    extras = ["unassalpha"] * has_alpha + ["unspecified"] * len(metadata.bands)
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        pixels if pixels.shape[2] > 1 else pixels[..., 0],
        photometric="rgb" if pixels.shape[2] - len(extras) == 3 else "minisblack",
        planarconfig="contig" if pixels.shape[2] > 1 else None,
        extrasamples=extras or None,
        byteorder="<",
        compression="zlib",
        iccprofile=metadata.icc_profile,
        resolution=metadata.dpi,
        description=description,
        software=software or False,
        metadata=None,
        extratags=[(*tag, True) for tag in every.values()],
    )
    for code, folder in folders.items():
        _append_folder(file, code, folder)
    return file.getvalue()


def _append_folder(file: io.BytesIO, code: int, folder: dict[int, Any]) -> None:
    file.seek(0)
    entry = tifffile.TiffFile(file).pages.first.tags[code - 1].offset
    file.write(bytes(file.seek(0, io.SEEK_END) % 2))
    directory, place = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=code), file.tell()
    directory.update(folder)
    file.write(directory.tobytes(place))
    file.seek(entry)
    file.write(struct.pack("<HHII", code, 4, 1, place))


def _iptc(resources: bytes) -> bytes:
    record = resources.partition(IPTC_RESOURCE)[2]
    return record[4 : 4 + int.from_bytes(record[:4])]
