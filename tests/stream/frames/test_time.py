"""Smoothing, cuts and motion."""

import cv2
import numpy as np
import pytest
from skimage import data

from airlight import Chain, Frame
from stream.stages.common.smoother import Smoother


def shots(images):
    chain = Chain([])
    return [n for n, image in enumerate(images) if chain.process(Frame.from_array(image, n / 25)).starts_shot]


def pan(picture, frames=12, step=3):
    return [picture[:200, step * n : step * n + 240] for n in range(frames)]


@pytest.mark.parametrize("rate", [10, 25, 120])
def test_smoothing_is_timed_in_seconds(rate):
    smoother = Smoother()
    smoother.update(0, 0, 0.5)
    for n in range(1, rate + 1):
        value = smoother.update(1, n / rate, 0.5)
    assert value == pytest.approx(1 - np.exp(-2), abs=1e-4)


def test_cuts_are_found_even_in_thick_fog():
    images = pan(data.coffee()) + pan(data.chelsea()) + pan(data.astronaut())
    assert shots(images) == [0, 12, 24]
    assert shots([image // 8 + 190 for image in images]) == [0, 12, 24]


def test_flashes_and_fast_pans_are_no_cuts():
    images = pan(data.coffee(), 30, step=8)
    images[10], images[20] = cv2.add(images[10], (70,) * 3), np.full_like(images[0], 255)
    assert shots(images) == [0]


def test_a_picture_after_a_long_blank_starts_a_shot():
    images = pan(data.coffee(), 3)
    assert shots(images + [images[0] * 0] * 20 + images) == [0, 23]


def test_motion_carries_the_last_frame_onto_this_one():
    chain = Chain([])
    before, now = (
        chain.process(Frame.from_array(image, n / 25)) for n, image in enumerate(pan(data.coffee(), 2))
    )
    assert before.motion is None
    assert np.median(now.motion.flow_on(now.small_luma.shape), axis=(0, 1)) == pytest.approx((3, 0), abs=0.3)
    moved, unmoved = (
        np.abs(x - now.small_luma).mean() for x in (now.motion.carry(before.small_luma), before.small_luma)
    )
    assert moved < unmoved / 3


def test_a_lamp_that_blinks_in_the_dark_is_no_cut():
    dark = data.coffee() // 8
    lit = dark.copy()
    lit[:70, :100] = 255
    assert shots([dark, lit] * 4) == [0]


@pytest.mark.parametrize("level", [10, 255])
def test_something_that_crosses_flat_fog_is_no_cut(level):
    images = [image // 12 + 170 for image in pan(data.coffee(), 14, step=1)]
    for n, image in enumerate(images[3:11]):
        image[10:70, 25 * n : 25 * n + 60] = level
    assert shots(images) == [0]


def seen_by_a_stage(frames):
    seen = []
    chain = Chain([lambda frame: seen.append((frame.time, float(frame.duration))) or frame])
    for frame in frames:
        chain.process(frame)
    return np.transpose(seen)


def test_frames_from_arrays_last_as_long_as_the_step_between_their_times():
    frames = [Frame.from_array(image, n / 25) for n, image in enumerate(pan(data.coffee(), 4))]
    times, durations = seen_by_a_stage(frames)
    assert times == pytest.approx(np.arange(4) / 25)
    assert durations[0] > 0 and durations[1:] == pytest.approx(1 / 25)


def test_frames_with_no_times_are_video_while_they_follow_on_and_photos_otherwise():
    images = [*pan(data.coffee(), 3), *pan(data.chelsea(), 1)]
    times, durations = seen_by_a_stage(map(Frame.from_array, images))
    assert times[:3] == pytest.approx(np.arange(3) / 30)
    assert durations == pytest.approx([0, 1 / 30, 1 / 30, 0])
