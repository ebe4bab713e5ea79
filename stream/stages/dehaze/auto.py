"""`method=auto`: a network's curves for the shot, held back wherever a frame is too dark for them."""

from functools import partial

import cv2
import numpy as np

from filters.colour.shown import PQ_WHITE
from filters.haze.curves import DIMMEST, GLARE_DEEP, GLARE_EVEN, Curves, strengthened
from filters.haze.estimator import estimate_curves
from filters.haze.pq import curves_in_pq
from filters.haze.removal import HazeRemoval, remove_haze
from filters.haze.safeguard import effect, held_back
from filters.noise.rows import noise_level, quantisation_step, without_banding
from filters.planes.borders import over_bars
from filters.planes.encoding import FLOAT_DEPTH
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from filters.scene.odds import SceneOdds
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal
from stream.stages.common.deflicker import Deflicker
from stream.stages.common.smoother import Smoother
from stream.stages.dehaze.method import Dehazed
from stream.stages.dehaze.options import DehazeOptions
from stream.stages.dehaze.tracker import GRID, Haze, HazeTracker

LEVEL = 1 / 255
LEAST_NOISE, MOST_NOISE = 0.75 * LEVEL, 5 * LEVEL  # The least is twice as much in deep fog.
FOG_GRAIN = 6 * LEVEL  # Deep fog leaves little true detail at the scale of a pixel.
# The `quantisation_step` of clean 8-bit video, and of JPEG at quality 30.
CLEAN_STEP, BLOCKY_STEP = 1.3 * LEVEL, 3.3 * LEVEL
WHITE = 0.98  # Highlights stop short of clipping.
WHITE_HAZE = np.ones(3, np.float32)
MAP_SIZE = 120  # The longer side of the copy on which each frame is checked.
MOST_FLICKER = 0.008
ZEROS = np.zeros(GRID, np.float32)
NO_HAZE = Haze(Curves(ZEROS, ZEROS, ZEROS + 1, np.ones((*GRID, 3), np.float32)), 0)


class AutoDehazer:
    def __init__(self) -> None:
        self._tracker, self._flaws, self._deflicker = HazeTracker(), Smoother(), Deflicker(MOST_FLICKER)
        self._measured_flaws = 0.0, 0.0  # The noise, and the quantisation step.

    def __call__(self, frame: Frame, signal: Signal, odds: SceneOdds, options: DehazeOptions) -> Dehazed:
        picture = signal.picture
        size = fit_within(frame.height, frame.width, MAP_SIZE)[::-1]
        luma = signal.shown(cv2.resize(picture.small_luma, size))
        due = self._tracker.is_due(luma, frame.time, options.smoothing, options.force)
        reading = self._read(signal, odds, options.force) if due else None
        haze = self._tracker.follow(luma, frame.motion, frame.time, options.smoothing, reading)
        noise, step = self._flaws.update(self._measured_flaws, frame.time, options.smoothing).tolist()
        if haze is None:
            return Dehazed(picture, np.ones_like(luma), WHITE_HAZE, 0)
        curves = _curves(haze, signal, options)
        sky = cv2.transform(curves.airlight, picture.colour.rgb_to_ycbcr[:1])
        curves = held_back(curves, sky, luma, haze.deep / max(options.strength, 1))
        transmission, brightness = effect(curves, sky, luma)
        steadying = self._deflicker.gain(brightness, frame.time, options.smoothing)
        curves = curves._replace(exposure=steadying * curves.exposure)
        if signal.is_pq:
            curves = curves_in_pq(curves, sky, resize(luma, GRID))
        clear = _without_haze(picture, _removal(signal, curves, haze.deep, noise, step))
        colour = _haze_colour(curves, sky) if options.neutralise else WHITE_HAZE
        return Dehazed(clear, transmission, colour, min(3 * cv2.mean(haze.curves.boost)[0], 1))

    def _read(self, signal: Signal, odds: SceneOdds, force: bool) -> Haze:
        """With `force`, whatever would be left alone is treated as deep fog."""
        picture, box = signal.picture, signal.box
        plane, span = picture.planes[0], picture.colour.levels[1][0]
        self._measured_flaws = noise_level(plane) / span, quantisation_step(plane, span)
        even = odds.haze * (1 - odds.deep)
        deep = (1 if force else odds.haze) - even
        if not (even or deep):
            return NO_HAZE
        curves = estimate_curves(signal.content, even, deep)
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


def _removal(signal: Signal, curves: Curves, deep: float, noise: float, step: float) -> HazeRemoval:
    """The blockier the picture, the more of its finest variation is kept from being amplified."""
    blocks, least = max(step - CLEAN_STEP, 0), LEAST_NOISE * (1 + deep)
    return HazeRemoval(
        curves,
        without_banding(signal.picture.small_luma, 0.7 * LEVEL + blocks),
        luma_noise=min(max(2 * noise, least), MOST_NOISE) + blocks,
        chroma_noise=least + blocks / 2,
        grain=deep * FOG_GRAIN + blocks,
        deblocking=min(blocks / (BLOCKY_STEP - CLEAN_STEP), 1),
        glare=GLARE_EVEN + deep * (GLARE_DEEP - GLARE_EVEN),
        white=PQ_WHITE if signal.is_pq else WHITE,
    )


def _without_haze(picture: Picture, removal: HazeRemoval) -> Picture:
    clear = picture.through(partial(remove_haze, removal=removal), in_place=True)
    if picture.colour.depth != FLOAT_DEPTH:
        return clear
    # Nothing is brightened past white.
    return Picture(np.minimum(clear.rgb, np.maximum(picture.rgb, 1)), picture.colour)
