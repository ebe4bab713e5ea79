"""What a video stream holds beside its pictures, and the tracks that FFmpeg meets too late to offer."""

import re
from collections.abc import Iterator

import av
from av.container import InputContainer
from av.stream import Disposition

from stream.media.ffmpeg_log import listening
from stream.media.inventory.naming import unknown
from stream.media.reading.camcorder import MARK
from stream.media.side_data import side_data

# Side data that is applied, is written afresh, or tells only how the old stream was coded.
ACCOUNTED = {"DISPLAYMATRIX", "STEREO3D", "SPHERICAL", "MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL"}
ACCOUNTED |= {"AMBIENT_VIEWING_ENVIRONMENT", "FILM_GRAIN_PARAMS", "PANSCAN", "AFD", "GOP_TIMECODE"}
NAMES = {
    "A53_CC": "closed captions",
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "DOVI_METADATA": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
    "ICC_PROFILE": "an ICC profile",
    "S12M_TIMECODE": "a timecode within its pictures",
}
# The identifiers under which x264, x265, VideoToolbox and FFmpeg's VAAPI encoder note their settings.
ENCODER_NOTES = tuple(map(bytes.fromhex, ("dc45e9bd", "2ca2de09", "47564adc", "59948b28")))
OPEN_ENDED = ("mpegts", "mpeg", "flv")  # These have no list of their tracks at the start.


def lost_in_track(video: av.VideoStream) -> Iterator[str]:
    if video.metadata.get("alpha_mode", video.metadata.get("ALPHA_MODE")) == "1":
        yield "WebM transparency"
    if video.disposition & Disposition.multilayer:
        yield "a second view"


def lost_in_frame(frame: av.VideoFrame) -> Iterator[tuple[str, str]]:
    """Each thing's kind, which is the same from frame to frame, and its name."""
    for kind, data in side_data(frame):
        if kind != "SEI_UNREGISTERED":
            if kind not in ACCOUNTED:
                yield NAMES.get(kind, kind), NAMES.get(kind) or unknown("side data", kind, len(data))
        elif data.startswith(MARK):
            yield "AVCHD", "a camcorder's exposure and GPS notes"
        elif len(data) > 16 and not data.startswith(ENCODER_NOTES):  # An identifier, and then a message.
            yield data[:16].hex(), unknown("an SEI message", data[:4].hex(), len(data))


def late_tracks(container: InputContainer) -> list[str]:
    """Those that FFmpeg met while it read. PyAV lists only the ones that it saw at the start."""
    if container.format.name not in OPEN_ENDED:
        return []
    with listening(av.logging.INFO):
        summary = container.dumps_format()  # type: ignore[attr-defined]
    listed = dict(re.findall(r"^ *Stream #0:(\d+)\S*: (\w+)", summary, re.MULTILINE))
    late = (kind for index, kind in listed.items() if int(index) >= len(container.streams))
    return [f"a late-starting {kind.lower()} track" for kind in late]
