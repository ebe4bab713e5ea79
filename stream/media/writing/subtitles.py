"""One subtitle track of an output."""

from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import OutputContainer
from av.subtitles.stream import SubtitleStream

from stream.system.errors import log

MILLISECOND = Fraction(1, 1000)


class Subtitles:
    """Copied, or converted by `encoder`. FFmpeg's text codecs all meet in ASS events."""

    def __init__(
        self,
        output: OutputContainer,
        track: SubtitleStream,
        encoder: str | None,
        shift: Fraction,
        end: Fraction | None,
    ) -> None:
        self._track, self._encoder, self._shift, self._end = track, encoder, shift, end
        self._held: av.Packet | None = None
        if encoder is None:
            self.stream = output.add_stream_from_template(track)
            return
        track.codec_context.open(strict=False)
        stream = output.add_stream(encoder, time_base=MILLISECOND)
        assert isinstance(stream, SubtitleStream)
        stream.codec_context.subtitle_header = track.codec_context.subtitle_header
        stream.codec_context.open()
        self.stream = stream

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        cue = self._recoded(packet) if self._encoder else packet
        if cue is None or packet.pts is None:
            return
        unit = packet.time_base
        last = packet.pts + (packet.duration or 0)
        last = last if self._end is None else min(last, round(self._end / unit))
        offset = round(self._shift / unit)
        first = max(0, packet.pts - offset)
        if self._held is not None:  # MP4 shows one cue at a time, and would push this one back.
            before = self._held.pts or 0
            first = max(first, before + 1)
            self._held.duration = min(self._held.duration or 1, first - before)
            yield from self.flush()
        cue.pts = cue.dts = first
        cue.duration = max(last - offset - first, 1 if packet.duration else 0)
        cue.time_base, cue.stream = unit, self.stream
        if self._encoder == "mov_text":
            self._held = cue
        else:
            yield cue

    def flush(self) -> Iterator[av.Packet]:
        held, self._held = self._held, None
        yield from () if held is None else (held,)

    def _recoded(self, packet: av.Packet) -> av.Packet | None:
        try:
            events = self._track.codec_context.decode2(packet)
            return self.stream.codec_context.encode_subtitle(events) if events else None
        except av.FFmpegError:
            log.warning("a damaged subtitle in track %d is left out", self._track.index)
            return None
