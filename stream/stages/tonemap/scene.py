"""The three kinds of picture that `tonemap` takes, measured in stops and changed by a grid of gains."""

import math
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from filters.colour.light import WHITE_NITS, to_light
from filters.planes.encoding import FLOAT_DEPTH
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
from stream.frames.picture import Picture

OVERSHOOT = 1.5  # Untagged floats above this are light: no filter takes a signal so far past white.
PEAK_SHARE = 0.5  # For radiance, whose highlights no camera has paled yet.
USUAL_PEAK = 1000  # cd/m²
HUGE = 1e30


@dataclass
class Scene:
    """A picture made for an SDR screen, an HDR screen (`hdr`), or none at all (`hdr` and `radiance`)."""

    picture: Picture
    hdr: bool
    radiance: bool
    exposure: float = 0.0  # The stops that are added to everything measured.

    @classmethod
    def of(cls, picture: Picture) -> "Scene":
        colour = picture.colour
        unbounded = colour.depth == FLOAT_DEPTH and not colour.hdr and bool(picture.small.max() > OVERSHOOT)
        radiance = colour.transfer == "linear" or unbounded
        return cls(picture, radiance or colour.hdr, radiance)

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
        """The brightest light of PQ or HLG: what the file says, or else a guess from the picture."""
        if stated := self.picture.colour.peak:
            return math.log2(stated / WHITE_NITS)
        return max(tones.top + 0.5, math.log2(USUAL_PEAK / WHITE_NITS))

    def fit(self, stops: np.ndarray, mapped: np.ndarray) -> np.ndarray:
        """`mapped`, which an operator made of `stops`, kept under white."""
        return shoulder(mapped) if self.hdr else within_white(stops, mapped - stops)

    def apply(self, gains: np.ndarray, saturation: float) -> Picture:
        picture, gains = self.picture, gains.astype(np.float32, copy=False)
        if self.hdr:
            return picture.rendered(
                gains, Look(self.exposure, saturation, PEAK_SHARE if self.radiance else 1)
            )
        if saturation == 1 and not gains.any():
            return picture
        return picture.through(partial(relight, gains=gains, saturation=saturation))

    def _stops(self, rgb: np.ndarray) -> np.ndarray:
        if not self.hdr:
            return signal_stops(rgb)
        colour = self.picture.colour
        if self.radiance:  # Averaging the very largest floats can overflow.
            light = to_light(np.fmin(rgb, HUGE), "linear", colour.primaries)
            return light_stops(light, PEAK_SHARE) + self.exposure
        return light_stops(to_light(rgb, colour.transfer, colour.primaries))
