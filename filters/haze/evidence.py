"""What a whole picture says about its haze, as the estimator's inputs."""

import cv2
import numpy as np

from filters.haze.airlight import seen_airlight
from filters.haze.veil import darkest_nearby
from filters.planes.shrink import fit_within
from filters.smoothing.box import box_mean

MAP_SIZE = 120  # The longer side of the copy that haze is mapped on.
SHARES = np.array([0.01, 0.05, 0.2, 0.5, 0.75, 0.9])  # None at the very top, where lamps and vans are.
WHITER = 1.08
LAYERS = np.linspace(0.1, 1, 5, dtype=np.float32)[:, None]


def map_copy(small: np.ndarray) -> np.ndarray:
    """The copy that haze is mapped on. `small` is at most twice its size, so interpolation averages."""
    return cv2.resize(small, fit_within(small.shape[0], small.shape[1], MAP_SIZE)[::-1])


def without_white_objects(image: np.ndarray) -> np.ndarray:
    """Broad patches brighter than the haze, such as a van, painted over with what lies beside them."""
    level = cv2.transform(image, np.full((1, 3), 1 / 3))
    white = darkest_nearby((level > WHITER * seen_airlight(image).mean()).view(np.uint8))
    if not white.any():
        return image
    covered = cv2.dilate(white, np.ones((3, 3), np.uint8))
    return cv2.copyTo(np.roll(image, image.shape[1] // 2, 1), covered, image.copy())


def evidence(image: np.ndarray, airlight: np.ndarray) -> np.ndarray:
    """Statistics of a `map_copy` in 0..1, whose `seen_airlight` is given.

    Haze lifts the darkest values, and takes contrast and colour away in step with that. So these are
    the spreads of those quantities, and their means by layer of the dark channel and by height.
    """
    red, green, blue = cv2.split(image)
    luma, least = (red + green + blue) / 3, np.minimum(np.minimum(red, green), blue)
    relative = red / airlight[0], green / airlight[1], blue / airlight[2]
    lowest = np.minimum(np.minimum(relative[0], relative[1]), relative[2])
    colour = np.maximum(np.maximum(relative[0], relative[1]), relative[2]) - lowest
    dark = darkest_nearby(lowest)
    near, level = box_mean(luma, 1), np.float32(airlight.mean())
    fine = box_mean(np.abs(luma - near), 2) / level
    broad = box_mean(np.abs(near - box_mean(luma, 4)), 2) / level
    planes = red, green, blue, least, darkest_nearby(least), dark, colour, fine, broad
    maps = np.stack([plane[::2, ::2] for plane in planes])
    # The offsets keep noise in a flat area from counting as detail.
    maps[6:] = np.log(np.maximum(maps[6:], 0) + np.array([0.04, 0.006, 0.006], np.float32)[:, None, None]) / 4
    flat = maps.reshape(len(maps), -1)
    spreads = np.sort(flat)[:, (SHARES * flat.shape[1]).astype(int)]
    members = np.maximum(1 - np.abs(np.minimum(flat[5], 1) - LAYERS) / 0.225, 0) / flat.shape[1]
    shares = members.sum(1, keepdims=True)
    layers = members @ (flat[6:] + 0.7).T / (shares + 0.03)
    rows = maps.shape[1]
    thirds = (maps[[4, 5, 7], n * rows // 3 : -(-(n + 1) * rows // 3)].reshape(3, -1) for n in range(3))
    bands = [np.sort(band)[:, [band.shape[1] // 20, band.shape[1] // 2]] for band in thirds]
    darkest = flat[:3, flat[3] <= spreads[3, 1]].mean(1)
    parts = airlight, darkest, spreads, np.sqrt(shares), layers, *bands
    return np.concatenate([np.ravel(part) for part in parts], dtype=np.float32)
