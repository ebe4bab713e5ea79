"""Choosing the frames of a file on which its shots are judged.

The choice depends on the file alone, so every run of it gets the same samples. Keyframes cost little to
decode. The frames between two of them are decoded too only where that is cheap, or where the two differ.
"""

import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, takewhile
from typing import NamedTuple

from stream.frames.conditions import DIFFERENT, SAME, Conditions
from stream.frames.cuts import CutDetector
from stream.frames.frame import Frame
from stream.frames.visibility import without_hidden
from stream.media.log_footage import chosen_log, in_log
from stream.media.settings import InputSettings
from stream.media.skimming import open_skimmer
from stream.stages.common.ticker import slot

CHEAP = 750_000  # Pixels. Up to this, decoding a frame again costs less than a stage does.
INTERVAL, COSTLY_INTERVAL = Fraction(1), Fraction(2)  # Seconds between samples.
# The most seconds that go unsampled. x264 leaves 250 frames between keyframes.
WIDEST_GAP, WIDEST_COSTLY_GAP = Fraction(5, 2), Fraction(21, 2)
WATCH = 0.2  # Seconds between checks of the conditions, in a gap that is decoded.


class _Seen(NamedTuple):
    frame: Frame
    conditions: Conditions


def samples(
    location: str, settings: InputSettings, since: Fraction, stop: threading.Event
) -> Generator[Frame, None, None]:
    """From a little before `since` to the end. `starts_shot` marks the first, and each cut."""
    with closing(open_skimmer(location, settings, since - WIDEST_COSTLY_GAP)) as skimmer:
        marked = partial(in_log, log=chosen_log(settings.log, skimmer.stated_log))
        keyframes = (_Seen(frame, Conditions(frame)) for frame in map(marked, skimmer.keyframes(_interval)))
        last = next(keyframes, None)
        if last is None:
            return
        yield last.frame
        is_decoding = False
        for key in chain(keyframes, [None]):
            if stop.is_set():
                return
            end = key.frame.timestamp if key else None
            ending = [replace(key.frame, starts_shot=False)] if key else []
            is_needed = end is None or end > since - _widest_gap(last.frame)
            # After a change, only the file's last frames can tell whether it lasted.
            is_decoding = (is_decoding and key is None) or _hides_something(last, key, skimmer.length)
            if is_needed and is_decoding:
                between = takewhile(lambda _: not stop.is_set(), skimmer.between(last.frame.timestamp, end))
                yield from _closely(last, chain(map(marked, between), ending))
            else:
                yield from ending
            last = key or last


def _is_cheap(frame: Frame) -> bool:
    return frame.width * frame.height <= CHEAP


def _interval(frame: Frame) -> Fraction:
    return INTERVAL if _is_cheap(frame) else COSTLY_INTERVAL


def _widest_gap(frame: Frame) -> Fraction:
    return WIDEST_GAP if _is_cheap(frame) else WIDEST_COSTLY_GAP


def _hides_something(last: _Seen, key: _Seen | None, length: Fraction | None) -> bool:
    """Whether to decode from one keyframe to the next, or to the end of the file."""
    end, is_cheap = key.frame.timestamp if key else length, _is_cheap(last.frame)
    if end is None or end - last.frame.timestamp > _widest_gap(last.frame):
        return True
    if key is None:
        return is_cheap
    change = key.conditions.change_since(last.conditions)
    if is_cheap:  # Views that cannot be matched may have a cut between them.
        return not change.is_registered or change.size > SAME
    return min(change.size, key.conditions.distance(last.conditions)) > (SAME + DIFFERENT) / 2


def _closely(first: _Seen, frames: Iterable[Frame]) -> Iterator[Frame]:
    """Of consecutive frames: one each second, those on both sides of a cut or a change, and the last."""
    cuts, taken, watched, previous = CutDetector(), first, first.frame, first.frame
    cuts.starts_shot(without_hidden(previous, previous.small_luma), previous.time)
    for frame in frames:
        is_cut = cuts.starts_shot(without_hidden(frame, frame.small_luma), frame.time)
        frame = replace(frame, starts_shot=is_cut)
        if frame.starts_shot or slot(frame.time, WATCH) != slot(watched.time, WATCH):
            seen, before = _Seen(frame, Conditions(frame)), previous if frame.starts_shot else watched
            has_changed = frame.starts_shot or seen.conditions.distance(taken.conditions) > SAME
            if has_changed and before is not taken.frame:
                yield before
            if has_changed or frame.timestamp // INTERVAL != taken.frame.timestamp // INTERVAL:
                yield frame
                taken = seen
            watched = frame
        previous = frame
    if previous is not taken.frame:
        yield previous
