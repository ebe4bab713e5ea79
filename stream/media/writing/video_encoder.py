"""One video track of an output: its encoder, and the conversion of frames for it."""

import io
import os
import weakref
from dataclasses import replace
from fractions import Fraction

import av
from av.codec.context import Flags
from av.container import OutputContainer
from av.video.frame import PictureType
from av.video.reformatter import VideoReformatter

from filters.planes.encoding import from_rgb
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.media.ffmpeg_log import complaint, listening
from stream.media.pixels import convert, from_planes, tag
from stream.media.profiles import in_srgb
from stream.media.settings import OutputSettings
from stream.media.source import Source
from stream.media.writing import codecs
from stream.media.writing.containers import Container
from stream.system.cores import keeping_priority, thread_limit
from stream.system.errors import AirlightError, log, reason

# These copy or drop each frame within the call. Others may free it on a thread of their own, which
# would wait for the GIL while we wait for that thread.
SHARE_MEMORY = ("libx264", "libx265")


def encoder_for(kind: Container, settings: OutputSettings, colour: Colour) -> str:
    return codecs.find_encoder(settings.codec or kind.codec_for(colour.depth))


def needs_own_headers(encoder: str, kind: Container) -> bool:
    """Whether they must be in its packets. MPEG-TS's muxer puts only H.264's and HEVC's back there."""
    is_restored = av.Codec(encoder, "w").canonical_name in ("h264", "hevc")
    return kind.muxer == "avi" or (bool(kind.only_video) and not is_restored)


def tag_for_players(context: av.VideoCodecContext, output: OutputContainer) -> None:
    if context.codec.canonical_name == "hevc" and output.format.name in ("mp4", "mov"):
        context.codec_tag = "hvc1"  # Apple's players refuse the default, hev1.


class VideoEncoder:
    """Takes its size and colour from the first frame, and fits later ones to them.

    With no `output` it belongs to none, and any number can take its packets as `Encoded`.
    """

    def __init__(
        self,
        output: OutputContainer | None,
        kind: Container,
        first: Frame,
        source: Source,
        settings: OutputSettings,
    ) -> None:
        self._metadata, self._is_mp4 = source.metadata, kind.muxer in ("mp4", "mov")
        colour = in_srgb(first, self._metadata).colour
        self._name = encoder_for(kind, settings, colour)
        self._colour = codecs.stored_colour(self._name, colour, first.height, settings.codec)
        self.is_log = colour.log is not None
        self.size = self._fit_size(first, kind, source.pixel_aspect)
        tick = 1 / source.rate if kind.constant_rate else source.time_base
        self.rate, self.time_base = codecs.timing(self._name, source.rate, tick)
        self._last_pts, self._fills_every_slot, self._has_conformed = -1, kind.muxer == "mxf", False
        self._held: tuple[av.VideoFrame, int] | None = None  # The last frame in a slot, and its stated end.
        self._durations: dict[int, int] = {}  # By timestamp, of the frames that are in the encoder.
        self._reformatter = VideoReformatter()
        has_alpha = first.alpha is not None and settings.codec not in codecs.PRORES_PROFILES
        self._format = codecs.pixel_format(self._name, self._colour, has_alpha)
        self._keeps_alpha = any(part.is_alpha for part in av.VideoFormat(self._format).components)
        if first.alpha is not None and not self._keeps_alpha:
            log.warning("this codec drops transparency; --codec ffv1 or prores keeps it")

        if av.VideoFormat(self._format, 16, 16).chroma_height() < 16 // self._colour.subsampling[1]:
            log.warning("%s halves the colour's resolution; --codec prores or ffv1 keeps it", self._name)
        if colour.depth > 8 and av.VideoFormat(self._format).components[0].bits == 8:
            log.warning(
                "%s keeps only 8 of the %d bits; --codec hevc or av1 keeps more", self._name, colour.depth
            )

        os.environ.setdefault("SVT_LOG", "0")  # SVT-AV1 prints its settings otherwise.
        options = codecs.encoder_options(self._name, settings, self._colour, source.hdr_metadata)
        options |= codecs.size_options(self._name, settings.codec, self.size)
        is_sited = source.chroma_siting and self._colour.subsampling == colour.subsampling == (2, 2)
        siting = {"chroma_sample_location": str(source.chroma_siting)} if is_sited else {}
        home = output or av.open(io.BytesIO(), "w", "null")
        stream = home.add_stream(self._name, self.rate, options | siting, time_base=self.time_base)
        assert isinstance(stream, av.VideoStream)
        self.stream, context = stream, stream.codec_context
        if output is None and not needs_own_headers(self._name, kind):
            context.flags |= Flags.global_header
        context.width, context.height = width, height = self.size
        context.pix_fmt, context.thread_type = self._format, "AUTO"
        context.thread_count = thread_limit()
        aspect = source.pixel_aspect * Fraction(first.width * height, first.height * width)
        context.sample_aspect_ratio = aspect.limit_denominator(4096)
        if codecs.needs_bit_rate(self._name, options):
            context.bit_rate = round(codecs.BITS_PER_PIXEL * width * height * source.rate)
        tag_for_players(context, home)
        if kind.constant_rate:
            context.max_b_frames = 0  # AVI cannot say in what order to show frames.
        tag(context, self._colour, height)
        self._open(context, settings)
        if output is None:
            home.start_encoding()  # This describes the stream, for its copies.
            weakref.finalize(self, home.close)  # Or its threads would last until a full garbage collection.

    def encode(self, frame: Frame, time: Fraction, is_key: bool = False) -> list[av.Packet]:
        converted, stamp = self._convert(frame), round(time / self.time_base)
        converted.pict_type = PictureType.I if is_key else PictureType.NONE
        length = max(1, round(frame.duration / self.time_base))
        if not self._fills_every_slot:
            return self._encoded(converted, max(stamp, self._last_pts + 1), length)
        # Stated durations may be those of other frames, so a gap is filled only once the next one comes.
        packets = self._repeated(stamp)
        if stamp <= self._last_pts:
            self._warn_of_conforming()
            return packets
        self._held = converted, stamp + length
        return packets + [
            x for _ in range(stamp - self._last_pts) for x in self._encoded(converted, self._last_pts + 1, 1)
        ]

    def _repeated(self, end: int) -> list[av.Packet]:
        """The last frame again, in each free slot before `end`."""
        packets = []
        while self._held and self._last_pts + 1 < end:
            self._warn_of_conforming()
            packets += self._encoded(self._held[0], self._last_pts + 1, 1)
        return packets

    def _warn_of_conforming(self) -> None:
        if not self._has_conformed:
            self._has_conformed = True
            log.warning("this format has one frame rate, so frames are repeated or left out; .mov keeps them")

    def _encoded(self, frame: av.VideoFrame, stamp: int, length: int) -> list[av.Packet]:
        frame.pts, frame.duration, frame.time_base = stamp, length, self.time_base
        self._last_pts, self._durations[stamp] = stamp, length
        return self._packets(frame)

    def flush(self) -> list[av.Packet]:
        return self.as_last(self._repeated(self._held[1] if self._held else 0) + self._packets(None))

    def as_last(self, packets: list[av.Packet]) -> list[av.Packet]:
        """An MP4 track ends with its last packet in decoding order, which may not be the last one shown."""
        if self._is_mp4 and packets:
            packets[-1].duration = max(packets, key=lambda packet: packet.pts or 0).duration
        return packets

    def _open(self, context: av.VideoCodecContext, settings: OutputSettings) -> None:
        what = (
            f"{context.width}×{context.height} {self._format} at {float(context.framerate):g} frames a second"
        )
        with listening(av.logging.ERROR) as lines, keeping_priority():
            try:
                context.open()
            except av.FFmpegError as error:
                cause = complaint(lines) if lines else reason(error)
                raise AirlightError(
                    f"{self._name} cannot encode {what} ({cause}); try another --codec"
                ) from error
        # Opening leaves behind the options that it had no use for.
        is_fixed = self._name in codecs.FIXED_QUALITY
        if settings.crf is not None and ("crf" in context.options or is_fixed):
            log.warning("%s has no setting for quality, so --crf does nothing", settings.codec or self._name)
        if settings.bitrate and is_fixed:
            log.warning("%s sets its own bit rate, so --bitrate does nothing", settings.codec or self._name)

    def _packets(self, frame: av.VideoFrame | None) -> list[av.Packet]:
        packets = self.stream.encode(frame)
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts or 0, packet.duration)
        return packets

    def _fit_size(self, first: Frame, kind: Container, aspect: Fraction) -> tuple[int, int]:
        width, height = first.width, first.height
        is_mpeg = av.Codec(self._name, "w").canonical_name in ("h264", "hevc")
        # PyAV gives the aspect to the codec alone, and only MP4's muxer looks for it there.
        if aspect != 1 and not is_mpeg and kind.muxer not in ("mp4", "mov"):
            width = 2 * max(1, round(width * aspect / 2))
            log.warning("the pixel aspect cannot be stored here, so the picture is made %d wide", width)
        if not (is_mpeg and (width % 2 or height % 2)):  # These halve chroma only at even sizes.
            return width, height
        if kind.muxer == "matroska" and self._name.startswith("libx26"):
            self._colour = replace(self._colour, subsampling=(1, 1))
            return width, height
        even = width + width % 2, height + height % 2
        log.warning(
            "%d×%d is stretched to %d×%d so that phones play it; .mkv keeps odd sizes", width, height, *even
        )
        return even

    def _convert(self, frame: Frame) -> av.VideoFrame:
        picture, wanted = in_srgb(frame, self._metadata), self._colour
        colour = picture.colour
        alike = (colour.model, colour.full_range) == (wanted.model, wanted.full_range) and colour.depth <= 16
        if alike and (colour.matrix == wanted.matrix or colour.model != "yuv"):
            planes = picture.planes
        else:
            planes, colour = from_rgb(picture.rgb, wanted), wanted
        alpha = frame.alpha_at(colour.depth) if self._keeps_alpha and colour.model != "grey" else None
        converted = from_planes(planes, colour, alpha, share=self._name in SHARE_MEMORY)
        if (converted.format.name, (converted.width, converted.height)) != (self._format, self.size):
            converted = convert(self._reformatter, converted, self._format, wanted.full_range, self.size)
        return converted
