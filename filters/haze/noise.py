"""How much of a picture's finest variation is noise, blocks and banding."""

import cv2
import numpy as np

from filters.smoothing.box import box_mean

ROWS, RUN = 24, 32
BAND_RADIUS, BAND_HEIGHT = 4, 0.7 / 255


def noise_level(plane: np.ndarray) -> float:
    """The noise's standard deviation, in the plane's own units, from the smoothest parts of a few rows."""
    rows = plane[len(plane) // (2 * ROWS) :: max(len(plane) // ROWS, 1)].astype(np.float32)
    # Samples two apart, as compression and scaling make neighbours share their noise.
    curvature = np.abs(rows[:, :-4] + rows[:, 4:] - 2 * rows[:, 2:-2]).ravel()
    runs = curvature[: curvature.size // RUN * RUN].reshape(-1, RUN).mean(1)
    runs = np.sort(runs[runs > 0])  # Bars and burnt-out skies have no noise to show.
    return float(runs[runs.size // 8]) / 1.7 if runs.size else 0.0  # 1.7 is this quantile for unit noise.


def without_banding(luma: np.ndarray) -> np.ndarray:
    """A small copy, blurred wherever nothing nearby stands out by more than a band does."""
    detail = luma - box_mean(luma, BAND_RADIUS)
    energy = box_mean(detail * detail, BAND_RADIUS // 2)
    energy += BAND_HEIGHT**2
    detail /= energy
    return cv2.scaleAdd(detail, -(BAND_HEIGHT**2), luma)
