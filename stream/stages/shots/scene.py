"""The scene classifier's reading of a frame, which the stages of a chain share.

A stage hands its reading on with its result. So the next one costs nothing more, and still knows that the
shot is under water or in fog once that no longer shows. After any other stage, the picture is read afresh.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from filters.scene.classifier import classify
from filters.scene.odds import SceneOdds
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal
from stream.frames.verdict import Values


class _Reading(NamedTuple):
    odds: SceneOdds
    treated_by: frozenset[str] = frozenset()  # A second stage of the same name must judge what is left.


_readings: WeakKeyDictionary[Picture, _Reading] = WeakKeyDictionary()


def read_scene(frame: Frame, stage_name: str) -> SceneOdds:
    reading = _readings.get(frame.picture)
    if reading is None or stage_name in reading.treated_by:
        reading = _readings[frame.picture] = _Reading(classify(Signal(frame).content))
    return reading.odds


def handing_on(frame: Frame, result: Frame, stage_name: str) -> Frame:
    """The `result` of a stage, which keeps any reading of the `frame` that it was given."""
    if result.picture is not frame.picture and (reading := _readings.get(frame.picture)):
        _readings[result.picture] = reading._replace(treated_by=reading.treated_by | {stage_name})
    return result


def odds_of(shot: Values) -> SceneOdds:
    return SceneOdds(*(shot[name] for name in SceneOdds._fields))
