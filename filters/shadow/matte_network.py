"""A network that says how much of each pixel is shadow, given a rough outline or the lit background.

scripts/fitting/shadow_matte/ fits it.
"""

from pathlib import Path

import cv2
import numpy as np

from filters.learnt.network import interleaved, load_network, sigmoid
from filters.planes.resize import resize
from filters.shadow.features import PLANES, picture_features
from filters.shadow.maps import PEDESTAL, blur, grey, grown
from filters.smoothing.box import box_mean

SHIPPED = Path(__file__).with_name("matte.onnx")
FEATURES = PLANES + 6
STRIDE = 32  # It halves its input five times.
MARGIN = 6  # A penumbra may reach this many pixels beyond an outline.
USUAL_GAIN = 0.6


def matte_within(image: np.ndarray, region: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For small float RGB and a boolean region: a matte from 0 to 1, and full shadow's log gain in RGB."""
    matte, cells = _run(features(image, region=region.astype(np.float32)))
    (height, width), (_, rows, columns) = region.shape, cells.shape
    gain = resize(cv2.merge(list(cells)), (2 * rows, 2 * columns))[:height, :width] + np.float32(USUAL_GAIN)
    return matte * blur(grown(region, MARGIN).astype(np.float32), 1), np.maximum(gain, 0)


def shadow_share(image: np.ndarray, darkening: np.ndarray) -> np.ndarray:
    """From 0 to 1: how much of the darkening, the log of the background over the image, is shadow."""
    return _run(features(image, darkening=darkening))[0]


def _run(planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matte, and the raw maps of gain, which are padded and at half size."""
    _, height, width = planes.shape
    padded = np.pad(planes, ((0, 0), (0, -height % STRIDE), (0, -width % STRIDE)), "symmetric")
    maps = load_network(SHIPPED).maps(padded)
    return sigmoid(interleaved(maps[:4])[:height, :width]), maps[4:]


def features(
    image: np.ndarray, region: np.ndarray | None = None, darkening: np.ndarray | None = None
) -> np.ndarray:
    """The network's input. The planes for what is not given stay zero."""
    planes = np.zeros((FEATURES, *image.shape[:2]), np.float32)
    planes[:PLANES] = picture_features(image)
    if region is not None:
        planes[PLANES] = 2 * region - 1
    if darkening is not None:
        red, green, blue = cv2.split(darkening)
        depth = grey(darkening)
        background = grey(cv2.log(image + np.float32(PEDESTAL))) + depth
        # A shadow keeps the ground's detail, whereas a thing brings its own.
        details = (np.arcsinh(30 * (x - box_mean(x, 1))) / 2 for x in (background, depth))
        planes[PLANES + 1 :] = 2 * depth, 6 * (red - blue), 6 * (2 * green - red - blue), *details
    return planes
