"""A picture as a clip of one frame, and numbered pictures as a clip of many."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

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
        timed = ((n / self.rate, path) for n, path in enumerate(files))
        self._files = [(time, path) for time, path in timed if self.start <= time < (self.end or time + 1)]
        self.expected_frames = len(self._files)

    def items(self) -> Generator[Item, None, None]:
        for timestamp, path in self._files:
            try:
                still = read_still(path)
            except AirlightError as error:
                log.warning("a frame is left out: %s", error)
                self.damaged_frames += 1
                continue
            self.metadata = PhotoMetadata(still.metadata.icc_profile if still.metadata else None)
            yield replace(still, timestamp=timestamp, duration=1 / self.rate)
        if self.damaged_frames == len(self._files):
            raise self._nothing_to_read()
