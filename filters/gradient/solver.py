"""What every way of turning gradients into a picture looks like."""

from typing import Protocol

import numpy as np

from filters.gradient.field import Field


class Solver(Protocol):
    def __call__(self, field: Field, anchor: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """The float32 picture whose gradients are closest to `field`.

        Gradients leave the level open, so `anchor`, a picture of the field's shape, fixes it. With no
        mask the result takes the anchor's mean. With a boolean (h, w) mask the field counts only where
        it touches the mask, and the anchor supplies the surroundings.
        """
