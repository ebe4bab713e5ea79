"""What a codec leaves where it has left no noise: steps between its blocks, and bands in gradients."""

import numpy as np

from filters.planes.encoding import Planes

GRID, LINES = 8, 48
HIGHEST = 8 / 255  # A higher step counts as this, since it may be an edge.
# The deviations by octave, finest first, of noise as strong as block steps of 1.
BLOCKING = np.array([1.6, 1.6, 1.4])
LUMA_ROUNDING, CHROMA_ROUNDING = (0.3, 0.45, 0.65), (0.3, 0.6, 1.3)


def step_variances(planes: Planes, span: float, code: float) -> np.ndarray:
    """As in `Noise`, for planes with `span` from black to white that were rounded to steps of `code`."""
    rounding = code / span * np.array([LUMA_ROUNDING, CHROMA_ROUNDING, CHROMA_ROUNDING])[: len(planes)]
    blocking = [min(_blocking(plane, span), _blocking(plane.T, span)) for plane in planes]
    return np.maximum(np.square(rounding), np.outer(blocking, np.square(BLOCKING)))


def _blocking(plane: np.ndarray, span: float) -> float:
    """How much the mean square step along a row rises at every eighth column, wherever those lie."""
    blocks = (plane.shape[1] - 1) // GRID
    if blocks < GRID:
        return 0.0
    rows = plane[:: len(plane) // LINES + 1, : blocks * GRID + 1].astype(np.float32)
    squares = np.minimum(np.square(np.diff(rows) / span), HIGHEST**2).reshape(-1, GRID)
    means = np.sort(squares.mean(axis=0))
    return max(float(means[-1] - means[-2] - 2 * squares.std() / np.sqrt(len(squares))), 0.0)
