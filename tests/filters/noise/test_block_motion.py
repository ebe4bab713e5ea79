import numpy as np
import pytest
from skimage import transform

from filters.noise.block_motion import MARGIN, move_blocks


@pytest.mark.parametrize("vector", [(0, 0), (3, -7), (-0.3, 5.75)])
def test_blocks_are_moved_by_cubic_convolution(vector):
    plane = np.random.default_rng(0).random((32 + 2 * MARGIN, 48 + 2 * MARGIN), np.float32)
    out, inside = np.zeros_like(plane), np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    move_blocks(plane, np.full((2, 3, 2), vector, np.float32), out)
    expected = transform.warp(plane, transform.AffineTransform(translation=vector), order=3, clip=False)
    np.testing.assert_allclose(out[inside], expected[inside], atol=1e-4)
