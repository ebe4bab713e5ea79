import os
import time
from functools import partial

import cv2
import numpy as np
import pytest
from scipy import fft, ndimage
from skimage import data

from filters.noise import wiener_kernel as k
from filters.noise.cells import cell_grid, cell_means
from filters.noise.wiener import WHITE, remove_noise, without_noise
from filters.planes.bands import in_bands, side_by_side
from filters.planes.rows import padded
from tests.scenes import psnr

NEIGHBOURS = [[[[0, 1, 0], [1, 0, 1], [0, 1, 0]]]]


def reference(plane, prediction, broad_noise, variances, precisions):
    """The filter written plainly, with SciPy's transform."""
    height, width = plane.shape

    def spectra(samples):
        return fft.dctn(
            np.lib.stride_tricks.sliding_window_view(samples, (8, 8))[::4, ::4], axes=(2, 3), norm="ortho"
        )

    def framed(samples):
        return np.pad(np.float64(samples), [(4, 4 + -side % 4) for side in plane.shape], "edge")

    seen = spectra(framed(plane) - np.kron(np.pad(broad_noise, 1, "edge"), np.ones((4, 4))))
    variance = np.lib.stride_tricks.sliding_window_view(np.pad(variances, 1, "edge"), (2, 2))
    variance, guess = variance.mean(axis=(2, 3), keepdims=True), spectra(framed(prediction))
    guess[..., 0, 0] = 0
    shared, power = ((guess * x).sum(axis=(2, 3), keepdims=True) for x in (seen, guess))
    guess *= (shared + k.PRIOR_GAIN * k.PRIOR_WEIGHT * variance) / (power + k.PRIOR_WEIGHT * variance)
    guess[..., 0, 0] = seen[..., 0, 0]
    energy, guided = (x**2 * precisions / variance for x in (seen - guess, guess))
    evidence = k.OWN * energy + k.NEAR * ndimage.convolve(energy, NEIGHBOURS, mode="constant")
    evidence += (
        k.WHOLE * energy.clip(max=k.CAP).sum(axis=(2, 3), keepdims=True)
        + k.GUIDED * guided
        - k.NOISE_EVIDENCE
    )
    means = np.pad(seen[..., :1, :1], [(0, 0), (0, 0), (0, 7), (0, 7)])
    is_flat = np.square(seen - means).sum(axis=(2, 3), keepdims=True) < k.FLAT * variance
    cleaned = np.where(is_flat, means, seen - (seen - guess) / (1 + evidence.clip(0) ** 2))
    blocks = fft.idctn(cleaned, axes=(2, 3), norm="ortho")
    out, weights, window = framed(0 * plane), framed(0 * plane), np.outer(k.TAPER, k.TAPER)
    for y, x in np.ndindex(blocks.shape[:2]):
        if (y + x) % 2 == 0:
            out[4 * y : 4 * y + 8, 4 * x : 4 * x + 8] += window * blocks[y, x]
            weights[4 * y : 4 * y + 8, 4 * x : 4 * x + 8] += window
    inside = np.s_[4 : 4 + height, 4 : 4 + width]
    return out[inside] / weights[inside]


@pytest.fixture
def three_threads():
    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    yield
    cv2.setNumThreads(before)


@pytest.mark.usefixtures("three_threads")
@pytest.mark.parametrize(
    "shape", [(1, 1), (2, 2), (3, 5), (391, 37), (6, 123), (5, 128), (8, 129), (9, 1005)]
)
@pytest.mark.parametrize(("dtype", "highest"), [(np.uint8, 255.0), (np.float32, 0.0)])
@pytest.mark.parametrize("guided", [False, True])
def test_the_kernel_matches_its_reference_across_batches_and_bands(shape, dtype, highest, guided):
    rng = np.random.default_rng(0)
    prediction = rng.integers(0, 128, shape).astype(dtype)
    plane, out = prediction + rng.integers(0, 128, shape).astype(dtype), np.empty(shape, dtype)
    plane[:, 20:70] = 100 + plane[:, 20:70] // 32  # Flat blocks, which are skipped.
    maps = [rng.uniform(*limits, cell_grid(shape)).astype(np.float32) for limits in ((-9, 9), (300, 1500))]
    maps.append(rng.uniform(0.5, 2, (8, 8)).astype(np.float32))
    given = prediction if guided else np.empty((0, 0), np.float32)
    in_bands(k.filter_blocks, shape[0], padded(plane), np.float32(0.75), padded(given), *maps, highest, out)
    expected = reference(0.75 * plane, prediction * guided, *maps)
    np.testing.assert_allclose(
        out, expected.clip(0, 255) if highest else expected, atol=1 if highest else 0.01
    )


@pytest.mark.usefixtures("three_threads")
def test_an_error_in_another_band_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_bands(lambda top, bottom: 1 / (bottom - 999), 999)


@pytest.mark.usefixtures("three_threads")
def test_bands_within_more_tasks_than_cores_are_each_done_once():
    visits = np.zeros((4 * os.cpu_count(), 999), int)

    def visit(rows, top, bottom):
        time.sleep(0.002)
        rows[top:bottom] += 1

    side_by_side([partial(in_bands, visit, 999, rows) for rows in visits])
    assert (visits == 1).all()


@pytest.mark.usefixtures("three_threads")
def test_results_keep_the_order_of_their_tasks_whichever_thread_ran_them():
    def slowly(n):
        time.sleep(0.002)
        return n

    assert side_by_side([partial(slowly, n) for n in range(30)]) == list(range(30))


def test_cells_that_overhang_repeat_the_edge():
    plane = np.random.default_rng(1).integers(0, 256, (10, 13), np.uint8)
    whole = np.pad(plane, ((0, 2), (0, 3)), "edge")
    np.testing.assert_allclose(cell_means(plane), whole.reshape(3, 4, 4, 4).mean(axis=(1, 3)))


def test_a_right_prediction_helps_and_a_wrong_one_does_little_harm():
    truth = np.float32(data.camera() / 255)
    noisy = truth + np.random.default_rng(1).normal(0, 0.05, truth.shape).astype(np.float32)
    variances = np.full(cell_grid(truth.shape), 0.05**2, np.float32)

    def score(prediction):
        out = np.empty_like(noisy)
        remove_noise(noisy, variances, WHITE, out, 0, prediction)
        return psnr(out, truth)

    alone = score(None)
    assert alone > psnr(noisy, truth) + 5
    assert min(score(truth), score(1 - truth)) > alone + 3
    assert score(truth.T.copy()) > alone - 0.7
    assert psnr(without_noise(noisy, variances, WHITE), truth) > alone + 0.1
