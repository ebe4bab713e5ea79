"""A JPEG's metadata segments, what follows its picture, and the end marker that some cameras leave off."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace

from PIL.JpegImagePlugin import JpegImageFile

from stream.frames.photo_metadata import PhotoMetadata
from stream.media.inventory.heif import ATTACHED, CLIP
from stream.media.inventory.naming import CREDENTIALS, is_padding, trailer
from stream.media.stills.claims import LeaveOut
from stream.media.stills.exif import HEADER

START, END = b"\xff\xd8\xff", b"\xff\xd9"
MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # One that a length follows, or the end.
APP0, APP1, APP11, APP13, COMMENT = 0xE0, 0xE1, 0xEB, 0xED, 0xFE
XMP, PHOTOSHOP = b"http://ns.adobe.com/xap/1.0/\0", b"Photoshop 3.0\0"
LONGEST = 65533
# These describe the old encoding, or are written afresh.
REWRITTEN = b"JFIF\0", b"JFXX\0", b"ICC_PROFILE\0", b"Adobe", b"AVI1", HEADER, XMP, PHOTOSHOP
OTHER_PICTURES = b"MPF\0", b"urn:iso:std:iso:ts:21496"
SIGNATURE = b"JP"  # In APP11, of content credentials.
Segment = tuple[int, bytes]


def with_segments(data: bytes, metadata: PhotoMetadata, leave_out: LeaveOut) -> PhotoMetadata:
    segments, rest = _segments_and_trailer(data)
    resources = b"".join(body.removeprefix(PHOTOSHOP) for _, body in segments if body.startswith(PHOTOSHOP))
    if names := [name for mark, name in ((START, ATTACHED), (b"ftyp", CLIP)) if mark in rest]:
        leave_out(CLIP if CLIP in names and not rest.lstrip(b"\0").startswith(START) else " and ".join(names))
    elif not is_padding(rest):
        leave_out(trailer(len(rest)))
    if sum(body.startswith(XMP) for _, body in segments) > 1:
        leave_out("all but the last of its XMP packets")
    if signed := [x for x in segments if x[0] == APP11 and x[1].startswith(SIGNATURE)]:
        leave_out(CREDENTIALS)
    own = (x for x in segments if x not in signed and not x[1].startswith((*REWRITTEN, *OTHER_PICTURES)))
    return replace(metadata, photoshop=resources or None, jpeg_segments=tuple(own))


def _segments_and_trailer(data: bytes) -> tuple[list[Segment], bytes]:
    """Segments of metadata may stand between scans too."""
    segments: list[Segment] = []
    at = 2
    while found := MARKER.search(data, at):
        if found[0] == END:
            return segments, data[found.end() :]
        at = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
        if APP0 <= found[0][1] <= COMMENT:
            segments.append((found[0][1], data[found.end() + 2 : at]))
    return segments, b""


def segment_bytes(metadata: PhotoMetadata, leave_out: LeaveOut) -> Iterator[bytes]:
    """All but the ICC profile."""
    segments = []
    for name, head, data in (("EXIF", HEADER, metadata.exif), ("XMP", XMP, metadata.xmp)):
        if data and len(head + data) > LONGEST:
            leave_out(f"more {name} than a JPEG holds")
        elif data:
            segments.append((APP1, head + data))
    resources, step = metadata.photoshop or b"", LONGEST - len(PHOTOSHOP)
    segments += [(APP13, PHOTOSHOP + resources[at : at + step]) for at in range(0, len(resources), step)]
    for marker, data in (*segments, *metadata.jpeg_segments):
        yield struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data


def with_end_marker(data: bytes) -> JpegImageFile | None:
    """The picture, if the marker is all that it lacks: then nothing that follows its data can change it."""
    image, padded = (JpegImageFile(io.BytesIO(data + tail + END)) for tail in (b"", b"\x5a" * 4096))
    return image if image.tobytes() == padded.tobytes() else None
