"""Gradient fields on the pixel grid."""

import numpy as np

# Differences to the next pixel across and down. Each has the picture's shape, (h, w) or (h, w, channels).
Field = tuple[np.ndarray, np.ndarray]


def gradient(image: np.ndarray) -> Field:
    """Forward differences of a float picture. The last column and row, which have no next pixel, get 0."""
    across, down = np.zeros_like(image), np.zeros_like(image)
    np.subtract(image[:, 1:], image[:, :-1], out=across[:, :-1])
    np.subtract(image[1:], image[:-1], out=down[:-1])
    return across, down


def divergence(field: Field) -> np.ndarray:
    """Backward differences, so that `divergence(gradient(x))` is the Laplacian with a mirrored border."""
    across, down = field[0][:, :-1], field[1][:-1]
    out = np.zeros_like(field[0])
    out[:, :-1] += across
    out[:, 1:] -= across
    out[:-1] += down
    out[1:] -= down
    return out
