"""Apply a grid of gains to SDR video in one pass over its own planes.

Video's signal is close to a power of light, so a gain in light is a gain in YCbCr too.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.colour.shown import pq_of_shown, shown_of_pq
from filters.colour.transfer import DISPLAY_GAMMA
from filters.compiled import inlined, kernel
from filters.planes.bands import in_bands
from filters.planes.chroma import pool, stretch
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded
from filters.tone.gains import Slicer, prepare, slice_row
from filters.tone.stops import BLACK, STEP, levels, to_signal

SIGNAL_LEVELS = 41


class Coring(NamedTuple):
    """Keeps faint chroma, which in deep shadows is mostly a codec's blotches, from gaining as luma does."""

    noise: float = 0.0  # The chroma, where its range is 1, that gains no more than `most_gain`.
    most_gain: float = 1.0


NO_CORING = Coring()


def relight(
    planes: Planes,
    encoding: Encoding,
    gains: np.ndarray,
    saturation: float,
    out: Planes,
    coring: Coring = NO_CORING,
) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or grey `planes`.

    `gains` is in stops, (rows, columns, levels), and is read at each pixel's `signal_stops`.
    """
    zero, span = encoding.levels
    lowest = zero - span * (0, 0.5, 0.5)[: len(zero)]
    exact = encoding.depth == FLOAT_DEPTH
    highest = lowest + span if exact else np.minimum(lowest + span, 2**encoding.depth - 1)
    rounding = 0 if exact else 0.5
    limits = lowest + rounding, highest + rounding, coring.noise * span, np.full_like(span, coring.most_gain)
    terms = np.array([zero, zero + rounding, *limits], np.float32).T.copy()
    grid = by_signal(gains)
    to_levels = np.ascontiguousarray(encoding.codes_to_rgb[:, :-1] * (grid.shape[2] - 1), np.float32)
    sources = tuple(padded(plane) for plane in planes)
    settings = prepare(grid, planes[0].shape), to_levels, terms, np.float32(saturation), *encoding.subsampling
    in_bands(_relight, len(out[0]), sources, out, *settings, light=True)


def gains_in_pq(gains: np.ndarray) -> np.ndarray:
    """A grid that does to the PQ signal what this one does to it as shown. Highlights are left alone."""
    scale = levels(hdr=False)
    shown = shown_of_pq(to_signal(scale)).clip(1e-4)
    positions = ((DISPLAY_GAMMA * np.log2(shown) - BLACK) / STEP).clip(0)
    brighter = shown * to_signal(_resampled(gains, positions))
    return DISPLAY_GAMMA * np.log2(pq_of_shown(brighter) / pq_of_shown(shown))


def by_signal(gains: np.ndarray) -> np.ndarray:
    """The grid as factors for the signal, at even steps of signal, which spares the kernel a logarithm."""
    if gains.shape[2] > 1:
        signal = np.linspace(0, 1, SIGNAL_LEVELS, dtype=np.float32).clip(2 ** (BLACK / DISPLAY_GAMMA))
        gains = _resampled(gains, (DISPLAY_GAMMA * np.log2(signal) - BLACK) / STEP)
    return to_signal(gains)


def _resampled(gains: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The grid, interpolated at those positions among its levels."""
    rows, columns, count = gains.shape
    tents = np.maximum(1 - np.abs(np.arange(count)[:, None] - positions), 0).astype(np.float32)
    return cv2.gemm(gains.reshape(-1, count), tents, 1, None, 0).reshape(rows, columns, -1)


@kernel
def _relight(
    planes: Planes,
    out: Planes,
    slicer: Slicer,
    to_levels: np.ndarray,
    terms: np.ndarray,
    saturation: np.float32,
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    height, width = out[0].shape
    excess, gains = np.empty(width + 1, np.float32), np.empty((2, width + 1), np.float32)
    pooled = np.empty(out[-1].shape[1], np.float32)
    black, per_code = terms[0, 0], to_levels[0, 0]
    for x in range(excess.size):
        excess[x] = 0
    for y in range(top, bottom):
        if len(planes) > 1 and y % down == 0:
            _excess(planes[len(planes) // 2][y // down], planes[-1][y // down], to_levels, terms, pooled)
            stretch(pooled, across, excess)
        luma, gain = planes[0][y], gains[y % down]
        for x in range(width):
            gain[x] = (np.float32(luma[x]) - black) * per_code + excess[x]
        slice_row(slicer, y, gain[:width])
        gain[width] = gain[width - 1]  # An odd width's last chroma sample looks one further.
        _scale(luma, gain, terms[0], out[0][y])
        if len(planes) > 1 and (y % down == down - 1 or y == height - 1):
            pool(gains[0], gain, across, saturation, pooled)
            for n in range(1, len(planes)):
                _scale_chroma(planes[n][y // down], pooled, terms[n], out[n][y // down])


@inlined
def _excess(
    blue: np.ndarray, red: np.ndarray, matrix: np.ndarray, terms: np.ndarray, out: np.ndarray
) -> None:
    """How far the brightest of red, green and blue lies above luma."""
    neutral, to_red, to_blue = terms[1, 0], matrix[0, 2], matrix[2, 1]
    green_by_blue, green_by_red = matrix[1, 1], matrix[1, 2]
    for x in range(out.size):
        cb, cr = np.float32(blue[x]) - neutral, np.float32(red[x]) - neutral
        out[x] = max(max(to_red * cr, to_blue * cb), green_by_blue * cb + green_by_red * cr)


@inlined
def _scale(codes: np.ndarray, gains: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    zero, target, lowest, highest = terms[0], terms[1], terms[2], terms[3]
    for x in range(out.size):
        out[x] = min(max((np.float32(codes[x]) - zero) * gains[x] + target, lowest), highest)


@inlined
def _scale_chroma(codes: np.ndarray, gains: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    zero, target, lowest, highest, noise, most = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    for x in range(out.size):
        chroma = np.float32(codes[x]) - zero
        withheld = max(gains[x] - most, np.float32(0)) * min(max(chroma, -noise), noise)
        out[x] = min(max(chroma * gains[x] - withheld + target, lowest), highest)
