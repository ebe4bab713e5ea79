"""The plain haze equation, undone in one pass over the native planes. `method=dcp` and `method=cap` use it.

    out = (in − airlight) / clip(slope·luma + intercept, low, high) + airlight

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
    limits: tuple[float, float]
    airlight: RGB


def recover(planes: Planes, encoding: Encoding, recovery: Recovery, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or grey `planes`."""
    zero, span = encoding.levels
    airlight = encoding.rgb_to_codes @ (*recovery.airlight, 1)
    lowest = zero - span * (0, 0.5, 0.5)[: len(zero)]
    rounding = 0 if encoding.depth == FLOAT_DEPTH else 0.5
    highest = (
        lowest + span if encoding.depth == FLOAT_DEPTH else np.minimum(lowest + span, 2**encoding.depth - 1)
    )
    terms = np.array(
        [airlight, airlight + rounding, lowest + rounding, highest + rounding], np.float32
    ).T.copy()
    # Rewrite the maps for luma codes, so that the kernel need not normalise each sample.
    maps = np.empty((2, *recovery.slope.shape), np.float32)
    np.divide(recovery.slope, span[0], out=maps[0])
    np.subtract(recovery.intercept, maps[0] * zero[0], out=maps[1])
    limits = np.array(recovery.limits, np.float32)
    sources = tuple(padded(plane) for plane in planes)
    _recover(sources, out, maps, terms, limits, *encoding.subsampling)


def recover_reference(rgb: np.ndarray, recovery: Recovery, luma_weights: np.ndarray) -> np.ndarray:
    """The same equation on full-size float RGB, written plainly."""
    size = rgb.shape[1::-1]
    divisor = cv2.resize(recovery.slope, size) * (rgb @ luma_weights) + cv2.resize(recovery.intercept, size)
    return (rgb - recovery.airlight) / np.clip(divisor, *recovery.limits)[..., None] + recovery.airlight


@kernel
def _recover(
    planes: Planes,
    out: Planes,
    maps: np.ndarray,
    terms: np.ndarray,
    limits: np.ndarray,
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
        _luma_row(planes[0][y], upper, lower, blend[y], terms[0], limits, gains[y % down], out[0][y])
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
    limits: np.ndarray,
    gains: np.ndarray,
    out: np.ndarray,
) -> None:
    airlight, target, black, white = terms[0], terms[1], terms[2], terms[3]
    low, high = limits[0], limits[1]
    for x in range(out.size):
        code = np.float32(luma[x])
        above, below = upper[0, x] * code + upper[1, x], lower[0, x] * code + lower[1, x]
        gain = np.float32(1) / min(max(above + blend * (below - above), low), high)
        gains[x], out[x] = gain, min(max((code - airlight) * gain + target, black), white)
    gains[out.size] = gains[out.size - 1]  # An odd width's last chroma sample looks one further.


@inlined
def _chroma_row(chroma: np.ndarray, gains: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    airlight, target, lowest, highest = terms[0], terms[1], terms[2], terms[3]
    for x in range(out.size):
        out[x] = min(max((np.float32(chroma[x]) - airlight) * gains[x] + target, lowest), highest)
