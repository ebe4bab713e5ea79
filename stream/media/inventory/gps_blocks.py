"""The GPS log of dash-cams with Novatek chips: a `free` box among the samples for each second.

A `gps ` box in the index lists them, with a version, a count, and then each one's offset and size.
"""

import mmap
import struct
from collections.abc import Iterator
from itertools import accumulate
from typing import BinaryIO

from stream.media.boxes import Box

MARK = b"freeGPS "
SEARCHED = 1 << 23  # With no list, the first must lie within these bytes.
LARGEST = 1 << 17
VERSION = 0x101


def find_gps_blocks(file: BinaryIO, index: Box) -> list[bytes]:
    """Each as a whole box. One that is listed and missing is empty, so that the rest keep their seconds."""
    listing = index.find("gps ")
    if listing is None:
        file.seek(0)
        if MARK not in file.read(SEARCHED):
            return []
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        blocks = [_block_at(data, at) for at in (_listed(listing) if listing else _searched(data))]
    return blocks if any(blocks) else []


def gps_listing(blocks: list[bytes], offset: int) -> Box:
    """For blocks that are written in a row from that offset."""
    starts = accumulate(map(len, blocks), initial=offset)
    entries = (struct.pack(">II", at * bool(x), len(x)) for at, x in zip(starts, blocks, strict=False))
    return Box(b"gps ", struct.pack(">II", VERSION, len(blocks)) + b"".join(entries))


def _listed(listing: Box) -> list[int]:
    entries = listing.body[8:]
    return [int.from_bytes(entries[at : at + 4]) for at in range(0, len(entries) - 7, 8)]


def _searched(data: mmap.mmap) -> Iterator[int]:
    at = 0
    while (at := data.find(MARK, at + 4)) > 0:
        yield at - 4


def _block_at(data: mmap.mmap, at: int) -> bytes:
    size = int.from_bytes(data[at : at + 4])
    is_block = data[at + 4 : at + 12] == MARK and 12 <= size <= min(LARGEST, len(data) - at)
    return data[at : at + size] if is_block else b""
