"""Motion compensation: a vector for each block of 16×16 samples, and a plane moved by them."""

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.noise.cells import CELL
from filters.planes.bands import in_bands
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from filters.tiles import SIDE, Tile, load, store

BLOCK = 16
MARGIN = 2 * BLOCK  # Of repeated samples around a plane that is to be moved.
SEARCH_SIZE, DENSELY_SEARCHED, SMALLEST_SIDE = 240, 200, 16
STILL = 0.15  # A vector shorter than this many samples is none, so that a fixed camera is never resampled.
Weights = tuple[np.float32, np.float32, np.float32, np.float32]


def find_flow(now: np.ndarray, before: np.ndarray, black: float, white: float) -> np.ndarray:
    """From two frames' cell means: a small map of (dx, dy) to the earlier, as fractions of the frame."""
    shape = fit_within(len(now), now.shape[1], SEARCH_SIZE)
    if min(shape) < SMALLEST_SIDE:
        return np.zeros((1, 1, 2), np.float32)
    scale = 255 / (white - black)
    now, before = (cv2.convertScaleAbs(resize(x, shape), None, scale, -scale * black) for x in (now, before))
    search = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    search.setFinestScale(0)
    if max(shape) > DENSELY_SEARCHED:
        search.setPatchStride(6)
        search.setGradientDescentIterations(8)
    flow = cv2.resize(search.calc(now, before, None), (shape[1] // CELL, shape[0] // CELL))
    flow = cv2.merge([cv2.medianBlur(part, 3) for part in cv2.split(flow)])
    return flow / np.array(shape[::-1], np.float32)


def block_vectors(flow: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """That flow for each block of a plane of `shape`, in its samples."""
    vectors = cv2.resize(flow, (-(-shape[1] // BLOCK), -(-shape[0] // BLOCK)))
    vectors = cv2.multiply(vectors, (shape[1], shape[0], 0, 0))
    return vectors * (np.abs(vectors) >= STILL)


def move_blocks(plane: np.ndarray, vectors: np.ndarray, out: np.ndarray) -> None:
    """Both planes are whole blocks within a margin. The interpolation is cubic, as linear would blur."""
    in_bands(_move_blocks, BLOCK * len(vectors), plane, vectors, out)


@kernel
def _move_blocks(plane: np.ndarray, vectors: np.ndarray, out: np.ndarray, first: int, last: int) -> None:
    height, width = plane.shape
    for row in range(-(-first // BLOCK), -(-last // BLOCK)):
        for column in range(vectors.shape[1]):
            top, left = MARGIN + BLOCK * row, MARGIN + BLOCK * column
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
