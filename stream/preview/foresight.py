"""Reading the clip on screen as a run would, without ever holding up the picture."""

import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial

from stream.frames.frame import Frame
from stream.jobs.job import Job
from stream.media.opening import open_source
from stream.media.settings import InputSettings, Settings
from stream.media.skimming import can_reread, is_stored
from stream.media.source import Source
from stream.pipeline.lookahead import Forecasts, Lookahead
from stream.pipeline.plan import Plan
from stream.pipeline.processing import processed
from stream.preview.slot import Slot
from stream.system.errors import AirlightError, log, muted
from stream.system.threads import JOIN_SECONDS

LEAD = 2  # Seconds by which the forecasts are kept ahead of the picture.
LONGEST_SKIP = 20  # Seconds. After a longer jump forwards it is quicker to begin again.
SLACK = 1e-4  # Seconds. `start` is a float, and must not round past the frame.


class _Reading:
    """One chain's reading of one clip, from about `time` on."""

    def __init__(self, source: Source, slots: Sequence[Slot], settings: Settings, time: Fraction) -> None:
        self._source, self._slots = source, slots
        self._settings = settings.model_copy(update={"show": "result"})
        job, self.stop = self._job(), threading.Event()
        self._plan = Plan.of(job.stages, settings, can_reread(source))
        self.lookahead = Lookahead(source, job, self._plan, time - self._plan.run_in, self.stop)

    def serves(self, source: Source, slots: Sequence[Slot], time: Fraction) -> bool:
        """An edit to the settings comes with new `slots`."""
        is_same = source.location == self._source.location and slots is self._slots
        return is_same and self.lookahead.covers(
            max(time - self._plan.run_in, Fraction(0)), time, LONGEST_SKIP
        )

    @property
    def can_settle(self) -> bool:
        """Whether a frame depends on others, and these can be read a second time."""
        secondaries = filter(None, (self._settings.guide, self._settings.mask))
        is_needed = bool(self._plan.run_in or self._plan.sampled)
        return is_needed and can_reread(self._source) and all(map(is_stored, secondaries))

    def settled(self, time: Fraction, stop: threading.Event | None = None) -> Frame | None:
        """The frame at that time as a whole run has it. None if it is stopped, or cannot be had."""
        settings = self._settings
        opening = InputSettings(
            start=max(float(time) - SLACK, 0), fps=settings.fps, insecure=settings.insecure
        )
        try:
            with (
                muted(),  # The player has already warned of whatever is odd in the file.
                closing(open_source(self._source.location, opening)) as source,
                closing(processed(source, self._job(), stop, self._plan, self.lookahead)) as items,
            ):
                frame = next((item for item in items if isinstance(item, Frame)), None)
        except AirlightError as error:
            log.warning("this frame may differ from an export's (%s)", error)
            return None
        return None if self.stop.is_set() or (stop and stop.is_set()) else frame

    def read_to(self, time: Fraction) -> None:
        try:
            self.lookahead.at(time)
        except AirlightError as error:
            log.warning("the preview cannot read ahead, so it may differ from an export (%s)", error)

    def _job(self) -> Job:
        return Job([slot.fresh_stage() for slot in self._slots], self._settings)


class Foresight:
    """Keeps a `_Reading` of what is on screen, on a thread of its own."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._reading: _Reading | None = None
        self._abandoned = threading.Event()  # Set once the frame that is being settled has gone.
        self._tasks: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="foresight", daemon=True)
        self._thread.start()

    @property
    def can_settle(self) -> bool:
        return self._reading is not None and self._reading.can_settle

    def move_to(self, source: Source, slots: Sequence[Slot], time: Fraction) -> Forecasts | None:
        """The forecasts for the next frame on screen, if they are ready."""
        self._abandoned.set()
        if self._reading is None or not self._reading.serves(source, slots, time):
            self._retire()
            self._reading = _Reading(source, slots, self.settings, time)
        if self._tasks.empty():
            self._tasks.put(partial(self._reading.read_to, time + LEAD))
        return self._reading.lookahead.known(time)

    def settle(self, time: Fraction, deliver: Callable[[Frame | None], None]) -> None:
        """Deliver `_Reading.settled` from the other thread, unless the picture moves on first."""
        reading, abandoned = self._reading, threading.Event()
        self._abandoned = abandoned

        def task() -> None:
            if reading and not abandoned.is_set():
                deliver(reading.settled(time, abandoned))

        self._tasks.put(task)

    def settled_now(self, source: Source, slots: Sequence[Slot], time: Fraction) -> Frame | None:
        """`_Reading.settled`, on the caller's thread, which may be any."""
        reading = _Reading(source, slots, self.settings, time)
        with closing(reading.lookahead):
            return reading.settled(time) if reading.can_settle else None

    def close(self) -> None:
        self._abandoned.set()
        self._retire()
        self._tasks.put(None)
        self._thread.join(JOIN_SECONDS)

    def _retire(self) -> None:
        if self._reading:
            self._reading.stop.set()
            self._tasks.put(self._reading.lookahead.close)

    def _work(self) -> None:
        for task in iter(self._tasks.get, None):
            task()
