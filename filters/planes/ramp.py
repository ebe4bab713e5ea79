"""A soft threshold on a map."""

import numpy as np


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 at `low`, 1 at `high`, and level beyond them. `high` may be the smaller."""
    return np.clip((values - low) * (1 / (high - low)), 0, 1)
