"""Undo a local attenuation in one pass over the native planes.

Haze, shadow and uneven light all scale the picture about some colour, so one equation undoes them:

    out = (in − pivot) / clip(slope·luma + intercept, low, high) + target

It is affine in the colour, so it holds in YCbCr as it does in RGB. The slope and intercept are small
maps; evaluating them on full-size luma puts the divisor's edges on the picture's edges.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.chroma import pool
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import bilinear_taps, enlarged_rows, padded, row_cache

RGB = tuple[float, float, float] | np.ndarray


@dataclass(frozen=True)
class Recovery:
    """The terms of the equation. Colours and luma run from 0 to 1, and the maps have any one size."""

    slope: np.ndarray
    intercept: np.ndarray
    limits: tuple[float, float] = (0.05, 20.0)
    pivot: RGB = (0.0, 0.0, 0.0)
    target: RGB = (0.0, 0.0, 0.0)
    toe: float = 0.0  # Luma within this distance of black bends into it instead of clipping.
    shoulder: float = 0.0  # The same, for white.


def recover(planes: Planes, encoding: Encoding, recovery: Recovery, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or grey `planes`."""
    zero, span = encoding.levels
    pivot, target = (encoding.rgb_to_codes @ (*colour, 1) for colour in (recovery.pivot, recovery.target))
    lowest = zero - span * (0, 0.5, 0.5)[: len(zero)]
    rounding = 0 if encoding.depth == FLOAT_DEPTH else 0.5
    highest = (
        lowest + span if encoding.depth == FLOAT_DEPTH else np.minimum(lowest + span, 2**encoding.depth - 1)
    )
    terms = np.array([pivot, target + rounding, lowest + rounding, highest + rounding], np.float32).T.copy()
    # Rewrite the maps for luma codes, so that the kernel need not normalise each sample.
    maps = np.empty((2, *recovery.slope.shape), np.float32)
    np.divide(recovery.slope, span[0], out=maps[0])
    np.subtract(recovery.intercept, maps[0] * zero[0], out=maps[1])
    curve = np.array([*recovery.limits, recovery.toe * span[0], recovery.shoulder * span[0]], np.float32)
    sources = tuple(padded(plane) for plane in planes)
    _recover(sources, out, maps, terms, curve, *encoding.subsampling)


def recover_reference(rgb: np.ndarray, recovery: Recovery, luma_weights: np.ndarray) -> np.ndarray:
    """The same equation on full-size float RGB, written plainly."""
    size = rgb.shape[1::-1]
    divisor = cv2.resize(recovery.slope, size) * (rgb @ luma_weights) + cv2.resize(recovery.intercept, size)
    out = (rgb - recovery.pivot) / np.clip(divisor, *recovery.limits)[..., None] + recovery.target
    luma, toe, shoulder = out @ luma_weights, recovery.toe, recovery.shoulder
    bent = np.clip(luma, -toe, 1 + shoulder)
    if toe:
        bent = bent + np.maximum(toe - np.maximum(luma, -toe), 0) ** 2 / (4 * toe)
    if shoulder:
        bent = bent - np.maximum(np.minimum(luma, 1 + shoulder) - 1 + shoulder, 0) ** 2 / (4 * shoulder)
    return out + (bent - luma)[..., None]


@kernel
def _recover(
    planes: Planes,
    out: Planes,
    maps: np.ndarray,
    terms: np.ndarray,
    curve: np.ndarray,
    across: int,
    down: int,
) -> None:
    height, width = out[0].shape
    columns = bilinear_taps(maps.shape[2], width)
    upper_rows, lower_rows, blend = bilinear_taps(maps.shape[1], height)
    cache = row_cache(maps, width)
    gains = np.empty((2, width + 1), np.float32)
    chroma_gain = np.empty(out[-1].shape[1], np.float32)
    for y in range(height):
        upper, lower = enlarged_rows(maps, upper_rows[y], lower_rows[y], columns, cache)
        _luma_row(planes[0][y], upper, lower, blend[y], terms[0], curve, gains[y % down], out[0][y])
        if len(planes) > 1 and (y % down == down - 1 or y == height - 1):
            pool(gains[0], gains[y % down], across, np.float32(1), chroma_gain)
            for n in range(1, len(planes)):
                _chroma_row(planes[n][y // down], chroma_gain, terms[n], out[n][y // down])


@inlined
def _luma_row(
    luma: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    blend: float,
    terms: np.ndarray,
    curve: np.ndarray,
    gains: np.ndarray,
    out: np.ndarray,
) -> None:
    pivot, target, black, white = terms[0], terms[1], terms[2], terms[3]
    low, high, toe, shoulder = curve[0], curve[1], curve[2], curve[3]
    zero, tiny = np.float32(0), np.float32(1e-12)
    toe_bend, shoulder_bend = np.float32(0.25) / max(toe, tiny), np.float32(0.25) / max(shoulder, tiny)
    for x in range(out.size):
        code = np.float32(luma[x])
        above, below = upper[0, x] * code + upper[1, x], lower[0, x] * code + lower[1, x]
        gain = np.float32(1) / min(max(above + blend * (below - above), low), high)
        value = min(max((code - pivot) * gain + target, black - toe), white + shoulder)
        under, over = max(black + toe - value, zero), max(value - (white - shoulder), zero)
        gains[x] = gain
        out[x] = value + toe_bend * under * under - shoulder_bend * over * over
    gains[out.size] = gains[out.size - 1]  # An odd width's last chroma sample looks one further.


@inlined
def _chroma_row(chroma: np.ndarray, gains: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    pivot, target, lowest, highest = terms[0], terms[1], terms[2], terms[3]
    for x in range(out.size):
        out[x] = min(max((np.float32(chroma[x]) - pivot) * gains[x] + target, lowest), highest)
