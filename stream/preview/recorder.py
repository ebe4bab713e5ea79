"""Recording what the preview shows, without ever holding it up."""

import os
import queue
import threading
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from itertools import count
from pathlib import Path

import av

from stream.frames.frame import Frame
from stream.media.live.clock import TICK
from stream.media.settings import Settings
from stream.media.source import Item, Source
from stream.media.writing.containers import CONTAINERS
from stream.media.writing.video_sink import VideoSink
from stream.preview.engine import Rendered
from stream.preview.outcomes import Outcome, Outcomes, State, collected_warnings
from stream.system.errors import AirlightError, log

MOST_FRAMES_WAITING, MOST_WAITING = 15, 1000  # Sound is small, and a gap in it is worse.


def dated_name() -> str:
    return f"airlight-{datetime.now():%Y%m%d-%H%M%S}"


def recording_extension(settings: Settings) -> str:
    return settings.ext if settings.ext and settings.ext in CONTAINERS else "mp4"


def free_path(folder: Path, stem: str, suffix: str) -> Path:
    paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in count(1))
    return next(path for path in paths if not os.path.lexists(path))


class Recorder:
    """One file, named by the time. A camera is recorded with its sound; a file as it was watched, without."""

    def __init__(self, folder: Path, source: Source, settings: Settings, outcomes: Outcomes) -> None:
        self._outcomes, self._name = outcomes, f"Recording of {Path(source.name).name or source.name}"
        ext = recording_extension(settings)
        self.path = free_path(folder, dated_name(), f".{ext}")
        self._follows_source = source.live
        stand_in = source if source.live else _Watched(source, settings)
        self._sink = VideoSink(str(self.path.absolute()), CONTAINERS[ext], stand_in, settings)
        self._queue: queue.SimpleQueue[Item | None] = queue.SimpleQueue()
        self._room = threading.Semaphore(MOST_FRAMES_WAITING)
        self._last: Rendered | None = None
        self._elapsed = Fraction(0)
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._thread.start()

    @property
    def seconds(self) -> float:
        return float(self._elapsed)

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def add_frame(self, rendered: Rendered) -> None:
        last, self._last, frame = self._last, rendered, rendered.after
        if last:
            continues = last.capture.take == rendered.capture.take
            self._elapsed += frame.timestamp - last.after.timestamp if continues else last.after.duration
        if self._room.acquire(blocking=False):
            self._queue.put(frame if self._follows_source else replace(frame, timestamp=self._elapsed))

    def add_sound(self, packet: av.Packet) -> None:
        if self._last and self._queue.qsize() < MOST_WAITING:
            self._queue.put(packet)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _write(self) -> None:
        with collected_warnings() as notes:
            state: State = "failed"
            try:
                if self._write_all():
                    state = "warning" if notes else "done"
                    log.info("recorded %s", self.path)
                else:
                    state, notes[:] = "cancelled", ["nothing played, so nothing was recorded"]
            except AirlightError as error:
                log.error("the recording stopped: %s", error)
        output = str(self.path.absolute()) if self.path.exists() else None
        self._outcomes.add(Outcome(self._name, output, state, notes))

    def _write_all(self) -> bool:
        """False if there was no frame."""
        with closing(self._sink):
            for item in iter(self._queue.get, None):
                self._sink.write(item)
                if isinstance(item, Frame):
                    self._room.release()
                    self._check_file()
            written = self._sink.finish(complete=True)
        if written:
            self._check_file()
        return bool(written)

    def _check_file(self) -> None:
        """Writes to a deleted file succeed."""
        if not self.path.exists():
            raise AirlightError(f"{self.path} has been deleted or moved; check its folder, and record again")


class _Watched(Source):
    """A file's frames as a live stream, which runs on across seeks and loops."""

    live = True

    def __init__(self, file: Source, settings: Settings) -> None:
        super().__init__(file.location, settings)
        self.rate, self.pixel_aspect, self.hdr_metadata = file.rate, file.pixel_aspect, file.hdr_metadata

    @property
    def time_base(self) -> Fraction:
        return TICK
