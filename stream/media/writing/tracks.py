"""Carrying sound, subtitles and telemetry into an output: copied where it allows that, else converted."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.container import OutputContainer
from av.format import Flags
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from stream.media.reading.timeline import Timeline
from stream.media.trial import trial_header
from stream.media.writing.containers import Container
from stream.media.writing.subtitles import MILLISECOND, Subtitles
from stream.system.errors import log

AUDIO_BITS_PER_CHANNEL = 96_000
# Encoders need to know where each channel stands, and Opus knows only these.
USUAL_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}


class CopiedAudio:
    """`shift` is the source's own time at which the output begins."""

    def __init__(self, output: OutputContainer, track: Stream, shift: Fraction) -> None:
        self.stream = output.add_stream_from_template(track)
        self._shift, self._timeline = shift, Timeline(track.time_base or MILLISECOND)

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        unit = packet.time_base
        time, duration = (
            None if packet.pts is None else packet.pts * unit - self._shift,
            (packet.duration or 0) * unit,
        )
        # Players run packets together, so one that overlaps would delay all that follow.
        if not self._timeline.has_passed(time, duration):
            packet.pts = packet.dts = round(self._timeline.place(time, duration) / unit)
            packet.stream = self.stream
            yield packet

    def flush(self) -> Iterator[av.Packet]:
        yield from ()


class CopiedData:
    """A packet that began before the output is cut short. Telemetry readers would ignore an edit list."""

    def __init__(self, stream: Stream, shift: Fraction) -> None:
        self.stream, self.index, self.packets = stream, stream.index, 0
        self._shift, self._timeline = shift, Timeline(stream.time_base or MILLISECOND)

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        unit, stamp = packet.time_base, packet.dts if packet.pts is None else packet.pts
        time = None if stamp is None else stamp * unit - self._shift
        if time is not None and time < 0:
            time, packet.duration = Fraction(0), max((packet.duration or 0) + round(time / unit), 1)
        packet.pts = packet.dts = round(self._timeline.place(time, (packet.duration or 1) * unit) / unit)
        packet.stream, self.packets = self.stream, self.packets + 1
        yield packet

    def flush(self) -> Iterator[av.Packet]:
        yield from ()


class ConvertedAudio:
    def __init__(self, output: OutputContainer, track: av.AudioStream, shift: Fraction, encoder: str) -> None:
        sound = track.codec_context
        rates = sorted(av.Codec(encoder, "w").audio_rates or [sound.rate])
        rate = next((rate for rate in rates if rate >= sound.rate), rates[-1])
        layout = _layout_for(encoder, rate, track)
        stream = output.add_stream(encoder, rate, time_base=Fraction(1, rate))
        assert isinstance(stream, av.AudioStream)
        stream.codec_context.layout = layout
        stream.codec_context.bit_rate = min(AUDIO_BITS_PER_CHANNEL, 4 * rate) * stream.codec_context.channels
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
                graph.add("aresample", f"{wanted.rate}:async=1:min_hard_comp=0.02"),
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


Track = CopiedAudio | ConvertedAudio | Subtitles | CopiedData


def _is_accepted(output: OutputContainer, track: Stream, can_seek: bool) -> bool:
    """Whether the muxer takes this sound as it is."""
    muxer, sound = output.format, track.codec_context
    # MPEG-TS's AAC describes itself in its packets, too late for a header that cannot be gone back to.
    needs_header = Flags.global_header in Flags(muxer.flags) and muxer.name != "flv"
    if sound.name == "aac" and not sound.extradata and needs_header and not can_seek:
        return False
    if Flags.no_file in Flags(muxer.flags):  # It would connect to try.
        return True
    return trial_header(track, muxer.name, {}) is not None


def add_track(
    output: OutputContainer,
    kind: Container,
    track: Stream,
    shift: Fraction,
    end: Fraction | None,
    can_seek: bool,
) -> Track | None:
    """None, with a warning, for a track that cannot be held in any form. Times are the source's own."""
    added: Track | None = None
    decoder = track.codec_context
    if decoder is None or (
        isinstance(decoder, av.AudioCodecContext) and not (decoder.rate and decoder.channels)
    ):
        log.warning(
            "%s track %d is damaged, late-starting or in an unknown codec, and is left out",
            track.type,
            track.index,
        )
        return None
    name = decoder.codec.canonical_name
    if isinstance(track, SubtitleStream):
        copied = name.startswith(kind.copied_subtitles)
        if copied or (kind.subtitles and decoder.codec.text_sub):
            added = Subtitles(output, track, None if copied else kind.subtitles, shift, end)
    elif name.startswith(kind.copied_audio) and _is_accepted(output, track, can_seek):
        added = CopiedAudio(output, track, shift)
    elif isinstance(track, av.AudioStream) and kind.audio:
        added = ConvertedAudio(output, track, shift, kind.audio)
    if added is None:
        log.warning("%s track %d (%s) does not fit this format; .mkv keeps it", track.type, track.index, name)
        return None
    added.stream.disposition = track.disposition
    return added
