"""Noise in video, and what must not be taken for it. `fuse` shares all of this."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest
from skimage import data

from airlight import Chain, Denoise, Frame
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from tests.scenes import psnr

STEP = Fraction(1, 25)


def clip(pictures, deviation=10, seed=0):
    """Grey frames, with noise in codes."""
    rng = np.random.default_rng(seed)
    noisy = (np.clip(x + rng.normal(0.5, deviation, x.shape), 0, 255).astype(np.uint8) for x in pictures)
    return [Frame(Picture((x,), Colour("grey")), n * STEP, STEP) for n, x in enumerate(noisy)]


def cleaned(stage, frames, plane=0):
    chain = Chain([stage])
    return [chain.process(frame).planes[plane].astype(float) for frame in frames]


def pan(speed, count=12):
    return [data.camera()[60 + n * speed // 2 :, 100 + n * speed :][:200, :280] for n in range(count)]


@pytest.mark.parametrize("stage", ["denoise", "fuse"])
@pytest.mark.parametrize(("speed", "gain"), [(0, 2), (5, 1)])
def test_time_adds_to_what_one_frame_gives(stage, speed, gain):
    truth = pan(speed)
    frames = [replace(frame, guide=clip([np.full((50, 70), 99)], 0)[0]) for frame in clip(truth)]
    over_time, alone = (cleaned(name, frames)[-1] for name in (stage, f"{stage}:history=0"))
    assert psnr(over_time / 255, truth[-1] / 255) > psnr(alone / 255, truth[-1] / 255) + gain


@pytest.mark.parametrize("speed", [0, 4])
def test_colour_is_averaged_along_the_motion_too(speed):
    scene = cv2.cvtColor(data.astronaut(), cv2.COLOR_RGB2YUV)
    truth = [scene[100:300, 100 + n * speed :][:, :280] for n in range(12)]
    frames = []
    for n, view in enumerate(truth):
        noisy = clip([view[..., 0], *(cv2.resize(view[..., k], (140, 100)) for k in (1, 2))], seed=n)
        picture = Picture(tuple(x.planes[0] for x in noisy), Colour("yuv", 8, True, "bt709", (2, 2)))
        frames.append(Frame(picture, n * STEP, STEP))
    red = cv2.resize(truth[-1][..., 2], (140, 100)) / 255
    over_time, alone = (cleaned(name, frames, plane=2)[-1] for name in ("denoise", "denoise:history=0"))
    assert psnr(over_time / 255, red) > psnr(alone / 255, red) + 1.5


@pytest.mark.parametrize("contrast", [-60, 15])
def test_a_thing_that_jumps_leaves_no_ghost(contrast):
    truth = np.full((12, 160, 240), 120.0)
    truth[:-1, 60:100, 40:80] += contrast
    truth[-1, 60:100, 160:200] += contrast
    error = cleaned("denoise", clip(truth))[-1] - truth[-1]
    assert max(abs(error[62:98, left : left + 36].mean()) for left in (42, 162)) < 1.2


def test_a_cut_starts_afresh():
    frames = clip([*pan(0, 8), data.coins()[:200, :280]])
    assert np.array_equal(cleaned("denoise", frames)[-1], cleaned("denoise", frames[-1:])[0])


def test_the_past_is_forgotten_within_the_stages_memory():
    count = 5 + round(Denoise(smoothing=0.1).memory / STEP)
    frames = clip([data.camera()[100:196, 200:328]] * count)
    whole, late = (cleaned("denoise:smoothing=0.1", part)[-1] for part in (frames, frames[5:]))
    assert np.abs(whole - late).max() <= 1


@pytest.mark.parametrize("texture", [data.grass, data.gravel, data.brick, data.chelsea])
def test_clean_texture_is_left_alone(texture):
    picture = texture()
    if picture.ndim == 2:
        picture = np.uint8(picture[..., None] * np.array([0.6, 0.9, 0.4]))
    assert psnr(Chain(["denoise"]).process(Frame.from_array(picture)).rgb, picture / 255) > 37


def test_bands_in_a_gradient_are_dithered_away():
    sky = np.tile(np.linspace(100, 116, 320), (96, 1))
    [frame] = clip([sky], 0)
    before, after = (cv2.blur(x - sky, (4, 4)).std() for x in (frame.planes[0], *cleaned("denoise", [frame])))
    assert after < 0.75 * before


def test_a_codecs_blocks_are_smoothed():
    truth = cv2.GaussianBlur(data.moon()[:256, :256], (0, 0), 2)
    coded = cv2.imdecode(cv2.imencode(".jpg", truth, [cv2.IMWRITE_JPEG_QUALITY, 50])[1], 0).astype(float)
    [got] = cleaned("denoise", clip([coded], 0))
    before, after = (np.square(np.diff(cv2.blur(x - truth, (1, 4)))[:, 7::8]).mean() for x in (coded, got))
    assert after < 0.5 * before


def test_what_time_has_averaged_is_not_filtered_as_hard_again():
    truth = [data.camera()[300:460, 100:340]] * 20
    assert psnr(cleaned("denoise", clip(truth))[-1] / 255, truth[0] / 255) > 34


def test_noise_that_grows_with_brightness_is_met_at_each_level():
    truth = np.tile(np.linspace(30, 220, 480), (240, 1))
    [frame] = clip([truth], 0.9 * np.sqrt(truth))
    left = cleaned("denoise", [frame])[0] - truth
    assert left[:, -100:].std() < 0.12 * (frame.planes[0] - truth)[:, -100:].std()
