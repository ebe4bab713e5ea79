"""Three ways to paste part of one picture into another.

Each takes the source, (h, w, 3), and its mask, (h, w) in 0..1, does what it can without the target, and
returns the function that pastes into a target of the same shape.
"""

from collections.abc import Callable

import numpy as np

Paste = Callable[[np.ndarray], np.ndarray]
