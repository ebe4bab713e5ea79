"""Apply a small lift to the native planes in one pass.

    signal = luma + PEDESTAL
    gain = 1 / clip(slope·signal + intercept, floor, ceiling)
    relit signal = contrast·gain·signal + base
    relit chroma = colour_detail·gain·chroma + tint·(relit signal)

As in `filters.planes.recover`, the slope puts the gain's edges on the full-size picture's own. `base` and
`tint` are smooth. They make up for the detail that is taken away, and `tint` also changes the light's colour.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.bands import in_bands
from filters.planes.chroma import pool
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.ramp import ramp
from filters.planes.rows import Taps, bilinear_taps, enlarged_rows, padded, row_cache
from filters.shadow.finish import surrounding_colour
from filters.shadow.maps import NEAR, NEIGHBOURS, PEDESTAL, grey
from filters.smoothing.box import box_mean

EDGE_VARIANCE = 3e-4  # Luma that varies less than this holds no edge to follow.
UNSEEN = 1e-3  # A smaller change of gain is skipped.


@dataclass(frozen=True)
class Relighting:
    luma: np.ndarray  # (5, h, w): slope, intercept, floor, contrast and base.
    chroma: np.ndarray  # (3, h, w): the tints of Cb and Cr, and colour detail.
    ceiling: float
    touched: np.ndarray  # (h, w) uint8: where the gain may differ from 1.


def plan_relighting(small: np.ndarray, lift: np.ndarray, encoding: Encoding) -> Relighting:
    """From the small copy and its lift."""
    # Planes, since numpy is several times slower on interleaved channels.
    raised, lift_planes = _planar(small) + np.float32(PEDESTAL), _planar(lift)
    gains, flattening = np.stack([cv2.exp(plane) for plane in lift_planes[:3]]), lift_planes[3]
    signal, colour = _chromaticity(raised, encoding)
    relit, relit_colour = _chromaticity(raised * gains, encoding)
    divisor, log_gain = signal / relit, grey(lift)
    slope = _edge_slope(signal, divisor) * _sharpness(log_gain)
    gain_terms = slope, divisor - slope * signal, cv2.erode(divisor, NEIGHBOURS)
    around, pull = surrounding_colour(relit_colour, log_gain)
    kept = 1 - pull
    return Relighting(
        np.stack([*gain_terms, 1 - flattening, flattening * box_mean(relit, 1)]),
        np.stack([*(pull * around + kept * (relit_colour - colour)), kept]),
        max(float(divisor.max()), 1),
        cv2.dilate((np.abs(divisor - 1) > UNSEEN).view(np.uint8), NEIGHBOURS, iterations=3),
    )


def _planar(image: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(image.transpose(2, 0, 1))


def _chromaticity(rgb: np.ndarray, encoding: Encoding) -> tuple[np.ndarray, np.ndarray]:
    """Luma; and Cb and Cr over it, which a gain does not change."""
    ycbcr = np.einsum("ij,jyx->iyx", encoding.rgb_to_ycbcr.astype(np.float32), rgb)
    return ycbcr[0], ycbcr[1:] / ycbcr[0]


def _edge_slope(signal: np.ndarray, divisor: np.ndarray) -> np.ndarray:
    """The divisor's local regression on the signal."""
    mean = box_mean(signal, 1)
    covariance = box_mean(signal * divisor, 1) - mean * box_mean(divisor, 1)
    slope = covariance / (np.abs(box_mean(signal * signal, 1) - mean * mean) + EDGE_VARIANCE)
    # At its steepest the slope makes the edge flat. Any more would turn it over.
    return np.minimum(np.maximum(slope, 0), divisor / signal)


def _sharpness(log_gain: np.ndarray) -> np.ndarray:
    """From 0 to 1: where the gain is so steep that only the full-size picture can shape its edge."""
    step, height = cv2.morphologyEx(log_gain, cv2.MORPH_GRADIENT, NEIGHBOURS), cv2.dilate(log_gain, NEAR)
    return ramp(cv2.dilate(step / (np.abs(height) + 0.05), NEAR), 0.3, 0.55)


def relight(planes: Planes, encoding: Encoding, plan: Relighting, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or grey `planes`."""
    for plane, target in zip(planes, out, strict=True):
        np.copyto(target, plane)
    zero, span = encoding.levels
    exact = encoding.depth == FLOAT_DEPTH
    levels = np.array(
        [zero[0], span[0], zero[-1], span[-1], 0 if exact else 0.5, plan.ceiling, PEDESTAL], np.float32
    )
    limits = np.array([-1e30, 1e30] if exact else [0, 2**encoding.depth - 1], np.float32)
    left, _, length, _ = cv2.boundingRect(plan.touched)
    scale = out[-1].shape[1] / plan.touched.shape[1]
    first, last = int(left * scale), min(int((left + length) * scale) + 1, out[-1].shape[1])
    across, down = encoding.subsampling if len(planes) > 1 else (1, 1)
    sources, rows = tuple(padded(plane) for plane in planes), plan.touched.max(axis=1)
    settings = plan.luma, plan.chroma, rows, first, last, levels, limits, across, down
    in_bands(_relight, len(out[0]), sources, out, *settings, light=True)


def relight_reference(rgb: np.ndarray, plan: Relighting, encoding: Encoding) -> np.ndarray:
    """The same equations on full-size float RGB, written plainly."""
    (slope, intercept, floor, contrast, base), (*tints, colour_detail) = (
        [cv2.resize(m, rgb.shape[1::-1]) for m in maps] for maps in (plan.luma, plan.chroma)
    )
    signal, *chroma = cv2.split(cv2.transform(rgb + np.float32(PEDESTAL), encoding.rgb_to_ycbcr))
    gain = 1 / np.minimum(np.maximum(slope * signal + intercept, floor), plan.ceiling)
    relit = contrast * gain * signal + base
    chroma = [colour_detail * gain * plane + tint * relit for plane, tint in zip(chroma, tints, strict=True)]
    return cv2.transform(cv2.merge([relit, *chroma]), np.linalg.inv(encoding.rgb_to_ycbcr)) - PEDESTAL


@kernel
def _relight(
    planes: Planes,
    out: Planes,
    luma_maps: np.ndarray,
    chroma_maps: np.ndarray,
    touched_rows: np.ndarray,
    first: int,
    last: int,
    levels: np.ndarray,
    limits: np.ndarray,
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    """Visits only the touched rows of the maps, and the chroma columns from `first` up to `last`."""
    height, width = out[0].shape
    start, stop = first * across, min(last * across, width)
    columns = _taps_within(luma_maps.shape[2], width, start, stop)
    chroma_columns = _taps_within(chroma_maps.shape[2], out[-1].shape[1], first, last)
    upper_rows, lower_rows, blend = bilinear_taps(luma_maps.shape[1], height)
    cache, chroma_cache = row_cache(luma_maps, width), row_cache(chroma_maps, width)
    gain, relit = np.empty((2, width + 1), np.float32), np.empty((2, width + 1), np.float32)
    pooled = np.empty((2, width), np.float32)
    for y in range(top, bottom):
        line = y % down
        if not touched_rows[upper_rows[y - line]]:
            continue
        upper, lower = enlarged_rows(luma_maps, upper_rows[y], lower_rows[y], columns, cache)
        luma, target = planes[0][y][start:stop], out[0][y][start:stop]
        _luma_row(luma, upper, lower, blend[y], levels, limits, gain[line], relit[line], target)
        if len(planes) > 1 and (line == down - 1 or y == height - 1):
            upper, lower = enlarged_rows(
                chroma_maps, upper_rows[y], lower_rows[y], chroma_columns, chroma_cache
            )
            pool(gain[0], gain[line], across, np.float32(1), pooled[0][: last - first])
            pool(relit[0], relit[line], across, np.float32(1), pooled[1][: last - first])
            for n in range(1, len(planes)):
                chroma, target = planes[n][y // down][first:last], out[n][y // down][first:last]
                _chroma_row(chroma, upper, lower, n - 1, blend[y], pooled, levels, limits, target)


@inlined
def _taps_within(small: int, large: int, start: int, stop: int) -> Taps:
    first, second, weight = bilinear_taps(small, large)
    return first[start:stop], second[start:stop], weight[start:stop]


@inlined
def _luma_row(
    luma: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    blend: float,
    levels: np.ndarray,
    limits: np.ndarray,
    gains: np.ndarray,
    relit: np.ndarray,
    out: np.ndarray,
) -> None:
    zero, span, rounding, ceiling, pedestal = levels[0], levels[1], levels[4], levels[5], levels[6]
    one, lowest, highest = np.float32(1), limits[0], limits[1]
    scale = one / span
    for x in range(out.size):
        code = np.float32(luma[x])
        signal = (code - zero) * scale + pedestal
        above = max(upper[0, x] * signal + upper[1, x], upper[2, x])
        below = max(lower[0, x] * signal + lower[1, x], lower[2, x])
        gain = one / min(above + blend * (below - above), ceiling)
        contrast = upper[3, x] + blend * (lower[3, x] - upper[3, x])
        value = contrast * gain * signal + upper[4, x] + blend * (lower[4, x] - upper[4, x])
        gains[x], relit[x] = gain, value
        out[x] = min(max(code + (value - signal) * span + rounding, lowest), highest)
    # An odd width's last chroma sample looks one further.
    gains[out.size], relit[out.size] = gains[out.size - 1], relit[out.size - 1]


@inlined
def _chroma_row(
    chroma: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    which: int,
    blend: float,
    pooled: np.ndarray,
    levels: np.ndarray,
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    zero, span, rounding, lowest, highest = levels[2], levels[3], levels[4], limits[0], limits[1]
    for x in range(out.size):
        tint = upper[which, x] + blend * (lower[which, x] - upper[which, x])
        detail = upper[2, x] + blend * (lower[2, x] - upper[2, x])
        value = zero + detail * pooled[0, x] * (np.float32(chroma[x]) - zero) + tint * pooled[1, x] * span
        out[x] = min(max(value + rounding, lowest), highest)
