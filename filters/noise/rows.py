"""Quick measures, from a few rows, of how much of the finest variation is noise, blocks and banding."""

import cv2
import numpy as np

from filters.smoothing.box import box_mean

ROWS, RUN = 24, 32
BAND_RADIUS = 4
LARGEST_STEP = 8 / 255  # Any larger between two flat runs is an edge in the scene.


def sampled_rows(plane: np.ndarray) -> np.ndarray:
    return plane[len(plane) // (2 * ROWS) :: max(len(plane) // ROWS, 1)].astype(np.float32, order="C")


def noise_level(plane: np.ndarray) -> float:
    """The noise's standard deviation, in the plane's own units, from the smoothest parts of a few rows."""
    rows = sampled_rows(plane)
    # Samples two apart, as compression and scaling make neighbours share their noise.
    curvature = np.abs(rows[:, :-4] + rows[:, 4:] - 2 * rows[:, 2:-2]).ravel()
    runs = curvature[: curvature.size // RUN * RUN].reshape(-1, RUN).mean(1)
    # Bars and burnt-out skies have no noise to show. If still more is flat, the picture has none.
    runs = np.sort(runs)[min(np.count_nonzero(runs == 0), runs.size * 2 // 3) :]
    return float(runs[runs.size // 8]) / 1.7 if runs.size else 0.0  # 1.7 is this quantile for unit noise.


def quantisation_step(plane: np.ndarray, span: float) -> float:
    """The usual step between flat runs of samples, where white is `span` above black, or 0 if there are none.

    It is one code in a clean picture, and grows as a codec quantises its blocks more coarsely.
    """
    # Columns too, since a sky's bands lie level.
    steps = np.concatenate([_lone_steps(sampled_rows(x) / span) for x in (plane, plane.T)])
    return float(steps.mean()) if steps.size >= ROWS // 2 else 0.0


def _lone_steps(rows: np.ndarray) -> np.ndarray:
    steps = np.abs(np.diff(rows))
    either_side = steps[:, :-4] + steps[:, 1:-3] + steps[:, 3:-1] + steps[:, 4:]
    steps = steps[:, 2:-2][either_side < 0.3 / 255]
    return steps[(steps > 0.5 / 255) & (steps < LARGEST_STEP)]


def without_banding(luma: np.ndarray, height: float) -> np.ndarray:
    """A small copy, blurred wherever the local range is within one band of that `height`."""
    detail = luma - box_mean(luma, BAND_RADIUS)
    energy = box_mean(detail * detail, BAND_RADIUS // 2)
    energy += height**2
    detail /= energy
    return cv2.scaleAdd(detail, -(height**2), luma)
