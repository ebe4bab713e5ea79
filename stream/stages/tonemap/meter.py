"""The light meter of `tonemap`."""

from typing import NamedTuple

import numpy as np

from filters.tone.darkness import Void, measure_void
from filters.tone.stops import BLACK, DARK, MIDDLE_GREY, Range, measure_range, radiance_black
from stream.frames.verdict import Values
from stream.stages.tonemap.scene import Scene

DIMMEST_KEY = -12.0  # In a clip of radiance, anything darker is a fade and not a scene to expose for.
UNLIT = -5.0  # Where darkness begins in a radiance map, from the top of its range.
BLANK = Range(*[MIDDLE_GREY] * 4)


class Reading(NamedTuple):
    small: np.ndarray  # The picture, in stops.
    tones: Range
    void: Void


def measure(scene: Scene) -> Values:
    """Where one picture's tones lie, in stops, and how much is empty darkness. Nothing if it is black."""
    small = scene.small_stops()
    black = radiance_black(small) if scene.radiance else BLACK
    tones = measure_range(small, black)
    if tones is None:
        return {}
    void = measure_void(small, tones.top + UNLIT if scene.radiance else DARK, black)
    return tones._asdict() | {"void_share": void.share, "void_depth": void.depth}


def void_of(shot: Values) -> Void:
    return Void(shot["void_share"], shot["void_depth"])


def tones_of(shot: Values) -> Range:
    return Range(*(shot[name] for name in Range._fields))


def read(scene: Scene, shot: Values, is_still: bool) -> Reading:
    """From the shot's pooled measurements. It also sets a radiance map's exposure, and allows for that."""
    small = scene.small_stops()
    if not shot:
        return Reading(small, BLANK, Void())
    tones, void = tones_of(shot), void_of(shot)
    # By night the subject is what is lit.
    tones = tones._replace(key=tones.key + void.night * (tones.top - tones.key))
    if scene.radiance:
        scene.exposure = MIDDLE_GREY - (tones.key if is_still else max(tones.key, DIMMEST_KEY))
    return Reading(small + scene.exposure, Range(*(tone + scene.exposure for tone in tones)), void)
