"""Choosing a video encoder, its pixel format and its options."""

from dataclasses import replace
from fractions import Fraction
from typing import Self, get_args

import av

from filters.planes.encoding import FLOAT_DEPTH
from stream.frames.colour import Colour, usual_matrix
from stream.media.hdr_metadata import HdrMetadata
from stream.media.pixels import format_name
from stream.media.settings import OutputSettings, Speed
from stream.system.cores import thread_limit
from stream.system.errors import AirlightError, log, suggest

PRORES_PROFILES = {"prores-proxy": "proxy", "prores-lt": "lt", "prores-422": "standard"}
ENCODERS = {
    "h264": "libx264",
    "hevc": "libx265",
    "h265": "libx265",
    "av1": "libsvtav1",
    "vp9": "libvpx-vp9",
    "prores": "prores_ks",
    **dict.fromkeys(PRORES_PROFILES, "prores_ks"),
    "dnxhr": "dnxhd",
    "ffv1": "ffv1",
    "raw": "rawvideo",
}
LOSSLESS = ("ffv1", "rawvideo")
FIXED_QUALITY = (*LOSSLESS, "prores_ks", "dnxhd")
DNXHD_RATES = {(1920, 1080): "185M", (1280, 720): "90M"}  # FFmpeg picks the profile HQ by these.
SMALLEST_DNXHR = 256, 120
DEFAULT_CRF = {"libx264": 20, "libx265": 22, "libsvtav1": 28, "libvpx-vp9": 28}
BY_QUANTISER = "mjpeg", "mpeg1video", "mpeg2video", "mpeg4"
QUALITY_KEYS = {
    "crf",
    "cq",
    "global_quality",
    "flags",
    "rc",
    "qp_i",
    "qp_p",
    "rate_control",
    "quality",
    "qmin",
    "qmax",
}
LAMBDA = 118  # FFmpeg's unit of a fixed quality.
BY_FRAME = "mpeg1video", "mpeg2video"  # These take the time base for the frame rate.
LONGEST_TICKS = {"mpeg4": 65535}  # The most that a second may be divided into.
BITS_PER_PIXEL = 0.15  # For encoders that take only a bit rate: 9 Mbit/s at 1080p30.
INTERLEAVED = {(2, 1): ["p210le", "p216le"], (1, 1): ["p410le", "p416le", "ayuv64le"]}  # By subsampling.
KEYFRAME_SECONDS = 2
SPEEDS = get_args(Speed)
WITHOUT_DELAY = {
    "libx264": {"tune": "zerolatency"},
    "libx265": {"tune": "zerolatency", "forced-idr": "1"},
    "libvpx-vp9": {"lag-in-frames": "0"},
}


class LiveEncoding(OutputSettings):
    """For an output that is watched or may be cut off: no frame is held back, and keyframes are frequent."""

    keyframe_interval: int

    @classmethod
    def of(cls, settings: OutputSettings, rate: Fraction) -> Self:
        given = settings.model_dump(include=set(OutputSettings.model_fields))
        return cls(**given, keyframe_interval=max(1, round(KEYFRAME_SECONDS * rate)))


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


def stored_colour(encoder: str, colour: Colour, height: int, codec: str | None = None) -> Colour:
    """How an encoder is to store frames of this colour: as they are if lossless, else as players expect."""
    depth = 16 if colour.depth == FLOAT_DEPTH else colour.depth
    if encoder in LOSSLESS:
        return replace(colour, depth=depth)
    if colour.model != "yuv":
        colour = as_ycbcr(colour, height)
    if encoder == "dnxhd":  # Its frames always say that their matrix is BT.709's.
        colour = replace(colour, matrix="bt709", matrix_guessed=False)
        return replace(colour, depth=min(depth, 10), subsampling=(2, 1), full_range=False)
    if encoder.startswith("prores"):
        chroma = (2 if codec in PRORES_PROFILES else colour.subsampling[0], 1)
        return replace(colour, depth=10, subsampling=chroma, full_range=False)
    deepest = 12 if encoder == "libx265" and depth == 12 else 10
    if encoder.startswith("h264_"):  # Hardware lists deep formats for H.264, and then refuses them.
        deepest = 8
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
    if colour.model == "yuv" and colour.subsampling in INTERLEAVED:
        wishes += ["ayuv64le"] * alpha + INTERLEAVED[colour.subsampling]
    wishes += ["p010le"] * (colour.depth > 8) + ["yuv420p", "yuvj420p", "nv12"]
    return next((name for name in wishes if name in offered or not offered), offered[0] if offered else "")


def encoder_options(
    encoder: str, settings: OutputSettings, colour: Colour, hdr: HdrMetadata
) -> dict[str, str]:
    options = _quality_options(encoder, settings, colour, hdr)
    if settings.bitrate and encoder not in FIXED_QUALITY:
        options = _with_bit_rate(encoder, options, settings.bitrate, is_cap=settings.crf is not None)
    if encoder != "rawvideo" and isinstance(settings, LiveEncoding):
        return {"g": str(settings.keyframe_interval), **WITHOUT_DELAY.get(encoder, {}), **options}
    return options


def _with_bit_rate(encoder: str, options: dict[str, str], rate: int, is_cap: bool) -> dict[str, str]:
    """A cap holds over two seconds."""
    cap = {"maxrate": str(rate), "bufsize": str(min(2 * rate, 2**31 - 1))}
    if is_cap and encoder.startswith("libvpx"):
        return options | {"b": str(rate)}
    if is_cap and (encoder in DEFAULT_CRF or "cq" in options):
        return options | cap
    if is_cap:
        log.warning("%s cannot cap a quality, so it aims for --bitrate and ignores --crf", encoder)
    others = {key: value for key, value in options.items() if key not in QUALITY_KEYS}
    # These take timestamps for a count of frames, so only a buffer holds them to their rate.
    return others | {"b": str(rate)} | (cap if encoder in BY_QUANTISER else {})


def size_options(encoder: str, codec: str | None, size: tuple[int, int]) -> dict[str, str]:
    """DNxHD takes only some sizes, and its successor, DNxHR, no tiny ones."""
    if encoder != "dnxhd":
        return {}
    if codec == "dnxhd":
        if size not in DNXHD_RATES:
            raise AirlightError("DNxHD is only for 1920×1080 and 1280×720; use --codec dnxhr")
        return {"b": DNXHD_RATES[size], "profile": "dnxhd"}
    if size[0] < SMALLEST_DNXHR[0] or size[1] < SMALLEST_DNXHR[1]:
        raise AirlightError("DNxHR needs at least 256×120 pixels; use --codec prores, in a .mov")
    return {}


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
            # Otherwise, with AVX-512, its rate control depends on what the heap held, and no two runs agree.
            return {"crf": f"{crf:g}", "preset": settings.speed, "x264-params": "cpu-independent=1"}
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
            best = "4444" if colour.subsampling == (1, 1) else "hq"
            return {"profile": PRORES_PROFILES.get(settings.codec or "", best), "vendor": "apl0"}
        case "dnxhd":
            return {"profile": "dnxhr_hqx" if colour.depth > 8 else "dnxhr_hq"}
        case "ffv1":
            return {"level": "3", "g": "1"}
    return _foreign_quality(encoder, crf, is_given=settings.crf is not None)


def _foreign_quality(encoder: str, crf: float, is_given: bool) -> dict[str, str]:
    """x264's scale of 0 to 51, on that of another encoder. With no options, a bit rate is set."""
    codec, _, family = encoder.rpartition("_")
    level, percent = min(max(round(crf), 1), 51), min(max(round(105 - 2 * crf), 1), 100)
    match family:
        case "nvenc":
            return {"rc": "vbr", "cq": str(level), "b": "0"}
        case "qsv":
            return {"global_quality": str(level)}
        case "amf":
            step = str(5 * level if codec == "av1" else level)  # AV1's quantiser runs to 255.
            return {"rc": "cqp", "qp_i": step, "qp_p": step}
        case "videotoolbox" if is_given and codec != "prores":
            return {"flags": "+qscale", "global_quality": str(percent * LAMBDA)}
        case "mf" if is_given:
            return {"rate_control": "quality", "quality": str(percent)}
    if is_given and encoder in BY_QUANTISER:  # The step doubles with every six.
        step = str(min(max(round(2 ** ((crf - 12) / 6)), 1), 31))
        return {"qmin": step, "qmax": step}
    if is_given and encoder == "libvpx":  # VP8 needs a bit rate too, and takes it as a ceiling.
        return {"crf": str(max(round(crf), 4)), "b": "200M"}
    return {"crf": f"{crf:g}"} if is_given else {}


def needs_bit_rate(encoder: str, options: dict[str, str]) -> bool:
    """For an encoder that is not known to have been given a quality."""
    is_known = encoder in (*DEFAULT_CRF, *FIXED_QUALITY)
    return not (is_known or options.keys() & {"b", "cq", "global_quality", "qp_p", "quality"})


def timing(encoder: str, rate: Fraction, time_base: Fraction) -> tuple[Fraction, Fraction]:
    """The nearest rate and time base that the encoder can count in."""
    if encoder in BY_FRAME:
        time_base = 1 / rate
    ticks = LONGEST_TICKS.get(encoder, 2**31 - 1)
    if max(rate.numerator, rate.denominator) > ticks:
        rate = 1 / (1 / rate).limit_denominator(min(ticks, 1_000_000))
    if max(time_base.numerator, time_base.denominator) > ticks:
        time_base = 1 / rate / max(1, min(ticks, 1_000_000) // rate.numerator)
    return rate, time_base
