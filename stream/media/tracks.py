"""Carrying sound and subtitles into an output: copied where the container allows, else converted."""

from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from stream.errors import log
from stream.media.containers import Container
from stream.media.timeline import Timeline

AUDIO_BITS_PER_CHANNEL = 96_000
MILLISECOND = Fraction(1, 1000)
# Matroska's statistics describe the old encoding, and the muxer names its own encoder.
STALE_TAGS = (
    "bps",
    "duration",
    "number_of_",
    "_statistics_",
    "encoder",
    "major_brand",
    "minor_version",
    "compatible_",
)


def lasting_tags(metadata: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in metadata.items() if not key.lower().startswith(STALE_TAGS)}


class CopiedTrack:
    """`shift` is the source's own time at which the output begins."""

    def __init__(self, output: OutputContainer, track: Stream, shift: Fraction) -> None:
        self.stream = output.add_stream_from_template(track)
        self._shift = shift
        self._timeline = Timeline(track.time_base or MILLISECOND) if track.type == "audio" else None

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        unit = packet.time_base
        time = None if packet.pts is None else packet.pts * unit - self._shift
        if self._timeline:
            time = self._timeline.place(time, (packet.duration or 0) * unit)
        elif time is None:
            return
        elif time < 0:  # A subtitle that is already showing.
            time, packet.duration = Fraction(0), max(1, (packet.duration or 0) + round(time / unit))
        packet.pts = packet.dts = round(time / unit)
        packet.stream = self.stream
        yield packet

    def flush(self) -> Iterator[av.Packet]:
        yield from ()


class ConvertedAudio:
    def __init__(self, output: OutputContainer, track: av.AudioStream, shift: Fraction, encoder: str) -> None:
        sound = track.codec_context
        rates = sorted(av.Codec(encoder, "w").audio_rates or [sound.rate])
        rate = next((rate for rate in rates if rate >= sound.rate), rates[-1])
        # Encoders need to know where each channel stands; some files only count them.
        layout = f"{sound.channels}c" if "channels" in sound.layout.name else sound.layout.name
        layout = layout.replace("(side)", "") if encoder == "libopus" else layout
        stream = output.add_stream(encoder, rate, time_base=Fraction(1, rate))
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.layout = layout
        stream.codec_context.bit_rate = min(AUDIO_BITS_PER_CHANNEL, 4 * rate) * sound.channels
        stream.codec_context.open()
        self.stream, self._track, self._shift = stream, track, shift
        self._graph: av.filter.Graph | None = None
        self._graph_input: tuple[object, ...] = ()
        self._timeline = Timeline(Fraction(1, sound.rate))

    def convert(self, packet: av.Packet | None) -> Iterator[av.Packet]:
        try:
            frames = self._track.decode(packet)
        except av.FFmpegError:
            return  # A damaged packet becomes a moment of silence.
        for frame in frames:
            time = None if frame.pts is None else frame.pts * (self._track.time_base or 0) - self._shift
            frame.time_base = Fraction(1, frame.rate)
            frame.pts = round(self._timeline.place(time, Fraction(frame.samples, frame.rate)) * frame.rate)
            yield from self._resample(frame)

    def flush(self) -> Iterator[av.Packet]:
        yield from self.convert(None)
        yield from self._push(None)
        yield from self.stream.encode(None)

    def _resample(self, frame: av.AudioFrame) -> Iterator[av.Packet]:
        """Gaps are filled with silence, so that the sound stays in step with the picture."""
        graph_input = frame.rate, frame.format.name, frame.layout.name
        if graph_input != self._graph_input:
            yield from self._push(None)
            graph, wanted = av.filter.Graph(), self.stream.codec_context
            graph.link_nodes(
                graph.add_abuffer(None, *graph_input, time_base=frame.time_base),
                graph.add("aresample", f"{wanted.rate}:async=1"),
                graph.add("aformat", sample_fmts=wanted.format.name, channel_layouts=wanted.layout.name),
                graph.add("abuffersink"),
            ).configure()
            self._graph, self._graph_input = graph, graph_input
        yield from self._push(frame)

    def _push(self, frame: av.AudioFrame | None) -> Iterator[av.Packet]:
        if self._graph is None:
            return
        self._graph.push(frame)
        while True:
            try:
                resampled = self._graph.pull()
            except (av.BlockingIOError, av.EOFError):
                return
            assert isinstance(resampled, av.AudioFrame)
            yield from self.stream.encode(resampled)


class ConvertedSubtitles:
    """FFmpeg's text decoders all give ASS events, and its text encoders all take them."""

    def __init__(self, output: OutputContainer, track: SubtitleStream, shift: Fraction, encoder: str) -> None:
        track.codec_context.open(strict=False)
        stream = output.add_stream(encoder, time_base=MILLISECOND)
        assert isinstance(stream, SubtitleStream)
        stream.codec_context.subtitle_header = track.codec_context.subtitle_header
        stream.codec_context.open()
        self.stream, self._track, self._shift = stream, track, shift

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        try:
            events = self._track.decode2(packet)
            if not events or packet.pts is None:
                return
            converted = self.stream.codec_context.encode_subtitle(events)
        except av.FFmpegError:
            log.warning("a damaged subtitle in track %d is left out", self._track.index)
            return
        begins = packet.pts * packet.time_base - self._shift
        ends = begins + (packet.duration or 0) * packet.time_base
        converted.pts = converted.dts = max(0, round(begins / MILLISECOND))
        converted.duration = max(1, round(ends / MILLISECOND) - converted.pts)
        converted.time_base, converted.stream = MILLISECOND, self.stream
        yield converted

    def flush(self) -> Iterator[av.Packet]:
        yield from ()


Track = CopiedTrack | ConvertedAudio | ConvertedSubtitles


def add_track(output: OutputContainer, kind: Container, track: Stream, shift: Fraction) -> Track | None:
    """None, with a warning, for a track that this container cannot hold in any form."""
    codec = track.codec_context.codec if track.codec_context else None
    added: Track | None = None
    if codec is None or (
        isinstance(track, av.AudioStream) and not (track.codec_context.rate and track.codec_context.channels)
    ):
        log.warning("%s track %d is damaged or in an unknown codec, and is left out", track.type, track.index)
        return None
    if codec.canonical_name.startswith(kind.copied_audio if track.type == "audio" else kind.copied_subtitles):
        added = CopiedTrack(output, track, shift)
    elif isinstance(track, av.AudioStream) and kind.audio:
        added = ConvertedAudio(output, track, shift, kind.audio)
    elif isinstance(track, SubtitleStream) and kind.subtitles and codec.text_sub:
        added = ConvertedSubtitles(output, track, shift, kind.subtitles)
    else:
        log.warning(
            "%s track %d (%s) does not fit this format; .mkv keeps it", track.type, track.index, codec.name
        )
        return None
    added.stream.metadata.update(lasting_tags(track.metadata))
    added.stream.disposition = track.disposition
    return added
