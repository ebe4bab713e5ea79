"""The haze model behind `method=auto`: six numbers for a frame, and the dark channel for the rest.

Colours here have their channels first. Everything broadcasts, so that the estimator is fitted through
the very functions that it later drives.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.haze.airlight import airlight_field

THICKEST, THICKEST_OPEN = 0.8, 0.71  # Contrast rises at most 5 times, and 3.5 times.
BEND = 1.8
KEPT_EVEN, KEPT_DEEP = 0.6, 0.88  # The least share of the mean brightness that exposure restores.
MOST_EXPOSURE, BRIGHTEST_SKY = 1.4, 0.94
PATCH = np.ones((5, 5), np.uint8)


class Haze(NamedTuple):
    airlight: np.ndarray
    floor: np.ndarray  # The veil, 1 − transmission, that lies over the whole scene.
    depth: np.ndarray  # How closely the rest of the veil follows the dark channel, from 0 to about 1.
    openness: np.ndarray  # 1 where the sky shows the airlight, 0 where only the estimate tells of it.

    @property
    def thickest(self) -> np.ndarray:
        """The most veil that is removed. Under a sky it is less, as a sky shows every flaw."""
        return THICKEST + (THICKEST_OPEN - THICKEST) * self.openness

    def colour(self, seen: np.ndarray) -> np.ndarray:
        """The airlight to use, given what the sky shows."""
        return self.airlight + self.openness * (seen - self.airlight)


def darkest_nearby(image: np.ndarray) -> np.ndarray:
    """Like the dark channel's minimum filter, but an opening: it does not spread past a dark object."""
    return cv2.morphologyEx(image, cv2.MORPH_OPEN, PATCH)


def veil(dark: np.ndarray, haze: Haze) -> np.ndarray:
    """The veil where the dark channel, relative to the airlight, is `dark`.

    It rises more slowly than the dark channel at first, as a middling value is often a grey road.
    """
    dark = np.maximum(dark, 0)
    wanted = haze.floor + haze.depth * (1 - haze.floor) * dark**BEND
    return np.minimum(np.minimum(wanted, dark), haze.thickest)


def exposure(before: np.ndarray, after: np.ndarray, airlight: np.ndarray, haze: Haze) -> np.ndarray:
    """The gain that takes the mean brightness `after` back towards `before` without burning the sky out."""
    kept = KEPT_EVEN + (KEPT_DEEP - KEPT_EVEN) * np.maximum(haze.openness, haze.depth**2 / 1.1)
    return np.maximum(np.minimum(kept * before / np.maximum(after, 1e-3), headroom(airlight)), 1)


def headroom(airlight: np.ndarray) -> np.ndarray:
    """The most exposure that a sky of this colour can take."""
    return np.minimum(2 * BRIGHTEST_SKY / (airlight.max(0) + airlight.mean(0)), MOST_EXPOSURE)


def local_haze(image: np.ndarray, haze: Haze, seen: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """A coarse RGB map of airlight for an (h, w, 3) image, and its veil. With no `seen`, the map is even."""
    field = haze.airlight[None, None] if seen is None else haze.colour(airlight_field(image, seen))
    red, green, blue = cv2.split(image / cv2.resize(field, image.shape[1::-1]))
    return field, veil(darkest_nearby(np.minimum(np.minimum(red, green), blue)), haze)
