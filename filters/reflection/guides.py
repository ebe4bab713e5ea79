"""What a flash picture can vouch for. Pictures are float32 RGB, (h, w, 3)."""

import numpy as np

from filters.colour.transfer import srgb_decode, srgb_encode
from filters.planes.ramp import ramp
from filters.smoothing.box import box_mean

CLIPPED = 0.94, 0.98  # Between these the guide passes from trusted to burnt out.


def burnt_out(guide: np.ndarray) -> np.ndarray:
    """From 0 to 1, how near each channel of the guide is to white, where it has no gradients."""
    return box_mean(ramp(guide, *CLIPPED), 2)


def flash_only(flash: np.ndarray, ambient: np.ndarray) -> np.ndarray:
    """What the flash alone lit, given equal exposures. Reflections of the room cancel (Lei and Chen 2021)."""
    return srgb_encode(srgb_decode(flash) - srgb_decode(ambient))
