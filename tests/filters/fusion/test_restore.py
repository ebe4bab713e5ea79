import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from filters.fusion.noise import estimate_noise
from filters.fusion.refine import BELIEF, EXPECTED_MULTIPLE, WINDOW, refine
from filters.fusion.restore import restore
from filters.planes.bands import in_bands
from filters.planes.rows import padded
from tests.scenes import psnr


def refine_reference(plane, clean, prediction, coarse_prediction, variances):
    """One level, written plainly, on planes whose edges are repeated."""

    def halves(fine, coarse):
        coarse = np.pad(np.float64(coarse), 4, "edge")
        fine = np.pad(np.float64(fine), [(8, 8 + side % 2) for side in fine.shape], "edge")
        blur = cv2.GaussianBlur(fine, (3, 3), 0)
        return blur - cv2.pyrUp(coarse), fine - blur

    def window(values):
        blocks = values.reshape(len(values) // 2, 2, -1, 2).sum(axis=(1, 3))
        return np.kron(ndimage.convolve(blocks, np.ones((3, 3))), np.ones((2, 2)))

    noise = 0
    for s, p, v in zip(
        halves(plane, clean), halves(prediction, coarse_prediction), WINDOW * variances, strict=True
    ):
        k = (window(s * p) + BELIEF * v * EXPECTED_MULTIPLE) / (window(p * p) + BELIEF * v)
        unexplained = window(s * s) - 2 * k * window(s * p) + k * k * window(p * p)
        noise = noise + (s - k * p) * v / np.maximum(unexplained, v)
    return plane - noise[8 : 8 + plane.shape[0], 8 : 8 + plane.shape[1]]


@pytest.fixture
def three_threads():
    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    yield
    cv2.setNumThreads(before)


@pytest.mark.usefixtures("three_threads")
@pytest.mark.parametrize(
    "shape", [(1, 1), (2, 2), (3, 5), (391, 37), (6, 1943), (5, 1944), (6, 1945), (9, 3895)]
)
@pytest.mark.parametrize(("dtype", "highest"), [(np.uint8, 255.0), (np.float32, 0.0)])
def test_the_kernel_matches_its_reference_across_strips_and_bands(shape, dtype, highest):
    rng = np.random.default_rng(0)
    prediction = rng.integers(0, 128, shape).astype(dtype)
    plane = prediction + rng.integers(0, 128, shape).astype(dtype)
    clean, coarse = (cv2.pyrDown(np.float32(x)) for x in (plane, prediction))
    variances, out = np.float32([80, 700]), np.empty_like(plane)
    in_bands(refine, shape[0], padded(plane), clean, padded(prediction), coarse, variances, highest, out)
    expected = refine_reference(plane, clean, prediction, coarse, variances)
    np.testing.assert_allclose(
        out, expected.clip(0, 255) if highest else expected, atol=0.51 if highest else 0.01
    )


@pytest.mark.usefixtures("three_threads")
def test_an_error_in_another_band_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_bands(lambda top, bottom: 1 / (bottom - 999), 999)


def test_a_right_prediction_helps_and_a_wrong_one_does_little_harm():
    truth = np.float32(data.camera() / 255)
    noisy = truth + np.random.default_rng(1).normal(0, 0.05, truth.shape).astype(np.float32)

    def score(prediction):
        out = np.empty_like(noisy)
        restore(noisy, np.ascontiguousarray(prediction), np.full(3, 0.05), 0, out)
        return psnr(out, truth)

    alone = score(0 * truth)
    assert alone > psnr(noisy, truth) + 5
    assert min(score(truth), score(1 - truth)) > alone + 3
    assert score(truth.T) > alone - 0.7


@pytest.mark.parametrize("deviation", [0.02, 0.06])
def test_white_noise_is_measured_past_black_bars_and_burnt_sky(deviation):
    picture = data.camera() / 255
    picture[:150] = 1.05
    noisy = np.clip(picture + np.random.default_rng(2).normal(0, deviation, picture.shape), 0, 1)
    noisy[:, :100] = 0
    noise = estimate_noise((noisy,), 0, 1)[0]
    assert noise[0] == pytest.approx(deviation, rel=0.15)
    assert noise[-1] < 1.5 * deviation


def test_blurred_noise_is_found_in_the_coarser_octaves():
    grain = cv2.GaussianBlur(np.random.default_rng(3).normal(0, 0.05, (300, 400)), (0, 0), 0.6)
    fine, middle, coarse = estimate_noise((0.5 + grain,), 0, 1)[0]
    assert 1.5 * fine < middle <= coarse
    assert coarse == pytest.approx(0.04, rel=0.25)


def test_a_guide_reveals_the_noisier_half():
    rng = np.random.default_rng(4)
    noisy = 0.5 + rng.normal(0, 1, (300, 400)) * np.where(np.arange(400) < 200, 0.02, 0.035)
    assert estimate_noise((noisy,), 0, 1)[0, 0] == pytest.approx(0.02, rel=0.1)
    assert estimate_noise((noisy,), 0, 1, rng.random(noisy.shape))[0, 0] == pytest.approx(0.035, rel=0.15)
