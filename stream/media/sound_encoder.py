"""Encoding sound of any rate and layout into one unbroken track."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av

from stream.media.filter_chain import FilterChain
from stream.system.errors import log

BITS_PER_CHANNEL = 96_000
# Encoders need to know where each channel stands, and Opus knows only these.
USUAL_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
LONGEST_SILENCE = Fraction(1)  # Seconds that are made at once. The resampler would make a whole gap's.


class SoundEncoder:
    """Gaps become silence. FFmpeg would follow the timestamps across a hole, but browsers do not."""

    def __init__(self, context: av.AudioCodecContext, layout: str) -> None:
        context.layout = layout
        context.bit_rate = min(BITS_PER_CHANNEL, 4 * context.rate) * context.channels
        context.open()
        self.context = context
        self.reached: Fraction | None = None
        self._chain: FilterChain | None = None
        self._form: tuple[int, str, str] | None = None

    def encode(self, frame: av.AudioFrame, time: Fraction | None, slack: Fraction) -> Iterator[av.Packet]:
        """A frame within `slack` seconds of the last one's end is taken to follow on."""
        if time is None or (self.reached is not None and abs(time - self.reached) < slack):
            time = self.reached or Fraction(0)
        yield from self.fill(time - LONGEST_SILENCE)
        yield from self._resampled(frame, time)

    def fill(self, time: Fraction) -> Iterator[av.Packet]:
        """With silence up to that time, once any sound has come."""
        while self._form and self.reached is not None and (time - self.reached) * self._form[0] >= 1:
            rate, sample_format, layout = self._form
            silence = av.AudioFrame(
                sample_format, layout, int(min(time - self.reached, LONGEST_SILENCE) * rate)
            )
            silence.rate = rate
            for plane in silence.planes:
                plane.update((b"\x80" if sample_format.startswith("u8") else b"\0") * plane.buffer_size)
            yield from self._resampled(silence, self.reached)

    def flush(self) -> Iterator[av.Packet]:
        yield from self._push(None)
        yield from self.context.encode(None)

    def _resampled(self, frame: av.AudioFrame, time: Fraction) -> Iterator[av.Packet]:
        if (form := (frame.rate, frame.format.name, frame.layout.name)) != self._form:
            yield from self._push(None)
            self._chain = self._resampler(frame, time if self.reached is None else self.reached)
            self._form = form
        frame.time_base, frame.pts = Fraction(1, frame.rate), round(time * frame.rate)
        end = time + Fraction(frame.samples, frame.rate)
        self.reached = end if self.reached is None else max(end, self.reached)
        yield from self._push(frame)

    def _resampler(self, frame: av.AudioFrame, start: Fraction) -> FilterChain:
        wanted = self.context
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
            yield from self.context.encode(resampled)


def lone_encoder(name: str, rate: int, layout: str) -> SoundEncoder:
    """One that belongs to no output."""
    context = av.CodecContext.create(name, "w")
    assert isinstance(context, av.AudioCodecContext) and context.codec.audio_formats
    context.rate, context.format, context.time_base = rate, context.codec.audio_formats[0], Fraction(1, rate)
    return SoundEncoder(context, layout)


def nearest_form(encoder: str, track: av.AudioStream) -> tuple[int, str]:
    """A rate and a layout that it takes: the track's own, or the usual one of as many channels, or stereo."""
    sound = track.codec_context
    rates = sorted(av.Codec(encoder, "w").audio_rates or [sound.rate])
    rate = next((rate for rate in rates if rate >= sound.rate), rates[-1])
    own = f"{sound.channels}c" if "channels" in sound.layout.name else sound.layout.name
    for layout in (own, USUAL_LAYOUTS.get(sound.channels, own)):
        with suppress(av.FFmpegError, ValueError):
            lone_encoder(encoder, rate, layout)
            return rate, layout
    log.warning(
        "audio track %d has too many channels for this format, and is mixed down to stereo", track.index
    )
    return rate, "stereo"


def decoded(track: av.AudioStream, packet: av.Packet | None) -> list[av.AudioFrame]:
    with suppress(av.FFmpegError):  # A damaged packet becomes a moment of silence.
        return track.decode(packet)
    return []
