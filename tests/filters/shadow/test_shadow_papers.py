import cv2
import numpy as np
import pytest
from scipy import stats

from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.local_linear import solve_local_linear
from filters.shadow import chu
from filters.shadow.finlayson import invariant_mask, relight_by_ratio, relight_by_reintegration
from filters.shadow.invariant import colour_invariant, grey_invariant, invariant_angle, projection_entropy
from filters.shadow.maps import PEDESTAL
from filters.shadow.seed import colour_distance, grow_from_seed
from filters.shadow.shor import relight_by_pyramid
from tests.shadow_scenes import error, figure, ground, scene, shaded


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def planckian(wavelengths, seed):
    """Twelve surfaces under daylight and under a dimmer, bluer sky; the shadow; and the true angle."""
    rng, metres = np.random.default_rng(seed), np.array(wavelengths) * 1e-9
    surfaces = rng.uniform(0.3, 0.9, (1, 12, 3)).repeat(120, axis=0).repeat(30, axis=1)
    shadow = np.zeros((120, 360), bool)
    shadow[40:100] = True
    kelvin = np.where(shadow, 9000, 5000)[..., None]
    light = np.expm1(0.014388 / (metres * 5000)) / np.expm1(0.014388 / (metres * kelvin))
    light *= np.where(shadow, 0.35, 1)[..., None] / light.mean(axis=2, keepdims=True)
    red, green, blue = 1 / metres
    lighting = np.arctan2((red + green - 2 * blue) / np.sqrt(6), (red - green) / np.sqrt(2))
    image = surfaces * light * rng.normal(1, 0.005, light.shape)
    return image.astype(np.float32), shadow, (lighting + np.pi / 2) % np.pi


@pytest.mark.parametrize("wavelengths", [(610, 540, 450), (680, 500, 470), (590, 570, 420)])
def test_least_entropy_finds_the_angle_of_a_planckian_scene(wavelengths):
    scenes = [planckian(wavelengths, seed) for seed in range(7)]
    misses = [abs(np.degrees(invariant_angle(image) - angle)) for image, _, angle in scenes]
    # Surfaces that happen to line up in chromaticity can pull the minimum a few degrees aside.
    assert np.median(misses) < 1 and max(misses) < 10


def test_invariants_lose_the_shadow_and_keep_the_lit_colours():
    image, shadow, angle = planckian((610, 540, 450), 0)
    grey, colour = grey_invariant(image, angle), colour_invariant(image, angle)
    assert np.abs(grey[50:70].mean(axis=0) - grey[:20].mean(axis=0)).max() < 0.01 < grey.std() / 5
    assert np.abs(colour[50:70].mean(axis=0) - colour[:20].mean(axis=0)).max() < 0.01
    brightest = np.unravel_index(image.sum(axis=2).argmax(), shadow.shape)
    assert colour[brightest] == pytest.approx(image[brightest] / image[brightest].sum(), abs=0.01)
    assert overlap(invariant_mask(image, grey), shadow) > 0.85


def test_entropy_matches_scipy():
    values = np.random.default_rng(0).normal(size=2000)
    middle = np.sort(values)[100:-100]
    counts = np.histogram(middle, np.arange(middle[0], middle[-1] + 0.2, 0.2))[0]
    assert projection_entropy(values, 0.2) == pytest.approx(stats.entropy(counts, base=2))


@pytest.mark.parametrize(
    "relight",
    [
        relight_by_ratio,
        relight_by_reintegration,
        lambda image, region: relight_by_pyramid(image, region, solve_cg),
        lambda image, region: relight_by_pyramid(image, region, solve_local_linear),
    ],
)
def test_relighting_restores_the_shadow_and_nothing_else(relight):
    image, truth, cover = scene()
    result = relight(image, cover > 0.5)
    assert error(result, truth, cover > 0.5) < error(image, truth, cover > 0.5) / 5
    assert error(result, image, cv2.dilate(cover, np.ones((9, 9))) == 0) < 0.01


def test_strips_even_out_a_shadow_that_deepens_inwards():
    truth = np.tile(ground()[:80], (2, 1, 1))
    cover = figure(truth.shape)
    image = shaded(truth, cover * (0.6 + 0.5 * cv2.GaussianBlur(cover, (0, 0), 14)))
    result = relight_by_pyramid(image, cover > 0.5, solve_cg)
    assert np.abs((result - truth)[78:98, 100:116].mean()) < 0.02


def test_colour_distance_ignores_brightness():
    image = np.float32([[[0.2, 0.1, 0.1], [0.8, 0.4, 0.4], [0, 1, 0]]])
    assert colour_distance(image, np.array([0.4, 0.2, 0.2]))[0] == pytest.approx(
        [0, 0, 1 - 6**-0.5], abs=0.01
    )


def test_a_seed_grows_to_its_shadow_and_a_lit_seed_to_nothing():
    image, _, cover = scene()
    assert overlap(grow_from_seed(image, 70, 108), cover > 0.5) > 0.85
    assert not grow_from_seed(image, 20, 20).any()


def test_the_classifier_tells_a_ramp_from_a_step():
    columns = np.arange(256, dtype=np.float32)
    level = np.tile(np.clip((columns - 50) / 30, 0, 1) + (columns > 180), (128, 1))
    labels = chu.classify_edges(chu.level_gradients(level), 0.45)[0]
    assert (labels[:, 56:74] == chu.FUZZY).all()
    assert (labels[:, 180:182] == chu.EDGE).all()
    assert (labels[:, 100:160] == chu.FLAT).all()


def test_chu_lifts_a_soft_shadow_and_keeps_the_texture_of_its_penumbra():
    truth = np.tile(ground()[:80], (2, 1, 1))
    cover = figure(truth.shape, softness=4)
    image = shaded(truth, cover)
    result, fuzzy = chu.remove_fuzzy_edges(image, 0.45)
    penumbra = np.abs(cover - 0.5) < 0.3
    assert fuzzy[penumbra].mean() > 0.8
    assert error(result, truth, cover > 0.5) < error(image, truth, cover > 0.5) / 2
    details = [cv2.Laplacian(picture[..., 1], -1)[penumbra] for picture in (result, truth)]
    assert np.corrcoef(*details)[0, 1] > 0.9


def test_healing_takes_the_rim_off_a_soft_shadow():
    image, truth, cover = scene(softness=1.5)
    penumbra = np.abs(cover - 0.5) < 0.45
    for solve in solve_cg, solve_local_linear:
        assert error(relight_by_pyramid(image, cover > 0.5, solve), truth, penumbra) < 8


def test_a_seed_stops_where_its_region_would_vary_more_than_the_light():
    """Equation 4.19. The middle tone is under Otsu's threshold, so only that rule keeps it out."""
    levels = np.repeat(np.float32([0.1, 0.3, 0.8]), [30, 30, 340])
    image = np.tile(levels[:, None] * np.float32([1, 0.9, 0.8]), (60, 1, 1))
    region = grow_from_seed(image, 30, 10)
    assert region[:, :28].all() and not region[:, 34:].any()


def test_matting_puts_a_seeds_outline_on_the_shadows_edge():
    image, _, cover = scene(softness=0.4)
    assert overlap(grow_from_seed(image, 60, 108), cover > 0.5) > 0.985


def test_diffusion_carries_a_slope_across_the_edge():
    """With no rounds the band is left flat, and a shadow on a ramp of light comes out tilted."""
    cover = figure((160, 240), softness=0.5)
    truth = np.tile(np.exp(np.linspace(-1.6, -0.1, 240, dtype=np.float32))[:, None], (160, 1, 3))
    image = (truth + PEDESTAL) * (1 - 0.5 * cover[..., None]) - np.float32(PEDESTAL)
    assert error(relight_by_reintegration(image, cover > 0.5), truth, cover > 0.5) < 1.1


def test_the_pyramid_gives_back_the_contrast_of_the_texture():
    image, truth, cover = scene()
    result, core = (
        relight_by_pyramid(image, cover > 0.5, solve_cg),
        cv2.erode(cover, np.ones((11, 11))) > 0.99,
    )
    restored, wanted = (cv2.Laplacian(picture[..., 1], -1)[core].std() for picture in (result, truth))
    assert restored == pytest.approx(wanted, rel=0.2)


def test_healing_does_not_bring_the_shadows_edge_back():
    image, truth, cover = scene(softness=0.5)
    result = relight_by_pyramid(image, cover > 0.5, solve_cg)
    assert error(result, truth, np.abs(cv2.GaussianBlur(cover, (0, 0), 2) - 0.5) < 0.4) < 7


def test_a_seed_takes_what_its_shadow_surrounds_but_not_a_dark_neighbour():
    image, _, cover = scene()
    leaf, box = np.s_[66:78, 104:116], np.s_[60:80, 135:190]
    image[leaf] = image[box] = 0.05, 0.4, 0.05
    region = grow_from_seed(image, 50, 115)
    assert region[leaf].all() and not region[box][cover[box] < 0.01].any()


def test_the_invariant_mask_judges_each_material_by_its_own_brightness():
    invariant = np.tile(np.repeat(np.float32([0, 1]), 60), (90, 1))
    shadow = np.broadcast_to(np.arange(90)[:, None] < 30, invariant.shape)
    image = np.dstack([(0.8 - 0.55 * invariant) * np.where(shadow, 0.4, 1).astype(np.float32)] * 3)
    assert overlap(invariant_mask(image, invariant), shadow) > 0.85


def test_chu_keeps_the_exposure_of_what_is_lit():
    image, _, cover = scene(softness=6, size=1.3)
    result, _ = chu.remove_fuzzy_edges(image, 0.45)
    assert np.median(result[cover < 0.01] / image[cover < 0.01]) == pytest.approx(1, abs=0.02)


def test_chus_attenuation_is_equation_3_3_on_one_level():
    field = np.random.default_rng(0).uniform(0.5, 4, (9, 11, 2)).astype(np.float32)
    ratio = chu.attenuation([field], 0 * field) / np.linalg.norm(field, axis=2) ** (0.9 - 1)
    assert ratio == pytest.approx(ratio.mean(), rel=1e-4)
