"""A record of the outputs that we wrote, and from what."""

import json
import threading
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from stream.media.writing.destination import names_beside, writing
from stream.system.errors import AirlightError

FORMAT_VERSION = 1
NAME = ".airlight.jsonl"


def check_version(record: dict[str, Any], path: Path) -> None:
    if record["version"] != FORMAT_VERSION:
        raise AirlightError(
            f"{path} was written by a later release; upgrade Airlight, or delete it to start afresh"
        )


class Ledger:
    """One line is added for each output, so a crash can spoil at most the last."""

    def __init__(self, folder: Path, root: Path) -> None:
        self._path, self._root = folder / NAME, root
        self._lock = threading.Lock()
        self._records: dict[str, dict[str, Any]] = {}
        for line in self._path.read_bytes().splitlines() if self._path.is_file() else ():
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(line)
                check_version(record, self._path)
                self._records[record["output"]] = record

    def owns(self, output: Path) -> bool:
        """Whether the file is as we left it. Only then may it be replaced unasked."""
        return output.is_file() and self._record(output).get("stamp") == _stamp(output)

    def is_complete(self, output: Path, fingerprint: str) -> bool:
        return self.owns(output) and self._record(output).get("fingerprint") == fingerprint

    def look(self, output: Path) -> int:
        return self._record(output).get("look", 0)

    def note(self, output: Path, fingerprint: str | None, look: int = 0) -> None:
        """An output that was cut short has no fingerprint."""
        record = {"version": FORMAT_VERSION, "output": self._key(output), "fingerprint": fingerprint}
        with self._lock, writing(self._path), self._path.open("a", encoding="ascii") as file:
            self._records[self._key(output)] = whole = record | {"stamp": _stamp(output), "look": look}
            file.write("\n" + json.dumps(whole))

    def remove_partials(self, output: Path) -> None:
        """Those that interrupted attempts left beside an output, and that nobody has changed since."""
        for path in takewhile(lambda x: self._record(x) or x.exists(), names_beside(output, "partial")):
            if self.owns(path):
                path.unlink()

    def _key(self, output: Path) -> str:
        return output.relative_to(self._root).as_posix()

    def _record(self, output: Path) -> dict[str, Any]:
        return self._records.get(self._key(output), {})


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
