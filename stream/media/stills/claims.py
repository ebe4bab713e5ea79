"""Keeping a photo's metadata true when it is turned or scaled, and when its attachments are gone."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from stream.frames.photo_metadata import PhotoMetadata
from stream.media import xmp
from stream.media.stills.exif import reframed_exif
from stream.media.stills.geo import rescaled_place
from stream.media.stills.reframing import Reframing

LeaveOut = Callable[[str], None]
EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"  # Begins a JPEG's segments of it.
# XMP's properties that tell of what follows the picture in its file, and of what lies in extended XMP.
ATTACHED = (
    rb"\w+:(?:MotionPhoto|MicroVideo)\w*|hdrgm:\w+|HDRGainMap:\w+|G?Container:Directory|dcterms:provenance"
)
EXTENDED = rb"xmpNote:HasExtendedXMP|G(?:Depth|Image|Audio):\w+"
# Those that turning makes false, and those that scaling does.
REGIONS = rb"Iptc4xmpExt:ImageRegion"
CALIBRATION = rb"drone-dji:(?:Calibrated\w+|DewarpData)|Camera:(?:PrincipalPoint|Vignetting\w+)"
FALSE_IF_TURNED = {
    "marked regions": REGIONS + rb"|MP:RegionInfo|acdsee-rs:Regions",
    "an editor's crop": rb"crs:(?:HasCrop|Crop(?:Top|Left|Bottom|Right|Angle))",
    "a panorama's layout": rb"GPano:\w+",
    "a lens calibration": CALIBRATION,
}
FALSE_IF_SCALED = {"marked regions": REGIONS, "a lens calibration": CALIBRATION}
PLACED_CHUNKS = b"oFFs", b"sTER", b"pHYs"  # A PNG's offset, stereo layout and pixel aspect.
PATHS = range(2000, 3000)  # Among Photoshop's resources.


def without_attachments(metadata: PhotoMetadata) -> PhotoMetadata:
    return replace(metadata, xmp=metadata.xmp and xmp.without(metadata.xmp, ATTACHED))


def without_extended_xmp(metadata: PhotoMetadata) -> PhotoMetadata:
    segments = tuple(x for x in metadata.jpeg_segments if not x[1].startswith(EXTENDED_XMP))
    return replace(metadata, xmp=metadata.xmp and xmp.without(metadata.xmp, EXTENDED), jpeg_segments=segments)


def reframed(metadata: PhotoMetadata, change: Reframing, leave_out: LeaveOut) -> PhotoMetadata:
    """For either a turn or a change of scale. Its planes are left to the caller."""
    if not change.turns and change.scale == (1, 1):
        return metadata
    if change.turns and re.search(rb"G(?:Depth|Image):", metadata.xmp or b""):
        leave_out("a depth map or second view, which is not turned")
        metadata = without_extended_xmp(metadata)
    chunks = tuple(chunk for chunk in metadata.png_chunks if chunk.kind not in PLACED_CHUNKS)
    if chunks != metadata.png_chunks:
        leave_out("a PNG's offset, stereo mark or pixel aspect")
    resources = metadata.photoshop
    if change.turns and any(number in PATHS for number, _ in _resources(resources or b"")):
        leave_out("Photoshop's paths, which are not turned")
        resources = b"".join(data for number, data in _resources(resources or b"") if number not in PATHS)
    return replace(
        metadata,
        exif=metadata.exif and reframed_exif(metadata.exif, change),
        xmp=metadata.xmp and _reframed_xmp(metadata.xmp, change, leave_out),
        photoshop=resources,
        dpi=metadata.dpi[::-1] if metadata.dpi and change.swaps_sides else metadata.dpi,
        png_chunks=chunks,
        tiff_tags=rescaled_place(metadata.tiff_tags, 1 / change.scale[0], 1 / change.scale[1]),
    )


def _reframed_xmp(packet: bytes, change: Reframing, leave_out: LeaveOut) -> bytes:
    for what, names in (FALSE_IF_TURNED if change.turns else FALSE_IF_SCALED).items():
        packet, before = xmp.without(packet, names), packet
        if packet != before:
            leave_out(f"{what} in XMP, since the picture is {'turned' if change.turns else 'scaled'}")
    packet = xmp.rescaled(packet, *change.scale)
    packet = _with_size(packet, xmp.WIDTH, xmp.HEIGHT, change)
    packet = xmp.within(
        packet, rb"mwg-rs:AppliedToDimensions", lambda text: _with_size(text, b"stDim:w", b"stDim:h", change)
    )
    if not change.turns:
        return packet
    packet = xmp.changed(packet, b"tiff:Orientation", lambda _: 1)
    return xmp.within(packet, rb"mwg-rs:Area", lambda area: _turned_area(area, change))


def _with_size(text: bytes, width: bytes, height: bytes, change: Reframing) -> bytes:
    return xmp.changed(xmp.changed(text, width, lambda _: change.size[0]), height, lambda _: change.size[1])


def _turned_area(area: bytes, change: Reframing) -> bytes:
    """A face's centre and sides, as shares of the picture as it was stored (Metadata Working Group 2010)."""
    if change.swaps_sides:
        swapped = {b"x": b"y", b"y": b"x", b"w": b"h", b"h": b"w"}
        area = re.sub(rb"(?<=stArea:)[xywh]\b", lambda found: swapped[found[0]], area)
    area = xmp.changed(area, b"stArea:x", lambda x: change.place(x, 0, (1, 1))[0])
    return xmp.changed(area, b"stArea:y", lambda y: change.place(0, y, (1, 1))[1])


def _resources(block: bytes) -> Iterator[tuple[int, bytes]]:
    """Each is a mark, a number, a name and data. The last two are counted, and padded to even lengths."""
    start = 0
    while start + 12 <= len(block):
        sized = start + 6 + (block[start + 6] + 2) // 2 * 2
        end = sized + 4 + (int.from_bytes(block[sized : sized + 4]) + 1) // 2 * 2
        yield int.from_bytes(block[start + 4 : start + 6]), block[start:end]
        start = end
