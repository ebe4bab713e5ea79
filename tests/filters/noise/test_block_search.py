import cv2
import numpy as np
import pytest
from skimage import data

from filters.noise.block_motion import BLOCK, block_vectors
from filters.noise.block_search import find_flow
from filters.noise.cells import cell_means

SCENE = cv2.resize(data.gravel(), None, None, 2, 2, cv2.INTER_CUBIC).astype(np.float32)


def vectors_between(now, before):
    return block_vectors(find_flow(cell_means(now), cell_means(before)), now.shape)


@pytest.mark.parametrize(("dx", "dy"), [(1, 0), (9, -6), (-45, 30)])
@pytest.mark.parametrize("brighter", [0, 40])
def test_a_pan_is_found_to_a_fraction_of_a_sample(dx, dy, brighter):
    before, now = (SCENE[99 + y : 639 + y, 50 + x : 950 + x] for x, y in ((0, 0), (dx, dy)))
    errors = np.linalg.norm(vectors_between(now + brighter, before) - (dx, dy), axis=2)
    assert np.quantile(errors, 0.75) < 0.4


def test_a_pan_over_fine_texture_is_found_too():
    before, now = data.gravel()[20:420, 20:500], data.gravel()[14:414, 29:509]
    assert np.median(vectors_between(now, before), axis=(0, 1)) == pytest.approx((9, -6), abs=0.3)


def test_a_slow_drift_is_not_taken_for_jitter():
    now = cv2.warpAffine(SCENE, np.float32([[1, 0, -0.5], [0, 1, 0]]), (960, 540), flags=cv2.INTER_CUBIC)
    assert np.median(vectors_between(now, SCENE[:540, :960]), (0, 1)) == pytest.approx((0.5, 0), abs=0.15)


def test_each_block_follows_a_turning_picture():
    warp = cv2.getRotationMatrix2D((500, 400), 1.5, 1.01)
    now = cv2.warpAffine(SCENE, warp, (960, 800), flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP)
    centres = np.dstack(np.indices((800 // BLOCK, 960 // BLOCK))[::-1]) * BLOCK + (BLOCK - 1) / 2
    errors = vectors_between(now, SCENE[:800, :960]) - (cv2.transform(centres, warp) - centres)
    assert np.quantile(np.linalg.norm(errors, axis=2), 0.75) < 0.6


def test_a_fixed_camera_stays_exactly_still_in_noise_while_something_crosses():
    rng, scene = np.random.default_rng(0), np.float32(data.camera())
    now, average = (scene + rng.normal(0, s, scene.shape).astype(np.float32) for s in (10, 4))
    now[32:160, 32:160], average[32:160, 32:160] = SCENE[:128, 3:131], SCENE[:128, :128]
    vectors = vectors_between(now, average)
    assert vectors[4:8, 4:8] == pytest.approx(np.full((4, 4, 2), (3, 0)), abs=0.5)
    assert vectors[12:].any(axis=2).mean() < 0.1


def test_noise_on_a_blank_wall_is_hardly_any_motion():
    now, average = (np.random.default_rng(s).normal(100, s, (540, 960)).astype(np.float32) for s in (8, 3))
    assert np.quantile(np.abs(vectors_between(now, average)), 0.9) < 1


@pytest.mark.parametrize("shape", [(1, 1), (7, 300), (8, 8), (9, 500), (500, 17)])
@pytest.mark.parametrize("scale", [0, 1e-12, 1, 1e12])
def test_any_shape_and_brightness_gives_a_finite_flow(shape, scale):
    now, before = np.random.default_rng(1).random((2, *shape), np.float32) * np.float32(scale)
    assert np.abs(find_flow(now, before)).max() < 1
