from dataclasses import replace

import cv2
import numpy as np
import pytest
from skimage import data

from filters.fusion.classifier import shipped_classifier
from filters.fusion.eigen import symmetric_eigen
from filters.fusion.methods import fit_model
from filters.fusion.models import averaged, covariance_model, least_squares_model
from filters.fusion.predict import Predictor
from filters.fusion.windows import window_statistics
from filters.smoothing.guided import guided_filter
from scripts.fitting.guide_motion.classifier import fit, labelled_windows


def applied(model, guide):
    return np.einsum("ijyx,yxj->yxi", model[:, :3], guide) + model[:, 3].transpose(1, 2, 0)


@pytest.mark.parametrize("scale", [1e-7, 1, 1e4])
def test_eigenvectors_match_lapack_even_when_eigenvalues_repeat(scale):
    rng = np.random.default_rng(0)
    turns = np.linalg.qr(rng.normal(size=(1001, 3, 3)))[0]
    turns[:200] = np.eye(3)
    spectra = scale * rng.choice([0, 0, 1e-4, 1, 1, 1.0001, 3, -2], (1001, 3))
    matrices = (turns * spectra[:, None]) @ turns.transpose(0, 2, 1)
    values, vectors = symmetric_eigen(matrices.transpose(1, 2, 0))
    np.testing.assert_allclose(values.T, np.linalg.eigvalsh(matrices)[:, ::-1], atol=1e-4 * scale)
    np.testing.assert_allclose(
        np.einsum("ikn,kn,jkn->nij", vectors, values, vectors), matrices, atol=1e-4 * scale
    )
    np.testing.assert_allclose(np.einsum("ikn,iln->nkl", vectors, vectors) - np.eye(3), 0, atol=1e-5)


@pytest.mark.parametrize("outlier", [None, 0.3])
@pytest.mark.parametrize("shape", [(2, 3), (19, 31)])
def test_windows_match_numpy_covariances(shape, outlier):
    colours = np.random.default_rng(1).random((*shape, 6), np.float32)
    windows = window_statistics(colours[..., :3], colours[..., 3:], 2, outlier)
    framed = np.pad(colours, ((2, 2), (2, 2), (0, 0)), "symmetric")
    for y, x in np.ndindex(shape):
        samples = framed[y : y + 5, x : x + 5].reshape(-1, 6)
        weights = outlier and 1 / (1 + np.square(samples - colours[y, x]).sum(axis=1) / outlier**2)
        own, guide, cross = (
            m[..., y, x] for m in (windows.covariance, windows.guide_covariance, windows.cross)
        )
        expected = np.cov(samples.T, aweights=weights, ddof=0)
        np.testing.assert_allclose(np.block([[own, cross], [cross.T, guide]]), expected, atol=1e-6)


def test_least_squares_is_the_colour_guided_filter():
    image, guide = np.random.default_rng(2).random((2, 20, 27, 3), np.float32)
    model = averaged(least_squares_model(window_statistics(image, guide, 2), 0.01), 2)
    np.testing.assert_allclose(applied(model, guide), guided_filter(image, guide, 2, 0.01), atol=1e-4)


def test_covariance_model_follows_the_thesis():
    image, guide = np.random.default_rng(3).random((2, 12, 12, 3), np.float32)
    windows = window_statistics(image * 2, guide * np.float32([1, 0.6, 0.4]), 2)
    model = covariance_model(replace(windows, cross=0 * windows.cross), 1e-9)
    for y, x in np.ndindex(12, 12):
        v, xi, _ = np.linalg.svd(windows.covariance[..., y, x])
        u, sigma, _ = np.linalg.svd(windows.guide_covariance[..., y, x])
        ratios = np.sqrt([xi[0] / sigma[0], 1, min(xi[2] / sigma[2], 1)])
        expected = v * ratios @ (u * np.sign((u * v).sum(axis=0))).T
        np.testing.assert_allclose(model[:, :3, y, x], expected, atol=0.01)


@pytest.mark.parametrize("polarity", [1, -1])
def test_covariance_model_takes_a_grey_guide_of_either_polarity(polarity):
    texture = np.random.default_rng(4).random((24, 24, 1), np.float32)
    image, guide = texture * np.float32([0.6, 0.4, 0.2]), np.repeat(0.5 + polarity * 0.3 * texture, 3, axis=2)
    model = covariance_model(window_statistics(image, guide, 2), 1e-6)
    np.testing.assert_allclose(applied(model, guide), image, atol=0.01)


def test_covariance_model_keeps_the_contrast_that_motion_costs_least_squares():
    image = np.repeat(np.random.default_rng(5).random((40, 40, 1), np.float32), 3, axis=2)
    guide = np.roll(image, 2, axis=1)
    windows = window_statistics(image, guide, 3)
    kept, lost = (
        applied(averaged(f(windows, 1e-4), 3), guide).std() for f in (covariance_model, least_squares_model)
    )
    assert kept == pytest.approx(image.std(), rel=0.1)
    assert lost < 0.3 * image.std()


@pytest.mark.parametrize("planes", [1, 3])
@pytest.mark.parametrize(("dtype", "highest"), [(np.uint8, 255), (np.float32, 0)])
def test_prediction_matches_enlarged_maps(planes, dtype, highest):
    rng = np.random.default_rng(6)
    maps = rng.normal(0.3, 0.5, (planes + 1, 7, 9)).astype(np.float32)
    guide = tuple(rng.integers(0, 256, (planes, 301, 80)).astype(dtype)[..., :67])
    out = np.empty((301, 67), dtype)
    Predictor(maps, 67, highest).fill(out, guide)
    expected = sum(cv2.resize(m, (67, 301)) * plane for m, plane in zip(maps, (*guide, 1), strict=True))
    np.testing.assert_allclose(
        out, expected.clip(0, 255) if highest else expected, atol=0.51 if highest else 0.01
    )


def test_classifier_finds_motion_in_scenes_that_it_has_not_seen():
    rng = np.random.default_rng(7)

    def windows(*pictures):
        scenes = (picture / np.float32(255) for picture in pictures)
        takes = [labelled_windows(scene * np.float32([0.9, 0.7, 0.5]), scene**0.7, rng) for scene in scenes]
        return [np.concatenate(parts) for parts in zip(*takes, strict=True)]

    refitted = fit(*windows(data.stereo_motorcycle()[0], data.coffee(), data.rocket()), rng)
    features, labels = windows(data.astronaut(), data.chelsea())
    for classifier in shipped_classifier(), refitted:
        moved, exact = classifier.moved(features.T), classifier.beta * classifier.decision(features)
        assert np.mean((moved > 0.5) == labels) > 0.7
        assert np.abs(moved - 1 / (1 + np.exp(-exact))).mean() < 0.03


def test_the_blend_is_least_squares_where_still_and_covariance_where_moved():
    scene = cv2.resize(data.astronaut(), (120, 120), interpolation=cv2.INTER_AREA) / np.float32(255)
    image, guide = (
        scene * np.float32([0.9, 0.7, 0.5]),
        np.vstack([scene[:60], np.roll(scene, 3, axis=1)[60:]]),
    )
    blend, *others = (applied(fit_model(image, guide, m), guide) for m in ("blend", "weighted", "covariance"))
    for rows, nearest in (np.s_[:50], 0), (np.s_[70:], 1):
        assert np.argmin([np.abs(blend - other)[rows].mean() for other in others]) == nearest
