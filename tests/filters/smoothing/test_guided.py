import numpy as np
import pytest

from filters.smoothing.guided import guided_coefficients, guided_filter
from tests.scenes import hazy_pair, psnr


def window_by_window(image, guide, radius, eps):
    def windows(x):
        wide = np.pad(x, [(radius, radius)] * 2 + [(0, 0)], "symmetric")
        side = 2 * radius + 1
        return [wide[i : i + side, j : j + side].reshape(side**2, -1) for i, j in np.ndindex(x.shape[:2])]

    terms = np.dstack([guide, np.ones(image.shape)])
    ridge = np.diag([eps] * (terms.shape[2] - 1) + [0])
    fits = [
        np.linalg.solve(a.T @ a / len(a) + ridge, a.T @ b / len(a))
        for a, b in zip(windows(terms), windows(image[..., None]), strict=True)
    ]
    averaged = [fit.mean(0) for fit in windows(np.reshape(fits, terms.shape))]
    return (np.reshape(averaged, terms.shape) * terms).sum(2)


@pytest.mark.parametrize("channels", [(), (3,), (4,)])
@pytest.mark.parametrize("size", [(2, 2), (9, 13)])
def test_it_is_the_mean_of_each_windows_ridge_regression(channels, size):
    rng = np.random.default_rng(size)
    image, guide = rng.random((*size, 2), np.float32), rng.random(size + channels, np.float32)
    expected = np.dstack([window_by_window(image[..., n], guide, 2, 0.01) for n in range(2)])
    np.testing.assert_allclose(guided_filter(image, guide, 2, 0.01), expected, atol=1e-4)


def test_coefficients_give_the_filtered_image():
    image, guide = np.random.default_rng(0).random((2, 9, 13), np.float32)
    slope, intercept = guided_coefficients(image, guide, 2, 0.01)
    np.testing.assert_allclose(slope * guide + intercept, window_by_window(image, guide, 2, 0.01), atol=1e-5)


def test_subsampling_changes_little():
    hazy, clear = hazy_pair()
    assert psnr(*(guided_filter(clear[..., 0], hazy, 16, 1e-3, step) for step in (1, 4))) > 33


def test_a_colourless_guide_and_no_eps_stay_finite():
    grey = hazy_pair()[0][..., 1]
    assert psnr(guided_filter(grey, np.dstack([grey] * 3), 4, 0), grey) > 50
