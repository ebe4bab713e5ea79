"""Apply `filters.haze.curves` to the native planes in one pass, leaving noise as faint as it was.

A pixel's depth is measured after coring at two scales: its grain, which is its difference from a 3×3 box
filter, and then its noise, which is the difference from a smooth copy. Each is clipped to a few grey levels,
and so is not amplified. Where compression has left blocks, some of the grain is subtracted as well. Dark and
bright values ease into black and white instead of clipping.

Chroma is split into the airlight's tint, which rises and falls with luma, and the pixel's own colour, which
gets `colour_boost`. Boosting both alike would leave the haze's blue in what was darkened.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from filters.haze.curves import (
    COLOUR_RAMP,
    DIMMEST,
    GLARE_DEEP,
    MOST_COLOUR_BOOST,
    Curves,
    colour_boost,
    reach,
)
from filters.haze.removal_kernel import (
    DEBLOCKING,
    FULL_IN,
    FULL_OUT,
    GLARE,
    GRAIN,
    HIGHEST,
    KNEE,
    LOWEST,
    MOST,
    MOST_TINT,
    NOISE,
    RAMP,
    ROUNDING,
    UNIT_BOOST,
    ZERO,
    Scales,
    maps_in_units,
    remove_from_planes,
    schedule_rows,
    work_rows,
)
from filters.planes.bands import in_bands
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded


@dataclass(frozen=True)
class HazeRemoval:
    """Colours and luma run from 0 to 1."""

    curves: Curves  # Small maps of one size, (h, w), and (h, w, 3) for the airlight.
    smooth_luma: np.ndarray
    luma_noise: float = 0.0
    chroma_noise: float = 0.0
    grain: float = 0.0
    deblocking: float = 0.0  # The share of the grain that is subtracted. The boost is its limit.
    glare: float = GLARE_DEEP
    white: float = 1.0  # Nothing is brightened past this, and what is brighter is left as it is.


def remove_haze(planes: Planes, encoding: Encoding, removal: HazeRemoval, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr or grey `planes`.

    Chroma may be worked on in place, but not luma.
    """
    boost, bend, exposure, airlight, smooth = (
        np.ascontiguousarray(x, np.float32) for x in (*removal.curves, removal.smooth_luma)
    )
    units = _units(encoding)
    spans = units.black, units.luma_span, units.chroma_span
    coarse = maps_in_units(boost, bend, exposure, airlight, encoding.rgb_to_ycbcr, *spans)
    maps = cv2.addWeighted(smooth, units.luma_span, smooth, 0, units.black), *coarse
    constants = units.constants.copy()
    constants[0, NOISE] *= removal.luma_noise
    constants[1:, NOISE] *= removal.chroma_noise
    constants[0, HIGHEST] = (units.black + units.luma_span * removal.white) * (FULL_OUT / FULL_IN)
    constants[0, GLARE] = removal.glare * units.luma_span
    constants[0, MOST] = MOST_COLOUR_BOOST * UNIT_BOOST
    constants[0, RAMP] = COLOUR_RAMP * UNIT_BOOST * 65536 / units.luma_span
    constants[0, GRAIN] = removal.grain * units.luma_span
    constants[0, DEBLOCKING] = removal.deblocking * UNIT_BOOST
    kind = np.int16 if encoding.depth == 8 else np.float32
    constants = (np.rint(constants) if kind is np.int16 else constants).astype(kind)
    sources = tuple(padded(plane) for plane in planes)
    if len(planes) == 1:  # Empty chroma planes let grey share the one compiled kernel.
        sources, out = sources * 3, (*out, out[0][:0], out[0][:0])
    schedule = schedule_rows(tuple(map(len, maps)), len(out[0]), encoding.subsampling[1], kind)

    def band(top: int, bottom: int) -> None:
        lines, rows = work_rows(out[0].shape[1], kind), (*encoding.subsampling, top, bottom)
        remove_from_planes(sources, out, maps, *schedule, lines, constants, units.scales, *rows)

    in_bands(band, len(out[0]), light=True)


def remove_haze_reference(ycbcr: np.ndarray, encoding: Encoding, removal: HazeRemoval) -> np.ndarray:
    """The same on full-size YCbCr in 0..1 and ±0.5, (h, w, 3), written plainly."""
    airlight = cv2.transform(np.minimum(removal.curves.airlight, 1), encoding.rgb_to_ycbcr)
    tints = np.clip(airlight[..., 1:] / np.maximum(airlight[..., :1], DIMMEST), -MOST_TINT, MOST_TINT)
    maps = *removal.curves[:3], reach(*removal.curves[:2]), removal.smooth_luma, airlight[..., 0], tints
    boost, bend, exposure, deepest, smooth, sky, tint = (cv2.resize(x, ycbcr.shape[1::-1]) for x in maps)
    luma, chroma = ycbcr[..., 0], ycbcr[..., 1:]
    knee = KNEE / FULL_OUT * FULL_IN / _units(encoding).luma_span
    box = cv2.blur(luma, (3, 3), borderType=cv2.BORDER_REPLICATE)
    grain = np.clip(luma - box, -removal.grain, removal.grain)
    depth = sky - luma + grain + np.clip(luma - grain - smooth, -removal.luma_noise, removal.luma_noise)
    limited = np.clip(depth, -removal.glare, deepest)
    taken = limited * np.maximum(boost - bend * np.maximum(limited, 0), 0)
    taken += np.minimum(boost, removal.deblocking) * grain
    plain = exposure * np.maximum(luma - taken, -knee)
    held = np.clip(plain, -knee, removal.white + knee)
    beyond = held - np.clip(held, knee, removal.white - knee)
    clear = np.median([luma, plain, held - beyond * np.abs(beyond) / (4 * knee)], axis=0)
    own = np.clip(chroma - tint * luma[..., None], -1, 1)
    own -= np.clip(own, -removal.chroma_noise, removal.chroma_noise)
    gain = colour_boost(depth, boost, bend, removal.glare) + exposure - 1
    room = np.maximum(np.minimum(luma, removal.white - luma), 0)[..., None]
    chroma = chroma + tint * (clear - luma)[..., None] + np.clip(gain[..., None] * own, -room, room)
    return np.dstack([clear, np.clip(chroma, -0.5, 0.5)])


class _Units(NamedTuple):
    black: float  # This and the spans are in the kernel's input units.
    luma_span: float
    chroma_span: float
    scales: Scales
    constants: np.ndarray  # A row for each plane, with what does not change between frames.


@lru_cache(maxsize=8)
def _units(encoding: Encoding) -> _Units:
    exact = encoding.depth == FLOAT_DEPTH
    top = 1 if exact else 2**encoding.depth - 1
    zero, span = (levels.astype(float) / top for levels in encoding.levels)
    lowest = zero - span * (0, 0.5, 0.5)[: len(zero)]
    constants = np.zeros((len(zero), DEBLOCKING + 1))
    constants[:, NOISE], constants[0, NOISE] = span * FULL_OUT, span[0] * FULL_IN
    constants[:, ZERO], constants[:, ROUNDING] = zero * FULL_OUT, 0 if exact else FULL_OUT / top / 2
    constants[:, LOWEST], constants[:, HIGHEST] = lowest * FULL_OUT, np.minimum(lowest + span, 1) * FULL_OUT
    scales = np.float32(FULL_IN / top), np.float32(top / FULL_OUT)
    black, luma_span, chroma_span = (float(x * FULL_IN) for x in (zero[0], span[0], span[-1]))
    return _Units(black, luma_span, chroma_span, scales, constants)
