"""Naming what an input holds that no output can be given."""

import re
from collections.abc import Iterator
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Disposition

from stream.media.boxes import Box
from stream.media.ffmpeg_log import listening

IN_FRAMES = {
    "A53_CC": "closed captions",
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DYNAMIC_HDR_VIVID": "HDR Vivid metadata",
}
OPEN_ENDED = ("mpegts", "mpeg", "flv")  # These have no list of their tracks at the start.
INSTA360_MARK = b"8db42d694ccc418790edff439fe026bf"


def within_video(video: av.VideoStream, first: av.VideoFrame) -> Iterator[str]:
    yield from (what for kind, what in IN_FRAMES.items() if first.side_data.get(kind))
    if video.metadata.get("alpha_mode", video.metadata.get("ALPHA_MODE")) == "1":
        yield "WebM transparency"
    if video.disposition & Disposition.multilayer:
        yield "a second view"


def beside_the_tracks(path: Path, index: Box | None) -> Iterator[str]:
    """What some cameras hide in an MP4 file."""
    if index and index.find("gps "):
        yield "a dash-cam's GPS log"
    if path.stat().st_size > len(INSTA360_MARK):
        with path.open("rb") as file:
            file.seek(-len(INSTA360_MARK), 2)
            if file.read() == INSTA360_MARK:
                yield "Insta360's lens and gyro data"


def late_tracks(container: InputContainer) -> list[str]:
    """Those that FFmpeg met while it read. PyAV lists only the ones that it saw at the start."""
    if container.format.name not in OPEN_ENDED:
        return []
    with listening(av.logging.INFO):
        summary = container.dumps_format()  # type: ignore[attr-defined]
    listed = dict(re.findall(r"^ *Stream #0:(\d+)\S*: (\w+)", summary, re.MULTILINE))
    late = (kind for index, kind in listed.items() if int(index) >= len(container.streams))
    return [f"a late-starting {kind.lower()} track" for kind in late]
