"""Finding the files of a run that continue each other, such as GoPro chapters and dash-cam loops."""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from datetime import datetime
from fractions import Fraction
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stream.frames.conditions import DIFFERENT, SAME, Conditions
from stream.frames.cuts import CutDetector
from stream.frames.frame import Frame
from stream.media.locations import STILL_EXTENSIONS, extension
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings
from stream.pipeline.scaling import miniature
from stream.system.errors import AirlightError, muted

GOPRO = re.compile(r"G(?:OPR|[HLPSX](?P<chapter>\d\d))(?P<recording>\d{4})", re.IGNORECASE)
CAMERAS = 4  # A recorder with several may number their files in turn.
CLOCK_SLACK = 3  # Seconds. Clocks are stamped in whole ones, and loops overlap or leave a gap.
TAIL = 1.0  # Seconds in which the last frame is looked for.


class _Header(NamedTuple):
    format: tuple[object, ...]
    length: Fraction
    stamped: float | None  # Its creation time, in seconds.


class Recordings:
    """A file is opened only when a run asks about it or its neighbours."""

    def __init__(self, files: Iterable[Path], settings: InputSettings) -> None:
        self._settings = InputSettings(fps=settings.fps, video_track=settings.video_track)
        series: dict[object, list[Path]] = defaultdict(list)
        for file in sorted((x for x in files if extension(x) not in STILL_EXTENSIONS), key=_number):
            series[_series(file)].append(file)
        self._places = {file: (members, n) for members in series.values() for n, file in enumerate(members)}
        self._header, self._next = cache(self._read_header), cache(self._find_next)
        self._frame = lru_cache(2 * CAMERAS)(self._read_frame)

    def around(self, file: Path, reach: Fraction) -> dict[Path, Fraction]:
        """The other parts of its recording within `reach` seconds, and when each starts on its clock."""
        starts, time = {}, Fraction(0)
        for earlier in _followed(self._previous, file) if reach else ():
            time = starts[earlier] = time - self._length(earlier)
            if time <= -reach:
                break
        time = Fraction(0)
        for later in _followed(self._next, file) if reach else ():
            starts[later] = self._length(file) + time
            if (time := time + self._length(later)) >= reach:
                break
        return starts

    def _previous(self, file: Path) -> Path | None:
        members, n = self._places.get(file, ([], 0))
        return next((x for x in reversed(members[max(n - CAMERAS, 0) : n]) if self._next(x) == file), None)

    def _find_next(self, file: Path) -> Path | None:
        members, n = self._places.get(file, ([], 0))
        return next((x for x in members[n + 1 : n + 1 + CAMERAS] if self._continues(file, x)), None)

    def _continues(self, first: Path, second: Path) -> bool:
        before, after = self._header(first), self._header(second)
        if not (before and after and before.format == after.format):
            return False
        # Some cameras give every chapter the first one's time, and some stamp a file as they close it.
        step = after.stamped - before.stamped if before.stamped and after.stamped else 0
        if step and all(abs(step - float(header.length)) > CLOCK_SLACK for header in (before, after)):
            return False
        last = self._frame(first, max(float(before.length) - TAIL, 0), None)
        opening = self._frame(second, 0, 1)
        if not (last and opening):
            return False
        distance, cuts = Conditions(last).distance(Conditions(opening)), CutDetector()
        if step:  # The clocks vouch for it, and the view may have moved on during a gap.
            return distance < DIFFERENT
        cuts.starts_shot(last.small_luma, 0)
        return distance < SAME and not cuts.starts_shot(opening.small_luma, 0)

    def _length(self, file: Path) -> Fraction:
        header = self._header(file)
        assert header is not None
        return header.length

    def _read_header(self, file: Path) -> _Header | None:
        """None for a bad file, whose own run reports it."""
        with muted(), suppress(AirlightError), closing(VideoSource(str(file), self._settings)) as source:
            codec = source.video.codec_context
            if source.length:
                return _Header((codec.name, codec.width, codec.height), source.length, _stamp(source))
        return None

    def _read_frame(self, file: Path, start: float, count: int | None) -> Frame | None:
        """The last of `count` frames from `start`."""
        settings = self._settings.model_copy(update={"start": start})
        with (
            muted(),
            suppress(AirlightError),
            closing(VideoSource(str(file), settings)) as source,
            closing(source.items()) as items,
        ):
            frames = deque(islice((item for item in items if isinstance(item, Frame)), count), maxlen=1)
            return miniature(frames[0])
        return None


def _followed(step: Callable[[Path], Path | None], file: Path) -> Iterator[Path]:
    while following := step(file):
        yield (file := following)


def _series(file: Path) -> object:
    """The same for files that one camera has numbered."""
    gopro = GOPRO.fullmatch(file.stem)
    return file.parent, extension(file), gopro["recording"] if gopro else re.sub(r"\d+", "#", file.stem)


def _number(file: Path) -> list[int]:
    gopro = GOPRO.fullmatch(file.stem)
    return [int(gopro["chapter"] or 0)] if gopro else [int(x) for x in re.findall(r"\d+", file.stem)]


def _stamp(source: VideoSource) -> float | None:
    with suppress(ValueError, OverflowError, OSError):
        return datetime.fromisoformat(source.tags.get("creation_time", "")).timestamp()
    return None
