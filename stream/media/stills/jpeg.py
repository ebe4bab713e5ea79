"""A JPEG's metadata segments, and the end marker that some cameras leave off."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import replace

from PIL.JpegImagePlugin import JpegImageFile

from stream.frames.photo_metadata import PhotoMetadata
from stream.media.stills.exif import HEADER

END = b"\xff\xd9"
APP0, APP1, APP13, COMMENT = 0xE0, 0xE1, 0xED, 0xFE
XMP, PHOTOSHOP = b"http://ns.adobe.com/xap/1.0/\0", b"Photoshop 3.0\0"
LONGEST = 65533
# These describe the old encoding, or are written afresh.
REWRITTEN = b"JFIF\0", b"JFXX\0", b"ICC_PROFILE\0", b"Adobe", b"AVI1", XMP, PHOTOSHOP
OTHER_PICTURES = b"MPF\0", b"urn:iso:std:iso:ts:21496"
SIGNATURE = b"JP"  # Content credentials, which any change of the pixels makes false.
ATTACHED = re.compile(rb"hdrgm:Version|(?:MotionPhoto|MicroVideo)\W{1,2}1")


def with_segments(
    image: JpegImageFile, metadata: PhotoMetadata, leave_out: Callable[[str], None]
) -> PhotoMetadata:
    segments = [(COMMENT if name == "COM" else APP0 + int(name[3:]), data) for name, data in image.applist]
    resources = b"".join(data.removeprefix(PHOTOSHOP) for _, data in segments if data.startswith(PHOTOSHOP))
    if ATTACHED.search(metadata.xmp or b"") or any(data.startswith(OTHER_PICTURES) for _, data in segments):
        leave_out("an attached preview, gain map, depth map or clip")
    if signed := [segment for segment in segments if segment[0] == 0xEB and segment[1].startswith(SIGNATURE)]:
        leave_out("content credentials")
    own = (
        x for x in segments if x not in signed and not x[1].startswith((HEADER, *REWRITTEN, *OTHER_PICTURES))
    )
    return replace(metadata, photoshop=resources or None, jpeg_segments=tuple(own))


def segment_bytes(metadata: PhotoMetadata, leave_out: Callable[[str], None]) -> Iterator[bytes]:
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
