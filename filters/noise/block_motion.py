"""Motion compensation: a vector for each block of 16×16 samples, and a plane moved by them."""

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.bands import in_bands
from filters.tiles import SIDE, Tile, load, store

BLOCK = 16
MARGIN = 2 * BLOCK  # The border of repeated samples that a plane needs before it is moved.
# A vector under JITTER samples is zeroed if the mean of the AROUND×AROUND blocks about it is under STILL. So
# a fixed camera is never resampled.
JITTER, AROUND, STILL = 0.9, 9, 0.18
Weights = tuple[np.float32, np.float32, np.float32, np.float32]


def block_vectors(flow: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A flow in fractions of the frame, for each block of a plane of `shape`, in its samples."""
    vectors = cv2.resize(flow, (-(-shape[1] // BLOCK), -(-shape[0] // BLOCK)))
    vectors = cv2.multiply(vectors, (shape[1], shape[0], 0, 0))
    around = cv2.blur(vectors.clip(-JITTER, JITTER), (AROUND, AROUND))
    return vectors * ((np.abs(vectors) >= JITTER) | (np.abs(around) >= STILL))


def move_blocks(plane: np.ndarray, vectors: np.ndarray, out: np.ndarray) -> None:
    """Both planes are whole blocks within a margin. The interpolation is cubic, as linear would blur."""
    in_bands(_move_blocks, BLOCK * len(vectors), plane, vectors, out)


@kernel
def _move_blocks(plane: np.ndarray, vectors: np.ndarray, out: np.ndarray, first: int, last: int) -> None:
    height, width = plane.shape
    for row in range(-(-first // BLOCK), -(-last // BLOCK)):
        for column in range(vectors.shape[1]):
            top, left = MARGIN + BLOCK * row, MARGIN + BLOCK * column
            if vectors[row, column, 0] == 0 and vectors[row, column, 1] == 0:
                for start in range(top * width + left, (top + BLOCK) * width, width):
                    store(out, start, SIDE, load(plane, start, SIDE, 2))
                continue
            x = min(max(left + vectors[row, column, 0], 1.0), width - BLOCK - 3.0)
            y = min(max(top + vectors[row, column, 1], 1.0), height - BLOCK - 3.0)
            across, (a, b, c, d) = _cubic(np.float32(x - int(x))), _cubic(np.float32(y - int(y)))
            start = int(y) * width + int(x)
            above, upper = _line(plane, start - width, across), _line(plane, start, across)
            lower = _line(plane, start + width, across)
            for line in range(BLOCK):
                below = _line(plane, start + (line + 2) * width, across)
                store(out, (top + line) * width + left, SIDE, a * above + b * upper + c * lower + d * below)
                above, upper, lower = upper, lower, below


@inlined
def _line(plane: np.ndarray, start: int, weights: Weights) -> Tile:
    """One line of a block, as a tile of two rows, moved across."""
    a, b, c, d = weights
    left = a * load(plane, start - 1, SIDE, 2) + b * load(plane, start, SIDE, 2)
    return left + c * load(plane, start + 1, SIDE, 2) + d * load(plane, start + 2, SIDE, 2)


@inlined
def _cubic(t: np.float32) -> Weights:
    """The weights of Keys (1981), with a = −1/2. A sharper kernel would ring, applied frame after frame."""
    half, rest = np.float32(0.5), np.float32(1) - t
    first, last = -half * t * rest * rest, -half * t * t * rest
    return first, rest - first - first + last, t - last - last + first, last
