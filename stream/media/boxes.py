"""The boxes that an MP4 or MOV file's index is made of, for what FFmpeg does not carry (ISO 14496-12)."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

# The boxes that we look into, and how many bytes of their own come before their children.
PARENTS = dict.fromkeys((b"moov", b"trak", b"mdia", b"minf", b"stbl", b"udta"), 0) | {b"stsd": 8}
VIDEO_ENTRY = 78  # The same, for the description of a video track's samples.
DEEPEST = 6


@dataclass
class Box:
    kind: bytes
    body: bytes = b""  # What comes before the children.
    children: list["Box"] = field(default_factory=list)

    @classmethod
    def parse(cls, kind: bytes, data: bytes, depth: int = 0) -> "Box":
        box = cls(kind, data)
        return box.opened(PARENTS[kind], depth) if kind in PARENTS and depth < DEEPEST else box

    def opened(self, own: int, depth: int = 0) -> "Box":
        """With all but the first `own` bytes of its body read as children."""
        rest = self.body[own:]
        self.body = self.body[:own]
        self.children += [
            Box.parse(kind, rest[start:end], depth + 1) for kind, _, start, end in walk(io.BytesIO(rest))
        ]
        return self

    def __bytes__(self) -> bytes:
        content = self.body + b"".join(map(bytes, self.children))
        return struct.pack(">I4s", 8 + len(content), self.kind) + content

    def all(self, *kinds: bytes) -> list["Box"]:
        return [child for child in self.children if child.kind in kinds]

    def find(self, path: str) -> "Box | None":
        """The first box at a path such as `mdia/hdlr`."""
        kind, _, rest = path.partition("/")
        child = next(iter(self.all(kind.encode())), None)
        return child.find(rest) if child and rest else child

    def replace(self, path: str, other: "Box") -> None:
        if old := self.find(path):
            old.body, old.children = other.body, other.children


def walk(file: BinaryIO) -> Iterator[tuple[bytes, int, int, int]]:
    """For each box at the top of a file: its kind, where it and its content start, and where it ends."""
    position, length = 0, file.seek(0, io.SEEK_END)
    while position + 8 <= length:
        file.seek(position)
        size, kind, large = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        header, size = (16, large) if size == 1 else (8, size or length - position)
        if not header <= size <= length - position:
            return
        yield kind, position, position + header, position + size
        position += size


def read_index(file: BinaryIO) -> tuple[Box, int] | None:
    """The `moov` box, and its place in the file."""
    for kind, position, start, end in walk(file):
        if kind == b"moov":
            file.seek(start)
            return Box.parse(kind, file.read(end - start)), position
    return None


def track_by_id(index: Box, number: int) -> Box | None:
    for track in index.all(b"trak"):
        if header := track.find("tkhd"):
            at = 20 if header.body.startswith(b"\1") else 12  # Version 1 has longer dates.
            if int.from_bytes(header.body[at : at + 4]) == number:
                return track
    return None


def sample_entry(track: Box | None) -> Box | None:
    """What describes a track's samples. Its kind is the codec's tag."""
    table = track and track.find("mdia/minf/stbl/stsd")
    return table.children[0] if table and table.children else None
