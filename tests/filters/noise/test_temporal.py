import numpy as np
import pytest
from skimage import data

from filters.noise.cells import cell_means
from filters.noise.temporal import RunningAverage


def averaged(planes, highest):
    """Of a pan that is falsely said to be a little slower, so that every block is interpolated."""
    average = RunningAverage(planes[0], highest)
    flow = np.float32([[[0.9 / planes[0].shape[1], 0]]])
    for plane in planes[1:]:
        cells = cell_means(plane)
        average.update(plane, cells, flow, np.ones_like(cells), 1e12, np.full_like(cells, 0.1))
    return average.plane * average.step


@pytest.mark.parametrize(("dtype", "highest"), [(np.uint8, 255), (np.uint16, 1023), (np.uint16, 65535)])
@pytest.mark.parametrize(("contrast", "most"), [(0.5, 0.05), (1.5, 8)])  # Only floats overshoot black.
def test_sixteen_bits_average_as_floats_do(dtype, highest, contrast, most):
    scene, rng = 0.5 + contrast * (data.camera()[150:253, 200:400] / 255 - 0.5), np.random.default_rng(0)
    views = (scene[:, n : n + 150] + rng.normal(0, 0.03, (103, 150)) for n in range(20))
    planes = [(view.clip(0, 1) * highest).astype(dtype) for view in views]
    errors = (averaged(planes, highest) - averaged(np.float32(planes), 0)) / highest * 255
    assert abs(np.median(errors)) < most / 20
    assert np.abs(errors).max() < most


def test_what_a_pan_brings_in_counts_as_unaveraged():
    plane, ones = np.zeros((64, 256), np.float32), np.ones((16, 64), np.float32)
    average = RunningAverage(plane, 0)
    for _ in range(8):
        average.update(plane, cell_means(plane), np.float32([[[8 / 256, 0]]]), ones, 1, 0 * ones)
    # The mean of n frames has 1/n of their variance, and each frame has brought in two cells.
    assert average.remaining[8, [-1, -3, -5, 0]] == pytest.approx([1 / 2, 1 / 3, 1 / 4, 1 / 9], rel=1e-3)
