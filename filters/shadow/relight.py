"""Apply a small map of gains, one for each of red, green and blue, to the native planes in one pass.

    gain = 1 / clip(slope·signal + intercept, floor, ceiling), where signal = luma + PEDESTAL
    luma += (gain − 1)·signal
    chroma += (gain − 1)·(chroma + tint·signal)

As in `filters.planes.recover`, the slope puts the gain's edges on the full-size picture's own. The tint
is how the light that is added differs in colour from the light in the shadow.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.bands import in_bands
from filters.planes.chroma import pool
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import Taps, bilinear_taps, enlarged_rows, padded, row_cache
from filters.shadow.maps import NEIGHBOURS, PEDESTAL
from filters.smoothing.box import box_mean

EDGE_VARIANCE = 3e-4  # Luma that varies less than this holds no edge to follow.
UNSEEN = 1e-3  # A smaller change of gain is skipped.


@dataclass(frozen=True)
class Relighting:
    divisor: np.ndarray  # (3, h, w): slope, intercept and floor.
    tint: np.ndarray  # (2, h, w): for Cb and Cr.
    ceiling: float
    touched: np.ndarray  # (h, w) uint8: where the gain may differ from 1.


def plan_relighting(small: np.ndarray, lift: np.ndarray, sharp: np.ndarray, encoding: Encoding) -> Relighting:
    """From the small copy, its log gains, and a 0..1 map of where their edges are sharper than its pixels."""
    raised = small + np.float32(PEDESTAL)
    signal, *chroma = cv2.split(cv2.transform(raised, encoding.rgb_to_ycbcr))
    added, *added_chroma = cv2.split(cv2.transform(raised * (cv2.exp(lift) - 1), encoding.rgb_to_ycbcr))
    divisor = signal / (signal + added)
    mean = box_mean(signal, 1)
    slope = box_mean(signal * divisor, 1) - mean * box_mean(divisor, 1)
    slope /= np.maximum(box_mean(signal * signal, 1) - mean * mean, 0) + EDGE_VARIANCE
    # At its steepest the slope makes the edge flat. Any more would turn it over.
    slope = np.minimum(np.maximum(slope, 0), divisor / signal) * sharp
    weight = box_mean(added * added, 1) + 1e-6
    tint = [
        box_mean(added * (more - plane * added / signal), 1) / weight
        for plane, more in zip(chroma, added_chroma, strict=True)
    ]
    maps = np.stack([slope, divisor - slope * signal, cv2.erode(divisor, NEIGHBOURS)])
    touched = cv2.dilate((np.abs(divisor - 1) > UNSEEN).view(np.uint8), NEIGHBOURS, iterations=2)
    return Relighting(maps, np.stack(tint), max(float(divisor.max()), 1), touched)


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
    settings = plan.divisor, plan.tint, rows, first, last, levels, limits, across, down
    in_bands(_relight, len(out[0]), sources, out, *settings, light=True)


def relight_reference(rgb: np.ndarray, plan: Relighting, encoding: Encoding) -> np.ndarray:
    """The same equations on full-size float RGB, written plainly."""
    slope, intercept, floor, *tint = (cv2.resize(m, rgb.shape[1::-1]) for m in (*plan.divisor, *plan.tint))
    signal, blue, red = cv2.split(cv2.transform(rgb + np.float32(PEDESTAL), encoding.rgb_to_ycbcr))
    more = 1 / np.minimum(np.maximum(slope * signal + intercept, floor), plan.ceiling) - 1
    added = cv2.merge([more * signal, more * (blue + tint[0] * signal), more * (red + tint[1] * signal)])
    return rgb + cv2.transform(added, np.linalg.inv(encoding.rgb_to_ycbcr))


@kernel
def _relight(
    planes: Planes,
    out: Planes,
    divisor: np.ndarray,
    tint: np.ndarray,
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
    columns = _taps_within(divisor.shape[2], width, start, stop)
    chroma_columns = _taps_within(tint.shape[2], out[-1].shape[1], first, last)
    upper_rows, lower_rows, blend = bilinear_taps(divisor.shape[1], height)
    cache, tint_cache = row_cache(divisor, width), row_cache(tint, width)
    more, added = np.empty((2, width + 1), np.float32), np.empty((2, width + 1), np.float32)
    pooled = np.empty((2, width), np.float32)
    for y in range(top, bottom):
        line = y % down
        if not touched_rows[upper_rows[y - line]]:
            continue
        upper, lower = enlarged_rows(divisor, upper_rows[y], lower_rows[y], columns, cache)
        upper_tint, lower_tint = enlarged_rows(tint, upper_rows[y], lower_rows[y], chroma_columns, tint_cache)
        luma, target = planes[0][y][start:stop], out[0][y][start:stop]
        _luma_row(luma, upper, lower, blend[y], levels, limits, more[line], added[line], target)
        if len(planes) > 1 and (line == down - 1 or y == height - 1):
            pool(more[0], more[line], across, np.float32(1), pooled[0][: last - first])
            pool(added[0], added[line], across, np.float32(1), pooled[1][: last - first])
            for n in range(1, len(planes)):
                chroma, target = planes[n][y // down][first:last], out[n][y // down][first:last]
                _chroma_row(
                    chroma, upper_tint[n - 1], lower_tint[n - 1], blend[y], pooled, levels, limits, target
                )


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
    more: np.ndarray,
    added: np.ndarray,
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
        extra = one / min(above + blend * (below - above), ceiling) - one
        more[x], added[x] = extra, extra * signal
        out[x] = min(max(code + extra * signal * span + rounding, lowest), highest)
    # An odd width's last chroma sample looks one further.
    more[out.size], added[out.size] = more[out.size - 1], added[out.size - 1]


@inlined
def _chroma_row(
    chroma: np.ndarray,
    upper: np.ndarray,
    lower: np.ndarray,
    blend: float,
    pooled: np.ndarray,
    levels: np.ndarray,
    limits: np.ndarray,
    out: np.ndarray,
) -> None:
    zero, span, rounding, lowest, highest = levels[2], levels[3], levels[4], limits[0], limits[1]
    for x in range(out.size):
        code, tint = np.float32(chroma[x]), upper[x] + blend * (lower[x] - upper[x])
        value = code + pooled[0, x] * (code - zero) + pooled[1, x] * tint * span
        out[x] = min(max(value + rounding, lowest), highest)
