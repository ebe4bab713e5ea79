"""One encoder, and the outputs that take its packets."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import av

from stream.frames.frame import Frame
from stream.media.settings import OutputSettings
from stream.media.source import Source
from stream.media.writing.codecs import KEYFRAME_SECONDS, LiveEncoding
from stream.media.writing.containers import Container
from stream.media.writing.copied_video import Encoded
from stream.media.writing.video_encoder import VideoEncoder, encoder_for, needs_own_headers
from stream.media.writing.video_sink import output_start
from stream.service.lane import Lane
from stream.service.stale import Outage, Stale


@dataclass(eq=False)
class Branch:
    """One output."""

    lane: Lane
    kind: Container | None  # None for one that takes frames.
    settings: OutputSettings
    is_stream: bool  # It is watched, and so is given stale frames.
    slot: Callable[[Fraction], int] | None = None  # If it is rotated: which file a time belongs to.
    is_wanted: Callable[[], bool] = lambda: True
    # The encoder whose packets it can take, since it has had their keyframe; and the last one's time.
    follows: VideoEncoder | None = None
    reached: Fraction | float = -math.inf
    is_behind: bool = False

    def encoding_key(self, first: Frame, source: Source) -> object:
        """The same for outputs that can share an encoder."""
        assert self.kind is not None
        name = encoder_for(self.kind, self.settings, first.colour)
        is_plain = source.pixel_aspect == 1 and first.width % 2 == first.height % 2 == 0
        fitting = (
            (self.kind.constant_rate, needs_own_headers(name, self.kind))
            if is_plain and self.kind.muxer != "mxf"
            else self.kind.muxer
        )
        return name, isinstance(self.settings, LiveEncoding), self.settings.crf, fitting


class SharedEncoding:
    """A sink of frames. It encodes only while some output wants the result."""

    def __init__(self, branches: list[Branch], source: Source) -> None:
        self._branches, self._source = branches, source
        # MP4 asks the most of the last packets.
        self._model = max(
            branches, key=lambda branch: bool(branch.kind and branch.kind.muxer in ("mp4", "mov"))
        )
        self._encoder: VideoEncoder | None = None
        self._stand_in: VideoEncoder | None = None  # Of stale frames, which no recording may depend on.
        self._asked: VideoEncoder | None = None  # For a keyframe that has not come yet.
        self._origin: Fraction | None = None
        self._last_time = self._last_key = Fraction(0)

    def write(self, item: Frame | Stale | av.Packet) -> None:
        wanted = []
        for branch in self._branches:
            if branch.lane.is_running and branch.is_wanted():
                wanted.append(branch)
            else:
                branch.follows = None
        if isinstance(item, av.Packet):
            for branch in wanted:
                branch.lane.offer(item)
        elif isinstance(item, Frame):
            self._encoder, self._stand_in = self._encoded(item, self._encoder, wanted), None
            self._last_time = item.timestamp
        else:
            self._stand_in = self._encoded(item.frame, self._stand_in, [x for x in wanted if x.is_stream])
            for branch in wanted:
                if branch.slot and item.is_lost:
                    branch.lane.offer(Outage(item.frame.timestamp))

    def finish(self, complete: bool) -> None:
        if self._encoder:
            self._hand_out(self._encoder, self._encoder.flush(), self._branches)

    def close(self) -> None:
        self._encoder = self._stand_in = self._asked = None

    def _encoded(
        self, frame: Frame, encoder: VideoEncoder | None, takers: list[Branch]
    ) -> VideoEncoder | None:
        """Gives the encoder to go on with."""
        if not takers:
            return None
        time, model = frame.timestamp, self._model
        if self._origin is None:
            self._origin = output_start(self._source, time)
        assert model.kind is not None
        encoder = encoder or VideoEncoder(None, model.kind, frame, self._source, model.settings)
        is_key = isinstance(model.settings, LiveEncoding) and self._needs_key(time, encoder, takers)
        self._last_key = time if is_key else self._last_key
        self._hand_out(encoder, encoder.encode(frame, time - self._origin, is_key), takers)
        return encoder

    def _needs_key(self, time: Fraction, encoder: VideoEncoder, takers: list[Branch]) -> bool:
        joining = any(x.follows is not encoder and time > x.reached and not x.is_behind for x in takers)
        is_awaited = joining and self._asked is not encoder  # An encoder with a delay is asked only once.
        self._asked = encoder if joining else None
        starts_file = any(x.slot(time) != x.slot(self._last_time) for x in takers if x.slot)
        return is_awaited or starts_file or time - self._last_key >= KEYFRAME_SECONDS

    def _hand_out(self, encoder: VideoEncoder, packets: list[av.Packet], takers: list[Branch]) -> None:
        for packet in (Encoded.of(packet, encoder, self._origin or Fraction(0)) for packet in packets):
            for branch in takers:
                # Late frames may fall within the time that stale ones have filled.
                if branch.follows is encoder or (packet.is_key and packet.decode_time > branch.reached):
                    branch.is_behind = not branch.lane.offer(packet)
                    branch.follows = None if branch.is_behind else encoder
                    branch.reached = max(branch.reached, packet.time)
                elif branch.is_behind:
                    branch.lane.note_drop(packet)
