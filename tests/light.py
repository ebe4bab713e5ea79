"""Scenes of high range with known truth, and cameras that photograph them."""

from fractions import Fraction
from functools import cache

import cv2
import numpy as np
from skimage import data

from filters.colour.light import from_light
from filters.colour.transfer import HLG, PQ, srgb_decode
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.pipeline.chain import Chain

SDR = Colour("yuv", 8, False, "bt709", (2, 2), "bt709", "bt709")
PQ10, HLG10 = (Colour("yuv", 10, False, "bt2020nc", (2, 2), "bt2020", curve) for curve in (PQ, HLG))
LINEAR = Colour("rgb", 32, transfer="linear")


@cache
def room(width=240, stops=6):
    """Light from a dim room, with a window `stops` brighter over the last third of its width."""
    size = width, width * 2 // 3
    inside, outside = (
        0.02 + srgb_decode(cv2.resize(np.float32(x / 255), size, interpolation=cv2.INTER_AREA))
        for x in (data.stereo_motorcycle()[0], data.coffee())
    )
    light = inside * 2.0**-4
    light[:, 2 * width // 3 :] = outside[:, 2 * width // 3 :] * 2.0 ** (stops - 4)
    light.flags.writeable = False
    return light


def shot(light, colour=SDR):
    """The light as native planes."""
    return Picture(
        Picture(from_light(np.float32(light), colour.transfer, colour.primaries), colour).planes, colour
    )


def film(light):
    """An S-shaped response that is no power law, from 0 to 1."""
    return np.clip(1.25 * light**0.7 / (light**0.7 + 0.5), 0, 1)


def film_inverse(signal):
    return (0.5 * signal / (1.25 - signal)) ** (1 / 0.7)


def photograph(light, time, seed=0, floor=0):
    """8-bit RGB through `film`, with a level of noise, and black at the level `floor`."""
    noise = np.random.default_rng(seed).normal(0, 1, light.shape)
    signal = film(light * time)
    return np.rint(floor + (255 - floor) * signal + noise * (signal < 1)).clip(0, 255).astype(np.uint8)


def through(rgb, colour, stage):
    """Float RGB after a stage has had it as one frame of video in that encoding."""
    picture = Picture(Picture(np.float32(rgb), colour).planes, colour)
    return Chain([stage]).process(Frame(picture, Fraction(0), Fraction(1, 10))).rgb
