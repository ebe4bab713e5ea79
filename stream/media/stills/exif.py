"""Changing EXIF and XMP in place. Maker notes point into the block, so nothing in it may move."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

HEADER = b"Exif\0\0"
ORIENTATION, EXIF_FOLDER = 0x0112, 0x8769
SIDES = {0xA002: 0xA003, 0xA003: 0xA002, 0x0100: 0x0101, 0x0101: 0x0100}  # Each width's height, and back.
XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>\s*))[2-8]""")
# For each orientation: swap the axes first? Then the steps down and across.
TURNS = {
    **{2: (False, 1, -1), 3: (False, -1, -1), 4: (False, -1, 1)},
    **{5: (True, 1, 1), 6: (True, 1, -1), 7: (True, -1, -1), 8: (True, -1, 1)},
}


def turned(plane: np.ndarray, orientation: int) -> np.ndarray:
    swap, down, across = TURNS.get(orientation, (False, 1, 1))
    return np.ascontiguousarray((plane.swapaxes(0, 1) if swap else plane)[::down, ::across])


def orientation_of(exif: bytes | None) -> int:
    with suppress(struct.error):
        for order, at, tag in _entries(exif or b"", 4):
            if tag == ORIENTATION:
                return struct.unpack_from(f"{order}H", exif or b"", at + 8)[0]
    return 1


def upright_exif(exif: bytes | None, swapped_sides: bool) -> bytes | None:
    """For a picture that has been turned. Its thumbnail has not, and so is unlinked."""
    if exif is None or orientation_of(exif) not in TURNS:
        return exif
    data = bytearray(exif)
    with suppress(struct.error):  # A malformed block should not cost the picture.
        entries = list(_entries(exif, 4))
        inner = [_entries(exif, at + 8) for _, at, tag in entries if tag == EXIF_FOLDER]
        order, last, _ = entries[-1]
        for _, at, tag in entries:
            if tag == ORIENTATION:
                struct.pack_into(f"{order}H", data, at + 8, 1)
        struct.pack_into("I", data, last + 12, 0)
        for folder in (entries, *inner) if swapped_sides else ():
            places = {tag: at for _, at, tag in folder}
            for tag, other in SIDES.items():
                if tag in places and other in places:
                    data[places[tag] + 2 : places[tag] + 12] = exif[places[other] + 2 : places[other] + 12]
    return bytes(data)


def upright_xmp(xmp: bytes | None) -> bytes | None:
    return xmp and XMP_ORIENTATION.sub(rb"\g<1>1", xmp)


def _entries(exif: bytes, pointer: int) -> Iterator[tuple[str, int, int]]:
    """The byte order, place and tag of each entry in the folder whose place is stored at `pointer`."""
    order = "<" if exif.startswith(b"II") else ">"
    (start,) = struct.unpack_from(f"{order}I", exif, pointer)
    (count,) = struct.unpack_from(f"{order}H", exif, start)
    for at in range(start + 2, start + 2 + 12 * count, 12):
        yield order, at, struct.unpack_from(f"{order}H10x", exif, at)[0]
