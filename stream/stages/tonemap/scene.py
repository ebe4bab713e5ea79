"""The three kinds of picture that `tonemap` takes, measured in stops and changed by a grid of gains."""

import math
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from filters.colour.light import WHITE_NITS
from filters.colour.log import LutLog
from filters.tone.relight import relight
from filters.tone.render import Look
from filters.tone.stops import (
    BLACK,
    HEADROOM,
    Range,
    levels,
    light_stops,
    shoulder,
    signal_stops,
    within_white,
)
from stream.frames.display import as_sdr, tone_mapped
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal

PEAK_SHARE = 0.5  # For radiance, whose highlights no camera has paled yet.
USUAL_PEAK = 1000  # cd/m²


class Scene:
    """A picture made for an SDR screen, an HDR screen or a grade (`hdr`), or none (`hdr` and `radiance`)."""

    def __init__(self, frame: Frame) -> None:
        if isinstance(frame.colour.log, LutLog):
            frame = replace(frame, picture=as_sdr(frame.picture))
        self._signal, self.picture = Signal(frame), frame.picture
        self.radiance = self._signal.is_radiance
        self.hdr = self.radiance or frame.colour.decoder is not None
        self.exposure = 0.0  # The stops that are added to everything measured.

    @property
    def levels(self) -> np.ndarray:
        return levels(self.hdr)

    def small_stops(self) -> np.ndarray:
        """Half the small copy's size, which still gives each cell of the grid 25 pixels."""
        small = self.picture.small
        size = [(side + 1) // 2 for side in small.shape[1::-1]]
        return self._stops(cv2.resize(small, size))

    def full_stops(self) -> np.ndarray:
        return self._stops(self.picture.rgb).clip(BLACK, 2 * HEADROOM)

    def white_for(self, tones: Range) -> float:
        """Where the top of the range belongs. A picture made for a screen must be free to fade."""
        return 0.0 if self.radiance else min(tones.top, 0.0)

    def peak(self, tones: Range) -> float:
        """The brightest light: what the file says, or else a guess from the picture."""
        if stated := self.picture.colour.peak:
            return math.log2(stated / WHITE_NITS)
        # Log has not been graded up to any screen's peak.
        return max(tones.top + 0.5, 0.5 if self.picture.colour.log else math.log2(USUAL_PEAK / WHITE_NITS))

    def fit(self, stops: np.ndarray, mapped: np.ndarray) -> np.ndarray:
        """`mapped`, which an operator made of `stops`, kept under white."""
        return shoulder(mapped) if self.hdr else within_white(stops, mapped - stops)

    def apply(self, gains: np.ndarray, saturation: float) -> Picture:
        picture, gains = self.picture, gains.astype(np.float32, copy=False)
        if self.hdr:
            return tone_mapped(
                picture, gains, Look(self.exposure, saturation, PEAK_SHARE if self.radiance else 1)
            )
        if saturation == 1 and not gains.any():
            return picture
        return picture.through(partial(relight, gains=gains, saturation=saturation))

    def _stops(self, rgb: np.ndarray) -> np.ndarray:
        if not self.hdr:
            return signal_stops(rgb)
        light = self._signal.light(rgb)
        return light_stops(light, PEAK_SHARE) + self.exposure if self.radiance else light_stops(light)
