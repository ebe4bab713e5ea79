"""Which of a TIFF's tags are carried, and how they pass to and from the blocks that other formats hold."""

import mmap
import struct
from pathlib import Path
from typing import Any

from stream.frames.photo_metadata import PhotoMetadata
from stream.media.inventory.naming import CREDENTIALS, unknown
from stream.media.stills.claims import LeaveOut
from stream.media.stills.exif import ORIENTATION
from stream.media.stills.ifd import ASCII, EXIF, MAKER_NOTE, UTF8, Folder, exif_block, read_first_folder

DESCRIPTION, SOFTWARE, XMP, IPTC, PHOTOSHOP, ICC_PROFILE = 270, 305, 700, 33723, 34377, 34675
# What EXIF holds too: description, make, model, software, date, artist, computer, copyright and Windows' own.
DESCRIPTIVE = {DESCRIPTION, 271, 272, SOFTWARE, 306, 315, 316, 33432, 18246, 18249, *range(40091, 40096)}
# How the old file was laid out.
LAYOUT = frozenset(
    {*range(254, 269), 273, *range(277, 285), 288, 289, 292, 293, 296, 317, *range(320, 326), 330}
)
LAYOUT |= {*range(332, 343), 347, *range(512, 533), 32997, 32998, 50674}
OUTDATED = {37724: "Photoshop's layers", 52545: CREDENTIALS}
OFFSET_TYPES = 13, 18  # Such a tag points to a folder that is not copied.
IPTC_RESOURCE = b"8BIM\x04\x04\0\0"
UNREADABLE = "tags that cannot be read"
UNDEFINED = 7


def read_tags(path: Path, page: Any, is_map: bool, leave_out: LeaveOut) -> PhotoMetadata:
    """A map is not turned, and so keeps its orientation."""
    skipped = LAYOUT | OUTDATED.keys() | (set() if is_map else {ORIENTATION})
    if page.is_shaped or page.is_imagej or page.is_ome:  # It describes the old layout.
        skipped |= {DESCRIPTION}
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        tags, folders = read_first_folder(data, lambda: leave_out(UNREADABLE), frozenset(skipped))
        blocks = {
            tag.code: data[tag.valueoffset : tag.valueoffset + tag.valuebytecount]
            for tag in page.tags
            if tag.code in (XMP, IPTC, PHOTOSHOP, ICC_PROFILE)
        }
    for tag in page.tags:
        if tag.code in OUTDATED or (tag.dtype in OFFSET_TYPES and tag.code in tags):
            leave_out(OUTDATED.get(tag.code) or unknown("a tag", str(tag.code), tag.valuebytecount))
            tags.pop(tag.code, None)
    _drop_maker_note(folders, leave_out)
    resources, iptc = blocks.get(PHOTOSHOP, b""), blocks.get(IPTC)
    if iptc and IPTC_RESOURCE not in resources:
        resources += IPTC_RESOURCE + struct.pack(">I", len(iptc)) + iptc + bytes(len(iptc) % 2)
    shared = Folder({code: tag for code, tag in tags.items() if code in DESCRIPTIVE}, folders)
    return PhotoMetadata(
        blocks.get(ICC_PROFILE),
        exif_block(shared) if shared.tags or folders else None,
        blocks.get(XMP),
        resources or None,
        page.get_resolution("inch") if page.tags.valueof(296, 1) != 1 else None,
        tiff_tags=tuple(tag for code, tag in tags.items() if code not in {*DESCRIPTIVE, *blocks}),
    )


def tags_to_write(metadata: PhotoMetadata, leave_out: LeaveOut) -> Folder:
    skipped = LAYOUT | {ORIENTATION, XMP, IPTC, PHOTOSHOP, ICC_PROFILE}
    tags, folders = Folder({}, {})
    if metadata.exif:
        tags, folders = read_first_folder(metadata.exif, lambda: leave_out(UNREADABLE), skipped)
    _drop_maker_note(folders, leave_out)
    record = (metadata.photoshop or b"").partition(IPTC_RESOURCE)[2]
    blocks = {
        XMP: metadata.xmp,
        PHOTOSHOP: metadata.photoshop,
        IPTC: record[4 : 4 + int.from_bytes(record[:4])],
    }
    tags |= {code: (code, UNDEFINED, len(data), data) for code, data in blocks.items() if data}
    tags |= {tag[0]: tag for tag in metadata.tiff_tags}
    # TIFF has no type for UTF-8, and readers take its text to be so.
    tags |= {code: (code, ASCII, count, text) for code, kind, count, text in tags.values() if kind == UTF8}
    return Folder(tags, folders)


def _drop_maker_note(folders: dict[int, Folder], leave_out: LeaveOut) -> None:
    """It holds offsets, which would be wrong in its new place."""
    if EXIF in folders and MAKER_NOTE in folders[EXIF].tags:
        del folders[EXIF].tags[MAKER_NOTE]
        leave_out("maker notes")
