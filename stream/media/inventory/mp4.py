"""What an MP4 or MOV file holds beside its tracks' samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

from stream.media.boxes import Box, opened_entry, opened_meta, sample_entry, track_id, walk
from stream.media.inventory.gps_blocks import find_gps_blocks
from stream.media.inventory.naming import CREDENTIALS, is_padding, trailer, unknown

FILE, ENTRY, TRAILER = "file", "entry", b""  # Two places for an `Extra`, and the kind of one that is no box.
LARGEST = 1 << 28  # Bytes. A larger extra is named, and not read.
# By parent: the boxes that lay out the old file, or that FFmpeg reads and writes afresh.
STRUCTURE = {
    b"": "ftyp styp pdin moov mdat moof mfra sidx ssix prft pnot",
    b"moov": "mvhd trak udta mvex iods",
    b"trak": "tkhd edts mdia udta tref tapt load",
    b"edts": "elst",
    b"mdia": "mdhd hdlr minf udta",
    b"minf": "vmhd smhd nmhd sthd hmhd gmhd hdlr dinf stbl",
    b"dinf": "dref",
    b"stbl": "stsd stts ctts cslg stss stps stsh stdp sdtp stsc stsz stz2 stco co64 sgpd sbgp subs padb",
    b"udta": "chpl hnti hinf kind ©too",
    b"mvex": "mehd trex trep leva",
    b"moof": "mfhd traf",
    b"traf": "tfhd tfdt trun sdtp sgpd sbgp subs",
}
# In a sample entry: codecs' headers, then what describes the picture, then the sound.
DESCRIPTION = "avcC hvcC lhvC vvcC av1C vpcC apvC esds glbl d263 dvc1 m4ds ACLR APRG ARES ADHR btrt"
DESCRIPTION += " pasp clap fiel chrm colr mdcv clli SmDm CoLL st3d sv3d dvcC dvvC dvwC"
DESCRIPTION += " wave chan chnl srat pcmC dac3 dec3 dOps dfLa alac damr ddts dmlp wfex"
# The boxes there that stay true of a new encoding: spatial sound, Apple's projections and its log curve.
LASTING_DESCRIPTION = b"SA3D", b"SAND", b"vexu", b"hfov", b"logs", b"amve"
HOLDS_NOTES = b"moov", b"trak", b"mdia", b"udta"  # Elsewhere an unknown box may describe the old samples.
PADDING = b"free", b"skip", b"wide"
XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
C2PA_UUID = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")
SPHERICAL_UUID = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
PROFILE_UUID = b"PROF"  # Sony's summary of the old encoding begins so.
GPS_LOG = "a GPS log"
NAMES = {b"XMP_": "XMP", b"HMMT": "highlight marks", b"SA3D": "a spatial sound mark"}
NAMES |= dict.fromkeys((b"gps0", b"gps ", b"GPS ", b"gpsa"), GPS_LOG)
INSTA360_MARK = b"8db42d694ccc418790edff439fe026bf"


class Extra(NamedTuple):
    """A box that FFmpeg would not write as it is, but that a copy can hold."""

    box: Box
    place: str  # FILE, ENTRY, or its parent's path from the index or from its track, such as "udta".
    track: int | None = None

    @property
    def is_xmp(self) -> bool:
        return self.box.kind == b"XMP_" or self.has_uuid(XMP_UUID)

    @property
    def is_projection(self) -> bool:
        return self.box.kind in (b"vexu", b"hfov") or self.has_uuid(SPHERICAL_UUID)

    def has_uuid(self, uuid: bytes) -> bool:
        return self.box.kind == b"uuid" and self.box.body.startswith(uuid)

    def __str__(self) -> str:
        kind, body = self.box.kind, self.box.body
        if kind == TRAILER:
            return "Insta360's lens and gyro data" if body.endswith(INSTA360_MARK) else trailer(len(body))
        if self.is_xmp or self.is_projection:
            return "XMP" if self.is_xmp else "a 360° or stereo mark"
        if kind in PADDING and (b"$GP" in body or b"$GN" in body or body.startswith(b"GPS ")):
            return GPS_LOG
        return NAMES.get(kind) or unknown("a box", kind, self.box.size)


@dataclass
class Mp4Inventory:
    extras: list[Extra] = field(default_factory=list)
    gps_blocks: list[bytes] = field(default_factory=list)  # From among the samples, one for each second.
    lost: list[str] = field(default_factory=list)  # What no output can be given.


def list_mp4(path: Path, index: Box) -> Mp4Inventory:
    found = Mp4Inventory()
    with path.open("rb") as file:
        found.gps_blocks = find_gps_blocks(file, index)
        items = [*_within(index, "", None), *_beside_the_index(file)]
    indexed = set(found.gps_blocks)
    for item in items:
        if isinstance(item, str):
            found.lost.append(item)
        elif item.has_uuid(C2PA_UUID):
            found.lost.append(CREDENTIALS)
        elif _points_into_the_file(item):
            found.lost += [] if item.box.kind == b"gps " and indexed else [str(item)]
        elif not (item.has_uuid(PROFILE_UUID) or (item.box.kind == b"free" and bytes(item.box) in indexed)):
            found.extras.append(item)
    return found


def _beside_the_index(file: BinaryIO) -> Iterator[Extra | str]:
    def read(kind: bytes, start: int, end: int) -> Iterator[Extra | str]:
        file.seek(start)
        box = Box(kind, file.read(min(end - start, LARGEST)))
        if kind in (*PADDING, TRAILER) and is_padding(box.body):
            return
        yield Extra(box, FILE) if end - start <= LARGEST else unknown("a box", kind, end - start)

    reached = 0
    for kind, _, start, end in walk(file):
        if not all(32 <= letter < 127 or letter == ord("©") for letter in kind):
            break  # A trailer that happens to begin with a plausible size.
        if kind == b"moof":
            file.seek(start)
            yield from _within(Box.parse(kind, file.read(end - start)), "", None)
        elif not _is_structure(kind, b""):
            yield from read(kind, start, end)
        reached = end
    file.seek(reached + 4)
    if not _is_structure(file.read(4), b""):  # Or else the file is cut short, which its reader reports.
        yield from read(TRAILER, reached, file.seek(0, 2))


def _within(parent: Box, path: str, track: int | None) -> Iterator[Extra | str]:
    if not is_padding(parent.rest):
        yield unknown("loose data in the box", parent.kind, len(parent.rest))
    for box in parent.children:
        if box.kind in PADDING and is_padding(box.body):
            continue
        if not _is_structure(box.kind, parent.kind):
            if parent.kind not in HOLDS_NOTES:
                yield unknown("a box", box.kind, box.size)
            elif note := _without_encoder_name(box):
                yield Extra(note, path, track)
        elif box.kind == b"trak":
            yield from _within(box, "", track_id(box))
            yield from _described(box)
        elif box.kind in STRUCTURE:
            yield from _within(box, f"{path}/{box.kind.decode()}".lstrip("/"), track)


def _described(track: Box) -> Iterator[Extra | str]:
    entry = opened_entry(track)
    for box in entry.children if entry else ():
        if box.kind in LASTING_DESCRIPTION:
            yield Extra(box, ENTRY, track_id(track))
        elif box.kind.decode("latin-1") not in DESCRIPTION.split() and box.kind.strip(b"\0"):
            yield unknown("a box", box.kind, box.size)
    # A data track's description is carried whole, and so may its links to what it describes.
    if not entry and sample_entry(track) and (links := track.find("tref")) and b"cdsc" in links.body:
        yield Extra(links, "", track_id(track))


def _is_structure(kind: bytes, parent: bytes) -> bool:
    return kind.decode("latin-1") in STRUCTURE[parent].split()


def _without_encoder_name(note: Box) -> Box | None:
    """None if that was all that it said."""
    if note.kind == b"\xa9swr" and b"Lavf" in note.body:
        return None
    if note.kind == b"meta" and (tags := opened_meta(note).find("ilst")):
        tags.children = [tag for tag in tags.opened(0).children if tag.kind != b"\xa9too"]
        others = (box for box in note.children if box.kind not in (b"hdlr", b"ilst", *PADDING))
        return note if tags.children or any(others) else None
    return note


def _points_into_the_file(extra: Extra) -> bool:
    """Such offsets would be wrong in another file."""
    if extra.box.kind == b"meta":
        return bool(opened_meta(extra.box).find("iloc")) and not extra.box.find("idat")
    return extra.box.kind == b"gps " and extra.place == "" and extra.track is None
