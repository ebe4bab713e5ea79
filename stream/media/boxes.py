"""The boxes that an MP4 or MOV file's index is made of, for what FFmpeg does not carry (ISO 14496-12)."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

# The boxes that we look into, and how many bytes of their own come before their children.
PARENTS = dict.fromkeys(b"moov trak edts mdia minf stbl udta mvex moof traf iprp ipco".split(), 0)
PARENTS |= {b"stsd": 8, b"dinf": 0}
VIDEO_ENTRY = 78  # The same, for the description of a video track's samples.
SOUND_ENTRIES = {0: 28, 1: 44, 2: 64}  # And for a sound track's, by its version.
DEEPEST = 6


@dataclass
class Box:
    kind: bytes
    body: bytes = b""  # What comes before the children.
    children: list["Box"] = field(default_factory=list)
    rest: bytes = b""  # What follows them, and is no box.

    @classmethod
    def parse(cls, kind: bytes, data: bytes, depth: int = 0) -> "Box":
        box = cls(kind, data)
        return box.opened(PARENTS[kind], depth) if kind in PARENTS and depth < DEEPEST else box

    def opened(self, own: int, depth: int = 0) -> "Box":
        """With all but the first `own` bytes of its body read as children."""
        inner, self.body = self.body[own:], self.body[:own]
        places = list(walk(io.BytesIO(inner)))
        self.children += [Box.parse(kind, inner[start:end], depth + 1) for kind, _, start, end in places]
        self.rest += inner[places[-1][3] if places else 0 :]
        return self

    def __bytes__(self) -> bytes:
        content = self.body + b"".join(map(bytes, self.children)) + self.rest
        return struct.pack(">I4s", 8 + len(content), self.kind) + content

    @property
    def size(self) -> int:
        return 8 + len(self.body) + sum(child.size for child in self.children) + len(self.rest)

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


def track_id(track: Box) -> int:
    header = track.find("tkhd") or Box(b"tkhd")
    at = 20 if header.body.startswith(b"\1") else 12  # Version 1 has longer dates.
    return int.from_bytes(header.body[at : at + 4])


def track_by_id(index: Box, number: int) -> Box | None:
    return next((track for track in index.all(b"trak") if track_id(track) == number), None)


def sample_entry(track: Box | None) -> Box | None:
    """What describes a track's samples. Its kind is the codec's tag."""
    table = track and track.find("mdia/minf/stbl/stsd")
    return table.children[0] if table and table.children else None


def opened_entry(track: Box) -> Box | None:
    """The sample entry of a video or sound track, with its children."""
    entry, handler = sample_entry(track), track.find("mdia/hdlr")
    if not (entry and handler and handler.body[8:12] in (b"vide", b"soun")):
        return None
    if handler.body[8:12] == b"vide":
        return entry.opened(VIDEO_ENTRY)
    return entry.opened(SOUND_ENTRIES.get(int.from_bytes(entry.body[8:10]), len(entry.body)))


def opened_meta(meta: Box) -> Box:
    """ISO's `meta` box begins with a version, and QuickTime's does not."""
    return meta if meta.children else meta.opened(0 if meta.body[4:8] == b"hdlr" else 4)
