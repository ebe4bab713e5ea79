"""Between PyAV's frames and our pictures, without copying where that is possible."""

from dataclasses import replace
from functools import cache

import av
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

from filters.colour.transfer import PQ
from filters.planes.encoding import FLOAT_DEPTH, Encoding, Planes
from stream.frames.colour import UNSPECIFIED, Colour, usual_matrix
from stream.frames.frame import finite, unit_alpha
from stream.frames.picture import Picture
from stream.media.hdr_metadata import HdrMetadata

# Code points of ITU-T H.273.
MATRICES = {
    **{1: "bt709", 4: "fcc", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m", 8: "ycgco", 9: "bt2020nc"},
    **{10: "bt2020c", 11: "smpte2085", 12: "chroma-derived-nc", 13: "chroma-derived-c", 14: "ictcp"},
}
PRIMARIES = {
    **{1: "bt709", 2: UNSPECIFIED, 4: "bt470m", 5: "bt470bg", 6: "smpte170m", 7: "smpte240m", 8: "film"},
    **{9: "bt2020", 10: "smpte428", 11: "smpte431", 12: "smpte432", 22: "ebu3213"},
}
TRANSFERS = {
    **{1: "bt709", 2: UNSPECIFIED, 4: "gamma22", 5: "gamma28", 6: "smpte170m", 7: "smpte240m", 8: "linear"},
    **{9: "log100", 10: "log316", 11: "iec61966-2-4", 12: "bt1361e", 13: "iec61966-2-1", 14: "bt2020-10"},
    **{15: "bt2020-12", 16: "smpte2084", 17: "smpte428", 18: "arib-std-b67"},
}
RGB_MATRIX, UNTAGGED = 0, 2
CHROMA_NAMES = {(1, 1): "444", (2, 1): "422", (2, 2): "420"}
GBR_TO_RGB, RGB_TO_GBR = (2, 0, 1), (1, 2, 0)
FLOAT_PLANAR = ("gbrpf", "gbrapf", "grayf")


def format_name(encoding: Encoding, alpha: bool = False) -> str:
    """FFmpeg's planar pixel format for an encoding."""
    depth = {8: "", FLOAT_DEPTH: "f32le"}.get(encoding.depth, f"{encoding.depth}le")
    if encoding.model == "grey":
        return f"gray{depth}"
    if encoding.model == "rgb":
        return f"gbr{'a' * alpha}p{depth}"
    return f"yuv{'a' * alpha}{CHROMA_NAMES[encoding.subsampling]}p{depth}"


@cache
def _nearest_planar(name: str) -> tuple[Encoding, bool]:
    """The encoding that holds a pixel format without loss, and whether it has alpha."""
    layout = av.VideoFormat(name, 16, 16)
    alpha = any(component.is_alpha for component in layout.components) and not layout.has_palette
    bits = max(component.bits for component in layout.components) * (2 if layout.is_bayer else 1)
    depth = FLOAT_DEPTH if "f16" in name or "f32" in name else next((d for d in (8, 10, 12) if bits <= d), 16)
    if len(layout.components) == 1 and not layout.has_palette:
        return Encoding("grey", depth), False
    if layout.is_rgb or layout.has_palette or len(layout.components) == 2 or name.startswith("xyz"):
        return Encoding("rgb", depth), alpha
    across, down = layout.chroma_width() < 16, layout.chroma_height() < 16
    return Encoding("yuv", depth, subsampling=(1 + across, 1 + (across and down))), alpha


class Unpacker:
    """Makes decoded frames planar, then views them as pictures."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()
        self._colour: Colour | None = None

    def planar(self, frame: av.VideoFrame) -> tuple[av.VideoFrame, Colour]:
        name = frame.format.name
        stored, alpha = _nearest_planar(name)
        # Only YUV is limited unless it says otherwise.
        limited = frame.color_range == ColorRange.MPEG or (stored.model == "yuv" and not frame.color_range)
        colour = Colour(
            stored.model,
            stored.depth,
            full_range=not limited or "yuvj" in name or stored.model == "rgb",
            matrix=MATRICES.get(frame.colorspace, usual_matrix(frame.height)),
            subsampling=stored.subsampling,
            primaries=PRIMARIES.get(frame.color_primaries, UNSPECIFIED),
            transfer="linear" if stored.depth == FLOAT_DEPTH else TRANSFERS.get(frame.color_trc, UNSPECIFIED),
            matrix_guessed=frame.colorspace not in MATRICES and stored.model == "yuv",
        )
        if colour != self._colour:  # One object serves many frames, as it keeps its matrices.
            self._colour = (
                replace(colour, peak=HdrMetadata.of(frame).peak) if colour.transfer == PQ else colour
            )
        # swscale clips floats to 0..1, and half floats are planar already.
        if name.replace("yuvj", "yuv") != format_name(stored, alpha) and not name.startswith(FLOAT_PLANAR):
            frame = convert(self._reformatter, frame, format_name(stored, alpha), colour.full_range)
        return frame, self._colour


def convert(
    reformatter: VideoReformatter,
    frame: av.VideoFrame,
    name: str,
    full_range: bool,
    size: tuple[int, int] | None = None,
) -> av.VideoFrame:
    """Change the layout, depth or size, and leave range and matrix alone."""
    levels = ColorRange.JPEG if full_range else ColorRange.MPEG
    width, height = size or (frame.width, frame.height)
    return reformatter.reformat(
        frame, width, height, name, src_color_range=levels, dst_color_range=levels, interpolation="BICUBIC"
    )


def to_picture(frame: av.VideoFrame, colour: Colour) -> tuple[Picture, np.ndarray | None]:
    """A read-only view of a planar frame, and its alpha plane. The decoder may still be using them."""
    planes = _views(frame, colour.dtype)
    if colour.depth == FLOAT_DEPTH:
        planes = tuple(map(finite, planes))
    for plane in planes:
        plane.flags.writeable = False
    main = tuple(planes[n] for n in GBR_TO_RGB) if colour.model == "rgb" else planes[:3]
    return Picture(main, colour), unit_alpha(planes, colour)


def from_planes(
    planes: Planes, colour: Colour, alpha: np.ndarray | None = None, share: bool = False
) -> av.VideoFrame:
    """A frame for an encoder. With `share` it may point at the planes instead of copying them."""
    ordered = tuple(planes[n] for n in RGB_TO_GBR) if colour.model == "rgb" else planes
    ordered += () if alpha is None else (alpha,)
    height, width = planes[0].shape
    name = format_name(colour, alpha is not None)
    if share and width % 2 == height % 2 == 0 and all(p.flags.carray and p.itemsize <= 2 for p in ordered):
        frame = av.VideoFrame.from_dlpack(ordered, name)
    else:
        frame = av.VideoFrame(width, height, name)
        for view, plane in zip(_views(frame, colour.dtype), ordered, strict=True):
            view[:] = plane
    tag(frame, colour, height)
    return frame


def tag(target: av.VideoFrame | av.VideoCodecContext, colour: Colour, height: int) -> None:
    if colour.model == "rgb":
        target.colorspace = RGB_MATRIX
    elif colour.model == "grey" or (colour.matrix_guessed and colour.matrix == usual_matrix(height)):
        target.colorspace = UNTAGGED
    else:
        target.colorspace = _code(MATRICES, colour.matrix)
    target.color_range = ColorRange.JPEG if colour.full_range else ColorRange.MPEG
    target.color_primaries = _code(PRIMARIES, colour.primaries)
    target.color_trc = _code(TRANSFERS, colour.transfer)


def _code(names: dict[int, str], name: str) -> int:
    return next((code for code, known in names.items() if known == name), UNTAGGED)


def _views(frame: av.VideoFrame, dtype: np.dtype) -> Planes:
    dtype = np.dtype(np.float16) if "f16" in frame.format.name else dtype
    views = []
    for plane in frame.planes:
        # Bottom-up pictures, such as uncompressed AVI, have a negative line size.
        offset = (plane.height - 1) * max(0, -plane.line_size)
        memory = np.frombuffer(plane, np.uint8)  # type: ignore[call-overload]
        views.append(
            np.ndarray((plane.height, plane.width), dtype, memory, offset, (plane.line_size, dtype.itemsize))
        )
    return tuple(views)
