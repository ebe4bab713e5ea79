import math

import cv2
import numpy as np
import pytest
from skimage import data

from stream.frames.motion import Motion
from stream.stages.common.carried_map import CarriedMap

SCENE = cv2.resize(data.gravel(), (400, 160), interpolation=cv2.INTER_AREA) / np.float32(255)
SHAPE = 160, 240, 3


def pan(n):
    return Motion(SCENE[:, 4 * n - 4 :][:, :240], SCENE[:, 4 * n :][:, :240])


def test_the_last_reading_fades_exponentially_and_moves_with_the_scene_unblurred():
    carried, old, fresh = CarriedMap(SHAPE), np.zeros(SHAPE, np.float32), np.zeros(SHAPE, np.float32)
    old[:, 120:] = 1
    carried.hand_over(old, fresh, 0)
    np.testing.assert_array_equal(carried.faded(fresh), old)
    for n in range(1, 11):
        carried.follow(pan(n), n / 10, seconds=2)
    row = carried.faded(carried.trail.carry(fresh))[80, :, 0] / math.exp(-1 / 2)
    assert row[200] == pytest.approx(1, abs=1e-4)
    assert np.argmax(row > 0.5) == pytest.approx(120 - 40, abs=4)
    assert np.count_nonzero((row > 0.02) & (row < 0.98)) <= 2


def test_the_fade_ends_at_once_where_the_motion_is_not_trusted_and_everywhere_in_time():
    carried, trust = CarriedMap(SHAPE), np.ones(SHAPE[:2], np.float32)
    trust[:80] = 0
    carried.hand_over(np.ones(SHAPE, np.float32), None, 0)
    carried.follow(pan(1), 0.1, 1, trust)
    assert (carried.faded(None)[[20, 140], 100, 0] > 0).tolist() == [False, True]
    carried.follow(pan(2), 8, 1)
    assert carried.faded(None) is None
