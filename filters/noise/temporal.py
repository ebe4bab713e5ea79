"""A running average of one plane along its motion: a Kalman filter for each cell of 4×4 samples.

Wherever the new frame differs from the moved average by more than noise explains, it replaces the average,
so nothing leaves a ghost. The variance that remains is mapped, for the spatial filter that follows.
"""

import cv2
import numpy as np

from filters.compiled import kernel
from filters.noise.block_motion import BLOCK, MARGIN, block_vectors, move_blocks
from filters.noise.cells import CELL, cell_means, pool_columns
from filters.planes.bands import in_bands
from filters.planes.buffers import borrow
from filters.planes.rows import padded

QUIETEST = 0.36  # This share of the cells is taken to differ by noise alone.
# A difference's mean counts for more than its mean square: noise cancels there, and a ghost does not.
FINE_WEIGHT, BROAD_WEIGHT, BROAD_SLACK = 0.8, 15, 1.4
BROAD_SHARES = 1 / 114, 1 / 8  # Of white noise, and the most of any, that is left in the blurred means.
MEDIAN_SQUARE = 0.455  # Of unit noise.
SAMPLES = 24, 32  # Cells down and across on which the noise is measured.


class RunningAverage:
    def __init__(self, plane: np.ndarray) -> None:
        self.shape = plane.shape
        self._framed = self._blank()
        self.plane[...] = plane
        _repeat_edges(self._framed, *self.shape)
        self.cells = cell_means(plane)
        self.variance = 0.0  # Of the noise that changes from frame to frame.
        self.remaining = np.ones_like(self.cells)  # The share of that which is still in the average.
        self.weights = np.ones_like(self.cells)  # The last frame's share of the average.

    @property
    def plane(self) -> np.ndarray:
        """Float32. It is a view, and the next update replaces it."""
        return self._framed[MARGIN : MARGIN + self.shape[0], MARGIN : MARGIN + self.shape[1]]

    def update(
        self,
        plane: np.ndarray,
        cells: np.ndarray,
        flow: np.ndarray,
        curve: np.ndarray,
        most: float,
        least_weights: np.ndarray,
    ) -> None:
        """Take in the next frame's plane, given its cell means and the least say that each of them has.

        The noise's variance is a multiple of the map `curve`. It is measured here, up to `most`, since
        it differs between a codec's kinds of frame.
        """
        vectors, before, self._framed = block_vectors(flow, self.shape), self._framed, self._blank()
        move_blocks(before, vectors, self._framed)
        self.remaining = _moved_cells(self.remaining, vectors)
        means, squares = np.empty((2, *cells.shape), np.float32)
        in_bands(_compare, len(plane), padded(plane), self._framed, self.shape[1], means, squares)
        fine, broad = (cv2.GaussianBlur(x, (3, 3), 0) for x in (squares, means))
        some = tuple(
            slice(None, None, side // count + 1) for side, count in zip(cells.shape, SAMPLES, strict=True)
        )
        unit = curve[some] * (1 + self.remaining[some])
        self.variance = min(_quantile(fine[some] / unit, QUIETEST), most) + 1e-12
        broad_share = _quantile(np.square(broad[some]) / unit, 0.5) / (MEDIAN_SQUARE * self.variance)
        slack = BROAD_SLACK * min(max(broad_share, BROAD_SHARES[0]), BROAD_SHARES[1])
        self.weights = _weigh(fine, broad, curve, self.variance, slack, least_weights, self.remaining)
        in_bands(_blend, len(plane), padded(plane), self.weights, self.shape[1], self._framed)
        _repeat_edges(self._framed, *self.shape)
        self.cells = cells - means + self.weights * means

    def _blank(self) -> np.ndarray:
        return borrow(tuple(-(-side // BLOCK) * BLOCK + 2 * MARGIN for side in self.shape), np.float32)


def _quantile(values: np.ndarray, share: float) -> float:
    rank = int(share * values.size)
    return float(np.partition(values.ravel(), rank)[rank])


@kernel
def _weigh(
    fine: np.ndarray,
    broad: np.ndarray,
    curve: np.ndarray,
    variance: float,
    slack: float,
    least: np.ndarray,
    remaining: np.ndarray,
) -> np.ndarray:
    """Kalman's gains. What noise does not explain of a difference is added to the average's error."""
    weights = np.empty_like(remaining)
    for y in range(weights.shape[0]):
        for x in range(weights.shape[1]):
            noise, expected = variance * curve[y, x], 1 + remaining[y, x]
            error = remaining[y, x] + FINE_WEIGHT * max(fine[y, x] / noise - expected, 0)
            error += BROAD_WEIGHT * max(broad[y, x] ** 2 / noise - slack * expected, 0)
            weight = max(error / (error + 1), least[y, x])
            weights[y, x], remaining[y, x] = weight, weight**2 + (1 - weight) ** 2 * error
    return weights


@kernel
def _moved_cells(cells: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    rows, columns = cells.shape
    moved = np.ones_like(cells)  # What comes in from outside has no past.
    for top in range(0, rows, CELL):
        for left in range(0, columns, CELL):
            across = int(np.rint(vectors[top // CELL, left // CELL, 0] / CELL))
            down = int(np.rint(vectors[top // CELL, left // CELL, 1] / CELL))
            for y in range(max(top, -down), min(top + CELL, rows, rows - down)):
                for x in range(max(left, -across), min(left + CELL, columns, columns - across)):
                    moved[y, x] = cells[y + down, x + across]
    return moved


@kernel
def _compare(
    plane: np.ndarray,
    framed: np.ndarray,
    width: int,
    means: np.ndarray,
    squares: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """The mean and the mean square, over each cell, of the plane less the framed one."""
    sums, square_sums = np.empty(width + CELL, np.float32), np.empty(width + CELL, np.float32)
    for row in range(top // CELL, -(-bottom // CELL)):
        for x in range(width):
            sums[x] = square_sums[x] = 0
        for n in range(CELL):
            y = min(CELL * row + n, len(plane) - 1)
            new, old = plane[y], framed[MARGIN + y, MARGIN:]
            for x in range(width):
                difference = np.float32(new[x]) - old[x]
                sums[x] += difference
                square_sums[x] += difference * difference
        pool_columns(sums, width, means[row])
        pool_columns(square_sums, width, squares[row])


@kernel
def _blend(
    plane: np.ndarray, weights: np.ndarray, width: int, framed: np.ndarray, top: int, bottom: int
) -> None:
    wide = np.empty(CELL * weights.shape[1], np.float32)
    for y in range(top, bottom):
        if y % CELL == 0:
            cells = weights[y // CELL]
            for x in range(cells.size):
                wide[4 * x] = wide[4 * x + 1] = wide[4 * x + 2] = wide[4 * x + 3] = cells[x]
        new, old = plane[y], framed[MARGIN + y, MARGIN:]
        for x in range(width):
            old[x] += wide[x] * (np.float32(new[x]) - old[x])


def _repeat_edges(framed: np.ndarray, height: int, width: int) -> None:
    bottom, right = MARGIN + height, MARGIN + width
    framed[:MARGIN], framed[bottom:] = framed[MARGIN], framed[bottom - 1]
    framed[:, :MARGIN], framed[:, right:] = framed[:, MARGIN, None], framed[:, right - 1, None]
