"""The elements of a Matroska or WebM file that FFmpeg passes over (RFC 9559)."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stream.media.inventory.naming import is_padding, trailer, unknown

HEADER, SEGMENT, CLUSTER, SEEK_HEAD, SEEK_POSITION = 0x1A45DFA3, 0x18538067, 0x1F43B675, 0x114D9B74, 0x53AC
VOID, CHECKSUM, EDITION, ATOM, SIMPLE_TAG = 0xEC, 0xBF, 0x45B9, 0xB6, 0x67C8
# By parent: the elements that lay out the old file, or that FFmpeg reads. Each that is a key is looked into.
_KNOWN = {
    SEGMENT: "114D9B74 1549A966 1654AE6B 1F43B675 1C53BB6B 1941A469 1043A770 1254C367",
    0x1549A966: "73A4 7384 2AD7B1 4489 4461 7BA9 4D80 5741",  # Info.
    CLUSTER: "E7 A7 AB A3 A0",
    0xA0: "A1 9B FB FA 75A2 75A1",  # BlockGroup.
    0x1654AE6B: "AE",  # Tracks.
    0xAE: "D7 73C5 83 B9 88 55AA 55AB 55AC 55AD 55AE 55AF 9C 6DE7 6DF8 23E383 234E7A 23314F 55EE 536E"
    " 22B59C 22B59D 86 63A2 258688 AA 56AA 56BB E0 E1 6D80 41E4 7446",  # TrackEntry.
    0xE0: "9A 9D 53B8 53C0 B0 BA 54AA 54BB 54CC 54DD 54B0 54BA 54B2 54B3 2EB524 2383E3 55B0 7670",  # Video.
    0x55B0: "55B1 55B2 55B3 55B4 55B5 55B6 55B7 55B8 55B9 55BA 55BB 55BC 55BD 55D0",  # Colour.
    0x7670: "7671 7672 7673 7674 7675",  # Projection.
    0xE1: "B5 78B5 9F 6264",  # Audio.
    0x1941A469: "61A7",  # Attachments.
    0x61A7: "467E 466E 4660 465C 46AE",
    0x1043A770: "45B9",  # Chapters.
    EDITION: "45BC 45BD 45DB 45DD B6",
    ATOM: "73C4 5654 91 92 98 4598 80",
    0x1254C367: "7373",  # Tags.
    0x7373: "63C0 67C8",
    SIMPLE_TAG: "45A3 447A 447B 4484 44B4 4487 67C8",
}
KNOWN = {parent: {int(word, 16) for word in words.split()} for parent, words in _KNOWN.items()}
NAMES = {ATOM: "nested chapters", 0x4485: "a binary tag", HEADER: "a second recording"}
NAMES |= dict.fromkeys((0x3CB923, 0x3EB923, 0x6E67), "a link to another file")
# Known elements that FFmpeg does not read when they have these values.
VALUES = {(0x7671, 3): "a mesh projection", (0x45DD, 1): "a playing order for its chapters"}
DEEPEST, MOST_CLUSTERS, SAMPLE = 12, 100, 1 << 16


class _Element(NamedTuple):
    id: int
    start: int  # Of its content.
    end: int


def lost_in_matroska(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        length = file.seek(0, 2)
        segment = next((x for x in _elements(file, 0, length) if x.id == SEGMENT), None)
        if segment is None:
            return
        for element in _top_level(file, segment):
            yield from _examined(file, element, SEGMENT, 0)
        if not is_padding(_content(file, _Element(0, segment.end, length))):
            yield trailer(length - segment.end)


def _top_level(file: BinaryIO, segment: _Element) -> Iterator[_Element]:
    """One cluster stands for all. In a long file the rest are skipped, to what the seek head lists next."""
    start, clusters, listed = segment.start, 0, []
    while element := next(_elements(file, start, segment.end), None):
        start, clusters = element.end, clusters + (element.id == CLUSTER)
        if element.id == SEEK_HEAD:
            fields = (x for seek in _elements(file, *element[1:]) for x in _elements(file, *seek[1:]))
            listed += [segment.start + _number(file, x) for x in fields if x.id == SEEK_POSITION]
        if element.id != CLUSTER or clusters == 1:
            yield element
        elif clusters > MOST_CLUSTERS:
            start = min((place for place in listed if place >= start), default=segment.end)


def _examined(file: BinaryIO, element: _Element, parent: int, depth: int) -> Iterator[str]:
    if element.id in (VOID, CHECKSUM):
        return
    if element.id not in KNOWN[parent]:
        yield NAMES.get(element.id) or unknown("an element", f"{element.id:X}", element.end - element.start)
    elif element.id in KNOWN and depth < DEEPEST:
        children = list(_elements(file, *element[1:]))
        if sum(child.id == EDITION for child in children) > 1:
            yield "further editions of its chapters"
        for child in children:
            if child.id == CLUSTER:  # This one had no stated size, and ends here.
                break
            yield from _examined(file, child, element.id, depth + 1)
    elif element.end - element.start <= 8 and (name := VALUES.get((element.id, _number(file, element)))):
        yield name


def _elements(file: BinaryIO, start: int, end: int) -> Iterator[_Element]:
    """An identifier and a size each tell their own length by their leading zeros. All ones mean no size."""
    while start < end:
        file.seek(start)
        head = file.read(12).ljust(13, b"\0")
        id_length = 9 - head[0].bit_length()
        size_length = 9 - head[id_length].bit_length()
        if id_length > 4 or size_length > 8:
            return
        unstated = (1 << 7 * size_length) - 1
        size = int.from_bytes(head[id_length : id_length + size_length]) & unstated
        start += id_length + size_length
        stop = end if size == unstated else min(start + size, end)
        yield _Element(int.from_bytes(head[:id_length]), start, stop)
        start = stop


def _content(file: BinaryIO, element: _Element) -> bytes:
    file.seek(element.start)
    return file.read(max(min(element.end - element.start, SAMPLE), 0))


def _number(file: BinaryIO, element: _Element) -> int:
    return int.from_bytes(_content(file, element)[:8])
