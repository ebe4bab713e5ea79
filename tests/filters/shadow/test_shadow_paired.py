import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data, filters

from filters.planes.encoding import Encoding, from_rgb, to_rgb
from filters.planes.resize import resize
from filters.shadow.detector import detect_shadows
from filters.shadow.maps import PEDESTAL, as_lift, grown, otsu_threshold, sample, spread
from filters.shadow.matte import corrected_gain
from filters.shadow.outline import Outline
from filters.shadow.regions import shadow_at, sure_shadows
from filters.shadow.relight import plan_relighting, relight, relight_reference
from filters.shadow.solver import log_luma, solve_shadows
from tests.shadow_scenes import error, figure, ground, scene, shaded


def lift(image, region=None):
    wanted = sure_shadows(detect_shadows(image)) if region is None else np.float32(region)
    shadows = solve_shadows(image, 0 * wanted, wanted)
    return shadows.lift(log_luma(image))[0] if shadows else as_lift(0 * image)


def relit(image, region=None):
    return (image + PEDESTAL) * np.exp(lift(image, region)[..., :3]) - PEDESTAL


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
    assert np.corrcoef(*details)[0, 1] > (0.3 if softness < 1 else 0.7)


@pytest.mark.parametrize("margin", [-2, 10])
def test_a_rough_mask_does_as_well(margin):
    image, truth, cover = scene()
    region = grown(cover > 0.5, margin)
    assert error(relit(image, region), truth, region | (cover > 0.02)) < 6


def test_each_shadow_gets_its_own_gain():
    truth = ground()
    left, right = (figure(truth.shape, x, size=0.7) for x in (0.25, 0.75))
    image = truth * (1 - 0.3 * left - 0.65 * right)[..., None]
    result = relit(image, left + right > 0.5)
    assert max(error(result, truth, cover > 0.5) for cover in (left, right)) < 8


def test_a_mask_over_no_shadow_changes_little():
    truth = ground()
    region = figure(truth.shape) > 0.5
    assert error(relit(truth, region), truth, region) < 3


def test_the_detector_finds_a_shadow():
    image, truth, cover = scene()
    found = detect_shadows(image) > 0
    assert found[cover > 0.9].mean() > 0.95 and found[cover < 0.1].mean() < 0.01
    assert not sure_shadows(detect_shadows(truth)).any()


def test_each_shadow_goes_whole_or_not_at_all():
    odds = np.full((40, 90), -8, np.float32)
    odds[10:30, 5:25], odds[10:30, 25:30] = 5, 0.6  # Sure, with a doubtful end.
    odds[10:30, 50:70], odds[10:30, 70:73] = 0.6, 5  # Doubtful, with a sure end.
    wanted = sure_shadows(odds)
    assert wanted[10:30, 5:30].min() == 1 and wanted.sum() == 20 * 25
    assert shadow_at(odds, 20, 60).sum() == 20 * 23 and not shadow_at(odds, 2, 2).any()


@pytest.mark.parametrize("colour", [(0.9, 0.15, 0.02), (0.05, 0.3, 0.9)])
def test_a_wrong_gain_is_corrected_by_the_ground_and_not_by_a_vivid_thing(colour):
    truth = ground().mean(2, keepdims=True).repeat(3, 2)
    thing, cover = (figure(truth.shape, x, y, 0.4, 1.7) for x, y in ((0.55, 0.6), (0.42, 0.5)))
    cover *= 1 - thing
    image = shaded(truth, cover) + thing[..., None] * (np.float32(colour) - shaded(truth, cover))
    logs, inside = np.log(image + PEDESTAL), grown(cover > 0.9, -2)
    right = (np.log(truth + PEDESTAL) - logs)[inside].mean(0)
    too_warm = np.zeros_like(image) + right + np.float32([0.25, 0, -0.25])
    assert np.abs(corrected_gain(logs, cover, too_warm)[inside].mean(0) - right).max() < 0.08


def test_a_shadow_of_an_unusual_colour_takes_that_of_its_surroundings():
    _, truth, cover = scene()
    image = (truth + PEDESTAL) * np.exp(-cover[..., None] * np.float32([1.2, 0.8, 0.15])) - PEDESTAL
    assert error(relit(image, cover > 0.5), truth, cover > 0.9) < 8


# Flat black cannot be told from a black shadow, and is softened as one would be. Relit, it would gain 140.
@pytest.mark.parametrize(("material", "most"), [("fur", 8), ((0.05, 0.05, 0.06), 30), ((0.1, 0.3, 0.12), 8)])
def test_a_dark_thing_of_a_shadows_shape_stays_dark(material, most):
    _, truth, cover = scene()
    material = resize(data.chelsea(), truth.shape) / np.float32(500) if material == "fur" else material
    image = truth + cover[..., None] * (np.float32(material) - truth)
    assert error(relit(image), image, cover > 0.5) < most


def test_dappled_shade_is_relit_all_at_once():
    truth = ground()
    leaves = resize(np.random.default_rng(0).standard_normal((14, 16), np.float32), truth.shape)
    cover = np.clip(3 * cv2.GaussianBlur(leaves, (0, 0), 2) - 0.3, 0, 1)
    image = shaded(truth, cover)
    assert error(relit(image), truth, cover > 0.1) < 0.3 * error(image, truth, cover > 0.1)


def test_a_shadow_with_little_signal_is_lifted_less():
    _, truth, cover = scene()
    image = truth * (1 - 0.95 * cover[..., None])
    assert relit(image, cover > 0.5)[cover > 0.9].mean() < 0.4 * truth.mean()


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
    gains = lift(small, figure(small.shape) > 0.5)
    gains[..., 3] = 0.3 * gains[..., 1]
    plan = plan_relighting(small, gains, encoding)
    out = tuple(np.empty_like(plane) for plane in planes)
    relight(planes, encoding, plan, out)
    expected = from_rgb(relight_reference(image, plan, encoding), encoding)
    for plane, wanted, span in zip(out, expected, encoding.levels[1], strict=True):
        difference = np.abs(np.float32(plane) - wanted) * 255 / span
        assert difference.mean() < 0.2 and np.percentile(difference, 99.9) < 3


def test_an_edge_sharper_than_the_small_copy_leaves_no_rim(monkeypatch):
    image, truth, cover = scene(640, 960, softness=0.2)
    small, encoding = resize(image, (160, 240)), Encoding("yuv")
    gains = lift(small, resize(cover, small.shape) > 0.5)
    edge = grown(cover > 0.5, 3) & ~grown(cover > 0.5, -3)
    snapped = error(relight_reference(image, plan_relighting(small, gains, encoding), encoding), truth, edge)
    monkeypatch.setattr("filters.shadow.relight._sharpness", np.zeros_like)
    blurred = error(relight_reference(image, plan_relighting(small, gains, encoding), encoding), truth, edge)
    assert snapped < min(8, 0.6 * blurred)
