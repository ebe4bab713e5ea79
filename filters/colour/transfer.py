"""Curves between light and signal."""

import numpy as np


def srgb_encode(light: np.ndarray) -> np.ndarray:
    """The sRGB signal (IEC 61966-2-1) for linear light, which is clipped to 0..1."""
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def srgb_decode(signal: np.ndarray) -> np.ndarray:
    signal = np.maximum(signal, 0)
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)
