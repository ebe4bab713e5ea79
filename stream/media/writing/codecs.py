"""Choosing a video encoder, its pixel format and its options."""

from dataclasses import replace
from typing import get_args

import av

from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import Colour, usual_matrix
from stream.media.hdr_metadata import HdrMetadata
from stream.media.pixels import format_name
from stream.media.settings import OutputSettings, Speed
from stream.system.cores import thread_limit
from stream.system.errors import AirlightError, suggest

ENCODERS = {
    "h264": "libx264",
    "hevc": "libx265",
    "h265": "libx265",
    "av1": "libsvtav1",
    "vp9": "libvpx-vp9",
    "prores": "prores_ks",
    "ffv1": "ffv1",
    "raw": "rawvideo",
}
LOSSLESS = ("ffv1", "rawvideo")
DEFAULT_CRF = {"libx264": 20, "libx265": 22, "libsvtav1": 28, "libvpx-vp9": 28}
# The option that stands for --crf in each family of hardware encoders.
HARDWARE_QUALITY = {"nvenc": "cq", "qsv": "global_quality", "amf": "qp_p"}
BITS_PER_PIXEL = 0.15  # For encoders that take only a bit rate: 9 Mbit/s at 1080p30.
SPEEDS = get_args(Speed)
WITHOUT_DELAY = {
    "libx264": {"tune": "zerolatency"},
    "libx265": {"tune": "zerolatency"},
    "libvpx-vp9": {"lag-in-frames": "0"},
}


class LiveEncoding(OutputSettings):
    """For an output that is watched or may be cut off: no frame is held back, and keyframes are frequent."""

    keyframe_interval: int


def find_encoder(name: str) -> str:
    """FFmpeg's name for one of our codec names, or for any video encoder that it has."""
    encoder = ENCODERS.get(name, name)
    try:
        if av.Codec(encoder, "w").type == "video":
            return encoder
    except ValueError:
        pass
    raise AirlightError(f"there is no video encoder '{name}'; {suggest(name, ENCODERS)}")


def as_ycbcr(colour: Colour, height: int) -> Colour:
    """What RGB or grey becomes in a video of this height."""
    matrix = "bt2020nc" if colour.primaries == "bt2020" else usual_matrix(height)
    return replace(colour, model="yuv", full_range=False, matrix=matrix, matrix_guessed=False)


def stored_colour(encoder: str, colour: Colour, height: int) -> Colour:
    """How an encoder is to store frames of this colour: as they are if lossless, else as players expect."""
    depth = 16 if colour.depth == FLOAT_DEPTH else colour.depth
    if encoder in LOSSLESS:
        return replace(colour, depth=depth)
    if colour.model != "yuv":
        colour = as_ycbcr(colour, height)
    if encoder.startswith("prores"):
        chroma = (colour.subsampling[0], 1)
        return replace(colour, depth=10, subsampling=chroma, full_range=False)
    deepest = 12 if encoder == "libx265" and depth == 12 else 10
    return replace(
        colour,
        depth=min(depth, deepest),
        subsampling=(2, 2),
        full_range=colour.full_range or encoder == "mjpeg",
    )


def pixel_format(encoder: str, colour: Colour, alpha: bool) -> str:
    """The encoder's format nearest to `colour`. Hardware encoders want the same samples interleaved."""
    offered = [layout.name for layout in av.Codec(encoder, "w").video_formats or ()]
    wishes = [
        format_name(colour, alpha and encoder != "libvpx-vp9"),
        format_name(colour),
    ]
    if colour.model == "rgb" and colour.depth == 8:
        wishes.insert(0, "bgra" if alpha else "bgr0")
    wishes += ["p010le"] * (colour.depth > 8) + ["yuv420p", "yuvj420p", "nv12"]
    return next((name for name in wishes if name in offered or not offered), offered[0] if offered else "")


def encoder_options(
    encoder: str, settings: OutputSettings, colour: Colour, hdr: HdrMetadata
) -> dict[str, str]:
    options = _quality_options(encoder, settings, colour, hdr)
    if options and isinstance(settings, LiveEncoding):
        return {"g": str(settings.keyframe_interval), **WITHOUT_DELAY.get(encoder, {}), **options}
    return options


def _quality_options(
    encoder: str, settings: OutputSettings, colour: Colour, hdr: HdrMetadata
) -> dict[str, str]:
    crf = DEFAULT_CRF.get(encoder, 22) if settings.crf is None else settings.crf
    effort = SPEEDS.index(settings.speed)
    hdr = hdr if colour.hdr else HdrMetadata()
    if encoder in ("libx264", "libx265") and crf > 51:
        raise AirlightError(f"--crf {crf:g} is out of range for {encoder}; use 0 to 51")
    match encoder:
        case "libx264":
            return {"crf": f"{crf:g}", "preset": settings.speed}
        case "libx265":
            # info=0 keeps its thread count out of the header, which must be the same from every worker.
            threads = f"pools={thread_limit() or '*'}"
            parameters = ":".join(["log-level=none", "info=0", threads, *hdr.x265_parameters()])
            return {"crf": f"{crf:g}", "preset": settings.speed, "x265-params": parameters}
        case "libsvtav1":
            parameters = ":".join([f"lp={min(thread_limit(), 6)}", *hdr.svt_parameters()])
            return {"crf": str(max(1, round(crf))), "preset": str(12 - effort), "svtav1-params": parameters}
        case "libvpx-vp9":
            deadline = "realtime" if effort < 3 else "good"
            return {
                "crf": str(round(crf)),
                "b": "0",
                "deadline": deadline,
                "cpu-used": str(max(0, 8 - effort)),
                "row-mt": "1",
            }
        case "prores_ks":
            return {"profile": "4444" if colour.subsampling == (1, 1) else "hq", "vendor": "apl0"}
        case "ffv1":
            return {"level": "3", "g": "1"}
    quality = HARDWARE_QUALITY.get(encoder.rpartition("_")[2])
    return {quality: str(round(crf))} if quality else {}
