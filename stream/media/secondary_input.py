"""Reads a guide or a mask, and pairs its frames with the main input by time."""

import threading
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from stream.frames.frame import Frame
from stream.media.live.secondary_input import LiveSecondaryInput
from stream.media.live.source import LiveSource
from stream.media.locations import PIPE, is_camera, is_file_name, media_files
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from stream.media.source import OutOfRange, Source, exact
from stream.system.errors import AirlightError, log
from stream.system.threads import in_thread

LEAD = 1  # Seconds read before the main stream's start, in case the nearest frame lies there.


class Secondaries:
    """The guide and the mask of one input, as far as it has them."""

    def __init__(self, main: Source, settings: InputSettings, stop: threading.Event | None) -> None:
        with ExitStack() as stack:
            self.inputs = {
                role: stack.enter_context(closing(SecondaryInput(role, location, main, settings, stop)))
                for role, location in (("guide", settings.guide), ("mask", settings.mask))
                if location is not None
            }
            self.close = stack.pop_all().close

    def paired(self, frame: Frame) -> Frame:
        """Ask in rising order."""
        found = {role: secondary.at(frame.timestamp) for role, secondary in self.inputs.items()}
        return replace(frame, guide=found.get("guide"), mask=found.get("mask")) if found else frame


class SecondaryInput:
    """Gives its frame nearest to each moment. A still serves throughout."""

    def __init__(
        self, role: str, location: str, main: Source, settings: InputSettings, stop: threading.Event | None
    ) -> None:
        if is_file_name(location) and Path(location).is_dir():
            location = str(StemIndex(role, Path(location)).match(Path(Path(main.name).name)))
        self._role, self._location, self._main, self._stop = role, location, main, stop
        self._offset = exact(settings.guide_offset) if role == "guide" else Fraction(0)
        self._fps = None if is_camera(location) else settings.fps  # A second camera keeps its own rate.
        self._warned, self._insecure = False, settings.insecure
        self._open(main.start - main.run_in)

    @property
    def rate(self) -> Fraction:
        return self._source.rate

    def at(self, timestamp: Fraction) -> Frame | None:
        """Ask in rising order. While the stream is stalled, or once it has ended, None and one warning."""
        frame = self._frames.at(timestamp)
        if frame is None and not (self._warned or (self._stop and self._stop.is_set())):
            self._warned = True
            state = "stalled" if self._source.live else "ended"
            log.warning("the %s %s has %s; carrying on without it", self._role, self._source.name, state)
        return frame

    def seek(self, timestamp: Fraction) -> None:
        """Follow a jump of the main stream."""
        if not (self._source.live or self._source.is_still or self._location == PIPE):
            self.close()
            self._open(timestamp)

    def close(self) -> None:
        if isinstance(self._frames, _Recorded):
            self._frames.close()
        self._source.close()

    def _open(self, timestamp: Fraction) -> None:
        start = max(0.0, float(timestamp + self._offset - LEAD))
        source = self._source = open_source(
            self._location, InputSettings(start=start, fps=self._fps, insecure=self._insecure)
        )
        self._frames: LiveSecondaryInput | _Recorded = (
            LiveSecondaryInput(source, self._main, self._offset, self._stop)
            if isinstance(source, LiveSource)
            else _Recorded(source, self._role, self._offset, self._stop)
        )


class _Recorded:
    def __init__(self, source: Source, role: str, offset: Fraction, stop: threading.Event | None) -> None:
        self._offset, self._is_still = offset, source.is_still
        self._items = in_thread(source.items(), role, stop)
        self._current = self._read()
        self._next = self._read()

    def at(self, timestamp: Fraction) -> Frame | None:
        time = timestamp + self._offset
        if self._current is None or self._is_still:
            return self._current
        while self._next and abs(self._next.timestamp - time) <= abs(self._current.timestamp - time):
            self._current, self._next = self._next, self._read()
        # One frame's grace, since streams of the same length rarely end on the same tick.
        if self._next is None and time >= self._current.timestamp + 2 * self._current.duration:
            self._current = None
        return self._current

    def close(self) -> None:
        self._current = None
        self._items.close()

    def _read(self) -> Frame | None:
        with suppress(OutOfRange):  # It ended before the part that is being read.
            return next((item for item in self._items if isinstance(item, Frame)), None)
        return None


class StemIndex:
    """The files of a folder of guides or masks, which is listed once."""

    def __init__(self, role: str, folder: Path) -> None:
        self._role, self._folder = role, folder
        self._by_stem: dict[str, list[Path]] = defaultdict(list)
        self._by_place: dict[Path, list[Path]] = defaultdict(list)
        for path in media_files(folder):
            self._by_stem[path.stem].append(path)
            self._by_place[path.with_suffix("")].append(path)

    def match(self, relative: Path) -> Path:
        """The file with the stem of `relative`; among several, the one at the same place."""
        matches = self._by_place.get(self._folder / relative.with_suffix("")) or self._by_stem.get(
            relative.stem, []
        )
        matches = [path for path in matches if path.name == relative.name] or matches
        if len(matches) != 1:
            count, fix = ("several files", "keep one") if matches else ("no file", "add one")
            raise AirlightError(
                f"the {self._role} folder {self._folder} has {count} named {relative.stem}.*; {fix}"
            )
        return matches[0]
