"""What a HEIC or AVIF file holds beside its main picture, its EXIF and its XMP (ISO 23008-12)."""

from collections.abc import Iterator
from pathlib import Path

from stream.media.boxes import Box, opened_meta, walk
from stream.media.inventory.mp4 import C2PA_UUID, PADDING
from stream.media.inventory.naming import CREDENTIALS, is_padding, trailer, unknown

# By parent: the boxes that lay out the file, or that the decoder applies.
KNOWN = {
    b"meta": b"hdlr dinf pitm iinf iref iprp iloc idat grpl".split(),
    b"iprp": b"ipco ipma".split(),
    b"ipco": b"hvcC av1C avcC ispe pixi colr irot imir clap auxC pasp clli mdcv a1op a1lx lsel".split(),
}
KNOWN_ITEMS = b"hvc1", b"av01", b"avc1", b"jpeg", b"grid", b"iden", b"iovl", b"Exif"
XMP_TYPE = b"application/rdf+xml"
ALPHA = b"auxiliary:alpha", b"hevc:2015:auxid:1"
ATTACHED = "an attached preview, gain map, depth map or matte"
CLIP = "a motion clip"
SAMPLE = 1 << 24


def lost_in_heif(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        end = 0
        for kind, position, start, end in walk(file):
            file.seek(start)
            body = b"" if kind == b"mdat" else file.read(min(end - start, SAMPLE))
            if kind == b"meta":
                yield from _within(opened_meta(Box(kind, body)))
            elif kind in (b"mpvd", b"moov"):
                yield CLIP
            elif body.startswith(C2PA_UUID):
                yield CREDENTIALS
            elif kind not in (b"ftyp", b"mdat") and not (kind in PADDING and is_padding(body)):
                yield unknown("a box", kind, end - position)
        file.seek(end)
        if not is_padding(file.read(SAMPLE)):
            yield trailer(file.seek(0, 2) - end)


def _within(parent: Box) -> Iterator[str]:
    for box in parent.children:
        if box.kind not in KNOWN[parent.kind]:
            if not (box.kind in PADDING and is_padding(box.body)):
                yield unknown("a box", box.kind, box.size)
        elif box.kind in KNOWN:
            yield from _within(box)
        elif box.kind == b"iinf":
            yield from _items(box)
        elif box.kind == b"auxC" and not any(name in box.body for name in ALPHA):
            yield ATTACHED


def _items(listing: Box) -> Iterator[str]:
    """Later versions of each box have longer numbers."""
    for entry in listing.opened(6 if listing.body.startswith(b"\0") else 8).children:
        at = 10 if entry.body.startswith(b"\3") else 8
        kind = entry.body[at : at + 4]
        if kind == b"tmap":
            yield ATTACHED
        elif kind not in KNOWN_ITEMS and XMP_TYPE not in entry.body:
            yield f"an item {kind.decode('latin-1').strip()!r}"
