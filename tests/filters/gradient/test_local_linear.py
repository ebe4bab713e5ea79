import cv2
import numpy as np
import pytest
from skimage import data

from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.field import gradient
from filters.gradient.local_linear import integrate_planes, plane_slopes, solve_local_linear
from filters.gradient.normals import depth_from_normals
from scripts.evaluation.local_linear import round_trips
from tests.scenes import psnr


def windows(shape, radius):
    """Each pixel, with the rows and columns of its mirrored window."""
    rows, columns = (np.pad(index, radius, "symmetric") for index in np.indices(shape))
    for y, x in np.ndindex(shape):
        box = np.s_[y : y + 2 * radius + 1, x : x + 2 * radius + 1]
        yield y, x, rows[box].ravel(), columns[box].ravel()


def least_squares(slopes, field, anchor, radius, alpha, free):
    """Equation 2.12, one residual a row."""
    basis = np.eye(anchor.size).reshape(*anchor.shape, -1)
    planes = np.sqrt(alpha * 3 / (radius * (radius + 1))) / (2 * radius + 1)
    matrix, target = [], []
    for y, x, rows, columns in windows(anchor.shape, radius):
        matrix += list(planes * (basis[rows, columns] - basis[rows, columns].mean(axis=0)))
        plane = slopes[0][y, x] * columns + slopes[1][y, x] * rows
        target += list(planes * (plane - plane.mean()))
        for part, (row, column) in zip(field, ((y, x + 1), (y + 1, x)), strict=True):
            if row < anchor.shape[0] and column < anchor.shape[1]:
                matrix.append(np.sqrt(1 - alpha) * (basis[row, column] - basis[y, x]))
                target.append(np.sqrt(1 - alpha) * part[y, x])
    matrix, out = np.array(matrix), anchor.copy()
    out[free] += np.linalg.lstsq(matrix[:, free.ravel()], target - matrix @ anchor.ravel())[0]
    return out


@pytest.mark.parametrize("radius", [1, 3])
def test_slopes_are_those_of_the_best_plane(radius):
    image = np.random.default_rng(0).random((7, 9), np.float32)
    across, down = plane_slopes(image, radius)
    for y, x, rows, columns in windows(image.shape, radius):
        plane = np.linalg.lstsq(np.column_stack([columns, rows, rows * 0 + 1]), image[rows, columns])[0]
        assert (across[y, x], down[y, x]) == pytest.approx(plane[:2], abs=1e-5)


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(("radius", "alpha"), [(1, 1.0), (2, 0.6), (1, 0.0)])
def test_integration_minimises_the_blended_energy(radius, alpha, masked):
    rng = np.random.default_rng(1)
    *terms, anchor = rng.normal(size=(5, 8, 11))
    free = rng.random(anchor.shape) < (0.6 if masked else 1)
    got = integrate_planes(
        terms[:2], terms[2:], anchor, radius=radius, alpha=alpha, free=free if masked else None
    )
    np.testing.assert_allclose(
        got, least_squares(terms[:2], terms[2:], anchor, radius, alpha, free), atol=2e-3
    )


def test_the_solver_fits_its_planes_to_the_field_and_keeps_the_surroundings():
    rng = np.random.default_rng(2)
    image = rng.random((20, 24, 3), np.float32)
    mask = np.zeros(image.shape[:2], bool)
    mask[:9, 8:15] = True
    anchor = np.where(mask[..., None], 0, image)
    got = solve_local_linear(gradient(image), anchor, mask, radius=2)
    want = integrate_planes(plane_slopes(image, 2), gradient(image), anchor, radius=2, alpha=0.5, free=mask)
    np.testing.assert_allclose(got, want, atol=1e-3)
    assert np.array_equal(got[~mask], anchor[~mask])
    field = tuple(rng.normal(size=(2, *image.shape)).astype(np.float32))
    np.testing.assert_allclose(
        solve_local_linear(field, anchor, mask, alpha=0), solve_cg(field, anchor, mask), atol=2e-3
    )


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 2, 3), (5, 3, 1), (40, 700)])
def test_a_ramp_comes_back_whole_at_any_size(shape):
    ramp = np.float32(0.02 * np.indices(shape)[0] - 0.001 * np.indices(shape)[1])
    np.testing.assert_allclose(solve_local_linear(gradient(ramp), ramp, radius=2, alpha=1), ramp, atol=1e-4)


def test_under_noise_planes_beat_scharr_with_poisson():
    truth = cv2.resize(np.float32(data.camera() / 255), (256, 256), interpolation=cv2.INTER_AREA)
    for results in round_trips(truth, 0.05, np.random.default_rng(0)).values():
        assert psnr(results["planes"], truth) > psnr(results["scharr"], truth) + 1


def test_depth_of_two_separate_domes():
    rows, columns = np.indices((60, 120))
    right, up = columns % 60 - 30.0, 30.0 - rows
    mask = right**2 + up**2 < 24**2
    height = np.sqrt(np.maximum(30**2 - right**2 - up**2, 0))
    depth = depth_from_normals(np.dstack([right, up, height]), mask)
    assert np.isnan(depth[~mask]).all()
    np.testing.assert_allclose(depth[mask], height[mask].mean() - height[mask], atol=0.15)


def test_depth_of_a_tilted_wall_in_perspective():
    camera = np.array([[90, 0, 35], [0, 110, 20], [0, 0, 1.0]])
    rows, columns = np.indices((50, 80))
    normal = np.array([0.4, -0.3, 0.8])
    truth = 1 / (normal[2] - normal[0] * (columns - 35) / 90 + normal[1] * (rows - 20) / 110)
    depth = depth_from_normals(np.broadcast_to(normal, (50, 80, 3)), camera=camera)
    np.testing.assert_allclose(depth, truth / np.exp(np.log(truth).mean()), rtol=2e-3)


def test_missing_and_sideways_normals_spoil_nothing_else():
    normals = np.broadcast_to([0.0, 0.0, 1.0], (9, 9, 3)).copy()
    normals[1, 1], normals[2, 6], normals[6, 6] = np.nan, 0, (1, 0, 0)
    assert np.isnan(depth_from_normals(normals)).sum() == 2
    assert np.isnan(depth_from_normals(normals, np.zeros((9, 9), bool))).all()
    with pytest.raises(ValueError, match="no normal map"):
        depth_from_normals(normals[..., 0])


def test_a_sideways_normal_makes_no_endless_drop():
    normals = np.broadcast_to([0.0, 0.0, 1.0], (9, 9, 3)).copy()
    normals[:, 4] = 1, 0, 0
    assert 5 < np.ptp(depth_from_normals(normals)) < 15


def test_parts_that_meet_at_a_corner_each_have_a_mean_of_zero():
    first, second = np.zeros((2, 12, 12), bool)
    first[:4, :4] = second[4:, 4:] = True
    depth = depth_from_normals(np.broadcast_to([0.5, -0.5, 1], (12, 12, 3)), first | second)
    assert [depth[first].mean(), depth[second].mean()] == pytest.approx([0, 0], abs=1e-4)
