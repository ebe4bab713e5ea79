"""The guided filter (He, Sun and Tang 2013; Pavić 2017, 2.2.4.2)."""

import cv2
import numpy as np

from filters.smoothing.box import box_mean


def guided_filter(
    image: np.ndarray, guide: np.ndarray, radius: int, eps: float, subsample: int = 1
) -> np.ndarray:
    """Smooth `image` except across the edges of `guide`, whose variance must exceed `eps` to count.

    Each is float, (h, w) or (h, w, channels); the result is float32 and shaped like `image`. With
    `subsample` above 1 the local models are fitted on copies that much smaller (He and Sun 2015).
    """
    height, width = image.shape[:2]
    channels, guides = (list(cv2.split(np.asarray(x, np.float32))) for x in (image, guide))
    fitted_guides = guides
    if subsample > 1:
        size = -(-width // subsample), -(-height // subsample)
        channels, fitted_guides = (
            [cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in planes]
            for planes in (channels, guides)
        )
        radius = max(1, round(radius / subsample))
    filtered = []
    for model in _local_models(channels, fitted_guides, radius, eps):
        *slopes, intercept = (cv2.resize(term, (width, height)) for term in model)
        filtered.append(sum((s * plane for s, plane in zip(slopes, guides, strict=True)), intercept))
    return cv2.merge(filtered).reshape(image.shape)


def guided_coefficients(
    image: np.ndarray, guide: np.ndarray, radius: int, eps: float
) -> tuple[np.ndarray, np.ndarray]:
    """The smooth maps for which slope·guide + intercept is the filtered image.

    Both inputs are (h, w) float32. The maps can be enlarged and applied to a larger guide.
    """
    ((slope, intercept),) = _local_models([image], [guide], radius, eps)
    return slope, intercept


def _local_models(
    channels: list[np.ndarray], guides: list[np.ndarray], radius: int, eps: float
) -> list[list[np.ndarray]]:
    """For each channel, a slope for each guide plane and then the intercept, averaged over the windows."""
    means = [box_mean(plane, radius) for plane in guides]

    def covariances(plane: np.ndarray, mean: np.ndarray) -> list[np.ndarray]:
        return [box_mean(g * plane, radius) - m * mean for g, m in zip(guides, means, strict=True)]

    matrix = [covariances(plane, mean) for plane, mean in zip(guides, means, strict=True)]
    models = []
    for channel in channels:
        mean = box_mean(channel, radius)
        slopes = _solve_ridge(matrix, covariances(channel, mean), eps)
        for slope, guide_mean in zip(slopes, means, strict=True):
            mean -= slope * guide_mean
        models.append([box_mean(term, radius) for term in (*slopes, mean)])
    return models


def _solve_ridge(matrix: list[list[np.ndarray]], right: list[np.ndarray], eps: float) -> list[np.ndarray]:
    """(matrix + eps·I)⁻¹ right at every pixel, by elimination, which a covariance allows without pivoting."""
    pivot = np.maximum(matrix[0][0], 0) + max(eps, 1e-7)  # Below this, float32 covariances are rounding.
    if len(right) == 1:
        return [right[0] / pivot]
    factors = [entry / pivot for entry in matrix[0][1:]]
    reduced = [
        [entry - factor * top for entry, top in zip(row[1:], matrix[0][1:], strict=True)]
        for row, factor in zip(matrix[1:], factors, strict=True)
    ]
    rest = _solve_ridge(reduced, [r - f * right[0] for r, f in zip(right[1:], factors, strict=True)], eps)
    return [right[0] / pivot - sum(f * x for f, x in zip(factors, rest, strict=True)), *rest]
