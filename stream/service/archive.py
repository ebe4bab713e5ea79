"""The recordings of one rotated output: naming them, listing them, and deleting the oldest for `--keep`.

The list is a hidden file of JSON lines, of which a name's last one counts. Nothing that it lacks is deleted.
"""

import json
import shutil
import time
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from typing import NamedTuple

from stream.media.settings import Retention
from stream.media.writing.destination import being_written, hidden_sibling, write_whole, writing
from stream.media.writing.lock import Lock
from stream.system.errors import AirlightError, log, reason

FORMAT_VERSION = 1
SPARE_BYTES = 1 << 24  # With `--keep`, the room that is kept free on the disk, or a twentieth of a small one.


class _Stamp(NamedTuple):
    size: int
    modified: int  # In nanoseconds.


class Archive:
    def __init__(self, output: Path, limits: Retention) -> None:
        self._output, self._limits, self._list = output, limits, hidden_sibling(output, "recordings")
        self._lock = Lock(hidden_sibling(output, "lock"))
        self._latest = ""  # Of the times in the names so far.
        self._files: dict[str, _Stamp | None] = {}  # Oldest first. One that is open has no stamp.
        with writing(output):
            self._read()
            if not self._lock.acquire():
                raise being_written(output)
        # A killed run left some open.
        self._files = {name: x for name, stamp in self._files.items() if (x := stamp or self._stamp(name))}
        self.prune()

    def new_path(self, start: datetime) -> Path:
        """A time that has come before, since the clock went back, is followed by a number."""
        when = f"{start + timedelta(seconds=0.5):%Y%m%d-%H%M%S}"
        numbers, self._latest = count(1 + (when <= self._latest)), max(when, self._latest)
        stems = (f"{self._output.stem}-{when}" + f"-{n}" * (n > 1) for n in numbers)
        paths = map(self._output.with_stem, stems)
        return next(path for path in paths if path.name not in self._files and not path.exists())

    def note(self, path: Path, is_closed: bool = False) -> None:
        self._files[path.name] = self._stamp(path.name) if is_closed else None
        if is_closed and self._files[path.name] is None:
            del self._files[path.name]
            return
        # On a full disk the line is lost, until `_forget` writes them all.
        with suppress(OSError), self._list.open("a", encoding="ascii") as file:
            file.write(self._line(path.name))

    def prune(self) -> None:
        """Down to the limits."""
        closed = {name: stamp for name, stamp in self._files.items() if stamp}
        size = sum(x.size for name, stamp in self._files.items() if (x := stamp or self._stamp(name)))
        excess = []
        for name, stamp in closed.items():
            if size > self._limits.size or time.time() - stamp.modified / 1e9 > self._limits.seconds:
                excess.append(name)
                size -= stamp.size
        self._forget(excess)

    def make_room(self) -> None:
        """Before the disk is full, so that no frame is lost."""
        with suppress(OSError):
            while self._limits != Retention():
                total, _, free = shutil.disk_usage(self._output.parent)
                if free > min(SPARE_BYTES, total / 20) or not self.delete_oldest():
                    return

    def delete_oldest(self) -> bool:
        """False if no closed recording is left."""
        oldest = [name for name, stamp in self._files.items() if stamp][:1]
        self._forget(oldest)
        return bool(oldest)

    def close(self) -> None:
        self._lock.release()

    def _forget(self, names: list[str]) -> None:
        """Deletes those that are still as they were written."""
        for name in names:
            try:
                if self._files.pop(name) == self._stamp(name):
                    self._output.with_name(name).unlink()
            except OSError as error:
                log.warning("cannot delete the old recording %s (%s)", name, reason(error))
        if names:
            with suppress(AirlightError):
                write_whole(self._list, "".join(map(self._line, self._files)).encode(), overwrite=True)

    def _read(self) -> None:
        for line in self._list.read_bytes().splitlines() if self._list.is_file() else ():
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(line)
                if record["version"] != FORMAT_VERSION:
                    raise AirlightError(f"{self._list} was written by a later release; upgrade Airlight")
                name, prefix = record["name"], f"{self._output.stem}-"
                if name == Path(name).name and name.startswith(prefix):
                    self._files[name] = record["stamp"] and _Stamp(*record["stamp"])
                    self._latest = max(self._latest, name.removeprefix(prefix)[:15])

    def _line(self, name: str) -> str:
        return "\n" + json.dumps({"version": FORMAT_VERSION, "name": name, "stamp": self._files[name]})

    def _stamp(self, name: str) -> _Stamp | None:
        with suppress(OSError):
            status = self._output.with_name(name).lstat()
            return _Stamp(status.st_size, status.st_mtime_ns)
        return None
