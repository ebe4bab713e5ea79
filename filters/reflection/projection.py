"""Remove reflections by projecting a picture's gradients on a guide's (Zucchelli 2014, 4.2).

Pictures are float32 RGB, (h, w, 3).
"""

import cv2
import numpy as np

from filters.gradient.field import Field, gradient
from filters.gradient.local_linear import integrate_planes, plane_slopes
from filters.planes.ramp import ramp
from filters.smoothing.box import box_mean

FLAT = 1e-6  # A squared gradient below this has no direction.
AGREEMENT = 0.4, 0.6  # Between these squared cosines, a gradient passes from projected to kept whole.
LIGHTING = 0.15  # Changes broader than this share of the picture are its lighting, and stay.
MOST_GAIN = 1.5


def project_on_guide(
    image: np.ndarray,
    guide: np.ndarray,
    window: int = 2,
    radius: int = 1,
    alpha: float = 0.5,
    clipped: np.ndarray | float = 0,
) -> np.ndarray:
    """The picture rebuilt from the edges that the guide shares, with its own colours and lighting.

    The ratio of the two's gradients is fitted over a radius of `window`. Where the float map `clipped`
    is 1 the guide is ignored. `radius` and `alpha` are the local linear model's.
    """
    slopes, guide_slopes = plane_slopes(image, radius), plane_slopes(guide, radius)
    kept = np.maximum(_agreement(slopes, guide_slopes), clipped)

    def cleared(field: Field, onto: Field) -> Field:
        across, down = project(field, onto, window)
        return across + kept * (field[0] - across), down + kept * (field[1] - down)

    slopes, field = cleared(slopes, guide_slopes), cleared(gradient(image), gradient(guide))
    return _relit(integrate_planes(slopes, field, image, radius=radius, alpha=alpha), image)


def project(field: Field, onto: Field, window: int = 0) -> Field:
    """The part of `field` that lies along `onto`: pixel by pixel (4.6), or by one ratio in each window."""
    shared, power = (box_mean(box_mean(_dot(x, onto), window), window) for x in (field, onto))
    ratio = shared / (np.maximum(power, 0) + FLAT)
    return ratio * onto[0], ratio * onto[1]


def _agreement(field: Field, other: Field) -> np.ndarray:
    """Where the guide confirms a gradient. Those are kept whole, since projection shortens them."""
    shared, own, others = (
        box_mean(cv2.transform(_dot(a, b), np.ones((1, 3))), 1)
        for a, b in ((field, other), (field, field), (other, other))
    )
    return ramp(shared * shared / (np.abs(own * others) + FLAT**2), *AGREEMENT)[..., None]


def _relit(rebuilt: np.ndarray, image: np.ndarray) -> np.ndarray:
    """Restore the broad lighting, and the contrast that an unrelated reflection cannot explain."""
    lighting = _lighting(image)
    detail = rebuilt - _lighting(rebuilt)
    gain = np.mean((image - lighting) * detail) / (np.mean(detail * detail) + FLAT)
    return lighting + np.clip(gain, 1, MOST_GAIN) * detail


def _lighting(image: np.ndarray) -> np.ndarray:
    height, width = image.shape[:2]
    step = -(-max(height, width) // 64)
    small = cv2.resize(image, (-(-width // step), -(-height // step)), interpolation=cv2.INTER_AREA)
    return cv2.resize(cv2.GaussianBlur(small, (0, 0), LIGHTING * max(small.shape[:2])), (width, height))


def _dot(a: Field, b: Field) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1]
