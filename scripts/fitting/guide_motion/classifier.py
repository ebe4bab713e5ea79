"""Labelled windows from guides that have partly moved, and the support vector machine fitted to them."""

import cv2
import numpy as np

from filters.fusion.classifier import MotionClassifier, motion_features
from filters.fusion.methods import ANALYSIS_SIZE, EPS, RADIUS, exposed_windows
from filters.fusion.models import least_squares_model
from filters.planes.shrink import fit_within

WINDOWS = 400  # Of each label, from each take.
TRAINING_WINDOWS = 5000
LEAST_MOTION = 0.75  # Pixels at the analysis size. Between this and none, a window has no label.
GAMMA = 0.3


def smooth_field(shape: tuple[int, ...], knots: int, rng: np.random.Generator) -> np.ndarray:
    """Two smooth random maps of about unit deviation."""
    coarse = rng.normal(size=(knots, knots, 2)).astype(np.float32)
    return cv2.resize(coarse, shape[1::-1], interpolation=cv2.INTER_CUBIC)


def displaced(picture: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    return cv2.remap(
        picture, shifts, None, cv2.INTER_CUBIC | cv2.WARP_RELATIVE_MAP, borderMode=cv2.BORDER_REFLECT
    )


def labelled_windows(
    picture: np.ndarray, guide: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Features, (n, 3), and labels, half of each kind, from one take in which part of the guide moves."""
    size = fit_within(picture.shape[0], picture.shape[1], ANALYSIS_SIZE)[::-1]
    factor = picture.shape[1] / size[0]
    region = smooth_field(picture.shape, 4, rng)[..., :1]
    shifts = smooth_field(picture.shape, 10, rng) * np.clip(6 * (region - np.median(region)), 0, 1)
    shifts *= rng.uniform(1, 3)
    if rng.random() < 0.25:
        guide = np.repeat(guide.mean(axis=2, keepdims=True), 3, axis=2)
    picture, guide, distance = (
        cv2.resize(x, size, interpolation=cv2.INTER_AREA)
        for x in (picture, displaced(guide, shifts * factor), np.linalg.norm(shifts, axis=2))
    )
    noise = rng.uniform(0, 0.02)
    windows, gain, _ = exposed_windows(
        picture + rng.normal(0, noise, picture.shape), guide, RADIUS, weighted=True
    )
    features = motion_features(windows, least_squares_model(windows, EPS), (gain * noise) ** 2)
    window = np.ones((2 * RADIUS + 1,) * 2, np.uint8)
    classes = cv2.dilate(distance, window) == 0, cv2.erode(distance, window) >= LEAST_MOTION
    drawn = [rng.choice(features[:, members].T, WINDOWS) for members in classes]
    return np.concatenate(drawn), np.repeat([False, True], WINDOWS)


def fit(features: np.ndarray, labels: np.ndarray, rng: np.random.Generator) -> MotionClassifier:
    from sklearn.linear_model import LogisticRegression
    from sklearn.svm import SVC

    centre, scale = features.mean(axis=0), features.std(axis=0)
    training, tuning = np.array_split(rng.permutation(len(labels))[: 2 * TRAINING_WINDOWS], 2)
    standard = (features - centre) / scale
    svm = SVC(gamma=GAMMA).fit(standard[training], labels[training])
    sigmoid = LogisticRegression(fit_intercept=False).fit(
        svm.decision_function(standard[tuning])[:, None], labels[tuning]
    )
    vectors, weights = svm.support_vectors_.astype(np.float32), svm.dual_coef_[0].astype(np.float32)
    return MotionClassifier(centre, scale, vectors, weights, svm.intercept_[0], GAMMA, sigmoid.coef_[0, 0])
