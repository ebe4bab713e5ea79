"""Letterbox and pillarbox bars, which are no part of the scene."""

import cv2
import numpy as np

# Bars are darker than this level, and than this share of the picture's mean.
BLACK, BLACK_IN_THE_DARK = 0.03, 0.15
MOST_LIT = 0.3  # The share of a bar's row that a caption may light.
LEAST_CONTENT = 0.25  # With less than this left, it is a dark scene and not a framed one.

Box = tuple[slice, slice]


def content_box(luma: np.ndarray) -> Box:
    """The rows and columns of an (h, w) image that lie inside its black bars."""
    lit = luma > min(BLACK, BLACK_IN_THE_DARK * cv2.mean(luma)[0])
    if lit[0].all() and lit[-1].all():
        return slice(0, luma.shape[0]), slice(0, luma.shape[1])
    return _between_bars(lit.mean(1)), _between_bars(lit.mean(0))


def _between_bars(lit: np.ndarray) -> slice:
    inside = np.flatnonzero(lit >= MOST_LIT * lit.max())
    # The first line past a bar is still part bar.
    start, stop = int(inside[0] + (inside[0] > 0)), int(inside[-1] + (inside[-1] == lit.size - 1))
    return slice(start, stop) if stop - start >= LEAST_CONTENT * lit.size else slice(0, lit.size)


def over_bars(content_map: np.ndarray, box: Box, shape: tuple[int, ...]) -> np.ndarray:
    """A map of the box, at any size, continued over the bars of an image of `shape`."""
    rows, columns = box
    margins = rows.start, shape[0] - rows.stop, columns.start, shape[1] - columns.stop
    if not any(margins):
        return content_map
    fitted = cv2.resize(content_map, (columns.stop - columns.start, rows.stop - rows.start))
    whole = cv2.copyMakeBorder(fitted, *margins, cv2.BORDER_REPLICATE)
    scale = len(content_map) / len(fitted)
    return cv2.resize(whole, (round(shape[1] * scale) or 1, round(shape[0] * scale) or 1))
