"""Telling from a file's tags that its picture goes all the way round."""

import struct

from stream.media import xmp
from stream.media.boxes import Box

SIDE_BY_SIDE = 2  # The stereo mode in which each eye has half the width, and so a join of its own.
FLAGS = 4  # Bytes of version and flags that begin a box.


def is_full_panorama(packet: bytes | None) -> bool:
    """By Google's Photo Sphere properties in XMP."""
    kind, shown, whole = (
        xmp.value(packet or b"", rb"\w+:" + name)
        for name in (b"ProjectionType", b"CroppedAreaImageWidthPixels", b"FullPanoWidthPixels")
    )
    is_round = (kind or b"").lower() in (b"equirectangular", b"cylindrical")
    return is_round and (shown == whole or None in (shown, whole))


def is_full_sphere(projection: list[Box]) -> bool:
    """By the boxes of Google's Spherical Video V2: equirectangular, and not cropped at the sides."""
    contents = {box.kind: bytes(box)[8:] for box in projection}
    if contents.get(b"st3d", b"")[FLAGS:] == bytes([SIDE_BY_SIDE]):
        return False
    bounds = contents.get(b"sv3d", b"").rpartition(b"equi")
    return bool(bounds[1]) and bounds[2][FLAGS + 8 : FLAGS + 16] == struct.pack(">II", 0, 0)
