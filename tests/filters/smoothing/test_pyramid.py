import numpy as np
import pytest
from scipy import ndimage

from filters.smoothing.pyramid import collapse, gaussian_pyramid, laplacian_pyramid, level_count, reduce


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (1, 9), (37, 50), (21, 16, 3), (8, 9, 1)])
@pytest.mark.parametrize("levels", [None, 1, 3, 9])
def test_collapse_undoes_the_laplacian_pyramid(shape, levels):
    image = np.random.default_rng(0).random(shape, np.float32)
    np.testing.assert_allclose(collapse(laplacian_pyramid(image, levels)), image, atol=1e-5)


def test_reduce_is_the_binomial_filter():
    image, taps = np.random.default_rng(0).random((13, 18)), np.array([1, 4, 6, 4, 1]) / 16
    expected = ndimage.correlate(image, np.outer(taps, taps), mode="mirror")[::2, ::2]
    np.testing.assert_allclose(reduce(image), expected)


def test_levels_stop_at_the_smallest_side():
    image = np.zeros((125, 300), np.float32)
    assert gaussian_pyramid(image, level_count(image.shape, 32))[-1].shape == (32, 75)
    assert gaussian_pyramid(image)[-1].shape[0] == 1
