"""A lock between processes that the system lets go of when its holder dies."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

HELD = errno.EAGAIN, errno.EACCES, errno.EDEADLK
RELEASED = b"released"
FAR = 1 << 20  # Windows bars even reading what is locked, so the byte that it locks lies past the end.


class Lock:
    """A file that exists only while it is held. Inode numbers are no use: memory cards change them."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: BinaryIO | None = None

    def acquire(self) -> bool:
        """False if another holds it."""
        while self._file is None:
            file = self._path.open("a+b", buffering=0)
            try:
                if not _lock(file):
                    return False
                # The last holder may have deleted this very file between our opening and locking it.
                # Only the descriptor that holds the lock may read it on an SMB share.
                file.seek(0)
                self._file = None if file.read(len(RELEASED)) == RELEASED else file
            except OSError:
                self._file = file
                self.release()
                raise
            finally:
                if self._file is None:
                    file.close()
        return True

    def release(self) -> None:
        file, self._file = self._file, None
        if file is None:
            return
        if sys.platform == "win32":  # It deletes no file that is open.
            file.close()
        with suppress(OSError):
            self._path.unlink()
            if not file.closed:
                file.truncate(0)
                file.write(RELEASED)
        file.close()


def _lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(file.fileno(), FAR, os.SEEK_SET)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in HELD  # Some network disks have no locks, and must still be written to.
    return True
