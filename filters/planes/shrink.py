"""Area averaging, for the small copy that stages study."""

import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.rows import padded


def fit_within(height: int, width: int, long_side: int) -> tuple[int, int]:
    """The shape scaled down, never up, until its longer side is `long_side`."""
    scale = min(1.0, long_side / max(height, width))
    return max(1, round(height * scale)), max(1, round(width * scale))


def shrink(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The float32 mean of a 2-D plane over each cell of a grid of `shape`, counting part pixels."""
    out = np.empty(shape, np.float32)
    _shrink(padded(plane), plane.shape[1], out)
    return out


@kernel
def _shrink(plane: np.ndarray, width: int, out: np.ndarray) -> None:
    height = plane.shape[0]
    rows, columns = out.shape
    sums, spare = np.empty(width, np.float32), np.empty(width, np.float32)
    for row in range(rows):
        top, bottom = row * height / rows, (row + 1) * height / rows
        for x in range(width):
            sums[x] = 0
        for y in range(int(top), min(height, int(np.ceil(bottom)))):
            share = np.float32((min(y + 1.0, bottom) - max(float(y), top)) / (bottom - top))
            line = plane[y]
            for x in range(width):
                sums[x] += share * np.float32(line[x])
        # Halving vectorises, and is exact while every cell spans a whole number of pairs.
        length = width
        while length % (2 * columns) == 0:
            length //= 2
            for x in range(length):
                spare[x] = np.float32(0.5) * (sums[2 * x] + sums[2 * x + 1])
            sums, spare = spare, sums
        _average_cells(sums, length, out[row])


@inlined
def _average_cells(line: np.ndarray, length: int, out: np.ndarray) -> None:
    if length == out.size:
        for x in range(length):
            out[x] = line[x]
        return
    step = length / out.size
    for cell in range(out.size):
        left, right = cell * step, (cell + 1) * step
        first, last = int(left), min(int(right), length - 1)
        total = (right - last) * line[last] - (left - first) * line[first]
        for x in range(first, last):
            total += line[x]
        out[cell] = total / step
