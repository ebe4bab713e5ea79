"""The guided filter (He, Sun and Tang 2013; Pavić 2017, 2.2.4.2)."""

import numpy as np

from filters.smoothing.box import box_mean


def guided_coefficients(
    image: np.ndarray, guide: np.ndarray, radius: int, eps: float
) -> tuple[np.ndarray, np.ndarray]:
    """The smooth maps for which slope·guide + intercept is the filtered image.

    Both inputs are (h, w) float32. The maps can be enlarged and applied to a larger guide.
    """
    mean_guide, mean_image = box_mean(guide, radius), box_mean(image, radius)
    variance = box_mean(guide * guide, radius) - mean_guide * mean_guide
    covariance = box_mean(guide * image, radius) - mean_guide * mean_image
    slope = covariance / (variance + eps)
    return box_mean(slope, radius), box_mean(mean_image - slope * mean_guide, radius)
