"""A smooth function of colour, applied to the native planes at a small part of the cost of a look-up table.

It is looked up once for each chroma sample. Each pixel's luma then keeps its difference from the others of
that sample, times the function's slope there. Without subsampled chroma, that is every pixel.
"""

from collections.abc import Callable

import cv2
import numpy as np

from filters.compiled import kernel
from filters.lut.tetrahedral import interpolate, mix, nodes, packed, work_rows
from filters.planes.bands import in_bands
from filters.planes.chroma import mean_luma, stretch
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded

ColourFunction = Callable[[np.ndarray], np.ndarray]  # From float32 RGB, (h, w, 3), to the same.
SLOPE = 3  # A table's fourth value.
UNBOUNDED = 1e30


def tabulated(function: ColourFunction, encoding: Encoding, size: int, is_change: bool = False) -> np.ndarray:
    """For YCbCr or RGB planes. With `is_change`, the function gives what is to be added to a colour."""
    rgb, step = nodes(size), np.float32(0.5 / (size - 1))
    codes = cv2.transform(function(rgb), encoding.rgb_to_codes[:, : 3 if is_change else 4])
    slope = (function(rgb + step) - function(rgb - step)) @ encoding.rgb_to_ycbcr[0] / (2 * step)
    return packed(np.dstack([codes, slope]).reshape(size, size, size, -1))


def convert(planes: Planes, encoding: Encoding, table: np.ndarray, out: Planes) -> None:
    """out = f(planes). Here and below, `out` has contiguous planes of the same shapes and type."""
    _combine(planes, 0, planes, None, encoding, table, out)


def add_change(planes: Planes, encoding: Encoding, table: np.ndarray, out: Planes) -> None:
    """out = planes + f(planes)"""
    _combine(planes, 1, planes, None, encoding, table, out)


def add_difference(
    planes: Planes, before: Planes, after: Planes, encoding: Encoding, table: np.ndarray, out: Planes
) -> None:
    """out = planes + f(after) − f(before), which is `planes` exactly wherever those two agree."""
    _combine(planes, 1, after, before, encoding, table, out)


def _combine(
    base: Planes,
    kept: float,
    plus: Planes,
    minus: Planes | None,
    encoding: Encoding,
    table: np.ndarray,
    out: Planes,
) -> None:
    is_float = encoding.depth == FLOAT_DEPTH
    limits = np.array([0, -UNBOUNDED, UNBOUNDED] if is_float else [0.5, 0, 2**encoding.depth - 1], np.float32)
    to_cells = np.ascontiguousarray((len(table) - 1) * encoding.codes_to_rgb, np.float32)
    sources = (tuple(map(padded, planes)) for planes in (base, plus, minus or plus))
    settings = np.float32(kept), minus is not None, to_cells, table, limits, *encoding.subsampling
    in_bands(_combine_planes, len(out[0]), *sources, out, *settings)


@kernel
def _combine_planes(
    base: Planes,
    plus: Planes,
    minus: Planes,
    out: Planes,
    kept: np.float32,
    has_minus: bool,
    to_cells: np.ndarray,
    table: np.ndarray,
    limits: np.ndarray,
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    """`limits` are the rounding, the lowest code and the highest."""
    (height, width), columns = out[0].shape, out[1].shape[1]
    added, entries, weights = work_rows(columns)
    taken, mean = np.zeros_like(added), np.empty(columns, np.float32)
    wide = np.zeros((3, width + 1), np.float32)
    rounding, lowest, highest = limits[0], limits[1], limits[2]
    for first in range(top, bottom, down):
        row, last = first // down, min(first + down, height) - 1
        for term in range(1 + has_minus):
            planes, values = (minus, taken) if term else (plus, added)
            mean_luma(planes[0][first], planes[0][last], width, across, mean)
            mix(mean, planes[1][row, :columns], planes[2][row], to_cells, values)
            interpolate(table, values, entries, weights)
            for x in range(columns):
                values[0, x] -= values[SLOPE, x] * mean[x]
            stretch(values[SLOPE, :columns], across, wide[1 + term])
        for n in range(3):
            for x in range(columns):
                added[n, x] += rounding - taken[n, x]
        stretch(added[0, :columns], across, wide[0])
        for n in range(1, 3):
            old, new = base[n][row], out[n][row]
            for x in range(columns):
                new[x] = min(max(kept * np.float32(old[x]) + added[n, x], lowest), highest)
        for y in range(first, last + 1):
            old, after, before, new = base[0][y], plus[0][y], minus[0][y], out[0][y]
            for x in range(width):
                change = wide[0, x] + wide[1, x] * np.float32(after[x]) - wide[2, x] * np.float32(before[x])
                new[x] = min(max(kept * np.float32(old[x]) + change, lowest), highest)
