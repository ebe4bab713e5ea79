"""What a container says of a video track that PyAV does not show: its crop, chroma siting and projection.

FFmpeg has read these, and writes them into the header of a copy, which is where we take them from.
"""

import io
import re
import sys
from dataclasses import dataclass
from typing import Self

import av

from stream.media.boxes import VIDEO_ENTRY, Box, read_index, sample_entry
from stream.media.trial import trial_header

# The identifiers of Matroska's elements.
CROP = b"\x54\xcc", b"\x54\xbb", b"\x54\xdd", b"\x54\xaa"
SITING, CODEC_PRIVATE = (b"\x55\xb7", b"\x55\xb8"), b"\x63\xa2"
SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}
PROJECTION = b"st3d", b"sv3d"  # Google's boxes for stereo and spherical video.
STEREO_MODES = {1: 2, 2: 1}  # From FFmpeg's numbers to theirs: side by side, and one above the other.
WHOLE_HEADER = {"movflags": "+empty_moov", "strict": "unofficial"}


@dataclass(frozen=True)
class TrackHeader:
    crop: tuple[int, ...] = (0, 0, 0, 0)  # Left, top, right and bottom.
    chroma_siting: str | None = None  # By FFmpeg's name.

    @classmethod
    def of(cls, video: av.VideoStream) -> Self:
        header = (trial_header(video, "matroska", {}) or b"").partition(CODEC_PRIVATE)[0]

        def number(element: bytes) -> int:
            found = re.search(re.escape(element) + rb"(?:\x81(.)|\x82(..))", header, re.DOTALL)
            return int.from_bytes(found[1] or found[2]) if found else 0

        return cls(tuple(map(number, CROP)), SITINGS.get((number(SITING[0]), number(SITING[1]))))


def projection_boxes(video: av.VideoStream, own_track: Box | None) -> list[Box]:
    """From the track's own boxes if it has any, since FFmpeg does not know every projection."""
    if own_track is None:
        found = read_index(io.BytesIO(trial_header(video, "mp4", WHOLE_HEADER) or b""))
        own_track = found[0].find("trak") if found else None
    entry = sample_entry(own_track)
    return entry.opened(VIDEO_ENTRY).all(*PROJECTION) if entry else []


def stereo_boxes(frame: av.VideoFrame) -> list[Box]:
    """For a frame whose own stream says that it holds two views."""
    packing = frame.side_data.get("STEREO3D")
    mode = packing and STEREO_MODES.get(int.from_bytes(bytes(packing)[:4], sys.byteorder))
    return [Box(b"st3d", bytes([0, 0, 0, 0, mode]))] if mode else []
