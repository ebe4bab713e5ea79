"""The thesis's four guided filters, on pictures of any one size (Zucchelli 2014, 3)."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from filters.fusion.classifier import motion_features, shipped_classifier
from filters.fusion.models import averaged, covariance_model, least_squares_model
from filters.fusion.windows import Windows, window_statistics

Method = Literal["blend", "guided", "weighted", "covariance"]

RADIUS, EPS = 2, 1e-4
ANALYSIS_SIZE = 120  # The longer side at which the classifier was trained.
EXPOSURE = 0.4  # The root mean square that both pictures are brought to, so that one `eps` suits all.
OUTLIER = 0.3  # The distance in colour at which a neighbour's weight is halved.


def fit_model(
    image: np.ndarray,
    guide: np.ndarray,
    method: Method = "blend",
    radius: int = RADIUS,
    eps: float = EPS,
    noise: float = 0.0,
    steady: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> np.ndarray:
    """The smooth model, (3, 4, h, w), that turns `guide` into `image`. Both are float RGB, (h, w, 3).

    `noise` is the image's standard deviation. The blend passes its map of motion through `steady`.
    """
    windows, gain, guide_gain = exposed_windows(image, guide, radius, weighted=method != "guided")
    variance = float(gain * noise) ** 2
    if method == "covariance":
        model = covariance_model(windows, eps, variance)
    else:
        model = least_squares_model(windows, eps)
    if method == "blend":
        moved = steady(shipped_classifier().moved(motion_features(windows, model, variance)))
        model += moved * (covariance_model(windows, eps, variance) - model)
    model[:, :3] *= guide_gain / gain
    model[:, 3] /= gain
    return averaged(model, radius)


def moved_map(image: np.ndarray, guide: np.ndarray, noise: float) -> np.ndarray:
    """The classifier's verdict on two pictures of ANALYSIS_SIZE, from 0 for still to 1 for moved."""
    windows, gain, _ = exposed_windows(image, guide, RADIUS, weighted=True)
    features = motion_features(windows, least_squares_model(windows, EPS), float(gain * noise) ** 2)
    return shipped_classifier().moved(features)


def exposed_windows(
    image: np.ndarray, guide: np.ndarray, radius: int, weighted: bool
) -> tuple[Windows, float, float]:
    """The statistics of the two at a common exposure, and the gain that each was given."""
    gain, guide_gain = (EXPOSURE / (float(np.sqrt(np.square(x).mean())) + 1e-3) for x in (image, guide))
    return (
        window_statistics(image * gain, guide * guide_gain, radius, OUTLIER if weighted else None),
        gain,
        guide_gain,
    )
