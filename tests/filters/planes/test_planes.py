import cv2
import numpy as np
import pytest

from filters.planes.encoding import Encoding, from_rgb, to_rgb
from filters.planes.recover import Recovery, recover, recover_reference
from filters.planes.rows import padded
from filters.planes.shrink import shrink

ENCODINGS = [
    Encoding("yuv", 8, False, "bt709", (2, 2)),
    Encoding("yuv", 8, True, "smpte170m", (2, 1)),
    Encoding("yuv", 10, False, "bt2020nc", (1, 1)),
    Encoding("yuv", 32),
    Encoding("grey", 16),
]


def smooth(rng, height, width, channels=3):
    coarse = rng.uniform(0.3, 0.7, (1 + height // 24, 1 + width // 24, channels)).astype(np.float32)
    return cv2.resize(coarse, (width, height))


@pytest.mark.parametrize("seed", range(20))
def test_shrink_is_the_mean_over_each_cell(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 9, 2)
    height, width = rng.integers(1, 40, 2) if seed % 2 else (rows * 3, columns * 8)
    plane = rng.integers(0, 256, (height, width + 5), np.uint8)[:, :width]
    repeated = plane.repeat(rows, 0).repeat(columns, 1)
    expected = repeated.reshape(rows, height, columns, width).mean((1, 3))
    np.testing.assert_allclose(shrink(plane, (rows, columns)), expected, atol=1e-3)


@pytest.mark.parametrize("cut", [np.s_[:, :5], np.s_[::-1], np.s_[:, ::2], np.s_[:1], np.s_[:, :1]])
def test_padded_views_keep_the_samples_and_are_contiguous(cut):
    plane = np.arange(48, dtype=np.uint16).reshape(6, 8)[cut]
    view = padded(plane)
    assert view.flags.c_contiguous
    np.testing.assert_array_equal(view[:, : plane.shape[1]], plane)


def test_colour_bars_have_the_codes_of_bt709():
    bars = np.float32([[(1, 1, 1), (0, 0, 0), (0.75, 0, 0), (0, 0.75, 0.75)]])
    codes = np.dstack(from_rgb(bars, Encoding("yuv", 8, False, "bt709")))[0]
    assert codes.tolist() == [[235, 128, 128], [16, 128, 128], [51, 109, 212], [145, 147, 44]]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("size", [(1, 1), (2, 2), (3, 7), (97, 131), (120, 160)])
def test_the_fast_recovery_matches_the_plain_one(encoding, size):
    rng = np.random.default_rng(size)
    planes = from_rgb(smooth(rng, *size), encoding)
    grey = encoding.model == "grey"
    pivot = (0.6, 0.6, 0.6) if grey else (0.55, 0.6, 0.65)
    slope, intercept = cv2.split(
        rng.uniform((-0.3, 0.6), (0.3, 0.8), (*np.array(size) // 40 + 1, 2)).astype(np.float32)
    )
    recovery = Recovery(slope, intercept, (0.55, 0.9), pivot)
    out = tuple(np.empty_like(plane) for plane in planes)
    recover(planes, encoding, recovery, out)
    expected = recover_reference(to_rgb(planes, encoding), recovery, encoding.rgb_to_ycbcr[0]).clip(0, 1)
    tolerance = 4 / 255 if encoding.depth == 8 else 0.6 / 255
    np.testing.assert_allclose(to_rgb(out, encoding).clip(0, 1), expected, atol=tolerance)


def test_recovery_saturates_instead_of_wrapping():
    encoding, ones = Encoding("yuv", 8, True), np.ones((1, 1), np.float32)
    planes = (np.uint8([[0, 255]]),) * 3
    out = tuple(np.empty_like(plane) for plane in planes)
    recover(planes, encoding, Recovery(0 * ones, 0.1 * ones, (0.05, 1), (0.5,) * 3), out)
    assert [plane.tolist() for plane in out] == [[[0, 255]], [[1, 255]], [[1, 255]]]
