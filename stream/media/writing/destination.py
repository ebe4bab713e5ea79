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


def names_beside(path: Path, label: str) -> Iterator[Path]:
    return (path.with_stem(f"{path.stem}.{label}{n or ''}") for n in count())


def being_written(path: Path) -> AirlightError:
    return AirlightError(f"another run is writing {path}; wait for it, or choose another name")


class Destination:
    """A hidden draft beside the output, which takes its place only when it is whole."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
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
                raise being_written(path)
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
        if not (self._overwrite or self._claim_name()):
            kept = self._beside("new")
            log.warning("%s has appeared meanwhile, so the result is %s", self.path, kept)
            return kept
        with suppress(OSError):
            shutil.copymode(self._target, self.draft)
        try:
            self.draft.replace(self._target)
        except PermissionError:  # Windows replaces no file that a player has open.
            kept = self._beside("new")
            log.warning("%s is in use or protected, so the result is %s", self.path, kept)
            return kept
        return self.path

    def _claim_name(self) -> bool:
        """In one step, so that no file can come between the check and the renaming."""
        try:
            self._target.touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def _beside(self, label: str) -> Path:
        return self.draft.replace(next(name for name in names_beside(self.path, label) if not name.exists()))


def write_whole(path: Path, data: bytes, overwrite: bool) -> None:
    destination = Destination(path, overwrite)
    try:
        with writing(path):
            destination.draft.write_bytes(data)
        destination.commit()
    finally:
        destination.discard()
