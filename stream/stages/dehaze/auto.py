"""`method=auto`: slow, smoothed numbers for the shot, and a map made afresh from each frame.

Nothing local is carried from one frame to the next, so nothing trails behind what moves.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import cv2
import numpy as np

from filters.colour.transfer import PQ
from filters.haze.borders import Box, content_box, over_bars
from filters.haze.evidence import map_copy
from filters.haze.grain import grain, without_banding
from filters.haze.pq import PQ_WHITE, boost_in_pq, gain_in_pq, pq_of_shown, shown_of_pq
from filters.haze.removal import HazeRemoval, remove_haze
from filters.haze.veil import headroom, local_haze
from filters.planes.encoding import FLOAT_DEPTH
from filters.smoothing.guided import guided_coefficients
from stream.frames.frame import Frame
from stream.stages.dehaze.tracker import HazeReading, HazeTracker

if TYPE_CHECKING:
    from stream.stages.dehaze.dehaze import Dehaze

GUIDED_RADIUS, GUIDED_EPS = 5, 2e-3
LEAST_NOISE, MOST_NOISE, CHROMA_NOISE = 1.2 / 255, 5 / 255, 2 / 255
WHITE = 0.98  # Highlights stop short of clipping.
MOST_CHROMA_BOOST = 0.9  # Codecs keep so little colour in fog that more would bring out blotches.
NO_HAZE = 1e-3


class AutoDehazer:
    def __init__(self) -> None:
        self._tracker = HazeTracker()
        self._box: Box = slice(None), slice(None)

    def __call__(self, frame: Frame, options: "Dehaze") -> tuple[Frame, np.ndarray, float]:
        """The clear frame, the haze's colour, and how surely there is haze, from 0 to 1."""
        due, pq = self._tracker.is_due(frame.time, options.smoothing), frame.colour.transfer == PQ
        if due:
            self._box = content_box(frame.small_luma)
        image = map_copy(frame.small[self._box])
        if pq:
            image = shown_of_pq(image)
        elif frame.colour.depth == FLOAT_DEPTH:
            image = np.clip(image, 0, 1)
        if due:
            noise = grain(frame.planes[0]) / frame.colour.levels[1][0]
            self._tracker.read(image, noise, options.smoothing)
        reading = self._tracker.now(frame.time, options.smoothing)
        if options.airlight is not None:
            pinned = np.array(options.airlight, np.float32)
            pinned = np.maximum(shown_of_pq(pinned) if pq else pinned, 0.02)
            reading = reading._replace(haze=reading.haze._replace(airlight=pinned), seen=pinned)
        colour, amount = reading.haze.colour(reading.seen), float(reading.haze.floor + reading.haze.depth)
        if amount * options.strength < NO_HAZE:
            return frame.with_maps(transmission=np.ones(image.shape[:2], np.float32)), colour, 0
        terms, transmission = self._terms(frame, image, reading, options)
        clear = _without_haze(frame, terms).with_maps(transmission=transmission)
        return clear, pq_of_shown(colour) if pq else colour, min(3 * amount, 1)

    def _terms(
        self, frame: Frame, image: np.ndarray, reading: HazeReading, options: "Dehaze"
    ) -> tuple[HazeRemoval, np.ndarray]:
        haze, strength, white = reading.haze, options.strength, WHITE
        field, veil = local_haze(image, haze, reading.seen if options.airlight is None else None)
        colour = haze.colour(reading.seen)
        gain = min(reading.exposure**strength, max(reading.exposure, float(headroom(colour))))
        boost, most = ((1 - share) ** -strength - 1 for share in (veil, float(haze.thickest)))
        if frame.colour.transfer == PQ:
            shown_luma, sky = (cv2.transform(x, frame.colour.rgb_to_ycbcr[:1]) for x in (image, field))
            boost, gain = boost_in_pq(boost, shown_luma, sky), gain_in_pq(gain, float(colour.mean()))
            field, most, white = pq_of_shown(field), max(most, float(boost.max())), PQ_WHITE
        luma = map_copy(frame.small_luma[self._box])
        slope, intercept = guided_coefficients(boost, luma, GUIDED_RADIUS, GUIDED_EPS)
        transmission = 1 / np.maximum(slope * luma + intercept + 1, 1)
        slope, intercept, field, transmission = (
            over_bars(x, self._box, frame.small.shape) for x in (slope, intercept, field, transmission)
        )
        noise = min(max(2 * reading.grain, LEAST_NOISE), MOST_NOISE)
        smooth = without_banding(frame.small_luma)
        limits = most, MOST_CHROMA_BOOST * strength
        terms = HazeRemoval(slope, intercept, limits, field, smooth, gain, noise, CHROMA_NOISE, white)
        return terms, transmission


def _without_haze(frame: Frame, terms: HazeRemoval) -> Frame:
    clear = replace(frame, picture=frame.picture.through(partial(remove_haze, terms=terms), in_place=True))
    if frame.colour.depth != FLOAT_DEPTH:
        return clear
    return clear.with_rgb(
        np.minimum(clear.rgb, np.maximum(frame.rgb, 1))
    )  # Nothing is brightened past white.
