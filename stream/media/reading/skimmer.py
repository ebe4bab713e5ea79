"""Reading a file ahead of its run: the keyframes alone, and the frames between two of them when asked."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import dropwhile

import av

from stream.frames.frame import Frame
from stream.media.pixels import Unpacker, to_picture
from stream.media.reading.geometry import Geometry, Straightener
from stream.media.reading.timeline import Timeline
from stream.media.reading.track_header import TrackHeader
from stream.media.reading.video_source import VideoSource

REORDERED = 4  # Frames by which an index may list a keyframe before its time.
MOST_FAILURES = 8  # Keyframes in a row that do not decode alone, as with intra refresh.
Timed = tuple[Fraction, av.Packet]


class VideoSkimmer:
    """Both readings go forwards only, from `since`, each on its own opening. Damage is passed over."""

    def __init__(self, open_again: Callable[[], VideoSource], since: Fraction) -> None:
        self._open_again, self._since = open_again, since
        self._sources = [open_again()]
        self.length, self.stated_log = self._sources[0].length, self._sources[0].stated_log
        self._unpacker = Unpacker()
        self._straightener: Straightener[None] | None = None
        self._packets: Iterator[Timed] | None = None  # Those of `between`.
        self._frames: Iterator[tuple[Fraction, av.VideoFrame]] = iter(())
        self._reached: Fraction | None = None

    def keyframes(self, interval: Callable[[Frame], Fraction]) -> Iterator[Frame]:
        """One at or before `since`, and then the first in each later interval of the file's clock."""
        source, failures = self._sources[0], 0
        decoder = source.video.codec_context
        decoder.thread_type = "SLICE"  # Frame threads have nothing to do on a lone frame.
        packets, wanted = source.video_packets(self._since), Fraction(-(10**12))
        while failures < MOST_FAILURES:
            found = next(((t, packet) for t, packet in packets if packet.is_keyframe and t >= wanted), None)
            if found is None:
                return
            decoded = [*_decoded(source, found[1]), *_decoded(source, None)]
            decoder.flush_buffers()
            if not decoded or decoded[0].is_corrupt:
                failures += 1
                continue
            frame, failures = self._as_frame(found[0], decoded[0]), 0
            yield frame
            wanted = (math.floor(frame.timestamp / interval(frame)) + 1) * interval(frame)
            if source.is_indexed:
                packets = source.video_packets_after(max(wanted - REORDERED / source.rate, frame.timestamp))

    def between(self, keyframe: Fraction, end: Fraction | None) -> Iterator[Frame]:
        """The frames after that keyframe and before `end`."""
        if self._reached is None or self._reached < keyframe:
            self._frames = self._frames_from(keyframe)
        for time, frame in self._frames:
            self._reached = time
            if end is not None and time >= end:
                return
            if time > max(keyframe, self._since):
                yield self._as_frame(time, frame)

    def close(self) -> None:
        for source in self._sources:
            source.close()
        if self._straightener:
            self._straightener.close()

    def _frames_from(self, keyframe: Fraction) -> Iterator[tuple[Fraction, av.VideoFrame]]:
        if len(self._sources) == 1:
            self._sources.append(self._open_again())
        source, timeline = self._sources[1], Timeline(self._sources[1].tick, keyframe)
        if self._packets is not None:
            source.video.codec_context.flush_buffers()
        if self._packets is None or source.is_indexed:
            # Without an index, times are known only by reading on from where `keyframes` began.
            self._packets = source.video_packets(keyframe if source.is_indexed else self._since)
        packets = dropwhile(lambda timed: timed[0] < keyframe or not timed[1].is_keyframe, self._packets)
        for frame in _all_decoded(source, (packet for _, packet in packets)):
            yield source.timing(frame, timeline)[0], frame

    def _as_frame(self, time: Fraction, decoded: av.VideoFrame) -> Frame:
        source = self._sources[0]
        if self._straightener is None:
            geometry = Geometry.of(decoded, TrackHeader.of(source.video).crop)
            self._straightener = Straightener(geometry, deinterlaces=False)  # Shrinking blends the fields.
        planar, colour = self._unpacker.planar(decoded)
        [(upright, _)] = self._straightener.push(planar, None)
        picture, alpha = to_picture(upright, colour)
        return Frame(picture, time, 1 / source.rate, alpha=alpha)


def _all_decoded(source: VideoSource, packets: Iterable[av.Packet]) -> Iterator[av.VideoFrame]:
    for packet in packets:
        yield from _decoded(source, packet)
    yield from _decoded(source, None)


def _decoded(source: VideoSource, packet: av.Packet | None) -> list[av.VideoFrame]:
    with suppress(av.FFmpegError):
        return source.video.decode(packet)
    return []
