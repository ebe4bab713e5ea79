"""Dehazing PQ video. Its curve lifts shadows so far that a clear scene would pass for a hazy one.

So haze is judged on the picture as an ordinary screen would show it, and the result is translated back.
"""

import cv2
import numpy as np

from filters.colour.transfer import pq_decode, pq_encode

WHITE_NITS = 400  # Above reference white, as a foggy sky often is. Brighter highlights are left alone.
PQ_WHITE = float(pq_encode(np.array(WHITE_NITS)))
GAMMA = 2.2


def shown_of_pq(signal: np.ndarray) -> np.ndarray:
    return np.minimum(pq_decode(signal) / WHITE_NITS, 1) ** (1 / GAMMA)


def pq_of_shown(shown: np.ndarray) -> np.ndarray:
    return pq_encode(WHITE_NITS * shown**GAMMA)


def gain_in_pq(gain: float, airlight: float) -> float:
    """The gain on the PQ signal that does to the airlight what `gain` does to it as shown."""
    after, before = pq_of_shown(np.array([gain * airlight, airlight]))
    return float(after / before)


def boost_in_pq(boost: np.ndarray, luma: np.ndarray, airlight: np.ndarray) -> np.ndarray:
    """The boost that moves the PQ signal as `boost` would move the shown `luma`, about a map of airlight."""
    airlight = np.maximum(cv2.resize(airlight, luma.shape[::-1]), 0.04)
    before = np.minimum(luma, airlight - 0.02)
    after = np.maximum(before + boost * (before - airlight), before / 8)
    return (pq_of_shown(before) - pq_of_shown(after)) / (pq_of_shown(airlight) - pq_of_shown(before))
