import numpy as np
import pytest
from skimage import data, transform

from filters.noise.block_motion import MARGIN, block_vectors, find_flow, move_blocks
from filters.noise.cells import cell_means


@pytest.mark.parametrize("vector", [(0, 0), (3, -7), (-0.3, 5.75)])
def test_blocks_are_moved_by_cubic_convolution(vector):
    plane = np.random.default_rng(0).random((32 + 2 * MARGIN, 48 + 2 * MARGIN), np.float32)
    out, inside = np.zeros_like(plane), np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    move_blocks(plane, np.full((2, 3, 2), vector, np.float32), out)
    expected = transform.warp(plane, transform.AffineTransform(translation=vector), order=3, clip=False)
    np.testing.assert_allclose(out[inside], expected[inside], atol=1e-4)


def test_a_pan_is_found_to_a_fraction_of_a_sample():
    before, now = data.gravel()[20:420, 20:500], data.gravel()[14:414, 29:509]
    vectors = block_vectors(find_flow(cell_means(now), cell_means(before), 0, 255), now.shape)
    assert np.median(vectors, axis=(0, 1)) == pytest.approx((9, -6), abs=0.3)
