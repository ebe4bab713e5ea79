"""Turning and scaling a photo, as they bear on places in it."""

from typing import NamedTuple

import numpy as np

# For each EXIF orientation: swap the axes first? Then the steps down and across.
TURNS = {
    **{2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1)},
    **{5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1)},
}
UNTURNED = False, 1, 1


def turned(plane: np.ndarray, orientation: int) -> np.ndarray:
    swap, down, across = TURNS.get(orientation, UNTURNED)
    return np.ascontiguousarray((plane.swapaxes(0, 1) if swap else plane)[::down, ::across])


class Reframing(NamedTuple):
    """From a picture as it was stored to the one that is written. Pairs are across, then down."""

    size: tuple[int, int]  # Afterwards.
    orientation: int = 1
    scale: tuple[float, float] = (1.0, 1.0)

    @property
    def turns(self) -> bool:
        return self.orientation in TURNS

    @property
    def swaps_sides(self) -> bool:
        return TURNS.get(self.orientation, UNTURNED)[0]

    def extent(self, across: float, down: float) -> tuple[float, float]:
        """Of something measured in pixels."""
        across, down = (down, across) if self.swaps_sides else (across, down)
        return across * self.scale[0], down * self.scale[1]

    def place(self, x: float, y: float, size: tuple[float, float]) -> tuple[float, float]:
        """The mirror image, if it has one, of a point whose axes are already swapped."""
        _, down, across = TURNS.get(self.orientation, UNTURNED)
        return x if across > 0 else size[0] - x, y if down > 0 else size[1] - y
