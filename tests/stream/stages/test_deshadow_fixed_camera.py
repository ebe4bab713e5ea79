"""Shadows that pass a fixed camera. The detector of stills is blinded, so only the background helps."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest
from skimage import data

from filters.shadow.maps import PEDESTAL
from filters.shadow.passing import find_passing
from stream.frames.frame import Frame
from stream.stages.deshadow import Deshadow
from stream.stages.deshadow.background import Background
from stream.stages.deshadow.methods import Method, Solution
from tests.shadow_scenes import error, figure, ground, shaded

RATE = 10
BODY = cv2.resize(data.rocket()[100:400, 200:500], (240, 160), interpolation=cv2.INTER_AREA) / np.float32(255)


@pytest.fixture(autouse=True)
def blinded(monkeypatch):
    monkeypatch.setattr(Method, "solve", lambda *arguments: Solution(None, {}))


def crossing(x):
    """A dark thing and its shadow: the picture, its truth, and the covers of the shadow and the thing."""
    thing = figure((160, 240), x, 0.35, 0.4, 0.6)
    shadow = figure((160, 240), x + 0.08, 0.62, size=0.6) * (1 - thing)
    body = np.roll(0.6 * BODY, round(240 * x) - 110, axis=1)
    image, truth = (
        below + thing[..., None] * (body - below) for below in (shaded(ground(), shadow), ground())
    )
    return image, truth, shadow, thing


def play(images, **options):
    stage, step = Deshadow(**options), Fraction(1, RATE)
    frames = (replace(Frame.from_array(x), timestamp=n * step, duration=step) for n, x in enumerate(images))
    return [stage.process(frame) for frame in frames]


@pytest.mark.parametrize("exposure", [1, 0.85])
def test_a_passing_shadow_goes_in_every_frame_and_what_casts_it_stays_dark(exposure):
    passes = [crossing(x) for x in np.linspace(0.1, 0.85, 10)]

    def exposed(image):
        return (image + PEDESTAL) * exposure - PEDESTAL

    results = play([ground()] * 16 + [exposed(image) for image, *_ in passes])[16:]
    for result, (image, truth, shadow, thing) in zip(results, passes, strict=True):
        assert error(image, truth, shadow > 0.5) > 60
        assert error(result.rgb, exposed(truth), shadow > 0.5) < 8
        is_dark = (thing > 0.9) & (image.mean(2) < 0.25)
        assert error(result.rgb, exposed(truth), is_dark) < 4
        assert error(result.rgb, exposed(truth), thing > 0.9) < 7
        assert error(result.rgb, exposed(truth), thing + shadow < 0.01) < 0.5
        assert result.maps["mask"][shadow > 0.9].mean() > 0.8


def test_a_keyframe_that_took_the_thing_for_a_shadow_is_overruled():
    image, _, shadow, thing = crossing(0.5)
    passing = find_passing(image, np.log(ground() + PEDESTAL))
    lift, mask = passing.over(np.full((*thing.shape, 4), 0.4, np.float32), np.ones_like(thing))
    assert lift[thing > 0.9].mean() < 0.08 and mask[thing > 0.9].mean() < 0.2
    np.testing.assert_allclose(lift[thing + shadow == 0], 0.4)


def test_a_long_shadow_that_a_codec_has_flattened_goes_whole():
    cover = cv2.GaussianBlur(
        cv2.ellipse(np.zeros((160, 240), "f"), (110, 135), (80, 10), 0, 0, 360, 1, -1), (0, 0), 1
    )
    image = ground() + cover[..., None] * (shaded(ground(), 0 * cover + 1)[120:].mean((0, 1)) - ground())
    assert play([ground()] * 15 + [image])[-1].maps["mask"][cover > 0.9].mean() > 0.95


def test_a_near_black_shadow_is_at_most_softened():
    dim, cover = 0.2 * ground(), figure((160, 240))
    image = (dim + PEDESTAL) * np.exp(-0.7 * cover[..., None]) - PEDESTAL
    result = play([dim] * 15 + [image])[-1].rgb
    assert error(result, image, cover > 0.9) / error(dim, image, cover > 0.9) < 0.6


def test_the_background_comes_into_use_gradually():
    passes = [crossing(0.1 + n * 0.1 % 0.8) for n in range(14)]
    results = play([image for image, *_ in passes])
    left = np.array(
        [error(r.rgb, truth, shadow > 0.5) for r, (_, truth, shadow, _) in zip(results, passes, strict=True)]
    )
    assert left[-1] < left[0] / 4 and np.abs(np.diff(left)).max() < left[0] / 2


@pytest.mark.parametrize("options", [{"point": (0.9, 0.1)}, {"method": "shor"}])
def test_a_point_or_another_method_leaves_passing_shadows_alone(options):
    assert not play([ground()] * 15 + [crossing(0.5)[0]], **options)[-1].maps["mask"].any()


def test_a_thing_that_stood_and_has_left_leaves_no_ghost():
    image, _, shadow, thing = crossing(0.5)
    white = image + thing[..., None] * (0.95 - image)
    result = play([ground() + thing[..., None] * (white - ground())] * 30 + [ground()])[-1]
    assert error(result.rgb, ground(), thing + shadow > 0.5) < 2


def test_the_background_is_what_stays_and_a_moving_camera_has_none():
    fixed, panning = Background(), Background()
    for n in range(40):
        known = fixed.update(crossing(0.1 + n * 0.07 % 0.8)[0], n / RATE)
        assert panning.update(ground(160, 320)[:, n : n + 240], n / RATE) is None
    assert known.trust.min() > 0.9 and np.abs(np.exp(known.logs) - PEDESTAL - ground()).mean() < 0.002
    assert fixed.update(ground(160, 320)[:, 5:245], 3.95) is None


def test_smoke_that_clears_is_not_put_back():
    plume = figure((160, 240), softness=6)[..., None]
    images = [
        ground() / 2 + plume * thickness * (0.9 - ground() / 2)
        for thickness in np.linspace(0.9, 0, 25, dtype="f")
    ]
    assert error(play(images)[-1].rgb, images[-1], plume[..., 0] > 0.5) < 2


def test_a_pause_does_not_make_background_of_what_is_passing():
    background = Background()
    for n in range(20):
        background.update(ground(), n / RATE)
    for _ in range(30):
        logs = background.update(crossing(0.5)[0], 2).logs
    np.testing.assert_allclose(np.exp(logs) - PEDESTAL, ground(), atol=1e-3)
