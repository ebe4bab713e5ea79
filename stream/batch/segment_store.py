"""Keeps finished segments in a hidden folder beside the output until they are joined."""

import json
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path

from stream.batch.ledger import FORMAT_VERSION, Ledger, check_version
from stream.media.writing.destination import being_written, hidden_sibling, write_whole, writing
from stream.media.writing.lock import Lock
from stream.pipeline.report import Change, Decision
from stream.system.errors import log


@dataclass(frozen=True)
class Piece:
    """A segment's encoded video. Times are the source's, as exact fractions."""

    frames: int
    first: Fraction
    last_duration: Fraction
    damaged_frames: int
    size: int
    complete: bool
    changes: tuple[Change, ...] = ()
    decisions: tuple[Decision, ...] = ()


class SegmentStore:
    """It holds only paths, so that workers can be handed it."""

    def __init__(self, output: Path, fingerprint: str, look: int = 0) -> None:
        self._output, self._fingerprint = output, fingerprint
        self._root = hidden_sibling(output, "segments")
        self._folder = self._root / (f"{fingerprint}-{look}" if look else fingerprint)

    @property
    def ledger(self) -> Ledger:
        """Knows an output that an unfinished run has written."""
        return Ledger(self._root, self._output.parent)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """For the length of a run, since `plan` removes what other runs have left."""
        lock = Lock(hidden_sibling(self._output, "run"))
        with writing(self._output):
            if not lock.acquire():
                raise being_written(self._output)
        try:
            yield
        finally:
            lock.release()

    def plan(self, points: list[Fraction]) -> list[Fraction]:
        """The split points of an earlier attempt, which its segments depend on, or else these.

        What another input, chain or look left here is removed.
        """
        path = self._folder / "plan.json"
        with writing(self._root.parent):
            self._root.mkdir(exist_ok=True)
            for other in self._root.iterdir():
                if other.is_dir() and other != self._folder:
                    if other.name.startswith(self._fingerprint):
                        log.warning(
                            "%s was begun by a release with another look, so it starts again", self._output
                        )
                    shutil.rmtree(other)
            for draft in self._folder.glob("*.part"):
                with suppress(OSError):  # A worker of the last attempt may still have it open.
                    draft.unlink()
            with suppress(OSError, ValueError, KeyError, TypeError):
                saved = json.loads(path.read_bytes())
                check_version(saved, path)
                return [Fraction(point) for point in saved["points"]]
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder.mkdir()
        _save(path, {"points": points})
        return points

    def path(self, index: int) -> Path:
        return self._folder / f"{index:05}.video"

    def finished(self, index: int) -> Piece | None:
        path = self.path(index)
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(path.with_suffix(".json").read_bytes())
            check_version(saved, path)
            times = Fraction(saved["first"]), Fraction(saved["last_duration"])
            if saved["size"] == path.stat().st_size:
                changes = tuple(Change(**change) for change in saved.get("changes", ()))
                decisions = tuple(Decision(**decision) for decision in saved.get("decisions", ()))
                counts = saved["damaged_frames"], saved["size"]
                return Piece(saved["frames"], *times, *counts, True, changes, decisions)
        return None

    def new_draft(self, index: int) -> Path:
        """A worker that was given up for dead may still be writing, so each attempt has its own."""
        return self._folder / f"{index:05}.{secrets.token_hex(4)}.part"

    def keep(self, index: int, draft: Path, piece: Piece) -> Piece:
        """The piece that now stands for this segment. One that is finished is never replaced."""
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        path = self.path(index)
        lock = Lock(path.with_suffix(".lock"))
        while not lock.acquire():
            time.sleep(0.01)
        try:
            if earlier := self.finished(index):
                return earlier
            draft.replace(path)
            if piece.complete:
                _save(path.with_suffix(".json"), asdict(piece))
        finally:
            lock.release()
        return piece

    def remove(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)


def _save(path: Path, facts: dict[str, object]) -> None:
    write_whole(path, json.dumps({"version": FORMAT_VERSION} | facts, default=str).encode(), overwrite=True)
