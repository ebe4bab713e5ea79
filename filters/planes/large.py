"""Converting a picture that is too large to hold as floats, a band of rows at a time."""

from collections.abc import Callable

import cv2
import numpy as np

from filters.planes.encoding import Encoding, Planes, from_rgb, to_rgb

BAND_PIXELS = 1 << 18


def recoded(planes: Planes, source: Encoding, target: Encoding) -> Planes:
    """Between two encodings with no subsampling."""
    return _by_bands(planes, lambda band: from_rgb(to_rgb(band, source), target), target.dtype)


def mixed(planes: Planes, affine: np.ndarray, depth: int) -> Planes:
    """An affine map, (3, 4), of three planes, as integers of that depth."""

    def convert(band: Planes) -> Planes:
        values = cv2.transform(cv2.merge(band).astype(np.float32), affine)
        return tuple(cv2.split(np.clip(values + 0.5, 0, 2**depth - 1)))

    return _by_bands(planes, convert, Encoding(depth=depth).dtype)


def _by_bands(planes: Planes, convert: Callable[[Planes], Planes], dtype: np.dtype) -> Planes:
    height, width = planes[0].shape
    out, rows = tuple(np.empty((height, width), dtype) for _ in range(3)), max(1, BAND_PIXELS // width)
    for top in range(0, height, rows):
        band = convert(tuple(plane[top : top + rows] for plane in planes))
        for plane, values in zip(out, band, strict=True):
            plane[top : top + rows] = values
    return out
