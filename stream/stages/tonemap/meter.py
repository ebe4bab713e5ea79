"""The light meter of `tonemap`."""

from typing import NamedTuple

import numpy as np

from filters.tone.darkness import Void, measure_void
from filters.tone.stops import BLACK, DARK, MIDDLE_GREY, Range, measure_range, radiance_black
from stream.frames.frame import Frame
from stream.stages.tonemap.double_smoother import DoubleSmoother
from stream.stages.tonemap.scene import Scene

DIMMEST_KEY = -12.0  # In a clip of radiance, anything darker is a fade and not a scene to expose for.
UNLIT = -5.0  # Where darkness begins in a radiance map, from the top of its range.
BLANK = Range(*[MIDDLE_GREY] * 4)


class Reading(NamedTuple):
    small: np.ndarray  # The picture, in stops.
    tones: Range
    void: Void


class Meter:
    """Keeps its readings steady over a shot."""

    def __init__(self) -> None:
        self._tones, self._void = DoubleSmoother(), DoubleSmoother()

    def read(self, scene: Scene, frame: Frame, smoothing: float) -> Reading:
        """This also sets the exposure of a radiance map, and the reading allows for that."""
        small = scene.small_stops()
        black = radiance_black(small) if scene.radiance else BLACK
        seen = measure_range(small, black)
        if seen is None:
            return Reading(small, BLANK, Void())
        empty = measure_void(small, seen.top + UNLIT if scene.radiance else DARK, black)
        tones = Range(*self._tones.update(seen, frame.time, smoothing).tolist())
        void = Void(*self._void.update(empty, frame.time, smoothing).tolist())
        # By night the subject is what is lit.
        tones = tones._replace(key=tones.key + void.night * (tones.top - tones.key))
        if scene.radiance:
            scene.exposure = MIDDLE_GREY - (tones.key if frame.is_still else max(tones.key, DIMMEST_KEY))
        return Reading(small + scene.exposure, Range(*(tone + scene.exposure for tone in tones)), void)
