"""The matte of a shadow, read from the picture itself near a rough outline."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.shadow.lighting import Lighting
from filters.shadow.maps import PEDESTAL, blur, grey, ramp, sample, spread
from filters.shadow.outline import Outline

LEAST_STEP = 0.03
DEEPEST = 1.1  # The penumbra may be this much darker than the fitted gain says.
ALONG = np.linspace(-2, 2, 5, dtype=np.float32)  # Taps along the edge, in square roots of the width.
ALIKE, DRIFT = 0.7, 1.0  # Taps whose cover or depth differs by more lie across a gap or a corner.


@dataclass(frozen=True)
class Matte:
    cover: np.ndarray  # (h, w): 0 in the light, 1 in full shadow.
    contrast: np.ndarray  # For each pixel of the outline, the step there as a share of the gain.
    seen: float  # The share of the outline along which that is about 1.


def measure_matte(image: np.ndarray, outline: Outline, lighting: Lighting) -> Matte:
    """Near the outline, compare each pixel with what it would be in the light.

    Light varies across a penumbra and hardly along it, whereas texture varies both ways. So averaging
    along the edge keeps the penumbra's true profile, and leaves the texture in the picture.
    """
    signal, step = grey(image) + np.float32(PEDESTAL), np.maximum(grey(lighting.gain), LEAST_STEP)
    depth, width = outline.depth, lighting.width
    deepest = cv2.dilate(depth, np.ones((5, 5), np.uint8))
    umbra = np.maximum(depth > width, ((depth >= deepest) & outline.region) * np.float32(0.05))
    band = np.flatnonzero(np.abs(depth) < width + 1)
    rows, columns = np.divmod(band, depth.shape[1])
    lit = spread(signal, depth < -width, 1) + 1e-4
    relit = spread(signal * cv2.exp(step), umbra, 1) + 1e-4
    cover = ramp(blur(depth, 0.8), -1, 1)
    signal, step, depth, width, deepest, lit, relit, plain = (
        plane.ravel()[band] for plane in (signal, step, depth, width, deepest, lit, relit, cover)
    )

    def as_map(values: np.ndarray) -> np.ndarray:
        plane = cover.copy()
        plane.ravel()[band] = values
        return plane

    # A thin shadow is all penumbra, so only the light around it says how bright it should be.
    inward = ramp(depth / width, -1, 1) * ramp((deepest + 1) / np.minimum(width, 3.5), 0.8, 1.4)
    lost = (1 - signal / (lit + inward * (relit - lit))) / -np.expm1(-step)
    across, down = outline.inward(rows, columns)
    reach = ALONG[:, None] * np.sqrt(width)
    x, y = columns - down * reach, rows + across * reach
    taps, drift = sample(as_map(lost), x, y), sample(outline.depth, x, y) - depth
    weights = np.exp(-np.square((taps - lost) / ALIKE) - np.square(drift / DRIFT))
    measured = np.clip((weights * taps).sum(axis=0) / (weights.sum(axis=0) + 1e-9), 0, DEEPEST)
    # Where the shadow ends at an object there is no penumbra to read, so nothing is added to the outline.
    excess = np.log(lit / relit) / step
    seen = ramp(np.abs(excess), 0.9, 0.5)
    trust = np.where(measured < plain, 1, seen) * ramp(width + 1 - np.abs(depth), 0, 1.5)
    edge = np.searchsorted(band, np.ravel_multi_index((outline.rows, outline.columns), cover.shape))
    contrast = np.clip(1 + excess[edge], 0, 1.3)
    return Matte(as_map(plain + trust * (measured - plain)), contrast, float(seen[edge].mean()))


def lift(cover: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The log gain, (h, w, 3), for a part of the shadow: light adds, so it is not in proportion."""
    kept = 1 + cv2.merge([cover] * 3) * (cv2.exp(-gain) - 1)
    return -np.log(np.maximum(kept, 0.05))
