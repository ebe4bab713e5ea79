"""A frame's shadows, solved in full or followed from the frame before."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from filters.shadow.lighting import Lighting, fit_lighting, with_gaps
from filters.shadow.maps import PEDESTAL, ramp, spread
from filters.shadow.outline import Outline
from filters.shadow.penumbra import Matte, lift, measure_matte

Carry = Callable[[np.ndarray], np.ndarray]  # Moves a map to where its content is now.

SOFT, SHARP = 5.0, 2.5  # Half-widths of a penumbra, between which the full-size picture comes to shape it.
GONE, PRESENT = 0.05, 0.85  # Shares of the contrast that a followed shadow had when it was solved.


@dataclass(frozen=True)
class Shadows:
    """All maps have the small copy's size."""

    lift: np.ndarray  # (h, w, 3): the log gain that relights the frame.
    cover: np.ndarray  # 0 in the light, 1 in shadow.
    amount: np.ndarray  # How far each shadow is relit, 0..1.
    lighting: Lighting | None  # None for a result that has no outline to snap to.
    contrast: np.ndarray  # The mean of `Matte.contrast` around each shadow, when it was solved.
    seen: float = 1.0  # The share of the outline along which the picture shows the expected step.

    @property
    def mask(self) -> np.ndarray:
        return np.minimum(self.cover, 1) * self.amount

    @property
    def sharp(self) -> np.ndarray:
        return ramp(self.lighting.width, SOFT, SHARP) if self.lighting else np.zeros_like(self.cover)


def solve_shadows(image: np.ndarray, sureness: np.ndarray) -> Shadows | None:
    """Our method, for float RGB and a map that is above 0 in its shadows. None if they have no edge."""
    outline = Outline(sureness > 0)
    if not len(outline.rows):
        return None
    lighting = with_gaps(image, outline, fit_lighting(image, outline))
    return _snapped(image, outline, lighting, spread(sureness, outline.region))


def shadows_from_result(image: np.ndarray, result: np.ndarray, region: np.ndarray, soft: bool) -> Shadows:
    """What another method did to `image`, in a form that can be followed. A `soft` one only moves."""
    change = np.log((np.maximum(result, 0) + np.float32(PEDESTAL)) / (image + np.float32(PEDESTAL)))
    outline, everywhere = Outline(region), np.ones(region.shape, np.float32)
    if soft or not len(outline.rows):
        return Shadows(change, region.astype(np.float32), everywhere, None, everywhere)
    gain = spread(change, np.maximum(outline.depth > 3, region * np.float32(0.01)), 1)
    lighting = Lighting(np.maximum(gain, 0), fit_lighting(image, outline).width)
    return _snapped(image, outline, lighting, everywhere)


def follow(shadows: Shadows, image: np.ndarray, carry: Carry, region: np.ndarray | None = None) -> Shadows:
    """Move the shadows, and snap them to the edges in `image`. A given `region` replaces their outline."""
    cover = carry(shadows.cover)
    if shadows.lighting is None:
        return replace(shadows, lift=carry(shadows.lift), cover=cover)
    outline = Outline(cover > 0.5 if region is None else region)
    if not len(outline.rows):
        return replace(shadows, lift=np.zeros_like(image), cover=np.zeros_like(cover), seen=0.0)
    lighting = Lighting(carry(shadows.lighting.gain), carry(shadows.lighting.width))
    matte, amount, contrast = (
        measure_matte(image, outline, lighting),
        carry(shadows.amount),
        carry(shadows.contrast),
    )
    # When the sun goes in, or the shadow has left, its gain must not stay behind as a bright patch.
    then = outline.mean_per_part(contrast[outline.rows, outline.columns])
    presence = ramp((outline.mean_per_part(matte.contrast) + 1e-3) / (then + 1e-3), GONE, PRESENT)
    share = amount if presence[1:].min() == 1 else amount * spread(presence[outline.labels], outline.region)
    return Shadows(_shared(matte, lighting, share), matte.cover, amount, lighting, contrast, matte.seen)


def _snapped(image: np.ndarray, outline: Outline, lighting: Lighting, amount: np.ndarray) -> Shadows:
    matte = measure_matte(image, outline, lighting)
    contrast = spread(outline.mean_per_part(matte.contrast)[outline.labels], outline.region)
    return Shadows(_shared(matte, lighting, amount), matte.cover, amount, lighting, contrast, matte.seen)


def _shared(matte: Matte, lighting: Lighting, share: np.ndarray) -> np.ndarray:
    return lift(matte.cover, lighting.gain) * cv2.merge([share] * 3)
