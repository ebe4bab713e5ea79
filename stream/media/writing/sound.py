"""One sound track of an output, copied or converted. `shift` is the source's time at which it begins."""

import io
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
from av.container import OutputContainer

from stream.media.reading.timeline import Timeline
from stream.media.sound_encoder import SoundEncoder, decoded, lone_encoder, nearest_form
from stream.media.writing.subtitles import MILLISECOND
from stream.system.errors import log

# Codecs whose packets state their own rate and layout, and so can change them; and an encoder for each.
CHANGEABLE = {"aac": "aac", "ac3": "ac3", "eac3": "eac3", "mp2": "mp2", "mp3": "libmp3lame"}
ADTS_RATES = 96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350
# Seconds. A demuxer that has missed a change of rate misplaces packets by up to this.
DRIFT = Fraction(1, 10)


class ConvertedAudio:
    def __init__(
        self, output: OutputContainer, track: av.AudioStream, shift: Fraction, encoder: str, rate: int | None
    ) -> None:
        nearest, layout = nearest_form(encoder, track)
        rate = rate or nearest
        stream = output.add_stream(encoder, rate, time_base=Fraction(1, rate))
        assert isinstance(stream, av.AudioStream)
        self.stream, self._encoder, self._shift = stream, SoundEncoder(stream.codec_context, layout), shift
        self._track = _own_decoder(track)
        self._unit = track.time_base or 0
        self._rate = track.codec_context.rate

    def convert(self, packet: av.Packet | None) -> Iterator[av.Packet]:
        for frame in decoded(self._track, packet):
            time = None if frame.pts is None else frame.pts * self._unit - self._shift
            yield from self._ours(self._encoder.encode(frame, time, _slack(frame, self._rate)))

    def flush(self) -> Iterator[av.Packet]:
        yield from self.convert(None)
        yield from self._ours(self._encoder.flush())

    def _ours(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        for packet in packets:
            packet.stream = self.stream
            yield packet


class CopiedAudio:
    def __init__(self, output: OutputContainer, track: av.AudioStream, shift: Fraction) -> None:
        self.stream = output.add_stream_from_template(track)
        self._shift, self._timeline = shift, Timeline(track.time_base or MILLISECOND)

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        return self._placed(packet, self._time_of(packet))

    def flush(self) -> Iterator[av.Packet]:
        yield from ()

    def _time_of(self, packet: av.Packet) -> Fraction | None:
        return None if packet.pts is None else packet.pts * packet.time_base - self._shift

    def _placed(self, packet: av.Packet, time: Fraction | None) -> Iterator[av.Packet]:
        unit = packet.time_base
        duration = (packet.duration or 0) * unit
        # Players run packets together, so one that overlaps would delay all that follow.
        if not self._timeline.has_passed(time, duration):
            packet.pts = packet.dts = round(self._timeline.place(time, duration) / unit)
            packet.stream = self.stream
            yield packet


class WatchedAudio(CopiedAudio):
    """For a broadcast, whose sound may change midway, and an output that states its form only once.

    Packets are copied while they have that form. Any others are converted to it, in the same codec.
    """

    def __init__(self, output: OutputContainer, track: av.AudioStream, shift: Fraction) -> None:
        super().__init__(output, track, shift)
        sound = track.codec_context
        self._track, self._index, self._codec = _own_decoder(track), track.index, sound.codec.canonical_name
        self._rate, self._layout, self._channels = sound.rate, sound.layout.name, sound.channels
        self._needs_adts = self._codec == "aac" and not sound.extradata
        self._encoder: SoundEncoder | None = None
        self._has_warned = False

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        time, frames = self._time_of(packet), decoded(self._track, packet)
        if frames and self._fits(frames[0]):
            yield from self.flush()
        elif frames:
            self._encoder = self._encoder or self._new_encoder(frames[0])
        if self._encoder is None:
            yield from self._placed(packet, time)
            return
        for n, frame in enumerate(frames):
            yield from self._framed(
                self._encoder.encode(frame, None if n else time, _slack(frame, self._rate))
            )

    def flush(self) -> Iterator[av.Packet]:
        encoder, self._encoder = self._encoder, None
        yield from self._framed(encoder.flush()) if encoder else ()

    def _fits(self, frame: av.AudioFrame) -> bool:
        """Only AAC's decoders take the layout from the header."""
        return frame.rate == self._rate and (
            len(frame.layout.channels) == self._channels or self._codec != "aac"
        )

    def _new_encoder(self, frame: av.AudioFrame) -> SoundEncoder:
        if not self._has_warned:
            self._has_warned = True
            forms = frame.layout.name, frame.rate, self._layout, self._rate
            message = (
                "audio track %d is %s at %d Hz in part, which is converted to %s at %d Hz; .ts keeps both"
            )
            log.warning(message, self._index, *forms)
        return lone_encoder(CHANGEABLE[self._codec], self._rate, self._layout)

    def _framed(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        for encoded in packets:
            header = _adts_header(encoded.size, self._rate, self._channels) if self._needs_adts else b""
            packet = av.Packet(header + bytes(encoded))
            packet.time_base, packet.duration, packet.is_keyframe = encoded.time_base, encoded.duration, True
            yield from self._placed(packet, (encoded.pts or 0) * encoded.time_base)


def _adts_header(size: int, rate: int, channels: int) -> bytes:
    """For one block of AAC-LC (ISO 14496-3, 1.A.2)."""
    fields = 0xFFF1 << 40 | 1 << 38 | ADTS_RATES.index(rate) << 34 | min(channels, 7) << 30
    return (fields | (size + 7) << 13 | 0x7FF << 2).to_bytes(7)


def _own_decoder(track: av.AudioStream) -> av.AudioStream:
    """Several outputs may each decode one track."""
    return av.open(io.BytesIO(), "w", "null").add_stream_from_template(track)


def _slack(frame: av.AudioFrame, stated_rate: int) -> Fraction:
    return Fraction(0) if frame.rate == stated_rate else DRIFT
