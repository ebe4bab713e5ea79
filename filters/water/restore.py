"""Apply the water's colour matrix to the native planes in one pass.

Colours are restored at the resolution of chroma. Each pixel's luma then keeps its difference from the others
of its chroma sample, amplified as the matrix amplifies grey.

Red that is put back into open water would turn it mauve. So red may exceed green only where green exceeds
blue, as in sand, skin and coral, or where it did so as shot.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.planes.bands import in_bands
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from filters.planes.rows import padded
from filters.water.restore_kernel import COLD_SLOPE, KEPT_EXCESS, KNEE, OWN_RED, WARM_SLOPE, restore_planes

NO_TABLES = np.empty((2, 0), np.float32)


@dataclass(frozen=True)
class Restoration:
    matrix: np.ndarray  # (3, 4), on RGB in 0..1. Anything above 1 is passed on.
    share: np.ndarray  # A small map of how much of the change to make.
    # For a signal that is not gamma-encoded: tables from it to the matrix's RGB and back, at even steps
    # from 0 to the other's last value.
    tables: np.ndarray | None = None


def restore(planes: Planes, encoding: Encoding, restoration: Restoration, out: Planes) -> None:
    """Fill `out`, contiguous planes of the same shapes and type, from YCbCr `planes`."""
    zero, span = encoding.levels
    exact = encoding.depth == FLOAT_DEPTH
    lowest = zero - span * (0, 0.5, 0.5)
    highest = lowest + np.float32(1e30) if exact else np.minimum(lowest + span, 2**encoding.depth - 1)
    limits = np.array([np.full(3, 0 if exact else 0.5), lowest, highest], np.float32).T.copy()
    matrices = np.array([encoding.codes_to_rgb, restoration.matrix, encoding.rgb_to_codes], np.float32)
    luma = encoding.rgb_to_ycbcr[0].astype(np.float32)
    tables = NO_TABLES if restoration.tables is None else restoration.tables
    share = np.ascontiguousarray(restoration.share[None], np.float32)
    settings = matrices, luma, share, tables, limits, *encoding.subsampling
    in_bands(restore_planes, len(out[0]), tuple(map(padded, planes)), out, *settings, light=True)


def restore_reference(rgb: np.ndarray, restoration: Restoration, luma: np.ndarray) -> np.ndarray:
    """The same on full-size float RGB in 0..1, with these weights of luma, written plainly."""
    wanted = cv2.transform(rgb, restoration.matrix)
    red, green, blue = cv2.split(wanted)
    most = green + np.where(green > blue, WARM_SLOPE, COLD_SLOPE) * (green - blue)
    excess = (1 - KEPT_EXCESS) * np.maximum(red - np.maximum(most, OWN_RED * rgb[..., 0]), 0)
    wanted += excess[..., None] * (luma[0] - np.array([1, 0, 0]))
    held = np.clip(wanted, -KNEE, 1 + KNEE)
    beyond = held - np.clip(held, KNEE, 1 - KNEE)
    share = cv2.resize(restoration.share, rgb.shape[1::-1])[..., None]
    return rgb + share * (held - beyond * np.abs(beyond) / (4 * KNEE) - rgb)
