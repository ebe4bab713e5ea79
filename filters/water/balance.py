"""The colour matrix that undoes a shot's water.

Red that the water has absorbed is rebuilt from green, as Ancuti et al. (2018) do, and so is blue in a green
lake. Each channel is then stretched to full range, which subtracts its backscatter and undoes its
attenuation: the model of Akkaynak and Treibitz (2019), at one distance for the whole scene.
"""

from typing import NamedTuple

import cv2
import numpy as np

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
FULL_DETAIL = 0.015  # The local contrast at which a pixel counts fully as subject, and not as open water.
COMPENSATION = 1.5  # Ancuti's α.
TAIL = 0.004  # The share of the pixels that may lie beyond each end of a channel's range.
BLACK, WHITE, KEY = 0.02, 0.99, 0.46  # Where those ends and the subject's mean belong.
TOWARDS_GREY, TOWARDS_KEY = 0.4, 0.3  # How far the subject's mean is moved after the stretch.
LEAST_GREEN = 0.01  # How far the mean's green must stay above red and blue. Magenta looks wrong under water.
MOST_LIFT = 0.03  # Of a channel's low end, above the luma that it had.
MOST_GAIN, MOST_COLOUR_GAIN = 3.5, 2.5
FAINT_RED = 0.005, 0.04  # Standard deviations, between which the red channel passes from noise to signal.
WARMTH = np.array([0.12, 0, -0.1])


class Water(NamedTuple):
    """RGB statistics, which can be averaged over a shot."""

    mean: np.ndarray  # This and the deviation are of the subject.
    deviation: np.ndarray
    low: np.ndarray  # The range of the whole picture, after compensation.
    high: np.ndarray


def measure_water(image: np.ndarray) -> Water:
    """From an (h, w, 3) picture in 0..1."""
    luma = image @ LUMA
    detail = np.abs(cv2.GaussianBlur(luma, (0, 0), 0.8) - cv2.GaussianBlur(luma, (0, 0), 3))
    weights = np.minimum(cv2.GaussianBlur(detail, (0, 0), 3), FULL_DETAIL).ravel() ** 2 + 1e-9
    pixels, weights = image.reshape(-1, 3), weights / weights.sum()
    mean = weights @ pixels
    ranked = np.sort(_compensation(mean).astype(np.float32) @ pixels.T)
    tail = int(TAIL * len(pixels))
    return Water(mean, np.sqrt(weights @ (pixels - mean) ** 2), ranked[:, tail], ranked[:, -1 - tail])


def water_matrix(water: Water, warmth: float = 0.0) -> np.ndarray:
    """The affine map, (3, 4), from RGB as shot to RGB as restored."""
    compensation = _compensation(water.mean)
    mean, span = compensation @ water.mean, np.maximum(water.high - water.low, 1e-3)
    gains = np.clip((WHITE - BLACK) / span, 1, MOST_GAIN)
    # A channel that may not fill the range is centred in it.
    wanted = (BLACK + WHITE) / 2 + gains * (mean - (water.low + water.high) / 2)
    grey = LUMA @ wanted
    wanted += TOWARDS_GREY * (grey - wanted) + TOWARDS_KEY * (KEY - grey)
    wanted[1] = max(wanted[1], (wanted[0] + wanted[2]) / 2 + LEAST_GREEN)
    # Black water, as on a night dive, must stay black.
    wanted = np.minimum(wanted, LUMA @ water.low + MOST_LIFT + gains * (mean - water.low))
    # In murk the gains are high, and would make much of what little colour there is.
    saturation = min(MOST_COLOUR_GAIN / float(LUMA @ gains), 1) ** 0.7
    linear = (saturation * np.eye(3) + (1 - saturation) * LUMA) @ (gains[:, None] * compensation)
    linear = _sparing_red(linear, water.deviation)
    return (1 + warmth * WARMTH)[:, None] * np.column_stack([linear, wanted - linear @ water.mean])


def _compensation(mean: np.ndarray) -> np.ndarray:
    """The matrix that adds green to each channel that has less of it."""
    matrix = np.eye(3)
    matrix[:, 1] += COMPENSATION * np.maximum(mean[1] - mean, 0) * (1 - mean)
    return matrix


def _sparing_red(linear: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """Where red is all but gone, it is not amplified. Green supplies as much contrast in its place."""
    most = np.interp(deviation[0], FAINT_RED, (1, MOST_GAIN))
    excess = max(linear[0, 0] - most, 0)
    spared = linear.copy()
    spared[0, :2] += -excess, excess * min(deviation[0] / max(deviation[1], 1e-3), 1)
    return spared
