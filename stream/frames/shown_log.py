"""Log footage as it will be shown, for stages to work on, and the way back."""

from functools import lru_cache

import cv2
import numpy as np

from filters.lazy import cached_property
from filters.lut.smooth import add_difference, convert, tabulated
from filters.planes.encoding import Planes, from_rgb
from stream.frames.colour import Colour
from stream.frames.picture import Picture

TABLE_SIZE = 33


class ShownLog(Picture):
    """Its planes are made only when they are asked for, so an idle stage pays for the small copy alone."""

    def __init__(self, log: Picture) -> None:
        self._own_colour, self._log = log.colour, log.in_three_planes()
        self.colour, self.has_planes = self._log.colour.as_bt709(), True
        self.height, self.width = log.height, log.width

    @cached_property
    def planes(self) -> Planes:
        out = self._log.blank_planes()
        convert(self._log.planes, self._log.colour, _tables(self._log.colour)[0], out)
        return out

    @cached_property
    def small(self) -> np.ndarray:
        assert self._log.colour.log
        return np.clip(self._log.colour.log.to_shown(self._log.small), 0, 1)

    @cached_property
    def small_luma(self) -> np.ndarray:
        return cv2.transform(self.small, self.colour.rgb_to_ycbcr[:1])

    def in_log(self, treated: Picture) -> Picture:
        """Only the change is taken back. So all that could not be shown survives, highlights above all."""
        log, out = self._log, self._log.blank_planes()
        after = treated.planes if treated.colour == self.colour else from_rgb(treated.rgb, self.colour)
        add_difference(log.planes, self.planes, after, log.colour, _tables(log.colour)[1], out)
        result = Picture(out, log.colour)
        return Picture(result.rgb, self._own_colour) if self._own_colour.model == "grey" else result


@lru_cache(maxsize=4)
def _tables(colour: Colour) -> tuple[np.ndarray, np.ndarray]:
    """There and back."""
    log = colour.log
    assert log
    there = tabulated(lambda rgb: np.clip(log.to_shown(rgb), 0, 1), colour, TABLE_SIZE)
    return there, tabulated(log.from_shown, colour, TABLE_SIZE)
