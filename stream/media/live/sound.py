"""A live source's sound, as unbroken AAC tracks that outlast each connection and each change of its form."""

import io
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
from av.stream import Stream

from stream.media.live.clock import JUMP, LiveClock
from stream.media.sound_encoder import decoded, lone_encoder, nearest_form

CODEC = "aac"
JITTER = Fraction(3, 50)  # Seconds by which a stamp may be off, and its sound still follow on.
CONTINUOUS = Fraction(1, 2)  # Sound that is further off than this has a gap before it, or another clock.
PATIENCE = 1  # Seconds of sound that wait for the picture to tell which.


class _Track:
    def __init__(self, stream: av.AudioStream) -> None:
        form = stream.codec_context
        self._stream, self._encoder = stream, lone_encoder(CODEC, form.rate, form.layout.name)
        self._waiting: deque[tuple[av.AudioFrame, Fraction | None]] = deque()
        self._own_offsets: tuple[Fraction, ...] = ()  # While its clock disagrees with the picture's.

    def add(self, frame: av.AudioFrame, stamp: Fraction | None, clock: LiveClock) -> Iterator[av.Packet]:
        self._waiting.append((frame, stamp))
        while self._waiting:
            is_overdue = sum(Fraction(x.samples, x.rate) for x, _ in self._waiting) > PATIENCE
            time = self._place(self._waiting[0][1], clock, is_overdue)
            if time is None and not is_overdue:
                return
            frame, _ = self._waiting.popleft()
            if time is not None and time >= 0:
                yield from self._ours(self._encoder.encode(frame, time, JITTER))

    def fill(self, time: Fraction) -> Iterator[av.Packet]:
        return self._ours(() if self._waiting else self._encoder.fill(time))

    def disconnect(self) -> None:
        self._waiting.clear()
        self._own_offsets = ()

    def _place(self, stamp: Fraction | None, clock: LiveClock, is_overdue: bool) -> Fraction | None:
        """Sound and picture meet a step of the camera's clock at different packets."""
        reached = self._encoder.reached
        if not clock.offsets or clock.last is None or stamp is None:
            return reached if stamp is None else None
        times = [stamp + offset for offset in (*reversed(clock.offsets), *self._own_offsets)]
        if following := [time for time in times if reached is not None and abs(time - reached) < CONTINUOUS]:
            return following[0]
        if abs(times[0] - clock.last) < JUMP and (reached is None or (is_overdue and times[0] > reached)):
            return times[0]
        if not is_overdue:
            return None
        time = max(clock.last - PATIENCE, reached or Fraction(0))
        self._own_offsets = (time - stamp,)
        return time

    def _ours(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        for packet in packets:
            packet.stream = self._stream
            yield packet


class LiveSound:
    """It has as many tracks as the first connection. Threads may share one."""

    def __init__(self, first: Iterable[Stream]) -> None:
        self.tracks = _described([nearest_form(CODEC, track) for track in playable(first)])
        self._tracks, self._lock = list(map(_Track, self.tracks)), threading.Lock()

    def add(self, number: int, packet: av.Packet, origin: Fraction, clock: LiveClock) -> list[av.Packet]:
        """Take a packet of the connection's track of that number, whose stamps count from `origin`."""
        assert isinstance(packet.stream, av.AudioStream)
        frames = decoded(packet.stream, packet)
        ready: list[av.Packet] = []
        with self._lock:
            for frame in frames if number < len(self._tracks) else ():
                stamp = None if frame.pts is None else frame.pts * packet.time_base - origin
                ready.extend(self._tracks[number].add(frame, stamp, clock))
        return ready

    def fill(self, time: Fraction) -> list[av.Packet]:
        """With silence."""
        with self._lock:
            return [packet for track in self._tracks for packet in track.fill(time)]

    def disconnect(self) -> None:
        with self._lock:
            for track in self._tracks:
                track.disconnect()


def playable(tracks: Iterable[Stream]) -> list[av.AudioStream]:
    audio = (track for track in tracks if isinstance(track, av.AudioStream) and track.codec_context)
    return [track for track in audio if track.codec_context.rate and track.codec_context.channels]


def _described(forms: list[tuple[int, str]]) -> list[av.AudioStream]:
    """Tracks as a file has them, which is what outputs copy from. So a tiny one is written and read."""
    if not forms:
        return []
    with av.open(file := io.BytesIO(), "w", "mp4") as tiny:
        streams = [tiny.add_stream(CODEC, rate, layout=layout) for rate, layout in forms]
        for stream, (rate, layout) in zip(streams, forms, strict=True):
            assert isinstance(stream, av.AudioStream)
            silence = av.AudioFrame("s16", layout, 4096)
            silence.rate, silence.pts = rate, 0
            silence.planes[0].update(bytes(silence.planes[0].buffer_size))
            tiny.mux([*stream.encode(silence), *stream.encode(None)])
    return [*av.open(io.BytesIO(file.getvalue()), "r").streams.audio]
