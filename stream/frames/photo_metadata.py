"""What a picture file holds beside its pixels, kept as the bytes that it held."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

TiffTag = tuple[int, int, int, Any]  # Its code, type, count and value.


class PngChunk(NamedTuple):
    kind: bytes
    data: bytes
    follows_pixels: bool = False


@dataclass(frozen=True, eq=False)
class PhotoMetadata:
    icc_profile: bytes | None = None
    exif: bytes | None = None  # From its TIFF header on.
    xmp: bytes | None = None
    photoshop: bytes | None = None  # Image resources, which hold the IPTC record.
    dpi: tuple[float, float] | None = None
    # Only a file of the same format can hold these.
    jpeg_segments: tuple[tuple[int, bytes], ...] = ()  # Each with its marker.
    png_chunks: tuple[PngChunk, ...] = ()
    tiff_tags: tuple[TiffTag, ...] = ()
    bands: tuple[np.ndarray, ...] = ()  # Further planes of a TIFF, such as infrared, in their own type.
    # A TIFF's colours as it stored them, if they have a no-data value or a type that frames lack.
    stored: tuple[np.ndarray, ...] = ()
    mask: np.ndarray | None = None  # A TIFF's mask page, which is true where there is data.
