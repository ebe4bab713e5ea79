"""Running the edited chain on the newest frame."""

import copy
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from time import monotonic, perf_counter

from stream.frames.frame import Frame
from stream.media.log_footage import chosen_log, in_log
from stream.media.settings import Settings
from stream.pipeline.chain import Chain, StageFailure, run_stage
from stream.pipeline.scaling import scale_factor, scaled
from stream.preview.editor import Editor, Tuning
from stream.preview.feed import Capture
from stream.preview.foresight import Foresight
from stream.preview.governor import Governor
from stream.preview.slot import Slot
from stream.stages.shots.forecast import Forecast, holding
from stream.system.errors import AirlightError, log, redact
from stream.system.threads import JOIN_SECONDS


@dataclass(frozen=True, eq=False)
class Rendered:
    capture: Capture
    slots: tuple[Slot, ...]  # Those that were on.
    before: Frame  # As the stages were given it.
    after: Frame
    seconds: list[float]  # For each slot.
    is_repeat: bool  # The last frame again, after an edit or a pause.
    is_settling: bool = False  # The same frame as a whole run has it is on its way.
    images: dict[object, bytes] = field(default_factory=dict)  # Shared among viewers.

    @property
    def is_reduced(self) -> bool:
        return self.before.width < self.capture.frame.width


class Engine:
    """A frame that comes while the stages are busy replaces the one that was waiting."""

    def __init__(
        self,
        editor: Editor,
        publish: Callable[[Rendered], None],
        is_moving: Callable[[], bool],
    ) -> None:
        self._editor, self._publish, self._is_moving = editor, publish, is_moving
        self._governor, self._foresight = Governor(), Foresight(editor.settings)
        self.keeps_size = False  # However slow that is.
        self._analysis = Chain([])
        self._tuning = Tuning((), editor.settings)
        self._prepared: tuple[Capture, Settings, Capture] | None = None  # What came, and what was made of it.
        self._done: tuple[Capture | None, Tuning | None] = None, None
        self._active: tuple[Slot, ...] = ()
        self._running: dict[int, _Running] = {}
        self._newest: Capture | None = None
        self._last: Rendered | None = None
        self._was_guessed = False  # The stages had the last frame, a paused one, before its forecasts.
        self._closed = False
        self._woken, self._publishing = threading.Event(), threading.Lock()
        self.busy_since: float | None = None
        self._thread = threading.Thread(target=self._work, name="stages", daemon=True)
        self._thread.start()

    def offer(self, capture: Capture) -> None:
        self._newest = capture
        self._woken.set()

    def forget(self) -> None:
        """Until another frame is offered, there is none."""
        self._newest = None
        self._woken.set()

    @property
    def is_current(self) -> bool:
        """Whether the last frame that was offered has been published with the last edit."""
        return self._done[0] is self._newest and self._done[1] is self._editor.tuning

    def refresh(self) -> None:
        """Show an edit on the last frame, for when no other is on its way."""
        self._woken.set()

    def close(self) -> None:
        self._closed = True
        self._woken.set()
        self._thread.join(JOIN_SECONDS)
        self._foresight.close()

    def exactly(self, rendered: Rendered) -> Frame:
        """The result as a run has it, worked out on the caller's thread unless that is what was shown."""
        capture = rendered.capture
        if rendered.is_settling or rendered.before.live:
            settled = self._foresight.settled_now(capture.source, rendered.slots, capture.frame.timestamp)
            if settled:
                return settled
        if not rendered.is_reduced:
            return rendered.after
        frame = Chain([]).process(replace(capture.frame, live=False))
        for slot, verdict in zip(rendered.slots, rendered.after.verdicts, strict=True):
            stage = slot.fresh_stage()
            frame = run_stage(stage, frame, verdict and holding(verdict, stage, frame))
        return frame

    def _work(self) -> None:
        while self._woken.wait() and not self._closed:
            self._woken.clear()
            offered, edited = self._newest, self._follow_edits()
            if offered:
                self._show(self._prepare(offered), edited)
            self._done = offered, self._tuning
            if not (self.is_current or self._is_moving()):  # A stage has failed meanwhile.
                self._woken.set()

    def _prepare(self, offered: Capture) -> Capture:
        """Marked as log and scaled, as a run would have it. The same object while nothing changes."""
        settings, frame, source = self._tuning.settings, offered.frame, offered.source
        if not (self._prepared and self._prepared[0] is offered and self._prepared[1] is settings):
            try:
                frame = in_log(frame, chosen_log(settings.log, source.stated_log))
            except AirlightError as error:
                if not (self._prepared and self._prepared[1] is settings):
                    log.warning("%s", error)
            if settings.scale:
                frame = scaled(frame, scale_factor(settings.scale, frame, source.pixel_aspect))
            self._prepared = offered, settings, replace(offered, frame=frame)
        return self._prepared[2]

    def _show(self, capture: Capture, edited: bool) -> None:
        last, moving = self._last, self._is_moving()
        is_repeat = last is not None and (capture.take, capture.number) == (
            last.capture.take,
            last.capture.number,
        )
        # A frame that was rushed and then stays on screen is done again, in full.
        if last and is_repeat and not edited and (moving or not last.before.live):
            return
        frame = replace(capture.frame, live=capture.frame.live and moving and not is_repeat)
        self.busy_since = monotonic()
        rendered = self._rendered(capture, frame, is_repeat)
        self.busy_since = None
        with self._publishing:
            self._last = rendered
            self._publish(rendered)
        if rendered.is_settling:
            self._foresight.settle(frame.timestamp, partial(self._replace, rendered))

    def _rendered(self, capture: Capture, frame: Frame, is_repeat: bool) -> Rendered:
        last, is_governed = self._last, frame.live and not self.keeps_size
        before = scaled(frame, self._governor.factor) if is_governed else frame
        is_same_take = (
            last is not None
            and capture.take == last.capture.take
            and frame.colour.log is last.before.colour.log
        )
        # Smoothed estimates would ignore an edit, since no time has passed.
        restarts = is_repeat or not (last and is_same_take and before.width == last.before.width)
        restarts = restarts or self._was_guessed  # Or playing on would fade from the guess.
        if restarts:
            self._analysis.reset()
        after, seconds = self._analysis.process(before), []
        is_foreseen = self._hand_out_forecasts(
            capture, is_new_shot=not is_same_take or (after.starts_shot and not restarts)
        )
        for running in self._running.values():
            began = perf_counter()
            after = running.process(after, is_same_shot=restarts and is_same_take)
            seconds.append(perf_counter() - began)
        if is_governed:
            self._governor.note(frame, sum(seconds))
        is_settling = not frame.live and self._foresight.can_settle
        self._was_guessed = is_settling and not is_foreseen
        return Rendered(capture, self._active, before, after, seconds, is_repeat, is_settling)

    def _hand_out_forecasts(self, capture: Capture, is_new_shot: bool) -> bool:
        """False while the file is still being read, as after an edit. The shot then keeps its verdicts."""
        forecasts = self._foresight.move_to(capture.source, self._active, capture.frame.timestamp)
        if forecasts is not None or is_new_shot:
            for running, forecast in zip_longest(self._running.values(), forecasts or ()):
                running.forecast = forecast
        elif (last := self._last) and last.capture is capture:
            for slot, verdict in zip(last.slots, last.after.verdicts, strict=True):
                if verdict and slot.id in self._running:
                    self._running[slot.id].forecast = holding(verdict, slot.stage, last.before)
        return forecasts is not None

    def _replace(self, quick: Rendered, settled: Frame | None) -> None:
        with self._publishing:
            if self._last is quick:
                after = settled or quick.after
                self._last = replace(quick, after=after, is_repeat=True, is_settling=False, images={})
                self._publish(self._last)

    def _follow_edits(self) -> bool:
        tuning = self._editor.tuning
        if tuning is self._tuning:
            return False
        active = tuple(slot for slot in tuning.slots if slot.active)
        self._foresight.settings = tuning.settings
        if [slot.id for slot in active] != list(self._running):
            self._analysis.reset()
        running = {slot.id: self._running.get(slot.id) or _Running(slot, self._editor) for slot in active}
        for slot in active:
            running[slot.id].follow(slot)
        self._tuning, self._active, self._running = tuning, active, running
        return True


class _Running:
    """A slot's stage with its state. If it fails, the frame passes and the slot says why."""

    def __init__(self, slot: Slot, editor: Editor) -> None:
        self._slot, self._editor, self._stage = slot, editor, copy.copy(slot.stage)
        self.forecast: Forecast | None = None

    def follow(self, slot: Slot) -> None:
        if slot.stage is not self._slot.stage:
            self._stage.set_options(**slot.stage.given())
        self._slot = slot

    def process(self, frame: Frame, is_same_shot: bool) -> Frame:
        try:
            return run_stage(self._stage, frame, self.forecast, is_same_shot)
        except (AirlightError, MemoryError) as error:
            cause = error.__cause__ if isinstance(error, StageFailure) else error
            fault = redact(
                str(cause) if isinstance(cause, AirlightError) else f"{type(cause).__name__}: {cause}"
            )
            log.warning("the stage '%s' failed and is skipped (%s)", self._stage.name, fault)
            self._editor.fail(self._slot, fault)
            return replace(frame, changes=(*frame.changes, 0.0), verdicts=(*frame.verdicts, None))
