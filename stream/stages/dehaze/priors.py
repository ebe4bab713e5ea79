"""`method=dcp` and `method=cap`, as Pavić (2017) gives them, with the airlight held steady."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np

from filters.haze.colour_attenuation import PUBLISHED, Coefficients, attenuation_depth
from filters.haze.dark_channel import dark_channel, dark_channel_transmission, estimate_airlight
from filters.haze.refine import refined
from filters.planes.recover import Recovery, recover
from filters.smoothing.guided import guided_coefficients
from stream.frames.frame import Frame
from stream.frames.signal import Signal
from stream.frames.verdict import Values
from stream.stages.dehaze.coefficients import read_coefficients
from stream.stages.dehaze.method import Dehazed
from stream.stages.dehaze.options import DehazeOptions

THESIS_SIZE = 600  # About the longer side of the pictures that a patch of 15 was chosen for.
STILL_SIZE = 1920  # A still is studied at its own size, up to this.
CHANNELS = "airlight_red", "airlight_green", "airlight_blue"


class PriorDehazer:
    def __init__(self) -> None:
        self._loaded: tuple[Path | None, Coefficients] = None, PUBLISHED

    def measure(self, frame: Frame, signal: Signal, options: DehazeOptions) -> Values:
        image, radius = _studied(frame, signal, options.patch)
        haziness = (
            dark_channel(image, radius) if options.method == "dcp" else self._depth(image, radius, options)
        )
        return dict(zip(CHANNELS, estimate_airlight(image, haziness).tolist(), strict=True))

    def __call__(self, frame: Frame, signal: Signal, shot: Values, options: DehazeOptions) -> Dehazed:
        picture, (image, radius) = signal.picture, _studied(frame, signal, options.patch)
        airlight = np.array(options.airlight or [shot[channel] for channel in CHANNELS], np.float32)
        if options.method == "dcp":
            rough = dark_channel_transmission(image, airlight, radius, options.omega)
            transmission = refined(rough, image, options.refine, max(radius, 1), options.eps)
        else:
            rough = self._depth(image, radius, options)
            depth = refined(rough, image, options.refine, max(radius, 1), options.eps)
            transmission = np.exp(-options.beta * np.maximum(depth, 0))
        transmission = np.clip(transmission, options.least_transmission, 1) ** options.strength
        slope, intercept = np.zeros_like(transmission), transmission
        if image.shape[1] < frame.width and options.refine != "none":  # Carry its edges to full size.
            luma = cv2.transform(image, frame.colour.rgb_to_ycbcr[:1])
            slope, intercept = guided_coefficients(transmission, luma, 1, 1e-4)
        limits = options.least_transmission**options.strength, 1
        clear = picture.through(partial(recover, recovery=Recovery(slope, intercept, limits, airlight)))
        return Dehazed(clear, transmission, airlight, 1)

    def _depth(self, image: np.ndarray, radius: int, options: DehazeOptions) -> np.ndarray:
        if self._loaded[0] != options.coefficients:
            self._loaded = options.coefficients, read_coefficients(options.coefficients)
        return attenuation_depth(image, radius, self._loaded[1])


def _studied(frame: Frame, signal: Signal, patch: int) -> tuple[np.ndarray, int]:
    """The copy that the priors work on, and the patch's radius in its pixels."""
    image = np.clip(signal.picture.shrunk(STILL_SIZE) if frame.is_still else signal.picture.small, 0, 1)
    return image, round((patch - 1) / 2 * max(image.shape[:2]) / THESIS_SIZE)
