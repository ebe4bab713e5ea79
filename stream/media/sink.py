"""What every destination of frames offers."""

from typing import Protocol

from stream.media.source import Item


class Sink(Protocol):
    def write(self, item: Item) -> None: ...

    def finish(self, complete: bool) -> str | None:
        """Make the output playable and give it its name. Returns where it is, or None if it has no frame."""

    def close(self) -> None:
        """Release the output, and remove it unless `finish` succeeded."""
