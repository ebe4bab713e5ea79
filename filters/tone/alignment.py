"""Registering hand-held pictures that differ in exposure."""

import cv2
import numpy as np

LONG_SIDE = 1600
LEAST_MATCHES = 10
TOLERANCE, STILL = 1.5, 0.35  # Pixels: a match's error, and the movement that is not worth resampling for.
WIDE_COVER = 0.3  # Matches on less of the picture than this cannot pin down perspective.


def find_homography(moved: np.ndarray, fixed: np.ndarray) -> np.ndarray | None:
    """The 3×3 map from the pixels of one RGB picture to the other's, or None if they share too little."""
    scale = min(1.0, LONG_SIDE / max(fixed.shape))
    sift = cv2.SIFT_create(3000, enable_precise_upscale=True)
    (starts, looks), (ends, wanted) = (sift.detectAndCompute(x, None) for x in _alike(moved, fixed, scale))
    if min(len(starts), len(ends)) < LEAST_MATCHES:
        return None
    candidates = cv2.BFMatcher().knnMatch(looks, wanted, 2)
    pairs = [
        (starts[m.queryIdx].pt, ends[m.trainIdx].pt) for m, n in candidates if m.distance < 0.7 * n.distance
    ]
    if len(pairs) < LEAST_MATCHES:
        return None
    before, after = np.array(pairs, np.float32).transpose(1, 0, 2).copy()
    matrix = _fit(before, after, fixed[..., 0].size * scale**2)
    shrinking = np.array([[scale, 0, (scale - 1) / 2], [0, scale, (scale - 1) / 2], [0, 0, 1]])
    if matrix is None:
        return None
    if (
        np.linalg.norm(cv2.perspectiveTransform(before[None], matrix)[0] - before, axis=1).mean()
        < STILL * scale
    ):
        return np.eye(3)
    return np.linalg.inv(shrinking) @ matrix @ shrinking


def warp(image: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The picture moved by a homography. What it did not see is black, which a merge gives no weight."""
    if np.array_equal(matrix, np.eye(3)):
        return image
    size = image.shape[1::-1]
    seen = cv2.warpPerspective(np.ones(image.shape[:2], np.uint8), matrix, size, flags=cv2.INTER_NEAREST)
    smooth = cv2.warpPerspective(image, matrix, size, borderMode=cv2.BORDER_REPLICATE)
    # A clipped sample mixed with its neighbours would pass for a good one.
    clipped = (image == np.iinfo(image.dtype).max).any(axis=2).astype(np.float32)
    beside_clipped = cv2.warpPerspective(clipped, matrix, size) > 0
    nearest = cv2.warpPerspective(image, matrix, size, flags=cv2.INTER_NEAREST)
    return np.where(beside_clipped[..., None], nearest, smooth) * seen[..., None]


def _alike(first: np.ndarray, second: np.ndarray, scale: float) -> list[np.ndarray]:
    """Small 8-bit greys on one tone curve, halfway between their own."""
    greys, ranks = [], []
    for image in (first, second):
        size = [max(1, round(side * scale)) for side in image.shape[1::-1]]
        grey = cv2.resize(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), size, interpolation=cv2.INTER_AREA)
        greys.append(cv2.convertScaleAbs(grey, alpha=255 / np.iinfo(image.dtype).max))
        counts = np.bincount(greys[-1].ravel(), minlength=256)
        ranks.append(np.cumsum(counts) - counts / 2)
    levels = np.arange(256)
    # The geometric mean of a level and its counterpart, by rank, in the other picture.
    curves = (np.sqrt(levels * np.interp(own, other, levels)) for own, other in (ranks, ranks[::-1]))
    return [(255 * np.sqrt(c / 255)).astype(np.uint8)[grey] for c, grey in zip(curves, greys, strict=True)]


def _fit(before: np.ndarray, after: np.ndarray, area: float) -> np.ndarray | None:
    matrix, agree = cv2.findHomography(before, after, cv2.RANSAC, TOLERANCE)
    if matrix is None or agree.sum() < LEAST_MATCHES:
        return None
    before, after = before[agree.ravel() > 0], after[agree.ravel() > 0]
    if cv2.contourArea(cv2.convexHull(before)) < WIDE_COVER * area:
        similarity, _ = cv2.estimateAffinePartial2D(before, after, ransacReprojThreshold=TOLERANCE)
        if similarity is None:
            return None
        matrix = np.vstack([similarity, (0, 0, 1)])
    return matrix
