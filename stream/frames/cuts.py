"""Finding where one shot ends and the next begins."""

import cv2
import numpy as np

from filters.planes.shrink import shrink
from filters.smoothing.box import box_mean
from stream.frames.motion import Motion

THUMBNAIL = (18, 32)
BRIGHTEST = -THUMBNAIL[0] * THUMBNAIL[1] // 10
HUGE = 1e15  # Its square still fits a float.
LEAST_CORRELATION = 0.6  # Between motion-compensated frames of one shot.
FLAT = 0.004  # A thumbnail with less contrast than this shows nothing to compare.
LONGEST_FLASH = 0.4
BLACK, WHITE = 0.04, 0.97
# A cell is unchanged if its level moved by under SAME. With LEAST_SAME of them so, there is no cut.
SAME, LEAST_SAME = 0.01, 0.55


class CutDetector:
    """Compares the layout of light and dark, so that a flash or a change of exposure is no cut."""

    def __init__(self) -> None:
        self._seen: tuple[np.ndarray, np.ndarray] | None = None  # The last frame that was not flat.
        self._seen_time = 0.0
        self._last_time: float | None = None

    def starts_shot(self, luma: np.ndarray, time: float) -> bool:
        """Judge the next frame by its small luma. The first starts a shot, as does a jump back in time."""
        last_time, self._last_time = self._last_time, time
        restarted = last_time is None or time < last_time
        if restarted or (last_time or 0) - self._seen_time > LONGEST_FLASH:
            self._seen = None
        layout = _layout(luma)
        if layout is None:
            return restarted
        seen, self._seen, self._seen_time = self._seen, (luma, layout), time
        if seen is None or seen[0].shape != luma.shape:
            return True
        before, layout_before = seen
        if _alike(layout_before, layout) or _mostly_same(before, luma):
            return False
        # Only the rare frame that fails the plain comparisons pays for optical flow.
        carried = Motion(before, luma).carry(before)
        return not (_alike(_layout(carried), layout) or _mostly_same(carried, luma))


def _alike(before: np.ndarray | None, now: np.ndarray) -> bool:
    return before is not None and bool(np.vdot(before, now) > LEAST_CORRELATION * now.size)


def _mostly_same(before: np.ndarray, now: np.ndarray) -> bool:
    """In flat fog, one dark thing that passes outweighs the whole layout, but leaves the rest as it was."""
    before, now = (np.fmin(shrink(luma, THUMBNAIL), HUGE) for luma in (before, now))
    level = np.maximum(before, now)
    # Black bars and burnt-out skies are the same in any two shots.
    lit = (level > BLACK) & (np.minimum(before, now) < WHITE)
    return bool((np.abs(before - now) < SAME * level)[lit].sum() > LEAST_SAME * lit.sum())


def _layout(luma: np.ndarray) -> np.ndarray | None:
    """A thumbnail of unit variance, less most of the broad gradient that many scenes share."""
    thumbnail = shrink(luma, THUMBNAIL)
    # Cap the brightest tenth, or a lamp that blinks in a dark scene would outweigh all the rest.
    cap = np.partition(thumbnail.ravel(), BRIGHTEST)[BRIGHTEST]
    thumbnail = np.fmin(thumbnail, np.fmin(cap, HUGE))
    thumbnail = cv2.scaleAdd(box_mean(thumbnail, 5), -0.75, thumbnail)
    mean, spread = (x.item() for x in cv2.meanStdDev(thumbnail))
    return (thumbnail - mean) / spread if spread > FLAT else None
