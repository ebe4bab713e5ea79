"""Apply a grid of gains to HDR light, and fit the result into SDR's gamut and signal.

`gains` is in stops, (rows, columns, levels), and is read at each pixel's `light_stops` plus the exposure.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from filters.colour.gamut import to_xyz
from filters.colour.light import Decoder
from filters.colour.transfer import bt1886_encode
from filters.compiled import kernel
from filters.planes.bands import in_bands
from filters.planes.chroma import pool, stretch
from filters.planes.encoding import Encoding, Planes
from filters.planes.rows import padded
from filters.tone.gains import Slicer, prepare, slice_row
from filters.tone.powers import exp2, log2
from filters.tone.stops import BLACK, STEP

Curve = Callable[[np.ndarray], np.ndarray]

SIGNAL_ENTRIES = 16384
RED, GREEN, BLUE = to_xyz("bt709")[1].astype(np.float32)
TINY, HUGE = np.float32(1e-30), np.float32(1e30)


class Look(NamedTuple):
    exposure: float = 0.0  # Stops.
    saturation: float = 1.0
    peak_share: float = 1.0  # As for `light_stops`.


def render_light(light: np.ndarray, gains: np.ndarray, look: Look, encode: Curve) -> np.ndarray:
    """The float signal, on the curve `encode`, for linear BT.709 light. Both are (h, w, 3)."""
    out = np.empty(light.shape, np.float32)
    source, table = np.ascontiguousarray(light, np.float32), _signal_table(encode)
    _render_light(source, out, prepare(gains, out.shape), np.array(look, np.float32), table)
    return out


def render_planes(
    planes: Planes,
    encoding: Encoding,
    decoder: Decoder,
    gains: np.ndarray,
    look: Look,
    out: Planes,
    out_encoding: Encoding,
) -> None:
    """From PQ or HLG in YCbCr to BT.709 in `out`: contiguous, 8-bit, limited range, of the same shapes."""
    to_entries = np.ascontiguousarray(encoding.codes_to_rgb * (decoder.table.size - 1), np.float32)
    to_codes = np.ascontiguousarray(out_encoding.rgb_to_codes, np.float32)
    to_entries[:, 3] += 0.5
    to_codes[:, 3] += 0.5
    decoding = to_entries, decoder.table, decoder.matrix, np.float32(decoder.gamma - 1)
    coding = _signal_table(bt1886_encode), to_codes
    sources = tuple(padded(plane) for plane in planes)
    settings = decoding, prepare(gains, out[0].shape), np.array(look, np.float32), coding
    in_bands(_render_planes, len(out[0]), sources, out, *settings, *encoding.subsampling)


@cache
def _signal_table(encode: Curve) -> np.ndarray:
    """By the square root of light, which spreads the entries about evenly over the signal."""
    return encode(np.linspace(0, 1, SIGNAL_ENTRIES) ** 2).astype(np.float32)


@kernel
def _render_light(
    light: np.ndarray,
    out: np.ndarray,
    slicer: Slicer,
    look: np.ndarray,
    table: np.ndarray,
) -> None:
    height, width, _ = light.shape
    line = np.empty((3, width), np.float32)
    for y in range(height):
        for x in range(width):
            for c in range(3):
                line[c, x] = min(light[y, x, c], HUGE)
        _tone(line, width, slicer, y, look)
        _look_up(line, width, table)
        for x in range(width):
            for c in range(3):
                out[y, x, c] = line[c, x]


@kernel
def _render_planes(
    planes: Planes,
    out: Planes,
    decoding: tuple[np.ndarray, np.ndarray, np.ndarray, np.float32],
    slicer: Slicer,
    look: np.ndarray,
    coding: tuple[np.ndarray, np.ndarray],
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    (to_entries, light_table, to_bt709, power), (signal_table, to_codes) = decoding, coding
    height, width = out[0].shape
    lines, chroma = np.empty((2, 3, width + 1), np.float32), np.empty((2, width + 1), np.float32)
    narrow = np.empty((3, out[1].shape[1]), np.float32)
    for y in range(top, bottom):
        line, luma = lines[y % down], planes[0][y]
        if y % down == 0:
            for n in range(2):
                codes, samples = planes[n + 1][y // down], narrow[n]
                for x in range(samples.size):
                    samples[x] = codes[x]
                stretch(samples, across, chroma[n])
        for c in range(3):
            by_luma, by_blue, by_red, offset = to_entries[c]
            for x in range(width):
                line[c, x] = (
                    by_luma * np.float32(luma[x]) + by_blue * chroma[0, x] + by_red * chroma[1, x] + offset
                )
        _look_up(line, width, light_table)
        _to_display_light(line[0], line[1], line[2], width, to_bt709, power)
        _tone(line, width, slicer, y, look)
        _look_up(line, width, signal_table)
        _store(line, to_codes[0], out[0][y])
        for c in range(3):
            line[c, width] = line[c, width - 1]
        if y % down == down - 1 or y == height - 1:
            for c in range(3):
                pool(lines[0, c], line[c], across, np.float32(1), narrow[c])
            for n in range(1, 3):
                _store(narrow, to_codes[n], out[n][y // down])


@kernel
def _to_display_light(
    red: np.ndarray, green: np.ndarray, blue: np.ndarray, width: int, matrix: np.ndarray, power: np.float32
) -> None:
    rr, rg, rb = matrix[0]
    gr, gg, gb = matrix[1]
    br, bg, bb = matrix[2]
    for x in range(width):
        r, g, b = red[x], green[x], blue[x]
        red[x] = rr * r + rg * g + rb * b
        green[x] = gr * r + gg * g + gb * b
        blue[x] = br * r + bg * g + bb * b
    if power:
        for x in range(width):
            gain = exp2(power * log2(max(RED * red[x] + GREEN * green[x] + BLUE * blue[x], TINY)))
            red[x], green[x], blue[x] = gain * red[x], gain * green[x], gain * blue[x]


@kernel
def _tone(
    line: np.ndarray,
    width: int,
    slicer: Slicer,
    y: int,
    look: np.ndarray,
) -> None:
    """From light to entries of the signal table. Colours that do not fit move towards their own grey."""
    red, green, blue, gains = line[0], line[1], line[2], np.empty(width, np.float32)
    zero, one, (exposure, saturation, share) = np.float32(0), np.float32(1), look
    for x in range(width):
        r, g, b = red[x], green[x], blue[x]
        brightness = share * max(max(r, g), b) + (one - share) * (RED * r + GREEN * g + BLUE * b)
        gains[x] = (log2(max(brightness, TINY)) + exposure - np.float32(BLACK)) * np.float32(1 / STEP)
    slice_row(slicer, y, gains)
    for x in range(width):
        gains[x] = exp2(gains[x] + exposure)
    most, last, half = np.float32(1e6), np.float32(SIGNAL_ENTRIES - 1), np.float32(0.5)
    for x in range(width):
        r, g, b = min(gains[x] * red[x], most), min(gains[x] * green[x], most), min(gains[x] * blue[x], most)
        grey = RED * r + GREEN * g + BLUE * b
        r, g, b = saturation * (r - grey), saturation * (g - grey), saturation * (b - grey)
        grey = min(max(grey, zero), one)
        up, under = max(max(max(r, g), b), TINY), max(-min(min(r, g), b), TINY)
        # The lower the share, the more colours overshoot, so the sooner they start to bend.
        start = share * (one - grey)
        over, room = max(up - start, zero), one - grey - start
        kept = min((min(up, start) + over * room / max(over + room, TINY)) / up, grey / under)
        red[x] = np.sqrt(max(grey + kept * r, zero)) * last + half
        green[x] = np.sqrt(max(grey + kept * g, zero)) * last + half
        blue[x] = np.sqrt(max(grey + kept * b, zero)) * last + half


@kernel
def _look_up(line: np.ndarray, width: int, table: np.ndarray) -> None:
    entries, last = np.empty(width, np.uint32), np.float32(table.size - 1)
    for c in range(3):
        values = line[c]
        for x in range(width):
            entries[x] = np.int32(min(max(values[x], np.float32(0)), last))
        for x in range(width):
            values[x] = table[entries[x]]


@kernel
def _store(rgb: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    by_red, by_green, by_blue, offset = weights
    for x in range(out.size):
        out[x] = np.int32(by_red * rgb[0, x] + by_green * rgb[1, x] + by_blue * rgb[2, x] + offset)
