"""Compress a picture's base layer and keep its detail (Durand and Dorsey 2002)."""

import math
from typing import Literal

import cv2
import numpy as np

from filters.smoothing.bilateral import fast_bilateral_filter
from filters.smoothing.guided import guided_filter
from filters.smoothing.trilateral import trilateral_filter

Base = Literal["bilateral", "gaussian", "guided", "trilateral"]


def base_layer(stops: np.ndarray, kind: Base, sigma_space: float, sigma_range: float) -> np.ndarray:
    """The large-scale brightness of (h, w) float32 `stops`. The sigmas are in pixels and in stops."""
    if kind == "bilateral":
        return fast_bilateral_filter(stops, sigma_space, sigma_range)
    if kind == "trilateral":
        return trilateral_filter(stops, sigma_space, sigma_range)
    if kind == "guided":
        return guided_filter(stops, stops, math.ceil(sigma_space), sigma_range**2)
    return cv2.GaussianBlur(stops, (0, 0), sigma_space, borderType=cv2.BORDER_REPLICATE)


def compress_base(
    stops: np.ndarray, base: np.ndarray, ends: tuple[float, float], contrast: float, detail: float = 1.0
) -> np.ndarray:
    """Squeeze the base until its `ends` are at most `contrast` to 1 apart. The upper end stays put."""
    bottom, top = ends
    room = math.log2(contrast)
    return top + room / max(top - bottom, room) * (base - top) + detail * (stops - base)
