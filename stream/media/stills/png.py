"""A PNG's chunks. Decoders get only its pixels, since each has a low limit on the rest."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from stream.frames.photo_metadata import PhotoMetadata, PngChunk
from stream.media.inventory.naming import CREDENTIALS, is_padding, trailer, unknown
from stream.media.profiles import power_law_profile
from stream.media.stills.claims import LeaveOut
from stream.media.stills.exif import HEADER

SIGNATURE = b"\x89PNG\r\n\x1a\n"
FIRST_CHUNK_END, LAST_CHUNK = 33, 12  # Bytes.
FOR_THE_DECODER = b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT"
OLD_ENCODING = b"sBIT", b"hIST", b"sPLT", b"bKGD", b"tIME", b"iDOT"
HDR = b"cICP", b"mDCV", b"cLLI"
COLOUR = b"gAMA", b"cHRM", b"sRGB", *HDR
TEXT = b"tEXt", b"zTXt", b"iTXt"
SAFE_TO_COPY = 0x20  # In the last letter of a chunk's name.
XMP = b"XML:com.adobe.xmp"
# ImageMagick and GIMP store these in text, as a name, a length and then hexadecimal digits.
RAW_PROFILES = {b"Raw profile type " + name: name for name in (b"exif", b"APP1", b"xmp", b"icc", b"icm")}
LARGEST = 1 << 28  # Bytes to which a chunk may inflate.
PER_METRE, INCH = 1, 0.0254


@dataclass
class PngContents:
    pixels: bytes = SIGNATURE  # A PNG with nothing else.
    metadata: PhotoMetadata = field(default_factory=PhotoMetadata)
    code_points: tuple[int, ...] = ()  # ITU-T H.273's, for primaries and transfer.


def read_png(data: bytes, leave_out: LeaveOut) -> PngContents:
    parts, kept, metadata, at, has_begun = [SIGNATURE], [], PhotoMetadata(), len(SIGNATURE), False
    while at + 12 <= len(data) and parts[-1][4:8] != b"IEND":
        size, kind = struct.unpack_from(">I4s", data, at)
        whole, at, has_begun = data[at : at + size + 12], at + size + 12, has_begun or kind == b"IDAT"
        chunk = PngChunk(kind, whole[8:-4], has_begun)
        if kind in FOR_THE_DECODER:
            parts.append(whole)
        elif _bytes(chunk) != whole:
            leave_out(unknown("a damaged chunk", kind, size))
        elif taken := _taken_in(chunk, metadata):
            metadata = taken
        elif kind in (*COLOUR, b"sTER") or (kind[3] & SAFE_TO_COPY and kind != b"iCCP"):
            kept.append(chunk)
        elif kind not in OLD_ENCODING:
            leave_out(CREDENTIALS if kind == b"caBX" else unknown("a chunk", kind, size))
    if not is_padding(data[at:]):
        leave_out(trailer(len(data) - at))
    colour = {chunk.kind: chunk.data for chunk in kept}
    if b"cICP" in colour:  # It overrules a profile, as that does the rest.
        metadata = replace(metadata, icc_profile=None)
    elif not (metadata.icc_profile or b"sRGB" in colour):
        metadata = replace(metadata, icc_profile=_profile(colour, is_grey=not data[25] & 2))
    metadata = replace(metadata, png_chunks=tuple(kept))
    return PngContents(b"".join(parts), metadata, tuple(colour.get(b"cICP", b"")[:2]))


def with_metadata(png: bytes, metadata: PhotoMetadata) -> bytes:
    chunks = [*_chunks_for(metadata), *metadata.png_chunks]
    before, after = (
        b"".join(_bytes(x) for x in chunks if x.follows_pixels == side) for side in (False, True)
    )
    return png[:FIRST_CHUNK_END] + before + png[FIRST_CHUNK_END:-LAST_CHUNK] + after + png[-LAST_CHUNK:]


def _taken_in(chunk: PngChunk, metadata: PhotoMetadata) -> PhotoMetadata | None:
    """With the chunk's content, if that is of a kind which other formats hold too."""
    keyword, _, rest = chunk.data.partition(b"\0")
    with suppress(ValueError, IndexError, struct.error, zlib.error):
        if chunk.kind == b"eXIf":
            return replace(metadata, exif=chunk.data.removeprefix(HEADER))
        if chunk.kind == b"iCCP":
            return replace(metadata, icc_profile=_inflated(rest[1:]))
        if chunk.kind == b"pHYs" and chunk.data[8] == PER_METRE:
            across, down = (INCH * x for x in struct.unpack_from(">II", chunk.data))
            return replace(metadata, dpi=(across, down) if 0 < across < 65536 > down > 0 else None)
        if chunk.kind in TEXT and keyword == XMP:
            return replace(metadata, xmp=_text(chunk.kind, rest))
        if chunk.kind in TEXT and (name := RAW_PROFILES.get(keyword)):
            raw = bytes.fromhex(_text(chunk.kind, rest).split(maxsplit=2)[2].decode())
            if name in (b"icc", b"icm"):
                return replace(metadata, icc_profile=metadata.icc_profile or raw)
            if name == b"xmp":
                return replace(metadata, xmp=metadata.xmp or raw)
            if raw.startswith((HEADER, b"II", b"MM")):
                return replace(metadata, exif=metadata.exif or raw.removeprefix(HEADER))
    return None


def _text(kind: bytes, after_keyword: bytes) -> bytes:
    if kind != b"iTXt":
        return _inflated(after_keyword[1:]) if kind == b"zTXt" else after_keyword
    text = after_keyword[2:].split(b"\0", 2)[2]  # After two flags, a language and the keyword in it.
    return _inflated(text) if after_keyword[0] else text


def _inflated(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    whole = inflater.decompress(data, LARGEST)
    if inflater.unconsumed_tail:
        raise ValueError("too large")
    return whole


def _profile(colour: dict[bytes, bytes], is_grey: bool) -> bytes | None:
    """What `gAMA` and `cHRM` say, in the form that other formats hold. Both count in 100,000ths."""
    gamma, points = colour.get(b"gAMA", b""), colour.get(b"cHRM", b"")
    power = 1e5 / int.from_bytes(gamma) if int.from_bytes(gamma) else None
    corners = tuple(x / 1e5 for x in struct.unpack(">8I", points)) if len(points) == 32 else None
    return power_law_profile(power, corners, is_grey)


def _chunks_for(metadata: PhotoMetadata) -> Iterator[PngChunk]:
    if metadata.icc_profile:
        yield PngChunk(b"iCCP", b"ICC Profile\0\0" + zlib.compress(metadata.icc_profile))
    if metadata.dpi:
        yield PngChunk(b"pHYs", struct.pack(">IIB", *(round(x / INCH) for x in metadata.dpi), PER_METRE))
    if metadata.exif:
        yield PngChunk(b"eXIf", metadata.exif)
    if metadata.xmp:
        yield PngChunk(b"iTXt", XMP + bytes(5) + metadata.xmp)


def _bytes(chunk: PngChunk) -> bytes:
    content = chunk.kind + chunk.data
    return struct.pack(">I", len(chunk.data)) + content + struct.pack(">I", zlib.crc32(content))
