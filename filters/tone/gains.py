"""Reading a grid of gains, (rows, columns, levels), by a pixel's place and brightness.

One form serves every operator: a global curve has one cell, and a map of gains has one level.
"""

import numpy as np

from filters.compiled import kernel
from filters.planes.rows import bilinear_taps

Taps = tuple[np.ndarray, np.ndarray, np.ndarray]
Slicer = tuple[np.ndarray, np.uint32, np.float32, np.float32, Taps, Taps]


def slice_reference(grid: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The gain of each pixel, whose brightness `positions` gives in levels. Written plainly."""
    from scipy.ndimage import map_coordinates

    sides = zip(np.indices(positions.shape), grid.shape, positions.shape, strict=False)
    places = [(index + 0.5) * cells / pixels - 0.5 for index, cells, pixels in sides]
    return map_coordinates(grid, [*places, positions], order=1, mode="nearest")


def prepare(grid: np.ndarray, shape: tuple[int, ...]) -> Slicer:
    """What `slice_row` needs for a picture of this shape."""
    (rows, columns, levels), (height, width) = grid.shape, shape[:2]
    lowest = np.float32(grid.min())
    unit = np.float32(max(grid.max() - lowest, 1e-6) / (2**16 - 2))
    counts = ((grid - lowest) / unit + 0.5).astype(np.float32, order="C").reshape(rows, -1)
    return counts, np.uint32(levels), lowest, unit, bilinear_taps(rows, height), bilinear_taps(columns, width)


@kernel
def slice_row(slicer: Slicer, y: int, values: np.ndarray) -> None:
    """Replace each of row `y`'s `values`, a brightness in levels, by its gain.

    Look-ups do not vectorise, so the four gains around a pixel are packed into one 64-bit word, and the
    loop that fetches it does nothing else.
    """
    counts, levels, lowest, unit, (uppers, lowers, downs), (lefts, _, acrosses) = slicer
    upper, lower, down, size = counts[uppers[y]], counts[lowers[y]], downs[y], counts.shape[1]
    curves = np.empty(size + levels + 1, np.uint16)  # The last cell's neighbours have no weight.
    words, fetched = np.empty(size, np.uint64), np.empty(values.size, np.uint64)
    entries, top = np.empty(values.size, np.uint32), np.float32(levels - 1)
    for n in range(size):
        curves[n] = np.int32(upper[n] + down * (lower[n] - upper[n]))
    for n in range(size, curves.size):
        curves[n] = 0
    four, beside = words.view(np.uint16), curves[levels:]
    for n in range(size):
        four[4 * n], four[4 * n + 1] = curves[n], curves[n + 1]
        four[4 * n + 2], four[4 * n + 3] = beside[n], beside[n + 1]
    for x in range(values.size):
        position = min(max(values[x], np.float32(0)), top)
        entries[x] = lefts[x] * levels + np.uint32(np.int32(position))
        values[x] = position - np.floor(position)
    for x in range(values.size):
        fetched[x] = words[entries[x]]
    four = fetched.view(np.uint16)
    for x in range(values.size):
        left, right = np.float32(four[4 * x]), np.float32(four[4 * x + 2])
        left += values[x] * (np.float32(four[4 * x + 1]) - left)
        right += values[x] * (np.float32(four[4 * x + 3]) - right)
        values[x] = lowest + unit * (left + acrosses[x] * (right - left))
