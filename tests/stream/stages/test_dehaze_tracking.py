"""What carries the haze from one reading to the next, and from the small copy to the frame."""

from fractions import Fraction

import cv2
import numpy as np
import pytest
from skimage import data

from airlight import Chain, Frame
from filters.haze.curves import Curves
from stream.frames.motion import Motion
from stream.stages.dehaze.tracker import GRID, Haze, HazeTracker

SCENE = cv2.resize(data.gravel(), (400, 160), interpolation=cv2.INTER_AREA) / np.float32(255)
SLOPE = np.tile(np.linspace(0, 1, GRID[1], dtype=np.float32), (GRID[0], 1))
RAMP = Haze(Curves(SLOPE, SLOPE, SLOPE, np.full((*GRID, 3), 0.8, np.float32)), deep=1)


def video(rgb, n=0):
    return Frame(Frame.from_array(np.float32(rgb)).picture, Fraction(n, 10), Fraction(1, 10))


def test_maps_move_with_the_scene():
    tracker, before, now = HazeTracker(), SCENE[:, :240], SCENE[:, 10:250]
    tracker.follow(before, None, 0, 1, RAMP)
    moved = tracker.follow(now, Motion(before, now), 0.04, 1, None)
    assert np.median(moved.curves.boost - SLOPE) == pytest.approx(10 / 240, rel=0.25)


def test_the_airlight_follows_the_exposure_at_once():
    tracker = HazeTracker()
    tracker.follow(SCENE, None, 0, 1, RAMP)
    assert tracker.follow(0.9 * SCENE, None, 0.04, 1, None).curves.airlight == pytest.approx(0.72, abs=0.01)


@pytest.mark.parametrize("method", ["dcp", "cap"])
def test_a_white_van_hardly_moves_a_priors_airlight(method):
    road = np.dstack([0.5 + 0.2 * SCENE[:, :240]] * 3)
    van = road.copy()
    van[10:40, 10:50] = 1
    chain = Chain([f"dehaze:method={method}"])
    before, after = (chain.process(video(rgb, n)).rgb[100:] for n, rgb in enumerate((road, van)))
    fresh = Chain([f"dehaze:method={method}"]).process(video(van)).rgb[100:]
    assert np.abs(after - before).mean() < 0.2 * np.abs(fresh - before).mean()


def test_a_priors_transmission_is_as_sharp_as_the_frame():
    rgb = np.full((540, 960, 3), 0.6, np.float32)
    rgb[:60], rgb[:, :482] = 0.8, (0.1, 0.15, 0.1)
    row = Chain(["dehaze:method=dcp,eps=0.0001"]).process(video(rgb)).rgb[300, :, 1]
    assert abs(row[483] - row[492]) < 0.06
