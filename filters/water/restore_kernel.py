"""The compiled pass behind `filters.water.restore`, which states the equation and prepares these inputs."""

from typing import Any

import numpy as np

from filters.compiled import inlined, kernel
from filters.planes.chroma import mean_luma, stretch
from filters.planes.encoding import Planes
from filters.planes.rows import bilinear_taps, enlarged_rows, row_cache

# Red's limit above green, for each unit by which green is above blue, and below it.
WARM_SLOPE, COLD_SLOPE = 1.5, 0.4
OWN_RED = 1.2  # Times its value as shot, red is always allowed.
KEPT_EXCESS = 0.2
KNEE = 0.04  # Values this near to black or white bend into it, instead of clipping.


@kernel
def restore_planes(
    planes: Planes,
    out: Planes,
    matrices: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray,
    tables: np.ndarray,
    limits: np.ndarray,
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    """`matrices` go from codes to RGB, from that to restored RGB, and from that to codes."""
    (height, width), (rows, columns) = out[0].shape, out[1].shape
    uppers, lowers, blends = bilinear_taps(shares.shape[1], rows)
    taps, cache = bilinear_taps(shares.shape[2], columns), row_cache(shares, columns)
    wide, narrow = np.empty((2, width + 1), np.float32), np.empty((4, columns), np.float32)
    rgb, change = np.empty((3, columns), np.float32), np.empty((3, columns), np.float32)
    mean, share, slope, base = narrow[0], narrow[1], narrow[2], narrow[3]
    matrix, gain = matrices[1], np.float32(0)
    for n in range(3):
        gain += weights[n] * (matrix[n, 0] + matrix[n, 1] + matrix[n, 2])
    for first in range(top, bottom, down):
        row, last = first // down, min(first + down, height) - 1
        mean_luma(planes[0][first], planes[0][last], width, across, mean)
        _to_rgb(mean, planes[1][row], planes[2][row], matrices[0], rgb)
        upper, lower = enlarged_rows(shares, uppers[row], lowers[row], taps, cache)
        for x in range(columns):
            share[x] = upper[0, x] + blends[row] * (lower[0, x] - upper[0, x])
            slope[x] = np.float32(1) + share[x] * (gain - np.float32(1))
        if tables.size:
            _change_through_tables(rgb, matrix, weights[0], share, tables, change, slope)
        else:
            _colour_change(rgb, matrix, weights[0], share, change)
        for n in range(1, 3):
            _chroma_row(planes[n][row], change, matrices[2, n], limits[n], out[n][row])
        _luma_base(change, matrices[2, 0], slope, mean, limits[0, 0], base)
        stretch(slope, across, wide[0])
        stretch(base, across, wide[1])
        for y in range(first, last + 1):
            _luma_row(planes[0][y], wide[0], wide[1], limits[0], out[0][y])


@inlined
def _to_rgb(luma: np.ndarray, blue: np.ndarray, red: np.ndarray, matrix: np.ndarray, out: np.ndarray) -> None:
    to_red, to_green, to_blue, zero = _terms(matrix[0]), _terms(matrix[1]), _terms(matrix[2]), np.float32(0)
    for x in range(luma.size):
        codes = luma[x], np.float32(blue[x]), np.float32(red[x])
        out[0, x] = max(_affine(to_red, codes), zero)
        out[1, x] = max(_affine(to_green, codes), zero)
        out[2, x] = max(_affine(to_blue, codes), zero)


@inlined
def _colour_change(
    rgb: np.ndarray, matrix: np.ndarray, red_weight: float, share: np.ndarray, out: np.ndarray
) -> None:
    to_red, to_green, to_blue = _terms(matrix[0]), _terms(matrix[1]), _terms(matrix[2])
    for x in range(share.size):
        old = rgb[0, x], rgb[1, x], rgb[2, x]
        red, green, blue = _affine(to_red, old), _affine(to_green, old), _affine(to_blue, old)
        most = green + max(np.float32(WARM_SLOPE) * (green - blue), np.float32(COLD_SLOPE) * (green - blue))
        excess = np.float32(1 - KEPT_EXCESS) * max(
            red - max(most, np.float32(OWN_RED) * old[0]), np.float32(0)
        )
        lost_luma = red_weight * excess
        out[0, x] = share[x] * _eased_change(old[0], red - excess + lost_luma)
        out[1, x] = share[x] * _eased_change(old[1], green + lost_luma)
        out[2, x] = share[x] * _eased_change(old[2], blue + lost_luma)


@inlined
def _eased_change(old: Any, new: Any) -> Any:
    held = min(max(new, np.float32(-KNEE)), np.float32(1 + KNEE))
    beyond = held - min(max(held, np.float32(KNEE)), np.float32(1 - KNEE))
    return held - beyond * abs(beyond) * np.float32(0.25 / KNEE) - min(old, np.float32(1))


@inlined
def _change_through_tables(
    rgb: np.ndarray,
    matrix: np.ndarray,
    red_weight: float,
    share: np.ndarray,
    tables: np.ndarray,
    out: np.ndarray,
    slope: np.ndarray,
) -> None:
    """Either curve is close to a power of the other, so luma's `slope` changes as their ratio does."""
    shown, pedestal = rgb.copy(), np.float32(0.02)
    _look_up(shown, tables[0], tables[1, -1])
    _colour_change(shown, matrix, red_weight, share, out)
    for x in range(slope.size):
        for n in range(3):
            out[n, x] += shown[n, x]
        slope[x] *= (shown[1, x] + pedestal) / (out[1, x] + pedestal)
    _look_up(out, tables[1], tables[0, -1])
    for x in range(slope.size):
        slope[x] *= (out[1, x] + pedestal) / (rgb[1, x] + pedestal)
        for n in range(3):
            out[n, x] -= rgb[n, x]


@inlined
def _look_up(rgb: np.ndarray, table: np.ndarray, end: float) -> None:
    scale, last = np.float32((table.size - 1) / end), np.float32(table.size - 1.001)
    for n in range(3):
        channel = rgb[n]
        for x in range(channel.size):
            place = min(max(channel[x] * scale, np.float32(0)), last)
            below = np.uint32(np.int32(place))
            channel[x] = table[below] + (place - np.float32(below)) * (
                table[below + np.uint32(1)] - table[below]
            )


@inlined
def _chroma_row(
    codes: np.ndarray, change: np.ndarray, to_codes: np.ndarray, limits: np.ndarray, out: np.ndarray
) -> None:
    terms, lowest, highest = (to_codes[0], to_codes[1], to_codes[2], limits[0]), limits[1], limits[2]
    for x in range(out.size):
        value = np.float32(codes[x]) + _affine(terms, (change[0, x], change[1, x], change[2, x]))
        out[x] = min(max(value, lowest), highest)


@inlined
def _luma_base(
    change: np.ndarray,
    to_codes: np.ndarray,
    slope: np.ndarray,
    mean: np.ndarray,
    rounding: float,
    out: np.ndarray,
) -> None:
    terms = to_codes[0], to_codes[1], to_codes[2], rounding
    for x in range(out.size):
        out[x] = _affine(terms, (change[0, x], change[1, x], change[2, x])) + mean[x] - slope[x] * mean[x]


@inlined
def _luma_row(
    codes: np.ndarray, slope: np.ndarray, base: np.ndarray, limits: np.ndarray, out: np.ndarray
) -> None:
    lowest, highest = limits[1], limits[2]
    for x in range(out.size):
        out[x] = min(max(slope[x] * np.float32(codes[x]) + base[x], lowest), highest)


@inlined
def _terms(row: np.ndarray) -> Any:
    """As a tuple, which stays in registers."""
    return row[0], row[1], row[2], row[3]


@inlined
def _affine(terms: Any, colour: Any) -> Any:
    return terms[0] * colour[0] + terms[1] * colour[1] + terms[2] * colour[2] + terms[3]
