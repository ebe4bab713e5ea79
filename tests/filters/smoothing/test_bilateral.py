import numpy as np
import pytest
from skimage import data

from filters.smoothing.bilateral import bilateral_filter, fast_bilateral_filter
from tests.scenes import psnr


def literal(image, sigma_space, sigma_range, guide):
    image, guide = np.atleast_3d(image, guide)
    rows, columns = np.indices(image.shape[:2])
    out = np.empty_like(image)
    for y, x in np.ndindex(image.shape[:2]):
        weight = np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / (2 * sigma_space**2))
        weight *= np.exp(-((guide - guide[y, x]) ** 2).sum(2) / (2 * sigma_range**2))
        weight *= np.maximum(abs(rows - y), abs(columns - x)) <= np.ceil(3 * sigma_space)
        out[y, x] = np.tensordot(weight, image) / weight.sum()
    return out


@pytest.mark.parametrize("size", [(1, 1), (2, 2), (3, 17), (14, 9)])
@pytest.mark.parametrize(("channels", "guide_channels"), [((), ()), ((3,), (3,)), ((), (3,)), ((3,), ())])
def test_exact_filter_is_the_equation(size, channels, guide_channels):
    rng = np.random.default_rng(0)
    image, guide = rng.random(size + channels), rng.random(size + guide_channels)
    expected = literal(image, 1.5, 0.2, guide).reshape(image.shape)
    np.testing.assert_allclose(bilateral_filter(image, 1.5, 0.2, guide), expected, atol=2e-5)


@pytest.mark.parametrize("sigma_space", [1, 3, 8])
@pytest.mark.parametrize("sample", [data.camera, data.astronaut])
def test_fast_filter_is_close_to_the_exact_one(sample, sigma_space):
    image = np.float32(sample()[60:220, 140:301] / 255)
    exact = bilateral_filter(image, sigma_space, 0.1)
    assert psnr(fast_bilateral_filter(image, sigma_space, 0.1), exact) > max(44, psnr(image, exact) + 10)


@pytest.mark.parametrize("size", [(1, 1), (2, 2), (5, 31), (33, 17)])
@pytest.mark.parametrize("sigmas", [(0.3, 0.1), (4, 0.3), (4, 1e-6), (100, 5)])
def test_fast_filter_only_averages(size, sigmas):
    rng = np.random.default_rng(1)
    image, guide = rng.random((*size, 3), np.float32), rng.random(size, np.float32)
    kept = image.copy()
    out = fast_bilateral_filter(image, *sigmas, guide)
    assert image.min() - 1e-5 <= out.min() and out.max() <= image.max() + 1e-5
    np.testing.assert_array_equal(image, kept)
    np.testing.assert_allclose(fast_bilateral_filter(np.full(size, 0.3), *sigmas, guide), 0.3, atol=1e-5)
