"""The file of a live source, which cannot be made again and so must outlast any fault."""

from pathlib import Path

from stream.media.writing.destination import Destination


class Recording(Destination):
    """Written under its own name from the first frame. Beside an older file, it is `name.partial.ext`."""

    def begin(self) -> None:
        self.draft = super().commit(complete=False)

    def commit(self, complete: bool = True) -> Path:
        """Being stopped is how a recording ends, so it is always complete."""
        return self.path if self.draft == self.path else super().commit()

    def discard(self) -> None:
        if self.draft.is_file() and not self.draft.stat().st_size:
            self.draft.resolve().unlink()
        super().discard()
