"""A camera or a network stream: it drops what is not read in time, and reconnects when it is lost."""

import math
import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction
from time import monotonic

import av

from stream.frames.frame import Frame
from stream.media.live.clock import TICK, LiveClock, Pace, back_off
from stream.media.live.connection import Connection
from stream.media.live.sound import LiveSound, playable
from stream.media.settings import InputSettings
from stream.media.source import Item, Source
from stream.system.errors import AirlightError, cause_of, log
from stream.system.threads import POLL_SECONDS

STALL_SECONDS = 5.0
SLACK_SECONDS, MOST_WAITING = 1, 30  # The frames that may wait, to ride out a burst or a slow frame.
MOST_PACKETS = 2000
CLOSE_SECONDS = 1.0
SOUND_LAG = 3  # Seconds by which sound may trail the picture before silence stands in for it.
QUIET_SECONDS = 60  # Between warnings of a clock that keeps being set.


class LiveSource(Source):
    live = True

    def __init__(self, first: Connection, settings: InputSettings) -> None:
        super().__init__(first.location, settings)
        self.name, self.rate = first.name, first.rate
        self.sound = LiveSound(first.tracks)
        self.clock = LiveClock()
        self.trouble: str | None = None  # Why there is no picture, while there is none.
        self.quiet = False  # Whether to keep troubles out of the log.
        self.received_frames = self.dropped_frames = self.outages = 0
        if settings.duration:
            self.expected_frames = round(settings.duration * self.rate)
        self._first, self._settings = first, settings
        self._frames: deque[Frame] = deque(maxlen=min(int(SLACK_SECONDS * self.rate) + 1, MOST_WAITING))
        self._packets: deque[av.Packet] = deque(maxlen=MOST_PACKETS)
        self._arrival = threading.Condition()
        self._shape: tuple[int, int] | None = None
        self._warned_of_step, self._warned_of_sound = -math.inf, False
        self._closed = threading.Event()
        self._keeper = threading.Thread(target=self._keep_connected, name="connection", daemon=True)

    @property
    def time_base(self) -> Fraction:
        return TICK

    def items(self) -> Generator[Item, None, None]:
        self._keeper.start()
        given = 0
        while not self._closed.is_set() and not (self.stop and self.stop.is_set()):
            item = self._take()
            if isinstance(item, av.Packet):
                yield item
            elif item is None:
                if self.trouble:
                    self._add_sound(self.sound.fill(self.clock.now() - 1))
                if self.trouble and self.end is not None and monotonic() > self.clock.moment(self.end):
                    break
            elif self.end is not None and item.timestamp >= self.end:
                break
            elif item.timestamp >= self.start:
                given += 1
                yield item
        if not given and self.trouble:
            raise AirlightError(f"{self.name} gave no picture ({self.trouble}); check the camera")

    def close(self) -> None:
        self._closed.set()
        if self._keeper.is_alive():
            self._keeper.join(2 * CLOSE_SECONDS)
        self._first.close()
        dropped, self.dropped_frames = self.dropped_frames, 0
        if dropped > 2 * self.rate and not self.quiet:
            log.warning(
                "%d frames of %s were dropped to keep up; a smaller --size or a faster --speed helps",
                dropped,
                self.name,
            )

    def _take(self) -> Item | None:
        with self._arrival:
            self._arrival.wait_for(lambda: self._frames or self._packets, POLL_SECONDS)
            waiting = self._packets or self._frames
            return waiting.popleft() if waiting else None

    def _keep_connected(self) -> None:
        connection: Connection | None = self._first
        delays = back_off()
        while not self._closed.is_set():
            if connection:
                fault = self._follow(connection)
                if self.trouble is None and not self._closed.is_set():
                    delays, self.outages = back_off(), self.outages + 1
                    if not self.quiet:
                        log.warning("lost %s (%s); reconnecting", self.name, fault)
                self.trouble = fault
            if self._closed.wait(next(delays)):
                break
            try:
                connection = Connection(self.location, self._settings)
            except AirlightError as error:
                connection, self.trouble = None, cause_of(error)
        if connection:
            connection.close()

    def _follow(self, connection: Connection) -> str:
        """Read until the picture is lost, and say why. A device can hang in a read, so a thread does it."""
        abandoned = threading.Event()
        reader = threading.Thread(target=self._read, args=(connection, abandoned), name="camera", daemon=True)
        connection.heard, connection.repeats, self.clock.offsets = monotonic(), self._first.repeats, ()
        self.sound.disconnect()
        reader.start()
        while reader.is_alive() and not self._closed.is_set():
            reader.join(POLL_SECONDS)
            if monotonic() - connection.heard > STALL_SECONDS:
                abandoned.set()
                return f"no picture for {STALL_SECONDS:g} s"
        abandoned.set()
        reader.join(CLOSE_SECONDS)
        return connection.fault

    def _read(self, connection: Connection, abandoned: threading.Event) -> None:
        pace, numbers = Pace(), {track.index: n for n, track in enumerate(playable(connection.tracks))}
        if len(numbers) > len(self.sound.tracks) and not (self._warned_of_sound or self.quiet):
            self._warned_of_sound = True
            log.warning(
                "%s has come back with a new sound track, which is left out; restart to have it", self.name
            )
        try:
            with closing(connection.items()) as items:
                for item in items:
                    if isinstance(item, Frame) and connection.is_repeat(item):
                        continue
                    early = connection.in_bursts and isinstance(item, Frame) and pace.delay(item.timestamp)
                    if abandoned.wait(early):
                        break
                    if isinstance(item, Frame):
                        self._add_frame(item, connection)
                    elif (number := numbers.get(item.stream.index)) is not None:
                        self._add_sound(self.sound.add(number, item, connection.origin, self.clock))
        except (AirlightError, av.FFmpegError):
            connection.fault = "its picture cannot be decoded"
        finally:
            connection.close()

    def _add_frame(self, frame: Frame, connection: Connection) -> None:
        if self._shape is None:
            self._shape = frame.height, frame.width
            self.pixel_aspect, self.hdr_metadata = connection.pixel_aspect, connection.hdr_metadata
        timestamp = self.clock.place(frame.timestamp if connection.stamped else None, frame.duration)
        if self.clock.step and monotonic() > self._warned_of_step + QUIET_SECONDS and not self.quiet:
            self._warned_of_step = monotonic()
            log.warning("the clock of %s was set by %+.1f s, which is closed up", self.name, self.clock.step)
        self._add_sound(self.sound.fill(timestamp - SOUND_LAG))
        picture = frame.picture.resized(*self._shape)  # A camera may come back in another mode.
        if self.trouble and not self.quiet:
            log.info("%s is back", self.name)
        self.trouble = None
        with self._arrival:
            self.received_frames += 1
            self.dropped_frames += len(self._frames) == self._frames.maxlen
            self._frames.append(Frame(picture, timestamp, frame.duration, live=True))
            self._arrival.notify()

    def _add_sound(self, packets: list[av.Packet]) -> None:
        for packet in packets:
            time = (packet.pts or 0) * packet.time_base
            if self.start <= time and (self.end is None or time < self.end):
                with self._arrival:
                    self._packets.append(packet)
                    self._arrival.notify()
