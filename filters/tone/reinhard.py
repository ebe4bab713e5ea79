"""The global photographic operator (Reinhard and others 2002)."""

import numpy as np


def reinhard(stops: np.ndarray, exposure: float, white: float) -> np.ndarray:
    """L·(1 + L/W²)/(1 + L), where L and W are `stops` and `white` raised by `exposure`. W maps to white."""
    light, most = np.exp2(stops + exposure), 2.0 ** (white + exposure)
    return np.minimum(np.log2(light * (1 + light / most**2) / (1 + light)), 0)
