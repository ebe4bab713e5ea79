"""A running average of one plane along its motion: a Kalman filter for each cell of 4×4 samples.

Wherever the new frame differs from the moved average by more than noise explains, it replaces the average,
so nothing leaves a ghost. The variance that remains is mapped, for the spatial filter that follows.
"""

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.noise.block_motion import BLOCK, MARGIN, block_vectors, move_blocks
from filters.noise.cells import CELL, cell_means, pool_columns, rows_of_cells, widen
from filters.planes.bands import in_bands
from filters.planes.buffers import borrow
from filters.planes.rows import padded

NOISE_QUANTILE = 0.36  # The quantile of the frame differences that is taken as the noise level.
# Weights of the mean square difference and of the squared mean. Noise cancels in the mean and a ghost does
# not, so the mean weighs more.
FINE_WEIGHT, BROAD_WEIGHT, BROAD_SLACK = np.array([0.8, 15, 1.4], np.float32)
# Limits on the share of the noise's variance that survives blurring. The lower is white noise's.
BROAD_SHARES = 1 / 114, 1 / 8
LARGEST_ERROR = np.float32(1e4)  # In variances of the noise. At this cap the new frame replaces the average.
MEDIAN_SQUARE = 0.455  # The median of x² for standard normal x.
SAMPLES = 24, 32  # Cells down and across on which the noise is measured.


class RunningAverage:
    def __init__(self, plane: np.ndarray, highest: int) -> None:
        """`highest` is the top code of integers, and 0 for floats."""
        # Memory is the limit here, so integers are averaged in 16 bits and not as floats.
        self.shape, self._type = plane.shape, np.uint16 if highest else np.float32
        self.step = (highest + 1) / 2**16 if highest else 1.0  # What one unit of `plane` is worth.
        self._framed = self._blank()
        np.multiply(plane, self._type(1 / self.step), out=self.plane)
        _repeat_edges(self._framed, *self.shape)
        self.cells = cell_means(plane)
        self.variance = 0.0  # Of the temporal noise.
        self.remaining = np.ones_like(self.cells)  # The share of that which is still in the average.
        self.weights = np.ones_like(self.cells)  # The last frame's share of the average.

    @property
    def plane(self) -> np.ndarray:
        """In steps. It is a view, and the next update replaces it."""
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
        """Take in the next frame's plane, given its cell means and the least weight that each of them gets.

        The noise's variance is a multiple of the map `curve`. It is measured here, up to `most`, since
        it differs between a codec's kinds of frame.
        """
        vectors, before, self._framed = block_vectors(flow, self.shape), self._framed, self._blank()
        move_blocks(before, vectors, self._framed)
        self.remaining = _moved_cells(self.remaining, vectors)
        means, squares = np.empty((2, *cells.shape), np.float32)
        pair = padded(plane), self._framed, self.shape[1], np.float32(self.step)
        in_bands(_compare, len(plane), *pair, means, squares)
        fine, broad = (cv2.GaussianBlur(x, (3, 3), 0) for x in (squares, means))
        some = tuple(
            slice(None, None, side // count + 1) for side, count in zip(cells.shape, SAMPLES, strict=True)
        )
        unit = curve[some] * (1 + self.remaining[some])
        self.variance = min(_quantile(fine[some] / unit, NOISE_QUANTILE), most) + 1e-12
        broad_share = _quantile(np.square(broad[some]) / unit, 0.5) / (MEDIAN_SQUARE * self.variance)
        slack = BROAD_SLACK * min(max(broad_share, BROAD_SHARES[0]), BROAD_SHARES[1])
        noise = np.float32(self.variance), np.float32(slack)
        self.weights = _weigh(fine, broad, curve, *noise, least_weights, self.remaining)
        in_bands(_blend, len(plane), *pair, self.weights, np.float32(0.5 * (self._type is np.uint16)))
        _repeat_edges(self._framed, *self.shape)
        self.cells = cv2.accumulateProduct(self.weights, means, cells - means)

    def _blank(self) -> np.ndarray:
        return borrow(tuple(-(-side // BLOCK) * BLOCK + 2 * MARGIN for side in self.shape), self._type)


def _quantile(values: np.ndarray, share: float) -> float:
    rank = int(share * values.size)
    return float(np.partition(values.ravel(), rank)[rank])


@kernel
def _weigh(
    fine: np.ndarray,
    broad: np.ndarray,
    curve: np.ndarray,
    variance: np.float32,
    slack: np.float32,
    least: np.ndarray,
    remaining: np.ndarray,
) -> np.ndarray:
    """Kalman's gains. What noise does not explain of a difference is added to the average's error."""
    weights, zero, one = np.empty_like(remaining), np.float32(0), np.float32(1)
    for y in range(weights.shape[0]):
        for x in range(weights.shape[1]):
            precision, expected = one / (variance * curve[y, x]), one + remaining[y, x]
            error = remaining[y, x] + FINE_WEIGHT * max(fine[y, x] * precision - expected, zero)
            error += BROAD_WEIGHT * max(broad[y, x] * broad[y, x] * precision - slack * expected, zero)
            error = min(error, LARGEST_ERROR)
            weight = max(error / (error + one), least[y, x])
            weights[y, x], remaining[y, x] = weight, weight * weight + (one - weight) * (one - weight) * error
    return weights


def _moved_cells(cells: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Cells that enter from outside the frame get 1, since they have no history."""
    shifts = np.rint(vectors / CELL).astype(np.int16).repeat(BLOCK // CELL, 1).repeat(BLOCK // CELL, 0)
    flags = cv2.INTER_NEAREST | cv2.WARP_RELATIVE_MAP
    return cv2.remap(cells, shifts[: len(cells), : cells.shape[1]], None, flags, borderValue=1)


@kernel
def _compare(
    plane: np.ndarray,
    framed: np.ndarray,
    width: int,
    step: np.float32,
    means: np.ndarray,
    squares: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """The mean and the mean square, over each cell, of the plane less the framed one."""
    sums, square_sums = np.empty(width + CELL, np.float32), np.empty(width + CELL, np.float32)
    for row in range(top // CELL, -(-bottom // CELL)):
        a, b, c, d = rows_of_cells(plane, row)
        e, f, g, h = rows_of_cells(framed[MARGIN : MARGIN + len(plane)], row)
        for x in range(width):
            p, q = _less(a[x], e[MARGIN + x], step), _less(b[x], f[MARGIN + x], step)
            r, s = _less(c[x], g[MARGIN + x], step), _less(d[x], h[MARGIN + x], step)
            sums[x], square_sums[x] = p + q + r + s, p * p + q * q + r * r + s * s
        pool_columns(sums, width, means[row])
        pool_columns(square_sums, width, squares[row])


@inlined
def _less(sample: float, average: float, step: np.float32) -> np.float32:
    return np.float32(sample) - step * np.float32(average)


@kernel
def _blend(
    plane: np.ndarray,
    framed: np.ndarray,
    width: int,
    step: np.float32,
    weights: np.ndarray,
    rounding: np.float32,
    top: int,
    bottom: int,
) -> None:
    wide, per_step = np.empty(CELL * weights.shape[1], np.float32), np.float32(1) / step
    for y in range(top, bottom):
        if y % CELL == 0:
            widen(weights[y // CELL], wide)
        new, old = plane[y], framed[MARGIN + y, MARGIN:]
        for x in range(width):
            old[x] = np.float32(old[x]) + rounding + wide[x] * per_step * _less(new[x], old[x], step)


def _repeat_edges(framed: np.ndarray, height: int, width: int) -> None:
    bottom, right = MARGIN + height, MARGIN + width
    framed[:MARGIN], framed[bottom:] = framed[MARGIN], framed[bottom - 1]
    framed[:, :MARGIN], framed[:, right:] = framed[:, MARGIN, None], framed[:, right - 1, None]
