import numpy as np
import pytest

from filters.smoothing.matting import EPS, MattingLaplacian, solve_matting
from tests.scenes import hazy_pair


def literal_laplacian(image):
    """Pavić's equation 19."""
    image = np.atleast_3d(np.float64(image))
    height, width, channels = image.shape
    index, matrix = np.arange(height * width).reshape(height, width), np.zeros((height * width,) * 2)
    for y, x in np.ndindex(height - 2, width - 2):
        pixels, colours = index[y : y + 3, x : x + 3].ravel(), image[y : y + 3, x : x + 3].reshape(9, -1)
        centred = colours - colours.mean(0)
        inverse = np.linalg.inv(centred.T @ centred / 9 + EPS / 9 * np.eye(channels))
        matrix[np.ix_(pixels, pixels)] += np.eye(9) - (1 + centred @ inverse @ centred.T) / 9
    return matrix


@pytest.mark.parametrize("shape", [(3, 3, 3), (4, 9, 3), (7, 5)])
def test_the_laplacian_is_the_papers(shape):
    rng = np.random.default_rng(shape)
    image, x = rng.random(shape), rng.random(shape[:2])
    laplacian, matrix = MattingLaplacian(image), literal_laplacian(image)
    np.testing.assert_allclose(laplacian.times(x).ravel(), matrix @ x.ravel(), atol=1e-8)
    np.testing.assert_allclose(laplacian.diagonal().ravel(), np.diag(matrix), atol=1e-8)


@pytest.mark.parametrize("trimap", [False, True])
@pytest.mark.parametrize("picture", ["colour", "grey", "flat"])
def test_the_solution_is_that_of_a_direct_solver(trimap, picture):
    image = hazy_pair()[0][100:133, 200:241]
    image = {"colour": image, "grey": image[..., 0], "flat": 0 * image}[picture]
    columns = np.indices(image.shape[:2])[1]
    prior = np.float32(columns > 20)
    weights = 100.0 * (abs(columns - 20) > 9) if trimap else np.full(prior.shape, 1e-2)
    expected = np.linalg.solve(literal_laplacian(image) + np.diag(weights.ravel()), (weights * prior).ravel())
    np.testing.assert_allclose(solve_matting(image, prior, weights).ravel(), expected, atol=0.01)


@pytest.mark.parametrize(("shape", "weight"), [((2, 2), 1), ((1, 9), 1), ((5, 5), 0)])
def test_without_windows_or_weights_the_prior_stands(shape, weight):
    prior = np.random.default_rng(0).random(shape, np.float32)
    np.testing.assert_array_equal(solve_matting(prior, prior, weight), prior)
