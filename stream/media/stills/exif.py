"""Changing EXIF in place. Maker notes point into the block, so nothing in it may move."""

import struct
from contextlib import suppress

from stream.media.stills.ifd import EXIF, LONG
from stream.media.stills.reframing import Reframing

HEADER = b"Exif\0\0"
ORIENTATION, SHORT = 0x0112, 3
SIDES = (0xA002, 0xA003), (0x0100, 0x0101)  # Pairs of tags for a width and a height.
SUBJECT = 0x9214, 0xA214  # A point, which a diameter or a width and height may follow.
FOCAL_PLANE = 0xA20E, 0xA20F  # Pixels to a unit of the sensor, from which mapping software knows the lens.
FORMATS = {SHORT: "{}H", LONG: "{}I", 5: "{0}I{0}I"}


class _Block:
    """The numbers of the first folder and of the EXIF folder, which share no tag."""

    def __init__(self, exif: bytes) -> None:
        self.data, self._order = bytearray(exif), "<" if exif.startswith(b"II") else ">"
        self._entries: dict[int, int] = {}
        self.link = 0  # Where the first folder points to the thumbnail's.
        with suppress(struct.error):  # A malformed block should not cost the picture.
            self.link = self._read_folder(struct.unpack_from(f"{self._order}I", exif, 4)[0])
            if EXIF in self._entries:
                self._read_folder(struct.unpack_from(f"{self._order}I", exif, self._entries[EXIF] + 8)[0])

    def get(self, tag: int) -> tuple[int, ...]:
        with suppress(KeyError, struct.error):
            layout, at = self._field(tag)
            return struct.unpack_from(layout, self.data, at)
        return ()

    def set(self, tag: int, *numbers: float) -> None:
        with suppress(KeyError, struct.error):
            layout, at = self._field(tag)
            packed = struct.pack(layout, *(max(round(number), 0) for number in numbers))
            if at + len(packed) <= len(self.data):
                self.data[at : at + len(packed)] = packed

    def _read_folder(self, start: int) -> int:
        end = start + 2 + 12 * struct.unpack_from(f"{self._order}H", self.data, start)[0]
        for at in range(start + 2, end, 12):
            self._entries.setdefault(struct.unpack_from(f"{self._order}H10x", self.data, at)[0], at)
        return end

    def _field(self, tag: int) -> tuple[str, int]:
        at = self._entries[tag]
        kind, count, offset = struct.unpack_from(f"{self._order}HII", self.data, at + 2)
        layout = self._order + FORMATS[kind].format(count)
        return layout, at + 8 if struct.calcsize(layout) <= 4 else offset


def orientation_of(exif: bytes | None) -> int:
    return (_Block(exif or b"").get(ORIENTATION) or (1,))[0]


def reframed_exif(exif: bytes, change: Reframing) -> bytes:
    block = _Block(exif)
    if change.turns:
        block.set(ORIENTATION, 1)
        if 0 < block.link <= len(exif) - 4:  # The thumbnail has not been turned, and so is unlinked.
            block.data[block.link : block.link + 4] = bytes(4)
    for tags in SIDES:
        for tag, side in zip(tags, change.size, strict=True):
            block.set(tag, side)
    for tag in SUBJECT:
        if 2 <= len(area := block.get(tag)) <= 4:
            sides = change.extent(*area[2:]) if len(area) == 4 else [x * change.scale[0] for x in area[2:]]
            block.set(tag, *change.place(*change.extent(*area[:2]), change.size), *sides)
    resolutions = [block.get(tag) for tag in FOCAL_PLANE][:: -1 if change.swaps_sides else 1]
    for tag, fraction, scale in zip(FOCAL_PLANE, resolutions, change.scale, strict=True):
        if len(fraction) == 2:
            finer = 1000 if scale != 1 and max(fraction) < 1 << 22 else 1
            block.set(tag, finer * fraction[0] * scale, finer * fraction[1])
    return bytes(block.data)
