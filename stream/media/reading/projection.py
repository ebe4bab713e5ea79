"""What makes a clip 360° or stereo, in the forms in which MP4 and Matroska state it."""

import io
import struct
from dataclasses import dataclass, field
from typing import Self

import av

from stream.media.boxes import Box, opened_entry, read_index
from stream.media.side_data import side_data
from stream.media.trial import trial_header

STEREO, SPHERE = b"st3d", b"sv3d"  # The boxes of Google's Spherical Video V2.
WHOLE_HEADER = {"movflags": "+empty_moov", "strict": "unofficial"}
# By FFmpeg's number for a packing, Matroska's names for it with the left eye first and with the right.
PACKINGS = {
    1: ("left_right", "right_left"),
    2: ("top_bottom", "bottom_top"),
    3: ("block_lr", "block_rl"),
    4: ("checkerboard_lr", "checkerboard_rl"),
    5: ("left_right", "right_left"),
    6: ("row_interleaved_lr", "row_interleaved_rl"),
    7: ("col_interleaved_lr", "col_interleaved_rl"),
}
BOX_MODES = {"top_bottom": 1, "left_right": 2}  # Those that all readers of `st3d` know.


@dataclass(frozen=True)
class Projection:
    boxes: list[Box] = field(default_factory=list)  # For an MP4.
    stereo_mode: str | None = None  # For Matroska.
    as_read: list[Box] = field(default_factory=list)  # What FFmpeg made of the spherical marks, of any form.

    @classmethod
    def of(cls, video: av.VideoStream, first: av.VideoFrame, own_track: Box | None) -> Self:
        """The track's own boxes come first, since FFmpeg does not know every projection."""
        header = read_index(io.BytesIO(trial_header(video, "mp4", WHOLE_HEADER) or b""))
        as_read, mode = _boxes(header[0].find("trak") if header else None, SPHERE), _stereo_mode(video, first)
        stated = [Box(STEREO, bytes([0, 0, 0, 0, BOX_MODES[mode]]))] if mode in BOX_MODES else []
        boxes = (_boxes(own_track, STEREO) or stated) + (_boxes(own_track, SPHERE) or as_read)
        return cls(boxes, mode, as_read)

    def __bool__(self) -> bool:
        return bool(self.boxes or self.stereo_mode)

    def has(self, kind: bytes) -> bool:
        return any(box.kind == kind for box in self.boxes)


def _boxes(track: Box | None, kind: bytes) -> list[Box]:
    entry = track and opened_entry(track)
    return entry.all(kind) if entry else []


def _stereo_mode(video: av.VideoStream, frame: av.VideoFrame) -> str | None:
    packing, flags = struct.unpack_from("2i", dict(side_data(frame)).get("STEREO3D", bytes(8)))
    if packing in PACKINGS:
        return PACKINGS[packing][flags & 1]
    tagged = video.metadata.get("stereo_mode")  # An anaglyph has only this.
    return None if tagged == "mono" else tagged
