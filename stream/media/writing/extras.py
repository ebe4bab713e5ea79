"""Which of an MP4's extra boxes stay true in an output, and correcting those that would not."""

import math
import struct
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from stream.media import xmp
from stream.media.boxes import Box, opened_meta
from stream.media.inventory.mp4 import ENTRY, FILE, SPHERICAL_UUID, Extra
from stream.media.inventory.naming import unknown

# Notes that are known to name no moment of the clip: 3GPP's, then those of GoPro and of other makers.
TIMELESS = "titl auth dscp cprt perf gnre albm yrrc rtng clsf kywd loci name tagc elng tref Xtra"
TIMELESS += " FIRM LENS CAME SETT MUID BCID GUMI GPMF CNTH CNCV CNMN CNFV NCDT PANA MVTG TAGS smta modl manu"
MANUAL_HIGHLIGHT = b"MANL"  # Within a GoPro's `GPMF`.
XMP_TIMES = rb"xmpDM:(?:Tracks|markers|startTimecode|altTimecode|duration)"
XMP_FRAME_SIZE = rb"xmpDM:videoFrameSize"
# Tags that FFmpeg reads although they are not text.
BINARY_TAGS = b"covr", b"trkn", b"disk", b"gnre", b"cpil", b"pgap", b"stik", b"rtng", b"hdvd", b"loci"


@dataclass(frozen=True)
class Edit:
    """How an output differs from its source."""

    start: Fraction
    end: Fraction | None
    scale: tuple[float, float]  # Across and down.
    tags: Mapping[str, str]  # The new text of each tag that has changed, by its old.


def corrected(extra: Extra, edit: Edit, left_out: list[str]) -> Extra | None:
    """None for one that may name a time which has moved. What is dropped is added to `left_out`."""
    kind, data = extra.box.kind, bytes(extra.box)[8:]
    if extra.is_xmp or extra.has_uuid(SPHERICAL_UUID):
        if edit.start and (untimed := xmp.without(data, XMP_TIMES)) != data:
            data = untimed
            left_out.append("markers or a timecode in XMP")
        if edit.scale != (1, 1):
            data = xmp.without(xmp.rescaled(data, *edit.scale), XMP_FRAME_SIZE)
    elif not edit.start:
        return extra
    elif kind == b"HMMT":
        data = _moved_highlights(data, edit)
    elif _is_timeless(extra):
        for old, new in edit.tags.items():
            data = data.replace(old.encode(), new.encode()) if len(old) == len(new) else data
    else:
        left_out.append(str(extra))
        return None
    return extra._replace(box=Box(kind, data))


def without_log_name(extras: list[Extra], name: str) -> Iterator[Extra]:
    """Dashes take its place, so that no box changes its size."""
    word = name.encode("latin-1", "replace")
    for extra in extras:
        if extra.box.kind == b"meta" and word in (data := bytes(extra.box)[8:]):
            yield extra._replace(box=opened_meta(Box(b"meta", data.replace(word, b"-" * len(word)))))
        elif extra.box.kind != b"logs":
            yield extra


def gps_within(blocks: list[bytes], edit: Edit) -> list[bytes]:
    """Of blocks that stand for a second each."""
    return blocks[max(round(edit.start), 0) : None if edit.end is None else math.ceil(edit.end)]


def beyond_tags(extra: Extra, texts: Collection[str]) -> Iterator[str]:
    """The names of what it holds that FFmpeg has not read into tags with these texts."""
    listing = extra.box.find("ilst")
    for box in listing.children if listing else [extra.box]:
        content = bytes(box).rstrip(b"\0")
        is_text = any(len(content) - 100 < len(x) > 0 and content.endswith(x) for x in map(str.encode, texts))
        # FFmpeg reads all of QuickTime's numbered keys.
        if not (is_text or box.kind in (*BINARY_TAGS, b"tref") or (listing and box.kind.startswith(b"\0"))):
            yield unknown("a tag", box.kind, box.size) if listing else str(extra)


def _is_timeless(extra: Extra) -> bool:
    kind = extra.box.kind.decode("latin-1")
    if extra.place in (FILE, ENTRY):
        return extra.place == ENTRY
    is_known = kind.startswith("©") or kind in TIMELESS.split() or extra.box.find("ilst") is not None
    return is_known and not (kind == "GPMF" and MANUAL_HIGHLIGHT in extra.box.body)


def _moved_highlights(data: bytes, edit: Edit) -> bytes:
    """A GoPro's marks are a count, and then times in milliseconds."""
    numbers = struct.unpack_from(f">{len(data) // 4}I", data) or (0,)
    end = math.inf if edit.end is None else 1000 * edit.end
    marks = [
        x - round(1000 * edit.start) for x in numbers[1 : 1 + numbers[0]] if 1000 * edit.start <= x < end
    ]
    return struct.pack(f">{1 + len(marks)}I", len(marks), *marks).ljust(len(data), b"\0")
