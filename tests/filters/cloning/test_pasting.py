import cv2
import numpy as np
from skimage import data

from filters.cloning.blend import blend, blend_reach
from filters.cloning.matte import find_alpha, matte
from filters.cloning.poisson import poisson
from tests.scenes import psnr

PHOTO = np.float32(data.chelsea()[60:180, 100:260] / 255)
RADIUS = np.float32(np.hypot(*np.ogrid[-60:60, -80:80]))
DISC = np.float32(RADIUS < 40)


def test_poisson_removes_a_difference_in_lighting():
    relit = PHOTO + np.linspace(0.1, 0.5, 160, dtype=np.float32)[:, None]
    holed = PHOTO * (1 - DISC[..., None])
    np.testing.assert_allclose(poisson(relit, DISC)(holed), PHOTO, atol=1e-3)


def test_poisson_agrees_with_opencv():
    source, box = PHOTO[::-1] * 0.5 + 0.25, np.zeros(DISC.shape, np.uint8)
    box[10:110, 20:140] = 255
    as_bytes = [np.uint8(255 * x + 0.5) for x in (source, PHOTO)]
    theirs = cv2.seamlessClone(*as_bytes, box.copy(), (80, 60), cv2.NORMAL_CLONE) / 255
    # OpenCV erodes its mask by three pixels.
    ours = poisson(source, cv2.erode(box, np.ones((7, 7))) / 255)(PHOTO).clip(0, 1)
    assert psnr(ours, theirs) > 32 > 22 > psnr(PHOTO, theirs)


def test_mixed_gradients_keep_the_targets_texture_behind_a_blank_source():
    blank = np.ones_like(PHOTO)
    np.testing.assert_allclose(poisson(blank, DISC, mixed=True)(PHOTO), PHOTO, atol=1e-3)
    assert psnr(poisson(blank, DISC)(PHOTO), PHOTO) < 28


def test_a_blend_spreads_a_step_but_keeps_the_middle_and_stays_within_its_reach():
    out = blend(np.ones_like(PHOTO), DISC, 3)(np.zeros_like(PHOTO))[..., 0]
    assert np.abs(np.diff(out)).max() < 0.15 and out[60, 80] > 0.999
    assert not out[40 + 1.5 * blend_reach(3) < RADIUS].any()


def test_matting_finds_a_soft_edge_from_a_rough_mask_and_leaves_the_old_background_behind():
    alpha = np.clip((43 - RADIUS + 2 * np.sin(np.arange(160, dtype=np.float32))) / 4, 0, 1)[..., None]
    source = alpha * PHOTO + (1 - alpha) * np.float32([0.1, 0.8, 0.9])
    target = np.zeros_like(PHOTO)
    assert (
        np.abs(find_alpha(source, DISC, 6) - alpha[..., 0]).mean()
        < 0.25 * np.abs(DISC - alpha[..., 0]).mean()
    )
    assert psnr(matte(source, DISC, 6)(target), alpha * PHOTO) > psnr(alpha * source, alpha * PHOTO) + 5


def test_a_veil_far_wider_than_the_band_loses_the_old_background_too():
    alpha = np.clip((50 - RADIUS) / 30, 0, 1)
    orange, target = np.float32([0.9, 0.5, 0.1]), np.zeros_like(PHOTO)
    source = alpha[..., None] * orange + (1 - alpha[..., None]) * np.float32([0.1, 0.8, 0.9])
    assert psnr(matte(source, alpha, 2)(target), alpha[..., None] * orange) > 25
