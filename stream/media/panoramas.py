"""Telling from a file's tags that its picture goes all the way round."""

import re
import struct

from stream.media.boxes import Box

SIDE_BY_SIDE = 2  # The stereo mode in which each eye has half the width, and so a join of its own.
FLAGS = 4  # Bytes of version and flags that begin a box.


def is_full_panorama(xmp: bytes | None) -> bool:
    """By Google's Photo Sphere properties, which may be written as attributes or as elements."""

    def value(name: bytes) -> bytes | None:
        found = re.search(rb"""\w:%s(?:\s*=\s*["']|>)\s*([\w.]+)""" % name, xmp or b"")
        return found[1].lower() if found else None

    if value(b"ProjectionType") not in (b"equirectangular", b"cylindrical"):
        return False
    shown, whole = value(b"CroppedAreaImageWidthPixels"), value(b"FullPanoWidthPixels")
    return shown == whole or None in (shown, whole)


def is_full_sphere(projection: list[Box]) -> bool:
    """By the boxes of Google's Spherical Video V2: equirectangular, and not cropped at the sides."""
    contents = {box.kind: bytes(box)[8:] for box in projection}
    if contents.get(b"st3d", b"")[FLAGS:] == bytes([SIDE_BY_SIDE]):
        return False
    bounds = contents.get(b"sv3d", b"").rpartition(b"equi")
    return bool(bounds[1]) and bounds[2][FLAGS + 8 : FLAGS + 16] == struct.pack(">II", 0, 0)
