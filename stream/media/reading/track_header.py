"""What a container says of a video track that PyAV does not show: its crop and its chroma siting.

FFmpeg has read these, and writes them into the header of a copy, which is where we take them from.
"""

import re
from dataclasses import dataclass
from typing import Self

import av

from stream.media.trial import trial_header

# The identifiers of Matroska's elements.
CROP = b"\x54\xcc", b"\x54\xbb", b"\x54\xdd", b"\x54\xaa"
SITING, CODEC_PRIVATE = (b"\x55\xb7", b"\x55\xb8"), b"\x63\xa2"
SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft", (2, 1): "top"}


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
