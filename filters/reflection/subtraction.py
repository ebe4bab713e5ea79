"""Take a reflection's light out of a picture. Pictures are float32 RGB, (h, w, 3)."""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.reflection.guides import burnt_out
from filters.smoothing.box import box_mean

GAMMA = 2.2
# A ramp on the reflection's share, over which detail that the guide lacks is removed too.
SUSPECT = 0.06, 0.35
MOST = 0.95  # Of a pixel's light.


def subtract_reflection(image: np.ndarray, guide: np.ndarray, share: np.ndarray) -> np.ndarray:
    """`share` is a small RGB map of the reflection's part in the light, which gives its veil.

    Its finer detail is whatever is not a local multiple of the guide's.
    """
    light, guide_light = (cv2.pow(x.clip(0), GAMMA) for x in (image, guide))
    own, guides = (x - resize(resize(x, share.shape), x.shape, smooth=True) for x in (light, guide_light))
    shared, power = (box_mean(resize(x * guides, share.shape), 1) for x in (own, guides))
    stray = own - resize(shared.clip(0) / (power + 1e-7), image.shape, smooth=True) * guides
    suspect = resize(ramp(share.mean(axis=2), *SUSPECT), image.shape[:2], smooth=True)[..., None]
    veil = resize(resize(light, share.shape) * share, image.shape, smooth=True)
    reflection = veil + suspect * (1 - burnt_out(guide)) * stray
    return cv2.pow(light - reflection.clip(0, MOST * light), 1 / GAMMA)
