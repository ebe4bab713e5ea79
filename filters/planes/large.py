"""Converting a picture that is too large to hold as floats, a band of rows at a time."""

import numpy as np

from filters.planes.encoding import Encoding, Planes, from_rgb, to_rgb

BAND_PIXELS = 1 << 18


def recoded(planes: Planes, source: Encoding, target: Encoding) -> Planes:
    """Between two encodings with no subsampling."""
    height, width = planes[0].shape
    out = tuple(np.empty((height, width), target.dtype) for _ in range(3))
    rows = max(1, BAND_PIXELS // width)
    for top in range(0, height, rows):
        band = from_rgb(to_rgb(tuple(plane[top : top + rows] for plane in planes), source), target)
        for plane, values in zip(out, band, strict=True):
            plane[top : top + rows] = values
    return out
