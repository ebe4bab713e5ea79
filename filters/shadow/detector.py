"""Where a picture has cast shadows, according to DINOv2 (Oquab et al. 2024) and a small decoder.

The large detector runs the whole published encoder. The default one was distilled from it, and has half
of its blocks. scripts/fitting/shadow_teacher/ and shadow_detector/ fit them.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from filters.learnt.dinov2 import Encoder, Weights, standardised
from filters.learnt.network import interleaved, load_network
from filters.planes.resize import resize
from filters.shadow.features import picture_features

SHIPPED = Path(__file__).with_name("detector.onnx")
LARGE_DECODER = Path(__file__).with_name("large.onnx")
# The patches along a side of the encoder's input, and the blocks whose tokens the decoder reads.
GRID, TAPS = 14, (2, 4, 6)
LARGE_GRID, LARGE_TAPS = 16, (3, 6, 9, 12)
LARGE_TEMPERATURE = 2  # Fitted to few photos, it is overconfident. This lets both share their thresholds.
CELL = 8  # Pixels of the decoder's map along the side of a patch.

Detector = Callable[[np.ndarray], np.ndarray]  # From small float RGB to each pixel's log odds of shadow.


def detect_shadows(image: np.ndarray) -> np.ndarray:
    """The default `Detector`."""
    maps = load_network(SHIPPED).maps(decoder_features(image, GRID), picture=standardised(image, GRID))
    return resize(interleaved(maps), image.shape)


class LargeDetector:
    """A `Detector`, made from the encoder's published weights."""

    def __init__(self, published: Weights) -> None:
        self._encoder = Encoder(published, LARGE_GRID, LARGE_TAPS)

    def __call__(self, image: np.ndarray) -> np.ndarray:
        tokens = self._encoder(standardised(image, LARGE_GRID))
        maps = load_network(LARGE_DECODER).maps(decoder_features(image, LARGE_GRID), tokens=tokens)
        return resize(interleaved(maps), image.shape) / LARGE_TEMPERATURE


def decoder_features(image: np.ndarray, grid: int) -> np.ndarray:
    return picture_features(resize(image, (CELL * grid,) * 2))
