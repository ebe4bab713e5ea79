import cv2
import numpy as np
import pytest

from filters.planes.encoding import Encoding, from_rgb, to_rgb
from filters.water.restore import Restoration, restore, restore_reference

ENCODINGS = [
    Encoding("yuv", 8, False, "bt709", (2, 2)),
    Encoding("yuv", 8, True, "smpte170m", (2, 1)),
    Encoding("yuv", 10, False, "bt2020nc", (1, 1)),
    Encoding("yuv", 32),
]


def restored(planes, encoding, restoration):
    out = tuple(np.empty_like(plane) for plane in planes)
    restore(planes, encoding, restoration, out)
    return out


def random_matrix(rng):
    return np.column_stack([np.diag(rng.uniform(1, 2, 3)) + rng.uniform(0, 0.3, (3, 3)), [-0.3] * 3])


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("size", [(1, 1), (3, 7), (97, 131), (300, 400)])
def test_the_kernel_matches_the_plain_equation(encoding, size):
    rng = np.random.default_rng(size)
    coarse = rng.uniform(0.2, 0.6, (*np.array(size) // 60 + 1, 3)).astype(np.float32)
    grain = rng.uniform(-0.02, 0.02, (*size, 1)).astype(np.float32)
    planes = from_rgb(cv2.resize(coarse, size[::-1]) + grain, encoding)
    share = rng.random(np.array(size) // 50 + 1, np.float32)
    restoration = Restoration(random_matrix(rng), share)
    expected = restore_reference(to_rgb(planes, encoding), restoration, encoding.rgb_to_ycbcr[0])
    error = 255 * np.abs(to_rgb(restored(planes, encoding, restoration), encoding) - expected)
    assert error.max() < 0.5 if encoding.subsampling == (1, 1) else np.percentile(error, 98) < 4


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_no_share_changes_nothing(encoding):
    rng = np.random.default_rng(0)
    planes = from_rgb(rng.random((33, 47, 3), np.float32), encoding)
    got = restored(planes, encoding, Restoration(random_matrix(rng), np.zeros((2, 2))))
    for after, before in zip(got, planes, strict=True):
        np.testing.assert_allclose(after, before, atol=1e-5)
