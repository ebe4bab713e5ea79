"""A second stream, such as a guide or a mask, paired with the main one by time."""

import threading
from fractions import Fraction
from pathlib import Path

from stream.errors import AirlightError, log
from stream.frame import Frame
from stream.media.locations import is_file_name, media_files
from stream.media.opening import open_source
from stream.media.source import Source, exact
from stream.settings import InputSettings
from stream.threads import in_thread

LEAD = 1  # Seconds read before the main stream's start, in case the nearest frame lies there.


class Companion:
    """Gives its frame nearest to each moment. A still serves throughout."""

    def __init__(
        self, role: str, location: str, main: Source, settings: InputSettings, stop: threading.Event | None
    ) -> None:
        self._role = role
        self._offset = exact(settings.guide_offset) if role == "guide" else Fraction(0)
        if is_file_name(location) and Path(location).is_dir():
            location = str(match_by_stem(role, Path(location), Path(Path(main.location).name)))
        start = max(0.0, float(main.start + self._offset - LEAD))
        self._source = open_source(location, InputSettings(start=start, fps=settings.fps))
        self._items = in_thread(self._source.items(), role, stop)
        self._current = self._read()
        self._next = self._read()

    def at(self, timestamp: Fraction) -> Frame | None:
        """Ask in rising order. Once the stream has ended there is one warning, and None."""
        time = timestamp + self._offset
        if self._current is None or self._source.is_still:
            return self._current
        while self._next and abs(self._next.timestamp - time) <= abs(self._current.timestamp - time):
            self._current, self._next = self._next, self._read()
        # One frame's grace, since streams of the same length rarely end on the same tick.
        if self._next is None and time >= self._current.timestamp + 2 * self._current.duration:
            log.warning(
                "the %s %s ended at %.2f s; carrying on without it", self._role, self._source.name, timestamp
            )
            self._current = None
        return self._current

    def close(self) -> None:
        self._items.close()
        self._source.close()

    def _read(self) -> Frame | None:
        return next((item for item in self._items if isinstance(item, Frame)), None)


def match_by_stem(role: str, folder: Path, relative: Path) -> Path:
    """The file in `folder` with the stem of `relative`; among several, the one at the same place."""
    namesakes = [path for path in media_files(folder) if path.stem == relative.stem]
    matches = [path for path in namesakes if path.parent == folder / relative.parent] or namesakes
    matches = [path for path in matches if path.name == relative.name] or matches
    if len(matches) != 1:
        count, fix = ("several files", "keep one") if matches else ("no file", "add one")
        raise AirlightError(f"the {role} folder {folder} has {count} named {relative.stem}.*; {fix}")
    return matches[0]
