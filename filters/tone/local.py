"""A global tone curve, and local curves that give back the contrast it took.

The detail of a pixel is how it differs from nearby pixels of like brightness: the unnormalised bilateral
filter, which at several scales behaves as the local Laplacian filter does (Aubry and others 2014). It is
linear in the local histograms, so one matrix product gives it for every place and brightness at once.
"""

import math
from functools import cache

import cv2
import numpy as np

from filters.tone.darkness import Void
from filters.tone.histograms import local_histograms
from filters.tone.stops import MIDDLE_GREY, SHOULDER, STEP, Range, softplus, to_signal

CELLS = 24  # Along the longer side.
SCALES = (1.2, 3.0)  # In cells, besides that of a cell itself.
LEAST_SLOPE = 0.1
LIKE_TONES = 1.5  # Stops. Larger differences are edges, and smaller ones are detail.

OPEN_SHADOWS = -3.8  # Shadows this bright, a third of the signal, need no help.
OPENING, MOST_OPENING = 0.85, 4.5  # The share of the shortfall that is made up, and its limit in stops.
LIT = (-11, -5, -1), (0, 0.3, 1)  # A ramp that scales that limit by how bright the top of the range is.
NIGHT_LIFT = 0.25  # What is left of the lift for something lit in the dark.
NOISE = 0.02  # The signal below which lifting would show only noise and grey the blacks.

HIGHLIGHT_KNEE, WHITE_CUT = -1.0, 0.3  # With the shoulder, these put HDR's white at 80% of the signal.
PEAK = 2.0  # Where its brightest light goes, before the shoulder.
HIGHLIGHT_DETAIL = 1.2

RADIANCE_BOTTOM, RADIANCE_TOP = -5.8, -0.1  # Where a radiance map's range is made to end.
RADIANCE_LIFT = 0.3  # Brightness runs about this far above luminance in a typical scene.


def shadow_lift(levels: np.ndarray, tones: Range, void: Void, amount: float) -> np.ndarray:
    """The gain at each level that opens the shadows of a picture made for a screen. None near white."""
    signal = np.minimum(to_signal(levels), 1)
    lit = float(np.interp(tones.top, *LIT))  # Nothing bright at all: dusk, or the end of a fade.
    shortfall = max(OPEN_SHADOWS + amount - 1 - tones.shadows, 0)
    stops = min(amount * OPENING * shortfall, math.sqrt(amount) * MOST_OPENING * lit)
    stops *= 1 - (1 - NIGHT_LIFT) * void.night
    return stops * (1 - signal) ** 3 * signal**2 / (signal**2 + NOISE**2) * (1 - void.spared(levels))


def highlight_cut(levels: np.ndarray, peak: float) -> np.ndarray:
    """The gain that leaves HDR's highlights, up to `peak`, some contrast. White does not depend on it."""
    room = WHITE_CUT * np.minimum(softplus(levels - HIGHLIGHT_KNEE, 0.25), 1)
    return (_squeeze(peak, PEAK + WHITE_CUT) - 1) * np.maximum(levels, 0) - room


def radiance_fit(levels: np.ndarray, tones: Range, amount: float) -> np.ndarray:
    """The gain that fits each side of a radiance map, whose key is middle grey, into a screen's range."""
    above = _squeeze(tones.top - MIDDLE_GREY, RADIANCE_TOP - MIDDLE_GREY)
    below = _squeeze(MIDDLE_GREY - tones.bottom, MIDDLE_GREY - RADIANCE_BOTTOM) ** amount
    # Under the bottom the gain levels off, so that black stays black.
    depth = softplus(MIDDLE_GREY - levels, 0.5) - softplus(min(tones.bottom, MIDDLE_GREY) - levels, 0.5)
    height, glare = (softplus(levels - start, 0.5) for start in (MIDDLE_GREY, max(tones.top, 0)))
    return (above - 1) * height - above / 2 * glare + (1 - below) * depth + amount * RADIANCE_LIFT


def highlight_detail(mapped: np.ndarray) -> np.ndarray:
    """The factor by which detail at each level must grow to survive the shoulder, within reason."""
    return 1 + HIGHLIGHT_DETAIL / (1 + np.exp2(-SHOULDER * mapped))


def local_curves(
    stops: np.ndarray, levels: np.ndarray, gain: np.ndarray, detail: np.ndarray | float, sigma_range: float
) -> np.ndarray:
    """Rising curves, (rows, columns, levels), for the small picture `stops`.

    Broad areas follow `levels + gain`, while differences under `sigma_range` are scaled by `detail`.
    """
    missing = detail - 1 - np.minimum(np.gradient(gain, STEP), 0)
    if not missing.any():
        return (levels + gain)[None, None]
    histograms = local_histograms(stops, CELLS, levels.size)
    histograms += sum(_blurred(histograms, scale) for scale in SCALES)
    weights = _differences(levels.size, sigma_range) * (missing / (1 + len(SCALES)))
    curves = (histograms.reshape(-1, levels.size) @ weights.astype(np.float32)).reshape(histograms.shape)
    curves += gain + (1 - LEAST_SLOPE) * levels
    return np.maximum.accumulate(curves, axis=2) + LEAST_SLOPE * levels


def _blurred(grid: np.ndarray, sigma: float) -> np.ndarray:
    """On so few cells two matrix products are far quicker than a filter."""
    across = _gaussian(grid.shape[1], sigma) @ grid
    return (_gaussian(len(grid), sigma) @ across.reshape(len(grid), -1)).reshape(grid.shape)


@cache
def _gaussian(length: int, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(np.eye(length, dtype=np.float32), (1, 0), 0, sigmaY=sigma)


@cache
def _differences(levels: int, sigma: float) -> np.ndarray:
    """What a neighbour at each level (down) adds to the detail of a pixel at each level (across)."""
    difference = STEP * (np.arange(levels) - np.arange(levels)[:, None])
    return difference * np.exp(-0.5 * np.minimum((difference / sigma) ** 2, 30))


def _squeeze(span: float, room: float) -> float:
    return room / max(span, room)
