"""`--rotate`: a recording as a row of whole files."""

import errno
import math
from collections import deque
from contextlib import closing
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

from stream.media.live.source import LiveSource
from stream.media.settings import Retention, Settings, retention
from stream.media.source import Source, exact
from stream.media.writing.containers import Container
from stream.media.writing.copied_video import Encoded
from stream.media.writing.video_sink import VideoSink
from stream.service.archive import Archive
from stream.service.stale import Outage
from stream.system.errors import AirlightError, cause_of, log

DAY, SHORTEST_ALIGNED = 86_400, 60  # Seconds.
SOUND_DELAY = 4  # Seconds for which a file is kept open for sound that comes late.


class _File(NamedTuple):
    path: Path
    sink: VideoSink
    slot: int


class RotatingSink:
    """Each file begins at a keyframe. Sound goes by its own time, whichever way it is out of step."""

    def __init__(self, path: Path, kind: Container, source: Source, settings: Settings) -> None:
        if not isinstance(source, LiveSource):
            raise AirlightError(
                f"--rotate is for cameras and streams, and {source.name} has an end; leave it out"
            )
        self._kind, self._source, self._settings = kind, source, settings
        self._interval = exact(settings.rotate or DAY)
        self._phase: Fraction | None = None
        self._archive = Archive(path, retention(settings.keep) if settings.keep else Retention())
        self._current: _File | None = None
        self._previous: tuple[_File, Fraction] | None = None  # And when it ended.
        self._sound: deque[av.Packet] = deque()
        self._latest: Path | None = None
        self.trouble: str | None = None  # Why nothing is being written, while nothing is.

    def slot(self, time: Fraction) -> int:
        """Which file a time belongs to. Intervals that divide a day follow the clock, as at ten past."""
        if self._phase is None:
            now = self._wall(time)
            is_aligned = self._interval >= SHORTEST_ALIGNED and DAY % self._interval == 0
            since_midnight = now - now.replace(hour=0, minute=0, second=0, microsecond=0)
            self._phase = exact(since_midnight.total_seconds()) * is_aligned - time
        return math.floor((time + self._phase) / self._interval)

    def write(self, item: Encoded | Outage | av.Packet) -> None:
        if isinstance(item, av.Packet):
            self._sound.append(item)
            return
        try:
            self._advance(item)
        except AirlightError as error:
            self._recover(error)

    def finish(self, complete: bool) -> str | None:
        self._write_sound(math.inf)
        self._close_previous()
        self._retire(Fraction(0))
        self._close_previous()
        return str(self._latest) if self._latest else None

    def close(self) -> None:
        self._drop_files()
        self._archive.close()

    def _advance(self, item: Encoded | Outage) -> None:
        is_key = isinstance(item, Encoded) and item.is_key
        if is_key:
            self._archive.make_room()
        if (
            self._current
            and self.slot(item.time) != self._current.slot
            and (is_key or isinstance(item, Outage))
        ):
            self._retire(item.time)
        if isinstance(item, Encoded):
            if self._current:
                self._current.sink.write(item)
            elif item.is_key:
                self._current = self._begin(item)
        self._write_sound(item.time)
        if self._previous and item.time > self._previous[1] + SOUND_DELAY * bool(self._source.sound.tracks):
            self._close_previous()

    def _begin(self, first: Encoded) -> _File:
        path = self._archive.new_path(self._wall(first.time))
        sink = VideoSink(str(path), self._kind, self._source, self._settings)
        try:
            sink.write(first)
        except AirlightError:
            sink.close()
            path.unlink(missing_ok=True)
            raise
        self._archive.note(path)
        if self.trouble:
            log.info("recording again, to %s", path)
        self.trouble = None
        return _File(path, sink, self.slot(first.time))

    def _write_sound(self, until: Fraction | float) -> None:
        while self._sound and (time := (self._sound[0].pts or 0) * self._sound[0].time_base) < until:
            packet = self._sound.popleft()
            if self._previous and time < self._previous[1]:
                self._previous[0].sink.write(packet)
            elif self._current:
                self._current.sink.write(packet)
                if len(self._source.sound.tracks) == 1:  # No more is to come for the last file.
                    self._close_previous()

    def _retire(self, time: Fraction) -> None:
        if self._current:
            self._close_previous()
            self._previous, self._current = (self._current, time), None

    def _close_previous(self) -> None:
        if self._previous:
            (path, sink, _), self._previous = self._previous[0], None
            try:
                with closing(sink):
                    self._latest = path if sink.finish(complete=True) else self._latest
            finally:
                self._archive.note(path, is_closed=True)
            self._archive.prune()

    def _recover(self, error: AirlightError) -> None:
        """The next keyframe begins a new file."""
        is_full = getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if not (self._settings.keep if is_full else self._settings.wait):
            raise error
        self._drop_files()
        if is_full:
            self._archive.delete_oldest()
        if self.trouble is None:
            log.warning(
                "%s; %s", cause_of(error), "deleting the oldest recordings" if is_full else "trying again"
            )
        self.trouble = cause_of(error)
        self._sound.clear()

    def _drop_files(self) -> None:
        files = self._previous and self._previous[0], self._current
        self._previous = self._current = None
        for path, sink, _ in filter(None, files):
            sink.close()
            self._archive.note(path, is_closed=True)

    def _wall(self, time: Fraction) -> datetime:
        return datetime.now() - timedelta(seconds=float(self._source.clock.now() - time))
