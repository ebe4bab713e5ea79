"""Remove haze from the native planes in one pass, leaving noise, blocks and banding as faint as they were.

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

from filters.haze.removal_kernel import (
    FULL_IN,
    FULL_OUT,
    GAIN,
    GLARE,
    HIGHEST,
    KNEE,
    LARGEST_STEP,
    LOWEST,
    MOST,
    NOISE,
    OFFSET,
    ROUNDING,
    TEXTURE,
    UNIT_BOOST,
    UNIT_GAIN,
    Scales,
    remove_from_planes,
    schedule_rows,
    work_rows,
)
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded

MOST_BOOST = 7.9


@dataclass(frozen=True)
class HazeRemoval:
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


def remove_haze(planes: Planes, encoding: Encoding, terms: HazeRemoval, out: Planes) -> None:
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
    schedule = schedule_rows(tuple(map(len, maps)), len(out[0]), encoding.subsampling[1], kind)
    lines = work_rows(out[0].shape[1], kind)
    remove_from_planes(sources, out, maps, *schedule, lines, constants, units.scales, *encoding.subsampling)


def remove_haze_reference(ycbcr: np.ndarray, encoding: Encoding, terms: HazeRemoval) -> np.ndarray:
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
