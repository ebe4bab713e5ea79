import numpy as np
import pytest
from scipy.ndimage import minimum_filter
from skimage.color import rgb2hsv

from filters.haze.colour_attenuation import attenuation_depth
from filters.haze.curves import Curves, darkening, darkest_allowed, strengthened
from filters.haze.dark_channel import dark_channel, dark_channel_transmission, estimate_airlight
from filters.haze.safeguard import effect, held_back
from filters.noise.rows import noise_level, quantisation_step
from filters.planes.borders import content_box

IMAGE = np.random.default_rng(0).random((30, 41, 3), np.float32)


def test_the_dark_channel_and_its_transmission_are_equations_7_and_11():
    airlight = np.array([0.7, 0.8, 0.9])
    np.testing.assert_array_equal(dark_channel(IMAGE, 2), minimum_filter(IMAGE.min(2), 5))
    expected = 1 - 0.9 * minimum_filter((IMAGE / airlight).min(2), 5)
    np.testing.assert_allclose(dark_channel_transmission(IMAGE, airlight, 2, 0.9), expected, atol=1e-6)


def test_attenuation_depth_is_equations_22_and_31():
    _, saturation, value = np.moveaxis(rgb2hsv(IMAGE), 2, 0)
    expected = minimum_filter(0.121779 + 0.959710 * value - 0.780245 * saturation, 5)
    np.testing.assert_allclose(attenuation_depth(IMAGE, 2), expected, atol=1e-5)


@pytest.mark.parametrize("sigma", [1, 4])
def test_the_noise_level_is_the_noise_and_not_the_texture_or_the_bars(sigma):
    rng = np.random.default_rng(sigma)
    plane = 100 + sigma * rng.standard_normal((240, 640))
    plane[:40], plane[200:] = 0, 255 * rng.random((40, 640))
    assert noise_level(plane) == pytest.approx(sigma, rel=0.2)


def test_bars_are_found_despite_a_caption_but_a_night_sky_is_no_bar():
    luma = np.zeros((100, 200), np.float32)
    luma[20:80, 30:170], luma[90, 80:110] = 0.5, 1
    assert content_box(luma) == np.s_[21:79, 31:169]
    luma[:70] = 0
    assert content_box(luma)[0] == np.s_[0:100]


def test_with_no_bend_the_curve_is_the_haze_equation():
    hazy, airlight, transmission = np.linspace(0.5, 0.8, 9), 0.8, np.array(0.4)
    curves = Curves(1 / transmission - 1, np.array(0.0), 1, airlight)
    for strength in (1, 0.5):
        boost, bend, *_ = strengthened(curves, strength)
        expected = (hazy - airlight) / transmission**strength + airlight
        np.testing.assert_allclose(hazy - darkening(airlight - hazy, boost, bend), expected)


def test_no_curve_weakens_an_edge():
    rng, luma = np.random.default_rng(0), np.linspace(0, 1, 200)
    boost, bend, airlight = rng.uniform(0, (7, 13, 1), (500, 3)).T[..., None]
    clear = luma - darkening(airlight - luma, boost, bend)
    assert (np.diff(clear) / np.diff(luma)).min() > 1 - 1e-6


def test_the_effect_of_curves_is_that_of_their_equation():
    boost, bend, lift, sky, luma = np.random.default_rng(0).random((5, 20, 30), np.float32)
    transmission, mean = effect(Curves(3 * boost, 6 * bend, 1 + lift, None), sky, luma)
    clear, is_below = luma - darkening(sky - luma, 3 * boost, 6 * bend), luma < sky - 0.01
    assert mean == pytest.approx(np.mean((1 + lift) * clear.clip(0)), rel=1e-5)
    np.testing.assert_allclose((sky + (luma - sky) / transmission)[is_below], clear[is_below], atol=1e-4)


def test_curves_are_held_back_around_a_dark_newcomer_and_nowhere_else():
    ones = np.ones((48, 48), np.float32)
    luma, sky = 0.7 * ones, 0.8 * ones
    luma[20:28, 20:28] = 0.3
    boost, bend, *_ = held_back(Curves(2 * ones, 0 * ones, ones, None), sky, luma, deep=1)
    assert (luma - darkening(sky - luma, boost, bend) - darkest_allowed(luma)).min() > -0.1  # Else -0.87.
    assert boost[:12] == pytest.approx(2)


def test_the_airlight_is_the_brighter_half_of_the_haziest_and_not_the_brightest():
    image, haziness = np.full((40, 100, 3), 0.3, np.float32), np.zeros((40, 100), np.float32)
    image[0, :2], image[0, 2:4], image[9] = (0.5, 0.5, 0.6), (0.7, 0.7, 0.8), 1
    haziness[0, :4] = 1
    assert estimate_airlight(image, haziness) == pytest.approx((0.7, 0.7, 0.8))


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_the_quantisation_step_is_found_whichever_way_the_bands_lie(step, turn):
    bands = np.tile(100 + step * (np.arange(200) // 16), (120, 1)).astype(np.uint8)
    assert quantisation_step(turn(bands), 255) == pytest.approx(step / 255, rel=1e-3)
