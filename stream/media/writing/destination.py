"""Writing a file so that a fault leaves nothing stray and nothing lost."""

import errno
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import av

from stream.media.writing.lock import Lock
from stream.system.errors import AirlightError, log, reason

FIXES = {
    errno.ENOSPC: "free some space or write elsewhere",
    errno.EDQUOT: "free some space or write elsewhere",
    errno.EFBIG: "write to a disk that takes larger files",
    errno.ENOENT: "make the folder first",
    errno.EPIPE: "see why the program reading it stopped",
}


@contextmanager
def writing(name: str | Path, fix: str = "choose another place") -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        raise AirlightError(
            f"cannot write {name}: {reason(error)}; {FIXES.get(error.errno or 0, fix)}"
        ) from error


def hidden_sibling(path: Path, suffix: str) -> Path:
    """A name beside `path` that is the same on every run, and short however long the path's is."""
    return path.with_name(f".airlight-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]}.{suffix}")


class Destination:
    """A hidden draft beside the output, which takes its place only when it is whole."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path = path
        with writing(path):
            if path.is_dir():
                raise AirlightError(f"{path} is a folder; name a file within it")
            self.is_stream = path.exists() and not path.is_file()  # A named pipe or a device.
            if path.is_file() and not overwrite:
                raise AirlightError(f"{path} exists; add --overwrite or choose another name")
            self._target = path.resolve()  # Write through a link, not over it.
            self.draft = path if self.is_stream else hidden_sibling(self._target, "part")
            self._lock = Lock(hidden_sibling(self._target, "lock"))
            self._has_draft = not self.is_stream
            if self.is_stream:
                return
            if not self._lock.acquire():
                raise AirlightError(f"another run is writing {path}; wait for it, or choose another name")
            try:
                self.draft.unlink(missing_ok=True)  # What a killed run left.
                self.draft.touch(exist_ok=False)
            except OSError:
                self._lock.release()
                raise

    def commit(self, complete: bool = True) -> Path:
        """An incomplete draft never replaces a file: it is kept beside it as `name.partial.ext`."""
        if self.is_stream:
            return self.path
        with writing(self.path):
            written = self._beside("partial") if self._target.exists() and not complete else self._in_place()
        self._has_draft = False
        return written

    def discard(self) -> None:
        """Call this last, whether or not the draft was committed."""
        if self._has_draft:
            self._has_draft = False
            self.draft.unlink(missing_ok=True)
        self._lock.release()

    def _in_place(self) -> Path:
        with suppress(OSError):
            shutil.copymode(self._target, self.draft)
        try:
            self.draft.replace(self._target)
        except PermissionError:  # Windows replaces no file that a player has open.
            kept = self._beside("new")
            log.warning("%s is in use or protected, so the result is %s", self.path, kept)
            return kept
        return self.path

    def _beside(self, label: str) -> Path:
        names = (self.path.with_stem(f"{self.path.stem}.{label}{n or ''}") for n in count())
        return self.draft.replace(next(name for name in names if not name.exists()))


def write_whole(path: Path, data: bytes, overwrite: bool) -> None:
    destination = Destination(path, overwrite)
    try:
        with writing(path):
            destination.draft.write_bytes(data)
        destination.commit()
    finally:
        destination.discard()
