"""Reading a grid of gains, (rows, columns, levels), by a pixel's place and brightness.

One form serves every operator: a global curve has one cell, and a map of gains has one level.
"""

from typing import Any

import numpy as np

from filters.compiled import inlined
from filters.planes.rows import Taps, bilinear_taps
from filters.tiles import SIDE, load, look_up, rows_of, store

Slicer = tuple[np.ndarray, np.uint32, Taps, Taps]


def slice_reference(grid: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The gain of each pixel, whose brightness `positions` gives in levels. Written plainly."""
    from scipy.ndimage import map_coordinates

    sides = zip(np.indices(positions.shape), grid.shape, positions.shape, strict=False)
    places = [(index + 0.5) * cells / pixels - 0.5 for index, cells, pixels in sides]
    return map_coordinates(grid, [*places, positions], order=1, mode="nearest")


def prepare(grid: np.ndarray, shape: tuple[int, ...]) -> Slicer:
    """What `slice_row` needs for a picture of this shape."""
    (rows, columns, levels), (height, width) = grid.shape, shape[:2]
    # Each gain is followed by its step to the next cell, so all that a pixel needs lies in four floats.
    # The top level reads one pair too far, with no weight.
    pairs = np.zeros((rows, columns * levels + 1, 2), np.float32)
    gains = pairs[:, :-1, 0] = grid.reshape(rows, -1)
    np.subtract(gains[:, levels:], gains[:, :-levels], out=pairs[:, : -levels - 1, 1])
    taps = bilinear_taps(rows, height), bilinear_taps(columns, width)
    return pairs.reshape(rows, -1), np.uint32(levels), *taps


@inlined
def slice_row(slicer: Slicer, y: int, values: np.ndarray) -> None:
    """Replace each of row `y`'s `values`, a brightness in levels, by its gain."""
    pairs, levels, (uppers, lowers, downs), (lefts, _, acrosses) = slicer
    upper, lower, down, top = pairs[uppers[y]], pairs[lowers[y]], downs[y], np.float32(levels - 1)
    table, entries = np.empty(upper.size, np.float32), np.empty(values.size, np.uint32)
    for n in range(table.size):
        table[n] = upper[n] + down * (lower[n] - upper[n])
    for x in range(values.size):
        position = min(max(values[x], np.float32(0)), top)
        entries[x] = 2 * (lefts[x] * levels + np.uint32(np.int32(position)))
        values[x] = position - np.floor(position)
    whole = values.size - values.size % SIDE
    for x in range(0, whole, SIDE):
        terms = rows_of(look_up(table, entries, x))
        store(values, x, SIDE, _between(terms, load(acrosses, x, SIDE, 1), load(values, x, SIDE, 1)))
    for x in range(whole, values.size):
        values[x] = _between(table[entries[x] :], acrosses[x], values[x])


@inlined
def _between(terms: Any, across: Any, up: Any) -> Any:
    """For numbers and tiles alike."""
    below = terms[0] + across * terms[1]
    return below + up * (terms[2] + across * terms[3] - below)
