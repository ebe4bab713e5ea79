import cv2
import numpy as np
import pytest

from airlight import Chain, Frame
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from tests.scenes import hazy_pair, psnr


def dehazed(rgb, colour):
    stored = Picture(Picture(rgb, colour).planes, colour)
    return cv2.resize(Chain(["dehaze"]).process(Frame(stored)).rgb, (240, 160), interpolation=cv2.INTER_AREA)


@pytest.mark.parametrize(
    ("colour", "width"),
    [
        (Colour("yuv", 8, False, "bt709", (2, 2)), 720),
        (Colour("yuv", 10, False, "bt709", (2, 2)), 720),
        (Colour("yuv", 8, True, "smpte170m", (1, 1)), 720),
        (Colour("rgb", 16), 720),
        (Colour("yuv", 8, False, "bt709", (2, 2)), 330),
        (Colour("yuv", 8, False, "bt709", (2, 2)), 3840),
    ],
)
def test_one_scene_has_one_look_in_any_format_and_size(colour, width):
    expected = dehazed(hazy_pair(720)[0], Colour("rgb", 8))
    assert psnr(dehazed(hazy_pair(width)[0], colour), expected) > 33


def test_grey_looks_like_colourless_rgb():
    grey = np.repeat(hazy_pair()[0].mean(2, keepdims=True), 3, 2)
    assert psnr(dehazed(grey, Colour("grey")), dehazed(grey, Colour("rgb"))) > 45
