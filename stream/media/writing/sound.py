"""One sound track of an output, copied or converted. `shift` is the source's time at which it begins."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.container import OutputContainer

from stream.media.filter_chain import FilterChain
from stream.media.reading.timeline import Timeline
from stream.media.writing.subtitles import MILLISECOND
from stream.system.errors import log

AUDIO_BITS_PER_CHANNEL = 96_000
# Encoders need to know where each channel stands, and Opus knows only these.
USUAL_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
# Codecs whose packets state their own rate and layout, and so can change them; and an encoder for each.
CHANGEABLE = {"aac": "aac", "ac3": "ac3", "eac3": "eac3", "mp2": "mp2", "mp3": "libmp3lame"}
ADTS_RATES = 96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350
DRIFT = Fraction(
    1, 10
)  # Seconds. A demuxer that has missed a change of rate misplaces packets by up to this.


class _Encoder:
    """Encodes sound of any rate and layout. Gaps become silence, to stay in step with the picture."""

    def __init__(self, context: av.AudioCodecContext, layout: str, stated_rate: int) -> None:
        context.layout = layout
        context.bit_rate = min(AUDIO_BITS_PER_CHANNEL, 4 * context.rate) * context.channels
        context.open()
        self._context, self._stated_rate = context, stated_rate
        self._chain: FilterChain | None = None
        self._form: tuple[object, ...] = ()
        self._reached: Fraction | None = None

    def encode(self, frame: av.AudioFrame, time: Fraction | None) -> Iterator[av.Packet]:
        reached, form = self._reached, (frame.rate, frame.format.name, frame.layout.name)
        if time is None or (
            reached is not None and frame.rate != self._stated_rate and abs(time - reached) < DRIFT
        ):
            time = reached or Fraction(0)
        if form != self._form:
            yield from self._push(None)
            self._chain, self._form = self._resampler(frame, time if reached is None else reached), form
        frame.time_base, frame.pts = Fraction(1, frame.rate), round(time * frame.rate)
        self._reached = time + Fraction(frame.samples, frame.rate)
        yield from self._push(frame)

    def flush(self) -> Iterator[av.Packet]:
        yield from self._push(None)
        yield from self._context.encode(None)

    def _resampler(self, frame: av.AudioFrame, start: Fraction) -> FilterChain:
        wanted = self._context
        source = f"sample_rate={frame.rate}:sample_fmt={frame.format.name}:time_base=1/{frame.rate}"
        layout = f"{len(frame.layout.channels)}C" if "channels" in frame.layout.name else frame.layout.name
        timing = f"async=1:min_hard_comp=0.02:first_pts={round(start * frame.rate)}"
        steps = [
            ("abuffer", f"{source}:channel_layout={layout}"),
            ("aresample", f"{wanted.rate}:{timing}"),
            ("aformat", f"sample_fmts={wanted.format.name}:channel_layouts={wanted.layout.name}"),
            ("abuffersink", ""),
        ]
        return FilterChain(steps, threads=1)

    def _push(self, frame: av.AudioFrame | None) -> Iterator[av.Packet]:
        for resampled in self._chain.push(frame) if self._chain else ():
            yield from self._context.encode(resampled)


class ConvertedAudio:
    def __init__(self, output: OutputContainer, track: av.AudioStream, shift: Fraction, encoder: str) -> None:
        sound = track.codec_context
        rates = sorted(av.Codec(encoder, "w").audio_rates or [sound.rate])
        rate = next((rate for rate in rates if rate >= sound.rate), rates[-1])
        stream = output.add_stream(encoder, rate, time_base=Fraction(1, rate))
        assert isinstance(stream, av.AudioStream)
        self._encoder = _Encoder(stream.codec_context, _layout_for(encoder, rate, track), sound.rate)
        self.stream, self._track, self._shift = stream, track, shift

    def convert(self, packet: av.Packet | None) -> Iterator[av.Packet]:
        for frame in _decoded(self._track, packet):
            time = None if frame.pts is None else frame.pts * (self._track.time_base or 0) - self._shift
            yield from self._ours(self._encoder.encode(frame, time))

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
        self._track, self._codec = track, sound.codec.canonical_name
        self._rate, self._layout, self._channels = sound.rate, sound.layout.name, sound.channels
        self._needs_adts = self._codec == "aac" and not sound.extradata
        self._encoder: _Encoder | None = None
        self._has_warned = False

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        time, frames = self._time_of(packet), _decoded(self._track, packet)
        if frames and self._fits(frames[0]):
            yield from self.flush()
        elif frames:
            self._encoder = self._encoder or self._new_encoder(frames[0])
        if self._encoder is None:
            yield from self._placed(packet, time)
            return
        for n, frame in enumerate(frames):
            yield from self._framed(self._encoder.encode(frame, None if n else time))

    def flush(self) -> Iterator[av.Packet]:
        encoder, self._encoder = self._encoder, None
        yield from self._framed(encoder.flush()) if encoder else ()

    def _fits(self, frame: av.AudioFrame) -> bool:
        """Only AAC's decoders take the layout from the header."""
        return frame.rate == self._rate and (
            len(frame.layout.channels) == self._channels or self._codec != "aac"
        )

    def _new_encoder(self, frame: av.AudioFrame) -> _Encoder:
        if not self._has_warned:
            self._has_warned = True
            forms = frame.layout.name, frame.rate, self._layout, self._rate
            message = (
                "audio track %d is %s at %d Hz in part, which is converted to %s at %d Hz; .ts keeps both"
            )
            log.warning(message, self._track.index, *forms)
        context = av.CodecContext.create(CHANGEABLE[self._codec], "w")
        assert isinstance(context, av.AudioCodecContext) and context.codec.audio_formats
        context.rate, context.format = self._rate, context.codec.audio_formats[0]
        context.time_base = Fraction(1, self._rate)
        return _Encoder(context, self._layout, self._rate)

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


def _decoded(track: av.AudioStream, packet: av.Packet | None) -> list[av.AudioFrame]:
    with suppress(av.FFmpegError):  # A damaged packet becomes a moment of silence.
        return track.decode(packet)
    return []


def _layout_for(encoder: str, rate: int, track: av.AudioStream) -> str:
    """The track's own layout if the encoder takes it, or the usual one of as many channels, or stereo."""
    sound = track.codec_context
    own = f"{sound.channels}c" if "channels" in sound.layout.name else sound.layout.name
    for layout in (own, USUAL_LAYOUTS.get(sound.channels, own)):
        trial = av.CodecContext.create(encoder, "w")
        assert isinstance(trial, av.AudioCodecContext) and trial.codec.audio_formats
        with suppress(av.FFmpegError, ValueError):
            trial.rate, trial.layout, trial.format = rate, layout, trial.codec.audio_formats[0]
            trial.open()
            return layout
    log.warning(
        "audio track %d has too many channels for this format, and is mixed down to stereo", track.index
    )
    return "stereo"
