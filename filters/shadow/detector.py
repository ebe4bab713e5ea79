"""A network that finds cast shadows and says how deep they are. scripts/fitting/shadows/ fits it."""

from pathlib import Path

import cv2
import numpy as np

from filters.learnt.network import input_shape, interleaved, load_network, sigmoid
from filters.planes.resize import resize
from filters.shadow.maps import PEDESTAL, grey
from filters.smoothing.box import box_mean

SHIPPED = Path(__file__).with_name("detector.onnx")
FEATURES = 8
AREAS = 288 * 224, 224 * 160  # Of the network's two views. The larger finds small shadows.
USUAL_GAIN = 0.6


def detect_shadows(image: np.ndarray, region: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """For float RGB of about 240 pixels: a matte from 0 to 1, and the log gain, (h, w, 3), of full shadow.

    The matte is low both in a penumbra and where the network is unsure. A boolean `region` tells it
    roughly where the one shadow of interest lies.
    """
    plain = _detect(image, region, AREAS[0])
    mirrored = _detect(image[:, ::-1], None if region is None else region[:, ::-1], AREAS[1])
    matte, gain = ((first + second[:, ::-1]) / 2 for first, second in zip(plain, mirrored, strict=True))
    return matte, gain


def _detect(image: np.ndarray, region: np.ndarray | None, area: int) -> tuple[np.ndarray, np.ndarray]:
    shape = input_shape(image.shape, area)
    hint = None if region is None else resize(region.astype(np.float32), shape)
    maps = load_network(SHIPPED).maps(features(resize(image, shape), hint))
    gain = resize(cv2.merge(list(maps[4:])), image.shape) + np.float32(USUAL_GAIN)
    return sigmoid(resize(interleaved(maps[:4]), image.shape)), np.maximum(gain, 0)


def features(image: np.ndarray, hint: np.ndarray | None) -> np.ndarray:
    """The network's input. It is mostly logarithms, in which a shadow is a step and leaves texture alone."""
    logs = cv2.log(image + np.float32(PEDESTAL))
    red, green, blue = cv2.split(logs)
    level = grey(logs)
    warmth, greenness = red - blue, 2 * green - red - blue
    detail = level - box_mean(level, 1)
    planes = (
        2 * (level - level.mean()),
        3 * grey(image) - 1.3,
        5 * (warmth - warmth.mean()),
        5 * (greenness - greenness.mean()),
        2 * warmth,
        np.arcsinh(30 * detail) / 2,
        np.log(box_mean(np.abs(detail), 1) + 0.004) + 3.5,
        0 * level if hint is None else 2 * hint - 1,
    )
    return np.stack(planes, dtype=np.float32)
