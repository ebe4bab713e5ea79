"""Finding motion by the inverse search of Kroeger et al. (2016), from coarse to fine.

OpenCV's form of it makes the flow dense. Blocks need only the patches' own vectors, at a fifth of the cost.
"""

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from filters.tiles import SIDE, Tile, load, total

SEARCH_SIZE = 240
STRIDE, BORDER = 4, SIDE  # The distance between patches, and the padding that lets one leave the picture.
BLUR = 0.6  # Interpolation loses the finest detail, which would make every step overshoot.
ROUNDS = 2
STILLNESS = np.float32(0.85)  # A candidate vector must have less than this share of the error of no motion.
DAMPING = np.float32(0.5)  # Times a patch's error. It shortens the steps where noise outweighs texture.


def find_flow(now: np.ndarray, before: np.ndarray) -> np.ndarray:
    """From two frames' cell means: a small map of (dx, dy) to the earlier, as fractions of the frame."""
    shape, levels = fit_within(len(now), now.shape[1], SEARCH_SIZE), []
    while min(shape) >= SIDE:
        now, before = resize(now, shape), resize(before, shape)
        levels.append((now, before))
        shape = shape[0] // 2, shape[1] // 2
    flow = np.zeros((1, 1, 2), np.float32)
    for now, before in reversed(levels):
        height, width = now.shape
        vectors = cv2.multiply(resize(flow, (height // STRIDE, width // STRIDE)), (width, height, 0, 0))
        _search(_framed(now), _framed(before), vectors)
        flow = cv2.multiply(cv2.medianBlur(vectors, 3), (1 / width, 1 / height, 0, 0))
    return flow


def _framed(level: np.ndarray) -> np.ndarray:
    return cv2.copyMakeBorder(cv2.GaussianBlur(level, (3, 3), BLUR), *[BORDER] * 4, cv2.BORDER_REPLICATE)


@kernel
def _search(now: np.ndarray, before: np.ndarray, vectors: np.ndarray) -> None:
    """Each patch starts from the best of its own vector and its neighbours', and descends from there."""
    (rows, columns, _), (height, width) = vectors.shape, now.shape
    for row in range(rows):
        top = _corner(row, rows, height)
        for column in range(columns):
            left = _corner(column, columns, width)
            start, dx, dy = top * width + left, np.float32(0), np.float32(0)
            patch = load(now, start, width, SIDE)
            least = STILLNESS * _energy(load(before, start, width, SIDE) - patch)
            for y, x in ((row, column), (row, max(column - 1, 0)), (max(row - 1, 0), column)):
                u, v = vectors[y, x, 0], vectors[y, x, 1]
                error = _energy(_moved(before, left, top, u, v) - patch)
                if error < least:
                    dx, dy, least = u, v, error
            across, down = _slopes(now, start, 1), _slopes(now, start, width)
            doubt = DAMPING * least + np.float32(1e-9)
            xx, xy, yy = total(across * across) + doubt, total(across * down), total(down * down) + doubt
            scale = np.float32(1) / (xx * yy - xy * xy)
            for _ in range(ROUNDS):
                difference = _moved(before, left, top, dx, dy) - patch
                a, b = scale * total(across * difference), scale * total(down * difference)
                dx, dy = dx - (yy * a - xy * b), dy - (xx * b - xy * a)
            vectors[row, column, 0], vectors[row, column, 1] = dx, dy


@inlined
def _corner(n: int, count: int, framed_side: int) -> int:
    """Where the nth of `count` evenly spread patches begins."""
    return BORDER + (2 * n + 1) * (framed_side - 2 * BORDER) // (2 * count) - SIDE // 2


@inlined
def _moved(plane: np.ndarray, left: int, top: int, dx: np.float32, dy: np.float32) -> Tile:
    height, width = plane.shape
    x = min(max(np.float32(left) + dx, np.float32(0)), np.float32(width - SIDE - 1))
    y = min(max(np.float32(top) + dy, np.float32(0)), np.float32(height - SIDE - 1))
    start, across, down = int(y) * width + int(x), x - np.floor(x), y - np.floor(y)
    upper, lower = load(plane, start, width, SIDE), load(plane, start + width, width, SIDE)
    upper += across * (load(plane, start + 1, width, SIDE) - upper)
    lower += across * (load(plane, start + width + 1, width, SIDE) - lower)
    return upper + down * (lower - upper)


@inlined
def _slopes(plane: np.ndarray, start: int, step: int) -> Tile:
    width = plane.shape[1]
    return 0.5 * _less_mean(load(plane, start + step, width, SIDE) - load(plane, start - step, width, SIDE))


@inlined
def _energy(difference: Tile) -> np.float32:
    difference = _less_mean(difference)
    return total(difference * difference)


@inlined
def _less_mean(tile: Tile) -> Tile:
    """So that a change of exposure is no motion."""
    return tile - total(tile) * np.float32(1 / SIDE**2)
