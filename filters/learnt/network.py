"""A convolutional network stored as ONNX, run by OpenCV."""

import math
import threading
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np


class Network:
    """Reads planes of features, and yields maps, a verdict on the picture, or both. Threads may share one."""

    def __init__(self, path: Path) -> None:
        # From bytes, since OpenCV cannot open every path that Windows allows.
        self._net = cv2.dnn.readNetFromONNX(np.frombuffer(path.read_bytes(), np.uint8))
        self._lock = threading.Lock()

    def __call__(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (channels, h, w) float32, to raw maps, (channels, rows, columns), and a vector of log odds."""
        maps, verdict = self._outputs(features, "maps", "verdict")
        return maps, verdict.ravel()

    def maps(self, features: np.ndarray, **other_inputs: np.ndarray) -> np.ndarray:
        return self._outputs(features, "maps", **other_inputs)[0]

    def verdict(self, features: np.ndarray) -> np.ndarray:
        return self._outputs(features, "verdict")[0].ravel()

    def _outputs(self, features: np.ndarray, *names: str, **other_inputs: np.ndarray) -> list[np.ndarray]:
        with self._lock:
            for name, planes in {"features": features, **other_inputs}.items():
                self._net.setInput(planes[None], name)
            return [output[0].copy() for output in self._net.forward(names)]


@cache
def load_network(path: Path) -> Network:
    return Network(path)


def input_shape(shape: tuple[int, ...], area: int) -> tuple[int, ...]:
    """About `area` pixels in a picture's proportions, with sides that a network can halve five times."""
    scale = (area / (shape[0] * shape[1])) ** 0.5
    return tuple(32 * min(max(round(side * scale / 32), 2), 12) for side in shape[:2])


def interleaved(maps: np.ndarray) -> np.ndarray:
    """One map, twice as high and wide, from four that each hold one pixel of every cell."""
    _, rows, columns = maps.shape
    return maps.reshape(2, 2, rows, columns).transpose(2, 0, 3, 1).reshape(2 * rows, 2 * columns)


def sigmoid(odds: Any) -> Any:
    """For arrays and tensors alike."""
    return 1 / (1 + math.e ** -odds.clip(-12, 12))
