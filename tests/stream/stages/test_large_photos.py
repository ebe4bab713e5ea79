"""A large photo is held in less memory, and comes out as a small one does."""

import cv2
import numpy as np
import pytest

import airlight
from filters.fusion import register
from stream.stages.common import layers
from tests.scenes import hazy_pair, psnr

CLEAR = hazy_pair()[1]


@pytest.mark.parametrize("stage", ["denoise", "fuse:align=local", "dereflect:method=projection"])
def test_the_frugal_way_is_as_good(stage, monkeypatch):
    noisy = CLEAR + np.random.default_rng(0).normal(0, 0.04, CLEAR.shape)
    image, guide = (np.uint8(255 * x.clip(0, 1)) for x in (noisy, np.roll(CLEAR, 2, 1) ** 0.8))
    usual = airlight.process(image, stage, guide=guide) / 255
    for module in layers, register:
        monkeypatch.setattr(module, "LARGE", 0)
    frugal = airlight.process(image, stage, guide=guide) / 255
    assert psnr(frugal, usual) > 38 and psnr(frugal, CLEAR) > psnr(usual, CLEAR) - 0.3


def test_a_guide_that_is_warped_in_strips_has_no_seams(monkeypatch):
    plane = cv2.GaussianBlur(CLEAR[..., 1], (0, 0), 2)
    shifts = np.random.default_rng(0).uniform(-0.01, 0.01, (5, 7, 2)).astype(np.float32)
    [whole] = register.warped((plane,), shifts)
    monkeypatch.setattr(register, "LARGE", 0)
    assert np.abs(register.warped((plane,), shifts)[0] - whole).max() < 0.004 < np.abs(plane - whole).mean()
