import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data, filters

from filters.planes.encoding import Encoding, from_rgb, to_rgb
from filters.planes.resize import resize
from filters.shadow.detector import Detector, shipped_detector
from filters.shadow.lighting import tightened
from filters.shadow.maps import PEDESTAL, grown, otsu_threshold, sample, spread
from filters.shadow.outline import Outline
from filters.shadow.relight import plan_relighting, relight, relight_reference
from filters.shadow.tracking import solve_shadows
from tests.shadow_scenes import error, figure, ground, scene


def relit(image, region):
    return (image + PEDESTAL) * np.exp(solve_shadows(image, np.float32(region)).lift) - PEDESTAL


def test_tools_match_scipy_and_skimage():
    rng = np.random.default_rng(0)
    image = rng.random((30, 40), np.float32)
    x, y = rng.uniform(-3, 43, (2, 7, 6000))
    expected = ndimage.map_coordinates(image, [y, x], order=1, mode="nearest")
    assert np.abs(sample(image, x, y) - expected).max() < 0.04
    coins = data.coins()
    assert otsu_threshold(np.float32(coins)) == pytest.approx(filters.threshold_otsu(coins), abs=2)
    region = figure((160, 240)) > 0.5
    exact = ndimage.distance_transform_edt(region) - 0.5
    assert np.abs(Outline(region).depth - exact)[region].max() < 0.8


@pytest.mark.parametrize("seed", range(5))
def test_spread_keeps_what_is_known_and_stays_within_it(seed):
    rng = np.random.default_rng(seed)
    values = rng.uniform(2, 3, (*rng.integers(2, 50, 2), 3)).astype(np.float32)
    known = rng.random(values.shape[:2]) < 0.1
    known[0, 0] = True
    filled = spread(np.where(known[..., None], values, 99), known)
    assert np.allclose(filled[known], values[known])
    assert filled.min() > 1.999 and filled.max() < 3.001


@pytest.mark.parametrize("softness", [0.5, 1.5, 4])
def test_no_seam_or_rim_whatever_the_penumbra(softness):
    image, truth, cover = scene(softness=softness)
    result, penumbra = relit(image, cover > 0.5), np.abs(cover - 0.5) < 0.48
    assert error(result, truth, cover > 0.98) < 5
    for low in np.arange(0.02, 0.9, 0.2):
        assert abs((result - truth)[(cover > low) & (cover < low + 0.2)].mean()) < 6 / 255
    details = [cv2.Laplacian(picture[..., 1], -1)[penumbra] for picture in (result, truth)]
    assert np.corrcoef(*details)[0, 1] > (0.4 if softness < 1 else 0.75)


@pytest.mark.parametrize("margin", [-2, 10])
def test_a_rough_mask_does_as_well(margin):
    image, truth, cover = scene()
    region = grown(cover > 0.5, margin)
    assert error(relit(image, tightened(image, region)), truth, region | (cover > 0.02)) < 6


def test_each_shadow_gets_its_own_gain():
    truth = ground()
    left, right = (figure(truth.shape, x, size=0.7) for x in (0.25, 0.75))
    image = truth * (1 - 0.3 * left - 0.65 * right)[..., None]
    result = relit(image, left + right > 0.5)
    assert max(error(result, truth, cover > 0.5) for cover in (left, right)) < 7


def test_a_mask_over_no_shadow_changes_little():
    truth = ground()
    region = figure(truth.shape) > 0.5
    assert error(relit(truth, region), truth, region) < 3


def test_the_detector_finds_a_shadow_and_spares_things_of_its_shape():
    image, truth, cover = scene()
    found = shipped_detector().find(image)
    assert found[cover > 0.9].mean() > 0.95 and found[cover < 0.1].mean() < 0.01
    assert not shipped_detector().find(truth).any()
    fur = resize(data.chelsea(), truth.shape) / np.float32(500)
    for material in (fur, np.float32([0.05, 0.05, 0.06]), np.float32([0.1, 0.3, 0.12])):
        assert shipped_detector().find(truth + cover[..., None] * (material - truth)).mean() < 0.01


def test_a_detector_of_another_version_is_refused():
    arrays = shipped_detector().arrays()
    assert np.array_equal(Detector.from_arrays(arrays).parts.layers[0], shipped_detector().parts.layers[0])
    with pytest.raises(ValueError, match="version 1"):
        Detector.from_arrays(arrays | {"version": np.array(2)})


@pytest.mark.parametrize("shape", [(160, 240), (333, 501)])
@pytest.mark.parametrize(
    "encoding",
    [
        Encoding("yuv", 8, False, "bt709", (2, 2)),
        Encoding("yuv", 8, True, "smpte170m", (2, 1)),
        Encoding("yuv", 32),
    ],
)
def test_the_kernel_matches_its_reference(shape, encoding):
    planes = from_rgb(scene(*shape)[0], encoding)
    image = to_rgb(planes, encoding)
    small = resize(image, (160, 240))
    shadows = solve_shadows(small, np.float32(figure(small.shape) > 0.5))
    plan = plan_relighting(small, shadows.lift, shadows.sharp, encoding)
    out = tuple(np.empty_like(plane) for plane in planes)
    relight(planes, encoding, plan, out)
    expected = from_rgb(relight_reference(image, plan, encoding), encoding)
    for plane, wanted, span in zip(out, expected, encoding.levels[1], strict=True):
        difference = np.abs(np.float32(plane) - wanted) * 255 / span
        assert difference.mean() < 0.2 and np.percentile(difference, 99.9) < 3


def test_an_edge_sharper_than_the_small_copy_leaves_no_rim():
    image, truth, cover = scene(640, 960, softness=0.2)
    small, encoding = resize(image, (160, 240)), Encoding("yuv")
    shadows = solve_shadows(small, np.float32(resize(cover, small.shape) > 0.5))
    edge = grown(cover > 0.5, 3) & ~grown(cover > 0.5, -3)
    snapped, blurred = (
        error(
            relight_reference(image, plan_relighting(small, shadows.lift, sharp, encoding), encoding),
            truth,
            edge,
        )
        for sharp in (shadows.sharp, 0 * shadows.sharp)
    )
    assert snapped < min(8, 0.6 * blurred)
