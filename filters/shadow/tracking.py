"""A frame's shadows, solved in full or followed from the frame before."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from filters.shadow.lighting import Lighting, fit_lighting, with_gaps
from filters.shadow.maps import PEDESTAL, ramp, spread
from filters.shadow.outline import Outline
from filters.shadow.penumbra import lift, measure_matte

Carry = Callable[[np.ndarray], np.ndarray]  # Moves a map to where its content is now.

SOFT, SHARP = 5.0, 2.5  # Half-widths of a penumbra, between which the full-size picture comes to shape it.
GONE, PRESENT = 0.1, 0.35  # Shares of a followed shadow's outline along which its edge is still seen.


@dataclass(frozen=True)
class Shadows:
    """All maps have the small copy's size."""

    lift: np.ndarray  # (h, w, 3): the log gain that relights the frame.
    cover: np.ndarray  # 0 in the light, 1 in shadow.
    amount: np.ndarray  # How far each shadow is relit, 0..1.
    lighting: Lighting | None  # None for a result that has no outline to snap to.
    seen: float = 1.0  # The share of the outline along which the picture shows the expected step.

    @property
    def mask(self) -> np.ndarray:
        return np.minimum(self.cover, 1) * self.amount

    @property
    def sharp(self) -> np.ndarray:
        return ramp(self.lighting.width, SOFT, SHARP) if self.lighting else np.zeros_like(self.cover)


def solve_shadows(image: np.ndarray, sureness: np.ndarray, recentre: bool = True) -> Shadows | None:
    """Our method, for float RGB and a map that is above 0 in its shadows. None if they have no edge.

    With `recentre`, the outline first moves to the middle of the penumbra that it lies in.
    """
    outline = Outline(sureness > 0)
    if not len(outline.rows):
        return None
    amount = spread(sureness, outline.region)
    lighting = fit_lighting(image, outline)
    if recentre:
        outline = Outline(measure_matte(image, outline, lighting).cover > 0.5)
        if not len(outline.rows):
            return None
        lighting = fit_lighting(image, outline)
    return _snapped(image, outline, with_gaps(image, outline, lighting), amount)


def shadows_from_result(image: np.ndarray, result: np.ndarray, region: np.ndarray, soft: bool) -> Shadows:
    """What another method did to `image`, in a form that can be followed. A `soft` one only moves."""
    change = np.log((np.maximum(result, 0) + np.float32(PEDESTAL)) / (image + np.float32(PEDESTAL)))
    outline, everywhere = Outline(region), np.ones(region.shape, np.float32)
    if soft or not len(outline.rows):
        return Shadows(change, region.astype(np.float32), everywhere, None)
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
    return _snapped(image, outline, lighting, carry(shadows.amount), doubting=region is None)


def _snapped(
    image: np.ndarray, outline: Outline, lighting: Lighting, amount: np.ndarray, doubting: bool = False
) -> Shadows:
    matte = measure_matte(image, outline, lighting)
    cover = matte.cover
    if doubting:  # A shadow that has left must not leave a bright patch behind.
        presence = ramp(outline.mean_per_part(matte.seen), GONE, PRESENT)
        if presence[1:].min() < 1:
            cover = cover * spread(presence[outline.labels], outline.region)
    gains = lift(cover, lighting.gain) * cv2.merge([amount] * 3)
    return Shadows(gains, cover, amount, lighting, float(matte.seen.mean()))
