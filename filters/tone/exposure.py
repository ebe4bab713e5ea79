"""How much a dark picture needs brightening, and the curve that does it.

An exposure multiplies the whole signal, as far as its bright parts have room. A lift then opens whatever is
still dark, such as a face against a window. Both are in stops of light.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from filters.colour.transfer import DISPLAY_GAMMA
from filters.tone.stops import to_signal

# In a well-exposed picture: the mean luma, and the level of the bright parts.
USUAL_MEAN, USUAL_BRIGHT = 0.48, 0.93
BY_MEAN = 0.4  # The mean's weight in the exposure. The bright parts have the rest.
BRIGHT, PEAK = (0.9, 0.99), 0.998  # Ranks. Anything above the peak is a lamp.
# How far the exposure may take the bright parts, by the mean's ratio to them. A window is spared most.
MEAN_TO_BRIGHT, MOST_BRIGHT = (0.2, 0.4), (0.82, 1.0)
OPEN = 0.29  # The mean luma of the darker half, in a picture that is easy to read.
MOST_STOPS, MOST_LIFT = 8.0, 6.0  # Caps in stops: on exposure and lift together, and on the lift.
REVERSING_LIFT = 7.5  # Any more would reverse the mid-tones.
CEILING, KNEE = 0.95, 0.8  # Where the peak ends, and the share of that at which the shoulder may begin.
FALL = 3  # The power by which the lift falls from black to white.
# The darkest parts are black up to that level, and are raised no further.
BLACK_RANK, MOST_BLACK = 0.01, 0.05
FLOOR = 1e-3


class Brightening(NamedTuple):
    """Each but the last is in stops."""

    exposure: float = 0.0
    lift: float = 0.0
    headroom: float = 0.0  # From the peak up to white.
    black: float = 0.0  # The signal of the darkest parts.

    @property
    def stops(self) -> float:
        return self.exposure + self.lift

    def scaled(self, share: float) -> "Brightening":
        return self._replace(exposure=share * self.exposure, lift=min(share * self.lift, REVERSING_LIFT))


def wanted_brightening(image: np.ndarray) -> Brightening:
    """For a small (h, w, 3) picture in 0..1."""
    luma = np.sort(cv2.blur(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), (3, 3)), axis=None)
    highest = np.sort(np.maximum(np.maximum(image[..., 0], image[..., 1]), image[..., 2]), axis=None)
    bright = highest[int(BRIGHT[0] * luma.size) : int(BRIGHT[1] * luma.size) + 1].mean()
    exposure = BY_MEAN * _stops(luma.mean(), USUAL_MEAN) + (1 - BY_MEAN) * _stops(bright, USUAL_BRIGHT)
    brightest = float(np.interp(luma.mean() / max(bright, FLOOR), MEAN_TO_BRIGHT, MOST_BRIGHT))
    exposure = max(min(exposure, _stops(bright, brightest), MOST_STOPS), 0)
    black = min(float(luma[int(BLACK_RANK * luma.size)]), MOST_BLACK)
    shadows = float(luma[: luma.size // 2 + 1].mean())
    factor = 2 ** (exposure / DISPLAY_GAMMA)
    # The toe keeps black where it is, so only what lies above it gains from the lift.
    held = min(max(factor * black, MOST_BLACK), OPEN / 2)
    shadows, above = min(factor * shadows, OPEN), factor * (shadows - black)
    stops = min(max(_stops(above, OPEN - held), 0), 2 * _stops(shadows, OPEN))
    lift = min(stops / (1 - shadows) ** FALL, MOST_LIFT, MOST_STOPS - exposure)
    return Brightening(exposure, lift, _stops(highest[int(PEAK * luma.size)], 1), black)


def brightening_gain(levels: np.ndarray, brightening: Brightening) -> np.ndarray:
    """The gain at each of the levels, in stops. Black and white stay where they are."""
    signal = to_signal(levels)
    exposed = _exposed(_toe(signal, brightening), brightening)
    gain = DISPLAY_GAMMA * np.log2(exposed / signal) + brightening.lift * (1 - exposed).clip(0) ** FALL
    return gain.clip(0)


def _toe(signal: np.ndarray, brightening: Brightening) -> np.ndarray:
    """Lowers the darkest parts by as much as the lift will raise them, since they hold nothing to see."""
    black, (factor, lift) = brightening.black, to_signal(np.array(brightening[:2])).tolist()
    pedestal = max(black - max(black, MOST_BLACK / factor) / lift, 0)
    return signal - pedestal * np.minimum(signal / max(black, FLOOR), (1 - signal) / max(1 - black, FLOOR))


def _exposed(signal: np.ndarray, brightening: Brightening) -> np.ndarray:
    """Linear up to a knee. A shoulder takes the peak to the ceiling, and lamps share what is left."""
    factor, peak = 2 ** (brightening.exposure / DISPLAY_GAMMA), 2 ** (-brightening.headroom / DISPLAY_GAMMA)
    ceiling = max(CEILING, peak)
    end = max(factor * peak, ceiling)
    knee = KNEE * ceiling * math.sqrt(ceiling / end)
    above = np.clip(factor * signal - knee, 0, end - knee)
    shoulder = above / (1 + above * (1 / (ceiling - knee) - 1 / (end - knee)))
    lamps = np.maximum(factor * signal - end, 0) * (1 - ceiling) / max(factor - end, FLOOR)
    return np.minimum(factor * signal, knee) + shoulder + lamps


def _stops(level: float, wanted: float) -> float:
    return DISPLAY_GAMMA * math.log2(wanted / max(float(level), FLOOR))
