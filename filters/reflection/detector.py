"""A network that says how much of the light is reflection. scripts/fitting/reflections/ fits it."""

from pathlib import Path

import cv2
import numpy as np

from filters.learnt.network import input_shape, load_network, sigmoid
from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.smoothing.box import box_mean

SHIPPED = Path(__file__).with_name("detector.onnx")
FEATURES = 12
AREAS = 224 * 160, 128 * 96  # Of the network's input. Its maps are half as high and wide.
USUAL_ODDS = -3.0
# Subtracted from the log odds, since real lighting misleads the network more than its training did.
BIAS = 0.3
FADE_IN = 0.1, 0.4  # Removal fades in over this range of the probability of a reflection.
PEDESTAL = np.float32(0.05)  # Under the logarithms, so that noise in the dark is not taken for detail.
AXES = np.array([[1, 1, 1], [3, 0, -3], [-2, 4, -2]], np.float32) / 3  # Level, warmth and greenness.


def reflected_share(image: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """For two float RGB pictures: a small RGB map, from 0 to 1. A reflection must show at both sizes."""
    fine, coarse = (_share(image, guide, input_shape(image.shape, area)) for area in AREAS)
    return np.minimum(fine, resize(coarse, fine.shape))


def _share(image: np.ndarray, guide: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    maps, verdict = load_network(SHIPPED)(features(resize(image, shape), resize(guide, shape)))
    belief = ramp(sigmoid(verdict[0]), *FADE_IN)
    return belief * sigmoid(cv2.merge(list(maps)) + np.float32(USUAL_ODDS - BIAS))


def features(image: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """The network's input. In the ratio of the two, paint cancels, and lighting and reflections remain."""
    logs = (cv2.log(x.clip(0) + PEDESTAL) for x in (image, guide))
    own, others = (cv2.transform(x, AXES).transpose(2, 0, 1) for x in logs)
    colours, ratios = (x - x.mean(axis=(1, 2), keepdims=True) for x in (own, own - others))
    details = (np.arcsinh(30 * (x - box_mean(x, 1))) / 2 for x in (own[0], others[0], ratios[0], ratios[1]))
    return np.stack([*2 * colours, *4 * ratios, own[0] + 1, others[0] + 1, *details], dtype=np.float32)
