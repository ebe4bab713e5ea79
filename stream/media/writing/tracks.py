"""Carrying sound, subtitles and telemetry into an output: copied where it allows that, else converted."""

from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import OutputContainer
from av.format import Flags
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from stream.media.reading.timeline import Timeline
from stream.media.trial import trial_header
from stream.media.writing.containers import Container
from stream.media.writing.sound import CHANGEABLE, ConvertedAudio, CopiedAudio, WatchedAudio
from stream.media.writing.subtitles import MILLISECOND, Subtitles
from stream.system.errors import log

OWN_HEADERS = "mov,", "matroska"  # Formats that state a sound track's form once and for all.


class CopiedData:
    """A packet that began before the output is cut short. Telemetry readers would ignore an edit list."""

    def __init__(self, stream: Stream, shift: Fraction) -> None:
        self.stream = stream
        self._shift, self._timeline = shift, Timeline(stream.time_base or MILLISECOND)

    def convert(self, packet: av.Packet) -> Iterator[av.Packet]:
        unit, stamp = packet.time_base, packet.dts if packet.pts is None else packet.pts
        time = None if stamp is None else stamp * unit - self._shift
        if time is not None and time < 0:
            time, packet.duration = Fraction(0), max((packet.duration or 0) + round(time / unit), 1)
        packet.pts = packet.dts = round(self._timeline.place(time, (packet.duration or 1) * unit) / unit)
        packet.stream = self.stream
        yield packet

    def flush(self) -> Iterator[av.Packet]:
        yield from ()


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
    elif isinstance(track, av.AudioStream):
        if name.startswith(kind.copied_audio) and _is_accepted(output, track, can_seek):
            may_change = name in CHANGEABLE and not track.container.format.name.startswith(OWN_HEADERS)
            added = (WatchedAudio if may_change and "mpegts" not in kind.muxer else CopiedAudio)(
                output, track, shift
            )
        elif kind.audio:
            added = ConvertedAudio(output, track, shift, kind.audio, kind.sound_rate)
    if added is None:
        log.warning("%s track %d (%s) does not fit this format; .mkv keeps it", track.type, track.index, name)
        return None
    added.stream.disposition = track.disposition
    return added
