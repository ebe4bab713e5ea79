"""The scene classifier: clear air, even haze, deep fog or water, and whether the picture is too dark.

It is the first three stages of a ResNet-18 (He et al. 2016), fine-tuned by `scripts.fitting.scene`.
"""

import math
from pathlib import Path

import cv2
import numpy as np

from filters.learnt.network import load_network
from filters.planes.resize import resize
from filters.scene.odds import SceneOdds

SHIPPED = Path(__file__).with_name("classifier.onnx")
SIDE = 128  # It sees a square, whatever the picture's shape.
FEATURES = 8
DOUBTFUL = -4, 2  # At these log odds of haze, the top of the picture is classified as well.
DISTANCE = 0.6  # The share of the height that counts as the top.


def features(image: np.ndarray) -> np.ndarray:
    """RGB for the encoder. Then the physical signs of a veil, which an encoder learns to ignore."""
    square = resize(image, (SIDE, SIDE)).astype(np.float32, copy=False)
    red, green, blue = cv2.split(square)
    least, most = cv2.min(cv2.min(red, green), blue), cv2.max(cv2.max(red, green), blue)
    dark, white = cv2.erode(least, np.ones((5, 5), np.uint8)), np.sort(most[::4, ::4], axis=None)[-20] + 0.02
    near = cv2.blur(green, (3, 3))
    contrast = cv2.blur(np.abs(green - near), (3, 3)) / (near + 0.05)
    signs = (
        np.log(dark / white + 0.03),
        np.log(cv2.erode(dark, np.ones((29, 29), np.uint8)) / white + 0.03),
        np.full_like(dark, np.log(dark.min() / white + 0.03)),
        4 * (most - least) / (most + 0.06) - 1,
        np.log(contrast + 0.003) + 4,
    )
    return np.stack([red, green, blue, *signs])


def classify(image: np.ndarray) -> SceneOdds:
    """For an (h, w, 3) picture in 0..1. A clear foreground can outvote haze, so in doubt it is cut off."""
    whole = classify_once(image)
    if not DOUBTFUL[0] < whole.haze_log_odds < DOUBTFUL[1]:
        return whole
    distance = classify_once(image[: math.ceil(DISTANCE * len(image))])
    more = max(distance.haze_log_odds - whole.haze_log_odds, 0)
    return whole._replace(haze_log_odds=whole.haze_log_odds + more / 2)


def classify_once(image: np.ndarray) -> SceneOdds:
    return SceneOdds.from_logits(load_network(SHIPPED).verdict(features(image)))
