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
from filters.haze.unveil import Unveiling, unveil
from filters.haze.veil import headroom, local_haze
from filters.planes.encoding import FLOAT_DEPTH
from filters.smoothing.guided import guided_coefficients
from stream.frame import Frame
from stream.stages.dehaze.weather import Weather, WeatherWatch

if TYPE_CHECKING:
    from stream.stages.dehaze import Dehaze

GUIDED_RADIUS, GUIDED_EPS = 5, 2e-3
LEAST_NOISE, MOST_NOISE, CHROMA_NOISE = 1.2 / 255, 5 / 255, 2 / 255
WHITE = 0.98  # Highlights stop short of clipping.
MOST_CHROMA_BOOST = 0.9  # Codecs keep so little colour in fog that more would bring out blotches.
NO_HAZE = 1e-3


class AutoDehazer:
    def __init__(self) -> None:
        self._watch = WeatherWatch()
        self._box: Box = slice(None), slice(None)

    def __call__(self, frame: Frame, options: "Dehaze") -> tuple[Frame, np.ndarray, float]:
        """The clear frame, the haze's colour, and how surely there is haze, from 0 to 1."""
        due, pq = self._watch.is_due(frame.time, options.smoothing), frame.colour.transfer == PQ
        if due:
            self._box = content_box(frame.small_luma)
        image = map_copy(frame.small[self._box])
        if pq:
            image = shown_of_pq(image)
        elif frame.colour.depth == FLOAT_DEPTH:
            image = np.clip(image, 0, 1)
        if due:
            noise = grain(frame.planes[0]) / frame.colour.levels[1][0]
            self._watch.read(image, noise, options.smoothing)
        weather = self._watch.now(frame.time, options.smoothing)
        if options.airlight is not None:
            pinned = np.array(options.airlight, np.float32)
            pinned = np.maximum(shown_of_pq(pinned) if pq else pinned, 0.02)
            weather = weather._replace(haze=weather.haze._replace(airlight=pinned), seen=pinned)
        colour, amount = weather.haze.colour(weather.seen), float(weather.haze.floor + weather.haze.depth)
        if amount * options.strength < NO_HAZE:
            return frame.with_maps(transmission=np.ones(image.shape[:2], np.float32)), colour, 0
        terms, transmission = self._terms(frame, image, weather, options)
        clear = _unveiled(frame, terms).with_maps(transmission=transmission)
        return clear, pq_of_shown(colour) if pq else colour, min(3 * amount, 1)

    def _terms(
        self, frame: Frame, image: np.ndarray, weather: Weather, options: "Dehaze"
    ) -> tuple[Unveiling, np.ndarray]:
        haze, strength, white = weather.haze, options.strength, WHITE
        field, veil = local_haze(image, haze, weather.seen if options.airlight is None else None)
        colour = haze.colour(weather.seen)
        gain = min(weather.exposure**strength, max(weather.exposure, float(headroom(colour))))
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
        noise = min(max(2 * weather.grain, LEAST_NOISE), MOST_NOISE)
        smooth = without_banding(frame.small_luma)
        limits = most, MOST_CHROMA_BOOST * strength
        terms = Unveiling(slope, intercept, limits, field, smooth, gain, noise, CHROMA_NOISE, white)
        return terms, transmission


def _unveiled(frame: Frame, terms: Unveiling) -> Frame:
    clear = replace(frame, picture=frame.picture.through(partial(unveil, terms=terms)))
    if frame.colour.depth != FLOAT_DEPTH:
        return clear
    return clear.with_rgb(
        np.minimum(clear.rgb, np.maximum(frame.rgb, 1))
    )  # Nothing is brightened past white.
