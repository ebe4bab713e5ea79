"""The video track of an output that does not own its encoder."""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av
from av.container import OutputContainer

from stream.media.boxes import Box
from stream.media.writing.camera_boxes import add_projected
from stream.media.writing.video_encoder import VideoEncoder, tag_for_players


class Encoded(NamedTuple):
    """A packet that several outputs can take, since muxing uses one up. Times are on the frames' clock."""

    encoder: VideoEncoder
    data: bytes
    time: Fraction
    decode_time: Fraction
    duration: Fraction
    is_key: bool

    @classmethod
    def of(cls, packet: av.Packet, encoder: VideoEncoder, origin: Fraction) -> "Encoded":
        """`origin` is the frames' time at which the encoder's own is zero."""
        shown, unit = packet.pts or 0, encoder.time_base
        time = origin + shown * unit
        decode_time = origin + (shown if packet.dts is None else packet.dts) * unit
        return cls(
            encoder, bytes(packet), time, decode_time, (packet.duration or 0) * unit, packet.is_keyframe
        )


def copy_of_track(
    output: OutputContainer, encoder: VideoEncoder, sphere: list[Box]
) -> tuple[av.VideoStream, bool]:
    """A stream for the encoder's packets, and whether it has been given that spherical projection."""
    if sphere:
        with suppress(av.FFmpegError, ValueError):  # A codec that MP4 does not know.
            return add_projected(output, encoder.stream, sphere), True
    stream = output.add_stream_from_template(encoder.stream, opaque=True)
    tag_for_players(stream.codec_context, output)
    return stream, False


def packet_for(stream: av.VideoStream, encoded: Encoded, shift: Fraction) -> av.Packet:
    """`shift` is the frames' time at which the output begins."""
    packet, unit = av.Packet(encoded.data), encoded.encoder.time_base
    packet.stream, packet.time_base, packet.is_keyframe = stream, unit, encoded.is_key
    packet.pts, packet.dts = (round((time - shift) / unit) for time in (encoded.time, encoded.decode_time))
    packet.duration = round(encoded.duration / unit)
    return packet
