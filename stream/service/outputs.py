"""All the outputs of a run, as one sink.

    frames ─┬─ encoder ─┬─ recording
            │           ├─ stream
            │           └─ HLS, while someone watches
            ├─ Y4M or pictures
            └─ the server's latest frame

Each of these but the last has a lane of its own.
"""

import threading
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from time import monotonic
from typing import TYPE_CHECKING

from stream.frames.frame import Frame
from stream.media.live.clock import Pace
from stream.media.live.source import LiveSource
from stream.media.settings import Settings
from stream.media.source import Item, Source
from stream.service.branches import open_branch, served_branch
from stream.service.encoding import Branch, SharedEncoding
from stream.service.lane import Lane
from stream.service.stale import Stale, marked_as_stale
from stream.system.errors import AirlightError, log
from stream.system.threads import POLL_SECONDS

if TYPE_CHECKING:
    from stream.service.server import Server

STALE_SECONDS, FASTEST_STALE_RATE = 2, 30
PATIENCE = 10  # Seconds for which a stream that takes nothing is waited for at the end.


class Outputs:
    """One that fails is reported and left behind. The run fails only when none is left."""

    def __init__(
        self,
        locations: list[str],
        source: Source,
        settings: Settings,
        server: "Server | None",
        stop: threading.Event,
    ) -> None:
        self._source, self._server, self._stop = source, server, stop
        self.branches: list[Branch] = []
        self._encoders: list[tuple[Lane, list[Branch]]] | None = None  # Made at the first frame.
        self._early: list[Item] = []
        self._reported: dict[str, str] = {}  # Why outputs have failed, by name.
        self._pace, self._turn, self._closed = Pace(), threading.Lock(), threading.Event()
        self._last: tuple[Frame, float] | None = None  # And when it came.
        with ExitStack() as stack:
            stack.callback(self.close)
            for location in locations:
                self.branches.append(open_branch(location, source, settings, stop))
            if server:
                self.branches.append(served_branch(server.playlist, source, settings, stop))
            stack.pop_all()
        if isinstance(source, LiveSource):
            threading.Thread(target=self._bridge_outages, args=(source,), name="outages", daemon=True).start()

    @property
    def written(self) -> list[str]:
        return [branch.lane.written for branch in self.branches if branch.lane.written]

    @property
    def failure(self) -> str | None:
        return next(iter(self._reported.values()), None)

    def dropped(self, branch: Branch) -> int:
        """Frames that it or its encoder was too slow for."""
        return branch.lane.dropped + sum(
            lane.dropped for lane, takers in self._encoders or () if branch in takers
        )

    def write(self, item: Item) -> None:
        if isinstance(item, Frame) and self._server and not self._source.live:
            self._stop.wait(self._pace.delay(item.timestamp))
        with self._turn:
            if isinstance(item, Frame):
                self._last = item, monotonic()
                self._start_encoders(item)
            self._hand_out(item)
        self._check()

    def finish(self, complete: bool) -> str | None:
        self._closed.set()
        with self._turn:
            for lane, _ in self._encoders or ():
                lane.end(complete)
                self._await(lane, is_stream=False)
            self._fail_with_encoders()
            for branch in self.branches:
                branch.lane.end(complete)
            for branch in self.branches:
                self._await(branch.lane, branch.is_stream)
        self._check()
        return next(iter(self.written), None)

    def close(self) -> None:
        self._closed.set()
        lanes = [*(lane for lane, _ in self._encoders or ()), *(branch.lane for branch in self.branches)]
        for lane in lanes:
            lane.abandon()
        for lane in lanes:
            lane.wait(0 if lane.error else PATIENCE)

    def _start_encoders(self, first: Frame) -> None:
        if self._encoders is not None:
            return
        alike = defaultdict(list)
        for branch in self.branches:
            if branch.kind:
                alike[branch.encoding_key(first, self._source)].append(branch)
        lossless = not self._source.live
        self._encoders = [
            (Lane("the encoder", SharedEncoding(takers, self._source), lossless, self._stop), takers)
            for takers in alike.values()
        ]
        while self._early:
            self._hand_out(self._early.pop(0))

    def _hand_out(self, item: Item | Stale) -> None:
        if self._encoders is None:
            self._early += [] if isinstance(item, Stale) else [item]
            return
        for lane, _ in self._encoders:
            lane.offer(item)
        is_stale, plain = (True, item.frame) if isinstance(item, Stale) else (False, item)
        for branch in self.branches:
            if branch.kind is None and (branch.is_stream or not is_stale):
                branch.lane.offer(plain)
        if self._server and isinstance(plain, Frame):
            self._server.show(plain, is_stale, self._source.pixel_aspect)

    def _bridge_outages(self, source: LiveSource) -> None:
        step = max(1 / source.rate, Fraction(1, FASTEST_STALE_RATE))
        marked: tuple[Frame, Frame] | None = None  # The last frame, and its stand-in.
        while not self._closed.wait(float(step) if marked else POLL_SECONDS):
            with self._turn:
                if self._closed.is_set() or self._last is None:
                    continue
                last, age = self._last[0], monotonic() - self._last[1]
                # A camera that sends a frame every few seconds is not lost, nor is one whose stages lag.
                patience = max(STALE_SECONDS, 3 * float(last.duration))
                if age < patience or source.clock.now() - (source.clock.last or 0) < patience:
                    marked = None
                    continue
                if not (marked and marked[0] is last):
                    since = datetime.fromtimestamp(datetime.now().timestamp() - age)
                    marked = last, marked_as_stale(last, since)
                frame = replace(marked[1], timestamp=source.clock.now(), duration=step)
                self._hand_out(Stale(frame, is_lost=source.trouble is not None))

    def _await(self, lane: Lane, is_stream: bool) -> None:
        """A file is waited for as long as it takes. So is a stream, unless the run is live or stopped."""
        frames, since = -1, monotonic()
        while lane.is_running:
            lane.wait(POLL_SECONDS)
            if lane.frames != frames or not (is_stream and (self._source.live or self._stop.is_set())):
                frames, since = lane.frames, monotonic()
            elif monotonic() - since > PATIENCE:
                lane.error = AirlightError(f"{lane.name} is stuck, and was not closed; check what reads it")
                return

    def _fail_with_encoders(self) -> None:
        for lane, takers in self._encoders or ():
            for branch in takers if lane.error else ():
                branch.lane.error = branch.lane.error or lane.error
                branch.lane.abandon()

    def _check(self) -> None:
        self._fail_with_encoders()
        failed = [(branch.lane.name, error) for branch in self.branches if (error := branch.lane.error)]
        for name, error in failed:
            if name in self._reported:
                continue
            if not isinstance(error, AirlightError) or len(self._reported) + 1 == len(self.branches):
                raise error
            self._reported[name] = str(error)
            log.error("%s", error)
