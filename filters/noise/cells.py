"""Cells of 4×4 samples, the grid on which noise is mapped and on which the next coarser scale lies."""

import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.buffers import borrow
from filters.planes.rows import padded

CELL = 4


def cell_grid(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[0] // CELL), -(-shape[1] // CELL)


def cell_means(plane: np.ndarray) -> np.ndarray:
    """Float32. A cell that overhangs the plane repeats its edge."""
    out = borrow(cell_grid(plane.shape), np.float32)
    _cell_means(padded(plane), plane.shape[1], out)
    return out


@kernel
def _cell_means(plane: np.ndarray, width: int, out: np.ndarray) -> None:
    sums = np.empty(width + CELL, np.float32)
    for row in range(len(out)):
        a, b, c, d = rows_of_cells(plane, row)
        for x in range(width):
            sums[x] = np.float32(a[x]) + np.float32(b[x]) + np.float32(c[x]) + np.float32(d[x])
        pool_columns(sums, width, out[row])


@inlined
def rows_of_cells(plane: np.ndarray, row: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    y, last = CELL * row, len(plane) - 1
    return plane[y], plane[min(y + 1, last)], plane[min(y + 2, last)], plane[min(y + 3, last)]


@inlined
def pool_columns(sums: np.ndarray, width: int, out: np.ndarray) -> None:
    """From the sums down a row of cells, with room for a cell more, to those cells' means."""
    for x in range(width, width + CELL):
        sums[x] = sums[width - 1]
    for x in range(out.size):
        out[x] = np.float32(1 / 16) * (sums[4 * x] + sums[4 * x + 1] + sums[4 * x + 2] + sums[4 * x + 3])


@inlined
def widen(cells: np.ndarray, out: np.ndarray) -> None:
    """From a row of cells to a row of samples, which has room for them all."""
    for x in range(cells.size):
        out[4 * x] = out[4 * x + 1] = out[4 * x + 2] = out[4 * x + 3] = cells[x]
