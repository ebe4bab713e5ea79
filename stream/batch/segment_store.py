"""Keeps finished segments in a hidden folder beside the output until they are joined."""

import json
import shutil
from contextlib import suppress
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path

from stream.batch.ledger import FORMAT_VERSION, Ledger, check_version
from stream.batch.segment import Piece
from stream.media.writing.destination import hidden_sibling, write_whole, writing


class SegmentStore:
    def __init__(self, output: Path, fingerprint: str) -> None:
        self._root = hidden_sibling(output, "segments")
        self._folder = self._root / fingerprint
        self.ledger = Ledger(self._root, output.parent)

    def plan(self, points: list[Fraction]) -> list[Fraction]:
        """The split points of an earlier attempt, which its segments depend on, or else these.

        What another input or chain left here is removed.
        """
        path = self._folder / "plan.json"
        with writing(self._root.parent):
            self._root.mkdir(exist_ok=True)
            for other in self._root.iterdir():
                if other.is_dir() and other != self._folder:
                    shutil.rmtree(other)
            for draft in self._folder.glob("*.part"):
                draft.unlink(missing_ok=True)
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
                return Piece(saved["frames"], *times, saved["damaged_frames"], saved["size"], complete=True)
        return None

    def record(self, index: int, piece: Piece | None) -> None:
        if piece and piece.complete:
            _save(self.path(index).with_suffix(".json"), asdict(piece))

    def remove(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)


def _save(path: Path, facts: dict[str, object]) -> None:
    write_whole(path, json.dumps({"version": FORMAT_VERSION} | facts, default=str).encode(), overwrite=True)
