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
from stream.stages.common.smoother import Smoother
from stream.stages.dehaze.coefficients import read_coefficients
from stream.stages.dehaze.method import Dehazed
from stream.stages.dehaze.options import DehazeOptions

THESIS_SIZE = 600  # About the longer side of the pictures that a patch of 15 was chosen for.
STILL_SIZE = 1920  # A still is studied at its own size, up to this.
AIRLIGHT_STEP = 0.06


class PriorDehazer:
    def __init__(self) -> None:
        self._airlight = Smoother()
        self._loaded: tuple[Path | None, Coefficients] = None, PUBLISHED

    def __call__(self, frame: Frame, signal: Signal, options: DehazeOptions) -> Dehazed:
        picture = signal.picture
        image = np.clip(picture.shrunk(STILL_SIZE) if frame.is_still else picture.small, 0, 1)
        radius = round((options.patch - 1) / 2 * max(image.shape[:2]) / THESIS_SIZE)
        if options.method == "dcp":
            airlight = self._steady_airlight(image, dark_channel(image, radius), frame.time, options)
            rough = dark_channel_transmission(image, airlight, radius, options.omega)
            transmission = refined(rough, image, options.refine, max(radius, 1), options.eps)
        else:
            if self._loaded[0] != options.coefficients:
                self._loaded = options.coefficients, read_coefficients(options.coefficients)
            rough = attenuation_depth(image, radius, self._loaded[1])
            airlight = self._steady_airlight(image, rough, frame.time, options)
            depth = refined(rough, image, options.refine, max(radius, 1), options.eps)
            transmission = np.exp(-options.beta * np.maximum(depth, 0))
        transmission = np.clip(transmission, options.least_transmission, 1) ** options.strength
        if options.strength == 0:
            return Dehazed(picture, transmission, airlight, 1)
        slope, intercept = np.zeros_like(transmission), transmission
        if image.shape[1] < frame.width and options.refine != "none":  # Carry its edges to full size.
            luma = cv2.transform(image, frame.colour.rgb_to_ycbcr[:1])
            slope, intercept = guided_coefficients(transmission, luma, 1, 1e-4)
        limits = options.least_transmission**options.strength, 1
        clear = picture.through(
            partial(recover, recovery=Recovery(slope, intercept, limits, airlight, airlight))
        )
        return Dehazed(clear, transmission, airlight, 1)

    def _steady_airlight(
        self, image: np.ndarray, haziness: np.ndarray, time: float, options: DehazeOptions
    ) -> np.ndarray:
        if options.airlight is not None:
            return np.array(options.airlight, np.float32)
        # The limited step shrugs off a white object, yet crosses the whole range within `memory`.
        return self._airlight.update(
            estimate_airlight(image, haziness), time, options.smoothing / 3, AIRLIGHT_STEP
        )
