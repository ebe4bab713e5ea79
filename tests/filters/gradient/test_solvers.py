import numpy as np
import pytest
from scipy import ndimage

from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.dct import invert_laplacian, solve_dct
from filters.gradient.field import divergence, gradient

SHAPES = [(1, 1), (2, 2), (1, 7), (13, 10), (9, 14, 3)]


def least_squares(field, anchor, mask):
    """The same problem as one dense system, with an equation for each pair of neighbours."""
    pixels = np.eye(mask.size).reshape(*mask.shape, -1)
    matrix = np.vstack([np.diff(pixels, axis=axis).reshape(-1, mask.size) for axis in (1, 0)])
    anchor = anchor.reshape(mask.size, -1)
    wanted = np.vstack([part.reshape(-1, anchor.shape[1]) for part in (field[0][:, :-1], field[1][:-1])])
    out = anchor.copy()
    out[mask.ravel()] += np.linalg.lstsq(matrix[:, mask.ravel()], wanted - matrix @ anchor)[0]
    return out.reshape(field[0].shape)


@pytest.mark.parametrize("shape", SHAPES)
def test_divergence_is_the_negative_adjoint_of_the_gradient(shape):
    image, *field = np.random.default_rng(0).normal(size=(3, *shape))
    assert np.vdot(gradient(image), field) == pytest.approx(-np.vdot(image, divergence(field)))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("solve", [solve_dct, solve_cg])
def test_without_a_mask_the_anchor_gives_the_mean(solve, shape):
    anchor, *field = np.random.default_rng(1).normal(size=(3, *shape))
    expected = least_squares(field, anchor, np.ones(shape[:2], bool))
    np.testing.assert_allclose(solve(field, anchor), expected, atol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cover", [0, 0.2, 0.7, 0.97, 1])
def test_conjugate_gradients_solve_any_mask(shape, cover):
    rng = np.random.default_rng(2)
    anchor, *field = rng.normal(size=(3, *shape))
    mask = rng.random(shape[:2]) < cover
    np.testing.assert_allclose(solve_cg(field, anchor, mask), least_squares(field, anchor, mask), atol=1e-3)


@pytest.mark.parametrize("solve", [solve_dct, solve_cg])
def test_the_field_counts_only_at_the_mask(solve):
    rng = np.random.default_rng(3)
    anchor, mask = rng.random((20, 24)), np.zeros((20, 24), bool)
    mask[:9, 5:15] = True
    truth = np.where(mask, rng.random(mask.shape), anchor)
    field = gradient(truth)
    field[0][12:] = 9
    np.testing.assert_allclose(solve(field, anchor, mask), truth, atol=1e-3)


def test_a_mask_in_the_middle_is_held_on_all_four_sides():
    anchor, *field = np.random.default_rng(4).normal(size=(3, 12, 13))
    mask = np.pad(np.ones((5, 6), bool), ((3, 4), (4, 3)))
    np.testing.assert_allclose(solve_cg(field, anchor, mask), least_squares(field, anchor, mask), atol=1e-3)


def test_a_screened_laplacian_is_inverted():
    picture = np.random.default_rng(5).normal(size=(9, 14))
    np.testing.assert_allclose(invert_laplacian(ndimage.laplace(picture) - 0.3 * picture, 0.3), picture)
