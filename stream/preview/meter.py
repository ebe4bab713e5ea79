"""How the picture is reaching one viewer."""

from collections import deque
from dataclasses import dataclass
from statistics import fmean, median
from time import monotonic
from typing import Any

from stream.frames.verdict import Verdict
from stream.preview.engine import Rendered

WINDOW_SECONDS, MOST_SAMPLES = 2.0, 500


@dataclass(frozen=True)
class _Sample:
    sent: float
    latency: float


class Meter:
    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=MOST_SAMPLES)
        self._seconds: deque[dict[int, float]] = deque(maxlen=15)
        self._changes: deque[dict[int, float]] = deque(maxlen=15)
        self._verdicts: dict[int, Verdict] = {}
        self._number: int | None = None
        self._dropped = 0

    def note(self, rendered: Rendered) -> None:
        """Call as the frame is sent."""
        capture, now = rendered.capture, monotonic()
        if rendered.is_repeat or not capture.frame.live:
            self._seconds.clear()
            self._changes.clear()
        ids, after = [slot.id for slot in rendered.slots], rendered.after
        self._changes.append(dict(zip(ids, after.changes, strict=True)))
        self._seconds.append(dict(zip(ids, rendered.seconds, strict=True)))
        self._verdicts = {id: x for id, x in zip(ids, after.verdicts, strict=True) if x and x.name}
        if self._number is not None and capture.number > self._number and not rendered.is_repeat:
            self._dropped += capture.number - self._number - 1
            self._samples.append(_Sample(now, now - capture.moment))
        self._number = capture.number

    def figures(self) -> dict[str, Any]:
        recent = [sample for sample in self._samples if monotonic() - sample.sent < WINDOW_SECONDS]
        span = recent[-1].sent - recent[0].sent if recent else 0
        ids = self._seconds[-1] if self._seconds else ()
        return {
            "fps": (len(recent) - 1) / span if span else None,
            "latency": 1000 * fmean(sample.latency for sample in recent) if recent else None,
            "dropped": self._dropped,
            "milliseconds": {id: 1000 * median(s[id] for s in self._seconds if id in s) for id in ids},
            "levels": {id: fmean(c[id] for c in self._changes if id in c) for id in ids},
            "verdicts": {
                id: {"name": x.name, "confidence": x.confidence} for id, x in self._verdicts.items()
            },
        }
