"""The light and the air of a scene, by which a real change is told from a change of view."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.lazy import cached_property
from filters.planes.borders import content_box
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from stream.frames.frame import Frame
from stream.frames.signal import Signal
from stream.frames.visibility import without_hidden

SIDE = 64  # Of the thumbnail.
PEDESTAL, LEAST_CONTRAST = 0.04, 0.05  # Added before taking logarithms, so that noise does not count.
# Distances between which conditions pass from the same to different. A stop of light is 0.45, and so is a
# veil of a fifth.
SAME, DIFFERENT = 0.25, 0.6
ZOOMS = 1.13 ** np.arange(-3, 4)
LEAST_CORRELATION = 0.6  # Two unrelated pictures reach it about once in a hundred.


class Change(NamedTuple):
    step: np.ndarray  # The difference in `Conditions.levels`.
    is_registered: bool  # The two views were matched, and only what both show was compared.

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.step))


class Conditions:
    def __init__(self, frame: Frame) -> None:
        signal, small = Signal(frame), without_hidden(frame, frame.small)
        content = small if signal.is_radiance else small[content_box(without_hidden(frame, frame.small_luma))]
        thumbnail = signal.encoded(resize(content, fit_within(frame.height, frame.width, SIDE)))
        # Radiance has no white to clip at.
        self._thumbnail = np.clip(thumbnail, 0, 1e6) if signal.is_radiance else signal.shown(thumbnail)
        self._thumbnail = self._thumbnail.astype(np.float32, copy=False)
        self.levels = _levels(self._thumbnail)

    def distance(self, other: "Conditions") -> float:
        """Between the two whole pictures."""
        return float(np.linalg.norm(self.levels - other.levels))

    def change_since(self, before: "Conditions") -> Change:
        """Within what both views hold, since a tilt to the sky alters the whole as much as fog does."""
        overlap = self._overlap_with(before)
        if overlap is None:
            return Change(self.levels - before.levels, False)
        return Change(_levels(overlap[0]) - _levels(overlap[1]), True)

    @cached_property
    def _detail(self) -> np.ndarray:
        """Band-passed luma with its local contrast equalised, so that it matches through fog."""
        luma = cv2.cvtColor(self._thumbnail, cv2.COLOR_RGB2GRAY)
        detail = cv2.GaussianBlur(luma, (0, 0), 0.7) - cv2.GaussianBlur(luma, (0, 0), 3)
        return detail / (cv2.GaussianBlur(np.abs(detail), (0, 0), 4) + np.float32(0.003))

    def _overlap_with(self, before: "Conditions") -> tuple[np.ndarray, np.ndarray] | None:
        """The part of each thumbnail that shows the same, found by template matching at several zooms."""
        rows, columns = (side // 2 for side in self._detail.shape)
        if before._detail.shape != self._detail.shape or min(rows, columns) < 6:
            return None
        down, across = rows // 3, columns // 3  # How far the template may hang over the edge.
        searched = cv2.copyMakeBorder(before._detail, down, down, across, across, cv2.BORDER_CONSTANT)
        matches = []
        for zoom in ZOOMS.tolist():
            detail = cv2.resize(self._detail, None, fx=zoom, fy=zoom)
            top, left = (detail.shape[0] - rows) // 2, (detail.shape[1] - columns) // 2
            template = detail[top : top + rows, left : left + columns]
            if template.std() < 0.05:  # A blank template matches anywhere.
                return None
            _, score, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(searched, template, cv2.TM_CCOEFF_NORMED))
            matches.append((score, zoom, y - down - top, x - across - left))
        score, zoom, dy, dx = max(matches)
        if score < LEAST_CORRELATION:
            return None
        now = cv2.resize(self._thumbnail, None, fx=zoom, fy=zoom)
        then = before._thumbnail[max(dy, 0) : dy + now.shape[0], max(dx, 0) : dx + now.shape[1]]
        return now[max(-dy, 0) :, max(-dx, 0) :][: then.shape[0], : then.shape[1]], then


def _levels(rgb: np.ndarray) -> np.ndarray:
    """Log2 of brightness, contrast, and red and blue over green. Small passing things hardly count."""
    ranked = np.sort(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), axis=None)
    dark, usual, bright = (
        float(ranked[int(low * ranked.size) : int(high * ranked.size) + 1].mean())
        for low, high in ((0.05, 0.3), (0.05, 0.95), (0.7, 0.95))
    )
    red, green, blue = (level + PEDESTAL for level in cv2.mean(rgb)[:3])
    contrast = (bright - dark) / (usual + PEDESTAL) + LEAST_CONTRAST
    return np.log2([usual + PEDESTAL, contrast, red / green, blue / green])
