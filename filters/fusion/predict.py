"""Apply one row of a small colour model to a guide's full-size planes."""

import cv2
import numpy as np

from filters.compiled import kernel
from filters.planes.bands import in_bands
from filters.planes.encoding import Planes
from filters.planes.rows import padded


class Predictor:
    """A plane `width` wide, as a sum of the guide's one or three. It serves for as long as its model does.

    `maps` holds each guide plane's slope and then an intercept, at any one size. Integers are clipped to
    `highest`, which is 0 for floats.
    """

    def __init__(self, maps: np.ndarray, width: int, highest: int) -> None:
        count, rows, columns = maps.shape
        terms = np.array(maps.swapaxes(0, 1), np.float32, order="C")
        terms[:, -1] += 0.5 if highest else 0
        self._wide = cv2.resize(terms.reshape(-1, columns), (width, count * rows)).reshape(rows, count, -1)
        self._limits = np.array([0, highest] if highest else [-1e30, 1e30], np.float32)

    def fill(self, out: np.ndarray, guide: Planes) -> None:
        """`out` is contiguous, and the guide's planes have its shape."""
        first, second, third = [padded(plane) for plane in guide] * (3 // len(guide))
        in_bands(_predict, len(out), self._wide, first, second, third, *self._limits, out)


@kernel
def _predict(
    maps: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    lowest: float,
    highest: float,
    out: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    height, width = out.shape
    for y in range(top, bottom):
        place = max((y + 0.5) * len(maps) / height - 0.5, 0.0)
        upper, lower = maps[int(place)], maps[min(int(place) + 1, len(maps) - 1)]
        one, two, three, target, blend = first[y], second[y], third[y], out[y], np.float32(place - int(place))
        if maps.shape[1] == 2:
            for x in range(width):
                a = np.float32(one[x])
                above, below = upper[0, x] * a + upper[1, x], lower[0, x] * a + lower[1, x]
                target[x] = min(max(above + blend * (below - above), lowest), highest)
            continue
        for x in range(width):
            a, b, c = np.float32(one[x]), np.float32(two[x]), np.float32(three[x])
            above = upper[0, x] * a + upper[1, x] * b + upper[2, x] * c + upper[3, x]
            below = lower[0, x] * a + lower[1, x] * b + lower[2, x] * c + lower[3, x]
            target[x] = min(max(above + blend * (below - above), lowest), highest)
