import cv2
import numpy as np
import pytest
from skimage import data

from filters.noise.measure import LEVELS, estimate_noise


def deviations(noise, level=0.5):
    """Of luma, by octave."""
    return np.sqrt(noise.certainty * noise.variances[0] * np.interp(level, LEVELS, noise.curve))


@pytest.mark.parametrize("deviation", [0.02, 0.06])
def test_white_noise_is_measured_past_black_bars_and_burnt_sky(deviation):
    picture = data.camera() / 255
    picture[:150] = 1.05
    noisy = np.clip(picture + np.random.default_rng(2).normal(0, deviation, picture.shape), 0, 1)
    noisy[:, :100] = 0
    noise = estimate_noise((noisy,), 0, 1)
    for level in (0.1, 0.5):  # The coat, and the lawn, whose texture adds a little.
        fine, _, coarse = deviations(noise, level)
        assert fine == pytest.approx(deviation, rel=0.25)
        assert coarse < 1.6 * deviation


def test_blurred_noise_is_found_in_the_coarser_octaves():
    grain = cv2.GaussianBlur(np.random.default_rng(3).normal(0, 0.05, (300, 400)), (0, 0), 0.6)
    fine, middle, coarse = deviations(estimate_noise((0.5 + grain,), 0, 1))
    assert 1.5 * fine < middle <= coarse
    assert coarse == pytest.approx(0.04, rel=0.25)


def test_noise_that_grows_with_brightness_is_followed():
    ramp = np.tile(np.linspace(0.1, 0.9, 400), (300, 1))
    noise = estimate_noise((ramp + np.random.default_rng(5).normal(0, 0.03 * np.sqrt(ramp)),), 0, 1)
    for level in (0.2, 0.5, 0.8):
        assert deviations(noise, level)[0] == pytest.approx(0.03 * np.sqrt(level), rel=0.12)


def test_a_guide_reveals_the_noisier_half():
    rng = np.random.default_rng(4)
    noisy = 0.5 + rng.normal(0, 1, (300, 400)) * np.where(np.arange(400) < 200, 0.02, 0.035)
    assert deviations(estimate_noise((noisy,), 0, 1))[0] == pytest.approx(0.02, rel=0.1)
    assert deviations(estimate_noise((noisy,), 0, 1, rng.random(noisy.shape)))[0] == pytest.approx(
        0.035, rel=0.15
    )
