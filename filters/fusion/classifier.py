"""Tell windows where the guide has moved from those where it has not (Zucchelli 2014, 3.3)."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from filters.fusion.windows import Windows
from filters.lazy import cached_property
from filters.smoothing.box import box_mean

SHIPPED = Path(__file__).with_name("motion_svm.npz")
FORMAT_VERSION = 1
NEIGHBOURS = 3  # The radius over which features are averaged. A flat window says nothing by itself.
STEPS, REACH = 64, 4.0  # The table's cells on a side, and the standard deviations that it spans each way.


def motion_features(windows: Windows, model: np.ndarray, noise_variance: float) -> np.ndarray:
    """Logarithms of ‖A‖², ‖b‖² and the fidelity term of the least-squares `model`, (3, h, w).

    The fidelity is taken net of noise and as a share of the window's variance, so that it means the same
    at any contrast.
    """
    matrix, offset = model[:, :3], model[:, 3]
    variance = np.maximum(np.trace(windows.covariance) - 3 * noise_variance, 0)
    explained = np.einsum("ij...,ij...->...", matrix, windows.cross)
    fidelity = np.maximum(variance - explained, 0) / (variance + 1e-4)
    norms = np.einsum("ij...,ij...->...", matrix, matrix), np.einsum("i...,i...->...", offset, offset)
    return np.array([box_mean(np.log(x + 0.003), NEIGHBOURS) for x in (*norms, fidelity)], np.float32)


@dataclass(frozen=True)
class MotionClassifier:
    """A support vector machine with a radial kernel, on standardised features."""

    centre: np.ndarray
    scale: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    bias: float
    gamma: float
    beta: float  # The sigmoid's steepness (3.11).

    def decision(self, features: np.ndarray) -> np.ndarray:
        """For (n, 3) features, above 0 where the guide moved. Exact, and slow."""
        distances = np.square(((features - self.centre) / self.scale)[:, None] - self.vectors).sum(axis=2)
        return np.exp(-self.gamma * distances) @ self.weights + self.bias

    def moved(self, features: np.ndarray) -> np.ndarray:
        """For (3, h, w) features, the sigmoid of the decision, read from a table."""
        cell = np.zeros(features.shape[1:], np.int32)
        for feature, centre, scale in zip(features, self.centre.tolist(), self.scale.tolist(), strict=True):
            place = (feature - centre) * (STEPS / (2 * REACH * scale)) + STEPS / 2
            cell = cell * STEPS + np.clip(place, 0, STEPS - 1).astype(np.int32)
        return self._table.take(cell)

    @cached_property
    def _table(self) -> np.ndarray:
        # The kernel is a product over the features, so the whole table is one matrix product a slice.
        places = (np.arange(STEPS) + 0.5) * (2 * REACH / STEPS) - REACH
        near = np.exp(-self.gamma * (places[:, None] - self.vectors.T[:, None]) ** 2)
        decisions = np.array([(near[1] * row) @ near[2].T for row in near[0] * self.weights]) + self.bias
        return (1 / (1 + np.exp(-self.beta * decisions))).astype(np.float32)


@cache
def shipped_classifier() -> MotionClassifier:
    """The one that scripts/fitting/guide_motion/ made. docs/fusion.md names its data."""
    with np.load(SHIPPED) as stored:
        arrays = dict(stored)
    if (version := arrays.pop("version")) != FORMAT_VERSION:
        raise ValueError(f"{SHIPPED} has format {version}, not {FORMAT_VERSION}; fit it again")
    return MotionClassifier(**arrays)
