"""The file of a live source, which cannot be made again and so must outlast any fault."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from stream.media.boxes import walk
from stream.media.writing.destination import Destination

HEAD = 256  # Bytes within which the first index begins.


class Recording(Destination):
    """Written under its own name from the first frame. Beside an older file, it is `name.partial.ext`."""

    def begin(self) -> None:
        self.draft = super().commit(complete=False)

    def commit(self, complete: bool = True) -> Path:
        """Being stopped is how a recording ends, so it is always complete."""
        return self.path if self.draft == self.path else super().commit()

    def mend(self, is_mp4: bool) -> None:
        """After a failed write. Other formats play up to wherever they end."""
        if is_mp4 and self.draft.is_file():
            with suppress(OSError), self.draft.open("rb+") as file:
                _cut_back(file)

    def discard(self) -> None:
        if self.draft.is_file() and not self.draft.stat().st_size:
            self.draft.resolve().unlink()
        super().discard()


def _cut_back(file: BinaryIO) -> None:
    """To the last whole fragment, or to nothing.

    On closing, FFmpeg hides the fragments in one `mdat`, and then writes an ordinary index after it.
    """
    boxes = list(walk(file))
    kinds = [kind for kind, *_ in boxes]
    if b"moof" not in kinds and b"mdat" in kinds and kinds[-1] == b"moov":
        return
    file.seek(0)
    head = file.read(HEAD)
    start, first_index = int.from_bytes(head[:4]), head.find(b"moov") - 4
    if first_index >= start + 8:
        file.seek(start)
        file.write((first_index - start).to_bytes(4) + b"free")
    ends = [end for (before, *_), (kind, _, _, end) in pairwise(walk(file)) if before + kind == b"moofmdat"]
    file.truncate(max(ends, default=0))
