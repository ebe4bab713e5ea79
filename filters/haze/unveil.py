"""Take a veil off the native planes in one pass, leaving noise, blocks and banding as faint as they were.

    out = exposure·(in + boost·(in − noise − airlight)),    boost = clip(slope·outline + intercept)

With boost = 1/t − 1 this is the haze equation. For luma, `noise` is the difference from a smooth copy,
clipped to a grey level or two. For chroma it is the difference from the airlight, clipped likewise, which
keeps skies from blotching. `outline` is luma less its faint texture, which a boost that followed it would
flatten. Dark and bright values bend into black and white instead of clipping.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.compiled import kernel
from filters.haze.fixed_point import from_code, narrow, product, to_code
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded

MOST_BOOST = 7.9
# The kernel's units, chosen to fill 16 bits: samples come in at 128 to an 8-bit level, and go out at 8.
FULL_IN, FULL_OUT, UNIT_BOOST = 255 * 128, 255 * 8, 512
UNIT_GAIN = 65536 * FULL_OUT // FULL_IN
KNEE = 171  # In output units. It is just over 512 / 3, which makes the bend's factor whole.
TEXTURE = 8 * 128  # In input units.
GLARE = 10 * 128  # Further above the airlight than this, lamps and white objects gain no more.
LARGEST_STEP = 16383  # Maps stay within this, so that the difference of two rows fits.
SLOPE, INTERCEPT, SMOOTH, LUMA, BLUE, RED = range(6)  # The maps. The last three are the airlight.
SHARED, HALVED = 6, 7  # Work rows: the boost and the room for colour, along a luma row and a chroma row.
GAIN, OFFSET, NOISE, LOWEST, HIGHEST, ROUNDING, MOST = range(7)  # The constants of each plane.
RUN = 8

Scales = tuple[np.float32, np.float32]  # From codes to input units, and from output units to codes.


@dataclass(frozen=True)
class Unveiling:
    """The terms of the equation. Colours and luma run from 0 to 1, and the maps are small."""

    slope: np.ndarray
    intercept: np.ndarray  # The same size as the slope.
    most_boost: tuple[float, float]  # For luma, and for chroma.
    airlight: np.ndarray  # RGB, (h, w, 3).
    smooth_luma: np.ndarray
    exposure: float = 1.0
    luma_noise: float = 0.0
    chroma_noise: float = 0.0
    white: float = 1.0  # Nothing is brightened past this, and what is brighter is left as it is.


def unveil(planes: Planes, encoding: Encoding, terms: Unveiling, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or grey `planes`."""
    units = _units(encoding)
    unit = UNIT_BOOST * terms.exposure
    slope = _limited(terms.slope * (65536 * unit / units.luma_span))
    intercept = _limited(cv2.addWeighted(terms.intercept, unit, slope, -units.black / 65536, 0))
    smooth = cv2.addWeighted(terms.smooth_luma, units.luma_span, terms.smooth_luma, 0, units.black)
    airlight = cv2.split(cv2.transform(np.minimum(terms.airlight, 1), units.from_rgb))
    constants = units.constants.copy()
    constants[:, GAIN] = gain = round(terms.exposure * UNIT_GAIN)
    constants[:, OFFSET] = units.from_rgb[:, 3] * (UNIT_GAIN - gain) / 65536
    constants[:, NOISE] *= (terms.luma_noise, terms.chroma_noise, terms.chroma_noise)[: len(planes)]
    constants[0, HIGHEST] = (units.black + units.luma_span * terms.white) * (FULL_OUT / FULL_IN)
    most_luma, most_chroma = (min(most * terms.exposure, MOST_BOOST) for most in terms.most_boost)
    constants[0, MOST], constants[1:, MOST] = most_luma * UNIT_BOOST, most_chroma * UNIT_GAIN
    kind = np.int16 if encoding.depth == 8 else np.float32
    constants = (np.rint(constants) if kind is np.int16 else constants).astype(kind)
    sources = tuple(padded(plane) for plane in planes)
    if len(planes) == 1:  # Empty chroma planes let grey share the one compiled kernel.
        sources, out, airlight = sources * 3, (*out, out[0][:0], out[0][:0]), airlight * 3
    maps = tuple(np.ascontiguousarray(x, np.float32) for x in (slope, intercept, smooth, *airlight))
    schedule = _schedule(tuple(map(len, maps)), len(out[0]), encoding.subsampling[1], kind)
    lines = _work_rows(3 * (HALVED + 1), out[0].shape[1], kind)
    _unveil(sources, out, maps, *schedule, lines, constants, units.scales, *encoding.subsampling)


def unveil_reference(ycbcr: np.ndarray, encoding: Encoding, terms: Unveiling) -> np.ndarray:
    """The same on full-size YCbCr in 0..1 and ±0.5, (h, w, 3), written plainly."""
    to_ycbcr, span = encoding.rgb_to_ycbcr, _units(encoding).luma_span
    maps = terms.slope, terms.intercept, terms.smooth_luma, terms.airlight @ to_ycbcr.T
    slope, intercept, smooth, airlight = (cv2.resize(x, ycbcr.shape[1::-1]) for x in maps)
    luma, knee = ycbcr[..., 0], KNEE / FULL_OUT * FULL_IN / span
    noise = np.clip(ycbcr - airlight, -terms.chroma_noise, terms.chroma_noise)
    noise[..., 0] = np.clip(luma - smooth, -terms.luma_noise, terms.luma_noise)
    outline = luma - np.clip(luma - smooth, -TEXTURE / span, TEXTURE / span)
    boost = np.clip(slope * outline + intercept, 0, terms.most_boost[0])[..., None]
    contrast = np.minimum(ycbcr - noise - airlight, (GLARE / span, np.inf, np.inf))
    change = (
        terms.exposure * (ycbcr + np.minimum(boost, np.repeat(terms.most_boost, (1, 2))) * contrast) - ycbcr
    )
    room = np.maximum(np.minimum(luma, terms.white - luma), 0)[..., None]
    out = np.clip(ycbcr + np.clip(change, -room, room), -0.5, 0.5)
    plain = luma + change[..., 0]
    held = np.clip(plain, -knee, terms.white + knee)
    beyond = held - np.clip(held, knee, terms.white - knee)
    out[..., 0] = np.median([luma, plain, held - beyond * np.abs(beyond) / (4 * knee)], axis=0)
    return out


class _Units(NamedTuple):
    from_rgb: np.ndarray  # This and the next two are in the kernel's input units.
    black: float
    luma_span: float
    scales: Scales
    constants: np.ndarray  # A row for each plane, with what does not change between frames.


@lru_cache(maxsize=8)
def _units(encoding: Encoding) -> _Units:
    exact = encoding.depth == FLOAT_DEPTH
    top = 1 if exact else 2**encoding.depth - 1
    zero, span = (levels.astype(float) / top for levels in encoding.levels)
    lowest = zero - span * (0, 0.5, 0.5)[: len(zero)]
    constants = np.zeros((len(zero), 7))
    constants[:, NOISE], constants[:, ROUNDING] = span * FULL_IN, 0 if exact else FULL_OUT / top / 2
    constants[:, LOWEST], constants[:, HIGHEST] = lowest * FULL_OUT, np.minimum(lowest + span, 1) * FULL_OUT
    scales = np.float32(FULL_IN / top), np.float32(top / FULL_OUT)
    from_rgb = encoding.rgb_to_codes * (FULL_IN / top)
    return _Units(from_rgb, float(zero[0] * FULL_IN), float(span[0] * FULL_IN), scales, constants)


def _limited(values: np.ndarray) -> np.ndarray:
    return np.maximum(np.minimum(values, LARGEST_STEP, out=values), -LARGEST_STEP, out=values)


@lru_cache(maxsize=8)
def _schedule(map_rows: tuple[int, ...], height: int, down: int, kind: type) -> tuple[np.ndarray, np.ndarray]:
    """For each luma row and map: the map's row below it, and its place between that and the one above."""
    y = np.arange(height)[:, None]
    share = np.where(
        np.arange(len(map_rows)) < BLUE, (y + 0.5) / height, (y // down + 0.5) / -(-height // down)
    )
    position = np.clip(share * map_rows - 0.5, 0, np.array(map_rows) - 1)
    return position.astype(np.int32) + 1, ((position % 1 - 0.5) * 65535).astype(kind)


def _work_rows(count: int, width: int, kind: type) -> np.ndarray:
    """Rows with room for a last run, each starting on a cache line: split vectors load at half speed."""
    stride = 32 * (width // 16 + 2)
    memory: np.ndarray = np.empty(count * stride + 32, kind)
    return memory[-memory.ctypes.data % 64 // memory.itemsize :][: count * stride].reshape(-1, 3, stride)


@kernel
def _unveil(
    planes: Planes,
    out: Planes,
    maps: tuple[np.ndarray, ...],
    lower_rows: np.ndarray,
    blends: np.ndarray,
    lines: np.ndarray,
    constants: np.ndarray,
    scales: Scales,
    across: int,
    down: int,
) -> None:
    """Rows are handed on by index: making a view of each would cost as much as the arithmetic."""
    luma, blue, red = planes
    luma_out, blue_out, red_out = out
    height, width = luma_out.shape
    chroma_height, chroma_width = blue_out.shape
    boosts, rooms, half_boosts, half_rooms = (
        lines[SHARED, 0],
        lines[SHARED, 1],
        lines[HALVED, 0],
        lines[HALVED, 1],
    )
    for y in range(height):
        for n in range(SHARED):
            for row in range(lower_rows[y - 1, n] + 1 if y else 0, lower_rows[y, n] + 1):
                values = maps[n][min(row, len(maps[n]) - 1)]
                _advance(values, width if n < BLUE else chroma_width, lines[n])
        _luma_row(luma, y, lines, blends, constants, scales, luma_out)
        if chroma_height and (y % down == down - 1 or y == height - 1):
            if across == 2:
                _halve(boosts, chroma_width, half_boosts)
                _halve(rooms, chroma_width, half_rooms)
            source = HALVED if across == 2 else SHARED
            for n in range(BLUE, RED + 1):
                plane, target = (blue, blue_out) if n == BLUE else (red, red_out)
                _chroma_row(plane, y // down, n, lines, blends[y, n], source, constants, scales, target)


@kernel
def _advance(values: np.ndarray, width: int, lines: np.ndarray) -> None:
    """Stretch a map's next row to `width`. `lines` gets its mean with the last, their difference, and it."""
    cell = np.float32(width / values.size)
    run = np.uint64(
        RUN * (int(cell - np.float32(1e-3)) // RUN + 1)
    )  # Whole vectors; the next overwrites the excess.
    for x in range(run):
        lines[0, x] = values[0]
    for n in range(values.size):
        centre = (np.float32(n) + np.float32(0.5)) * cell - np.float32(0.5)
        start = np.ceil(max(centre, np.float32(0)))
        step = (values[min(n + 1, values.size - 1)] - values[n]) / cell
        value, first = values[n] + step * (start - centre), np.uint64(np.int32(start))
        for x in range(run):
            lines[0, first + x] = value + step * np.float32(np.int32(x))
    for x in range(width):
        new = lines[0, x]
        difference = narrow(new - lines[2, x])
        lines[0, x], lines[1, x], lines[2, x] = new + product(difference, narrow(-32768)), difference, new


@kernel
def _luma_row(
    plane: np.ndarray,
    y: int,
    lines: np.ndarray,
    blends: np.ndarray,
    constants: np.ndarray,
    scales: Scales,
    out: np.ndarray,
) -> None:
    gain, offset, noise = constants[0, GAIN], constants[0, OFFSET], constants[0, NOISE]
    black, white, rounding = constants[0, LOWEST], constants[0, HIGHEST], constants[0, ROUNDING]
    most, zero, width = constants[0, MOST], narrow(0), out.shape[1]
    coarse, fine, broad = blends[y, SLOPE], blends[y, SMOOTH], blends[y, LUMA]
    for x in range(width):
        sample = from_code(plane[y, x], scales[0])
        slope = narrow(lines[SLOPE, 0, x] + product(lines[SLOPE, 1, x], coarse))
        intercept = narrow(lines[INTERCEPT, 0, x] + product(lines[INTERCEPT, 1, x], coarse))
        smooth = narrow(lines[SMOOTH, 0, x] + product(lines[SMOOTH, 1, x], fine))
        airlight = narrow(lines[LUMA, 0, x] + product(lines[LUMA, 1, x], broad))
        detail = narrow(sample - smooth)
        outline = narrow(sample - min(max(detail, narrow(-TEXTURE)), narrow(TEXTURE)))
        boost = narrow(8 * min(max(narrow(product(slope, outline) + intercept), zero), most))
        signal = narrow(sample - min(max(detail, narrow(-noise)), noise))
        contrast = min(narrow(signal - airlight), narrow(GLARE))
        before = product(sample, narrow(UNIT_GAIN))
        plain = narrow(product(sample, gain) + offset + product(contrast, boost))
        kept = min(max(plain, narrow(black - KNEE)), narrow(white + KNEE))
        beyond = narrow(kept - min(max(kept, narrow(black + KNEE)), narrow(white - KNEE)))
        bent = narrow(kept - product(narrow(8 * beyond), narrow(12 * max(beyond, narrow(-beyond)))))
        # The bend only ever takes back some of the change, so that no haze means no change.
        value = min(max(before, min(plain, bent)), max(plain, bent))
        out[y, x] = to_code(narrow(value + rounding), scales[1])
        lines[SHARED, 0, x] = boost
        lines[SHARED, 1, x] = max(min(narrow(before - black), narrow(white - before)), zero)
    for n in range(2):
        lines[SHARED, n, width] = lines[
            SHARED, n, width - 1
        ]  # An odd width's last chroma sample looks further.


@kernel
def _halve(line: np.ndarray, width: int, out: np.ndarray) -> None:
    for x in range(width):
        out[x] = min(line[2 * x], line[2 * x + 1])


@kernel
def _chroma_row(
    plane: np.ndarray,
    y: int,
    n: int,
    lines: np.ndarray,
    blend: float,
    source: int,
    constants: np.ndarray,
    scales: Scales,
    out: np.ndarray,
) -> None:
    own = n - LUMA
    gain, offset, noise = (
        narrow(constants[own, GAIN] - narrow(UNIT_GAIN)),
        constants[own, OFFSET],
        constants[own, NOISE],
    )
    lowest, highest, rounding = constants[own, LOWEST], constants[own, HIGHEST], constants[own, ROUNDING]
    most = constants[own, MOST]
    for x in range(out.shape[1]):
        sample = from_code(plane[y, x], scales[0])
        colour = narrow(sample - lines[n, 0, x] - product(lines[n, 1, x], blend))
        colour = narrow(colour - min(max(colour, narrow(-noise)), noise))
        # Near black and white there is no room for colour: bars, lamps and captions keep theirs.
        change = narrow(product(sample, gain) + offset + product(colour, min(lines[source, 0, x], most)))
        room = lines[source, 1, x]
        value = narrow(product(sample, narrow(UNIT_GAIN)) + min(max(change, narrow(-room)), room))
        out[y, x] = to_code(narrow(min(max(value, lowest), highest) + rounding), scales[1])
