"""`method=auto`: a network's curves for the shot, held back wherever a frame is too dark for them."""

import math
from functools import partial

import cv2
import numpy as np

from filters.haze.borders import content_box, over_bars
from filters.haze.curves import (
    COLOUR_BOOST_DEEP,
    COLOUR_BOOST_EVEN,
    DIMMEST,
    GLARE_DEEP,
    GLARE_EVEN,
    Curves,
    strengthened,
)
from filters.haze.estimator import HazeEstimate, class_chances, treatment
from filters.haze.noise import noise_level, without_banding
from filters.haze.pq import PQ_WHITE, curves_in_pq
from filters.haze.removal import HazeRemoval, remove_haze
from filters.haze.safeguard import effect, held_back
from filters.planes.encoding import FLOAT_DEPTH
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal
from stream.frames.verdict import Values
from stream.stages.common.smoother import Smoother
from stream.stages.dehaze.method import Dehazed
from stream.stages.dehaze.options import DehazeOptions
from stream.stages.dehaze.tracker import GRID, Haze, HazeTracker

LEAST_NOISE, MOST_NOISE, CHROMA_NOISE = 1.2 / 255, 5 / 255, 2 / 255
WHITE = 0.98  # Highlights stop short of clipping.
WHITE_HAZE = np.ones(3, np.float32)
MAP_SIZE = 120  # The longer side of the copy on which each frame is checked.
STEADYING_SECONDS, MOST_STEADYING = 0.05, 0.0055
VERDICTS = "no haze", "even haze", "deep fog"  # In the order of `class_chances`.


class AutoDehazer:
    def __init__(self) -> None:
        self._tracker, self._noise, self._brightness = HazeTracker(), Smoother(), Smoother()
        self._measured_noise = 0.0
        self._estimated: tuple[np.ndarray, HazeEstimate] | None = None

    def measure(self, signal: Signal) -> Values:
        haze, deep = self._estimate(signal).odds.tolist()
        return {"haze_log_odds": haze, "deep_log_odds": deep}

    @staticmethod
    def chances(values: Values) -> dict[str, float]:
        """The probability of each verdict."""
        return dict(
            zip(VERDICTS, class_chances(values["haze_log_odds"], values["deep_log_odds"]), strict=True)
        )

    @classmethod
    def describe(cls, values: Values) -> str:
        chances = cls.chances(values)
        return max(VERDICTS[1:], key=chances.__getitem__) if values["haze_log_odds"] > 0 else VERDICTS[0]

    def __call__(self, frame: Frame, signal: Signal, shot: Values, options: DehazeOptions) -> Dehazed:
        picture = signal.picture
        size = fit_within(frame.height, frame.width, MAP_SIZE)[::-1]
        luma = signal.shown(cv2.resize(picture.small_luma, size))
        due = self._tracker.is_due(luma, frame.time, options.smoothing, options.force)
        reading = self._read(signal, shot, options.force) if due else None
        haze = self._tracker.follow(luma, frame.motion, frame.time, options.smoothing, reading)
        noise = float(self._noise.update(self._measured_noise, frame.time, options.smoothing))
        if haze is None:
            return Dehazed(picture, np.ones_like(luma), WHITE_HAZE, 0)
        curves = _curves(haze, signal, options)
        sky = cv2.transform(curves.airlight, picture.colour.rgb_to_ycbcr[:1])
        curves = held_back(curves, sky, luma, haze.deep / max(options.strength, 1))
        transmission, brightness = effect(curves, sky, luma)
        curves = curves._replace(exposure=curves.exposure * self._steadying(brightness, frame.time, options))
        if signal.is_pq:
            curves = curves_in_pq(curves, sky, resize(luma, GRID))
        clear = _without_haze(picture, _removal(signal, curves, haze.deep, noise, options.strength))
        colour = _haze_colour(curves, sky) if options.neutralise else WHITE_HAZE
        return Dehazed(clear, transmission, colour, min(3 * cv2.mean(haze.curves.boost)[0], 1))

    def _steadying(self, brightness: float, time: float, options: DehazeOptions) -> float:
        """A slight gain that keeps the output's brightness from trembling, as more contrast would make it."""
        usual = float(self._brightness.update(brightness, time, STEADYING_SECONDS * options.smoothing))
        return 1 + MOST_STEADYING * math.tanh((usual - brightness) / (brightness + DIMMEST) / MOST_STEADYING)

    def _estimate(self, signal: Signal) -> HazeEstimate:
        """Made once for a frame that is both measured and read, as a still is."""
        small = signal.picture.small
        if self._estimated is None or self._estimated[0] is not small:
            self._estimated = small, HazeEstimate(signal.shown(small[content_box(signal.picture.small_luma)]))
        return self._estimated[1]

    def _read(self, signal: Signal, shot: Values, force: bool) -> Haze:
        picture = signal.picture
        self._measured_noise = noise_level(picture.planes[0]) / picture.colour.levels[1][0]
        even, deep = treatment(shot["haze_log_odds"], shot["deep_log_odds"], force)
        curves, box = self._estimate(signal).curves(even, deep), content_box(picture.small_luma)
        maps = cv2.merge([term[0] for term in curves[:3]]), cv2.merge(list(curves.airlight))
        terms, airlight = (resize(over_bars(x, box, picture.small.shape), GRID, smooth=True) for x in maps)
        boost, bend, exposure = cv2.split(terms)
        return Haze(Curves(boost, bend, exposure, airlight), deep)


def _curves(haze: Haze, signal: Signal, options: DehazeOptions) -> Curves:
    curves = haze.curves
    if options.airlight is not None:
        pinned = signal.shown(np.array(options.airlight, np.float32))
        curves = curves._replace(airlight=np.tile(np.maximum(pinned, DIMMEST), (*GRID, 1)))
    return strengthened(curves, options.strength)


def _haze_colour(curves: Curves, sky: np.ndarray) -> np.ndarray:
    thickest = np.square(curves.boost * sky).ravel() + np.float32(1e-9)
    return thickest @ curves.airlight.reshape(-1, 3) / thickest.sum()


def _removal(signal: Signal, curves: Curves, deep: float, noise: float, strength: float) -> HazeRemoval:
    return HazeRemoval(
        curves,
        without_banding(signal.picture.small_luma),
        luma_noise=min(max(2 * noise, LEAST_NOISE), MOST_NOISE),
        chroma_noise=CHROMA_NOISE,
        most_colour_boost=strength * (COLOUR_BOOST_EVEN + deep * (COLOUR_BOOST_DEEP - COLOUR_BOOST_EVEN)),
        glare=GLARE_EVEN + deep * (GLARE_DEEP - GLARE_EVEN),
        white=PQ_WHITE if signal.is_pq else WHITE,
    )


def _without_haze(picture: Picture, removal: HazeRemoval) -> Picture:
    clear = picture.through(partial(remove_haze, removal=removal), in_place=True)
    if picture.colour.depth != FLOAT_DEPTH:
        return clear
    # Nothing is brightened past white.
    return Picture(np.minimum(clear.rgb, np.maximum(picture.rgb, 1)), picture.colour)
