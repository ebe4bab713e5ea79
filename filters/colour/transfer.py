"""Curves between light and signal."""

import numpy as np

PQ, HLG = "smpte2084", "arib-std-b67"  # FFmpeg's names.
DISPLAY_GAMMA = 2.4  # Of a BT.1886 screen, which is what SDR video is made for.

# ITU-R BT.2100's constants.
M1, M2 = 2610 / 16384, 2523 / 32
C1, C2, C3 = 3424 / 4096, 2413 / 128, 2392 / 128
A, B, C = 0.17883277, 0.28466892, 0.55991073


def srgb_encode(light: np.ndarray) -> np.ndarray:
    """The sRGB signal (IEC 61966-2-1) for linear light, which is clipped to 0..1."""
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def srgb_decode(signal: np.ndarray) -> np.ndarray:
    signal = np.maximum(signal, 0)
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def bt1886_encode(light: np.ndarray) -> np.ndarray:
    return np.clip(light, 0, 1) ** (1 / DISPLAY_GAMMA)


def pq_encode(nits: np.ndarray) -> np.ndarray:
    power = np.clip(nits / 10_000, 0, 1) ** M1
    return ((C1 + C2 * power) / (1 + C3 * power)) ** M2


def pq_decode(signal: np.ndarray) -> np.ndarray:
    """The screen's light in cd/m²."""
    root = np.clip(signal, 0, 1) ** (1 / M2)
    return 10_000 * (np.maximum(root - C1, 0) / (C2 - C3 * root)) ** (1 / M1)


def hlg_encode(light: np.ndarray) -> np.ndarray:
    light = np.clip(light, 0, 1)
    return np.where(light <= 1 / 12, np.sqrt(3 * light), A * np.log(np.maximum(12 * light, 1) - B) + C)


def hlg_decode(signal: np.ndarray) -> np.ndarray:
    """The scene's light in 0..1, before the screen adds its system gamma."""
    signal = np.clip(signal, 0, 1)
    return np.where(signal <= 0.5, signal * signal / 3, (np.exp((signal - C) / A) + B) / 12)
