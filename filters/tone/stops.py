"""The scale that tone curves are drawn on, and what can be measured on it."""

from typing import NamedTuple

import numpy as np

from filters.colour.light import luminance
from filters.colour.transfer import DISPLAY_GAMMA

BLACK = -14.0  # Between the fourth and fifth of 255 grey levels.
DARK = -8.0  # A tenth of the signal.
STEP = 0.25
HEADROOM = 10.0  # How far above white the curves for HDR go.
MIDDLE_GREY = float(np.log2(0.18))
SHOULDER = 1.6  # The higher, the later and the more sharply that highlights bend.


class Range(NamedTuple):
    """Where a picture's tones lie, in stops. Each is a mean over many pixels, so a lamp barely moves it."""

    bottom: float
    shadows: float
    key: float
    top: float


# The range of quantiles that each field of `Range` averages.
BANDS = ((0.0, 0.1), (0.03, 0.3), (0.05, 0.95), (0.9, 0.98))


def levels(hdr: bool) -> np.ndarray:
    """The brightnesses at which curves are sampled."""
    return np.arange(BLACK, HEADROOM * hdr + STEP / 2, STEP, dtype=np.float32)


def signal_stops(rgb: np.ndarray) -> np.ndarray:
    """The brightness of SDR colours, by their highest channel, so that no lift can clip one."""
    return DISPLAY_GAMMA * np.log2(np.maximum(_brightest(rgb), 2 ** (BLACK / DISPLAY_GAMMA)))


def light_stops(light: np.ndarray, peak_share: float = 1.0) -> np.ndarray:
    """The brightness of linear RGB: `peak_share` of its highest channel, and the rest luminance.

    At 1 vivid highlights keep all their colour. Below it they pale a little, and keep their shading.
    """
    brightness = peak_share * _brightest(light) + (1 - peak_share) * luminance(light)
    return np.log2(np.maximum(brightness, np.finfo(np.float32).tiny))


def to_signal(stops: np.ndarray) -> np.ndarray:
    return np.exp2(stops * np.float32(1 / DISPLAY_GAMMA))


def shoulder(stops: np.ndarray) -> np.ndarray:
    """Leave the mid-tones alone and bend all above them towards white, which is never passed."""
    return -softplus(-stops, 1 / SHOULDER)


def within_white(stops: np.ndarray, gain: np.ndarray | float) -> np.ndarray:
    """`stops + gain` for SDR, with a gain held back as it nears white. No gain is no change."""
    room = np.maximum(-stops, 1e-6)
    return stops + np.minimum(gain, room * np.tanh(np.maximum(gain, 0) / room))


def softplus(x: np.ndarray, width: float) -> np.ndarray:
    """max(x, 0), with the corner rounded over about `width` either side."""
    return np.maximum(x, 0) + width * np.log2(1 + np.exp2(np.abs(x) * (-1 / width)))


def measure_range(stops: np.ndarray, black: float = BLACK) -> Range | None:
    """None if all is black. Black is left out, since bars and borders are no part of the scene."""
    ranked = np.sort(stops, axis=None)
    ranked = ranked[np.searchsorted(ranked, np.float32(black + STEP)) :]
    if not ranked.size:
        return None
    bands = (ranked[int(low * ranked.size) : int(high * ranked.size) + 1] for low, high in BANDS)
    return Range(*(float(band.mean()) for band in bands))


def radiance_black(stops: np.ndarray) -> float:
    """Radiance comes in any unit, so black is whatever lies far under its highlights."""
    rough = measure_range(stops, black=-100)
    return rough.top + BLACK - HEADROOM if rough else BLACK


def _brightest(rgb: np.ndarray) -> np.ndarray:
    return np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2])
