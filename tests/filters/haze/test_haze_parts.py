import numpy as np
import pytest
from scipy.ndimage import minimum_filter
from skimage.color import rgb2hsv

from filters.haze.airlight import airlight_field, seen_airlight
from filters.haze.borders import content_box
from filters.haze.colour_attenuation import attenuation_depth
from filters.haze.dark_channel import dark_channel, dark_channel_transmission
from filters.haze.grain import grain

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
def test_grain_is_the_noise_and_not_the_texture_or_the_bars(sigma):
    rng = np.random.default_rng(sigma)
    plane = 100 + sigma * rng.standard_normal((240, 640))
    plane[:40], plane[200:] = 0, 255 * rng.random((40, 640))
    assert grain(plane) == pytest.approx(sigma, rel=0.2)


def test_bars_are_found_despite_a_caption_but_a_night_sky_is_no_bar():
    luma = np.zeros((100, 200), np.float32)
    luma[20:80, 30:170], luma[90, 80:110] = 0.5, 1
    assert content_box(luma) == np.s_[21:79, 31:169]
    luma[:70] = 0
    assert content_box(luma)[0] == np.s_[0:100]


def test_the_airlight_follows_a_graded_sky_but_not_a_lamp():
    image = np.ones((68, 120, 3), np.float32) * np.linspace(0.7, 0.8, 120, dtype=np.float32)[:, None]
    image[40:], image[10:16, 50:56] = 0.2, 1
    airlight = seen_airlight(image)
    assert airlight == pytest.approx(0.78, abs=0.02)
    assert airlight_field(image, airlight)[2, [3, 26], 1] == pytest.approx([0.71, 0.79], abs=0.02)
