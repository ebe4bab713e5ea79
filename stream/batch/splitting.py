"""Whether a file is worked in segments, and where they meet."""

import math
from bisect import bisect_left
from contextlib import closing
from fractions import Fraction
from pathlib import Path

from stream.jobs.job import Job
from stream.media.locations import is_file_name
from stream.media.opening import output_extension
from stream.media.reading.demuxer import Demuxer
from stream.media.skimming import is_stored
from stream.media.source import Source
from stream.media.writing.containers import CONTAINERS
from stream.system.errors import log

LONG_FILE, USUAL_SEGMENT, SHORTEST_SEGMENT = 300, 100, 15  # Seconds.
JOINABLE = ("mp4", "mov", "matroska", "webm")  # These keep the codec's header apart from its packets.


def split_points(source: Source, output: str, job: Job, slots: int) -> list[Fraction]:
    """The keyframe times at which a new segment begins. None at all means a single pass."""
    settings = job.settings
    if settings.segment == 0 or not isinstance(source, Demuxer):
        return []
    obstacle = _obstacle(source.location, output, job)
    if obstacle is None:
        length = float(min(source.length or 0, source.end or math.inf) - source.start)
        seconds = settings.segment or _segment_length(length, slots)
        if length <= seconds:
            return []
        with closing(Demuxer(source.location, settings)) as scan:
            keyframes = scan.keyframe_times()
        if keyframes is not None:
            return _spaced(keyframes, source.start, length, seconds)
        obstacle = "its timestamps are missing or restart"
    if settings.segment or slots > 1:
        log.warning("%s is done in one piece, since %s", source.name, obstacle)
    return []


def _obstacle(input: str, output: str, job: Job) -> str | None:
    secondaries = [location for location in (job.settings.guide, job.settings.mask) if location]
    if not all(map(is_stored, (input, *secondaries))):
        return "only files can be read from the middle"
    is_stream = not is_file_name(output) or (Path(output).exists() and not Path(output).is_file())
    container = None if is_stream else CONTAINERS.get(output_extension(output, job.settings.ext))
    if container is None or container.muxer not in JOINABLE:
        return "only .mp4, .mov, .mkv and .webm files can be joined"
    for stage in job.stages:
        if math.isinf(stage.memory):
            return f"the stage '{stage.name}' does not say how long its memory is"
    return None


def _segment_length(length: float, slots: int) -> float:
    if slots == 1 and length < LONG_FILE:
        return math.inf
    # A whole number of rounds keeps every worker busy to the end.
    rounds = max(1, round(length / slots / USUAL_SEGMENT))
    return max(SHORTEST_SEGMENT, length / slots / rounds)


def _spaced(keyframes: list[Fraction], start: Fraction, length: float, seconds: float) -> list[Fraction]:
    """The keyframe nearest to each multiple of `seconds`. The first segment keeps at least one."""
    inside = [time for time in keyframes if start <= time < start + length][1:]
    points = set()
    for n in range(1, round(length / seconds) if inside else 0):
        wish = start + n * seconds
        place = bisect_left(inside, wish)
        points.add(min(inside[max(0, place - 1) : place + 1], key=lambda time: abs(time - wish)))
    return sorted(points)
