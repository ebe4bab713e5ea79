"""The folders of tags that TIFF files and EXIF blocks are made of. Values keep their types and bytes."""

import mmap
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stream.frames.photo_metadata import TiffTag

EXIF, GPS, INTEROPERABILITY, MAKER_NOTE = 0x8769, 0x8825, 0xA005, 0x927C
SUBFOLDERS = {None: (EXIF, GPS), EXIF: (INTEROPERABILITY,)}  # By the folder that holds them.
LONG, UTF8, ASCII = 4, 129, 2
# For each type: NumPy's name for its numbers, or "s" for bytes; and how many of them make one value.
TYPES = {1: ("s", 1), 2: ("s", 1), 3: ("u2", 1), 4: ("u4", 1), 5: ("u4", 2), 6: ("i1", 1), 7: ("s", 1)}
TYPES |= {8: ("i2", 1), 9: ("i4", 1), 10: ("i4", 2), 11: ("f4", 1), 12: ("f8", 1), 13: ("u4", 1)}
TYPES |= {16: ("u8", 1), 17: ("i8", 1), 18: ("u8", 1), UTF8: ("s", 1)}
HEADER = b"II*\0\x08\0\0\0"


class Folder(NamedTuple):
    tags: dict[int, TiffTag]
    folders: dict[int, "Folder"]


def read_first_folder(
    data: bytes | mmap.mmap, on_damage: Callable[[], object], skipped: frozenset[int] = frozenset()
) -> Folder:
    """With its EXIF and GPS folders. Of its own tags, the `skipped` are not read."""
    order, is_big = "<" if data[:2] == b"II" else ">", b"+" in data[2:4]
    offset, count_format = (order + "Q",) * 2 if is_big else (order + "I", order + "H")
    room, entry = struct.calcsize(offset), struct.Struct(f"{order}HH{offset[1]}")

    def read_tag(at: int) -> TiffTag:
        code, kind, count = entry.unpack_from(data, at)
        name, numbers = TYPES[kind]
        size, at = count * numbers * int(name[1:] or 1), at + entry.size
        at = at if size <= room else struct.unpack_from(offset, data, at)[0]
        if at + size > len(data):
            raise IndexError
        raw = data[at : at + size]
        return code, kind, count, raw if name == "s" else tuple(np.frombuffer(raw, order + name).tolist())

    def read_folder(start: int, own_code: int | None) -> Folder:
        folder, first = Folder({}, {}), start + struct.calcsize(count_format)
        for n in range(min(struct.unpack_from(count_format, data, start)[0], len(data) // 12)):
            at = first + n * (entry.size + room)
            try:
                if (code := entry.unpack_from(data, at)[0]) in SUBFOLDERS.get(own_code, ()):
                    folder.folders[code] = read_folder(read_tag(at)[3][0], code)
                elif own_code or code not in skipped:
                    folder.tags[code] = read_tag(at)
            except (struct.error, LookupError, OverflowError, TypeError):
                on_damage()
        return folder

    try:
        return read_folder(struct.unpack_from(offset, data, room)[0], None)
    except (struct.error, OverflowError):
        on_damage()
        return Folder({}, {})


def exif_block(folder: Folder) -> bytes:
    return HEADER + folder_bytes(folder, len(HEADER))


def folder_bytes(folder: Folder, place: int) -> bytes:
    """Little-endian, with its values and subfolders behind it, for an even offset in a classic file."""
    codes = sorted({*folder.tags, *folder.folders})
    entries, values, start = b"", b"", place + 2 + 12 * len(codes) + 4
    for code in codes:
        at = start + len(values)
        if code in folder.folders:
            entries += struct.pack("<HHII", code, LONG, 1, at)
            values += folder_bytes(folder.folders[code], at)
            continue
        _, kind, count, value = folder.tags[code]
        raw = value if isinstance(value, bytes) else np.array(value, "<" + TYPES[kind][0]).tobytes()
        field = raw.ljust(4, b"\0") if len(raw) <= 4 else struct.pack("<I", at)
        entries += struct.pack("<HHI", code, kind, count) + field
        values += raw + bytes(len(raw) % 2) if len(raw) > 4 else b""
    return struct.pack("<H", len(codes)) + entries + bytes(4) + values
