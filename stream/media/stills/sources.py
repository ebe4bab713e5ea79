"""A picture as a clip of one frame, and numbered pictures as a clip of many."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from stream.frames.frame import Frame
from stream.frames.photo_metadata import PhotoMetadata
from stream.media.locations import sequence_files
from stream.media.settings import InputSettings
from stream.media.source import DEFAULT_RATE, Item, Source, exact
from stream.media.stills.reading import read_still
from stream.system.errors import AirlightError, log


class StillSource(Source):
    is_still, expected_frames = True, 1

    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self._still = read_still(Path(location))
        self.metadata = self._still.metadata or self.metadata

    def items(self) -> Generator[Item, None, None]:
        yield self._still


class SequenceSource(Source):
    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self.rate = exact(settings.fps) if settings.fps else DEFAULT_RATE
        files = sequence_files(location)
        if not files:
            raise AirlightError(f"no file matches {location}; check the folder and the pattern")
        self._all = [(n / self.rate, path) for n, path in enumerate(files)]
        self.expected_frames = len(self._from(self.start))

    def items(self) -> Generator[Item, None, None]:
        for timestamp, path in self._from(self.start - self.run_in):
            try:
                still = read_still(path)
            except AirlightError as error:
                if timestamp >= self.start:
                    log.warning("a frame is left out: %s", error)
                    self.damaged_frames += 1
                continue
            self.metadata = PhotoMetadata(still.metadata.icc_profile if still.metadata else None)
            yield replace(still, timestamp=timestamp, duration=1 / self.rate)
        if self.damaged_frames == len(self._from(self.start)):
            raise self._nothing_to_read()

    def _from(self, start: Fraction) -> list[tuple[Fraction, Path]]:
        return [(time, path) for time, path in self._all if start <= time < (self.end or time + 1)]


class SequenceSkimmer(SequenceSource):
    """A `Skimmer` for numbered pictures, each of which is a keyframe."""

    def __init__(self, location: str, settings: InputSettings, since: Fraction) -> None:
        super().__init__(location, settings)
        self.length: Fraction | None = len(self._all) / self.rate
        self._first = min(max(math.floor(since * self.rate), 0), len(self._all) - 1)

    def keyframes(self, interval: Callable[[Frame], Fraction]) -> Iterator[Frame]:
        number = self._first
        while frame := next(self._readable(number, len(self._all)), None):
            yield frame
            number = math.ceil((frame.timestamp // interval(frame) + 1) * interval(frame) * self.rate)

    def between(self, keyframe: Fraction, end: Fraction | None) -> Iterator[Frame]:
        return self._readable(
            int(keyframe * self.rate) + 1, len(self._all) if end is None else int(end * self.rate)
        )

    def _readable(self, first: int, stop: int) -> Iterator[Frame]:
        for timestamp, path in (self._all[number] for number in range(first, stop)):
            with suppress(AirlightError):
                yield replace(read_still(path), timestamp=timestamp, duration=1 / self.rate)
