"""Local histograms of brightness, and the curves that equalise them (Pizer and others 1987)."""

import numpy as np

from filters.colour.transfer import DISPLAY_GAMMA
from filters.compiled import kernel
from filters.planes.rows import bilinear_taps
from filters.planes.shrink import fit_within
from filters.tone.stops import BLACK, STEP


def local_histograms(stops: np.ndarray, cells: int, levels: int) -> np.ndarray:
    """(rows, columns, levels), each summing to 1, with up to `cells` along the longer side.

    A pixel is shared among the cells and levels around it, so that nothing jumps as things move.
    """
    height, width = stops.shape
    counts = np.zeros((*fit_within(height, width, cells), levels), np.float32)
    _count(np.clip((stops - BLACK) / STEP, 0, levels - 1.001, dtype=np.float32), counts)
    return counts / counts.sum(axis=2, keepdims=True)


def equalise(histograms: np.ndarray) -> np.ndarray:
    """Curves, in stops, under which each grey level is equally common."""
    below = np.cumsum(histograms, axis=2) - histograms / 2
    return DISPLAY_GAMMA * np.log2(np.clip(below, 2 ** (BLACK / DISPLAY_GAMMA), 1))


def limit_contrast(histograms: np.ndarray, even: np.ndarray, limit: float) -> np.ndarray:
    """CLAHE's step: cut each histogram at `limit` times the `even` one, and share out what was cut."""
    kept = np.minimum(histograms, limit * even)
    return kept + (1 - kept.sum(axis=2, keepdims=True)) * even


@kernel
def _count(positions: np.ndarray, counts: np.ndarray) -> None:
    height, width = positions.shape
    uppers, lowers, downs = bilinear_taps(counts.shape[0], height)
    lefts, rights, acrosses = bilinear_taps(counts.shape[1], width)
    line = np.empty(counts[0].size, np.float32)
    one, levels = np.float32(1), counts.shape[2]
    for y in range(height):
        for n in range(line.size):
            line[n] = 0
        for x in range(width):
            level = int(positions[y, x])
            above, across = positions[y, x] - np.float32(level), acrosses[x]
            left, right = lefts[x] * levels + level, rights[x] * levels + level
            line[left] += (one - across) * (one - above)
            line[left + 1] += (one - across) * above
            line[right] += across * (one - above)
            line[right + 1] += across * above
        for row, share in ((uppers[y], one - downs[y]), (lowers[y], downs[y])):
            for column in range(counts.shape[1]):
                target, source = counts[row, column], line[column * levels :]
                for n in range(levels):
                    target[n] += share * source[n]
